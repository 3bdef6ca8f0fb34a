"""A sweep's figures: medians with their bands, or the users' rates as a CDF."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from math import ceil, prod

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from orbitbf.arrays import Real
from orbitbf.errors import InputError, some
from orbitbf.plots import style
from orbitbf.plots.looks import Look, looks, value_looks
from orbitbf.plots.options import USUAL, FigureOptions
from orbitbf.plots.rates import RATE_LABEL, draw_cdfs, is_wide, show_shares
from orbitbf.results.metrics import COLUMNS, heading_of
from orbitbf.studies.sweeps.axis import at_value, magnitudes, shown, x_heading
from orbitbf.studies.sweeps.file import Point
from orbitbf.studies.sweeps.table import Curve, Layout, SweepTable
from orbitbf.units import count

_MOST_PANELS = 64
_BOUNDS = (("-", "_"), ((0, (4, 2)), "x"), ((0, (1, 1.5)), "+"), ((0, (4, 1.5, 1, 1.5)), "1"))
_THIN_LINE = {"color": "black", "linewidth": 0.8, "zorder": 1.9, "markersize": 7}


def check_figure(layout: Layout, cdf: bool, options: FigureOptions) -> None:
    """Refuse, before the work, a figure that cannot be drawn or that nobody could read."""
    names, points = layout.names, layout.points
    panels = len(set(points) if cdf else {point[1:] for point in points})
    if panels > _MOST_PANELS:
        raise InputError(
            f"the plot would have {panels} panels, and may have {_MOST_PANELS}; "
            + ("sweep fewer values for a CDF" if cdf else "name the longest axis first")
        )
    if options.log_x and not cdf and not (_along_x(names, points)[2] >= 0).all():
        raise InputError("log_x needs a first axis of several numbers, with none below 0")


def sweep_figure(
    table: SweepTable, metric: str, bound: bool = False, options: FigureOptions = USUAL
) -> Figure:
    """Plot the metric's medians against the first swept setting. The others make the panels."""
    check_figure(table, False, options)
    curves, scale, notes = table.curves(metric, bound), COLUMNS[metric][2], table.notes
    name, values, xs = _along_x(table.names, table.points)
    are_choices = bool(np.isnan(xs).any())
    place = dict(zip(values, range(len(values)) if are_choices else xs, strict=True))
    others = list(dict.fromkeys(point[1:] for point in table.points))
    median = "Median and 5 to 95% band" if options.bands else "Median"
    title = f"{median} of {len(table.drops)} drops" if len(table.drops) > 1 else "One drop"
    x_label = "Array" if name == "array" and are_choices else x_heading(name)
    labels = title, x_label, heading_of(metric)
    if options.log_y:
        curves, notes = _without_zeros(curves, notes)
    with _panels(table.names[1:], others, labels, notes, options) as (figure, panels, room):
        for axes, other in zip(panels, others, strict=True):
            chosen = [index for index, point in enumerate(table.points) if point[1:] == other]
            at = np.array([place["".join(table.points[index][:1])] for index in chosen], float)
            for index, (curve, line) in enumerate(zip(curves, _lines(table, curves), strict=True)):
                band = curve.band[:, chosen] / scale
                if are_choices:  # Nothing lies between two of them, so no line joins them.
                    beside = at + 0.7 * ((index + 0.5) / len(curves) - 0.5)
                    if options.bands:
                        axes.vlines(beside, band[0], band[2], color=line["color"], linewidth=1)
                    axes.plot(beside, band[1], **line)[0].set_linestyle("")
                else:
                    line |= {"markevery": 1 + len(at) // 15} if curve.label else {"marker": ""}
                    draw_band(axes, at, band, line, options.bands and bool(curve.label))
            if are_choices:
                _mark_choices(axes, list(shown(name, values).values()), room)
            else:
                _mark_numbers(axes, np.sort(xs), options.log_x, room)
        if options.log_y:
            style.log_y(panels[0])
    return figure


def cdf_figure(table: SweepTable, options: FigureOptions = USUAL) -> Figure:
    """Return the CDF of the users' rates, with a panel for each point of the sweep."""
    check_figure(table, True, options)
    rates, drops = table.user_rates(), len(table.drops)
    labels = f"All users of {count(drops, 'drop')}", RATE_LABEL, "CDF"
    lines = {
        label: line | {"label": style.literal(table.titles[label])}
        for label, line in zip(table.labels, _looks(table, table.labels), strict=False)
    }
    everyone = np.concatenate(list(rates.values())) / 1e6
    log = any(map(is_wide, [everyone, *rates.values()])) if options.log_x is None else options.log_x
    with _panels(table.names, table.points, labels, table.notes, options) as (figure, grid, _):
        firsts = []
        for axes, point in zip(grid, table.points, strict=True):
            curves = [(rates[point, k] / 1e6, lines[k]) for k in lines if (point, k) in rates]
            firsts.append(draw_cdfs(axes, curves, log, everyone))
        if options.log_y:
            style.log_y(grid[0])
            grid[0].set_ylim(top=1.1)
        else:
            show_shares(grid[0], min(firsts))
    return figure


def draw_band(axes: Axes, xs: Real, band: Real, line: Look, shaded: bool = True) -> None:
    """Draw a median in its shaded band. `band` (3, points) holds the low, median and high."""
    xs, (low, median, high) = np.sort(xs), band[:, np.argsort(xs)]
    if shaded:
        axes.fill_between(xs, low, high, color=line["color"], alpha=0.12, lw=0, zorder=0.4)
    axes.plot(xs, median, **line)


def _looks(layout: Layout, labels: Sequence[str]) -> Iterator[Look]:
    return looks(labels) if layout.by == "scheme" else value_looks()


def _lines(layout: Layout, curves: Sequence[Curve]) -> Iterator[Look]:
    rates = _looks(layout, [curve.label for curve in curves if curve.label])
    bounds = (_THIN_LINE | {"linestyle": dashes, "marker": mark} for dashes, mark in cycle(_BOUNDS))
    for curve in curves:
        yield next(rates if curve.label else bounds) | {"label": style.literal(curve.title)}


def _without_zeros(curves: list[Curve], notes: list[str]) -> tuple[list[Curve], list[str]]:
    """Return the curves with NaN for medians of 0, and the notes with one added on that."""
    if not any((curve.band[1] > 0).any() for curve in curves):
        raise InputError("log_y needs a median above 0, and all are 0; leave it out")
    if lost := [curve.title for curve in curves if (curve.band[1] <= 0).any()]:
        notes = [*notes, f"the log axis leaves out each median of 0, as of {some(lost)}"]
        warnings.warn(notes[-1], stacklevel=1)
    return [c._replace(band=np.where(c.band[1] > 0, c.band, np.nan)) for c in curves], notes


def _along_x(names: Sequence[str], points: Sequence[Point]) -> tuple[str, list[str], Real]:
    """Return the first swept setting's name, values and x positions, which are NaN for words."""
    name, values = "".join(names[:1]), list(dict.fromkeys("".join(point[:1]) for point in points))
    sizes = [magnitudes(name, value) if name else [] for value in values]
    xs = np.array([prod(size) for size in sizes], float)
    return name, values, xs if all(sizes) and 1 < len(set(xs)) == len(xs) else xs * np.nan


def _mark_choices(axes: Axes, texts: list[str], room: int) -> None:
    """Label the x axis with categories. `room` is the number of characters that fit along it."""
    is_crowded = len(texts) * (1 + max(map(len, texts))) > room
    slant: Look = {"rotation": 30, "ha": "right"} if is_crowded else {}
    axes.set_xticks(range(len(texts)), map(style.literal, texts), **slant)
    axes.tick_params(bottom=any(texts))
    axes.set_xlim(-0.5, len(texts) - 0.5)
    axes.xaxis.grid(visible=False)


def _mark_numbers(axes: Axes, xs: Real, log: bool | None, room: int) -> None:
    """Put x ticks at the points, if their labels fit. Uneven steps get a log axis by default."""
    gaps, texts = np.diff(xs), [style.plain_number(x) for x in xs]
    if log is None:
        log = len(xs) > 2 and xs[0] > 0 and gaps.max() > 3 * gaps.min()
    if log and xs[0] > 0:
        axes.set_xscale("log")
    elif log:  # The axis is linear from 0 to the first point above it.
        axes.set_xscale("symlog", linthresh=xs[1], linscale=0.5)
    along = axes.xaxis.get_transform().transform(xs)
    least = np.ptp(along) * (2 + max(map(len, texts))) / room
    if log or np.diff(along).min() >= least:
        kept = [0]
        for index in range(len(xs)):
            if along[index] - along[kept[-1]] >= least:
                kept.append(index)
        axes.set_xticks(xs[kept], [texts[index] for index in kept])
        axes.set_xticks([], minor=True)


@contextmanager
def _panels(
    names: Sequence[str],
    points: Sequence[Point],
    labels: tuple[str, str, str],
    notes: Sequence[str],
    options: FigureOptions,
) -> Iterator[tuple[Figure, list[Axes], int]]:
    """Lay out a panel for each point, under a legend. `labels` are the title and axis labels.

    Yields the figure, the panels, which share both axes, and how many characters fit along one.
    """
    title, x_label, y_label = labels
    width_in = options.width_in(1 if len(points) <= 8 else 2)
    most = int(width_in / 1.7)
    columns = min(most, len(points)) if most > 2 or len(points) >= 4 else 1
    if columns == 4 and len({point[-1] for point in points}) % 3 == 0:  # Rows follow the last axis.
        columns = 3
    rows, room = ceil(len(points) / columns), int(14.5 * width_in / columns) - 4
    row_in = np.clip(0.6 * width_in / columns, 1.5, 3.2 if rows == 1 else 1.6)
    height_in = 0.35 + rows * (row_in + 0.14 * max(0, len(names) - 1))
    texts = [shown(name, [point[i] for point in points]) for i, name in enumerate(names)]
    with style.new_figure(width_in, height_in, notes if options.notes else ()) as figure:
        grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
        panels = list(grid.flat)
        for spare in panels[len(points) :]:
            spare.remove()
        del panels[len(points) :]
        for index, (axes, point) in enumerate(zip(panels, points, strict=True)):
            values = (text[value] for text, value in zip(texts, point, strict=True))
            lines = map(at_value, names, values, [room + 2] * len(names))
            axes.set_title(style.literal("\n".join(lines)), loc="left")
            if index % columns == 0:
                axes.set_ylabel(textwrap.fill(y_label, int(15 * row_in)))
            if index + columns >= len(points):
                axes.set_xlabel(textwrap.fill(x_label, room + 2))
                axes.tick_params(labelbottom=True)
        yield figure, panels, room
        style.add_legend(figure, style.labelled_lines(panels), title if options.title else None)
        legend_in = figure.legends[0].get_window_extent().height / figure.dpi
        figure.set_figheight(figure.get_figheight() + legend_in)
        figure.align_ylabels()
