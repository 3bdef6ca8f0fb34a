"""The settings of the paper's Figures 4 to 12, and their runs, with none of its results."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from orbitbf.planning.prepare import prepare
from orbitbf.planning.resolving import PAPER_SCHEMES
from orbitbf.results.metrics import SUM_RATE, metrics, title_of
from orbitbf.results.schema import Summary
from orbitbf.settings.base import Spelt
from orbitbf.settings.scenario import Scenario
from orbitbf.studies.drops import summary_of, task_bytes

EXTRA_LOSS_DB = 1.6
FITTED = f"One number is fitted: extra_loss_db = {EXTRA_LOSS_DB}."

Reading = Callable[[Summary, int], float]
_RUNS_PER_BATCH = 8

Values = dict[tuple[int, str, int], list[float]]
"""The value in each drop, by figure number, curve name and position on the x axis."""


def _column(name: str) -> Reading:
    return lambda summary, _: metrics(summary)[name]


@dataclass(frozen=True)
class Line:
    """One curve. `read` takes its value at an x from the summary of a run."""

    name: str
    """The curve's name in paper_curves.csv."""
    scheme: str
    read: Reading = field(default=_column(SUM_RATE))
    settings: Spelt = field(default_factory=dict)
    xs: Sequence[int] | None = None


@dataclass(frozen=True)
class PaperFigure:
    """One figure of the paper. Without a `y_label`, it shows the sum rate."""

    number: int
    axis: str | None
    """The setting along x, or None for the iteration. An array's x is its number of antennas."""
    xs: Sequence[int]
    lines: Sequence[Line]
    log: str
    """The axes that are logarithmic."""
    y_label: str = ""
    random: bool = True
    """Whether the values depend on the drop."""

    def scenario(self, line: Line, x: int) -> Scenario:
        """Return the scenario of one curve at one x."""
        value = (round(x**0.5),) * 2 if self.axis == "array" else x
        settings = {"subbands": 1} | line.settings | ({self.axis: value} if self.axis else {})
        return _COMMON.replace(scheme=line.scheme, **settings)


def _iteration(summary: Summary, x: int) -> float:
    return summary["trace"][x]


def _hop(summary: Summary, x: int) -> float:
    """Return the objective after hop x, since Figure 4 counts each Ring hop as an iteration."""
    return [summary["trace"][0], *summary["hop_trace"]][x]


def _sent(name: str, scheme: str, satellite: int, **more: int) -> Line:
    """Return the curve of how many numbers one satellite sends as signalling in one iteration."""
    settings = {"subbands": 1024, "tol": 0, "max_iterations": 1, **more}
    return Line(name, scheme, lambda run, _: run["satellites"][satellite]["entries_sent"], settings)


_COMMON = Scenario(extra_loss_db=EXTRA_LOSS_DB, backend="inline")
_ANTENNAS, _SATS, _USERS = (16, 64, 256, 1024, 4096), (4, 8, 16, 32), (4, 8, 16, 32)
_ALL = [Line(title_of(scheme).replace("³", "3"), scheme) for scheme in PAPER_SCHEMES]
_TRACES = [
    Line("Central", "central", _iteration, {"tol": 0, "max_iterations": 10}, range(11)),
    Line("Ring", "ring", _hop, {"tol": 0, "max_iterations": 4}),
    Line("Star", "star", _iteration, {"tol": 0, "max_iterations": 4}, range(5)),
]
_LATENCIES = [Line(name, name.lower(), _column("latency_units")) for name in ("Ring", "Star")]
_SENT = [
    _sent("Ring", "ring", 1),
    _sent("Star (Edge)", "star", 1),
    *(_sent(f"Star (Central) S = {sats}", "star", 0, sats=sats) for sats in _SATS[:3]),
]
_KNOWN, _NOMINAL = _column("instantaneous_sum_rate_bps"), _column("nominal_sum_rate_bps")
_EVALUATIONS = [
    Line("Central", "central"),
    Line("Central (Instantaneous)", "central", _KNOWN, {"instantaneous": True}),
    Line("Ring (Actual)", "ring"),
    Line("Ring (Nominal)", "ring", _NOMINAL),
    Line("Star (Actual)", "star"),
    Line("Star (Nominal)", "star", _NOMINAL),
]
_FIGURES = (
    PaperFigure(4, None, range(17), _TRACES, "", "Objective (bit/s/Hz)"),
    PaperFigure(5, "sats", _SATS, _LATENCIES, "x", "Link latency (units)"),
    PaperFigure(6, "users", _USERS, _SENT, "xy", "Sent per iteration (entries)", random=False),
    PaperFigure(7, "array", _ANTENNAS, _EVALUATIONS, "xy"),
    PaperFigure(8, "position_error_m", [10**power for power in range(6)], _ALL, "x"),
    PaperFigure(9, "power_dbm", range(40, 51, 2), _ALL, "y"),
    PaperFigure(10, "array", _ANTENNAS, _ALL, "xy"),
    PaperFigure(11, "rf_chains", [2**power for power in range(7)], _ALL, "x"),
    PaperFigure(12, "sats", _SATS, _ALL, "xy"),
)
FIGURES = {figure.number: figure for figure in _FIGURES}


def solve_batch(runs: Sequence[tuple[Scenario, int]]) -> list[tuple[Scenario, Summary]]:
    """Solve each pair of a scenario and a drop, and return the scenarios with their summaries."""
    return [(scenario, summary_of(prepare(scenario, seed=drop))) for scenario, drop in runs]


class Reproduction:
    """The runs behind some figures. `values` is complete once all `batches` are added."""

    def __init__(self, figures: Sequence[PaperFigure], drops: int) -> None:
        self.values: Values = {}
        self._readers = defaultdict[Scenario, list[tuple[PaperFigure, Line, int]]](list)
        for figure in figures:
            for line in figure.lines:
                for x in line.xs or figure.xs:
                    self.values[figure.number, line.name, x] = []
                    self._readers[figure.scenario(line, x)].append((figure, line, x))
        runs = [
            (scenario, drop)
            for drop in range(drops)
            for scenario, wanted in self._readers.items()
            if drop == 0 or any(figure.random for figure, _, _ in wanted)
        ]
        self.batches = [runs[i : i + _RUNS_PER_BATCH] for i in range(0, len(runs), _RUNS_PER_BATCH)]

    @property
    def task_bytes(self) -> float:
        """The memory that the largest run needs."""
        return max(task_bytes(prepare(scenario)) for scenario in self._readers)

    def add(self, answers: Sequence[tuple[Scenario, Summary]]) -> None:
        for scenario, summary in answers:
            for figure, line, x in self._readers[scenario]:
                self.values[figure.number, line.name, x].append(line.read(summary, x))
