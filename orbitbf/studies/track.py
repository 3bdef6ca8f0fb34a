"""Following a pass: at each step, choose the satellites again and start from the last beams."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from orbitbf.arrays import Complex, Indices
from orbitbf.errors import Caveat, InputError
from orbitbf.execution import Outcome, execute
from orbitbf.model.channel import ChannelSource
from orbitbf.model.placement import Satellites
from orbitbf.planning.job import Job
from orbitbf.planning.memory import check_fits
from orbitbf.planning.prepare import dimensions_of
from orbitbf.planning.refusing import NO_EFFECT, check
from orbitbf.planning.resolving import implied, scheme_of
from orbitbf.planning.world import world_of
from orbitbf.results.metrics import metrics
from orbitbf.results.schema import Summary
from orbitbf.results.top_view import TopView
from orbitbf.runtime.pool import Pool
from orbitbf.settings.scenario import Scenario
from orbitbf.studies.drops import FirstOfEachKind, job_under, spelt_time

_MOST_STEPS = 100_000
_LONGEST_S = 366 * 86_400
_GAP = {"sum_rate_bps": 0.0, "worst_user_rate_bps": 0.0, "users_served": 0, "iterations": 0}


@dataclass(frozen=True)
class Step:
    """One instant. In a gap in coverage there is no summary and no layout."""

    time: datetime
    elapsed_s: float
    names: list[str]
    joined: list[str]
    left: list[str]
    summary: Summary | None
    layout: TopView | None

    def row(self) -> dict[str, Any]:
        summary = self.summary
        return {
            "time": spelt_time(self.time),
            "elapsed_s": self.elapsed_s,
            "satellites": len(self.names),
            "handovers": len(self.joined),
            **_GAP,
            "joined": "; ".join(self.joined),
            "left": "; ".join(self.left),
            "names": "; ".join(self.names),
            **(metrics(summary) | {"faults": len(summary["faults"])} if summary else {}),
        }


@dataclass(frozen=True)
class _Pattern:
    """A satellite's last beams, and the channel that they were for."""

    source: ChannelSource
    in_view: Indices
    beams: Complex

    def over(self, users: Indices) -> Complex:
        """(B, T, T): their amplitudes at the users served now. A new user's stream is silent."""
        _, known, served = np.intersect1d(users, self.in_view, return_indices=True)
        rows = np.union1d(served, self.source.served)
        received = self.source.among(rows).channel().view().received(self.beams)
        kept = np.zeros((len(received), len(users), len(users)), complex)
        _, now, then = np.intersect1d(served, self.source.served, return_indices=True)
        kept[:, known[now, None], known] = received[:, then][:, :, np.searchsorted(rows, served)]
        return kept


class Pass:
    def __init__(self, scenario: Scenario, duration_s: float, step_s: float, warm: bool) -> None:
        if not (scenario.orbits or scenario.walker):
            raise InputError("track needs satellites that move: give orbits or walker")
        for name in filter(scenario.changed, ("links", "fail")):
            raise InputError(f"{name} names satellites, and those of a pass keep changing")
        if scenario.time_window_s:
            raise InputError(
                "time_window_s draws a random instant, and a pass starts at time; leave it out, "
                "and give --duration"
            )
        if not 0 <= duration_s <= _LONGEST_S:
            raise InputError(f"duration = {duration_s:g}: must be from 0 to {_LONGEST_S} seconds")
        least_s = max(1e-3, duration_s / _MOST_STEPS)
        if not least_s <= step_s <= _LONGEST_S:
            raise InputError(f"step = {step_s:g}: must be from {least_s:g} to {_LONGEST_S} seconds")
        check(scenario := implied(scenario))
        # Slots change the schedule, so the last beams are no start for the next step's first.
        can_be_warm = scheme_of(scenario).iterative and scenario.slots == 1
        self._warm, self._warnings = warm and can_be_warm, FirstOfEachKind()
        if not (warm or can_be_warm):
            needs = "one slot" if scheme_of(scenario).iterative else "a scheme that iterates"
            self._warnings.add([Caveat(NO_EFFECT, f"cold has no effect without {needs}", "cold")])
        self._world = world_of(scenario)
        check_fits(dimensions_of(self._world), scenario)
        assert self._world.time is not None
        step = timedelta(seconds=step_s)
        steps = timedelta(seconds=duration_s) // step
        self.times = [self._world.time + index * step for index in range(steps + 1)]

    @property
    def warnings(self) -> list[str]:
        """The first of each kind that the steps so far gave."""
        return [*self._world.warnings, *self._warnings.warnings]

    def steps(self, pool: Pool) -> Iterator[Step]:
        """The pool's processes live on from step to step."""
        before: dict[int, str] = {}
        patterns: dict[int, _Pattern] = {}
        for time in self.times:
            overhead, warnings = self._world.overhead(time)
            # The order bears on a Ring and on the hub, so a cold step keeps that of a single run.
            satellites = _in_their_slots(overhead, list(before)) if self._warm else overhead
            job = self._job(satellites, time, patterns)
            outcome = execute(job, pool) if job else None
            patterns = _patterns(satellites, job, outcome) if job and outcome and self._warm else {}
            summary = outcome.result.summary if outcome else None
            self._warnings.add([*warnings, *(summary["warnings"] if summary else ())])
            now = dict(zip(satellites.keys, satellites.names, strict=True))
            joined = [now[key] for key in now if key not in before and time != self.times[0]]
            left = [before[key] for key in before if key not in now]
            elapsed_s = (time - self.times[0]).total_seconds()
            layout = TopView.of(outcome.result) if outcome else None
            yield Step(time, elapsed_s, satellites.names, joined, left, summary, layout)
            before = now

    def _job(self, sats: Satellites, time: datetime, patterns: dict[int, _Pattern]) -> Job | None:
        if (job := job_under(self._world, sats, time)) is None:
            return None
        warm = {
            index: patterns[key].over(job.downlink.schedule.rows[index])
            for index, key in enumerate(sats.keys)
            if key in patterns
        }
        return replace(job, warm=warm)


def _in_their_slots(satellites: Satellites, before: list[int]) -> Satellites:
    """A satellite keeps its number, and so its process, as long as that number is in use."""
    row_of = {key: row for row, key in enumerate(satellites.keys)}
    slots = [row_of.get(key) for key in before[: len(row_of)]]
    slots += [None] * (len(row_of) - len(slots))
    newcomers = iter(sorted(set(row_of.values()).difference(slots)))
    return satellites.pick([next(newcomers) if row is None else row for row in slots])


def _patterns(satellites: Satellites, job: Job, outcome: Outcome) -> dict[int, _Pattern]:
    patterns = map(_Pattern, job.downlink.actual, job.downlink.in_view.rows, outcome.design.beams)
    return dict(zip(satellites.keys, patterns, strict=True))
