"""Finding a result's satellites, users and schedule again, in a world with other settings."""

import numpy as np

from orbitbf.arrays import Real, scipy
from orbitbf.errors import InputError, brief, some
from orbitbf.files.output import digests_of
from orbitbf.model.links import LinkSet
from orbitbf.model.placement import Satellites
from orbitbf.planning.prepare import prepare_unsolved
from orbitbf.planning.resolving import for_scoring
from orbitbf.planning.world import World
from orbitbf.results.formats import FORMATS
from orbitbf.results.solution import Solution
from orbitbf.settings.scenario import Scenario, source_of_places
from orbitbf.sky.visibility import satellites_at

_CHOOSING = (
    *("sats", "orbits", "name", "walker", "walker_pattern", "altitude_km", "min_elevation"),
    *("users", "cities", "country", "users_file", "columns", "encoding", "group_km"),
    *("center", "radius_km", "seed", "channel", "scheme", "scheduler", "param", "weights"),
    *("rf_chains", "max_serving", "max_hops", "links", "link_pattern"),
)
"""The settings that choose who takes part and who serves whom. Any other leaves that as stored."""
_SAME_PLACE_M = 1.0


def schedule_of(result: Solution) -> LinkSet:
    return FORMATS[result.summary["format"]].schedule(vars(result), len(result.user_rate_bps))


def satellites_of(result: Solution) -> Satellites:
    """Return a result's satellites at the time of its design. A missing key is the row number."""
    assert result.satellite_position_m is not None and result.array_axes is not None
    listed = result.summary["satellites"]
    names, keys = [s["name"] for s in listed], [s.get("key", n) for n, s in enumerate(listed)]
    return Satellites(names, keys, result.satellite_position_m, result.array_axes)


def changed_choices(result: Solution, stored: Scenario, scenario: Scenario) -> list[str]:
    """Return the settings that differ from the result's and could change its schedule."""
    then, now = for_scoring(stored), for_scoring(scenario)
    differs = {name: getattr(then, name) != getattr(now, name) for name in _CHOOSING}
    before = result.summary.get("inputs", {})  # A file counts by what it holds.
    differs |= {k: hashed != before[k] for k, hashed in digests_of(now).items() if k in before}
    return [name for name in _CHOOSING if differs[name]]


def refusal(changed: list[str], what: str) -> InputError:
    return InputError(
        f"{some(changed) or 'these settings'} would change the result's {what}, and its beams "
        "would reach others than they were designed for; leave that out, or run the design again"
    )


def found_in(world: World, result: Solution, stored: Scenario) -> Satellites:
    """Return the result's `Satellites` with `world`'s keys. Refuse settings that change who serves.

    If a setting that could change the schedule differs, the scheduler is run again to compare.
    """
    scenario, satellites = world.scenario, satellites_of(result)
    changed, users = changed_choices(result, stored, scenario), world.users
    if (
        ("seed" in changed and not source_of_places(scenario))
        or users.names != result.summary["user_names"]
        or not _stay_put(users.on(world.area.earth).position_m, result.user_position_m)
    ):
        raise refusal(changed, "users")
    if world.catalogue:
        time = stored.time or world.catalogue.median_epoch
        satellites = _by_name(satellites, satellites_at(world.catalogue, time, None)[0])
    elif "seed" in changed or stored.orbits or stored.walker:
        raise refusal(changed, "satellites")
    if not changed:
        return satellites
    kept = {k: v for k, v in stored.given().items() if k.partition(".")[0] not in _CHOOSING}
    chosen = {k: v for k, v in scenario.given().items() if k.partition(".")[0] in _CHOOSING}
    job = prepare_unsolved(Scenario(**for_scoring(Scenario(**kept)).given() | chosen))
    if sorted(job.downlink.keys) != sorted(satellites.keys):
        raise refusal(changed, "satellites")
    rows = dict(zip(job.downlink.keys, job.downlink.schedule.rows, strict=True))
    same = map(np.array_equal, map(rows.__getitem__, satellites.keys), schedule_of(result).rows)
    if not all(same):
        raise refusal(changed, "schedule")
    return satellites


def _stay_put(now_m: Real, then_m: Real | None) -> bool:
    """Return True if the users kept their order: each is nearest to its own stored position."""
    assert then_m is not None
    moved_m = np.linalg.norm(now_m - then_m, axis=1)
    return bool((moved_m <= scipy.spatial.KDTree(then_m).query(now_m)[0] + _SAME_PLACE_M).all())


def _by_name(stored: Satellites, everyone: Satellites) -> Satellites:
    """Return the stored satellites with their keys in a catalogue, found by name and position."""
    all_names, all_keys, keys = np.array(everyone.names), np.array(everyone.keys), []
    for name, key, position_m in zip(stored.names, stored.keys, stored.position_m, strict=True):
        rows = np.flatnonzero(all_names == name)
        near = np.linalg.norm(everyone.position_m[rows] - position_m, axis=1) <= _SAME_PLACE_M
        rows = rows[near] if near.any() else rows
        rows = rows[all_keys[rows] == key] if len(rows) > 1 else rows
        if len(rows) != 1:
            raise InputError(
                f"the result's satellite {brief(name)} is not among these orbits, or cannot be "
                "told from others of its name; use the orbits that the result was made from"
            )
        keys.append(int(all_keys[rows[0]]))
    return Satellites(stored.names, keys, stored.position_m, stored.axes)
