"""The figures of one drop: a run's map, convergence and rates, or several schemes side by side."""

import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orbitbf.arrays import Real
from orbitbf.errors import brief, some
from orbitbf.plots.looks import Look, looks
from orbitbf.plots.maps import map_kind
from orbitbf.plots.options import USUAL, FigureOptions
from orbitbf.plots.rates import NO_RATE_COLOUR, RATE_LABEL, draw_cdfs, is_wide, keys_of, show_shares
from orbitbf.plots.style import add_legend, labelled_lines, literal, new_figure
from orbitbf.plots.world import headline
from orbitbf.results.metrics import label_in, title_of
from orbitbf.results.schema import Summary
from orbitbf.results.solution import Solution
from orbitbf.results.top_view import TopView
from orbitbf.units import figures

# More users than this get a distribution in place of bars, and no labels on the map.
_MOST_BARS = 32
# If the names need more room, the map has numbers, and the bars give each number's name.
_MOST_LETTERS = 120
_LONGEST_NAME = 24


def run_figure(result: Solution, options: FigureOptions = USUAL) -> Figure:
    """Return a run's figure, by default two journal columns wide. If narrow, panels stack."""
    summary, width_in = result.summary, options.width_in(2)
    view = None if result.user_position_m is None else TopView.of(result)
    (line,), (on_map, on_bars) = looks([label_in(summary)]), _user_labels(summary)
    kind, slots = map_kind(summary["scenario"]), summary["scenario"].get("slots", 1)
    note = f"rates are means of {slots} slots, and the beams and iterations are the last slot's"
    charts = ["trace"] * (len(summary["trace"]) > 1) + ["rates"]
    chart_in = 1.7 + 0.055 * max(map(len, on_bars), default=0) / len(charts)
    rows = [(charts, chart_in)] if width_in > 5 else [([chart], chart_in) for chart in charts]
    if view and width_in > kind.beside_charts_from_in:
        rows = [(["map", chart], 2 * chart_in / len(charts)) for chart in charts]
    elif view:
        map_in = kind.height_in(view, width_in) + kind.margin_in
        rows.insert(0, (["map"] * len(rows[0][0]), map_in))
    grid, heights_in = zip(*rows, strict=True)
    notes = [note] if slots > 1 and options.notes else []
    with new_figure(width_in, sum(heights_in) + 0.5, notes) as figure:
        panels = figure.subplot_mosaic(list(grid), height_ratios=heights_in)
        if "trace" in panels:
            draw_traces(panels["trace"], [summary], [line])
        _draw_rates(panels["rates"], result.user_rate_bps / 1e6, on_bars, line)
        title = headline(result) if options.title else None
        if not view:
            figure.suptitle(title or "")
            return figure
        ground = kind.ground(panels["map"], [view])
        add_legend(figure, keys_of(ground.draw(view)), title)
        if on_map:
            ground.name_users(on_map, view)
    return figure


def _user_labels(summary: Summary) -> tuple[list[str], list[str]]:
    """Return the users' labels for the map and for the bars. Unnamed users get their numbers."""
    names = summary["user_names"]
    if len(names) > _MOST_BARS:
        return [], []
    numbers = list(map(str, range(len(names))))
    if names == [f"user-{number}" for number in numbers]:
        return numbers, numbers
    if long := [brief(name) for name in names if len(name) > _LONGEST_NAME]:
        warnings.warn(f"the plot has no room for the whole of {some(long, 3)}", stacklevel=1)
    names = [n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in names]
    if sum(map(len, names)) <= _MOST_LETTERS:
        return names, names
    return numbers, [f"{name}  {number}" for number, name in enumerate(names)]


def _draw_rates(axes: Axes, mbps: Real, names: Sequence[str], line: Look) -> None:
    none = np.flatnonzero(mbps == 0)
    if not names:
        curve = mbps, line | {"marker": "", "linestyle": "-"}
        show_shares(axes, draw_cdfs(axes, [curve], is_wide(mbps), mbps))
        axes.set(xlabel=RATE_LABEL, ylabel="Share of users\nwith that or less")
        if len(none):
            axes.set_title(f"{len(none):,} of {len(mbps):,} users get no rate", loc="left")
        return
    axes.bar(range(len(mbps)), mbps, color=line["color"])
    # Without a mark, no rate could not be told from a very small one.
    axes.plot(none, mbps[none], "x", c=NO_RATE_COLOUR, clip_on=False, in_layout=False, zorder=3)
    is_crowded = max(map(len, names)) > 2 or len(names) > 16
    size = 7 if len(names) <= 24 else 6
    axes.set_xticks(range(len(names)), map(literal, names), rotation=90 * is_crowded, size=size)
    axes.set(xlabel="User", ylabel="Rate (Mbit/s)", xlim=(-0.7, len(names) - 0.3), ylim=(0, None))
    axes.xaxis.grid(visible=False)


def draw_traces(axes: Axes, summaries: Sequence[Summary], lines: Sequence[Look]) -> None:
    """Draw each scheme's objective by iteration. For Ring and Star it is not the true rate."""
    for summary, line in zip(summaries, lines, strict=True):
        axes.plot(summary["trace"], markevery=1 + len(summary["trace"]) // 20, **line)
    axes.set(xlabel="Iteration", ylabel="Objective (bit/s/Hz)")
    axes.set_title("The rate that the scheme maximises", loc="left")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def comparison_figure(summaries: Sequence[Summary], notes: Sequence[str]) -> Figure:
    """Return a figure of the sum rates, beside the convergence of the schemes that iterate."""
    labels = [label_in(summary) for summary in summaries]
    titles = [literal(title_of(label)) for label in labels]
    lines = [line | {"label": title} for line, title in zip(looks(labels), titles, strict=True)]
    moving = [index for index, summary in enumerate(summaries) if len(summary["trace"]) > 1]
    height_in = max(2.6 if moving else 0, 0.9 + 0.2 * len(labels))
    with new_figure(USUAL.width_in(2 if moving else 1), height_in, notes) as figure:
        rates = figure.add_subplot(1, 1 + bool(moving), 1)
        mbps = [summary["sum_rate_bps"] / 1e6 for summary in summaries]
        colours = [line["color"] for line in lines]
        bars = rates.barh(range(len(labels)), mbps, 0.7, color=colours, tick_label=titles)
        rates.bar_label(bars, [figures(rate, 4) for rate in mbps], padding=2)
        rates.set(xlabel="Sum rate (Mbit/s)")
        rates.margins(x=0.18)
        rates.yaxis.grid(visible=False)
        rates.invert_yaxis()
        if moving:
            traces = figure.add_subplot(1, 2, 2)
            draw_traces(traces, [summaries[i] for i in moving], [lines[i] for i in moving])
            add_legend(figure, labelled_lines([traces]))
    return figure
