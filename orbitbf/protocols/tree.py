"""The exact exchange over a tree: the exact Star when it has depth 1, and the mesh otherwise.

All satellites propose a change of beams at once. The replies are sums, so they are added on their
way up, and the root picks how far all should go. docs/beyond-the-paper.md derives this.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orbitbf.arrays import Complex, Indices, Real
from orbitbf.model.bound import ExactSums, Reception
from orbitbf.protocols.base import Leader, Links, Message, Reply, Satellite, Standing
from orbitbf.solvers.search import Direction, best_step

MOMENTUM = 0.0


class TreeMessage(Message[Reply]):
    """A message that a node hands on to its branches, and whose replies it merges into one."""

    def spread(self, links: Links) -> Reply:
        parts = links.ask_all({peer: self.cut(streams) for peer, streams in links.peers.items()})
        return self.merge(parts, list(links.peers.values()))

    def cut(self, streams: Indices) -> Self:
        """What a branch that carries only these streams needs."""
        return self

    def merge(self, parts: list[Reply], streams: list[Indices]) -> Reply:
        raise NotImplementedError


@dataclass(frozen=True)
class SendExactPart(TreeMessage[ExactSums]):
    """Send your part of (M, V), and forget any change that you proposed."""

    def answer(self, satellite: Satellite) -> ExactSums:
        satellite.proposal = None
        return ExactSums.part(satellite.view, satellite.beams)

    def merge(self, parts: list[ExactSums], streams: list[Indices]) -> ExactSums:
        subbands, users = parts[0].scatter.shape
        total = ExactSums.zero((subbands, 1 + int(np.concatenate(streams).max(initial=-1)), users))
        for part, rows in zip(parts, streams, strict=True):
            total.add(part, rows)
        return total


@dataclass(frozen=True)
class Advance(TreeMessage[None]):
    """Go `step` (B,) of the way along the change that you proposed."""

    step: Real

    def answer(self, satellite: Satellite) -> None:
        satellite.beams, satellite.proposal = _along(satellite, self.step), None

    def merge(self, parts: list[None], streams: list[Indices]) -> None:
        return None


@dataclass(frozen=True)
class Propose(TreeMessage[Direction]):
    """Advance by `step`, solve at the point `ahead` on the same line, and propose that solution.

    `reception` and `mean`, which is M for the branch's own streams, are those at that point.
    """

    step: Real
    ahead: Real
    reception: Reception
    mean: Complex

    def cut(self, streams: Indices) -> Self:
        return replace(self, mean=self.mean[:, streams])

    def answer(self, satellite: Satellite) -> Direction:
        view = satellite.view
        others = self.mean - view.mean[:, None] * view.received(_along(satellite, self.ahead))
        best = satellite.solver.local(view, satellite.objective.receivers(self.reception), others)
        satellite.beams = _along(satellite, self.step)
        satellite.proposal = best - satellite.beams
        return Direction.part(view, satellite.beams, satellite.proposal)

    def merge(self, parts: list[Direction], streams: list[Indices]) -> Direction:
        total = Direction.zero(self.mean.shape)
        for part, rows in zip(parts, streams, strict=True):
            total.add(part, rows)
        return total


def _along(satellite: Satellite, step: Real) -> Complex:
    if satellite.proposal is None:
        return satellite.beams
    return np.asarray(satellite.beams + step[:, None, None] * satellite.proposal)


class Tree(Leader):
    """The root. It holds (M, V), and searches the true objective with no further traffic."""

    def gather(self) -> Standing:
        context = self.context
        gathered = SendExactPart().spread(context.links)
        self.sums = ExactSums.zero((context.subbands, context.users, context.users))
        self.sums.add(gathered, np.arange(gathered.mean.shape[1]))
        self.sums_ahead = self.sums
        self.step = self.ahead = np.zeros(context.subbands)
        return Standing(context.objective.value(self.sums.reception().rate()))

    def iterate(self) -> Standing:
        objective, there = self.context.objective, self.sums_ahead
        request = Propose(self.step, self.ahead, there.reception(), there.mean)
        direction = request.spread(self.context.links)
        step = best_step(objective, self.sums, direction)
        # With no step at all, the run has converged only if it was not momentum that misled it.
        reach = np.where((step == 0) & (self.ahead == self.step), 1, step)
        self.step, self.ahead = step, step * (1 + MOMENTUM)
        self.sums_ahead = direction.applied(self.sums, self.ahead)
        self.sums = direction.applied(self.sums, step)
        return Standing(objective.value(self.sums.reception().rate()), reach)

    def close(self) -> None:
        Advance(self.step).spread(self.context.links)
