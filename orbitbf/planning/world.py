"""The area, the users, the satellites and the flux limits that a scenario describes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import log10

import numpy as np

from orbitbf.arrays import Real
from orbitbf.errors import Caveat, InputError, some
from orbitbf.files.cities import largest_cities
from orbitbf.files.places import read_places
from orbitbf.files.places.sites import read_sites
from orbitbf.files.places.table import SiteFile
from orbitbf.files.text import Warn
from orbitbf.model.earth import LIGHT_M_S, PAPER_EARTH, WGS84, Earth, Ground, vertical
from orbitbf.model.limits import Limits
from orbitbf.model.placement import Area, Satellites, Users, grouped, random_satellites
from orbitbf.model.randomness import Stream, generator
from orbitbf.planning.extent import extent_of, is_on_earth
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import Scenario, source_of_places
from orbitbf.sky.catalogue import Catalogue, catalogue_of
from orbitbf.sky.visibility import satellites_at

_MOST_USERS_TO_GROUP = 10_000
_ITU_MASKS = {
    (10.7, 11.7): (-126.0, -116.0),
    (11.7, 12.75): (-124.0, -114.0),
    (17.7, 19.3): (-115.0, -105.0),
    (19.3, 19.7): (-115.0, -105.0),
}
"""Maps a band in GHz to its flux limits in dBW/m²/MHz, at low and at high elevation.

They are from public transcriptions of Table 21-4 of the Radio Regulations.
"""
_ROW_WITH_X = (17.7, 19.3)
_FAR_M = 3e6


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


def limits_of(
    scenario: Scenario, area: Area, catalogue: Catalogue | None, warn: Warn
) -> Limits | None:
    """Return the limits on flux density, or None if neither `flux_mask` nor `protect` is set."""
    mask, sites, warnings = scenario.flux_mask, None, list[Caveat]()
    if mask == "itu":
        mask = _itu_mask(scenario, catalogue)
    if scenario.protect:
        half_band_hz = (scenario.subcarriers - 1) * scenario.spacing_khz * 500
        centre_hz = scenario.carrier_ghz * 1e9 + half_band_hz
        source = SiteFile(scenario.protect, scenario.encoding, warnings.append)
        sites = read_sites(source, area.earth, LIGHT_M_S / centre_hz, scenario.protect_limit)
        nearest_m = area.earth.distance_m(area.up, sites.ground.up).min()
        if area.earth is PAPER_EARTH and nearest_m > area.radius_m + _FAR_M:
            source.warn("far-sites", "no site is near the area, which is at 0,0; give a center")
    for warning in dict.fromkeys(warnings):
        warn(warning)
    return Limits(area.earth, mask, sites) if mask or sites else None


def _itu_mask(scenario: Scenario, catalogue: Catalogue | None) -> tuple[float, float]:
    for row, (low, high) in _ITU_MASKS.items():
        if row[0] <= scenario.carrier_ghz < row[1]:
            return low - (_x_db(scenario, catalogue) if row == _ROW_WITH_X else 0), high
    raise InputError(
        f"flux_mask = itu has rows for 10.7 to 12.75 and 17.7 to 19.7 GHz, but none for "
        f"carrier_ghz = {scenario.carrier_ghz:g}; give your own low and high value in "
        "dBW/m²/MHz, as in --flux-mask=-124,-114"
    )


def _x_db(scenario: Scenario, catalogue: Catalogue | None) -> float:
    """Return the dB by which the ITU lowers its low-elevation limit for a large constellation."""
    total = len({o.number for o in catalogue.orbits}) if catalogue else int(scenario.sats)
    if total < 1000:
        return max(0, 5 * (total - 50) / 119) if total <= 288 else (total + 402) / 69
    visible_db = 10 * log10(_most_in_view(catalogue) if catalogue else total)
    return max(20.3, visible_db) if total <= 6000 else visible_db + 1


def _most_in_view(catalogue: Catalogue) -> int:
    """Estimate the most satellites above one point's horizon, on a 5° grid at the median epoch."""
    up = vertical(*np.mgrid[-90:91:5, 0:360:5].reshape(2, -1))
    ground = Ground(WGS84.position(up), up)
    position_m = satellites_at(catalogue, catalogue.median_epoch, None)[0].position_m
    return int(np.bincount(np.concatenate([*map(ground.in_view_of, position_m)])).max())
