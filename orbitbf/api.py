"""Solving and scoring in this process, and the path from job to result that all backends share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from orbitbf.arrays import Complex
from orbitbf.errors import InputError
from orbitbf.machine import blas
from orbitbf.planning.job import Job
from orbitbf.planning.prepare import prepare
from orbitbf.planning.price_schedule import next_slot
from orbitbf.planning.problem import Problem
from orbitbf.results import given_beams, given_world, scoring
from orbitbf.results.arrays import arrays_of
from orbitbf.results.result import Result
from orbitbf.results.summary import summarise, summarise_given
from orbitbf.runtime import engine
from orbitbf.runtime.pool import InlinePool, Pool
from orbitbf.settings.scenario import Scenario


@dataclass(frozen=True)
class Outcome:
    """A result, with the records and the last slot's beams that it was made from."""

    result: Result
    run: engine.Run
    design: scoring.Design


def execute(
    job: Job,
    pool: Pool,
    observe: engine.Observer | None = None,
    boot_s: float = 0.0,
    after_slot: Callable[[int], None] | None = None,
) -> Outcome:
    """Run each slot of a job on a pool, and score what the satellites end up with."""
    first, run, scores = job, engine.Run(job.alive, converged=True), list[scoring.Score]()
    with blas().limit(limits=1):
        for slot in range(job.options.slots):
            if slot:
                total_bps = sum(earlier.user_bps for earlier in scores)
                job = next_slot(first, np.asarray(total_bps), run.satellites)
            run = run.followed_by(engine.run(job, pool, observe))
            if len(run.satellites) < len(job.alive):
                job = job.anchored(run.satellites)
            design = scoring.Design.of(job, run.beams)
            scores.append(scoring.score(job, design, run.satellites, slot))
            if after_slot:
                after_slot(slot + 1)
        summary = summarise(job, run, scores, boot_s)
        return Outcome(Result(summary, **arrays_of(job, design, scores)), run, design)


def solve(source: Scenario | Problem, scheme: str | None = None, **settings: Any) -> Result:
    """Design the beamformers in this process.

    Args:
        source: A scenario, or your own channel statistics.
        scheme: Such as "central", "ring:exact" or one of your own. The default is the scenario's.
        **settings: Any other setting, such as `exchange="exact"`. These override the scenario's.

    Raises:
        InputError: A setting, array or file is not usable.
        RunError: A scheme of your own made a mistake.
    """
    with InlinePool() as pool:
        return execute(prepare(source, **on_backend("inline", scheme, settings)), pool).result


def score(
    world: Scenario | Problem | Result, *, analog: Complex, digital: Complex, **settings: Any
) -> Result:
    """Score beams that were designed elsewhere, as every scheme is scored.

    Args:
        world: The channels and the schedule. Those of a result are the ones that it was made on.
        analog: (S, N, T).
        digital: (B, S, T, U) in √W, or (S, T, U) for all subbands.
        **settings: Such as `certify=True`. These override the world's.

    Raises:
        InputError: The beams do not fit the world, pass the power limit or break the schedule.
    """
    analog = given_beams.as_numbers("analog", analog, 3)
    digital = given_beams.as_numbers("digital", digital, 3, 4)
    digital = digital.reshape(-1, *digital.shape[-3:])
    with blas().limit(limits=1):
        job = given_world.job_for(world, digital, settings)
        design = given_beams.design_of(job, analog, digital)
        scores = [scoring.score(job, design, job.alive)]
        return Result(summarise_given(job, scores), **arrays_of(job, design, scores))


def on_backend(backend: str, scheme: str | None, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings of a `solve` call. The function that was called decides the backend."""
    if settings.get("backend", backend) != backend:
        raise InputError(
            f"backend = {settings['backend']!r}: orbitbf.solve is inline, and "
            "orbitbf_cluster.solve runs on ray"
        )
    return settings | {"backend": backend} | ({} if scheme is None else {"scheme": scheme})
