"""One drop of a study: preparing it in the driver, and solving it inside a task."""

from collections.abc import Iterable
from datetime import datetime

from orbitbf.errors import Caveat, InputError
from orbitbf.execution import execute
from orbitbf.model.placement import Satellites
from orbitbf.planning.job import Job
from orbitbf.planning.memory import Dimensions, estimate_bytes
from orbitbf.planning.prepare import job_at
from orbitbf.planning.world import World
from orbitbf.results.schema import Summary
from orbitbf.runtime.pool import InlinePool
from orbitbf.settings.scenario import Scenario


def in_tasks(scenario: Scenario) -> Scenario:
    """Return the scenario as a study's task runs it, with its satellites inline."""
    for name in filter(scenario.changed, ("fail", "processes", "on_failure", "timeout")):
        raise InputError(f"{name} needs satellites as processes, and a sweep runs them inline")
    return scenario.replace(backend="inline", address=None)


def job_under(world: World, satellites: Satellites, time: datetime) -> Job | None:
    """Return the job for the satellites in view, however few, or None in a gap in coverage."""
    if not satellites.keys:
        return None
    job = job_at(world, satellites, time)
    return job if job.downlink.objective().weights.any() else None


def task_bytes(job: Job) -> float:
    """Estimate the peak memory of a process that solves the job inline."""
    return estimate_bytes(Dimensions.of(job), job.options)


def summary_of(job: Job) -> Summary:
    with InlinePool(cores=1) as pool:
        return execute(job, pool).result.summary


def spelt_time(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


class FirstOfEachKind:
    """A collection of warnings that keeps the first for each code and setting."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], Caveat] = {}

    def add(self, warnings: Iterable[Caveat]) -> None:
        for warning in warnings:
            self._first.setdefault((warning.code, warning.setting), warning)

    @property
    def warnings(self) -> list[Caveat]:
        return list(self._first.values())
