"""A job: all that a run needs, with every file read and every setting checked."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from orbitbf.arrays import Complex, Indices, Mask, Real
from orbitbf.model.band import Band
from orbitbf.model.channel import Channel, ChannelSource, open_gain
from orbitbf.model.objective import Objective
from orbitbf.model.phase import deviations_rad
from orbitbf.model.placement import Geometry
from orbitbf.protocol.declaration import Scheme

if TYPE_CHECKING:  # A satellite's process needs no pydantic.
    from orbitbf.settings.options import Options

Role = int | Literal["coordinator", "central"]
"""A process: a satellite by its number, or one of the two that serve all."""


@dataclass(frozen=True)
class Candidates:
    """What a scheduler chooses from. The masks are (S, U)."""

    rf_chains: int
    eligible: Mask
    """The links that may be scheduled."""
    plain: Mask
    """The schedule without prices: by distance, or a `Problem`'s own."""


@dataclass(frozen=True)
class Job:
    """It holds no path that must exist and no name to look up, so it can run on any machine."""

    options: "Options"
    """Resolved: no setting is left at "it depends"."""
    scheme: Scheme
    band: Band
    power_w: float
    """Per subcarrier."""
    assumed: Sequence[ChannelSource]
    """What each satellite designs from."""
    actual: Sequence[ChannelSource]
    """What the result is scored on. It is the same object unless the design is misled."""
    candidates: Candidates
    audible: Mask
    """(S, U): the links whose mean gain can be above zero."""
    weights: Real
    satellite_names: list[str]
    user_names: list[str]
    geometry: Geometry | None
    position_m: Real | None
    """(S, 3): the satellites', which a `Problem` may have without a geometry."""
    links: Mask | None = None
    """(S, S): the graph of neighbours, if the user gave one."""
    kills: tuple[tuple[Role, int], ...] = ()
    dropped: frozenset[int] = frozenset()
    """Satellites that an earlier slot lost."""
    warm: Mapping[int, Complex] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The digest of each file that was read, by its setting."""

    def serving(self, schedule: Mask) -> "Job":
        """The job with another schedule, and the analog beams and anchors that go with it."""

        def aimed(sources: Sequence[ChannelSource]) -> list[ChannelSource]:
            return [
                s.serving(np.flatnonzero(row)) for s, row in zip(sources, schedule, strict=True)
            ]

        actual = aimed(self.actual)
        assumed = actual if self.assumed is self.actual else aimed(self.assumed)
        return replace(self, assumed=assumed, actual=actual).anchored(self.alive)

    def anchored(self, alive: Collection[int]) -> "Job":
        """The job with its phase errors, when users can lock only to these satellites."""
        if not self.options.phase_error_deg:
            return self
        deviations = deviations_rad(
            np.array([open_gain(source) for source in self.actual]),
            self.schedule & np.isin(np.arange(len(self.actual)), list(alive))[:, None],
            np.radians(self.options.phase_error_deg),
        )

        def in_error(sources: Sequence[ChannelSource]) -> list[ChannelSource]:
            return [
                replace(s, phase_error_rad=row) for s, row in zip(sources, deviations, strict=True)
            ]

        actual, assumed = in_error(self.actual), self.assumed
        if self.options.phase_design == "aware":
            assumed = actual if assumed is self.actual else in_error(assumed)
        return replace(self, assumed=assumed, actual=actual)

    @cached_property
    def phase_error_rad(self) -> Real:
        """(S, U): the true deviation on each link."""
        none = np.zeros(len(self.weights))
        each = (source.phase_error_rad for source in self.actual)
        return np.array([none if row is None else row for row in each])

    @cached_property
    def schedule(self) -> Mask:
        schedule = np.zeros(self.audible.shape, dtype=bool)
        for row, source in zip(schedule, self.actual, strict=True):
            row[source.served] = True
        return schedule

    @property
    def alive(self) -> list[int]:
        return [index for index in range(len(self.actual)) if index not in self.dropped]

    @cached_property
    def scheduled_users(self) -> Indices:
        """Nobody else has a rate, so scoring needs only these. Arrays need at least one."""
        served = self.schedule.any(axis=0)
        return np.flatnonzero(served) if served.any() else np.zeros(1, np.intp)

    @cached_property
    def users(self) -> Indices:
        """Those in the scheme's views and messages, which number them from 0."""
        return np.arange(len(self.weights)) if self.scheme.all_users else self.scheduled_users

    def served_by(self, satellite: int) -> Indices:
        """By the scheme's numbering."""
        return np.searchsorted(self.users, self.actual[satellite].served)

    def objective(self, alive: Collection[int]) -> Objective:
        """Over `users`. Fairness is among those whom some living satellite can reach."""
        links = np.ix_(np.fromiter(alive, int), self.users)
        weights = self.weights[self.users] * (self.schedule[links] & self.audible[links]).any(0)
        return Objective(weights, fair=self.options.objective == "fair" and bool(weights.any()))

    def channel(self, satellite: int, assumed: bool = False) -> Channel:
        """A satellite's channel to the scheduled users."""
        source = (self.assumed if assumed else self.actual)[satellite]
        return source.among(self.scheduled_users).channel()

    def name_of(self, role: Role) -> str:
        return role if isinstance(role, str) else self.satellite_names[role]
