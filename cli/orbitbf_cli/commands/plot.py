"""`orbitbf plot`."""

from pathlib import Path
from typing import Annotated

import typer

from orbitbf import plots
from orbitbf.api.solving import load
from orbitbf.errors import InputError
from orbitbf.plots.options import FigureOptions
from orbitbf.results.metrics import SUM_RATE
from orbitbf.studies.bench.report import read_report
from orbitbf.studies.sweeps.table import columns_for
from orbitbf_cli import flags, terminal
from orbitbf_cli.flags import Bound, By, Cdf, Metric, Plugins, option, plugins_loaded
from orbitbf_cli.outputs import PLOTS, check_outputs, write_outputs
from orbitbf_cli.sweep_report import CDF_FILES, check_figures, stored_table, sweep_outputs

_KINDS = "a result's .npz or .mat, a sweep's .csv or a benchmark's .json"


def plot(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=f"What to draw: {_KINDS}.")],
    out: Annotated[
        Path | None,
        option(
            "Draw a .png, .pdf, .svg or .eps. Default: FILE's name with .png.",
            "FILE",
            "--out",
            "--plot",
        ),
    ] = None,
    metric: Metric = SUM_RATE,
    by: By = "scheme",
    bound: Bound = False,
    cdf: Cdf = None,
    ground: Annotated[Path | None, option("The world map of --sats all.", "FILE", "--map")] = None,
    map_links: flags.MapLinks = False,
    plugin: Plugins = None,
    journal_columns: flags.JournalColumns = None,
    log_x: flags.LogX = None,
    log_y: flags.LogY = False,
    bands: flags.Bands = True,
    title: flags.Title = True,
    notes: flags.Notes = True,
) -> None:

    kind, cdf = file.suffix.lower(), cdf or []
    options = FigureOptions(journal_columns, title, notes, bands, log_x, log_y)
    if kind not in (".csv", ".json", ".npz", ".mat"):
        raise InputError(f"cannot draw {file}: must be {_KINDS}")
    of_sweep = {"--metric": metric != SUM_RATE, "--by": by != "scheme"}
    of_sweep |= {"--bound": bound, "--cdf": bool(cdf)}
    of_sweep |= {"--log-x": log_x is not None, "--log-y": log_y, "--no-bands": not bands}
    for flag in (flag for flag, given in of_sweep.items() if given and kind != ".csv"):
        raise InputError(f"{flag} is for a sweep's .csv, and not for {file}")
    if out is None and (not (cdf or ground) or bound or metric != SUM_RATE):
        out = file.with_suffix(".png")
    outputs = (out, PLOTS), (ground, PLOTS), *((path, CDF_FILES) for path in cdf)
    check_outputs([("plot", file)], *outputs)
    with plugins_loaded(plugin):
        result = load(file) if kind in (".npz", ".mat") else None
        settings = result.summary["scenario"] if result else {}
        if ground and plots.maps.map_kind(settings).needs_flux:
            raise InputError(f"--map is for a result of --sats all, and not for {file}")
        flags.check_map_links(map_links, bool(ground))
        if result:
            write_outputs(
                (out, lambda _: plots.run.run_figure(result, options)),
                (ground, lambda _: plots.world.world_figure(result, map_links, options)),
            )
        elif kind == ".json":
            report = read_report(file, f"give {_KINDS}")
            write_outputs((out, lambda _: plots.bench.bench_figure(report, options)))
        else:
            table = stored_table(file, f"give {_KINDS}", columns_for(metric, bound, bool(cdf)), by)
            check_figures(table, out, cdf, options)
            write_outputs(*sweep_outputs(table, metric, bound, out, cdf, options))
            terminal.print_notes(() if notes else table.notes)
    terminal.say(f"Wrote {', '.join(str(path) for path in (out, ground, *cdf) if path)}")
