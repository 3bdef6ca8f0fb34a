"""Ring, the paper's Algorithm 2: the sums go round as a token, and each satellite steps in turn."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from orbitbf.protocol import Leader, Message, Progress, Satellite, Sums, scheme
from orbitbf.schemes.nominal import Improve
from orbitbf.solvers.nominal import NominalSums
from orbitbf.solvers.search import fair_step


@dataclass(frozen=True)
class AddPart(Message[Any]):
    """Put your part in."""

    sums: NominalSums | Sums

    def answer(self, satellite: Satellite) -> NominalSums | Sums:
        return self.sums.swap(satellite.view, None, satellite.beams)


@scheme(
    "ring",
    "ring",
    exchange="paper",
    title="Ring",
    all_users=True,
    look={"color": "#0072B2", "marker": "s", "linestyle": (0, (8, 1.5))},
)
class Ring(Leader):
    """The paper's Algorithm 2: the token Γ = (F, P, Q) goes round."""

    improve: Callable[[Any], Message[Any]] = Improve

    def first_token(self) -> NominalSums | Sums:
        return NominalSums.zero(self.subbands, self.users, compact=False)

    def gather(self) -> Progress:
        self.token = self.links.pass_round(AddPart, self.first_token())
        return Progress(self._value(self.token))

    def iterate(self) -> Progress:
        hops: list[np.ndarray] = []
        self.token = self.links.pass_round(
            self.improve, self.token, lambda token: hops.append(self._value(token))
        )
        return Progress(hops[-1], hops=tuple(hops))

    def _value(self, token: NominalSums | Sums) -> np.ndarray:
        return self.objective.value(token.reception().rate())


@scheme(
    "ring",
    "ring",
    exchange="compact",
    title="Ring",
    look={"color": "#56B4E9", "marker": "<", "linestyle": "-."},
)
class CompactRing(Ring):
    """The same iterates from the token (F, I)."""

    def first_token(self) -> NominalSums:
        return NominalSums.zero(self.subbands, self.users, compact=True)


@dataclass(frozen=True)
class ImproveExactly(Message[Sums]):
    """Take a local step on the true objective, which can therefore never fall."""

    sums: Sums

    def answer(self, satellite: Satellite) -> Sums:
        view, old, objective = satellite.view, satellite.beams, satellite.objective
        others = self.sums.mean[:, view.served] - view.aligned(old)
        new = satellite.best_beams(self.sums.reception(), others)
        if objective.fair:
            (new,) = fair_step(objective, self.sums, [view], [old], [new])
        satellite.beams = new
        return self.sums.swap(view, old, new)


@scheme(
    "ring",
    "ring",
    exchange="exact",
    title="Ring",
    takes=("weights", "solver", "objective"),
    look={"color": "#332288", "marker": "P", "linestyle": "-."},
)
class ExactRing(Ring):
    """The token is (M, V), so no approximation is left."""

    improve = ImproveExactly

    def first_token(self) -> Sums:
        columns = self.links.interference.columns(self.users)
        return Sums.zero((self.subbands, self.users, columns), self.users)
