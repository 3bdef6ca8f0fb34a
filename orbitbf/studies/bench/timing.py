"""Timed runs, as the samples of a benchmark. docs/benchmarks.md gives the method.

In a race, the rate after each iteration comes from a separate inline run, so that scoring it is
never timed.
"""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from math import isclose
from typing import cast

import numpy as np

from orbitbf.arrays import Complex
from orbitbf.errors import InputError
from orbitbf.execution import Outcome, execute
from orbitbf.machine.host import blas
from orbitbf.planning.fleet import Fleet
from orbitbf.planning.job import Job
from orbitbf.planning.prepare import prepare
from orbitbf.results import accounting
from orbitbf.results.metrics import label_in
from orbitbf.results.schema import Summary
from orbitbf.results.scoring import Design
from orbitbf.runtime import engine
from orbitbf.runtime.pool import InlinePool, Pool
from orbitbf.runtime.records import Work
from orbitbf.settings.scenario import Scenario
from orbitbf.studies.bench.report import Progress, Sample


def plan(variants: Sequence[Scenario], target: float | None = None) -> list[Job]:
    if any(variant.fail for variant in variants):
        raise InputError("fail would spoil the timings; use it with run")
    if target is not None and not 0 < target <= 1:
        raise InputError(f"target = {target:g}: must be a share above 0 and up to 1, such as 0.99")
    if target and any(variant.slots > 1 for variant in variants):
        raise InputError("target times one design, so it needs one slot")
    jobs = [replace(prepare(variant), batches=False) for variant in dict.fromkeys(variants)]
    are_weighted = (job.options.objective == "fair" or np.ptp(job.downlink.weights) for job in jobs)
    if target and any(are_weighted):
        raise InputError(
            "target races on the sum rate, so it needs that objective and equal weights"
        )
    if target and any(job.anchors is not None and job.options.start == "price" for job in jobs):
        raise InputError(
            "target: peers get their prices from the ground, with the schedule, so that start "
            "would cost them nothing; race them from start = mrt"
        )
    return jobs


def measure(
    jobs: Sequence[Job],
    repeats: int,
    new_pool: Callable[[], AbstractContextManager[Pool]],
    race: bool = False,
) -> Iterator[Sample]:
    """Yield each run's timings. Each repeat runs every job, so that drift falls on all alike.

    Every run gets new processes, so that start-up and peak memory are its own. They first make one
    iteration that is not counted. With `race`, each run also gives its sum rate against time.
    """
    watched = cache(lambda index: Watched.of(jobs[index]))
    for repeat, (index, job) in product(range(repeats), enumerate(jobs)):
        warm_up = replace(job, options=job.options.replace(max_iterations=1))
        with new_pool() as pool:
            with blas().limit(limits=1):
                startup_s = engine.run(warm_up, pool).startup_s
            with collector_paused():
                outcome = execute(job, pool)
        sample = _sample(outcome.result.summary, startup_s) | {"repeat": repeat}
        if race:
            sample["curve"] = _curve(watched(index), outcome, job)
        yield sample


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, whose work would be timed as one satellite's step."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _sample(summary: Summary, startup_s: float) -> Sample:
    time_s, satellites, hub = summary["time_s"], summary["satellites"], summary["coordinator"]
    compute_s = [satellite["compute_s"] for satellite in satellites]
    iteration_s = cast(dict[str, float], summary["time_per_iteration_s"])
    measures: dict[str, float | None] = {
        "sum_rate_bps": summary["sum_rate_bps"],
        "iterations": summary["iterations"],
        "startup_s": startup_s,
        "solve_s": time_s["solve"],
        "transport_s": time_s["transport"],
        "satellite_mean_s": sum(compute_s) / len(compute_s),
        "satellite_worst_s": max(compute_s),
        "coordinator_s": time_s["coordinator_compute"],
        "critical_path_s": time_s["critical_path"],
        **{f"{name}_per_iteration_s": seconds for name, seconds in iteration_s.items()},
        "bytes_total": summary["isl"]["bytes_total"],
        "latency_units": summary["isl"]["latency_units"],
        "latency_s": summary["isl"]["latency_s"],
        "satellite_memory_bytes": max(s["peak_memory_bytes"] or 0 for s in satellites) or None,
        "coordinator_memory_bytes": hub["peak_memory_bytes"] if hub else None,
    }
    actors = [a for a in (*satellites, hub) if a and a["pid"]]
    return {
        "scheme": label_in(summary),
        "solver": summary["scenario"]["solver"],
        "sats": len(satellites),
        "users": len(summary["user_rate_bps"]),
        "subbands": summary["subbands"],
        "actors": len({(actor["node"], actor["pid"]) for actor in actors}),
        "cores": summary["cores"],
        "converged": summary["converged"],
        "faults": len(summary["faults"]),
        "nodes": [satellite["node"] for satellite in satellites],
        "measures": measures,
    }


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
    """The seconds from a run's start until satellites have the beams of iteration 0, 1, 2, ..."""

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
    """Return a step's log without the messages that follow the last change of any beams."""
    acting = [n for n, wait in enumerate(work.waits) if any(not c.passive for c in wait.calls)]
    if not acting:
        return work
    last = work.waits[acting[-1]]
    calls = tuple(replace(c, work=_until_applied(c.work), outbound=()) for c in last.calls)
    return replace(work, waits=(*work.waits[: acting[-1]], replace(last, calls=calls)))


def _curve(watched: Watched, outcome: Outcome, job: Job) -> Progress | None:
    """Return a timed run's sum rate against time, or None if it ended unlike its untimed twin."""
    run, rate_bps, rates_bps = outcome.run, outcome.result.sum_rate_bps, watched.rates_bps
    alike = len(rates_bps) == run.iterations + 1 and isclose(rates_bps[-1], rate_bps, rel_tol=1e-6)
    if run.faults or not alike:
        return None
    times = Times.of(run, job.fleet, watched.needs_closing)
    return {"rate_bps": rates_bps, "time_s": times.derived_s, "wall_s": times.wall_s}
