"""The area, the users and the satellites that a scenario describes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from orbitbf.arrays import Real
from orbitbf.errors import Caveat, InputError, some
from orbitbf.files.cities import largest_cities
from orbitbf.files.places import read_places
from orbitbf.model.earth import PAPER_EARTH, WGS84, Earth, vertical
from orbitbf.model.limits import Limits
from orbitbf.model.placement import Area, Satellites, Users, grouped, random_satellites
from orbitbf.model.randomness import Stream, generator
from orbitbf.planning.extent import extent_of, is_on_earth
from orbitbf.planning.limits import limits_of
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import Scenario, source_of_places
from orbitbf.sky.catalogue import Catalogue, catalogue_of
from orbitbf.sky.visibility import satellites_at

_MOST_USERS_TO_GROUP = 10_000


@dataclass(frozen=True)
class World:
    """The area, the users and the orbits, which stay the same while satellites pass."""

    scenario: Scenario
    area: Area
    users: Users
    listed_users: int
    """How many users there were before `group_km` merged those that are close together."""
    catalogue: Catalogue | None
    warnings: tuple[Caveat, ...]
    limits: Limits | None = None

    @property
    def time(self) -> datetime | None:
        """Return the instant of a run or the start of a pass, or None for random satellites."""
        if self.catalogue is None:
            return None
        scenario = self.scenario
        later_s = generator(scenario.seed, Stream.INSTANT).uniform(0, scenario.time_window_s)
        return (scenario.time or self.catalogue.median_epoch) + timedelta(seconds=round(later_s, 3))

    def satellites(self) -> tuple[Satellites, list[Caveat]]:
        """Return the satellites of a single run, and warnings about them."""
        scenario, time = self.scenario, self.time
        if self.catalogue is None or time is None:
            count, altitude_m = int(scenario.sats), scenario.altitude_km * 1e3
            return random_satellites(self.area, count, altitude_m, scenario.seed), []
        satellites, warnings = self.overhead(time)
        seen, extent = len(satellites.names), extent_of(scenario)
        if seen < extent.least_satellites(scenario):
            raise InputError(
                f"sats = {scenario.sats}: only {seen} {'is' if seen == 1 else 'are'} visible above "
                f"{scenario.min_elevation:g}° at {time:%Y-%m-%dT%H:%M:%SZ}; {extent.too_few}, or "
                "choose another time"
                + "".join(f" ({warning})" for warning in (*self.warnings, *warnings))
            )
        return satellites, warnings

    def overhead(self, time: datetime) -> tuple[Satellites, list[Caveat]]:
        """Return the satellites that take part at this time, and warnings about them."""
        assert self.catalogue is not None
        choose = extent_of(self.scenario).choice(self.scenario, self.area, self.users)
        return satellites_at(self.catalogue, time, choose)

    def follow(
        self, earlier: Satellites, time: datetime | None
    ) -> tuple[Satellites, frozenset[int], list[Caveat]]:
        """Return the same satellites at another time, the rows of any that decayed, and warnings.

        One that has decayed keeps its row and its last position. Random satellites do not move.
        """
        if self.catalogue is None or time is None:
            return self.satellites()[0], frozenset(), []

        row_of = {key: row for row, key in enumerate(earlier.keys)}
        now, warnings = satellites_at(self.catalogue, time, None, row_of)
        moved, rows = earlier.pick([*row_of.values()]), [row_of[key] for key in now.keys]
        moved.position_m[rows], moved.axes[rows] = now.position_m, now.axes
        return moved, frozenset(row_of.values()).difference(rows), warnings


def world_of(scenario: Scenario) -> World:
    """Read a scenario's files and place its users."""
    catalogue, warnings = None, list[Caveat]()
    if places := source_of_places(scenario):
        area, users, warnings = _real_users(scenario, places)
    if scenario.orbits or scenario.walker:
        catalogue = catalogue_of(scenario)
        warnings += catalogue.warnings
    if not places:
        up = vertical(*scenario.center or (0, 0))
        area = Area(earth_of(scenario), up, scenario.radius_km * 1e3)
        users = extent_of(scenario).random_users(scenario, area, catalogue)
    listed = len(users.names)
    if scenario.weights is not None:
        users = replace(users, weights=weights_of(scenario, listed))
    if scenario.group_km:
        if listed > _MOST_USERS_TO_GROUP:
            raise InputError(
                f"group_km = {scenario.group_km:g}: can group at most {_MOST_USERS_TO_GROUP} "
                f"users, not {listed}"
            )
        users = grouped(users, area.earth, scenario.group_km * 1e3)
    limits = limits_of(scenario, area, catalogue, warnings.append)
    return World(scenario, area, users, listed, catalogue, tuple(warnings), limits)


def debris_caveats(names: list[str]) -> Iterator[Caveat]:
    """Yield a warning if some of the serving satellites have names that catalogues give debris."""
    if debris := [name for name in names if re.search(r"(?i)\b(deb|debris|r/b)\b", name)]:
        cause = "objects that are named as debris or rocket bodies are used as satellites"
        yield Caveat("debris", f"{cause}, {len(debris)} in all: {some(debris, 3)}; see --name")


def earth_of(scenario: Scenario) -> Earth:
    return WGS84 if is_on_earth(scenario) else PAPER_EARTH


def weights_of(options: Options, users: int) -> Real:
    """Return the users' weights from the settings, checked against the number of users."""
    weights = np.ones(users) if options.weights is None else np.array(options.weights)
    if len(weights) != users:
        raise InputError(f"weights has {len(weights)} values: must have one per user, {users}")
    if not weights.any():
        raise InputError("weights are all 0: at least one must be positive")
    return weights


def _real_users(scenario: Scenario, places: str) -> tuple[Area, Users, list[Caveat]]:
    if scenario.users_file:
        users, warnings = read_places(scenario.users_file, scenario.columns, scenario.encoding)
    else:
        users, warnings = largest_cities(scenario.cities, scenario.country), []
    radius_m = scenario.radius_km * 1e3
    if scenario.center:
        up = vertical(*scenario.center)
        distance_m = WGS84.distance_m(up, users.up)
        if distance_m.min() > radius_m:
            raise InputError(
                f"no user of {places} is within {scenario.radius_km:g} km of "
                f"{scenario.center[0]:g},{scenario.center[1]:g}; the nearest, "
                f"{users.names[distance_m.argmin()]}, is {distance_m.min() / 1e3:.0f} km away"
            )
        users = users.pick(np.flatnonzero(distance_m <= radius_m).tolist())
    else:
        up = extent_of(scenario).centre(users, places)
    if "users" in scenario.model_fields_set and scenario.users != len(users.names):
        raise InputError(
            f"users = {scenario.users}: {places} gives {len(users.names)} here; "
            "leave users out, and choose them with center and radius_km"
        )
    if scenario.weights is None and not users.weights.any():
        raise InputError(f"{places}: the weights are all 0; one must be positive")
    return Area(WGS84, up, radius_m), users, warnings
