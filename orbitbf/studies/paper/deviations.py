"""Our points beside the paper's. This is the only place that reads the paper's values.

paper_curves.csv holds the plotted points of Figures 4 to 12 in Y. Zhang and T. Y. Al-Naffouri,
"Enabling Scalable Distributed Beamforming via Networked LEO Satellites Towards 6G".
"""

import csv
from collections.abc import Iterator, Sequence
from importlib.resources import files
from itertools import groupby
from typing import NamedTuple

import numpy as np

from orbitbf.studies.paper.figures import EXTRA_LOSS_DB, FITTED, Values
from orbitbf.studies.sweeps.table import BAND

HEADER = ("Figure", "Curve", "Least deviation", "Greatest", "Paper in our band")


class Compared(NamedTuple):
    """Our median and 5 to 95% band at one x of one curve, beside the paper's value."""

    figure: int
    curve: str
    x: float
    drops: int
    low: float
    median: float
    high: float
    paper: float
    deviation: float
    """Our median over the paper's value, less 1."""
    x_name: str
    unit: str
    extra_loss_db: float = EXTRA_LOSS_DB


def compared(values: Values) -> list[Compared]:
    with files(__package__).joinpath("paper_curves.csv").open(encoding="utf-8") as file:
        rows = {(int(r["figure"]), r["curve"], float(r["x"])): r for r in csv.DictReader(file)}
    points = []
    for where, drops in values.items():
        low, median, high = np.percentile(drops, BAND).tolist()
        paper, x_name, unit = float(rows[where]["y"]), rows[where]["x_name"], rows[where]["y_unit"]
        ours = len(drops), low, median, high
        points.append(Compared(*where, *ours, paper, median / paper - 1, x_name, unit))
    return points


def table(points: Sequence[Compared]) -> Iterator[list[str]]:
    """Yield a row per curve: how far our medians are from the paper's, under `HEADER`."""
    for (figure, curve), group in groupby(points, lambda point: (point.figure, point.curve)):
        members = list(group)
        deviations = [point.deviation for point in members]
        inside = sum(point.low <= point.paper <= point.high for point in members)
        extremes = (f"{pick(deviations):+.1%}" for pick in (min, max))
        yield [str(figure), curve, *extremes, f"{inside} of {len(members)}"]


def markdown(points: Sequence[Compared], drops: int) -> str:
    rows = [HEADER, ["---", "---", "--:", "--:", "--:"], *table(points)]
    caption = f"Our median over {drops} drops, against the paper. Our band is 5 to 95%. {FITTED}"
    return caption + "\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)
