"""The exact exchange over a tree: the exact Star when it has depth 1, and the mesh otherwise.

All satellites propose a change of beams at once. The replies are sums, so they are added on their
way up, and the root picks how far all should go. docs/algorithms.md derives this.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from orbitbf.protocol import Leader, Message, Progress, Reception, Satellite, Sums, scheme
from orbitbf.solvers.search import LARGE_STREAM, Direction, Move, Plane, Position, added, received


@dataclass(frozen=True)
class Changes:
    """The changes of beams that a satellite keeps from one round to the next."""

    proposal: np.ndarray
    """A change of beams that waits for the root's move."""
    rest: np.ndarray
    """The part of the last change that was not made."""


@dataclass(frozen=True)
class SendExactPart(Message[Sums]):
    """Reply with the satellite's part of the `Sums`, from which the users' rates follow."""

    def answer(self, satellite: Satellite) -> Sums:
        nothing = np.zeros_like(satellite.beams)
        satellite.state = Changes(nothing, nothing)
        return Sums.part(satellite.view, satellite.beams, compact=True)


@dataclass(frozen=True)
class Advance(Message[None]):
    """Move the beams by the step and in the direction that the root chose."""

    move: Move

    def answer(self, satellite: Satellite) -> None:
        step, blend = self.move.step[:, None, None], self.move.blend[:, None, None]
        kept = satellite.state
        change = (1 - blend) * kept.proposal + blend * kept.rest
        satellite.beams = satellite.beams + step * change
        satellite.state = Changes(kept.proposal, (1 - step) * change)


@dataclass(frozen=True)
class Propose(Message[Plane]):
    """Apply the root's last move, take the local step, and reply with the effect it would have.

    `reception` and `mean`, which is M (streams, B, U) for the branch, are those after the move.
    """

    move: Move | None
    reception: Reception
    mean: np.ndarray | list[np.ndarray]

    def cut(self, streams: np.ndarray) -> Self:
        if self.reception.signal.size < LARGE_STREAM:
            return type(self)(self.move, self.reception, np.asarray(self.mean)[streams])
        return type(self)(self.move, self.reception, [self.mean[row] for row in streams.tolist()])

    def answer(self, satellite: Satellite) -> Plane:
        if self.move:
            Advance(self.move).answer(satellite)
        view, beams, rest = satellite.view, satellite.beams, satellite.state.rest
        here = received(view, beams)
        aligned = view.interference.aligned(view, here).swapaxes(0, 1)
        others = (np.reshape(self.mean, aligned.shape) - aligned).swapaxes(0, 1)
        best = satellite.best_beams(self.reception, others)
        satellite.state = Changes(change := best - beams, rest)
        return Plane.part(view, here, received(view, change), received(view, rest))

    def merge(self, replies: list[Plane], streams: list[np.ndarray]) -> Plane:
        direction = Direction.total([plane.direction for plane in replies], streams, len(self.mean))
        return Plane(direction, added([plane.shared for plane in replies]))


class Tree(Leader):
    """The leader at the tree's root. It holds the `Sums`, so choosing a step needs no traffic."""

    move: Move | None

    def gather(self) -> Progress:
        self.position = Position(self.links.collect(SendExactPart()).widened())
        self.move = Move(np.zeros(self.subbands), np.zeros(self.subbands))
        return Progress(self.objective.value(self.position.rate))

    def iterate(self) -> Progress:
        position = self.position
        plane = self.links.collect(Propose(self.move, position.reception, position.mean))
        self.move, promise = position.best_move(self.objective, plane)
        position.make(self.move, plane)
        return Progress(self.objective.value(position.rate), promise)

    def close(self) -> None:
        if self.move:
            self.links.collect(Advance(self.move))
            self.move = None


@scheme(
    "mesh",
    "neighbours",
    exchange="exact",
    title="Mesh",
    takes=("weights", "solver", "objective"),
    look={"color": "#117733", "marker": "h", "linestyle": "-"},
)
class Mesh(Tree):
    """The exact Star over a spanning tree of the links between neighbours."""
