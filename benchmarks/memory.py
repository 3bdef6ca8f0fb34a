"""Growth with users and satellites, the bound's cost, and the memory estimate against the peak.

Usage: memory.py [PART...]. With no part named, it runs them all.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from typing import Any
from unittest.mock import patch

import numpy as np

import orbitbf
from measuring import TINY, announce, in_turn, report, row, shrunk, sized, timed
from orbitbf.machine.host import keep_freed_memory, peak_memory_bytes
from orbitbf.planning.prepare import prepare
from orbitbf.studies.drops import task_bytes
from orbitbf.studies.sweeps.sweep import Sweep

SHELL = {"walker": "53:1584/72/17", "altitude_km": 550, "sats": "all"}
COUNTRY, CITIES = SHELL | {"country": "FR"}, SHELL | {"cities": 8000}
SMALL_SKY = {"walker": "53:400/20/1", "altitude_km": 1200, "sats": "all", "cities": 1000}
LARGE = (
    COUNTRY | {"scheme": "central-fast", "time_window_s": 6000},
    CITIES | {"subbands": 32, "time_window_s": 6000},
    COUNTRY | {"scheme": "central-fast", "subbands": 64},
    COUNTRY | {"scheme": "central-batched", "subbands": 64},
    COUNTRY | {"subbands": 256},
    COUNTRY | {"walker": "53:8000/100/17", "scheduler": "price"},
    CITIES | {"scheme": "central-fast", "subbands": 16},
    CITIES | {"scheme": "central", "subbands": 16},
    CITIES | {"scheme": "mrt", "subbands": 64},
    CITIES | {"scheme": "coordinated"},
    CITIES | {"cities": 1000, "flux_mask": "itu", "power_dbm": 60, "subbands": 8},
    CITIES | {"slots": 4, "subbands": 32},
    CITIES | {"rf_chains": 32, "array": "32x32"},
    CITIES | {"cities": 500, "availability": 99.9, "subbands": 128},
    SHELL | {"walker": "53:4000/100/17", "users": 15_000},
    SMALL_SKY | {"scheme": "mesh", "subbands": 8},
    SMALL_SKY | {"scheme": "central-fast", "interference": "coherent", "subbands": 4},
    {"scheme": "peer", "sats": 128},
    {"scheme": "star", "sats": 64},
    {"scheme": "star", "sats": 16, "users": 100},
    {"scheme": "star", "exchange": "exact", "sats": 16, "users": 100},
    {"scheme": "ring", "exchange": "exact", "sats": 8, "users": 100, "rf_chains": 32},
    {"scheme": "mesh", "sats": 32, "users": 64},
    {"scheme": "central", "sats": 8, "users": 100},
    {"scheme": "star", "sats": 100, "array": "128x128", "subbands": 1},
    {"scheme": "mrt", "sats": 4, "users": 4000, "subbands": 1},
    {"scheme": "central-fast", "sats": 64},
    {"scheme": "star:exact", "sats": 16, "users": 16_000, "subbands": 8, "scheduler": "price"},
)


def run(settings: dict[str, Any]) -> tuple[float, int, int]:
    """Seconds per iteration, the peak memory, and the part of that which the run added."""
    orbitbf.solve(orbitbf.Scenario(subbands=1))
    loaded = peak_memory_bytes()
    summary = orbitbf.solve(orbitbf.Scenario(**shrunk(tol=0, **settings))).summary
    peak = peak_memory_bytes()
    return summary["time_per_iteration_s"]["wall"], peak, peak - loaded


def whole_run(settings: dict[str, Any]) -> tuple[float, int, int]:
    """The seconds from settings to result, the peak memory, and the largest message."""
    orbitbf.solve(orbitbf.Scenario(subbands=1))
    began = time.perf_counter()
    isl = orbitbf.solve(orbitbf.Scenario(**shrunk(**settings))).summary["isl"]
    return time.perf_counter() - began, peak_memory_bytes(), isl["reals_per_message"]


def in_new_process(task: Any = run, **settings: Any) -> Any:
    if TINY:
        return task(settings)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(task, settings).result()


def many_users() -> None:
    for scheduler in ("nearest", "price"):
        settings = {"scheme": "star:exact", "sats": 16, "subbands": 1, "scheduler": scheduler}
        measure = partial(in_new_process, whole_run, **settings)
        runs = [
            [measure(users=users, seed=seed) for users in (1600, 16_000)]
            for seed in range(1000, sized(1005, 1001))
        ]
        (small, large), (_, worst) = np.median(runs, axis=0), np.max(runs, axis=0)
        report(f"16,000 over 1600 users, {scheduler}", large[0], small[0], "s", at_most=12)
        print(f"  at most {worst[1] / 1e6:.0f} MB, and {worst[2]:.0f} reals in a message")


def bound_in_a_sweep() -> None:
    """The sweep's default schemes and size. Only the runs are timed, and no start-up."""
    drops = [orbitbf.Scenario(subbands=1, seed=seed) for seed in range(1000, sized(1020, 1001))]

    def sweep() -> None:
        for drop, scheme in product(drops, ("central", "ring", "star", "mrt")):
            orbitbf.solve(drop, scheme)

    def without() -> None:
        with patch("orbitbf.results.scoring.upper_bound_bps", lambda *_: 0.0):
            sweep()

    ours, bare = in_turn(9, timed(sweep), timed(without))
    report("A sweep with the plain bound over one without", ours, bare, "s", at_most=1.1)


def many_satellites() -> None:
    for scheme in ("star", "ring"):
        measure = partial(in_new_process, scheme=scheme, subbands=1, max_iterations=10)
        runs = [[measure(sats=100), measure(sats=1000)] for _ in range(sized(5, 1))]
        (small, large), what = np.median(runs, 0), f"{scheme}, 1000 over 100 satellites"
        report(f"{what}, time per iteration", 1e3 * large[0], 1e3 * small[0], "ms", at_most=12)
        report(f"{what}, peak memory", large[1] / 1e6, small[1] / 1e6, "MB", at_most=12)
        print(f"  the runs added {large[2] / 1e6:.0f} and {small[2] / 1e6:.0f} MB to the libraries")


def estimate_and_peak(settings: dict[str, Any]) -> tuple[float, int]:
    """Return both in bytes. With a time window they are a sweep's, of two drops."""
    keep_freed_memory()  # As the command does.
    scenario = orbitbf.Scenario(**shrunk(backend="inline", tol=0, max_iterations=4, **settings))
    if scenario.time_window_s:
        labels = [settings.get("scheme", "peer")]
        orbitbf.sweep(scenario, {}, labels, drops=2)
        peak = peak_memory_bytes()
        return Sweep(scenario, [], labels, 2).task_bytes, peak
    orbitbf.solve(scenario)
    peak = peak_memory_bytes()
    return task_bytes(prepare(scenario)), peak


def estimates() -> None:
    row("Job", "Estimate (MB)", "Peak (MB)", "Estimate over peak")
    ratios = []
    for settings in sized(LARGE, (LARGE[0], LARGE[-1])):
        estimate, peak = in_new_process(estimate_and_peak, **settings)
        ratios.append(estimate / peak)
        named = " ".join(f"{name}={value}" for name, value in settings.items())
        row(named, round(estimate / 1e6), round(peak / 1e6), ratios[-1])
    verdict = "met" if min(ratios) >= 1 else "MISSED"
    print(f"From {min(ratios):.2f} to {max(ratios):.2f}; target at least 1: {verdict}")


if __name__ == "__main__":
    announce()
    for part in sys.argv[1:] or ("many_users", "bound_in_a_sweep", "many_satellites", "estimates"):
        globals()[part]()
