"""One of the paper's figures: its points over our median and band."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from orbitbf.plots.looks import looks
from orbitbf.plots.options import USUAL
from orbitbf.plots.style import log_x, log_y, new_figure
from orbitbf.plots.sweep import draw_band
from orbitbf.results.metrics import SUM_RATE, heading_of
from orbitbf.studies.paper.deviations import Compared
from orbitbf.studies.paper.figures import FITTED, PaperFigure
from orbitbf.studies.sweeps.axis import x_heading
from orbitbf.units import count


def paper_figure(figure: PaperFigure, points: Sequence[Compared]) -> Figure:
    scale, drawn = 1 if figure.y_label else 1e6, Counter[str]()
    with new_figure(USUAL.width_in(1.85), 4) as sheet:
        axes, handles = sheet.subplots(), list[Any]()
        styles = looks(line.scheme for line in figure.lines)
        for line, style in zip(figure.lines, styles, strict=True):
            curve = [p for p in points if (p.figure, p.curve) == (figure.number, line.name)]
            xs, paper, *band = np.array([(p.x, p.paper, p.low, p.median, p.high) for p in curve]).T
            draw_band(axes, xs, np.array(band) / scale, style | {"marker": ""})
            marks = {"c": style["color"], "ms": 5 + 1.5 * drawn[line.scheme], "mfc": "none"}
            axes.plot(xs, paper / scale, marker=style["marker"], ls="", zorder=3, **marks)
            handles.append(tuple(axes.lines[-2:]))
            drawn[line.scheme] += 1
        if "x" in figure.log:
            log_x(axes, figure.xs)
        if "y" in figure.log:
            log_y(axes)
        axes.set_xlabel(x_heading(figure.axis) if figure.axis else "Iteration (Ring: hop)")
        axes.set_ylabel(figure.y_label or heading_of(SUM_RATE))
        drops = count(curve[0].drops, "drop")
        ours = f"median and 5 to 95% band of {drops}" if figure.random else "count"
        heading = f"Figure {figure.number}. Markers: Zhang and Al-Naffouri. Lines: our {ours}."
        sheet.suptitle(f"{heading}\n{FITTED}", fontsize=8)
        names = [line.name.replace("S3", "S³") for line in figure.lines]
        sheet.legend(handles, names, loc="outside right center", handlelength=3, labelspacing=0.6)
    return sheet
