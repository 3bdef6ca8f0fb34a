"""The type of a benchmark's report, which is the JSON that `bench --out` writes."""

from typing import Literal, NotRequired, TypedDict, cast

from orbitbf.machine.host import Machine
from orbitbf.settings.base import Spelt

Progress = dict[str, list[float]]
"""`rate_bps`, `time_s` and `wall_s` of a run, at its start and after each iteration."""
Spread = dict[str, float]
"""`median`, `min` and `max` of the repeats."""
Exponents = dict[str, str | float | None]
"""What names a series, and for each time the power of the size that it grows with."""


class BenchPoint(TypedDict):
    """A scheme at one size. In a report it also has each measure's spread, under its name."""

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
