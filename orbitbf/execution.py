"""The way from a job to its solution, which every command and every backend takes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from orbitbf.machine.host import blas, release_freed_memory
from orbitbf.planning.job import Job
from orbitbf.results import scoring
from orbitbf.results.formats import arrays_of, largest_arrays
from orbitbf.results.solution import Solution
from orbitbf.results.summary import summarise
from orbitbf.runtime import engine
from orbitbf.runtime.pool import Pool

_LARGE_BYTES = 200e6


@dataclass(frozen=True)
class Outcome:
    """A result, with the log of its run and the last slot's beams, from which it was made."""

    result: Solution
    run: engine.Run
    design: scoring.Design


def execute(
    job: Job,
    pool: Pool,
    observe: engine.Observer | None = None,
    boot_s: float = 0.0,
    show: Callable[[str], None] = lambda _: None,
) -> Outcome:
    """Design and score each slot's beams on the pool's processes, and return the result.

    `boot_s` is the time that the backend took to come up. `show` is told what is under way, and
    `observe` each iteration of a run with one slot.
    """
    first, scores, slots = job.downlink, list[scoring.Score](), job.options.slots
    run, since = engine.Run(first, converged=True), perf_counter() - job.schedule_s
    with blas().limit(limits=1):
        for slot in range(slots):
            if slots > 1:
                show(f"Slot {slot + 1} of {slots}")
            if slot:
                began, total_bps = perf_counter(), np.sum([s.user_bps for s in scores], axis=0)
                later = job.stages.next_slot(first, job.candidates, total_bps, run.satellites, slot)
                schedule_s = job.schedule_s + perf_counter() - began
                job = replace(job, downlink=later, kills=(), slot=slot, schedule_s=schedule_s)
            run = run.followed_by(engine.run(job, pool, observe if slots == 1 else None))
            if slots == 1:
                show("Scoring")
            job = replace(job, downlink=run.downlink)
            design = scoring.Design.of(job.downlink, run.beams)
            design = replace(design, prices=run.prices).within_limits()
            scores.append(scoring.score(design, job.options, slot))
        summary = summarise(job, run, scores, boot_s)
        if sum(largest_arrays(job.downlink, slots, job.result_format).values()) > _LARGE_BYTES:
            release_freed_memory()
        solution = Solution(summary, **arrays_of(design, scores, job.result_format))
    others_s = job.schedule_s + run.startup_s + run.solve_s
    summary["time_s"]["score"] = perf_counter() - since - others_s
    return Outcome(solution, run, design)
