"""Computing the paper's figures. Drop d has the seed d, and shared runs are made once."""

from collections import defaultdict
from collections.abc import Sequence

from orbitbf.planning.prepare import prepare
from orbitbf.results.schema import Summary
from orbitbf.settings.scenario import Scenario
from orbitbf.studies.drops import summary_of, task_bytes
from orbitbf.studies.paper.figures import Line, PaperFigure

_RUNS_PER_BATCH = 8

Values = dict[tuple[int, str, int], list[float]]
"""The value in each drop, by figure number, curve name and position on the x axis."""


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
