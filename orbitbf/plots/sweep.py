"""Medians with their bands, over a swept setting."""

from collections import Counter
from collections.abc import Sequence
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from orbitbf.arrays import Real
from orbitbf.plots.style import figure_at, log_x, look
from orbitbf.results.labels import title_of
from orbitbf.results.metrics import COLUMNS
from orbitbf.studies.spread import Curve

_UNITS = {
    "_dbm_hz": "dBm/Hz",
    "_dbm": "dBm",
    "_db": "dB",
    "_km": "km",
    "_m": "m",
    "_ghz": "GHz",
    "_khz": "kHz",
    "_gbps": "Gbit/s",
}
_TITLES = {
    "sats": "Satellites",
    "array": "Antennas per satellite",
    "rf_chains": "RF chains per satellite",
    "power_dbm": "Power per satellite (dBm)",
    "isl_gbps": "Link rate (Gbit/s)",
    "min_elevation": "Least elevation (°)",
    "tol": "Tolerance",
}


def draw_band(axes: Axes, xs: Real, curve: Curve, scale: float, **line: Any) -> None:
    order = np.argsort(xs)
    low, median, high = (values[order] / scale for values in (curve.low, curve.median, curve.high))
    axes.fill_between(xs[order], low, high, color=line["color"], alpha=0.12, linewidth=0)
    axes.plot(xs[order], median, **line)


def draw_sweep(
    path: Path,
    name: str,
    values: Sequence[str],
    curves: Sequence[Curve],
    metric: str,
    drops: int,
    notes: Sequence[str],
) -> None:
    xs = np.array([prod(map(float, value.split("x"))) for value in values])
    quantity, unit, scale = COLUMNS[metric]
    with figure_at(path, 6, 3.6, notes) as figure:
        axes, drawn = figure.subplots(), Counter[str]()
        for curve in curves:
            title = title_of(curve.label) + curve.remark
            draw_band(axes, xs, curve, scale, label=title, **look(curve.label, drawn[curve.label]))
            drawn[curve.label] += 1
        gaps = np.diff(np.sort(xs))
        if len(xs) > 2 and xs.min() > 0 and gaps.max() > 3 * gaps.min():
            log_x(axes, np.sort(xs)[:: 1 + len(xs) // 10].tolist())
        axes.set(xlabel=_title(name), ylabel=f"{quantity} ({unit})" if unit else quantity)
        axes.set_title(f"Median and 5 to 95% band of {drops} drops", loc="left")
        figure.legend(loc="outside right center")


def _title(name: str) -> str:
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    words = name.removesuffix(suffix).replace("_", " ").capitalize()
    return _TITLES.get(name, f"{words} ({_UNITS[suffix]})" if suffix else words)
