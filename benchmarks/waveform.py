"""The waveform against the formulas, its cost, and the rate that is kept under errors.

Usage: waveform.py [--plot FILE] [TABLE...]. With no table named, it prints them all.
"""

import argparse
import subprocess
import sys
import tracemalloc
from itertools import combinations, product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import orbitbf
from measuring import announce, figure_at, in_turn, report, row, shrunk, sized, timed
from orbitbf.plots.style import log_x
from orbitbf.results.waveform.paths import Paths

CASES: dict[str, dict[str, Any]] = {
    "stream": {},
    "ideal": {"alignment": "ideal"},
    "1 ns and 300 Hz": {"delay_error_ns": 1, "doppler_error_hz": 300},
}
CURVES = {
    "delay_error_ns": ("Delay error (ns)", (0.2, 0.5, 1, 2, 5, 10)),
    "doppler_error_hz": ("Doppler error (Hz)", (100, 200, 500, 1000, 2000, 5000)),
}
LOOKS = {50: {"color": "#0072B2", "marker": "o"}, 70: {"color": "#D55E00", "marker": "s"}}


def designed(**settings: Any) -> orbitbf.Result:
    return orbitbf.solve(
        orbitbf.Scenario(**shrunk(scheme="ring", subbands=1, **{"users": 16} | settings))
    )


def spread() -> None:
    """How far apart two satellites' copies of a stream arrive at another user."""
    apart_s = []
    for seed in range(sized(20, 1)):
        paths = Paths.of(designed(sats=16, seed=seed))
        for stream, sending in enumerate(paths.sending.T):
            delay_s = paths.delay_s[sending]
            late_s = np.delete(delay_s - delay_s[:, [stream]], stream, axis=1)
            apart_s += [abs(first - second) for first, second in combinations(late_s, 2)]
    all_s, prefix_s = np.concatenate(apart_s), paths.prefix / paths.band.width_hz
    row("5th percentile, µs", "Median", "95th", f"Within the prefix of {1e6 * prefix_s:.2f} µs")
    row(*1e6 * np.percentile(all_s, [5, 50, 95]), f"{np.mean(all_s < prefix_s):.2%}")


def agreement() -> None:
    """Of five drops, the one that lies furthest from the prediction, with its standard error."""
    row("Satellites", "dBm", *CASES)
    scores = []
    for sats, power_dbm in sized(product((4, 16, 48), (50, 70)), [(2, 70)]):
        results = [
            designed(sats=sats, power_dbm=power_dbm, seed=seed) for seed in range(sized(5, 1))
        ]
        cells = []
        for case in CASES.values():
            runs = [orbitbf.transmit(result, symbols=sized(None, 32), **case) for result in results]
            off = np.array([r.measured_sum_rate_bps / r.predicted_sum_rate_bps - 1 for r in runs])
            error = np.array([r.standard_error_bps / r.predicted_sum_rate_bps for r in runs])
            worst = abs(off).argmax()
            cells.append(f"{off[worst]:+.2%} ± {error[worst]:.2%}")
            scores += list(off / error)
        row(sats, power_dbm, *cells)
    print(f"In standard errors: mean {np.mean(scores):+.2f}, deviation {np.std(scores):.2f}")


def memory() -> None:
    result = designed(sats=4)

    def peak_mb(symbols: int) -> float:
        tracemalloc.start()
        orbitbf.transmit(result, symbols=symbols)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak / 1e6

    peak_mb(32)  # The first call also imports.
    report(
        "Peak memory, 2048 symbols over 32",
        peak_mb(sized(2048, 32)),
        peak_mb(32),
        "MB",
        at_most=1.05,
    )


def time_against_run() -> None:
    """Both are whole commands. The run is the README's, on Ray."""

    def command(*words: str) -> Any:
        line = [sys.executable, "-c", "from orbitbf_cli.main import main; main()", *words]
        return timed(lambda: subprocess.run(line, check=True, capture_output=True))

    with TemporaryDirectory() as folder:
        file = str(Path(folder, "run.npz"))
        size = sized("--sats 16", "--sats 2 --users 1 --subcarriers 16 --backend inline").split()
        run = command("run", "--topology", "star", *size, "--out", file)
        run_s, transmit_s = in_turn(3, run, command("transmit", file))
    report("transmit over the README's run", transmit_s, run_s, "s", at_most=1)


def errors(path: Path) -> None:
    """A line is the closed form, and a point the waveform with two standard errors."""
    with figure_at(path, 7, 2.8) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for power_dbm, (axes, name) in product(LOOKS, zip(panels, CURVES, strict=True)):
            result, (title, values) = designed(sats=16, power_dbm=power_dbm), CURVES[name]
            values = sized(values, values[:2])
            runs = [
                orbitbf.transmit(result, symbols=sized(256, 32), **{name: value})
                for value in values
            ]
            whole = runs[0].error_free_sum_rate_bps
            predicted, measured, error = (
                np.array([getattr(run, f"{entry}_bps") / whole for run in runs])
                for entry in ("predicted_sum_rate", "measured_sum_rate", "standard_error")
            )
            row(title, "dBm", *values)
            row("Closed form", power_dbm, *(f"{share:.1%}" for share in predicted))
            row("Waveform", power_dbm, *(f"{share:.1%}" for share in measured))
            look, label = LOOKS[power_dbm], f"{power_dbm} dBm"
            axes.plot(values, 100 * predicted, color=look["color"], label=f"Closed form, {label}")
            axes.errorbar(
                values, 100 * measured, 200 * error, ls="", label=f"Waveform, {label}", **look
            )
            axes.set(xlabel=title, ylim=(0, 104))
            log_x(axes, values)
        panels[0].set(ylabel="Sum rate kept (%)")
        panels[0].legend()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*")
    parser.add_argument("--plot", type=Path, default=Path("alignment-errors.svg"))
    given = parser.parse_args()
    tables = {
        "spread": spread,
        "agreement": agreement,
        "memory": memory,
        "time": time_against_run,
        "errors": lambda: errors(given.plot),
    }
    announce()
    for table in given.tables or tables:
        tables[table]()
        print()
