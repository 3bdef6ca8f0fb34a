"""Following a pass: choose the satellites and design again, and hold the beams in between."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import count
from math import isclose
from sys import intern
from typing import Any, Literal, cast

import numpy as np

from orbitbf.arrays import Complex
from orbitbf.errors import Caveat, InputError
from orbitbf.execution import execute
from orbitbf.machine.host import blas
from orbitbf.model.bases import to_basis
from orbitbf.model.downlink import Downlink
from orbitbf.model.links import LinkSet
from orbitbf.model.placement import Satellites
from orbitbf.planning.downlinks import downlink_at
from orbitbf.planning.job import Job
from orbitbf.planning.memory import check_fits
from orbitbf.planning.prepare import dimensions_of
from orbitbf.planning.refusing import NO_EFFECT, check
from orbitbf.planning.resolving import implied, scheme_of
from orbitbf.planning.world import world_of
from orbitbf.results.given_beams import Hold, held, scored
from orbitbf.results.metrics import metrics
from orbitbf.results.schema import Summary
from orbitbf.results.scoring import Beams, Design
from orbitbf.results.solution import Solution
from orbitbf.results.top_view import TopView
from orbitbf.runtime.pool import Pool
from orbitbf.settings.scenario import Scenario
from orbitbf.studies.drops import FirstOfEachKind, job_under, spelt_time
from orbitbf.units import quantity

_MOST_STEPS = 100_000
_LONGEST_S = 366 * 86_400
_GAP = {"sum_rate_bps": 0.0, "worst_user_rate_bps": 0.0, "users_served": 0, "iterations": 0}


@dataclass(frozen=True)
class Step:
    """One instant. In a gap in coverage there is no summary and no top view."""

    time: datetime
    elapsed_s: float
    names: list[str]
    joined: list[str]
    left: list[str]
    summary: Summary | None
    top_view: TopView | None
    age_s: float = 0.0
    """The time since the beams were designed."""
    new_links: int = 0
    """How many pairs of a satellite and a user are scheduled that were not in the last design."""

    def signalling(self, measure: Literal["bytes_total", "latency_s"]) -> float:
        """Return a design's signalling in bytes, or its latency in seconds, as `measure` says."""
        if not self.summary:
            return 0
        isl = self.summary["isl"]
        return sum(phase[measure] or 0 for phase in (isl["gathering"], isl, isl["closing"]))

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
            "names": intern("; ".join(self.names)),  # A whole sky's rows share one long text.
            **(metrics(summary) | {"faults": len(summary["faults"])} if summary else {}),
            "age_s": self.age_s,
            "signalling_bytes": self.signalling("bytes_total"),
        }


class Pass:
    def __init__(
        self,
        scenario: Scenario,
        duration_s: float,
        step_s: float,
        warm: bool,
        redesign_s: float | None = None,
        hold: Hold | None = None,
    ) -> None:
        """Check and plan a pass. By default every step is a design, and held beams are steered."""
        if not (scenario.orbits or scenario.walker):
            raise InputError("track needs satellites that move: give orbits or walker")
        for name in filter(scenario.changed, ("links", "fail")):
            raise InputError(f"{name} names satellites, and those of a pass keep changing")
        if not 0 <= duration_s <= _LONGEST_S:
            raise InputError(f"duration = {duration_s:g}: must be from 0 to {_LONGEST_S} seconds")
        least_s = max(1e-3, duration_s / _MOST_STEPS)
        if not least_s <= step_s <= _LONGEST_S:
            raise InputError(f"step = {step_s:g}: must be from {least_s:g} to {_LONGEST_S} seconds")
        self.redesign_s = redesign_s = step_s if redesign_s is None else redesign_s
        self._every = round(redesign_s / step_s) if step_s <= redesign_s <= _LONGEST_S else 0
        if not (self._every and isclose(self._every * step_s, redesign_s)):
            raise InputError(
                f"redesign = {redesign_s:g}: must be a multiple of step, {step_s:g}, and at most "
                f"{_LONGEST_S} seconds"
            )
        if self._every > 1 and scenario.slots > 1:
            raise InputError(
                "--redesign holds one set of beams, and --slots make several; leave one out"
            )
        check(scenario := implied(scenario))
        # Slots change the schedule, so the last beams are no start for the next step's first.
        can_be_warm = scheme_of(scenario).iterative and scenario.slots == 1
        self._warm, self._warnings = warm and can_be_warm, FirstOfEachKind()
        if not (warm or can_be_warm):
            needs = "one slot" if scheme_of(scenario).iterative else "a scheme that iterates"
            self._warnings.add([Caveat(NO_EFFECT, f"cold has no effect without {needs}", "cold")])
        self.hold: Hold = hold or "steered"
        if hold and self._every == 1:
            text = "hold has no effect unless redesign is longer than step"
            self._warnings.add([Caveat(NO_EFFECT, text, "hold")])
        if scenario.time_window_s:
            text = "time_window_s draws the start of the pass at random; --duration is its length"
            self._warnings.add([Caveat("random-start", text, "time_window_s")])
        self._world = world_of(scenario)
        check_fits(dimensions_of(self._world), scenario)
        assert self._world.time is not None
        step = timedelta(seconds=step_s)
        steps = timedelta(seconds=duration_s) // step
        self.times = [self._world.time + index * step for index in range(steps + 1)]

    @property
    def warnings(self) -> list[str]:
        """The first warning of each kind that the steps so far gave."""
        return [*self._world.warnings, *self._warnings.warnings]

    def steps(self, pool: Pool) -> Iterator[Step]:
        """Yield each step of the pass. The pool's processes live on from step to step."""
        before: dict[int, str] = {}
        seats: dict[int, int] = {}
        links: set[tuple[int, int]] = set()
        last: Design | None = None
        for first in range(0, len(self.times), self._every):
            time, *held_at = self.times[first : first + self._every]
            overhead, warnings = self._world.overhead(time)
            self._warnings.add(warnings)
            # The order bears on a Ring and on the hub, so a cold step keeps that of a single run.
            satellites = _in_their_slots(overhead, list(before)) if self._warm else overhead
            seats, outcome = _seated(satellites.keys, seats), None
            if job := job_under(self._world, satellites, time):
                warm = _amplitudes(last, job.downlink) if last and self._warm else None
                outcome = execute(replace(job, warm=warm, process_keys=[*seats.values()]), pool)
                job = replace(job, downlink=outcome.design.downlink)
            last = outcome.design if outcome else None
            now = dict(zip(satellites.keys, satellites.names, strict=True))
            earlier_links, links = links, _scheduled_pairs(last.downlink) if last else set()
            step = replace(
                self._step(time, time, satellites, outcome.result if outcome else None),
                joined=[now[key] for key in now if key not in before and first],
                left=[before[key] for key in before if key not in now],
                new_links=len(links - earlier_links) if first else 0,
            )
            if (latency_s := step.signalling("latency_s")) > self.redesign_s:
                text = (
                    f"agreeing on a design takes {quantity(latency_s, 's')} in link latency alone, "
                    f"so a new one cannot come every {self.redesign_s:g} s; raise --redesign"
                )
                self._warnings.add([Caveat("slow-design", text)])
            yield step
            beams = last.in_watts() if last and held_at else None
            for later in held_at:
                result = self._held(job, beams, satellites, later) if job and beams else None
                yield self._step(later, time, satellites, result)
            before, beams = now, None  # They would add to the next design's peak memory.

    def _step(
        self, time: datetime, designed: datetime, satellites: Satellites, result: Solution | None
    ) -> Step:
        summary, top_view = (result.summary, TopView.of(result)) if result else (None, None)
        self._warnings.add(cast(list[Caveat], summary["warnings"]) if summary else ())
        elapsed_s, age_s = ((time - since).total_seconds() for since in (self.times[0], designed))
        return Step(time, elapsed_s, satellites.names, [], [], summary, top_view, age_s)

    def _held(self, job: Job, beams: Beams, satellites: Satellites, time: datetime) -> Solution:
        """Score a design's beams at a later time, with the satellites and users that it had."""
        moved, decayed, warnings = self._world.follow(satellites, time)
        self._warnings.add(warnings)
        now = replace(downlink_at(self._world, moved), lost=job.downlink.lost | decayed)
        later = replace(
            job, options=job.options.replace(time=time), downlink=now.serving(beams.served)
        )
        with blas().limit(limits=1):
            return scored(later, held(beams, satellites, later, self.hold))


def _scheduled_pairs(downlink: Downlink) -> set[tuple[int, int]]:
    """Return the schedule as pairs of a satellite's key and a user."""
    keys = np.take(downlink.keys, downlink.schedule.satellite)
    return set(zip(keys.tolist(), downlink.schedule.user.tolist(), strict=True))


def _seated(keys: list[int], before: dict[int, int]) -> dict[int, int]:
    """Map each satellite's key to a process number: the one it had, or the lowest that is free."""
    taken = {before[key] for key in keys if key in before}
    free = (seat for seat in count() if seat not in taken)
    return {key: before[key] if key in before else next(free) for key in keys}


def _in_their_slots(satellites: Satellites, before: list[int]) -> Satellites:
    """Order the satellites so that each keeps its number, and so its turn in a Ring, if it can."""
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
