"""A benchmark's figures: time per iteration and sum rate by size, or the time to a target rate."""

from itertools import groupby
from math import ceil
from operator import itemgetter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from orbitbf.arrays import Real
from orbitbf.plots import style
from orbitbf.plots.looks import Look, looks
from orbitbf.plots.options import USUAL, FigureOptions
from orbitbf.studies.bench.report import (
    BenchPoint,
    BenchReport,
    describe_machines,
    series_title,
    spread,
)
from orbitbf.units import count

_NOUNS = {"sats": "Satellite", "users": "User"}
_PANELS = {
    "solve_s": ("Solve, wall time (s)", 1),
    "wall_per_iteration_s": ("Wall time per\niteration (ms)", 1e-3),
    "critical_path_per_iteration_s": ("Critical path per\niteration, derived (ms)", 1e-3),
    "satellite_mean_per_iteration_s": ("CPU per satellite\nand iteration (ms)", 1e-3),
    "coordinator_per_iteration_s": ("CPU of hub or Central\nper iteration (ms)", 1e-3),
    "sum_rate_bps": ("Sum rate (Mbit/s)", 1e6),
}
_TARGET: Look = {"color": "0.45", "linewidth": 0.6, "zorder": 1}

_NO_LINE: Look = {"linestyle": ""}
Series = dict[str, tuple[list[BenchPoint], Look]]
"""Each curve's benchmark results and line style, by its title."""


def bench_figure(report: BenchReport, options: FigureOptions = USUAL) -> Figure:
    """Return a figure of the time to the target sum rate, or else of the times per iteration."""
    series, sizes, width_in = _series(report), _sizes(report), options.width_in(2)
    measures = [name for name in _PANELS if _band(report["points"], name)[1].max() > 0]
    total = 1 + len(sizes) if report.get("target") else len(measures)
    most = int(width_in / 2.3)
    rows = ceil(total / most)
    caption = _caption(report) if options.notes else []
    with style.new_figure(width_in, 0.4 + 2 * rows, caption=caption) as figure:
        panels = [figure.add_subplot(rows, ceil(total / rows), n + 1) for n in range(total)]
        keys = {title: Line2D([], [], **line) for title, (_, line) in series.items()}
        if report.get("target"):
            keys[f"Target: {_share(report)} of the best"] = Line2D([], [], **_TARGET)
            _draw_arrivals(panels[0], report, series)
            for size, axes in zip(sizes, panels[1:], strict=True):
                _draw_race(axes, report, series, size)
        else:
            for name, axes in zip(measures, panels, strict=True):
                _draw_measure(axes, report, series, name)
        style.add_legend(figure, keys)
    return figure


def _draw_measure(axes: Axes, report: BenchReport, series: Series, name: str) -> None:
    label, scale = _PANELS[name]
    slopes = {series_title(fit, report): fit.get(name) for fit in report["exponents"]}
    keys = []
    for title, (points, line) in series.items():
        band = _band(points, name) / scale
        if band[1].min() > 0:
            _draw_spread(axes, [point[report["axis"]] for point in points], band, line)
            if (slope := slopes.get(title)) is not None:
                keys.append(Line2D([], [], label=f"{slope:.2f}", **line | _NO_LINE))
    if keys:
        above: Look = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
        columns = 2 if len(keys) == 4 else 3
        axes.legend(handles=keys, ncols=columns, fontsize=7, handlelength=1, **above)
    _against_size(axes, report, label)


def _draw_arrivals(axes: Axes, report: BenchReport, series: Series) -> None:
    """Draw the time to the target rate by problem size. A strip above marks those that miss it."""
    never: dict[int, list[Look]] = {}
    for points, line in series.values():
        sizes = [point[report["axis"]] for point in points]
        time_ms = 1e3 * _band(points, "time_to_target_s")
        _draw_spread(axes, sizes, time_ms, line)
        for size in np.compress(np.isnan(time_ms[1]), sizes).tolist():
            never.setdefault(size, []).append(line)
    _against_size(axes, report, f"Time to {_share(report)} of\nthe best rate (ms)")
    if never:
        row = axes.inset_axes((0, 1.03, 1, 0.11), sharex=axes, facecolor="0.93", ylim=(-1, 1))
        row.set_yticks([0], ["Never"])
        row.tick_params(bottom=False, left=False, labelbottom=False, grid_alpha=0)
        row.spines[:].set_visible(False)
        for size, lines in never.items():
            for index, line in enumerate(lines):
                shift_in = 0.09 * (index - (len(lines) - 1) / 2)
                beside = row.transData + ScaledTranslation(shift_in, 0, axes.figure.dpi_scale_trans)
                row.plot(size, 0, transform=beside, clip_on=False, **line | _NO_LINE)


def _draw_race(axes: Axes, report: BenchReport, series: Series, size: int) -> None:
    for points, line in series.values():
        for point in (point for point in points if point[report["axis"]] == size):
            curve, level_mbps = point["curve"] or {}, point["target_bps"] / 1e6
            time_ms, mbps = 1e3 * np.array(curve["time_s"]), np.array(curve["rate_bps"]) / 1e6
            axes.plot(time_ms, mbps, markevery=0.15 if len(mbps) > 8 else 1, **line)
            axes.axhline(level_mbps, **_TARGET)
    beside: Look = {"xytext": (2, 0), "textcoords": "offset points", "va": "center", "size": 7}
    axes.annotate(_share(report), (1, level_mbps), xycoords=("axes fraction", "data"), **beside)
    axes.set(title=count(size, _NOUNS[report["axis"]].lower()), xscale="log")
    axes.set(xlabel="Time (ms)", ylabel="Sum rate (Mbit/s)")
    axes.set_xlim(style.log_ticks(axes.xaxis, most=5))


def _draw_spread(axes: Axes, sizes: list[int], band: Real, line: Look) -> None:
    axes.vlines(sizes, band[0], band[2], color=line["color"], linewidth=0.8)
    axes.plot(sizes, band[1], **line)


def _against_size(axes: Axes, report: BenchReport, label: str) -> None:
    sizes = _sizes(report)
    axes.set(xlabel=_NOUNS[report["axis"]] + "s", ylabel=label)
    style.log_x(axes, sizes[:: ceil(len(sizes) / 7)])
    margin = max(1.2, (sizes[-1] / sizes[0]) ** 0.12)
    axes.set_xlim(sizes[0] / margin, sizes[-1] * margin)
    style.log_y(axes)


def _series(report: BenchReport) -> Series:
    groups = groupby(report["points"], lambda point: series_title(point, report))
    points = {title: sorted(runs, key=itemgetter(report["axis"])) for title, runs in groups}
    lines = looks(runs[0]["scheme"] for runs in points.values())
    return dict(zip(points, zip(points.values(), lines, strict=True), strict=True))


def _sizes(report: BenchReport) -> list[int]:
    return sorted({point[report["axis"]] for point in report["points"]})


def _share(report: BenchReport) -> str:
    return f"{100 * (report['target'] or 0):.4g}%"


def _band(points: list[BenchPoint], measure: str) -> Real:
    """Return a measure's minimum, median and maximum (3, points), with NaN where it is missing."""
    spreads = [spread(point, measure) or {} for point in points]
    return np.array([[s.get(key, np.nan) for s in spreads] for key in ("min", "median", "max")])


def _caption(report: BenchReport) -> list[str]:
    runs = "One run" if report["repeats"] == 1 else f"Median and range of {report['repeats']} runs"
    parts = [f"{runs} on {describe_machines(report['machines'])}."]
    if report.get("target"):
        parts.append("Times are derived: the critical path plus link latency.")
    elif report["exponents"]:
        parts.append(f"Above each time is its exponent in the {_NOUNS[report['axis']].lower()}s.")
    if any(point["actors"] > point["cores"] for point in report["points"]):
        parts.append("Actors outnumber cores, which lengthens wall times.")
    return [" ".join(parts), *report["not_applied"]]
