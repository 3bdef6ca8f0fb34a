"""Which element sets of a file are one satellite at several epochs, and which only share a number.

Satellites that have no catalogue number yet are often all given the same one, such as 99999.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from orbitbf.arrays import Real
from orbitbf.files.text import folded
from orbitbf.sky.elements import UNNUMBERED, Orbit

Track = list[Orbit]
"""The element sets of one satellite, in order of epoch."""

_PLACEHOLDERS = (0, 99_999, 999_999_999, UNNUMBERED)
_KEY_STEP = 10 * UNNUMBERED
# How far apart two records of one epoch may be: about 1 km, or 25 km for a catalogue's second fit.
_SAME_DEG, _REFITTED_DEG = 0.01, 0.2
_SAME_EPOCH_DAYS, _NO_TIME_TO_MOVE_DAYS = 1 / 86_400, 1 / 24
# A record that misses the next by this many times the usual has not merely manoeuvred.
_MANOEUVRE = 10


def identified(orbits: Sequence[Orbit]) -> tuple[list[Orbit], list[str]]:
    """Return the orbits, renumbered so that each satellite has its own number, and warnings.

    Those are on numbers that several objects share, or under which an orbit jumps.
    """
    by_number = defaultdict[int, Track](list)
    for orbit in orbits:
        by_number[min(orbit.number, UNNUMBERED)].append(orbit)
    numbers, notes = dict[int, int](), []
    for number, records in by_number.items():
        if len(records) == 1:
            continue
        tracks = _tracks(sorted(records, key=lambda orbit: orbit.epoch_jd), number in _PLACEHOLDERS)
        # Sorted by content, so that the file's order does not change the Rician factors.
        tracks.sort(key=lambda track: (track[0].name, *_state(track[0])))
        for index, track in enumerate(tracks):
            key = track[0].number if number == UNNUMBERED else number + index * _KEY_STEP
            numbers |= {id(orbit): key for orbit in track if orbit.number != key}
        if number == UNNUMBERED:
            doubtful = len(tracks) < len(records)
        else:
            doubtful = number in _PLACEHOLDERS or len(tracks) > 1 or len(_names(records)) > 1
        if doubtful or any(map(_jumps, tracks)):
            notes.append(
                f"{len(records)} records with {'no number' if number == UNNUMBERED else number} "
                f"are taken as {len(tracks)} satellite{'s' * (len(tracks) > 1)}"
            )
    return [replace(o, number=numbers[id(o)]) if id(o) in numbers else o for o in orbits], notes


def _name(orbit: Orbit) -> str:
    return "" if orbit.name == str(orbit.number) else folded(orbit.name)


def _names(records: Track) -> set[str]:
    return set(map(_name, records)) - {""}


def _tracks(records: Track, is_placeholder: bool) -> list[Track]:
    """Group element sets that share a catalogue number into one list per satellite.

    They are one satellite if their orbits agree, and they have one name or the number is no
    placeholder such as 99999.
    """
    by_name = defaultdict[str, Track](list)
    one_name = not is_placeholder and len(_names(records)) < 2
    for orbit in records:
        by_name["" if one_name else _name(orbit)].append(orbit)
    tracks = []
    for name, named in by_name.items():
        clash = any(_clash(a, b, is_placeholder) for a, b in pairwise(named))
        is_one_object = not clash and (name or not is_placeholder)
        tracks += [named] if is_one_object else _joined([[orbit] for orbit in named])
    # A catalogue renames an object once it is identified.
    return tracks if is_placeholder or one_name else _joined(tracks)


def _clash(first: Orbit, second: Orbit, is_placeholder: bool) -> bool:
    """Return True if two successive element sets differ too much to be of one satellite."""
    days = second.epoch_jd - first.epoch_jd
    if days > _NO_TIME_TO_MOVE_DAYS:
        return is_placeholder and bool(abs(first.model.inclo - second.model.inclo) > np.radians(1))
    least_deg = _SAME_DEG if is_placeholder else _REFITTED_DEG
    misfit = _misfit(_state(first)[None], _state(second), least_deg)[0]
    return bool(misfit > (1 if days <= _SAME_EPOCH_DAYS else _MANOEUVRE))


def _jumps(track: Track) -> bool:
    """Return True if any element set puts the satellite far from where the one before predicts."""
    states = np.array(list(map(_state, track)))
    return bool((_misfit(states[:-1], states[1:], _REFITTED_DEG) > _MANOEUVRE).any())


def _joined(tracks: list[Track]) -> list[Track]:
    """Merge lists of element sets: each continues the earlier one that predicts it best, if any."""
    joined: list[Track] = []
    ends = np.empty((len(tracks), len(_state(tracks[0][0]))))
    for track in sorted(tracks, key=lambda track: track[0].epoch_jd):
        misfit = _misfit(ends[: len(joined)], _state(track[0]), _SAME_DEG)
        index = int(misfit.argmin()) if (misfit <= 1).any() else len(joined)
        if index == len(joined):
            joined.append([])
        joined[index] += track
        ends[index] = _state(track[-1])
    return joined


def _state(orbit: Orbit) -> Real:
    """Return the eight numbers by which orbits are compared, in days and radians.

    They are the epoch, inclination, eccentricity, log of the mean motion, right ascension of the
    ascending node, argument of latitude, and the change per day of the last two.
    """
    m = orbit.model
    shape = m.inclo, m.ecco, np.log(max(m.no_kozai, 1e-9))
    rates = 1440 * m.nodedot, 1440 * (m.argpdot + m.mdot)
    return np.array([orbit.epoch_jd, *shape, m.nodeo, m.argpo + m.mo, *rates])


def _misfit(earlier: Real, later: Real, least_deg: float) -> Real:
    """Return by how much each `earlier` orbit (n, 8) misses the `later`, divided by the tolerance.

    That is `least_deg`, plus 3° × days × (1 + days) along the orbit or 0.2° × days across it, since
    drag and manoeuvres mostly move an object along its orbit.
    """
    change = later - earlier
    days, inclination = change[:, 0], later[..., 1]
    node, phase = _wrapped(change[:, 4:6] - earlier[:, 6:] * days[:, None]).T
    along = abs(_wrapped(phase + node * np.cos(inclination)))
    across = np.maximum(abs(change[:, 1:4]).max(axis=1, initial=0), abs(node * np.sin(inclination)))
    age = abs(days)
    along_misfit = np.degrees(along) / (least_deg + 3 * age * (1 + age))
    return np.asarray(np.maximum(along_misfit, np.degrees(across) / (least_deg + 0.2 * age)))


def _wrapped(angle: Real) -> Real:
    return (angle + np.pi) % (2 * np.pi) - np.pi
