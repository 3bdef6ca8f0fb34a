"""What `sweep` prints, and the files that it and `plot` make from a sweep's rows."""

from collections.abc import Iterator, Sequence
from math import isnan
from pathlib import Path

import numpy as np

from orbitbf import plots
from orbitbf.errors import InputError
from orbitbf.files.output import write_csv
from orbitbf.files.text import MEGABYTE, Source, refuse_empty
from orbitbf.plots.options import USUAL, FigureOptions
from orbitbf.results.metrics import COLUMNS
from orbitbf.studies.sweeps.gain import Gain
from orbitbf.studies.sweeps.reader import read_sweep
from orbitbf.studies.sweeps.table import Layout, SweepTable
from orbitbf.units import count, figures
from orbitbf_cli.outputs import PLOTS, Output
from orbitbf_cli.terminal import print_notes, print_table, say, warn

CDF_FILES = (*PLOTS, ".csv")


def stored_table(file: Path, remedy: str, needed: Sequence[str], by: str) -> SweepTable:
    """Return a sweep's CSV as a table with a curve per value of `by`. It must have `needed`."""
    text = Source(file).read(2000 * MEGABYTE)
    refuse_empty(file, text)
    if "solve_s_median" in text.partition("\n")[0]:
        raise InputError(f"{file} is a benchmark's table; draw the .json that `bench --out` writes")
    stored = read_sweep(file, remedy)
    warn(stored.warnings)
    table = SweepTable(stored.names, stored.rows, by)
    for column in needed:
        table.require(column)
    warn(table.warnings)
    return table


def print_sweep(table: SweepTable, metric: str, bound: bool) -> None:
    curves, (name, unit, scale) = table.curves(metric, bound), COLUMNS[metric]
    drops, axes = count(len(table.drops), "drop"), len(table.names)
    say(f"{name}{f' in {unit}' if unit else ''}, median of {drops}\n")
    medians = np.transpose([curve.band[1] / scale for curve in curves]).tolist()
    cells = (["-" if isnan(value) else figures(value, 4) for value in row] for row in medians)
    rows = ([*point, *row] for point, row in zip(table.points, cells, strict=True))
    print_table([*table.names, *(curve.title for curve in curves)], rows, text=axes)
    if gains := table.gains(metric):
        first, *others = table.labels
        interval = " (95% confidence interval)"
        if all(isnan(gain.low) for gain in gains.values()):
            interval = "; no interval without a spread, and two drops above 0"
        say(f"\nGain of the mean over {table.titles[first]}, paired drop by drop{interval}\n")
        rows = ([*p, *(_gain(gains[p, label]) for label in others)] for p in table.points)
        print_table([*table.names, *(table.titles[label] for label in others)], rows, text=axes)
    print_notes([*table.doubts(metric), *table.notes])


def _gain(gain: Gain) -> str:
    """Format a gain with enough decimals to tell the ends of its interval apart."""
    if isnan(gain.low):
        return "-" if isnan(gain.value) else f"{gain.value:+.1%}"
    width = gain.high - gain.low
    places = 1 + (0 < width < 5e-3) + (0 < width < 5e-4)
    value, low, high = (
        f"{100 * share:+.{places}f}" if share < 1e4 else f"{100 * share:+.1e}" for share in gain[:3]
    )
    return f"{value}% ({low} to {high})"


def check_figures(
    layout: Layout, plot: Path | None, cdf: Sequence[Path], options: FigureOptions
) -> None:
    """Refuse a figure that cannot be drawn, and options that no figure would take."""
    pictures = [path for path in (plot, *cdf) if path and path.suffix.lower() in PLOTS]
    if not pictures and options != USUAL:
        raise InputError("the flags that shape a figure need one; give --plot FILE or --cdf FILE")
    for path in pictures:
        plots.sweep.check_figure(layout, path != plot, options)


def sweep_outputs(
    table: SweepTable,
    metric: str,
    bound: bool,
    plot: Path | None,
    cdf: Sequence[Path],
    options: FigureOptions,
) -> Iterator[Output]:
    """Yield each path for a sweep's plot or CDF, with the function that writes or draws it."""
    yield plot, lambda _: plots.sweep.sweep_figure(table, metric, bound, options)
    for path in cdf:
        if path.suffix.lower() == ".csv":
            yield path, lambda path: write_csv(path, table.cdf_records())
        else:
            yield path, lambda _: plots.sweep.cdf_figure(table, options)
