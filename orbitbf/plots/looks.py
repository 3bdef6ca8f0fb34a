"""Each scheme's colour, marker and dashes, which are the same in every figure."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from hashlib import sha256
from itertools import cycle, product
from typing import Any

from matplotlib.markers import MarkerStyle

from orbitbf.plugins.registry import labelled

Look = dict[str, Any]
"""Matplotlib's properties of a line."""

# No built-in scheme has these colours, or a marker that is half filled.
_COLOURS = ("#AA4499", "#661100", "#6699CC", "#EE3377", "#7744DD", "#A6761D", "#225555")
_MARKERS = [
    {"marker": marker, "fillstyle": half, "markerfacecoloralt": "white"}
    for marker, half in product("osD^v", ("left", "right", "top", "bottom"))
]
_DASHES = ((0, (1, 1.5)), (0, (5, 2)), (0, (4, 1.5, 1, 1.5)), (0, (8, 2, 1, 2)), (0, (2, 2)))


def look(label: str) -> Look:
    """Return the line style that a scheme declares, completed from a hash of its name."""
    declared = labelled(label)
    chosen = dict(declared.look) if declared else {}
    colour, marker, dashes = sha256(label.encode()).digest()[:3]
    spare = {"color": _COLOURS[colour % len(_COLOURS)], "linestyle": _DASHES[dashes % len(_DASHES)]}
    return spare | ({} if "marker" in chosen else _MARKERS[marker % len(_MARKERS)]) | chosen


def value_looks() -> Iterator[Look]:
    """Yield line styles for curves that stand for the values of a setting, in their order."""
    colours = ("#0077BB", "#EE7733", "#009988", "#CC3311", *_COLOURS)
    for colour, marker, dashes in zip(cycle(colours), cycle("osD^vP*"), cycle(("-", *_DASHES))):
        yield {"color": colour, "marker": marker, "linestyle": dashes}


def looks(labels: Iterable[str]) -> Iterator[Look]:
    """Yield a line style for each scheme of one figure, such that no two are alike in grey.

    A scheme's further curves get a hollow marker. Of two curves with one shape of marker, the later
    gets other dashes if it must. Where curves coincide, the smaller marker lies on top, with a rim.
    """
    drawn, dashes_of = Counter[str](), defaultdict[str, list[object]](list)
    for label in labels:
        line = look(label)
        if drawn[label]:
            line |= {"markerfacecolor": "white" if drawn[label] % 2 else "0.75", "markersize": 3.8}
        drawn[label] += 1
        taken = dashes_of[repr(line["marker"])]
        free = (dashes for dashes in (line["linestyle"], *_DASHES) if dashes not in taken)
        line["linestyle"] = next(free, line["linestyle"])
        taken.append(line["linestyle"])
        size = line.setdefault("markersize", 8 if line["marker"] == "*" else 5.5)
        is_solid = not line.keys() & {"markerfacecolor", "fillstyle"}
        if is_solid and MarkerStyle(line["marker"]).is_filled():
            line = {"markeredgecolor": "white", "markeredgewidth": 0.4} | line
        yield {"zorder": 3 - size / 20} | line
