"""The Earth's shape, and points on it. All vectors are Earth-fixed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbitbf.arrays import Indices, Mask, Real, unit

LIGHT_M_S = 299_792_458.0
# The vertical leans up to 0.2° from the line to the Earth's centre.
_TILT_DEG = 0.25
_BLOCK_PAIRS, _SAMPLE = 2**18, 2000


@dataclass(frozen=True)
class Earth:
    """An ellipsoid of revolution."""

    radius_m: float
    flattening: float

    def position(self, up: Real, altitude_m: Real | float = 0.0) -> Real:
        """Return the points (..., 3) at `altitude_m` above where the surface's normal is `up`."""
        squash = np.array([1, 1, (1 - self.flattening) ** 2])
        surface = self.radius_m * squash * up / np.sqrt((squash * up**2).sum(-1, keepdims=True))
        return np.asarray(surface + np.asarray(altitude_m)[..., None] * up)

    def up_at(self, position_m: Real) -> Real:
        """Return the vertical at each position. It is exact on the surface, and close above it."""
        return unit(position_m * [1, 1, (1 - self.flattening) ** -2])

    def distance_m(self, first_up: Real, second_up: Real) -> Real:
        """Return the great-circle distance between verticals, on a sphere of the mean radius."""
        sine = np.linalg.norm(np.cross(first_up, second_up), axis=-1)
        return np.asarray(self.mean_radius_m * np.arctan2(sine, (first_up * second_up).sum(-1)))

    def move(self, up: Real, distance_m: Real | float, bearing_rad: Real) -> Real:
        """Return the vertical reached from `up` on a great circle, at a bearing east of north."""
        east, north = east_north(up)
        angle = np.asarray(distance_m)[..., None] / self.mean_radius_m
        heading = np.sin(bearing_rad)[..., None] * east + np.cos(bearing_rad)[..., None] * north
        return np.asarray(np.cos(angle) * up + np.sin(angle) * heading)

    @property
    def mean_radius_m(self) -> float:
        return self.radius_m * (1 - self.flattening / 3)


PAPER_EARTH = Earth(6_400_000.0, 0.0)
WGS84 = Earth(6_378_137.0, 1 / 298.257223563)


class LinkCounts(NamedTuple):
    """Counts of links: in all, of the satellites that have any, and of the busiest satellite."""

    links: int = 0
    satellites: int = 0
    widest: int = 0


@dataclass(frozen=True)
class Ground:
    """Where users stand: positions (U, 3), and the verticals (U, 3) that define elevation."""

    position_m: Real
    up: Real

    def altitude_m(self, earth: Earth) -> Real:
        return np.asarray(np.vecdot(self.position_m - earth.position(self.up), self.up))

    def among(self, users: Indices | slice) -> "Ground":
        return Ground(self.position_m[users], self.up[users])

    def in_view_of(self, satellite_m: Real) -> Indices:
        """Return the indices of the users who see a satellite at (3,) above their horizon."""
        return np.flatnonzero(self.up @ satellite_m > self._horizon_m)

    @cached_property
    def _horizon_m(self) -> Real:
        return np.asarray((self.up * self.position_m).sum(1))

    def sine_of_elevation(self, satellite_m: Real) -> Real:
        """Return the sine of each satellite's (..., 3) elevation at each user, as (..., U)."""
        return np.asarray((unit(satellite_m[..., None, :] - self.position_m) * self.up).sum(-1))

    def within_reach(self, satellite_m: Real, least_elevation_deg: float) -> Iterator[Mask]:
        """Yield masks (satellites, U), a block of satellites at a time, that rule out most pairs.

        A mask is true wherever the satellite is that high, and for a few lower ones besides.
        """
        elevation = np.radians(least_elevation_deg - _TILT_DEG)
        lowest_m = np.linalg.norm(self.position_m, axis=1).min(initial=np.inf)
        cosine = lowest_m * np.cos(elevation) / np.linalg.norm(satellite_m, axis=1)
        least = np.cos(np.arccos(np.minimum(cosine, 1)) - elevation).astype(np.float32) - 1e-6
        above, below = (unit(m).astype(np.float32) for m in (satellite_m, self.position_m))
        size, below = 1 + _BLOCK_PAIRS // (1 + len(below)), np.ascontiguousarray(below.T)
        for first in range(0, len(above), size):
            yield above[first : first + size] @ below > least[first : first + size, None]

    def reach(self, satellite_m: Real, least_elevation_deg: float = 0) -> LinkCounts:
        """Estimate how many links are above an elevation, from a sample if satellites are many."""
        step = 1 + len(satellite_m) // _SAMPLE
        masks = self.within_reach(satellite_m[::step], least_elevation_deg)
        counts = np.array([np.count_nonzero(row) for mask in masks for row in mask], int)
        links, satellites = step * int(counts.sum()), step * int(np.count_nonzero(counts))
        return LinkCounts(links, satellites, int(counts.max(initial=0)))


def vertical(latitude_deg: Real | float, longitude_deg: Real | float) -> Real:
    """Return the surface's normal (..., 3) at a geodetic latitude and longitude."""
    lat, lon = np.radians(latitude_deg), np.radians(longitude_deg)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def latitude_longitude_deg(up: Real) -> tuple[Real, Real]:
    """Return the geodetic latitude and longitude at which the surface's normal is `up`."""
    x, y, z = np.moveaxis(up, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def east_north(up: Real) -> tuple[Real, Real]:
    """Return unit vectors toward east and north. At a pole they follow `up`'s meridian."""
    longitude = np.arctan2(up[..., 1], up[..., 0])
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)], axis=-1)
    return east, np.cross(up, east)
