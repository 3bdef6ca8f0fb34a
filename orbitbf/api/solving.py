"""Solving and scoring in this process."""

from typing import Any

from orbitbf.api.problem import Problem
from orbitbf.api.result import Result
from orbitbf.arrays import Complex
from orbitbf.errors import InputError, brief
from orbitbf.execution import execute
from orbitbf.machine.host import blas
from orbitbf.planning.prepare import prepare
from orbitbf.results import given_beams, given_world
from orbitbf.results.given_beams import Hold, held
from orbitbf.results.identity import satellites_of
from orbitbf.results.solution import Solution
from orbitbf.runtime.pool import InlinePool
from orbitbf.settings.base import Spelt
from orbitbf.settings.scenario import Scenario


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
    return score_on(world, analog, digital, hold, settings)


def score_on(
    world: given_world.Given, analog: Complex, digital: Complex, hold: Hold, given: Spelt | Scenario
) -> Result:
    """Do as `score` does. For a result, `given` may be a whole scenario in place of its own."""
    analog = given_beams.as_numbers("analog", analog, 3)
    digital = given_beams.as_numbers("digital", digital, 3, 4)
    digital = digital.reshape(-1, *digital.shape[-3:])
    if hold not in ("frozen", "steered"):
        raise InputError(f"hold = {brief(hold)}: must be one of frozen, steered")
    with blas().limit(limits=1):
        job = given_world.job_for(world, digital, given)
        beams, design = given_beams.checked(job, analog, digital)
        now = job.downlink.geometry
        if now and isinstance(world, Solution) and world.array_axes is not None:
            then = satellites_of(world)
            if job.downlink.lost or (then.position_m != now.satellites.position_m).any():
                if hold == "steered":
                    given_beams.check_steerable(beams, then, job)
                design = held(beams, then, job, hold)
        elif hold == "steered":
            raise InputError("hold = 'steered' needs a result with positions, from which to move")
        return Result(**vars(given_beams.scored(job, design)))


def on_backend(backend: str, scheme: str | None, settings: Spelt) -> Spelt:
    """Return a call's settings with its scheme and backend, and refuse any other backend."""
    if settings.get("backend", backend) != backend:
        raise InputError(
            f"backend = {settings['backend']!r}: orbitbf.solve is inline, and "
            "orbitbf_cluster.solve runs on ray"
        )
    return settings | {"backend": backend} | ({} if scheme is None else {"scheme": scheme})
