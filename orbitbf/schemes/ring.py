"""Ring, the paper's Algorithm 2: each satellite in turn improves its beams by a WMMSE step.

They pass round a *token*, which holds each user's signal and interference.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orbitbf.protocol import (
    Leader,
    LocalView,
    Message,
    Progress,
    Reception,
    Satellite,
    Sums,
    scheme,
)
from orbitbf.solvers.nominal import NominalSums
from orbitbf.solvers.search import fair_step


@dataclass(frozen=True)
class Improve(Message[NominalSums]):
    """Take the paper's WMMSE step, and reply with the users' updated signal and interference."""

    sums: NominalSums

    def answer(self, satellite: Satellite) -> NominalSums:
        old = satellite.beams
        satellite.beams = satellite.best_beams(self.sums.reception())
        return self.sums.swap(satellite.view, old, satellite.beams)


@dataclass(frozen=True)
class AddPart(Message[Any]):
    """Reply with the token, after adding the satellite's part of the signal and interference."""

    token: Any

    def answer(self, satellite: Satellite) -> Any:
        return self.token.swap(satellite.view, None, satellite.beams)


@scheme(
    "ring",
    "ring",
    exchange="paper",
    title="Ring",
    all_users=True,
    look={"color": "#0072B2", "marker": "s", "linestyle": (0, (8, 1.5))},
)
class Ring(Leader):
    """The paper's Algorithm 2: satellites step in turn, passing on signal and interference."""

    improve: Callable[[Any], Message[Any]] = Improve

    def first_token(self) -> Any:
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

    def _value(self, token: Any) -> np.ndarray:
        return self.objective.value(token.reception().rate())


@scheme(
    "ring",
    "ring",
    exchange="compact",
    title="Ring",
    look={"color": "#56B4E9", "marker": "<", "linestyle": "-."},
)
class CompactRing(Ring):
    """The same beams as Ring, passing on only each user's signal and total interference."""

    def first_token(self) -> NominalSums:
        return NominalSums.zero(self.subbands, self.users, compact=True)


@dataclass(frozen=True)
class ExactToken:
    """The exact Ring's token: the `Sums`, and the protected sites' Lagrange multipliers (B, P)."""

    sums: Sums
    prices: np.ndarray

    def reception(self) -> Reception:
        return self.sums.reception()

    def swap(self, view: LocalView, old: np.ndarray | None, new: np.ndarray) -> "ExactToken":
        return ExactToken(self.sums.swap(view, old, new), self.prices)


@dataclass(frozen=True)
class ImproveExactly(Message[ExactToken]):
    """Take a WMMSE step on the exact objective, which can fall only under flux limits."""

    token: ExactToken

    def answer(self, satellite: Satellite) -> ExactToken:
        view, old, sums = satellite.view, satellite.beams, self.token.sums
        satellite.objective = objective = satellite.objective._priced(self.token.prices)
        new = satellite.best_beams(sums.reception(), sums.mean[:, view.served] - view.aligned(old))
        if objective.fair:
            (new,) = fair_step(objective, sums, [view], [old], [new])
        satellite.beams = new
        return self.token.swap(view, old, new)


@scheme(
    "ring",
    "ring",
    exchange="exact",
    title="Ring",
    takes=("weights", "solver", "objective"),
    look={"color": "#332288", "marker": "P", "linestyle": "-."},
)
class ExactRing(Ring):
    """Ring on the exact rate: it passes on each stream's amplitudes and the scattered power."""

    improve, _designs_for_limits = ImproveExactly, True

    def first_token(self) -> ExactToken:
        columns = self.links.interference.columns(self.users)
        sums = Sums.zero((self.subbands, self.users, columns), self.users)
        return ExactToken(sums, self.objective._site_prices(self.subbands))

    def iterate(self) -> Progress:
        """Update the protected sites' multipliers, pass the token round, and return progress."""
        self.objective = self.objective._repriced(self.token.reception())
        self.token = replace(self.token, prices=self.objective._site_prices(self.subbands))
        return super().iterate()
