"""An orthonormal basis Q of each satellite's analog beams F, and the channel H seen through it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, power
from orbitbf.model.antenna import dirichlet, element_gain, middle_phase
from orbitbf.model.channel import Channels, GeometricChannels, Radio

RANK_THRESHOLD = 1e-6
"""Directions of the analog beams under this share of the strongest's amplitude are dropped."""
ANY_DIRECTION = 1e-14
"""The threshold for supplied analog beams and the upper bound, which drops only rounding noise."""
# FᴴF has the square of F's condition. Past this its eigenvectors are too rough, and F is made.
_WELL_CONDITIONED = 1e-5


@dataclass(frozen=True, eq=False)
class Bases:
    """Every satellite's analog beams in an orthonormal basis, padded with zeros to the same T."""

    analog: Complex
    """(S, T, T): each satellite's F in its basis, with orthogonal rows, the longest first."""
    chains: Indices
    """(S,): how many columns each F has."""
    beams: Complex | None
    """(S, N, T): F itself, or None for matched beams, whose response has a closed form."""
    aim: Real | None = None
    """(S, T, 3): the directions of matched beams, in the axes of each array."""

    @classmethod
    def of_beams(cls, beams: Complex, chains: Indices) -> Self:
        """Find the bases of any analog beams (S, N, T), by a singular value decomposition each."""
        analog = np.zeros((len(beams), beams.shape[2], beams.shape[2]), complex)
        for satellite in np.flatnonzero(chains):
            _decompose(beams[satellite, :, : chains[satellite]], analog[satellite])
        return cls(analog, chains, beams)

    @classmethod
    def of_matched(cls, channels: GeometricChannels, served: Indices) -> Self:
        """Find the bases of the matched beams for the users (S, T), mostly from FᴴF alone."""
        satellites, in_use, array = np.arange(len(served)), served >= 0, channels.radio.array
        aim, chains = channels.toward(satellites, channels.aim_m[served]), in_use.sum(1)
        gram = dirichlet(aim, aim, array) * in_use[:, None]
        values, vectors = (part[..., ::-1] for part in np.linalg.eigh(gram * in_use[..., None]))
        lengths = np.sqrt(np.maximum(values, 0)) * in_use
        phases = middle_phase(aim, array).conj() * in_use
        analog = lengths[..., None] * vectors.mT * phases[:, None]
        is_rough = values[satellites, chains - 1] < _WELL_CONDITIONED * values[:, 0]
        for satellite in np.flatnonzero(is_rough):
            beams = channels.matched(satellites[[satellite]], served[[satellite]])
            about_middle = (beams[0] * phases[satellite].conj())[:, : chains[satellite]]
            _decompose(np.vstack([about_middle.real, about_middle.imag]), analog[satellite])
            analog[satellite] *= phases[satellite]
        return cls(analog, chains, None, aim)

    def kept(self, threshold: float) -> Complex:
        """Return `self.analog`, with zeros for rows under this share of a satellite's strongest."""
        strength = power(self.analog).sum(2, keepdims=True)
        return np.asarray(self.analog * (strength > threshold**2 * strength[:, :1]))

    def response(
        self, channels: Channels, satellites: Indices, users: Indices, mixing: Complex
    ) -> Complex:
        """Return the response (S, U, r) at users (S, U) of analog beams combined by `mixing`."""
        if self.beams is not None:
            return channels.response(satellites, users, self.beams[satellites] @ mixing)
        assert isinstance(channels, GeometricChannels)
        direction = channels.toward(satellites, channels.users.position_m.take(users, 0))
        response = self._matched_pattern(channels.radio, satellites, direction, mixing)
        return np.asarray(response * middle_phase(direction, channels.radio.array)[..., None])

    def pattern(
        self, channels: GeometricChannels, satellites: Indices, point_m: Real, mixing: Complex
    ) -> Complex:
        """Return the amplitudes (S, U, r) of beams F @ `mixing` at points (S, U, 3).

        Each point's amplitudes may share an arbitrary phase, which does not change the flux.
        """
        direction = channels.toward(satellites, point_m)
        if self.beams is not None:
            return channels.pattern(direction, self.beams[satellites] @ mixing)
        return self._matched_pattern(channels.radio, satellites, direction, mixing)

    def _matched_pattern(
        self, radio: Radio, satellites: Indices, direction: Real, mixing: Complex
    ) -> Complex:
        """Return `pattern` for matched beams, with phases relative to the array's middle."""
        assert self.aim is not None
        aim = self.aim[satellites]
        kernel = dirichlet(aim, direction, radio.array)
        kernel *= element_gain(direction, radio.element_gain_dbi)[:, None]
        turned = np.ascontiguousarray(middle_phase(aim, radio.array).conj()[..., None] * mixing)
        if (abs(turned.imag) <= 1e-14 * abs(turned)).all():
            return np.asarray(kernel.mT @ turned.real.copy())
        return np.asarray((kernel.mT @ turned.view(float)).view(complex))


def to_basis(analog: Complex) -> Complex:
    """Return the matrix (..., T, r) that turns the analog beams F into their basis Q."""
    strength = power(analog).sum(-1, keepdims=True)
    return np.asarray((analog.conj() / np.where(strength > 0, strength, 1)).mT)


def _decompose(beams: Complex, analog: Complex) -> None:
    """Overwrite `analog` (T, T) with one satellite's `beams` (N, T) in an orthonormal basis."""
    _, lengths, rows = np.linalg.svd(beams, full_matrices=False)
    analog[:] = 0
    analog[: len(lengths), : rows.shape[1]] = lengths[:, None] * rows
