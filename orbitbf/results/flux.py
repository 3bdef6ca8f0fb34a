"""The power flux density that a result's beams put on the ground.

It is that of free space, as in the Radio Regulations, and the mean over the band. The satellites'
powers add. Their fields are in step only at a user's own antenna: a few wavelengths away the
fringes between them average out.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Complex, Real, power, unit
from orbitbf.model.antenna import beam_width_rad
from orbitbf.model.band import Band
from orbitbf.model.channel import GeometricChannels
from orbitbf.model.downlink import Downlink
from orbitbf.model.earth import Earth, Ground, east_north
from orbitbf.results.solution import Solution

_SIDE = 201
# The search for the peak climbs from this many of the strongest points, on ever finer grids.
_CLIMBS, _HALVINGS = 16, 10


@dataclass(frozen=True)
class FluxMap:
    """The flux density on a grid. Places are (east, north) in metres from the users' centroid."""

    axis_m: Real
    """(P,): the grid's eastings, and its northings too."""
    density_w_m2_mhz: Real
    """(P, P): the flux density at each grid point. Rows go north, and columns east."""
    user_m: Real
    peak_m: Real
    peak_w_m2_mhz: float
    earth: Earth
    place_m: Callable[[Real], Real]
    """A function that maps upward unit vectors (n, 3) on the ground to (east, north) in metres."""

    @property
    def peak_dbw_m2_mhz(self) -> float | None:
        """Return the peak flux density in dB, or None if no satellite transmits."""
        return float(10 * np.log10(self.peak_w_m2_mhz)) if self.peak_w_m2_mhz else None


def flux_map(downlink: Downlink, earth: Earth, result: Solution) -> FluxMap:
    """Return the flux density around the users, and its peak, which may be between grid points."""
    channels = downlink.geometry
    assert channels is not None
    users, altitude_m = channels.users, channels.users.altitude_m(earth).mean()
    centre = unit(users.up.mean(axis=0))
    beams = [_covariance_root(downlink.band, result, index) for index in range(len(result.analog))]

    def flat(up: Real) -> Real:
        bearing = np.arctan2(*(up @ axis for axis in east_north(centre)))
        return np.asarray(earth.distance_m(centre, up) * [np.sin(bearing), np.cos(bearing)]).T

    def density(place_m: Real) -> Real:
        east, north = place_m.reshape(-1, 2).T
        up = earth.move(centre, np.hypot(east, north), np.arctan2(east, north))
        ground = Ground(earth.position(up, altitude_m), up)
        parts = (_density(channels, index, root, ground) for index, root in enumerate(beams))
        return np.reshape(sum(parts), place_m.shape[:-1])

    served = result.schedule.any(axis=0)
    aimed_m, user_m = flat(earth.up_at(channels.aim_m[served])), flat(users.up)
    height_m = np.linalg.norm(channels.satellites.position_m, axis=1).min() - earth.mean_radius_m
    beam_m = beam_width_rad(channels.radio.array) * height_m
    reach_m = 1.1 * abs(np.r_[aimed_m, user_m]).max() + beam_m
    if result.site_position_m is not None:  # The map widens for a site nearby.
        site_m = 1.2 * abs(flat(earth.up_at(result.site_position_m))).max(axis=1)
        reach_m = site_m[site_m < 2 * reach_m].max(initial=reach_m)
    axis_m = np.linspace(-1, 1, _SIDE) * min(reach_m, np.pi * earth.mean_radius_m)
    grid_m = _square(axis_m)
    on_grid = density(grid_m)

    starts_m = aimed_m[np.argsort(-density(aimed_m))[:_CLIMBS]] if len(aimed_m) else aimed_m
    best_m = np.r_[starts_m, grid_m.reshape(-1, 2)[[on_grid.argmax()]]]
    around_m = _square(np.linspace(-1, 1, 5)).reshape(-1, 2) * beam_m
    for halving in range(_HALVINGS):
        near_m = best_m[:, None] + around_m / 2**halving
        best_m = near_m[np.arange(len(near_m)), density(near_m).argmax(axis=1)]
    peaks = density(best_m)
    return FluxMap(axis_m, on_grid, user_m, best_m[peaks.argmax()], float(peaks.max()), earth, flat)


def _square(axis: Real) -> Real:
    return np.stack(np.meshgrid(axis, axis), axis=-1)


def _covariance_root(band: Band, result: Solution, satellite: int) -> Complex:
    """Return a square root (N, T) of a satellite's transmit covariance in W/MHz, over the band."""
    digital = result.digital[:, satellite][:, :, result.schedule[satellite]]
    share = np.bincount(band.subband) / (band.width_hz / 1e6)
    rows = (np.sqrt(share)[:, None, None] * digital).mT.reshape(-1, digital.shape[1])
    return np.asarray(result.analog[satellite] @ np.transpose(np.linalg.qr(rows, mode="r")))


def _density(channels: GeometricChannels, satellite: int, beams: Complex, ground: Ground) -> Real:
    """Return one satellite's flux density on the ground: EIRP / (4π range²), or 0 if unseen."""
    position_m = channels.satellites.position_m[satellite]
    direction = channels.toward(satellite, ground.position_m)
    eirp = power(channels.pattern(direction[None], beams[None])[0]).sum(1)
    sphere_m2 = 4 * np.pi * power(ground.position_m - position_m).sum(1)
    return np.asarray(eirp / sphere_m2 * (ground.sine_of_elevation(position_m) > 0))
