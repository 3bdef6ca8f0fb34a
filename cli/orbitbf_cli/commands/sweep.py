"""`orbitbf sweep`."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from orbitbf.errors import InputError, some
from orbitbf.plots.options import FigureOptions
from orbitbf.studies.sweeps.axis import parse_axis
from orbitbf.studies.sweeps.sweep import Sweep
from orbitbf.studies.sweeps.table import Layout, columns_for
from orbitbf_cli import flags, terminal
from orbitbf_cli.flags import Bound, By, Cdf, Csv, Given, Metric, Plot, Workers, option
from orbitbf_cli.outputs import PLOTS, check_outputs, write_outputs
from orbitbf_cli.sweep_report import CDF_FILES, check_figures, print_sweep, sweep_outputs
from orbitbf_cluster.backend import map_drops

_AXES = (
    "Such as power_dbm=40:50:2 or scheduler=nearest,cover. The first runs along x, and the others "
    "make panels. One argument may be a SCENARIO.toml."
)


@flags.with_settings(without=["scheme", "fail", "on_failure", "timeout"], file_argument=False)
def sweep(
    given: Given,
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="SETTING=VALUES", help=_AXES)
    ] = None,
    schemes: Annotated[str | None, flags.schemes_flag("central,ring,star,mrt")] = None,
    by: By = "scheme",
    drops: Annotated[int, option("Random drops per point.", "N", min=1, max=10**6)] = 20,
    out: Csv = None,
    overwrite: Annotated[
        bool, option("Start the .csv afresh, and do not resume it.", None, "--overwrite")
    ] = False,
    plot: Plot = None,
    metric: Metric = "sum_rate_bps",
    bound: Bound = False,
    cdf: Cdf = None,
    workers: Workers = None,
    journal_columns: flags.JournalColumns = None,
    log_x: flags.LogX = None,
    log_y: flags.LogY = False,
    bands: flags.Bands = True,
    title: flags.Title = True,
    notes: flags.Notes = True,
) -> None:

    files = list(filter(_is_scenario, arguments or []))
    if len(files) > 1:
        raise InputError(f"{some(files)} are all scenario files; keep one")
    axes = [parse_axis(text) for text in arguments or [] if text not in files]
    first = {axis.name: axis.values[0] for axis in axes if axis.name != "scheme"}
    for name in first.keys() & given.flags.keys():
        raise InputError(f"{name} is swept, and set by a flag too; keep one")
    path = Path(files[0]) if files else None
    try:
        scenario = Given(path, given.flags).scenario()
    except InputError:  # A swept setting's default may not fit, as rf_chains with a small array.
        scenario = Given(path, given.flags | first).scenario()
    flags.check_workers(scenario, workers)
    if overwrite and out is None:
        raise InputError("overwrite needs --out")
    cdf, labels = cdf or [], None if schemes is None else flags.items(schemes)
    needed = columns_for(metric, bound, bool(cdf))
    study = Sweep(scenario, axes, labels, drops)
    study.check_metric(metric)
    outputs = (out, [".csv"]), (plot, PLOTS), *((path, CDF_FILES) for path in cdf)
    check_outputs(study.inputs, *outputs)
    options = FigureOptions(journal_columns, title, notes, bands, log_x, log_y)
    check_figures(Layout(study.names, study.variants, by), plot, cdf, options)
    runner = partial(map_drops, workers=workers, warn=terminal.warn_of)
    counted = partial(terminal.counted, text="Drops")
    table, file = study.run(out, overwrite, needed, runner, terminal.warn_of, counted, by)
    try:
        print_sweep(table, metric, bound)
    finally:
        shown = sweep_outputs(table, metric, bound, plot, cdf, options)
        write_outputs((out, lambda _: file.save()), *shown)


def _is_scenario(text: str) -> bool:
    """Return True if an argument is a scenario file, and False if it is a sweep's axis."""
    # Unlike Path.is_file, this does not raise if a list of values is too long for a name.
    return os.path.isfile(text) or ("=" not in text and "." in text)  # noqa: PTH113
