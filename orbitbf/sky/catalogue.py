"""The orbits to choose from: those of a TLE or OMM file, or of a Walker constellation."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from math import pi, sqrt
from pathlib import Path

import numpy as np
from sgp4.earth_gravity import wgs72

from orbitbf.arrays import Indices, Real
from orbitbf.errors import Caveat, InputError, brief, some
from orbitbf.files.text import MEGABYTE, Source, folded, plain, refuse_empty
from orbitbf.settings.scenario import Scenario
from orbitbf.settings.values import Shell, shells_of
from orbitbf.sky.elements import Orbit, from_julian_date, sgp4_model
from orbitbf.sky.identity import identified
from orbitbf.sky.omm import looks_like_omm, read_omm
from orbitbf.sky.tle import looks_like_tle, read_tle

EPOCH = datetime(2026, 1, 1, tzinfo=UTC)
# No multiple of this angle is a whole share of a turn, so no two shells have a plane in common.
_GOLDEN_ANGLE_DEG = 180 * (3 - sqrt(5))


@dataclass(frozen=True)
class Catalogue:
    """The orbits of a file or a Walker constellation. A satellite may have several epochs."""

    orbits: list[Orbit]
    warnings: tuple[Caveat, ...] = ()
    ages: bool = True
    """True if the orbits come from a file, and so grow inaccurate far from their epochs."""
    chosen_from: "Catalogue | None" = None
    skipped: tuple[tuple[int, str], ...] = ()
    """The index in the file of each element set that could not be read, and what was wrong."""

    def in_order(self) -> dict[int, str]:
        """Map catalogue numbers to satellites' names, in the whole file's or constellation's order.

        A satellite stands where it first appears. An unreadable element set keeps its place, with
        a negative number, and its error for a name.
        """
        whole = self.chosen_from or self
        records = [(orbit.number, orbit.name) for orbit in whole.orbits]
        for place, problem in whole.skipped:
            records.insert(place, (-1 - place, problem))
        return dict(records)

    @cached_property
    def epochs_jd(self) -> Real:
        return np.array([orbit.epoch_jd for orbit in self.orbits])

    @property
    def median_epoch(self) -> datetime:
        """The whole file's median epoch, so that choosing by name does not change the time."""
        return from_julian_date(float(np.median((self.chosen_from or self).epochs_jd)))

    @property
    def greatest_latitude_deg(self) -> float:
        """The highest latitude that any of the satellites passes over."""
        sines = np.sin([orbit.model.inclo for orbit in self.orbits])
        return float(np.degrees(np.arcsin(sines.max())))

    def nearest_to(self, jd: float) -> Indices:
        """Return, for each satellite, the index of its orbit with the epoch nearest to `jd`."""
        by_age = np.argsort(abs(self.epochs_jd - jd), kind="stable")
        numbers = np.array([orbit.number for orbit in self.orbits])
        return by_age[np.unique(numbers[by_age], return_index=True)[1]]


def catalogue_of(scenario: Scenario) -> Catalogue:
    if scenario.walker:
        spread_deg = 360 if scenario.walker_pattern == "delta" else 180
        orbits = walker_orbits(shells_of(scenario.walker), scenario.altitude_km, spread_deg)
        return Catalogue(orbits, ages=False)
    assert scenario.orbits is not None
    guesses: list[Caveat] = []
    text = Source(scenario.orbits, scenario.encoding, guesses.append).read(250 * MEGABYTE)
    whole = _parse(scenario.orbits, text, tuple(guesses))
    if scenario.name is None:
        return whole
    orbits = [orbit for orbit in whole.orbits if folded(scenario.name) in folded(orbit.name)]
    if not orbits:
        raise InputError(
            f"name = {brief(scenario.name)}: no name in {scenario.orbits} holds that text; it has "
            + some((orbit.name for orbit in whole.orbits), 3)
        )
    return Catalogue(orbits, whole.warnings, chosen_from=whole)


@lru_cache(maxsize=1)  # A sweep asks once for every drop.
def _parse(path: Path, text: str, guesses: tuple[Caveat, ...]) -> Catalogue:
    warnings = list(guesses)
    source = Source(path, report=warnings.append)
    refuse_empty(path, text)
    structured = text.lstrip().startswith(("<", "{", "[")) and looks_like_omm(text)
    if structured or looks_like_omm(text[:20_000]):
        if not structured and looks_like_tle(text):
            raise InputError(f"{path} has both TLE and OMM records; keep one form in a file")
        records = list(read_omm(path, text))
    else:
        records = list(read_tle(text)) if looks_like_tle(text) else []
    orbits = [record for record in records if isinstance(record, Orbit)]
    skipped = tuple((place, text) for place, text in enumerate(records) if isinstance(text, str))
    problems = [problem for _, problem in skipped]
    if not records:
        cause = "holds no orbits in TLE or OMM form. If it is a server's notice, download it again"
        if looks_like_omm(text):
            cause = "has OMM's keywords, but no record in JSON, CSV, XML or KVN"
        raise InputError(f"{path} {cause}. It reads {brief(plain(text[:400]), 160)}")
    if not orbits:
        raise InputError(f"{path} has no usable orbit: {some(problems, 3)}")
    if problems:
        counted = f"skipped {len(problems)} of {len(records)} records"
        source.warn("bad-records", f"{counted}: {some(problems, 3)}")
    orbits, doubts = identified(orbits)
    if doubts:
        remedy = "to be sure, give each satellite its own number"
        source.warn("shared-number", f"{some(doubts, 3)}; {remedy}")
    return Catalogue(orbits, tuple(warnings), skipped=skipped)


def walker_orbits(shells: Sequence[Shell], altitude_km: float, spread_deg: float) -> list[Orbit]:
    """Return circular orbits with no drag, ordered by shell, plane and place in the plane.

    At `EPOCH` the first satellite is at its ascending node. Each further shell is turned by 137.5°
    in right ascension and along its orbits, or all would start above one spot.
    """
    orbits: list[Orbit] = []
    for index, shell in enumerate(shells):
        per_plane, turn_deg = shell.total // shell.planes, index * _GOLDEN_ANGLE_DEG
        radius_km = wgs72.radiusearthkm + (shell.altitude_km or altitude_km)
        prefix = f"walker-{index}" if len(shells) > 1 else "walker"
        for number in range(shell.total):
            plane, slot = divmod(number, per_plane)
            anomaly_deg = 360 * (slot / per_plane + shell.phasing * plane / shell.total)
            model = sgp4_model(
                EPOCH,
                revolutions_per_day=sqrt(wgs72.mu / radius_km**3) * 86_400 / (2 * pi),
                inclination_deg=shell.inclination_deg,
                node_deg=(spread_deg * plane / shell.planes + turn_deg) % 360,
                anomaly_deg=(anomaly_deg + turn_deg) % 360,
            )
            orbits.append(Orbit(f"{prefix}-{plane}-{slot}", len(orbits), model))
    return orbits
