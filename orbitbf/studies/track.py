"""Following a pass: at each step, choose the satellites again and start from the last beams."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from orbitbf.arrays import Complex
from orbitbf.errors import Caveat, InputError
from orbitbf.execution import execute
from orbitbf.model.bases import to_basis
from orbitbf.model.downlink import Downlink
from orbitbf.model.links import LinkSet
from orbitbf.model.placement import Satellites
from orbitbf.planning.memory import check_fits
from orbitbf.planning.prepare import dimensions_of
from orbitbf.planning.refusing import NO_EFFECT, check
from orbitbf.planning.resolving import implied, scheme_of
from orbitbf.planning.world import world_of
from orbitbf.results.metrics import metrics
from orbitbf.results.schema import Summary
from orbitbf.results.scoring import Design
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
        last: Design | None = None
        for time in self.times:
            overhead, warnings = self._world.overhead(time)
            # The order bears on a Ring and on the hub, so a cold step keeps that of a single run.
            satellites = _in_their_slots(overhead, list(before)) if self._warm else overhead
            job = job_under(self._world, satellites, time)
            if job and last:
                job = replace(job, warm=_amplitudes(last, job.downlink))
            outcome = execute(job, pool) if job else None
            last = outcome.design if outcome and self._warm else None
            summary = outcome.result.summary if outcome else None
            self._warnings.add([*warnings, *(summary["warnings"] if summary else ())])
            now = dict(zip(satellites.keys, satellites.names, strict=True))
            joined = [now[key] for key in now if key not in before and time != self.times[0]]
            left = [before[key] for key in before if key not in now]
            elapsed_s = (time - self.times[0]).total_seconds()
            layout = TopView.of(outcome.result) if outcome else None
            yield Step(time, elapsed_s, satellites.names, joined, left, summary, layout)
            before = now


def _in_their_slots(satellites: Satellites, before: list[int]) -> Satellites:
    """A satellite keeps its number, and so its process, as long as that number is in use."""
    row_of = {key: row for row, key in enumerate(satellites.keys)}
    slots = [row_of.get(key) for key in before[: len(row_of)]]
    slots += [None] * (len(row_of) - len(slots))
    newcomers = iter(sorted(set(row_of.values()).difference(slots)))
    return satellites.pick([next(newcomers) if row is None else row for row in slots])


def _amplitudes(last: Design, now: Downlink) -> Complex | None:
    """Return (B, S, T, T): how the last beams reached the users whom each satellite serves now.

    The stream of a new user, or of a new satellite, is silent.
    """
    then, served = last.downlink, now.served
    _, rows, before = np.intersect1d(now.keys, then.keys, return_indices=True)
    if not len(rows):
        return None
    mixing, users = to_basis(then.analog_in_basis[before]), served[rows]
    response = then.bases.response(then.actual, before, users, mixing)
    links = LinkSet(then.schedule.shape, np.repeat(before, users.shape[1]), users.ravel())
    assert then.geometry is not None
    response[(users < 0) | (then.geometry.slant(links)[1] <= 0).reshape(users.shape)] = 0
    same_user = users[..., None] == then.served[before, None]
    amplitudes = np.zeros((len(last.beams), *served.shape, served.shape[1]), complex)
    amplitudes[:, rows] = same_user @ last.beams[:, before] @ response.mT
    return amplitudes
