"""Centralized against decentralized: the time to 99% of the best rate.

Usage: race.py coherent|asynchronous [PLOT.svg]

It is `bench --target 0.99` over several drops, with each run ended at its target. The subbands of a
drop are nearly alike, so one of them tells which iteration that is.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

import orbitbf
from measuring import announce, figure_at, row, shrunk, sized
from orbitbf.execution import execute
from orbitbf.planning.prepare import prepare
from orbitbf.plots.looks import look
from orbitbf.plots.style import log_x, log_y
from orbitbf.results.metrics import title_of
from orbitbf.runtime.pool import InlinePool
from orbitbf.studies.bench.report import first_at
from orbitbf.studies.bench.timing import Times, Watched, collector_paused

# The two centres come first, and the challenger last.
SCHEMES = {
    "coherent": ("central", "central-fast", "ring:exact", "star:exact"),
    "asynchronous": ("central-batched", "central-fast", "star:exact", "peer"),
}
SATS = {"coherent": (4, 8, 16, 32, 64, 128, 256), "asynchronous": (4, 16, 64, 256)}
SATS = sized(SATS, dict.fromkeys(SATS, (2,)))
SUBBANDS, SEEDS, TARGET = (1, sized(256, 2)), range(sized(3, 1)), 0.99
# Tight enough that no scheme stops short of the target only because it is slow.
SETTINGS = {"tol": 5e-5, "max_iterations": 150, "backend": "inline"}


def time_s(scenario: orbitbf.Scenario, watched: Watched, rounds: int, level_bps: float) -> float:
    # In a batch, satellites would be timed as sharing the overhead of each array operation.
    job = replace(prepare(scenario, tol=0, max_iterations=max(1, rounds)), batches=False)
    with InlinePool() as pool, collector_paused():
        outcome = execute(job, pool)
    if outcome.result.sum_rate_bps < level_bps:
        return time_s(scenario, watched, rounds + 1, level_bps)
    closings = watched.needs_closing + watched.needs_closing[-1:] * rounds
    return Times.of(outcome.run, job.fleet, closings).derived_s[rounds]


def race(drop: orbitbf.Scenario, schemes: Sequence[str], subbands: Sequence[int]) -> np.ndarray:
    """(subbands, schemes, 2): the time and the iterations, from whichever start is quicker.

    Peers have nobody to work prices out, so they can only start from MRT.
    """
    entrants = []
    for column, scheme in enumerate(schemes):
        for start in ["mrt"] if scheme == "peer" else ["price", "mrt"]:
            entrant = drop.replace(scheme=scheme, start=start)
            entrants.append((column, entrant, Watched.of(prepare(entrant, subbands=1))))
    level_bps = TARGET * max(own.rates_bps[-1] for *_, own in entrants)
    table = np.full((len(subbands), len(schemes), 2), np.inf)
    for (column, entrant, own), (index, count) in product(entrants, enumerate(subbands)):
        rounds, best = first_at(own.rates_bps, level_bps), table[index, column]
        if rounds is not None and rounds <= 2 * best[1] + 5:  # Far more are not worth timing.
            seconds = time_s(entrant.replace(subbands=count), own, rounds, level_bps)
            best[:] = min(tuple(best), (seconds, rounds))
    return table


def iterations(counts: np.ndarray) -> str:
    return ", ".join(f"{count:g}" for count in counts)


def draw(path: Path, model: str, time_ms: np.ndarray) -> None:
    """`time_ms` is (satellites, subbands, schemes)."""
    schemes, sats = SCHEMES[model], SATS[model]
    with figure_at(path, 7, 3.4) as figure:
        panels = figure.subplots(1, len(SUBBANDS), sharey=True)
        for (index, subbands), (column, scheme) in product(enumerate(SUBBANDS), enumerate(schemes)):
            label = None if index else title_of(scheme)
            panels[index].plot(sats, time_ms[:, index, column], label=label, **look(scheme))
            panels[index].set(
                xlabel="Satellites", title=f"{subbands} subband{'s' * (subbands > 1)}"
            )
            log_x(panels[index], sats)
        panels[0].set(ylabel="Time to 99%, derived (ms)", yscale="log")
        log_y(panels[0])
        figure.legend(loc="outside upper center", ncols=len(schemes))


if __name__ == "__main__":
    announce()
    model, medians = sys.argv[1], []
    row("Subbands", "Satellites", *SCHEMES[model], "Lead over the better centre", "Iterations")
    for sats in SATS[model]:
        world = orbitbf.Scenario(**shrunk(sats=sats, interference=model, **SETTINGS))
        drops = np.array([race(world.replace(seed=n), SCHEMES[model], SUBBANDS) for n in SEEDS])
        times_ms, counts = 1e3 * drops[..., 0], np.median(drops[..., 1], axis=0)
        medians.append(np.median(times_ms, axis=0))
        for index, subbands in enumerate(SUBBANDS):
            lead = times_ms[:, index, :2].min(1) / times_ms[:, index, -1]
            text = f"{np.median(lead):.2f} ({lead.min():.2f} to {lead.max():.2f})"
            row(subbands, sats, *medians[-1][index], text, iterations(counts[index]))
    for path in sys.argv[2:]:
        draw(Path(path), model, np.array(medians))
