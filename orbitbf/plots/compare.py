"""Several schemes on one drop."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from orbitbf.plots.looks import looks
from orbitbf.plots.options import USUAL
from orbitbf.plots.run import draw_traces
from orbitbf.plots.style import add_legend, labelled_lines, literal, new_figure
from orbitbf.results.labels import label_in, title_of
from orbitbf.results.schema import Summary
from orbitbf.units import figures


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
