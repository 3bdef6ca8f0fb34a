"""The channels from all satellites to all users, given as arrays or by their geometry.

Both kinds answer the same questions, for whichever links are asked about. So a stage works out
only the links that it needs, and all of them in a few array operations.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, power, unit
from orbitbf.model import antenna
from orbitbf.model.antenna import AnalogView, element_gain
from orbitbf.model.band import central_subband
from orbitbf.model.earth import Ground
from orbitbf.model.links import LinkSet, PerLink
from orbitbf.model.placement import Satellites
from orbitbf.model.propagation import Losses, Medium


def scattered_share(rician_factor: Real, deviation_rad: Real | float = 0.0) -> Real:
    """Return the share of a link's power that is not in its mean, under a phase error.

    The error φ is Gaussian with deviation σ, and independent between links. E[exp(jφ)] is
    exp(-σ²/2), so the share 1 - exp(-σ²) of the line of sight joins the scatter.
    """
    scattered = 1 / (1 + rician_factor)
    return np.asarray(scattered - (1 - scattered) * np.expm1(-np.square(deviation_rad)))


def moments(snr: Real, scattered: Real) -> tuple[Real, Real]:
    """Return the mean and variance of a link's gain, from its SNR and the scattered share."""
    return np.sqrt(snr * (1 - scattered)), snr * scattered


@dataclass(frozen=True, eq=False)
class GivenChannels:
    """A `Problem`'s channel statistics, in physical units."""

    vectors: Complex
    """(S, U, N), or (B, S, U, N) if they vary by subband: steering, with the element's gain."""
    path_gain: PerLink
    rician_factor: PerLink
    """Linear. Infinity is pure line of sight."""
    power_over_noise: float
    given_analog: tuple[LinkSet, Complex] | None = None
    """The problem's own schedule, and its analog beams (S, N, T) for that."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.vectors.shape[-3], self.vectors.shape[-2]

    @property
    def antennas(self) -> int:
        return int(self.vectors.shape[-1])

    @cached_property
    def central_vectors(self) -> Complex:
        """Return steering vectors (S, U, N) on each link's non-empty subband nearest the middle."""
        if self.vectors.ndim == 3:
            return self.vectors
        middle = central_subband(np.vecdot(self.vectors, self.vectors).real)
        return np.asarray(np.take_along_axis(self.vectors, middle[None, ..., None], 0)[0])

    def array_gain(self, links: LinkSet) -> Real:
        """Return the squared norm of each link's steering vector, as (L,) or (B, L)."""
        return np.asarray(power(self.vectors[..., links.satellite, links.user, :]).sum(-1))

    def analog_view(self, satellite: int, users: Indices) -> AnalogView:
        return AnalogView(self.central_vectors[satellite, users])

    def matched(self, satellites: Indices, served: Indices) -> Complex:
        """Return beams (S, N, T) for users (S, T): the problem's own if given, or else matched."""
        views = map(self.analog_view, satellites.tolist(), served)
        beams = np.array([antenna.matched(view) for view in views]) * (served >= 0)[:, None]
        if self.given_analog:
            schedule, given = self.given_analog
            for row, satellite in enumerate(satellites):
                users = schedule.rows[satellite]
                _, now, before = np.intersect1d(served[row], users, return_indices=True)
                beams[row][:, now] = given[satellite][:, before]
        return np.asarray(beams)

    def response(self, satellites: Indices, users: Indices, beams: Complex) -> Complex:
        """Return the response (S, U, T) or (B, S, U, T) of beams (S, N, T) at users (S, U)."""
        rows = zip(satellites, users, beams, strict=True)
        return np.stack([self.vectors[..., s, seen, :] @ w for s, seen, w in rows], axis=-3)


@dataclass(frozen=True)
class Radio:
    """The radio parameters that all satellites share, such as the array's size and element gain."""

    array: tuple[int, int]
    element_gain_dbi: float
    user_gain_dbi: float
    power_over_noise: float
    medium: Medium


@dataclass(frozen=True, eq=False)
class GeometricChannels:
    """Where the satellites and the users are, from which each link's channel follows."""

    satellites: Satellites
    users: Ground
    aim_m: Real
    """(U, 3): where the analog beams point. Off the users when their positions are in error."""
    radio: Radio
    rician_factor: PerLink
    rain_db: PerLink | None = None
    stored_path_gain: PerLink | None = None
    """The path gains of a stored result, which are used in place of the loss budget."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.satellites.keys), len(self.aim_m)

    @property
    def power_over_noise(self) -> float:
        return self.radio.power_over_noise

    @property
    def antennas(self) -> int:
        return self.radio.array[0] * self.radio.array[1]

    def above(self, elevation_deg: float, satellites: Indices, users: Indices) -> Iterator[LinkSet]:
        """Yield the links from these satellites to these users above an elevation, in pieces."""
        shape, first = self.shape, 0
        position_m, least = self.satellites.position_m, np.sin(np.radians(elevation_deg))
        for near in self.users.among(users).within_reach(position_m[satellites], elevation_deg):
            row, column = np.divmod(np.flatnonzero(near), len(users))
            links, first = LinkSet(shape, satellites[first + row], users[column]), first + len(near)
            yield links.where(self.slant(links)[1] > least)

    def slant(self, links: LinkSet) -> Real:
        """Return each link's length in metres, sine of elevation and cosine off nadir: (3, L)."""
        position_m = self.satellites.position_m.take(links.satellite, 0)
        way_m = position_m - self.users.position_m.take(links.user, 0)
        others = way_m, self.users.up.take(links.user, 0), position_m
        squared, height, depth = (np.einsum("li,li->l", way_m, other) for other in others)
        length_m, radius_m = np.sqrt(squared), np.sqrt(np.einsum("li,li->l", *[position_m] * 2))
        return np.array([length_m, height / length_m, depth / (length_m * radius_m)])

    def losses(self, links: LinkSet) -> Losses:
        length_m, sine, _ = self.slant(links)
        return self.radio.medium.losses(length_m, sine, self.rain_db and self.rain_db(links))

    def path_gain(self, links: LinkSet) -> Real:
        """Return each link's linear path gain γ on each subband, as (B, L)."""
        if self.stored_path_gain:
            return self.stored_path_gain(links)
        return self.losses(links).path_gain(self.radio.user_gain_dbi)

    def array_gain(self, links: LinkSet) -> Real:
        """Return the squared norm (L,) of each link's steering vector, with the element's gain."""
        gain = element_gain(self.slant(links).T, self.radio.element_gain_dbi)
        return np.asarray(gain**2 * self.antennas)

    def toward(self, satellites: Indices | int, position_m: Real) -> Real:
        """Return unit vectors (S, n, 3) to each satellite's points, in the axes of its array."""
        way_m = position_m - self.satellites.position_m[satellites, None]
        return np.asarray(unit(way_m) @ self.satellites.axes[satellites].mT)

    def analog_view(self, satellite: int, users: Indices) -> AnalogView:
        array = self.radio.array
        return AnalogView(antenna.steering(self.toward(satellite, self.aim_m[users]), array), array)

    def matched(self, satellites: Indices, served: Indices) -> Complex:
        """Return the matched beams (S, N, T) for users (S, T), with zeros for a user of -1."""
        # The conjugate is the steering vector of the opposite direction.
        beams = antenna.steering(-self.toward(satellites, self.aim_m[served]), self.radio.array)
        beams[served < 0] = 0
        return beams.mT

    def response(self, satellites: Indices, users: Indices, beams: Complex) -> Complex:
        """Return the response G aᵀw (S, U, T) of beams w (S, N, T) at users (S, U)."""
        return self.pattern(self.toward(satellites, self.users.position_m[users]), beams)

    def pattern(self, direction: Real, beams: Complex) -> Complex:
        """Return the response G aᵀw (S, U, T) of beams w (S, N, T) in directions (S, U, 3)."""
        rows = zip(direction, beams, strict=True)
        total = np.array([antenna.beam_response(e, self.radio.array, w) for e, w in rows])
        return np.asarray(element_gain(direction, self.radio.element_gain_dbi)[..., None] * total)


Channels = GeometricChannels | GivenChannels


def open_gain(channels: Channels, links: LinkSet) -> Real:
    """Return the greatest line-of-sight SNR (L,) that any beam could give each link."""

    def gain(piece: LinkSet) -> Real:
        snr = (channels.path_gain(piece) * channels.array_gain(piece)).mean(0)
        steady = 1 - scattered_share(channels.rician_factor(piece))
        return np.asarray(snr * channels.power_over_noise * steady)

    return links.measured(gain)
