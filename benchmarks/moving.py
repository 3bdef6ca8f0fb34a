"""How fast beams age, and what designing them again costs, on a shell over 5,000 cities.

Usage: moving.py shares | pass | figure OUT.svg
"""

import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import psutil

import orbitbf
from measuring import announce, report, row, shrunk, sized
from orbitbf.plots.options import USUAL
from orbitbf.plots.style import new_figure, save
from orbitbf.runtime.pool import InlinePool
from orbitbf.studies.pass_log import PassLog
from orbitbf.studies.track import Pass

SHELL = orbitbf.Scenario(
    **shrunk(
        walker="53:1584/72/17@550", sats="all", cities=5000, scheduler="price", backend="inline"
    )
)
HOLDS = ("frozen", "steered")
AGES_S = (0.1, 1, 2, 5, 15, 30, 60)
# From a separate implementation of the same model, with its own schedule and design.
EXPECTED = {
    ("16x16", "frozen"): (1, 0.986, 0.944, 0.695, 0.028, 0.003, 0),
    ("16x16", "steered"): (1, 1, 0.999, 0.997, 0.980, 0.930, 0.771),
    ("58x58", "frozen"): (0.998, 0.831, 0.459, 0.012, 0.001, 0, 0),
    ("58x58", "steered"): (1, 1, 0.999, 0.997, 0.979, 0.924, 0.749),
}
INTERVALS_S = sized((1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60), (1, 2))
DURATION_S, STEP_S, REDESIGN_S = sized(600, 20), 5, 15


def shares_left(result: orbitbf.Result, hold: str, ages_s: tuple[float, ...]) -> np.ndarray:
    """Return the share of the design's sum rate that is left at each age."""
    designed = datetime.fromisoformat(result.summary["scenario"]["time"])
    beams = {"analog": result.analog, "digital": result.served_digital, "hold": hold}
    times = (designed + timedelta(seconds=age_s) for age_s in ages_s)
    rates_bps = [orbitbf.score(result, **beams, time=later).sum_rate_bps for later in times]
    return np.array(rates_bps) / result.sum_rate_bps


def shares() -> None:
    row("Array", "Beams", *(f"{age_s} s" for age_s in AGES_S), "Most off the expected")
    for array in sized(("16x16", "58x58"), ("16x16",)):
        result = orbitbf.solve(SHELL, array=array)
        for hold in HOLDS:
            left = shares_left(result, hold, AGES_S)
            off = abs(left - EXPECTED[array, hold]).max()
            verdict = f"{off:.3f}: {'met' if off <= 0.02 else 'MISSED'}"
            row(array, hold, *(f"{share:.3f}" for share in left), verdict)


def whole_pass() -> None:
    """Follow ten minutes as `track` does, and compare the memory of its two halves."""
    began_s, began_cpu_s, resident_mb = time.perf_counter(), time.process_time(), []
    study, log = Pass(SHELL, DURATION_S, STEP_S, True, REDESIGN_S), PassLog(REDESIGN_S)
    with InlinePool() as pool:
        for step in study.steps(pool):
            log.add(step)
            resident_mb.append(psutil.Process().memory_info().rss / 1e6)
    report("CPU time over the pass", time.process_time() - began_cpu_s, DURATION_S, "s", at_most=1)
    report("Wall time over the pass", time.perf_counter() - began_s, DURATION_S, "s", at_most=1)
    first_mb, second_mb = map(max, np.array_split(resident_mb, 2))
    report("Memory between steps, second half over first", second_mb, first_mb, "MB", at_most=1.05)
    mean_bps = np.mean([step["sum_rate_bps"] for step in log.rows])
    print(
        f"{mean_bps / 1e9:.3f} Gbit/s, {log.share_kept:.1%} kept, "
        f"{log.signalling_bytes_per_s / 1e6:.3f} MB/s of signalling, up to "
        f"{log.longest_agreement_s:.2f} s of link latency for a design, and a rate for "
        f"{np.mean(log.users_with_a_rate):.0f} cities at a time"
    )


def figure(path: Path) -> None:
    """Average one design's ageing over each interval, and count the next design's bytes."""
    result, ages_s = orbitbf.solve(SHELL), (0, 0.5, 1, 1.5, 2, *range(3, 11), 12, *range(15, 61, 5))
    ages_s = sized(ages_s, (0, 1, 2))
    kept, signalling = {}, {"Warm start": [], "Cold start": []}
    for hold in HOLDS:
        left, ends = shares_left(result, hold, ages_s), [ages_s.index(s) + 1 for s in INTERVALS_S]
        kept[hold] = [100 * np.trapezoid(left[:n], ages_s[:n]) / ages_s[n - 1] for n in ends]
    for interval_s in INTERVALS_S:
        for start, rates in signalling.items():
            with InlinePool() as pool:
                _, second = Pass(SHELL, interval_s, interval_s, start == "Warm start").steps(pool)
            rates.append(second.signalling("bytes_total") / interval_s / 1e6)
    row("Seconds between designs", "Frozen, % kept", "Steered, % kept", "Warm, MB/s", "Cold, MB/s")
    for cells in zip(INTERVALS_S, *kept.values(), *signalling.values(), strict=True):
        row(*cells)
    with new_figure(USUAL.width_in(2), 2.7) as drawing:
        rate, links = drawing.subplots(1, 2, sharex=True)
        rate.plot(INTERVALS_S, kept["steered"], "o-", color="#0072B2", label="Steered")
        rate.plot(INTERVALS_S, kept["frozen"], "s--", color="#D55E00", label="Frozen")
        rate.set(ylabel="Rate kept, mean over time (%)", ylim=(0, 104), xscale="log")
        for (start, rates), style in zip(signalling.items(), ("k^-", "kv:"), strict=True):
            links.plot(INTERVALS_S, rates, style, label=start)
        links.set(ylabel="Signalling, either way (MB/s)", yscale="log")
        links.yaxis.set_major_formatter("{x:g}")
        links.set_yticks([0.2, 0.5, 1, 2, 5, 10, 20])
        for axes in (rate, links):
            axes.set_xticks([1, 2, 5, 15, 30, 60], ["1", "2", "5", "15", "30", "60"])
            axes.set_xlabel("Time between designs (s)")
            axes.minorticks_off()
            axes.legend(loc="lower left")
    save(drawing, path)


if __name__ == "__main__":
    announce()
    match sys.argv[1:]:
        case ["shares"]:
            shares()
        case ["pass"]:
            whole_pass()
        case ["figure", out]:
            figure(Path(out))
        case _:
            sys.exit(__doc__)
