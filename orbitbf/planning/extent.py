"""What differs between a few satellites over one area and a whole constellation (`sats = all`)."""

from collections.abc import Callable, Sequence

import numpy as np

from orbitbf.arrays import Indices, Real, unit
from orbitbf.errors import Caveat, InputError, some
from orbitbf.files.text import Warn
from orbitbf.model.crosslinks import in_line_of_sight
from orbitbf.model.earth import WGS84, Ground, LinkCounts
from orbitbf.model.placement import Area, Satellites, Users, random_users, users_worldwide
from orbitbf.planning.fleet import Fleet, RoutedFleet
from orbitbf.planning.topology import Topology
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import Scenario, source_of_places
from orbitbf.sky.catalogue import Catalogue
from orbitbf.sky.visibility import Choice, highest, seen_by_any

Census = tuple[int, int, LinkCounts]
"""The counts of the satellites, of the links that may serve, and of those above the horizon."""
ReadLinks = Callable[[list[str]], Indices]
"""Returns the setting `links` as pairs (n, 2) of indices into a list of satellites' names."""


class OneArea:
    """A given number of satellites, which all have every user in view and reach each other."""

    result_format = 1
    worldwide = False
    """True if the price scheduler thins the users out by distance, and not by beam overlap."""
    too_few = "lower sats or min_elevation"
    """The advice when too few satellites are visible."""
    too_coupled = ""
    """The advice when a job in which all users are coupled does not fit in memory."""

    def is_on_earth(self, scenario: Scenario) -> bool:
        """Return whether the users stand on the real Earth, and not on the paper's sphere."""
        return bool(scenario.center or source_of_places(scenario))

    def all_in_view(self, coupled: bool) -> bool:
        """Return whether every satellite's view holds every user, even one below its horizon."""
        return True

    def fleet_type(self, topology: Topology) -> type[Fleet]:
        """Return the class of fleet that carries this topology's messages."""
        return Fleet

    def result_size(self, subbands: int, streams: int, slots: int) -> float:
        """Return how many complex numbers a result holds per pair of a satellite and a user."""
        return subbands * (streams + 3) + slots / 8

    def check_export(self) -> None:
        """Raise `InputError` if the channels cannot be exported as a `Problem`."""

    def usual_schemes(self, labels: Sequence[str]) -> list[str]:
        """Return a command's default schemes, `labels`, unchanged."""
        return list(labels)

    def least_satellites(self, scenario: Scenario) -> int:
        return int(scenario.sats)

    def census(self, scenario: Scenario, users: Ground, overhead: Callable[[], Real]) -> Census:
        """Count satellites and links. An area's memory does not depend on links, so they are 0."""
        return int(scenario.sats), 0, LinkCounts()

    def centre(self, users: Users, places: str) -> Real:
        """Return the vertical at the users' centroid. `places` names their file in an error."""
        if np.linalg.norm(mean := users.up.mean(axis=0)) < 1e-6:
            raise InputError(f"the users of {places} have no centroid; give a center")
        return unit(mean)

    def random_users(self, scenario: Scenario, area: Area, catalogue: Catalogue | None) -> Users:
        return random_users(area, scenario.users, scenario.seed)

    def choice(self, scenario: Scenario, area: Area, users: Users) -> Choice | None:
        """Return the rule that picks the satellites from a catalogue, or None to take all."""
        return highest(area, int(scenario.sats), scenario.min_elevation)

    def given_crosslinks(
        self, read: ReadLinks, catalogue: Catalogue | None, satellites: Satellites, warn: Warn
    ) -> Indices:
        """Return the pairs (n, 2) of satellites that the setting `links` joins."""
        return read(satellites.names)


class WholeSky(OneArea):
    """A whole constellation or, around a center, every satellite that one of the users sees."""

    result_format, worldwide, too_few = 2, True, "lower min_elevation"
    too_coupled = ". Over a whole sky, --scheme peer under the asynchronous model needs far less"

    def is_on_earth(self, scenario: Scenario) -> bool:
        return True

    def all_in_view(self, coupled: bool) -> bool:
        return coupled

    def fleet_type(self, topology: Topology) -> type[Fleet]:
        return RoutedFleet if topology.reaches_far else Fleet

    def result_size(self, subbands: int, streams: int, slots: int) -> float:
        return 2 * subbands

    def check_export(self) -> None:
        raise InputError(
            "sats = all: a channel holds a steering vector from every satellite to every user; "
            "give sats a number, or take the links from the result of a run"
        )

    def usual_schemes(self, labels: Sequence[str]) -> list[str]:
        return list(dict.fromkeys("peer" if name in ("ring", "star") else name for name in labels))

    def least_satellites(self, scenario: Scenario) -> int:
        return 1

    def census(self, scenario: Scenario, users: Ground, overhead: Callable[[], Real]) -> Census:
        """Count satellites and links. `overhead` returns the satellites' positions."""
        serving = users.reach(position_m := overhead(), scenario.min_elevation)
        return len(position_m), serving.links, users.reach(position_m)

    def centre(self, users: Users, places: str) -> Real:
        return np.asarray(users.up[0])

    def random_users(self, scenario: Scenario, area: Area, catalogue: Catalogue | None) -> Users:
        if scenario.center or not catalogue:
            return super().random_users(scenario, area, catalogue)
        return users_worldwide(catalogue.greatest_latitude_deg, scenario.users, scenario.seed)

    def choice(self, scenario: Scenario, area: Area, users: Users) -> Choice | None:

        ground = users.on(area.earth)
        return seen_by_any(ground, scenario.min_elevation) if scenario.center else None

    def given_crosslinks(
        self, read: ReadLinks, catalogue: Catalogue | None, satellites: Satellites, warn: Warn
    ) -> Indices:
        """Return the pairs in `links` that are present and in line of sight, and warn of others."""
        assert catalogue is not None
        name_of = catalogue.in_order() | dict(zip(satellites.keys, satellites.names, strict=True))
        names, row_of = [*name_of.values()], {key: row for row, key in enumerate(satellites.keys)}
        given = read(names)
        given = given[given[:, 0] < given[:, 1]]
        pairs = np.array([row_of.get(key, -1) for key in name_of])[given]
        present = (pairs >= 0).all(1)
        clear = in_line_of_sight(pairs, satellites.position_m, WGS84.mean_radius_m)
        absent = "to satellites that have decayed or otherwise take no part"
        for code, left_out, cause in (
            ("links-to-absent", ~present, absent),
            ("links-blocked", present & ~clear, "which pass through the Earth or its atmosphere"),
        ):
            if ends := [f"{names[first]} to {names[second]}" for first, second in given[left_out]]:
                counted = f"left out {len(ends)} of {len(given)} links"
                warn(Caveat(code, f"{counted}, {cause}: {some(ends, 3)}"))
        return np.asarray(pairs[present & clear])


def extent_of(options: Options) -> OneArea:
    return WholeSky() if options.whole_sky else OneArea()


def is_on_earth(scenario: Scenario) -> bool:
    return extent_of(scenario).is_on_earth(scenario)
