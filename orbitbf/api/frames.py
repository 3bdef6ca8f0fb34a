"""Sweeps from Python, as pandas DataFrames."""

import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from inspect import currentframe
from itertools import takewhile
from numbers import Integral
from pathlib import Path
from traceback import walk_stack
from typing import TYPE_CHECKING, Any

import pandas as pd

from orbitbf import plots
from orbitbf.api.solving import on_backend
from orbitbf.errors import InputError, brief
from orbitbf.files.output import check_output
from orbitbf.plots.options import FigureOptions
from orbitbf.results.metrics import SUM_RATE, USER_RATES
from orbitbf.settings.base import Spelt, canonical
from orbitbf.settings.scenario import Scenario
from orbitbf.studies.sweeps import axis
from orbitbf.studies.sweeps import sweep as sweeping
from orbitbf.studies.sweeps.file import Key, Row, records
from orbitbf.studies.sweeps.table import SweepTable, columns_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sweep(
    scenario: Scenario,
    axes: Mapping[str, Iterable[object]],
    schemes: Iterable[str] | None = None,
    drops: int = 20,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Run every scheme at every combination of the axes' values, in this process.

    A drop is one random placement of the users and satellites. All schemes and points meet the
    same drops, so their differences are not luck, and `solve` with a row's settings and seed gives
    that row again. `orbitbf_cluster.sweep` does the same on every core, or on a cluster.

    Args:
        scenario: What all rows share. Unless it says otherwise, a sweep has one subband.
        axes: The values of each setting to vary, such as `{"power_dbm": [40, 50]}`.
        schemes: Such as `["mrt", "star:exact"]`. Default: the scenario's, or the command's four.
        drops: Drop d has the seed `seed + d`, for every scheme and point.
        out: A `.csv` that is written as rows come, and that a later call resumes from.
        overwrite: Start `out` afresh.
        **settings: Any other setting. These override the scenario's.

    Returns:
        One row per point, scheme and drop, with the columns of the CSV: the axes, `scheme`,
        `drop`, `seed`, and measures such as `sum_rate_bps`, in bit/s. `user_rate_bps` holds a list
        with every user's rate. Notes on the rows come as Python warnings.

    Raises:
        InputError: A setting or a file is not usable, or `out` is another sweep.
        RunError: A scheme of your own made a mistake, or `out` cannot be written.

    Example:
        >>> import orbitbf
        >>> axes = {"power_dbm": [40, 50]}
        >>> table = orbitbf.sweep(orbitbf.Scenario(users=4), axes, ["mrt", "zf"], drops=3)
        >>> len(table), list(table)[:4]
        (12, ['power_dbm', 'scheme', 'drop', 'seed'])
        >>> medians = table.groupby(["scheme", "power_dbm"]).sum_rate_bps.median()
        >>> bool(medians["mrt", 50] > medians["mrt", 40])
        True
    """
    on_backend("inline", None, settings)
    return sweep_on(_map_inline, scenario, axes, schemes, drops, out, overwrite, settings)


def _map_inline(function: Callable[[Any], Any], items: Iterable[Any], *_: object) -> Any:
    yield from map(function, items)


def sweep_on(
    runner: sweeping.BatchRunner,
    scenario: Scenario,
    axes: Mapping[str, Iterable[object]],
    schemes: Iterable[str] | None,
    drops: int,
    out: str | Path | None,
    overwrite: bool,
    settings: Spelt,
) -> pd.DataFrame:
    """Do as `sweep` does, with `runner` to solve the batches of drops."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"cannot sweep {brief(scenario)}: must be a Scenario; for a Problem, save it and "
            "give Scenario(channel=FILE)"
        )
    if not isinstance(axes, Mapping):
        raise InputError(f"axes = {brief(axes)}: must be such as {{'power_dbm': [40, 50]}}")
    if isinstance(drops, bool) or not isinstance(drops, Integral) or not 1 <= drops <= 10**6:
        raise InputError(f"drops = {brief(drops)}: must be a whole number from 1 to 1000000")
    scenario, path = scenario.replace(**settings), None if out is None else Path(out)
    parsed = [axis.axis_of(name, values) for name, values in axes.items()]
    for name in canonical(settings).keys() & {swept.name for swept in parsed}:
        raise InputError(f"{name} is swept, and set by a keyword too; keep one")
    labels = None if schemes is None else list(map(str, axis.axis_of("scheme", schemes).values))
    study = sweeping.Sweep(scenario, parsed, labels, int(drops))
    if path:
        check_output(path, [".csv"], study.inputs)
    needed = columns_for(SUM_RATE, bound=True, cdf=True)
    table, file = study.run(path, overwrite, needed, runner, warn)
    file.save()
    for note in table.notes:
        warn(note)
    return _frame(table.names, records(table.names, table.rows))


def gains(table: pd.DataFrame, metric: str = SUM_RATE, *, by: str = "scheme") -> pd.DataFrame:
    """Return every scheme's gain in the mean of `metric` over the first, paired drop by drop.

    The gain is mean(y) / mean(x) - 1, where y and x are the two schemes' values in the same drops.
    Its interval is taken for the logarithm of that ratio, by the jackknife, so it never goes below
    -1. A warning says when a measure is so skewed that the interval may be too narrow.

    Args:
        table: What `sweep` returned, some of its rows, or its CSV as pandas reads it. Only the
            drops that every scheme and point has are used.
        metric: The column to compare, such as `"worst_user_rate_bps"`.
        by: An axis to compare in place of the schemes, such as `"scheduler"`. Each of its values
            is then set against its first, for every scheme.

    Returns:
        One row per point and other scheme. `gain` is a share, so 0.1 is 10% more, and `low` and
        `high` are its 95% confidence interval. What the drops cannot tell is NaN.

    Raises:
        InputError: The table is no sweep, or lacks the column.

    Example:
        >>> import orbitbf
        >>> table = orbitbf.sweep(orbitbf.Scenario(users=4), {}, ["mrt-s3", "mrt"], drops=5)
        >>> (row,) = orbitbf.gains(table).itertuples()
        >>> row.scheme, row.over, 0 < row.low < row.gain < row.high
        ('mrt', 'mrt-s3', True)
    """
    columns_for(metric, bound=False, cdf=False)
    rows = _table(table, by)
    over, *others = rows.labels
    if not others:
        warn(f"the table has only {rows.by} = {over}; by= names another axis to compare")
    found = (
        rows.located(*where) | {"over": over, "gain": gain, "low": low, "high": high}
        for where, (gain, low, high, _) in rows.gains(metric).items()
    )
    for doubt in rows.doubts(metric):
        warn(doubt)
    frame = _frame(rows.swept, found)
    if others and rows.by != "scheme":  # With the type of the column that it is a value of.
        values = _frame([rows.by], ({rows.by: label} for label in rows.labels))
        frame["over"] = values[rows.by].iloc[0]
    return frame


def plot_sweep(
    table: pd.DataFrame,
    metric: str = SUM_RATE,
    *,
    by: str = "scheme",
    bound: bool = False,
    cdf: bool = False,
    journal_columns: float | None = None,
    log_x: bool | None = None,
    log_y: bool = False,
    bands: bool = True,
    title: bool = True,
    notes: bool = True,
) -> "Figure":
    """Draw a sweep, or some of its rows: the first axis along x, and the others in panels.

    Each curve is a scheme's median over the drops, in a band from their 5th to their 95th
    percentile. A scheme has the same colour and marker in every figure. Panels share their axes.

    Args:
        table: What `sweep` returned, or its CSV as pandas reads it.
        metric: The column to draw, such as `"worst_user_rate_bps"`. Rates are shown in Mbit/s.
        by: An axis whose values are the curves, in place of the schemes. The scheme then counts
            as the last axis.
        bound: Draw the upper bound beside the sum rates.
        cdf: Draw the distribution of the users' rates instead, with a panel for each point.
        journal_columns: The width, from 1 (3.5 in) to 2 (7.16 in). Print it at that size, and
            its type has 8 points. Default: 1 for up to 8 panels, and 2 for more.
        log_x: Whether x is logarithmic. Default: if the values have uneven steps, or for a CDF
            if the rates spread widely.
        log_y: Whether y is logarithmic. A median of 0 is then left out, with a warning.
        bands: Whether to shade the band.
        title: Whether a line above the legend says how many drops the curves stand for.
        notes: Whether the sweep's notes stand below. Without them, put them in your caption.

    Returns:
        An ordinary Matplotlib figure, with one of its `axes` for each panel. It is not pyplot's,
        so it needs no display and no closing.

    Raises:
        InputError: The table is no sweep, or lacks the column, or an option does not fit.

    Example:
        >>> import orbitbf
        >>> axes = {"power_dbm": [40, 50]}
        >>> table = orbitbf.sweep(orbitbf.Scenario(users=4), axes, ["mrt", "zf"], drops=3)
        >>> figure = orbitbf.plot_sweep(table, log_y=True, title=False)
        >>> label = figure.axes[0].set_xlabel("$P_s$ (dBm)")
        >>> [line.get_label() for line in figure.axes[0].lines]
        ['MRT', 'ZF']
        >>> float(figure.get_figwidth())
        3.5
    """
    columns_for(metric, bound, cdf)
    options = FigureOptions(journal_columns, title, notes, bands, log_x, log_y)
    if not cdf:
        return plots.sweep.sweep_figure(_table(table, by), metric, bound, options)
    if bound or metric != SUM_RATE:
        raise InputError("cdf draws the users' rates, so it takes neither metric nor bound")
    return plots.sweep.cdf_figure(_table(table, by), options)


def warn(text: str) -> None:
    """Issue a Python warning that points at the user's line which called orbitbf."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
    ours = takewhile(lambda name: name.partition(".")[0] in ("orbitbf", "orbitbf_cluster"), modules)
    warnings.warn(text, stacklevel=1 + len(list(ours)))


def _frame(names: Iterable[str], rows: Iterable[Mapping[str, object]]) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows))
    for name in (name for name in names if name in frame):
        texts = set(frame[name])
        are_numbers = all(axis.is_number(name, text) for text in texts)
        if are_numbers or (axis.is_numeric(name) and "all" not in texts):
            frame[name] = pd.to_numeric(frame[name].mask(frame[name] == axis.UNSET))
        elif axis.is_switch(name) or (axis.is_parameter(name) and texts <= {"True", "False"}):
            frame[name] = frame[name] == "True"
    return frame


def _table(frame: pd.DataFrame, by: str) -> SweepTable:
    if not isinstance(frame, pd.DataFrame) or not {"scheme", "drop"} <= set(frame.columns):
        raise InputError("the table must be a sweep's DataFrame, with the columns scheme and drop")
    if frame.empty:
        raise InputError("the table has no rows")
    names, rows = [name for name in frame.columns if axis.is_sweepable(name)], dict[Key, Row]()
    for record in frame.astype(object).where(frame.notna(), None).to_dict("records"):
        row = {str(column): cell for column, cell in record.items() if cell is not None}
        point = tuple(axis.spelt(name, row.pop(name, None)) for name in names)
        key = Key(point, str(row.pop("scheme")), int(row.pop("drop")))
        if key in rows:
            raise InputError(
                f"the table has drop {key.drop} of {key.scheme} twice at one point; keep the "
                "column of every setting that differs"
            )
        if isinstance(row.get(USER_RATES), str):
            row[USER_RATES] = json.loads(row[USER_RATES])
        rows[key] = row
    table = SweepTable(names, rows, by)
    for warning in table.warnings:
        warn(warning)
    return table
