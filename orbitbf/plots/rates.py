"""The users' rates: as a distribution, and as colours on a map."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_rgba
from matplotlib.lines import Line2D

from orbitbf.arrays import Real
from orbitbf.plots.looks import Look
from orbitbf.plots.style import log_ticks

NO_RATE_LABEL, NO_RATE_COLOUR = "No rate", "#F283B2"
RATE_LABEL = "User's rate (Mbit/s)"
# A log scale starts this far below the best user. Those who get less share its first step.
_RANGE = 1000
# More is darker, also in grey. The lightest yellow would vanish on paper.
_COLOURS = ListedColormap(colormaps["viridis_r"](np.linspace(0.1, 1, 128)))


def is_wide(rates: Real) -> bool:
    """Return True if a linear axis would hide a quarter of the users who get a rate."""
    return bool(rates.any() and rates.max() > 30 * np.percentile(rates[rates > 0], 25))


def draw_cdfs(axes: Axes, curves: Sequence[tuple[Real, Look]], log: bool, everyone: Real) -> float:
    """Draw a CDF of each curve's user rates in Mbit/s, and return the least starting share.

    A log axis spans the rates of `everyone`, and a CDF starts at the share of users left of it.
    """
    best, least, firsts = everyone.max(), 0.0, []
    if log and best:
        least = max(best / _RANGE, everyone[everyone > 0].min() / 1.5)
    for index, (rates, line) in enumerate(curves):
        rates = np.sort(rates)
        # Each curve has its markers at other places, so that equal curves both show.
        marks = (np.arange(4) + (index + 0.5) / len(curves)) / 4
        shown = rates[rates > least] if rates[-1] > least else np.array([least])
        at = shown[0] * (shown[-1] / shown[0]) ** marks if least else np.quantile(shown, marks)
        xs = np.unique(np.r_[rates.clip(least), at])
        shares = np.searchsorted(rates, xs, side="right") / len(rates)
        line = line | {"drawstyle": "steps-post", "markevery": list(np.searchsorted(xs, at) + 1)}
        axes.plot(np.r_[xs[0], xs], np.r_[0, shares], **line)
        firsts.append(float(np.mean(rates <= least)))
    if least:
        axes.set(xscale="log", xlim=(least, 1.2 * best))
        axes.set_xlim(log_ticks(axes.xaxis, most=5))
    return min(firsts)


def show_shares(axes: Axes, first: float) -> None:
    """Set a CDF's y axis from 0 to 1, or from `first` if over half the users get no rate."""
    low = first if 0.5 < first < 1 else 0
    axes.set_ylim(low - 0.04 * (1 - low), 1 + 0.03 * (1 - low))


class RateColours:
    """A colour scale for rates in bit/s. It is logarithmic if they span a decade or more."""

    def __init__(self, rates_bps: Real) -> None:
        given = rates_bps[rates_bps > 0] / 1e6 if rates_bps.any() else np.ones(1)
        high = given.max()
        low = np.clip(np.percentile(given, 1), high / _RANGE, 0.9 * high)
        self._is_log = high >= 10 * low
        self._scale = ScalarMappable((LogNorm if self._is_log else Normalize)(low, high), _COLOURS)
        self._extend = "min" if given.min() < low else "neither"

    def draw_users(self, axes: Axes, places: Real, rates_bps: Real, area: float) -> list[Artist]:
        """Mark the users at `places` (U, 2), which lie within about `area` square inches.

        They overlap in a shuffled order, or a crowd would look as good as whoever came last.
        """
        order = np.random.default_rng(0).permutation(len(rates_bps))
        unrated, rated = order[rates_bps[order] <= 0], order[rates_bps[order] > 0]
        # The marks of each kind cover a few percent of the area, however many they are.
        cross, dot = np.clip(17 * np.sqrt(area / np.maximum(1, [len(order), len(rated)])), 1.1, 5.5)
        cross = np.clip(0.72 * cross, 1.3, 4)
        marks: list[Artist] = []
        if len(unrated):
            line: Look = {"color": NO_RATE_COLOUR, "ms": cross, "mew": cross / 4}
            marks += axes.plot(*places[unrated].T, "x", **line, zorder=2, label=NO_RATE_LABEL)
        if len(rated):
            colours = self._scale.to_rgba(rates_bps[rated] / 1e6)
            x, y = places[rated].T
            marks.append(axes.scatter(x, y, dot**2, colours, lw=0, zorder=3, label="User"))
        return marks

    def draw_cells(self, axes: Axes, edges: Sequence[Real], rates_bps: Real) -> list[Artist]:
        """Fill a grid by its rates (columns, rows), of which NaN stays clear."""
        colours = self._scale.to_rgba(np.where(rates_bps > 0, rates_bps, np.nan).T / 1e6)
        colours[rates_bps.T == 0] = to_rgba(NO_RATE_COLOUR, 0.6)
        marks: list[Artist] = [axes.pcolormesh(*edges, colours, zorder=3, label="_cells")]
        if (rates_bps == 0).any():
            marks += axes.plot([], "s", color=to_rgba(NO_RATE_COLOUR, 0.6), label=NO_RATE_LABEL)
        return marks

    def add_bar(self, axes: Axes, below: bool = False, label: str = RATE_LABEL) -> None:
        """Draw the colour bar to the right of a map, or under it if `below`."""
        slot = axes.inset_axes((0, -0.48, 1, 0.2) if below else (1.02, 0, 0.1, 1))
        slot.set(box_aspect=1 / 30 if below else 22, anchor="N" if below else "W")
        how: Look = {"extend": self._extend, "location": "bottom" if below else "right"}
        slot.figure.colorbar(self._scale, slot, label=label, **how)
        if self._is_log:
            log_ticks(slot.xaxis if below else slot.yaxis)


def keys_of(marks: Sequence[Artist]) -> dict[str, Artist]:
    """Return a map's legend entries by label, at a size that shows however small the marks are."""
    keys: dict[str, Artist] = {}
    for mark in (mark for mark in marks if not str(mark.get_label()).startswith("_")):
        key = Line2D([], [], color=_COLOURS(0.6), marker="o", linestyle="")
        if isinstance(mark, Line2D):
            key.update_from(mark)
            key.set(markersize=4.5, markeredgewidth=0.9, linewidth=1, alpha=1)
        keys[str(mark.get_label())] = key
    return keys
