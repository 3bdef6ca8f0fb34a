"""A satellite, and the messages that it answers."""

from dataclasses import fields, is_dataclass, replace
from functools import reduce
from typing import Any, Generic, Self, TypeVar, cast

import numpy as np

from orbitbf.arrays import Complex, Indices
from orbitbf.model.objective import Objective
from orbitbf.model.randomness import PluginRandom
from orbitbf.model.sums import Reception, Sums
from orbitbf.model.view import LocalView
from orbitbf.solvers.interface import Solver
from orbitbf.solvers.wmmse import excess_of, local_step

Reply = TypeVar("Reply")

# Beams may pass the power limit by this share, which is the rounding of single precision.
POWER_TOLERANCE = 1e-6


class Misuse(ValueError):
    """A scheme broke a rule of the interface. The runtime adds which scheme, and where."""


class Satellite:
    """All that one satellite knows. Others learn of it only what its replies hold.

    A `Message` is handed this. Shapes are those of `LocalView`.
    """

    random = PluginRandom()
    """A NumPy generator of its own, which follows from the run's seed."""

    def __init__(
        self, index: int, view: LocalView, solver: Solver, objective: Objective, beams: Complex
    ) -> None:
        self.index = index
        """Its number in the run, from 0."""
        self.view = view
        """Its own channel, as it believes it to be. The arrays are read-only."""
        self.solver = solver
        """The convex steps, by the run's `solver`."""
        self.objective = objective
        """What the run maximises, over the users in its view."""
        self.beams = beams
        self._excess: Any = 0.0
        self.state: Any = None
        """Whatever the scheme keeps here between messages. It is None again after a fault."""

    @property
    def beams(self) -> Complex:
        """(B, T, r): its digital beams, with a norm of at most 1 on each subband.

        They begin as the run's `start`, and are scored at the end. Beams of shape (T, r) are taken
        for every subband. A wrong shape, NaN or too much power ends the run.
        """
        return self._beams

    @beams.setter
    def beams(self, beams: Complex) -> None:
        view = self.view
        shape = (*view.mean.shape[:-1], len(view.served), view.response.shape[-1])
        beams = on_every_subband(beams, shape, "beams")
        rows = beams.reshape(*shape[:-2], -1)
        check_power(np.vecdot(rows, rows).real)
        self._beams = beams

    def best_beams(self, reception: Reception, others: Complex | None = None) -> Complex:
        """Take WMMSE's local step: return its best beams (B, T, r) if the others keep theirs.

        Args:
            reception: What the users in its view receive now, from all satellites.
            others: The other satellites' part of M, as `Solver.local` takes it. By default only
                their part of F counts, which is exact under the asynchronous model.
        """
        given = self.solver, self.objective, self.view, self.beams
        self.view, best = local_step(*given, reception, others)
        if self.view._mask or self.objective._prices is not None:
            self._excess = excess_of(self.objective, reception, [self.view])
        return best


def on_every_subband(given: Any, shape: tuple[int, ...], name: str) -> Complex:
    """Return `given` as a complex array of this shape, repeated if it lacks the subbands' axis."""
    array = np.asarray(given)
    if array.dtype.kind not in "biufc":
        raise Misuse(f"{name} must be an array of numbers, not {type(given).__name__}")
    if array.shape == shape:
        return array.astype(complex, copy=False)
    if array.shape not in (shape[1:], (1, *shape[1:])):
        raise Misuse(f"the shape of {name} is {array.shape}: must be {shape[1:]} or {shape}")
    return np.broadcast_to(array, shape).astype(complex, order="C")


def check_power(share: Complex) -> None:
    """Raise `Misuse` if the beams' `share` (B,) of the power limit is over 1, or not finite."""
    if share.max() <= 1 + POWER_TOLERANCE:
        return
    if not np.isfinite(share).all():
        raise Misuse("the beams hold NaN or infinity")
    raise Misuse(
        f"the beams use {share.max():.7g} times the power limit on subband {share.argmax()}, "
        "and are never scaled for you; use at_full_power"
    )


class Message(Generic[Reply]):
    """A request, as a frozen dataclass. The numbers in it and in its reply count as traffic.

    Each counts with its size in memory: 8 bytes for a float, and 1 for an entry of an int8 array.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class SendPower(Message):
    ...     subband: int
    ...     def answer(self, satellite):
    ...         return np.sum(abs(satellite.beams[self.subband]) ** 2)
    >>> SendPower(0).merge([1.0, 0.5], streams=[np.array([0]), np.array([1])])
    1.5
    """

    def answer(self, satellite: Satellite) -> Reply:
        """Act on the satellite that receives this message, and return its reply."""
        raise NotImplementedError(f"{type(self).__name__} has no answer method")

    def cut(self, streams: Indices) -> Self:
        """Return the message that `collect` sends to a branch which serves only these streams.

        `streams` are indices among those that this message covers. By default nothing is cut.
        """
        return self

    def merge(self, replies: list[Reply], streams: list[Indices]) -> Reply:
        """Return the one reply that `collect` makes of its branches' replies: by default their sum.

        `streams` lists the streams that each branch serves, as in `cut`. A part of `Sums` is added
        to those streams' rows, and other containers are added entry by entry.
        """
        pairs = zip(replies, streams, strict=True)
        if all(isinstance(r, Sums) and r.mean.shape[1] == len(rows) for r, rows in pairs):
            return cast(Reply, Sums.merged(cast(list[Sums], replies), streams))
        return reduce(_added, replies)


def _added(first: Any, second: Any) -> Any:
    if first is None and second is None:
        return None
    if is_dataclass(first) and not isinstance(first, type):
        names = [field.name for field in fields(first)]
        return replace(first, **{n: _added(getattr(first, n), getattr(second, n)) for n in names})
    if isinstance(first, dict):
        return first | second | {k: _added(first[k], second[k]) for k in first.keys() & second}
    if isinstance(first, tuple | list):
        entries = [_added(*pair) for pair in zip(first, second, strict=True)]
        return getattr(first, "_make", type(first))(entries)
    return first + second
