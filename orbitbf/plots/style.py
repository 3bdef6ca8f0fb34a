"""What all plots share: the type, the legend, log axes, and safe saving."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from math import ceil
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import getp
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from orbitbf.files.output import atomically
from orbitbf.plots.fonts import add_fallback_fonts
from orbitbf.plots.looks import Look
from orbitbf.results.metrics import as_note

_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 9,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 0.9,
    "legend.labelspacing": 0.25,
    "legend.borderpad": 0.1,
    "legend.borderaxespad": 0.3,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "savefig.dpi": 300,
    # Publishers refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    # `literal` escapes for Matplotlib's own mathematics, and not for TeX.
    "text.parse_math": True,
    "text.usetex": False,
    "svg.hashsalt": "orbitbf",
}


def literal(text: str) -> str:
    """Escape the dollar signs in a user's text, so that Matplotlib reads no mathematics in it."""
    return text.replace("$", r"\$")


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        # `add_fallback_fonts` says it once, and for the whole name.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class StyledFigure(Figure):
    """A figure that keeps our style whoever saves it, and shows in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        with _styled():
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        kind = options.get("format") or str(fname).rpartition(".")[2]
        with _styled(), _opaque(self) if kind.lower() in ("eps", "ps") else nullcontext():
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=150)
        return picture.getvalue()


@contextmanager
def _opaque(figure: Figure) -> Iterator[None]:
    """Replace transparent colours by pale ones within the block, since PostScript has no alpha."""
    before: dict[Any, Look] = {}
    for artist in figure.findobj(lambda artist: isinstance(artist, Collection | Line2D)):
        is_line, alpha = isinstance(artist, Line2D), artist.get_alpha()
        if is_line and alpha is None:  # A legend's line has it in its colour.
            alpha = to_rgba_array(getp(artist, "color"))[:, 3].max(initial=0)
        if not alpha or alpha == 1:
            continue
        shares = {"color": alpha} if is_line else {"facecolor": alpha, "edgecolor": max(alpha, 0.4)}
        original = before[artist] = {n: getp(artist, n) for n in ("alpha", "linewidth", *shares)}
        pale = {n: 1 - part * (1 - to_rgba_array(original[n])[:, :3]) for n, part in shares.items()}
        artist.set(alpha=None, linewidth=np.maximum(original["linewidth"], 0.3), **pale)
    try:
        yield
    finally:
        for artist, original in before.items():
            artist.set(**original)


@contextmanager
def new_figure(
    width_in: float, height_in: float, notes: Sequence[str] = (), caption: Sequence[str] = ()
) -> Iterator[Figure]:
    """Yield a figure to draw on. It grows by the height of the caption and notes below it."""
    paragraphs = *caption, *map(as_note, notes)
    lines = [line for text in paragraphs for line in textwrap.wrap(text, int(17 * width_in))]
    with _styled():
        figure = StyledFigure((width_in, height_in + 0.12 * len(lines)), layout="constrained")
        if lines:
            figure.supxlabel(literal("\n".join(lines)), fontsize=7, x=0.01, ha="left")
        yield figure
        add_fallback_fonts(figure)


def save(figure: Figure, path: Path) -> None:
    with atomically(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())


def add_legend(
    figure: Figure, entries: Mapping[str, Any], title: str | None = None, side: str = "upper"
) -> None:
    """Add a legend of labels and handles outside the panels, in as few rows as fit."""
    room = int(13 * figure.get_figwidth())
    labels = [literal(textwrap.fill(label, room)) for label in entries]
    place: Any = f"outside {side} center"
    for across in dict.fromkeys(ceil(len(labels) / rows) for rows in range(1, len(labels) + 1)):
        legend = figure.legend(entries.values(), labels, loc=place, ncols=across, title=title)
        if across == 1 or legend.get_window_extent().width < 0.99 * figure.bbox.width:
            return
        legend.remove()


def labelled_lines(panels: Sequence[Axes]) -> dict[str, Line2D]:
    """Return the panels' labelled lines by label, each label once."""
    lines = {str(line.get_label()): line for axes in panels for line in axes.lines}
    return {text.replace(r"\$", "$"): line for text, line in lines.items() if text[0] != "_"}


def log_x(axes: Axes, ticks: Sequence[float]) -> None:
    """Make the x axis logarithmic, with only these ticks."""
    axes.set_xscale("log")
    axes.set_xticks(ticks, list(map(plain_number, ticks)))
    axes.xaxis.set_minor_locator(NullLocator())


def log_y(axes: Axes) -> None:
    """Make the y axis logarithmic, with limits that suit what has been drawn."""
    axes.set_yscale("log", nonpositive="clip")
    axes.set_ylim(log_ticks(axes.yaxis))


def log_ticks(axis: Axis, most: int = 8) -> tuple[float, float]:
    """Give a log axis about `most` plain labels, and return limits that show at least three."""
    low, high = axis.get_view_interval()
    if low <= 0:  # It has no data.
        low, high = 1, 10
    if high < 10 * low:  # Less than a decade would also make noise look like a trend.
        low, high = (low * high / 10) ** 0.5, (low * high * 10) ** 0.5
    decades = np.log10(high / low)
    steps = next((s for s in ((1, 2, 5), (1, 3)) if decades * len(s) <= most), (1,))
    axis.set_major_locator(LogLocator(subs=steps, numticks=most + 2))
    axis.set_major_formatter(FuncFormatter(plain_number))
    axis.set_minor_formatter(NullFormatter())
    return low, high


def plain_number(value: float, _position: int = 0) -> str:
    """Format a tick such as 0.002 or 20,000, or as a power of ten if that would be too long."""
    if value == 0 or 1e-4 <= abs(value) < 1e7:
        return f"{value:,.10g}"
    digits, _, power = f"{value:.2e}".partition("e")
    return f"${float(digits):g}{{\\times}}10^{{{int(power)}}}$".replace("$1{\\times}", "$")
