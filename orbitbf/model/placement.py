"""Where satellites and users are, and the paper's random placement of both."""

from dataclasses import dataclass, replace

import numpy as np

from orbitbf.arrays import Mask, Real, scipy, unit
from orbitbf.model.antenna import array_axes
from orbitbf.model.earth import Earth, Ground, east_north, vertical
from orbitbf.model.links import LinkSet
from orbitbf.model.randomness import Stream, UniformRows, generator


@dataclass(frozen=True)
class Area:
    """A cap of the Earth. `up` is the vertical at its centre."""

    earth: Earth
    up: Real
    radius_m: float

    def scatter(self, count: int, random: np.random.Generator) -> Real:
        """Draw uniform places, as verticals (count, 3). A larger count keeps the earlier ones."""
        share, turn = random.random((count, 2)).T
        diameter_m = 2 * self.earth.mean_radius_m
        reach_m = diameter_m * np.arcsin(np.sqrt(share) * np.sin(self.radius_m / diameter_m))
        return self.earth.move(self.up, reach_m, 2 * np.pi * turn)


@dataclass(frozen=True)
class Satellites:
    """Names, positions (S, 3) and array axes (S, 3, 3)."""

    names: list[str]
    keys: list[int]
    """What tells one satellite from another over time, since names can repeat."""
    position_m: Real
    axes: Real

    def pick(self, rows: list[int]) -> "Satellites":
        names, keys = [self.names[row] for row in rows], [self.keys[row] for row in rows]
        return Satellites(names, keys, self.position_m[rows], self.axes[rows])


@dataclass(frozen=True)
class Users:
    """Names, verticals (U, 3), altitudes (U,) and weights (U,)."""

    names: list[str]
    up: Real
    altitude_m: Real
    weights: Real
    above_ground: Mask
    """(U,): whose altitude counts from the ground, of unknown height, and not from the sea.

    Rain takes that height from a terrain model. To the geometry, such ground is at sea level.
    """

    def on(self, earth: Earth) -> Ground:
        return Ground(earth.position(self.up, self.altitude_m), self.up)

    def pick(self, rows: list[int]) -> "Users":
        names = [self.names[row] for row in rows]
        up, altitude_m = self.up[rows], self.altitude_m[rows]
        return Users(names, up, altitude_m, self.weights[rows], self.above_ground[rows])


def random_satellites(area: Area, count: int, altitude_m: float, seed: int) -> Satellites:
    """Draw satellites uniformly on the cap above the area, all heading north."""
    up = area.scatter(count, generator(seed, Stream.SATELLITES))
    position_m = area.earth.position(up, altitude_m)
    names = [f"sat-{index}" for index in range(count)]
    axes = array_axes(position_m, east_north(area.up)[1])
    return Satellites(names, list(range(count)), position_m, axes)


def random_users(area: Area, count: int, seed: int) -> Users:
    return _numbered(area.scatter(count, generator(seed, Stream.USERS)))


def users_worldwide(greatest_latitude_deg: float, count: int, seed: int) -> Users:
    """Draw users uniformly by area, on land and sea. A larger count keeps the earlier ones."""
    height, turn = generator(seed, Stream.USERS).random((count, 2)).T
    sine = (2 * height - 1) * np.sin(np.radians(greatest_latitude_deg))
    return _numbered(vertical(np.degrees(np.arcsin(sine)), 360 * turn))


def _numbered(up: Real) -> Users:
    count = len(up)
    names = [f"user-{index}" for index in range(count)]
    return Users(names, up, np.zeros(count), np.ones(count), np.ones(count, bool))


class RicianFactors:
    """Each link's Rician factor, uniform in dB. A link keeps it whichever satellites take part."""

    def __init__(self, keys: list[int], users: int, range_db: tuple[float, float], seed: int):
        self._draws, self._range_db = UniformRows(seed, Stream.RICIAN, keys, users), range_db

    def __call__(self, links: LinkSet) -> Real:
        low_db, high_db = self._range_db
        factor_db = low_db + (high_db - low_db) * self._draws.at(links.satellite, links.user)
        return np.asarray(np.exp(np.log(10) / 10 * factor_db))


def misreported(users: Users, earth: Earth, error_m: float, seed: int) -> Users:
    """Return the users where they report to be: each `error_m` off, in a random direction."""
    bearing = generator(seed, Stream.POSITION_ERROR).uniform(0, 2 * np.pi, len(users.names))
    up = earth.move(users.up, error_m, bearing) if error_m else users.up
    return replace(users, up=up)


def grouped(users: Users, earth: Earth, within_m: float) -> Users:
    """Merge users into groups in which every two are within `within_m` of each other.

    As in the paper, a group gets one multicast stream and counts as one user at its centroid.
    """
    if len(users.names) < 2:
        return users
    tree = scipy.cluster.hierarchy.linkage(earth.position(users.up), method="complete")
    groups: dict[int, list[int]] = {}
    for index, label in enumerate(scipy.cluster.hierarchy.fcluster(tree, within_m, "distance")):
        groups.setdefault(label, []).append(index)
    return merged(users, list(groups.values()))


def merged(users: Users, groups: list[list[int]]) -> Users:
    """Return one user at the centroid of each group of rows, with the group's mean weight.

    Its altitude is the mean of those that are known above the sea. With none, it is on the ground.
    """
    known = [[row for row in rows if not users.above_ground[row]] for rows in groups]
    counted = [known_rows or rows for known_rows, rows in zip(known, groups, strict=True)]
    return Users(
        [" + ".join(users.names[row] for row in rows) for rows in groups],
        unit(np.array([users.up[rows].mean(axis=0) for rows in groups])),
        np.array([users.altitude_m[rows].mean() for rows in counted]),
        np.array([users.weights[rows].mean() for rows in groups]),
        np.array([not known_rows for known_rows in known]),
    )
