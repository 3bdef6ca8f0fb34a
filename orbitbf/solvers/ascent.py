"""L-BFGS on the objective itself, all satellites in one array.

Each satellite's beams, with one more coordinate for the power that it leaves unused, lie on a unit
sphere. So the power limits hold by construction, and no step needs a factorisation.

The gradient is taken in y = X Hᵀ, (S, B, T, U). By Danskin's theorem it is that of the WMMSE cost,
with μ and ν those of the same point.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Complex, Real, overlap, power
from orbitbf.model.joint import JointView
from orbitbf.model.links import added
from orbitbf.model.objective import Objective
from orbitbf.model.sums import Reception, Sums

# One step gains too little for the stop rule to judge by, so an iteration is several.
STEPS_PER_ITERATION = 4
_MEMORY = 5
_BACKTRACKS = 12
# At exactly full power, a satellite could never find out that less is better.
_LEAST_SLACK = 1e-5
_PER_NAT = 2 / np.log(2)

Slope = Callable[[Complex], tuple[Real, Complex]]
"""A function that returns the objective (B,) and its gradient at y, which it may overwrite."""


@dataclass(frozen=True)
class _Point:
    """The beams as real unit vectors (S, B, n), with the objective (B,) and its gradient there."""

    position: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    pressure: np.ndarray
    """(S, B, 1): the gradient's norm before projection, which is about a sphere's curvature."""


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.vecdot(first, second).sum(0))


class Ascent:
    """L-BFGS on some subbands, each with its own memory and step length."""

    def __init__(self, joint: JointView, objective: Objective, beams: np.ndarray) -> None:
        self._rows, self._forward, self._back = joint._transmitters  # The others stay silent.
        self._satellites, beams = len(beams), beams[self._rows]
        self._shape = beams.shape
        slope_of = _coherent if joint.interference.name == "coherent" else _asynchronous
        self._slope = slope_of(joint._among(self._rows), objective)
        self._history: deque[tuple[np.ndarray, np.ndarray, np.ndarray]] = deque(maxlen=_MEMORY)

        rows = np.ascontiguousarray(beams).reshape(*beams.shape[:2], -1).view(float)
        slack = np.sqrt(np.maximum(1 - np.vecdot(rows, rows), _LEAST_SLACK**2))[..., None]
        self._point = self._at(np.concatenate([rows, slack, 0 * slack], axis=2))
        self._scale = np.ones_like(self._point.value)

    @property
    def value(self) -> np.ndarray:
        return self._point.value

    @property
    def beams(self) -> np.ndarray:
        beams = np.zeros((self._satellites, *self._shape[1:]), complex)
        beams[self._rows] = self._beams(self._point.position)
        return beams

    def iterate(self, steps: int = STEPS_PER_ITERATION) -> np.ndarray:
        for _ in range(steps):
            self._step()
        return self.value

    def _beams(self, position: np.ndarray) -> np.ndarray:
        return position.view(complex)[..., :-1].reshape(self._shape)

    def _at(self, position: np.ndarray) -> _Point:
        position /= np.sqrt(np.vecdot(position, position))[..., None]
        value, drive = self._slope(self._beams(position) @ self._forward)
        gradient = np.zeros_like(position)
        np.matmul(drive, self._back, out=self._beams(gradient))

        pressure = np.sqrt(np.vecdot(gradient, gradient))[..., None]
        gradient -= np.vecdot(gradient, position)[..., None] * position
        return _Point(position, value, gradient, pressure)

    def _direction(self, inverse_curvature: np.ndarray) -> np.ndarray:
        """Return the next search direction, by the two-loop recursion of L-BFGS."""
        direction, shares = self._point.gradient.copy(), []
        for moved, turned, weight in reversed(self._history):
            shares.append(weight * _dot(moved, direction))
            direction -= shares[-1][:, None] * turned
        direction *= self._scale[:, None] * inverse_curvature
        for (moved, turned, weight), share in zip(self._history, reversed(shares), strict=True):
            direction += (share - weight * _dot(turned, direction))[:, None] * moved
        return direction

    def _step(self) -> None:
        old = self._point
        typical = old.pressure.sum(0) / self._satellites
        inverse_curvature = 1 / (old.pressure + 1e-3 * typical + 1e-300)
        direction = self._direction(inverse_curvature)
        slope, length = np.maximum(_dot(old.gradient, direction), 0), np.ones_like(old.value)
        for attempt in range(_BACKTRACKS + 1):
            new = self._at(old.position + length[:, None] * direction)
            gain = new.value - old.value
            short = gain < 1e-4 * length * slope - 1e-14 * abs(old.value)
            if not short.any() or attempt == _BACKTRACKS:
                break
            # To the top of the parabola through both values, or nowhere on the last attempt.
            top = length * slope / np.maximum(2 * (length * slope - gain), 1e-300)
            shrink = np.clip(top, 0.1, 0.5) if attempt < _BACKTRACKS - 1 else 0
            length = np.where(short, shrink * length, length)

        moved, turned = new.position - old.position, old.gradient - new.gradient
        curvature, spread = _dot(moved, turned), _dot(turned, inverse_curvature * turned)
        usable = (curvature > 1e-14 * abs(old.value)) & (spread > 0)
        weight = np.divide(1, curvature, out=np.zeros_like(curvature), where=usable)
        np.divide(curvature, spread, out=self._scale, where=usable)
        self._history.append((moved, turned, weight))
        self._point = new


def _coherent(joint: JointView, objective: Objective) -> Slope:
    """Return the function that gives the objective and its gradient under the coherent model.

    The gradient is m Z - ω v y, with Z = diag(ν μ*) - ω M over each satellite's own streams.
    """
    (subbands, users), mean = joint.mean.shape[1:], joint.mean[:, :, None]
    # Sorted by user, the streams of all satellites add up to M in one pass.
    satellite, slot = np.nonzero(joint.in_use)
    order = np.argsort(joint.served[satellite, slot], kind="stable")
    satellite, slot = satellite[order], slot[order]
    streams, firsts = np.unique(joint.served[satellite, slot], return_index=True)

    def slope(received: Complex) -> tuple[Real, Complex]:
        sums = Sums.zero((subbands, users, users))
        if len(streams):
            parts = (mean * received)[satellite, :, slot]
            sums.mean[:, streams] = np.add.reduceat(parts, firsts).swapaxes(0, 1)
        sums.scatter[:] = (joint.variance * overlap(received, received)).sum(0)
        reception = sums.reception()
        receivers = objective.receivers(reception)

        penalty = _PER_NAT * receivers.penalty[:, None]
        residual = np.zeros((users + 1, subbands, users), complex)  # The last row is for padding.
        residual[:users] = (-penalty * sums.mean).swapaxes(0, 1)
        residual[np.arange(users), :, np.arange(users)] += _PER_NAT * receivers.pull.T
        drive = residual[np.where(joint.in_use, joint.served, users)].swapaxes(1, 2) * mean
        received *= penalty * joint.variance[:, :, None]
        drive -= received
        return objective.value(reception.rate()), drive

    return slope


def _asynchronous(joint: JointView, objective: Objective) -> Slope:
    """Return the function that gives the objective and its gradient if streams add in power.

    With ω WMMSE's weight on received power, the gradient in the amplitudes y is -ω snr y. At a
    stream's own user, add m (ν μ* - ω (F - f)), with f this satellite's part of the signal F.
    """
    satellite, slot = np.nonzero(joint.in_use)
    place, users, count = joint.served[satellite, slot], joint.numbers, len(objective.weights)
    stream, mean = users[satellite, place], joint.mean[satellite, :, place].T
    snr = power(joint.mean) + joint.variance

    def slope(received: Complex) -> tuple[Real, Complex]:
        signal_part = mean * received[satellite, :, slot, place].T
        heard = (snr * overlap(received, received)).swapaxes(0, 1).reshape(len(signal_part), -1)
        reception = Reception(
            added(signal_part.real, stream, count) + 1j * added(signal_part.imag, stream, count),
            added(heard, users.ravel(), count) - added(power(signal_part), stream, count),
        )
        receivers = objective.receivers(reception)
        pull, penalty = _PER_NAT * receivers.pull, _PER_NAT * receivers.penalty
        received *= -(penalty[:, users].swapaxes(0, 1) * snr)[:, :, None]
        wanted = (pull - penalty * reception.signal)[:, stream] + penalty[:, stream] * signal_part
        received[satellite, :, slot, place] += (mean * wanted).T
        return objective.value(reception.rate()), received

    return slope
