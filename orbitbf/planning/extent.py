"""One area, or the whole sky. Planning asks here, so that the rest need not know which it is."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from orbitbf.arrays import Real, unit
from orbitbf.errors import InputError
from orbitbf.model.placement import Area, Users, random_users, users_worldwide
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import Scenario, source_of_places

if TYPE_CHECKING:
    from orbitbf.sky.catalogue import Catalogue
    from orbitbf.sky.visibility import Choice


class OneArea:
    """A given number of satellites, which all have every user in view and reach each other."""

    result_format = 1
    is_wide = False
    """Whether satellites and users may lie below each other's horizon as a rule."""
    too_few = "lower sats or min_elevation"

    def usual_schemes(self, labels: Sequence[str]) -> list[str]:
        """Return a command's default list of schemes."""
        return list(labels)

    def least_satellites(self, scenario: Scenario) -> int:
        return int(scenario.sats)

    def centre(self, users: Users, places: str) -> Real:
        """Return the vertical at the middle of real places, when no center is given."""
        if np.linalg.norm(mean := users.up.mean(axis=0)) < 1e-6:
            raise InputError(f"the users of {places} have no centroid; give a center")
        return unit(mean)

    def random_users(self, scenario: Scenario, area: Area, catalogue: "Catalogue | None") -> Users:
        return random_users(area, scenario.users, scenario.seed)

    def choice(self, scenario: Scenario, area: Area, users: Users) -> "Choice | None":
        """Return the rule that picks the satellites from a catalogue, or None to take all."""
        from orbitbf.sky.visibility import highest

        return highest(area, int(scenario.sats), scenario.min_elevation)


class WholeSky(OneArea):
    """A whole constellation or, around a center, every satellite that one of the users sees."""

    result_format, is_wide, too_few = 2, True, "lower min_elevation"

    def usual_schemes(self, labels: Sequence[str]) -> list[str]:
        return list(dict.fromkeys("peer" if name in ("ring", "star") else name for name in labels))

    def least_satellites(self, scenario: Scenario) -> int:
        return 1

    def centre(self, users: Users, places: str) -> Real:
        return np.asarray(users.up[0])

    def random_users(self, scenario: Scenario, area: Area, catalogue: "Catalogue | None") -> Users:
        if scenario.center or not catalogue:
            return super().random_users(scenario, area, catalogue)
        return users_worldwide(catalogue.greatest_latitude_deg, scenario.users, scenario.seed)

    def choice(self, scenario: Scenario, area: Area, users: Users) -> "Choice | None":
        from orbitbf.sky.visibility import seen_by_any

        return (
            seen_by_any(users.on(area.earth), scenario.min_elevation) if scenario.center else None
        )


def extent_of(options: Options) -> OneArea:
    return WholeSky() if options.whole_sky else OneArea()


def is_on_earth(scenario: Scenario) -> bool:
    """Return whether the users stand on the real Earth, and not on the paper's sphere."""
    return bool(scenario.center or source_of_places(scenario) or scenario.whole_sky)
