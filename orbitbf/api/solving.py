"""Solving and scoring in this process."""

from typing import Any

import numpy as np

from orbitbf.api.problem import Problem
from orbitbf.api.result import Result
from orbitbf.arrays import Complex
from orbitbf.errors import InputError
from orbitbf.execution import execute
from orbitbf.machine.host import blas
from orbitbf.planning.prepare import prepare
from orbitbf.results import given_beams, given_world
from orbitbf.results.holding import Hold, as_hold, held
from orbitbf.results.identity import satellites_of
from orbitbf.results.solution import Solution
from orbitbf.runtime.pool import InlinePool
from orbitbf.settings.base import Spelt
from orbitbf.settings.scenario import Scenario

_CANNOT_STEER = (
    "hold = 'steered' needs a result with positions, which says where beams were designed"
)


def solve(source: Scenario | Problem, scheme: str | None = None, **settings: Any) -> Result:
    """Design every satellite's beams in this process, and score them.

    Satellite s sends F_s W_s, with analog beams F_s (N, T) toward its T users, and digital beams
    W_s under ‖F_s W_s‖² ≤ P/K on each of the K subcarriers. A user's rate is the hardening bound

        Σ_k Δf log2(1 + |F|² / (I + σ²))

    where F is the mean amplitude of its own stream, and I the power of all else that it receives.

    Args:
        source: A scenario, or your own channel statistics.
        scheme: Such as "central", "ring:exact" or one of your own. The default is the scenario's.
        **settings: Any other setting, such as `exchange="exact"`. These override the scenario's.

    Returns:
        The rates in bit/s, the beams, the link traffic and the times.

    Raises:
        InputError: A setting, array or file is not usable.
        RunError: A scheme of your own made a mistake.

    Examples:
        >>> import orbitbf
        >>> result = orbitbf.solve(orbitbf.Scenario(sats=4, subbands=1), "ring:exact")
        >>> result.summary["mrt_sum_rate_bps"] < result.sum_rate_bps < result.upper_bound_bps
        True
    """
    with InlinePool() as pool:
        job = prepare(source, **on_backend("inline", scheme, settings))
        return Result(**vars(execute(job, pool).result))


def score(
    world: Scenario | Problem | Result,
    *,
    analog: Complex,
    digital: Complex,
    hold: Hold = "frozen",
    **settings: Any,
) -> Result:
    """Score beams that were designed elsewhere, by the rate that `solve` scores every scheme by.

    Shapes have B subbands, S satellites, N antennas, T RF chains and U users.

    Args:
        world: The channels and the schedule. A result keeps its satellites, users and schedule,
            whatever the settings.
        analog: (S, N, T): each satellite's F.
        digital: (B, S, T, U): its W in √W, or (S, T, U) for all subbands. For `sats="all"` it is
            (B, S, T, T), with a column for each served user, as in a result's `served_digital`.
        hold: How a result's beams are held until another `time`: "frozen" as they are, or
            "steered", with each analog beam following its user.
        **settings: Such as `certify=True` or `time`. These override the world's.

    Returns:
        A result with the rates in bit/s, and with no iterations or traffic.

    Raises:
        InputError: The beams do not fit the world, pass the power limit or break the schedule.
            Or a setting would change a result's satellites, users or schedule.

    Examples:
        >>> import orbitbf
        >>> result = orbitbf.solve(orbitbf.Scenario(subbands=1), "mrt")
        >>> quieter = orbitbf.score(result, analog=result.analog, digital=result.digital / 2)
        >>> quieter.sum_rate_bps < result.sum_rate_bps
        True
    """
    if isinstance(world, Solution):
        return score_result(world, analog, digital, hold, settings)
    if as_hold(hold) == "steered":
        raise InputError(_CANNOT_STEER)
    analog, digital = given_beams.as_arrays(analog, digital)
    with blas().limit(limits=1):
        job = given_world.job_for(world, len(digital), settings)
        return Result(**vars(given_beams.scored(job, given_beams.checked(job, analog, digital)[1])))


def score_result(
    result: Solution, analog: Complex, digital: Complex, hold: Hold, settings: Spelt | Scenario
) -> Result:
    """Score beams on a result's world, with some of its settings replaced, or all by a scenario."""
    (analog, digital), steered = given_beams.as_arrays(analog, digital), as_hold(hold) == "steered"
    with blas().limit(limits=1):
        job = given_world.job_of_result(result, digital, settings)
        beams, design = given_beams.checked(job, analog, digital)
        if (now := job.downlink.geometry) and result.array_axes is not None:
            then = satellites_of(result)
            if job.downlink.lost or not np.array_equal(then.position_m, now.satellites.position_m):
                if steered:
                    given_beams.check_steerable(beams, then, job)
                design = held(beams, then, job, hold)
        elif steered:
            raise InputError(_CANNOT_STEER)
        return Result(**vars(given_beams.scored(job, design)))


def on_backend(backend: str, scheme: str | None, settings: Spelt) -> Spelt:
    """The settings of a `solve` call. The function that was called decides the backend."""
    if settings.get("backend", backend) != backend:
        raise InputError(
            f"backend = {settings['backend']!r}: orbitbf.solve is inline, and "
            "orbitbf_cluster.solve runs on ray"
        )
    return settings | {"backend": backend} | ({} if scheme is None else {"scheme": scheme})
