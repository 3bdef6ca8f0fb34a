"""The solvers' speed, on one core: against CVXPY, against `eigh`, and as satellites are added."""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import orbitbf
from measuring import announce, in_turn, report, shrunk, sized, timed
from orbitbf.execution import execute
from orbitbf.machine.host import blas, keep_freed_memory
from orbitbf.model.objective import Objective, Receivers
from orbitbf.model.starts import mrt
from orbitbf.planning.prepare import prepare
from orbitbf.runtime.pool import InlinePool
from orbitbf.solvers import multipliers, native, reference
from orbitbf.solvers.nominal import NominalSums
from orbitbf.studies.bench.timing import collector_paused

SUBCARRIERS = sized(1024, 16)
# CVXPY solves one subcarrier at a time, so a few of them give its cost for each.
SAMPLED = sized(8, 2)
SOLVER = f"The time inside {reference.NAME}"


def summary_of(**settings: object) -> dict[str, Any]:
    job = prepare(orbitbf.Scenario(**shrunk(backend="inline", **{"tol": 0} | settings)))
    with InlinePool(cores=1) as pool, collector_paused():
        return execute(job, pool).result.summary


def per_iteration(part: str, **settings: object) -> float:
    """Seconds per iteration of one part of a run, as its summary gives them."""
    return float(summary_of(**settings)["time_per_iteration_s"][part])


def inside_the_solver(task: Callable[[], object]) -> float:
    """The seconds of a task that the solver reports, which no way of calling it can save."""
    seconds, solve = [], reference.solve

    def solve_and_note(problem: Any) -> None:
        solve(problem)
        seconds.append((problem.solver_stats.setup_time or 0) + problem.solver_stats.solve_time)

    with patch.object(reference, "solve", solve_and_note):
        task()
    return float(sum(seconds))


def local_step() -> None:
    views = prepare(orbitbf.Scenario(**shrunk())).downlink.views_for_design(all_users=True).alone
    sums = NominalSums.zero(SUBCARRIERS, 16, compact=True)
    starts = [np.tile(mrt(v.own_response, v.strength), (SUBCARRIERS, 1, 1)) for v in views]
    for view, start in zip(views, starts, strict=True):
        sums = sums.swap(view, None, start)
    view, receivers = views[0], Objective(np.ones(16)).receivers(sums.reception())
    others = sums.signal[:, view.served] - view.own_signal(starts[0])
    with patch("numpy.linalg.eigh", wraps=np.linalg.eigh) as eigh:
        native.local(view, receivers, others)
    (batch,) = eigh.call_args.args

    def on(subbands: slice) -> tuple[Any, ...]:
        own = Receivers(receivers.equaliser[subbands], receivers.weight[subbands])
        return view.on_subbands(subbands), own, others[subbands]

    few, one = on(slice(None, None, SUBCARRIERS // SAMPLED)), on(slice(1))
    ours, bare, alone, cvxpy, inside = in_turn(
        21,
        timed(lambda: native.local(view, receivers, others)),
        timed(lambda: np.linalg.eigh(batch)),
        timed(lambda: [native.local(*one) for _ in range(SAMPLED)]),
        timed(lambda: reference.local(*few)),
        lambda: inside_the_solver(lambda: reference.local(*few)),
    )
    ours, bare = 1e6 * ours / SUBCARRIERS, 1e6 * bare / SUBCARRIERS
    alone, cvxpy, inside = (1e6 * seconds / SAMPLED for seconds in (alone, cvxpy, inside))
    report("CVXPY's local step over ours in a batch", cvxpy, ours, "µs")
    report("CVXPY's local step over ours alone", cvxpy, alone, "µs")
    report(f"{SOLVER} over ours in a batch", inside, ours, "µs")
    report("Our local step over eigh", ours, bare, "µs", at_most=1.5)


def central_iteration() -> None:
    central = {"scheme": "central", "sats": 16, "max_iterations": 3}
    inside, batch, alone = in_turn(
        3,
        lambda: inside_the_solver(lambda: summary_of(**central, solver="cvxpy", subbands=1)) / 3,
        lambda: per_iteration("coordinator", **central) / SUBCARRIERS,
        lambda: per_iteration("coordinator", **central, subbands=1),
    )
    report(f"{SOLVER} over our Central iteration in a batch", 1e3 * inside, 1e3 * batch, "ms")
    report(f"{SOLVER} over our Central iteration alone", 1e3 * inside, 1e3 * alone, "ms")


def newton_against_sweeps() -> None:
    rates = {}

    def solve_s(newton: bool, seed: int) -> float:
        with patch.object(multipliers, "is_affordable", return_value=newton):
            summary = summary_of(scheme="central", sats=128, subbands=1, tol=1e-3, seed=seed)
        rates[newton] = summary["sum_rate_bps"]
        return float(summary["time_s"]["solve"])

    for seed in range(sized(3, 1)):
        sweeps, ours = in_turn(1, partial(solve_s, False, seed), partial(solve_s, True, seed))
        what = f"Algorithm 1 at 128 satellites, seed {seed}, sweeps alone over ours"
        report(what, sweeps, ours, "s", at_least=5)
        print(f"  their rates differ by {abs(rates[True] / rates[False] - 1):.1e}")


def exact_hub() -> None:
    star = {"scheme": "star:exact", "subbands": 256, "max_iterations": 8}
    for sats, most in ((16, 1), (64, 2.5)):
        runs = [summary_of(**star, sats=sats)["time_per_iteration_s"] for _ in range(sized(9, 1))]
        hub, worst = (np.median([r[k] for r in runs]) for k in ("coordinator", "satellite_worst"))
        what = f"The exact Star's hub over its slowest of {sats} satellites"
        report(what, 1e3 * hub, 1e3 * worst, "ms", at_most=most)


def hub_and_satellites() -> None:
    star = {"scheme": "star", "max_iterations": 3}
    hub, each, few, many = in_turn(
        3,
        lambda: per_iteration("coordinator", **star, sats=16),
        lambda: per_iteration("satellite_mean", **star, sats=16),
        lambda: per_iteration("satellite_mean", **star, sats=4),
        lambda: per_iteration("satellite_mean", **star, sats=64),
    )
    report("PDD hub over 16 local steps", 1e3 * hub, 16e3 * each, "ms", at_most=2)
    report("A satellite's step at 64 over 4 satellites", 1e3 * many, 1e3 * few, "ms", at_most=1.3)


if __name__ == "__main__":
    announce()
    keep_freed_memory()  # As every actor does.
    with blas().limit(limits=1):
        local_step()
        central_iteration()
        hub_and_satellites()
        exact_hub()
        newton_against_sweeps()
