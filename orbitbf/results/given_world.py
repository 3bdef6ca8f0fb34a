"""The world that given beams are scored on, as a job: a scenario's, a problem's or a result's."""

from dataclasses import replace
from typing import Any

import numpy as np

from orbitbf.arrays import unit
from orbitbf.errors import InputError
from orbitbf.model.channel import LinkGeometry
from orbitbf.model.earth import Ground
from orbitbf.planning.job import Candidates, Job
from orbitbf.planning.prepare import prepare
from orbitbf.planning.problem import Problem
from orbitbf.planning.radio import radio_caveats, radio_of
from orbitbf.plugins.registry import baseline_of
from orbitbf.results.result import Result
from orbitbf.settings.base import canonical
from orbitbf.settings.options import Options
from orbitbf.settings.presets import PRESET_SETTINGS
from orbitbf.settings.scenario import Scenario

_KEEP_THE_WORLD = {"certify", "ergodic", "draws", "backend"}
_CHOOSE_THE_SCHEDULE = {"scheme", "scheduler", "rf_chains"}


def job_for(world: Scenario | Problem | Result, subbands: int, settings: dict[str, Any]) -> Job:
    """The world's job, for beams with so many subbands. Its scheme only chooses the schedule."""
    if isinstance(world, Result):
        return _as_it_ended(world, _of_result(world, subbands, canonical(settings)))
    if not isinstance(world, Scenario):
        return prepare(world, **Scenario(**settings).for_scoring().given())
    scenario = world.replace(**settings).for_scoring()
    if scenario.subbands is None and not scenario.channel and subbands <= scenario.subcarriers:
        scenario = scenario.replace(subbands=subbands)
    return prepare(scenario)


def _of_result(result: Result, subbands: int, settings: dict[str, Any]) -> Job:
    stored = result.summary["scenario"]
    given = {k: v for k, v in stored.items() if v is not None or k in PRESET_SETTINGS}
    if "channel" in settings:  # It takes the place of the geometry.
        given = {name: value for name, value in given.items() if name in Options.model_fields}
    scenario = Scenario(**given | {"scheme": baseline_of(stored["scheme"]), "exchange": None})
    if "sats" in stored and settings.keys() <= _KEEP_THE_WORLD:
        return _from_arrays(result, scenario.for_scoring().replace(**settings))
    if "sats" not in stored and not settings.get("channel", scenario.channel):
        raise InputError(
            "a Problem's result holds no steering vectors; name its file with --channel"
        )
    job = job_for(scenario, subbands, settings)
    if settings.keys() & _CHOOSE_THE_SCHEDULE or job.schedule.shape != result.schedule.shape:
        return job
    # Only the result knows the schedule of a later slot, of a plug-in, or of another power.
    if job.geometry is None:
        keeps_schedule = scenario.schedules_by_price or "channel" not in settings
    else:
        users_m = job.geometry.users.on(job.geometry.area.earth).position_m
        now: Any = job.position_m, users_m
        then: Any = result.satellite_position_m, result.user_position_m
        keeps_schedule = all(map(np.array_equal, now, then))
    return job.serving(result.schedule) if keeps_schedule else job


def _as_it_ended(result: Result, job: Job) -> Job:
    """A result's beams are those of its last slot, and of the satellites that were not dropped."""
    if result.summary["scenario"].get("slots", 1) > 1:
        job = replace(job, warnings=(*job.warnings, "a result holds only its last slot's beams"))
    faults = result.summary.get("faults", ())
    dropped = {fault["satellite"] for fault in faults if fault["action"] == "dropped"}
    return job.anchored(set(job.alive) - dropped)


def _from_arrays(result: Result, scenario: Scenario) -> Job:
    """This needs neither the result's plug-in nor its input files."""
    assert result.satellite_position_m is not None
    assert result.user_position_m is not None
    assert result.array_axes is not None
    band, power_w, radio = radio_of(scenario)
    users, schedule = Ground(result.user_position_m, unit(result.user_position_m)), result.schedule
    sources = [
        LinkGeometry(
            position, axes, users, users.position_m, factor, np.flatnonzero(row), radio, gain
        )
        for position, axes, factor, row, gain in zip(
            result.satellite_position_m,
            result.array_axes,
            result.rician_factor,
            schedule,
            result.path_gain.swapaxes(0, 1),
            strict=True,
        )
    ]
    return Job(
        options=scenario,
        scheme=scenario.declared,
        band=band,
        power_w=power_w,
        assumed=sources,
        actual=sources,
        candidates=Candidates(scenario.rf_chains, schedule, schedule),
        audible=schedule,
        weights=np.ones(schedule.shape[1]),
        satellite_names=[satellite["name"] for satellite in result.summary["satellites"]],
        user_names=result.summary["user_names"],
        geometry=None,
        position_m=result.satellite_position_m,
        warnings=tuple(radio_caveats(scenario)),
    )
