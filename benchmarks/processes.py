"""What orbitbf adds to bare Ray: in a whole command, a round, a design and an actor's memory."""

import subprocess
import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import psutil
import ray

import orbitbf
import orbitbf_cluster
from idle_ray import idle_actors
from measuring import TINY, announce, in_turn, report, shrunk, sized, timed
from orbitbf.execution import execute
from orbitbf.machine.host import usable_cores
from orbitbf.planning.job import Job
from orbitbf.planning.prepare import prepare
from orbitbf.runtime.pool import InlinePool, Pool
from orbitbf.solvers.nominal import NominalSums
from orbitbf.studies.bench.report import first_at
from orbitbf.studies.bench.timing import Times, Watched
from orbitbf_cluster.backend import open_backend

SATS, ROUNDS = sized((16, 5), (2, 1))


def whole_command() -> None:
    def script(*words: str | Path) -> None:
        subprocess.run(words, check=True, capture_output=True)

    command = [Path(sys.executable).with_name("orbitbf"), "run", "--topology", "star"]
    command += ["--sats", str(SATS), *sized([], ["--backend", "inline", "--subbands", "1"])]
    bare = sys.executable, Path(__file__).with_name("idle_ray.py"), str(SATS + 1)
    ours, idle = in_turn(5, timed(lambda: script(*command)), timed(lambda: script(*bare)))
    report(f"The whole command over {SATS + 1} idle actors", ours, idle, "s", at_most=1.5)


def round_and_memory() -> None:
    job = prepare(orbitbf.Scenario(**shrunk(sats=SATS, tol=0, max_iterations=ROUNDS)))
    gamma = NominalSums.zero(1024, 16, compact=False)
    with open_backend(job.options) as backend, backend.pool() as pool:
        idle = idle_actors(SATS)
        idle_pids = ray.get([actor.pid.remote() for actor in idle])
        idle_bytes = _private_bytes(idle_pids)

        def bare_calls() -> None:
            for _ in range(ROUNDS):
                payload = ray.put((gamma.signal, gamma.terms))
                ray.get([actor.echo.remote(payload) for actor in idle])

        def compute_over_cores() -> float:
            """Measured inline, where nothing competes. The hub's part cannot be shared out."""
            with InlinePool() as inline:
                step = execute(job, inline).result.summary["time_per_iteration_s"]
            return float(
                SATS * step["satellite_mean"] / min(SATS, usable_cores()) + step["coordinator"]
            )

        ours, calls, compute = in_turn(
            5,
            lambda: execute(job, pool).result.summary["time_per_iteration_s"]["wall"],
            timed(bare_calls),
            compute_over_cores,
        )
        bare = calls / ROUNDS + compute
        report(
            "A Star round over bare calls and compute", 1e3 * ours, 1e3 * bare, "ms", at_most=1.5
        )
        satellites = execute(job, pool).result.summary["satellites"]
        own_bytes = _private_bytes([satellite["pid"] for satellite in satellites])
        what = "A satellite's private memory over an idle actor's"
        report(what, own_bytes / 1e6, idle_bytes / 1e6, "MB", at_most=2)


def second_solve() -> None:
    def both() -> list[float]:
        with orbitbf_cluster.WarmActors() as actors:
            solves = (
                partial(actors.solve, orbitbf.Scenario(**shrunk(sats=SATS, seed=n))) for n in (0, 1)
            )
            return [timed(solve)() for solve in solves]

    first, second = np.median([both() for _ in range(sized(3, 1))], axis=0)
    report("A second solve on warm actors over the first", second, first, "s", at_most=0.2)


def whole_design() -> None:
    """The wall time to 99% of the fast centre's rate, as in `bench --target`, over 60 drops."""
    base = orbitbf.Scenario(sats=SATS, subbands=1, scheme="star:exact", start="price", tol=0)
    with open_backend(base) as backend, backend.pool() as pool:
        bare = timed(lambda: pool.call(dict.fromkeys(range(SATS), id), 30))
        samples = []
        for seed in range(1000, sized(1060, 1001)):
            drop = base.replace(seed=seed, max_iterations=30)
            level_bps = 0.99 * orbitbf.solve(drop, "central-fast", exchange=None).sum_rate_bps
            rounds = first_at(Watched.of(prepare(drop)).rates_bps, level_bps)
            rounds = drop.max_iterations if rounds is None else rounds
            job = prepare(drop, max_iterations=max(1, rounds))
            design = partial(_wall_s, job, pool, rounds)
            samples.append([rounds, *in_turn(3, design, bare, timed(partial(execute, job, pool)))])
    rounds, design_ms, bare_ms, call_ms = np.median(samples, axis=0) * [1, 1e3, 1e3, 1e3]
    report(
        f"An exact Star design of {rounds:g} rounds over a bare round",
        design_ms,
        bare_ms,
        "ms",
        at_most=6,
    )
    for count in sorted({sample[0] for sample in samples}):
        _, design, bare_s, _ = np.array([s for s in samples if s[0] == count]).T
        report(
            f"  the {len(design)} drops of {count} rounds",
            *1e3 * np.median([design, bare_s], 1),
            "ms",
        )
    report("  with handing out the drop, fetching the beams and scoring", call_ms, bare_ms, "ms")


def _wall_s(job: Job, pool: Pool, rounds: int) -> float:
    return Times.of(execute(job, pool).run, job.fleet, [False] + [True] * rounds).wall_s[rounds]


def _private_bytes(pids: list[int]) -> float:
    return median(psutil.Process(pid).memory_full_info().uss for pid in pids)


if __name__ == "__main__":
    announce()
    whole_command()
    with open_backend(orbitbf.Scenario()) if TINY else nullcontext():  # A tiny run shares one Ray.
        round_and_memory()
        second_solve()
        whole_design()
