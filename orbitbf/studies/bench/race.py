"""Time to a target sum rate. docs/benchmarks.md gives the method.

The rate after each iteration comes from a separate inline run, so that scoring it is never timed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbitbf.arrays import Complex
from orbitbf.machine.host import blas
from orbitbf.planning.fleet import Fleet
from orbitbf.planning.job import Job
from orbitbf.results import accounting
from orbitbf.results.scoring import Design
from orbitbf.runtime import engine
from orbitbf.runtime.pool import InlinePool
from orbitbf.runtime.records import Work


@dataclass(frozen=True)
class Watched:
    """The sum rate that a run would give if it ended at its start, or after each iteration."""

    rates_bps: list[float]
    needs_closing: list[bool]
    """For each rate, True if satellites get those beams only by the message that ends a run."""

    @classmethod
    def of(cls, job: Job) -> "Watched":
        watched = cls([], [])

        def watch(before: Mapping[int, Complex], beams: Mapping[int, Complex]) -> None:
            watched.rates_bps.append(float(Design.of(job.downlink, beams).user_rates_bps().sum()))
            # A centre's own MRT differs from the satellites' by a rounding.
            same = (np.allclose(before[s], beams[s], rtol=0, atol=1e-12) for s in beams)
            watched.needs_closing.append(not all(same))

        with blas().limit(limits=1), InlinePool() as pool:
            engine.run(replace(job, batches=True), pool, watch=watch)
        return watched


@dataclass(frozen=True)
class Times:
    """The seconds until satellites would hold the initial beams, and those of each iteration."""

    derived_s: list[float]
    """The critical path plus the latency of the inter-satellite links."""
    wall_s: list[float]

    @classmethod
    def of(cls, run: engine.Run, fleet: Fleet, needs_closing: Sequence[bool]) -> "Times":
        *steps, closing = run.works
        times, before_s = cls([], []), 0.0
        for step, closes in zip(steps, needs_closing, strict=False):
            path = [step, _until_applied(closing)] if closes else [_until_applied(step)]
            times.derived_s.append(before_s + accounting.elapsed_s(path, fleet))
            closing_s = closing.end_s - steps[-1].end_s if closes else 0
            times.wall_s.append(step.end_s - steps[0].start_s + closing_s)
            before_s += accounting.elapsed_s([step], fleet)
        return times


def _until_applied(work: Work) -> Work:
    """Return a step's log of computing and messages, cut off once satellites hold their beams."""
    acting = [n for n, wait in enumerate(work.waits) if any(not c.passive for c in wait.calls)]
    if not acting:
        return work
    last = work.waits[acting[-1]]
    calls = tuple(replace(c, work=_until_applied(c.work), outbound=()) for c in last.calls)
    return replace(work, waits=(*work.waits[: acting[-1]], replace(last, calls=calls)))


def first_at(rates_bps: Sequence[float], level_bps: float) -> int | None:
    """Return the first iteration whose sum rate reaches `level_bps`, to rounding, or None."""
    reached = np.flatnonzero(np.array(rates_bps) >= level_bps * (1 - 1e-12))
    return int(reached[0]) if len(reached) else None
