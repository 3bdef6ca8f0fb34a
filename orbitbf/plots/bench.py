"""How time per iteration scales, on log axes, with the rate beside it."""

from collections import Counter
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from orbitbf.plots.style import figure_at, log_x, log_y, look
from orbitbf.studies.bench import describe_machines, series_title

_PANELS = {
    "solve_s": ("Solve, wall time (s)", 1),
    "wall_per_iteration_s": ("Wall time per iteration (ms)", 1e-3),
    "critical_path_per_iteration_s": ("Critical path per iteration,\nderived (ms)", 1e-3),
    "satellite_mean_per_iteration_s": ("CPU per satellite\nand iteration (ms)", 1e-3),
    "coordinator_per_iteration_s": ("CPU of hub or Central\nper iteration (ms)", 1e-3),
    "sum_rate_bps": ("Sum rate (Mbit/s)", 1e6),
}


def draw_scaling(path: Path, report: Mapping[str, Any]) -> None:
    axis = report["axis"]
    fits = {series_title(fit, report): fit for fit in report["exponents"]}
    with figure_at(path, 10, 6.4) as figure:
        panels = figure.subplots(2, 3).flat
        for axes, (name, (label, scale)) in zip(panels, _PANELS.items(), strict=True):
            drawn = Counter[str]()
            for title, group in groupby(report["points"], lambda p: series_title(p, report)):
                points = sorted(group, key=lambda point: point[axis])
                scheme = points[0]["scheme"]
                style = look(scheme, drawn[scheme])
                drawn[scheme] += 1
                spread = [
                    [p[name][key] / scale for p in points] for key in ("min", "median", "max")
                ]
                if min(spread[1]) > 0:
                    slope = fits.get(title, {}).get(name)
                    text = title if slope is None else f"{title}: exponent {slope:.2f}"
                    sizes, errors = [point[axis] for point in points], np.diff(spread, axis=0)
                    axes.errorbar(sizes, spread[1], errors, label=text, capsize=2, **style)
            axes.set(xlabel={"sats": "Satellites", "users": "Users"}[axis], ylabel=label)
            if axes.lines:
                log_x(axes, sorted({point[axis] for point in report["points"]}))
                log_y(axes)
                axes.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize=7)
        crowded = any(point["actors"] > point["cores"] for point in report["points"])
        figure.supxlabel(
            f"Median and range of {report['repeats']} runs on "
            f"{describe_machines(report['machines'])}."
            + (" Actors outnumber cores, which lengthens wall times." if crowded else ""),
            fontsize=8,
        )
