"""Turning a scenario or a problem into a job."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from time import perf_counter
from typing import Any, cast

import numpy as np

from orbitbf.arrays import distances
from orbitbf.errors import Caveat, InputError, brief
from orbitbf.files.output import digests_of
from orbitbf.model.antenna import beam_width_rad
from orbitbf.model.downlink import Downlink
from orbitbf.model.links import LinkSet
from orbitbf.model.placement import Satellites
from orbitbf.planning.candidates import Candidates
from orbitbf.planning.downlinks import downlink_at, downlink_of, radio_caveats
from orbitbf.planning.extent import extent_of
from orbitbf.planning.fleet import Fleet
from orbitbf.planning.job import Job
from orbitbf.planning.memory import Dimensions, check_fits, fitted
from orbitbf.planning.network import fleet_at, graph_caveats, kills_of, numbered_fleet
from orbitbf.planning.problem import ChannelStatistics, band_of, channels_of, implausible
from orbitbf.planning.refusing import check, without_effect
from orbitbf.planning.resolving import (
    for_same_schedule,
    implied,
    needs_graph,
    needs_whole_graph,
    resolved,
    scheme_of,
    stages_of,
    topology_of,
    uses_weights,
    with_arguments,
)
from orbitbf.planning.world import World, debris_caveats, weights_of, world_of
from orbitbf.settings.base import Spelt, canonical
from orbitbf.settings.options import Options, ProblemOptions
from orbitbf.settings.scenario import Scenario, source_of_places

_UNWEIGHTED = "weights-unused"


def prepare(source: Scenario | ChannelStatistics, **settings: Any) -> Job:
    """Return the job for these settings. Bad input is refused here, before any process starts."""
    began, job = perf_counter(), _prepared(source, settings)
    return replace(job, prepare_s=perf_counter() - began - job.schedule_s)


def _prepared(source: Scenario | ChannelStatistics, settings: Spelt) -> Job:
    if isinstance(source, ChannelStatistics):
        if canonical(settings).get("channel"):
            raise InputError("channel and the Problem both give the channels; keep one")
        return _from_problem(source, settings)
    if not isinstance(source, Scenario):
        raise InputError(f"cannot solve {brief(source)}: must be a Scenario or a Problem")
    scenario = implied(source.replace(**settings))
    if scenario.channel:
        job = _from_problem(ChannelStatistics.load(scenario.channel), scenario.given())
    else:
        job = _from_geometry(scenario)
    return replace(job, inputs=digests_of(scenario))


def prepare_unsolved(scenario: Scenario) -> Job:
    """Return a job for the channels and the schedule alone, which needs no memory for solving."""
    job = prepare(for_same_schedule(scenario))
    return replace(job, warnings=tuple(w for w in job.warnings if w.code != _UNWEIGHTED))


def _from_geometry(scenario: Scenario) -> Job:
    check(scenario)
    world = world_of(scenario)
    check_fits(dimensions_of(world), scenario)
    satellites, warnings = world.satellites()
    job = job_at(world, satellites, world.time)
    if not job.downlink.weights[job.candidates.links.user].any() or (
        job.stages.scheduler.built_in and not job.downlink.objective().weights.any()
    ):  # A plug-in may choose to serve nobody.
        raise InputError(
            "no user that counts can see a satellite; bring the users nearer with center and "
            "radius_km, or lower min_elevation"
        )
    return replace(job, warnings=(*world.warnings, *warnings, *job.warnings))


def job_at(world: World, satellites: Satellites, time: datetime | None) -> Job:
    """Return the job for the satellites' positions at one instant."""
    scenario, warnings = world.scenario, list(_caveats(world, satellites))
    downlink, fleet = downlink_at(world, satellites), fleet_at(world, satellites, warnings.append)
    known: Spelt = {"subbands": downlink.band.subbands, "time": time, "time_window_s": 0}
    known |= {"users": world.listed_users} if source_of_places(scenario) else {}
    candidates = Candidates.above(scenario.min_elevation if world.catalogue else 0, downlink)
    candidates = replace(candidates, worldwide=extent_of(scenario).worldwide)
    job = _scheduled(scenario.replace(**known), downlink, fleet, candidates, warnings)
    return replace(job, user_names=world.users.names)


def dimensions_of(world: World) -> Dimensions:
    """Return a job's size before it is planned."""
    scenario, ground = world.scenario, world.users.on(world.area.earth)
    sats, links, horizon = extent_of(scenario).census(
        scenario, ground, lambda: world.overhead(cast(datetime, world.time))[0].position_m
    )
    subbands = scenario.subbands or scenario.subcarriers
    sizes = len(world.users.names), scenario.antennas, scenario.rf_chains
    return Dimensions(sats, *sizes, subbands, scenario.subcarriers, links, horizon=horizon)


def _caveats(world: World, satellites: Satellites) -> Iterator[Caveat]:
    """Yield warnings about what could make the result mean less than it seems to."""
    scenario, users = world.scenario, world.users
    yield from without_effect(scenario)
    yield from radio_caveats(scenario)
    if not uses_weights(scenario) and np.ptp(users.weights) > 0:
        yield Caveat(_UNWEIGHTED, f"{scenario.scheme} does not use the users' weights")
    if len(users.names) < world.listed_users:
        user_m = users.on(world.area.earth).position_m
        nearest_m = min(distances(m[None], user_m).min() for m in satellites.position_m)
        beam_km = beam_width_rad(scenario.array) * nearest_m / 1e3
        if scenario.group_km > beam_km:
            yield Caveat(
                "wide-group",
                f"group_km = {scenario.group_km:g} is wider than a beam, about {beam_km:.0f} km: "
                "rates are those at the centroids, and members may get far less",
            )


def _from_problem(problem: ChannelStatistics, settings: Spelt) -> Job:
    for name in canonical(settings):
        if name in Scenario.model_fields and name not in ProblemOptions.model_fields:
            raise InputError(
                f"{name} belongs to a Scenario with a geometry; a channel file or a Problem has "
                "its own channels, so leave it out"
            )
    options = implied(ProblemOptions(**settings))
    check(options)
    if problem.satellite_position_m is None:
        if options.ring_order == "geometry" or options.changed("isl_gbps"):
            raise InputError("ring_order and isl_gbps need positions, which this Problem lacks")
        if needs_graph(options) and options.links is None:
            raise InputError(
                f"this Problem has no positions, so {options.scheme} needs links, such as "
                "[(0, 1), (1, 2)]"
            )
    if options.scheduler == "cover":
        raise InputError("scheduler = 'cover' needs distances, which a Problem lacks; use price")
    (sats, users), band = problem.schedule.shape, band_of(problem)
    chains = options.rf_chains or max(1, int(problem.schedule.sum(1).max()))
    antennas = problem.steering.shape[-1]
    check_fits(Dimensions(sats, users, antennas, chains, band.subbands, len(band.subband)), options)

    channels, warnings = channels_of(problem), [*implausible(problem), *without_effect(options)]
    if problem.analog is not None and options.changed("analog_beams"):
        raise InputError("analog_beams and the Problem's analog both give the beams; keep one")
    if problem.analog is not None and options.schedules_by_weight:
        text = (
            "analog has beams only for the channel's own schedule; those that the "
            f"{resolved(options).scheduler} scheduler adds are aimed without error"
        )
        warnings.append(Caveat("analog-incomplete", text))
    downlink = downlink_of(
        options, band, problem.power_w, chains, weights_of(options, users), channels
    )
    fleet = numbered_fleet(options, sats, problem.satellite_position_m, warnings.append)
    candidates = Candidates.around(LinkSet.of_mask(problem.schedule), downlink)
    return _scheduled(options, downlink, fleet, candidates, warnings)


def _scheduled(
    options: Options,
    downlink: Downlink,
    fleet: Fleet,
    candidates: Candidates,
    warnings: list[Caveat],
) -> Job:
    scheme = with_arguments(scheme_of(options), options.param)
    kills = kills_of(options, fleet.names)
    stages, topology = stages_of(options, fleet.names), topology_of(options)
    if needs_graph(options):
        in_parts = list(graph_caveats(fleet, needs_whole_graph(options)))
        if in_parts or options.max_hops is not None:
            candidates = candidates.within(options.max_hops, fleet)
        warnings += in_parts
    topology.check(fleet)
    began, candidates = perf_counter(), replace(candidates, max_serving=options.max_serving)
    unseen = np.flatnonzero(candidates.links.flipped().counts == 0).tolist()
    if scheme.single_satellite:
        candidates = candidates.single()
    if options.schedules_by_weight:
        candidates = candidates.priced(downlink)
    downlink = stages.scheduled(downlink, candidates)
    schedule_s = perf_counter() - began
    serving = downlink.schedule if options.slots == 1 else candidates.links  # In some slot.
    warnings += debris_caveats([fleet.names[row] for row in np.unique(serving.satellite)])
    job = Job(
        resolved(options),
        scheme,
        downlink,
        fleet,
        kills,
        anchors=candidates.anchors if topology.has_anchors else None,
        stages=stages,
        candidates=candidates,
        user_names=[f"user-{user}" for user in range(len(downlink.weights))],
        unseen_users=unseen,
        result_format=extent_of(options).result_format,
        needs_graph=needs_graph(options),
        warnings=tuple(warnings),
        schedule_s=schedule_s,
    )
    return replace(job, options=fitted(Dimensions.of(job), job.options))
