"""The world that given beams are scored on, as a job: a scenario's, a problem's or a result's."""

from dataclasses import replace
from typing import Any

import numpy as np

from orbitbf.arrays import Complex, Real
from orbitbf.errors import Caveat, InputError
from orbitbf.files.output import inputs_of
from orbitbf.files.text import digest
from orbitbf.model.channel import GeometricChannels
from orbitbf.model.earth import Ground
from orbitbf.model.links import LinkSet, Tabled
from orbitbf.model.placement import Satellites, Users, misreported
from orbitbf.planning.candidates import Candidates
from orbitbf.planning.downlinks import downlink_of
from orbitbf.planning.fleet import Fleet
from orbitbf.planning.job import Job
from orbitbf.planning.prepare import as_result, prepare, prepare_unsolved
from orbitbf.planning.problem import ChannelStatistics
from orbitbf.planning.radio import radio_caveats, radio_of
from orbitbf.planning.refusing import check_model
from orbitbf.planning.resolving import (
    for_scoring,
    scheme_of,
    stage_parameters,
    stages_of,
    without_parameters,
)
from orbitbf.planning.world import earth_of
from orbitbf.plugins.registry import baseline_of
from orbitbf.results.solution import Solution
from orbitbf.settings.base import OFFERED, Spelt, canonical
from orbitbf.settings.options import Options
from orbitbf.settings.parameters import ParameterValues
from orbitbf.settings.presets import PRESET_SETTINGS
from orbitbf.settings.scenario import Scenario

_KEEP_THE_WORLD = {"certify", "ergodic", "draws", "backend", "interference"}
_CHOOSE_THE_SCHEDULE = {"scheme", "scheduler", "rf_chains"}
_STAND_INS = {"scheduler": "price", "analog_beams": "matched"}
"""For plug-ins that are not loaded. A result holds the schedule and the beams that they made."""


def job_for(
    world: Scenario | ChannelStatistics | Solution, digital: Complex, settings: Spelt
) -> Job:
    """The world's job, for these beams. Its scheme only chooses the schedule."""
    if isinstance(world, Solution):
        job, stored = (
            _of_result(world, len(digital), canonical(settings)),
            world.summary["scenario"],
        )
        made_by = {k: stored[k] for k in _STAND_INS if k in stored and k not in canonical(settings)}
        made_by["param"] = ParameterValues({**stored.get("param", {}), **job.options.param})
        job = replace(job, options=job.options.model_copy(update=made_by))
        return _as_it_ended(world, job, digital)
    if isinstance(world, Scenario):
        return _of_scenario(world.replace(**settings), len(digital))
    return prepare(world, **for_scoring(Scenario(**settings)).given())


def _of_scenario(scenario: Scenario, subbands: int) -> Job:
    if scenario.subbands is None and not scenario.channel and subbands <= scenario.subcarriers:
        scenario = scenario.replace(subbands=subbands)
    job = prepare_unsolved(scenario)
    if scenario.position_error_m:
        idle = "position_error_m does not move given beams: they are aimed already"
        job = replace(job, warnings=(*job.warnings, Caveat("already-aimed", idle)))
    return job


def _of_result(result: Solution, subbands: int, settings: Spelt) -> Job:
    stored = result.summary["scenario"]
    given = {k: v for k, v in stored.items() if v is not None or k in PRESET_SETTINGS}
    if "channel" in settings:  # It takes the place of the geometry.
        given = {name: value for name, value in given.items() if name in Options.model_fields}
    scenario = _loadable(
        given | {"scheme": baseline_of(stored["scheme"]), "exchange": None}, settings
    )
    if "sats" in stored and settings.keys() <= _KEEP_THE_WORLD:
        scenario = for_scoring(scenario).replace(**settings)
        check_model(scenario)
        return _from_arrays(result, scenario)
    if "sats" not in stored and not settings.get("channel", scenario.channel):
        raise InputError(
            "a Problem's result holds no steering vectors; name its file with --channel"
        )
    _check_inputs(result, for_scoring(scenario), settings)
    job = _of_scenario(scenario.replace(**settings), subbands)
    schedule = _schedule_of(result)
    if settings.keys() & _CHOOSE_THE_SCHEDULE or job.downlink.schedule.shape != schedule.shape:
        return job
    # Only the result knows the schedule of a later slot, of a plug-in, or of another power.
    if job.geometry is None:
        keeps_schedule = scenario.schedules_by_weight or "channel" not in settings
    else:
        now: Any = job.fleet.position_m, job.geometry.users.on(job.geometry.area.earth).position_m
        then: Any = result.satellite_position_m, result.user_position_m
        keeps_schedule = all(map(np.array_equal, now, then))
    return replace(job, downlink=job.downlink.serving(schedule)) if keeps_schedule else job


def _loadable(stored: Spelt, settings: Spelt) -> Scenario:
    """A stored scenario, with only those stages that are loaded, and their parameters."""
    absent = {k: v for k, v in _STAND_INS.items() if k in stored and stored[k] not in OFFERED[k]()}
    if settings.keys() & _CHOOSE_THE_SCHEDULE and "scheduler" not in settings:
        absent.pop("scheduler", None)  # Nothing can stand in for it, if it is to choose anew.
    scenario = Scenario(**stored | absent)
    taken = stage_parameters(
        scenario.replace(**{k: settings[k] for k in _STAND_INS if k in settings})
    )
    return without_parameters(scenario, scenario.param.keys() - taken)


def _schedule_of(result: Solution) -> LinkSet:
    if result.served is None:
        return LinkSet.of_mask(result.schedule)
    return LinkSet.of_rows([row[row >= 0] for row in result.served], len(result.user_rate_bps))


def _check_inputs(result: Solution, scenario: Scenario, settings: Spelt) -> None:
    """Another file under the same name would give a plausible rate for another world."""
    for name, path in inputs_of(scenario):
        then = result.summary.get("inputs", {}).get(name)
        if name not in settings and (not path.exists() or then not in (None, digest(path))):
            state, flag = "has changed" if path.exists() else "is gone", name.replace("_", "-")
            raise InputError(
                f"the result was made from {path}, which {state}; name a file with --{flag}"
            )


def _as_it_ended(result: Solution, job: Job, digital: Complex) -> Job:
    """A result's beams are its last slot's. A lost satellite stays out while it is silent."""
    if result.summary["scenario"].get("slots", 1) > 1:
        partial = Caveat("last-slot", "a result holds only its last slot's beams")
        job = replace(job, warnings=(*job.warnings, partial))
    faults = result.summary.get("faults", ())
    lost = {fault["satellite"] for fault in faults if fault["action"] == "dropped"}
    silent = np.flatnonzero(~digital.any(axis=(0, 2, 3))).tolist()
    alive = [index for index in job.downlink.alive if index not in lost.intersection(silent)]
    return replace(job, downlink=job.downlink.with_only(alive))


def _from_arrays(result: Solution, scenario: Scenario) -> Job:
    """This needs neither the result's plug-in nor its input files."""
    assert result.satellite_position_m is not None
    assert result.user_position_m is not None
    assert result.array_axes is not None
    (band, power_w, radio), schedule = radio_of(scenario), _schedule_of(result)
    if result.link_satellite is None or result.link_user is None:
        in_view = LinkSet.of_mask(np.ones(schedule.shape, bool))
        gain, factor = result.path_gain.reshape(band.subbands, -1), result.rician_factor.ravel()
    else:
        in_view = LinkSet(schedule.shape, result.link_satellite, result.link_user)
        gain, factor = np.asarray(result.link_path_gain), np.asarray(result.link_rician_factor)
    listed = result.summary["satellites"]
    names, keys = [s["name"] for s in listed], [s.get("key", n) for n, s in enumerate(listed)]
    channels = GeometricChannels(
        Satellites(names, keys, result.satellite_position_m, result.array_axes),
        Ground(result.user_position_m, earth_of(scenario).up_at(result.user_position_m)),
        result.user_position_m,
        radio,
        Tabled(in_view, factor),
        stored_path_gain=Tabled(in_view, gain),
    )
    weights, chains = np.ones(schedule.shape[1]), scenario.rf_chains
    downlink = downlink_of(scenario, band, power_w, chains, weights, channels, len(names))
    if scenario.position_error_mode == "all":  # The baseline is misled as the run's was.
        believed = _reported(scenario, result.user_position_m)
        downlink = replace(downlink, assumed=replace(channels, users=believed))
    job = Job(
        scenario,
        scheme_of(scenario),
        downlink.serving(schedule),
        Fleet(names, result.satellite_position_m, scenario.isl_gbps * 1e9),
        stages=stages_of(scenario, names),
        candidates=Candidates(schedule, np.zeros(len(schedule))),
        user_names=result.summary["user_names"],
        warnings=tuple(radio_caveats(scenario)),
    )
    return as_result(job, result.summary.get("unseen_users"))


def _reported(scenario: Scenario, position_m: Real) -> Ground:
    earth, count = earth_of(scenario), len(position_m)
    up = earth.up_at(position_m)
    altitude_m = ((position_m - earth.position(up)) * up).sum(1)
    users = Users([""] * count, up, altitude_m, np.ones(count), np.zeros(count, bool))
    return misreported(users, earth, scenario.position_error_m, scenario.seed).on(earth)
