"""Reading a real catalogue, and warm against cold starts over a pass.

Usage: real_pass.py SCENARIO.toml, where the scenario gives `orbits`.
"""

import sys

import numpy as np

import orbitbf
from measuring import announce, shrunk, sized, timed
from orbitbf.planning.refusing import per_scheme
from orbitbf.planning.resolving import label_of
from orbitbf.planning.world import world_of
from orbitbf.runtime.pool import InlinePool
from orbitbf.sky import visibility  # noqa: F401  Loaded here, so that the import is not timed.
from orbitbf.studies.track import Pass

DURATION_S, STEP_S = sized(600, 10), 10


def reading(scenario: orbitbf.Scenario) -> None:
    seconds = timed(lambda: world_of(scenario).satellites())()
    catalogue = world_of(scenario).catalogue
    print(f"Reading {len(catalogue.orbits)} orbits and choosing from them: {seconds:.2f} s\n")


def traces(scenario: orbitbf.Scenario, warm: bool) -> list[tuple[list[float], float]]:
    """The objective by iteration and the rate reached, for each step but the first."""
    with InlinePool() as pool:
        steps = list(Pass(scenario, DURATION_S, STEP_S, warm).steps(pool))[1:]
    return [(s.summary["trace"], s.summary["sum_rate_bps"]) for s in steps if s.summary]


def first_at(trace: list[float], level: float) -> float:
    return next((index for index, value in enumerate(trace) if value >= level), np.inf)


def warm_against_cold(scenario: orbitbf.Scenario) -> None:
    """Equal rate is the lower of a step's two final objectives, which both starts reach."""
    print("| Scheme | To stop: cold | warm | To equal rate: cold | warm | Warm rate | Worst |")
    for variant in per_scheme(scenario, ["central", "ring", "star", "ring:exact", "star:exact"])[0]:
        rows = []
        for (cold, cold_bps), (warm, warm_bps) in zip(
            traces(variant, warm=False), traces(variant, warm=True), strict=True
        ):
            level = min(cold[-1], warm[-1])
            stops = len(cold) - 1, len(warm) - 1
            rows.append([*stops, first_at(cold, level), first_at(warm, level), warm_bps / cold_bps])
        *iterations, share = np.array(rows).T
        means = " | ".join(f"{np.mean(column):.1f}" for column in iterations)
        print(
            f"| {label_of(variant)} | {means} | {share.mean():.1%} | {share.min():.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    given = orbitbf.Scenario.from_file(sys.argv[1], **shrunk(subbands=1, backend="inline"))
    announce()
    reading(given)
    warm_against_cold(given)
