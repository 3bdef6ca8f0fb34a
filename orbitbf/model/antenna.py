"""The planar array: its axes, its response and the analog beams."""

from collections.abc import Callable
from typing import Any

import numpy as np

from orbitbf.arrays import Complex, Real, from_db, unit
from orbitbf.model.randomness import PluginRandom

GREATEST_ELEMENT_DBI = 10 * np.log10(np.pi)
"""The most gain that an element can have: 4πA/λ², where its area A is half a wavelength squared."""
# `beam_response` works on about this many complex numbers at a time.
_BATCH_SIZE = 2**20


def array_axes(position_m: Real, velocity: Real) -> Real:
    """Return each array's axes as rows (S, 3, 3): x normal to the orbit, y, and z to nadir."""
    z = -unit(position_m)
    x = unit(np.cross(position_m, velocity))
    return np.stack([x, np.cross(z, x), z], axis=-2)


def steering(direction: Real, shape: tuple[int, int]) -> Complex:
    """Return the steering vectors a = exp(-jπ e_x n_h) ⊗ exp(-jπ e_y n_v), as (..., N).

    `direction` (..., 3) holds the unit vectors e in the array's axes.
    """
    across, along = _factors(direction, shape)
    vectors = across[..., :, None] * along[..., None, :]
    return np.asarray(vectors.reshape(*direction.shape[:-1], shape[0] * shape[1]))


def _factors(direction: Real, shape: tuple[int, int]) -> list[Complex]:
    return [
        np.exp(-1j * np.pi * direction[..., axis, None] * np.arange(count))
        for axis, count in enumerate(shape)
    ]


def beam_response(direction: Real, shape: tuple[int, int], beams: Complex) -> Complex:
    """Return each beam's response aᵀw (U, T) in each direction, for beams w (N, T)."""
    count, parts = beams.shape[1], []
    batches = 1 + len(direction) * max(shape) * (count + 2) // _BATCH_SIZE
    for batch in np.array_split(direction, batches):
        across, along = _factors(batch, shape)
        rows = across @ beams.reshape(shape[0], shape[1] * count)
        parts.append((along[:, None] @ rows.reshape(len(batch), shape[1], count))[:, 0])
    return np.concatenate(parts)


def dirichlet(first: Real, second: Real, shape: tuple[int, int]) -> Real:
    """Return the steering vectors' products aᵀb* (S, m, n), for directions (S, m or n, 3).

    The phases are taken about the array's middle, so it is real: sin(nx) / sin(x) on each axis,
    with x half the difference in phase from one element to the next.
    """
    total: Any = 1.0
    for axis, count in enumerate(shape):
        a, b = np.pi / 2 * first[..., axis], np.pi / 2 * second[..., axis]
        if a.shape[1] == 1:  # With one direction, a sine for each pair is the least work.
            angle = (a - b + 1e-150)[:, None]
            total = total * np.sin(count * angle) / np.sin(angle)
            continue
        # sin(a - b) = sin a cos b - cos a sin b takes a sine for each direction, and not each pair.
        left, right = np.exp(1j * a)[..., None], np.exp(1j * b)[..., None]
        top = (-1j * left**count).view(float) @ (right**count).view(float).mT
        bottom = (-1j * left).view(float) @ right.view(float).mT
        # That difference loses its digits where the two directions nearly agree.
        close = np.unravel_index(np.flatnonzero(abs(bottom) < 0.02), bottom.shape)
        angle = a[close[:2]] - b[close[::2]] + 1e-150
        top[close], bottom[close] = np.sin(count * angle), np.sin(angle)
        top /= bottom
        total = np.multiply(top, total, out=top)
    return np.asarray(total)


def middle_phase(direction: Real, shape: tuple[int, int]) -> Complex:
    """Return the steering vector's value at the array's middle, for each direction (..., 3)."""
    return np.asarray(np.exp(-0.5j * np.pi * (direction[..., :2] @ (np.array(shape) - 1.0))))


def overlap(first: Real, others: Real, shape: tuple[int, int]) -> Real:
    """Return the squared correlation (S, m, n) of the steering vectors of two direction sets."""
    return (dirichlet(first, others, shape) / (shape[0] * shape[1])) ** 2


def element_gain(direction: Real, peak_dbi: float) -> Real:
    """Return an element's amplitude gain G = sqrt(peak) cos θ, with θ the angle off nadir."""
    return np.asarray(np.sqrt(from_db(peak_dbi)) * np.maximum(direction[..., 2], 0))


class AnalogView:
    """What an analog design is given: one satellite's N antennas, and the T users that it serves.

    Antenna n stands in row n // columns and column n % columns of the array.
    """

    random = PluginRandom()
    """A NumPy generator of this satellite's own, which follows from the run's seed."""

    def __init__(self, toward: Complex, array: tuple[int, int] | None = None) -> None:
        rms = np.linalg.norm(toward, axis=1, keepdims=True) / np.sqrt(toward.shape[1])
        self.steering: Complex = toward / np.where(rms > 0, rms, 1)
        """(T, N): a, toward where it believes each user to be. A beam f reaches that user as aᵀf.

        Each row has the norm √N of a bank of phase shifters, and so no gain of the element.
        """
        self._array = array


AnalogRule = Callable[[AnalogView], Complex]


def matched(view: AnalogView) -> Complex:
    """Return analog beams that each point at one served user: F = [a*]."""
    return view.steering.conj().T


def beam_width_rad(array: tuple[int, int]) -> float:
    """Return the half-power width of a beam straight down, along the array's longer side."""
    side = max(array)
    angle = np.linspace(np.arcsin(min(1, 2 / side)), 0, 1000)  # From the first null to the peak.
    direction = np.stack([np.sin(angle), np.zeros_like(angle), np.cos(angle)], axis=1)
    pattern = overlap(direction[None], direction[None, -1:], (side, 1)).ravel()
    pattern *= element_gain(direction, 0) ** 2
    return 2 * float(np.interp(0.5, pattern, angle))
