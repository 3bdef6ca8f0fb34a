"""Building the channels and schedule on which beams that were designed elsewhere are scored."""

from dataclasses import replace

import numpy as np

from orbitbf.arrays import Complex
from orbitbf.errors import Caveat, InputError
from orbitbf.files.output import digests_of, inputs_of
from orbitbf.files.text import digest
from orbitbf.model.channel import GeometricChannels
from orbitbf.model.downlink import Downlink
from orbitbf.model.earth import Ground
from orbitbf.model.placement import Users, misreported
from orbitbf.planning.candidates import Candidates
from orbitbf.planning.downlinks import downlink_at, downlink_of, radio_caveats, radio_of
from orbitbf.planning.fleet import Fleet
from orbitbf.planning.job import Job
from orbitbf.planning.memory import Dimensions, check_fits
from orbitbf.planning.prepare import dimensions_of, prepare, prepare_unsolved
from orbitbf.planning.problem import ChannelStatistics
from orbitbf.planning.refusing import check, check_model, without_effect
from orbitbf.planning.resolving import (
    for_same_schedule,
    for_scoring,
    scheme_of,
    stage_parameters,
    stages_of,
    without_parameters,
)
from orbitbf.planning.world import earth_of, world_of
from orbitbf.plugins.registry import baseline_of
from orbitbf.results.formats import FORMATS
from orbitbf.results.identity import changed_choices, found_in, refusal, satellites_of, schedule_of
from orbitbf.results.solution import Solution
from orbitbf.settings.base import OFFERED, ParameterValues, Spelt, canonical
from orbitbf.settings.options import Options
from orbitbf.settings.presets import PRESET_SETTINGS
from orbitbf.settings.scenario import Scenario, source_of_places

_KEEP_THE_WORLD = {"certify", "ergodic", "draws", "backend", "interference"}
_CHOOSE_THE_SCHEDULE = {"scheme", "scheduler", "rf_chains"}
_STAND_INS = {"scheduler": "price", "analog_beams": "matched"}
"""The built-in scheduler and analog design that stand in for a result's unloaded plug-ins."""
_AIMED = "position_error_m does not move given beams: they are aimed already"
Given = Scenario | ChannelStatistics | Solution


def job_for(world: Given, digital: Complex, settings: Spelt | Scenario) -> Job:
    """Return the job on which to score these beams, from a scenario, a problem or a result."""
    if isinstance(world, Solution):
        return _of_result(world, digital, settings)
    assert isinstance(settings, dict)
    if isinstance(world, Scenario):
        return _of_scenario(world.replace(**settings), len(digital))
    return prepare(world, **for_same_schedule(Scenario(**settings)).given())


def _of_result(result: Solution, digital: Complex, settings: Spelt | Scenario) -> Job:
    """Return a job with a result's satellites, users and schedule, under the given settings."""
    stored = result.summary["scenario"]
    named = settings.given() if isinstance(settings, Scenario) else canonical(settings)
    given = {k: v for k, v in stored.items() if v is not None or k in PRESET_SETTINGS}
    if "channel" in named:  # It takes the place of the geometry.
        given = {name: value for name, value in given.items() if name in Options.model_fields}
    then = _loadable(given | {"scheme": baseline_of(stored["scheme"]), "exchange": None}, named)
    has_limits = then.protect or then.flux_mask
    if isinstance(settings, Scenario):
        job = _rebuilt(result, then, settings, len(digital))
    elif "sats" in stored and named.keys() <= _KEEP_THE_WORLD and not has_limits:
        job = _from_arrays(result, for_scoring(then).replace(**named))
        if named.get("interference"):  # The coherent model couples all users, even of a whole sky.
            check_fits(Dimensions.of(job), job.options)
    elif "sats" not in stored and not named.get("channel", then.channel):
        raise InputError(
            "a Problem's result holds no steering vectors; name its file with --channel"
        )
    else:
        _check_inputs(result, for_scoring(then), named)
        if source_of_places(then):  # Their number was counted, and not set.
            then = Scenario(**{k: v for k, v in then.given().items() if k != "users"})
        job = _rebuilt(result, then, then.replace(**named), len(digital))
    made_by = {k: stored[k] for k in _STAND_INS if k in stored and k not in named}
    made_by["param"] = ParameterValues({**stored.get("param", {}), **job.options.param})
    job = replace(job, options=job.options.model_copy(update=made_by))
    return _as_it_ended(result, job, digital)


def _of_scenario(scenario: Scenario, subbands: int) -> Job:
    job = prepare_unsolved(_with_subbands(scenario, subbands))
    idle = [Caveat("already-aimed", _AIMED)] if scenario.position_error_m else []
    return replace(job, warnings=(*job.warnings, *idle))


def _with_subbands(scenario: Scenario, subbands: int) -> Scenario:
    is_set = scenario.given().get("subbands") or scenario.channel
    if not is_set and subbands <= scenario.subcarriers:
        return scenario.replace(subbands=subbands)
    return scenario


def _rebuilt(result: Solution, stored: Scenario, scenario: Scenario, subbands: int) -> Job:
    """Build the channels anew, around the result's own satellites, users and schedule."""
    schedule = schedule_of(result)
    if scenario.channel or "sats" not in result.summary["scenario"]:
        job, changed = _of_scenario(scenario, subbands), changed_choices(result, stored, scenario)
        anew = job.downlink.schedule
        # Only the result knows the schedule of a later slot, of a plug-in, or of other gains.
        is_free = not changed or (changed == ["channel"] and scenario.schedules_by_weight)
        fits = anew.shape == schedule.shape and job.result_format == result.summary["format"]
        if not (fits and (is_free or np.array_equal(anew.keys, schedule.keys))):
            raise refusal(changed, "schedule")
        return replace(job, downlink=job.downlink.serving(schedule))
    check(scenario := for_scoring(_with_subbands(scenario, subbands)))
    world = world_of(scenario)
    check_fits(dimensions_of(world), scenario)
    satellites, lost, warnings = world.follow(found_in(world, result, stored), world.time)
    downlink = replace(downlink_at(world, satellites), lost=lost)
    if scenario.position_error_m != stored.position_error_m:
        warnings.append(Caveat("already-aimed", _AIMED))
    known: Spelt = {"subbands": downlink.band.subbands, "users": world.listed_users}
    scenario = scenario.replace(**known, time=world.time, time_window_s=0)
    job = _job(result, scenario, downlink, [*world.warnings, *warnings, *without_effect(scenario)])
    return replace(job, inputs=digests_of(scenario))


def _loadable(stored: Spelt, settings: Spelt) -> Scenario:
    """Return a stored scenario, with built-in stages in place of plug-ins that are not loaded."""
    absent = {k: v for k, v in _STAND_INS.items() if k in stored and stored[k] not in OFFERED[k]()}
    if settings.keys() & _CHOOSE_THE_SCHEDULE and "scheduler" not in settings:
        absent.pop("scheduler", None)  # Nothing can stand in for it, if it is to choose anew.
    scenario = Scenario(**stored | absent)
    in_force = scenario.replace(**{k: settings[k] for k in _STAND_INS if k in settings})
    return without_parameters(scenario, scenario.param.keys() - stage_parameters(in_force))


def _check_inputs(result: Solution, scenario: Scenario, settings: Spelt) -> None:
    """Refuse an input file that has changed or gone since the result was made from it."""
    for name, path in inputs_of(scenario):
        then = result.summary.get("inputs", {}).get(name)
        if name not in settings and (not path.exists() or then not in (None, digest(path))):
            state, flag = "has changed" if path.exists() else "is gone", name.replace("_", "-")
            raise InputError(
                f"the result was made from {path}, which {state}; name a file with --{flag}"
            )


def _as_it_ended(result: Solution, job: Job, digital: Complex) -> Job:
    """Return the job without dropped satellites, and with a warning if the run had other slots."""
    if result.summary["scenario"].get("slots", 1) > 1:
        partial = Caveat("last-slot", "a result holds only its last slot's beams")
        job = replace(job, warnings=(*job.warnings, partial))
    faults = result.summary.get("faults", ())
    lost = {fault["satellite"] for fault in faults if fault["action"] == "dropped"}
    silent = np.flatnonzero(~digital.any(axis=(0, 2, 3))).tolist()
    alive = [index for index in job.downlink.alive if index not in lost.intersection(silent)]
    return replace(job, downlink=job.downlink.with_only(alive))


def _from_arrays(result: Solution, scenario: Scenario) -> Job:
    """Return a job from a result's stored channels, without its plug-ins or input files."""
    check_model(scenario)
    user_m = np.asarray(result.user_position_m)
    (band, power_w, radio), schedule = radio_of(scenario), schedule_of(result)
    gain, factor = FORMATS[result.summary["format"]].channels(vars(result), schedule.shape)
    ground = Ground(user_m, earth_of(scenario).up_at(user_m))
    channels = GeometricChannels(satellites_of(result), ground, user_m, radio, factor, None, gain)
    weights, chains = np.ones(schedule.shape[1]), scenario.rf_chains
    downlink = downlink_of(scenario, band, power_w, chains, weights, channels)
    if scenario.position_error_mode == "all":  # The baseline is misled as the run's was.
        downlink = replace(downlink, assumed=replace(channels, users=_reported(scenario, ground)))
    return _job(result, scenario, downlink, [])


def _job(result: Solution, scenario: Scenario, downlink: Downlink, warnings: list[Caveat]) -> Job:
    assert downlink.geometry is not None
    schedule, satellites = schedule_of(result), downlink.geometry.satellites
    return Job(
        scenario,
        scheme_of(scenario),
        downlink.serving(schedule),
        Fleet(satellites.names, satellites.position_m, scenario.isl_gbps * 1e9),
        slot=result.summary["scenario"].get("slots", 1) - 1,
        stages=stages_of(scenario, satellites.names),
        candidates=Candidates(schedule, np.zeros(len(schedule))),
        user_names=result.summary["user_names"],
        unseen_users=result.summary.get("unseen_users", []),
        result_format=result.summary["format"],
        warnings=(*warnings, *radio_caveats(scenario)),
    )


def _reported(scenario: Scenario, ground: Ground) -> Ground:
    earth, count = earth_of(scenario), len(ground.up)
    users = Users(
        [""] * count, ground.up, ground.altitude_m(earth), np.ones(count), np.zeros(count, bool)
    )
    return misreported(users, earth, scenario.position_error_m, scenario.seed).on(earth)
