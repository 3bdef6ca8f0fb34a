"""The type of a benchmark's report, which is the JSON that `bench --out` writes."""

from typing import Literal, NotRequired, TypedDict, cast

from orbitbf.machine.host import Machine
from orbitbf.settings.base import Spelt

Progress = dict[str, list[float]]
"""A run's sum rate, derived time and wall time, at its start and after each iteration."""
Spread = dict[str, float]
"""`median`, `min` and `max` of the repeats."""
Exponents = dict[str, str | float | None]
"""A scheme and its fixed settings, with the log-log slope of each time against problem size."""


class BenchPoint(TypedDict):
    """A scheme at one problem size. A report adds each measure's median, minimum and maximum."""

    scheme: str
    solver: str
    sats: int
    users: int
    subbands: int
    actors: int
    cores: int
    converged: bool
    target_bps: NotRequired[float]
    curve: NotRequired[Progress | None]


class Sample(BenchPoint):
    """One timed run."""

    faults: int
    nodes: list[str | None]
    measures: dict[str, float | None]
    repeat: NotRequired[int]


class BenchReport(TypedDict):
    format: int
    version: str
    scenario: Spelt
    machines: list[Machine]
    backend_start_s: float
    repeats: int
    axis: Literal["sats", "users"]
    target: float | None
    points: list[BenchPoint]
    exponents: list[Exponents]
    notes: list[str]
    not_applied: list[str]
    """Those of the notes that name a setting which some schemes ran without."""
    samples: list[Sample]


def spread(point: BenchPoint, measure: str) -> Spread | None:
    """Return a measure's median, minimum and maximum at a point, or None if no run has it."""
    return cast("Spread | None", point.get(measure))
