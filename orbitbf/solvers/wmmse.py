"""The weighted minimum mean squared error method: one satellite's step, and iterations of all."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from orbitbf.model.batch import ViewBatch
from orbitbf.model.interference import ASYNCHRONOUS
from orbitbf.model.limits import excess
from orbitbf.model.objective import Objective, Receivers
from orbitbf.model.sums import Reception, Sums
from orbitbf.model.view import LocalView
from orbitbf.solvers.interface import Solver, load_solver
from orbitbf.solvers.search import fair_step
from orbitbf.solvers.threads import on_cores

_MASK_STEPS = 5

Step = Callable[[Sequence[LocalView], Sequence[np.ndarray]], Sequence[np.ndarray]]


def local_step(
    solver: Solver,
    objective: Objective,
    view: LocalView,
    beams: np.ndarray,
    reception: Reception,
    others: np.ndarray | None = None,
) -> tuple[LocalView, np.ndarray]:
    """Take a WMMSE step. Return the view, with new flux mask multipliers, and the beams."""
    if others is None:
        others = reception.signal[..., view.served] - view.own_signal(beams)
    receivers = objective.receivers(reception)
    (view,), (beams,) = _under_masks(
        [view], [beams], lambda v, _: [solver.local(v[0], receivers, others)], receivers, reception
    )
    return view, beams


def excess_of(objective: Objective, reception: Reception, views: Sequence[LocalView]) -> np.ndarray:
    """Return sums (2, B) that are positive while the sites' limits, and the masks, are exceeded."""
    total = np.zeros((2, len(reception.signal)))
    if objective._prices is not None:
        total[0] = excess(reception.interference * (objective._prices > 0))
    total[1] = sum(excess(v._mask.peak) for v in views if v._mask and v._mask.peak is not None)
    return total


def _under_masks(
    views: Sequence[LocalView],
    beams: Sequence[np.ndarray],
    solve: Step,
    receivers: Receivers,
    reception: Reception,
) -> tuple[Sequence[LocalView], Sequence[np.ndarray]]:
    """Return the views and new beams. With a flux mask, alternate solves and multiplier updates."""
    if not views[0]._mask:
        return views, solve(views, beams)
    slope = (receivers.pull - receivers.penalty * reception.signal).conj()

    def repriced(view: LocalView, beams: np.ndarray) -> LocalView:
        streams = view.served if slope.shape == view.mean.shape else view.streams
        worth = abs((slope[..., streams] * view.own_signal(beams)).real.sum(-1))
        return replace(view, _mask=view._mask and view._mask.after(beams, worth))

    for _ in range(_MASK_STEPS):
        beams = solve(views, beams)
        views = list(map(repriced, views, beams))
    return views, beams


class Joint:
    """Central's iteration: update WMMSE's `Receivers`, then solve for all beams at once."""

    def __init__(
        self,
        solver: Solver,
        objective: Objective,
        views: Sequence[LocalView],
        beams: Sequence[np.ndarray],
    ) -> None:
        self._solver, self._objective, self._views, self.beams = solver, objective, views, beams
        self._add_up()

    def iterate(self) -> np.ndarray:
        """Take a WMMSE step on all satellites' beams, and return the objective (B,) after it."""
        reception, old = self._sums.reception(), self.beams
        self._objective = objective = self._objective._repriced(reception)
        receivers = objective.receivers(reception)
        self._views, self.beams = _under_masks(
            self._views, old, lambda v, x: self._solver.joint(v, receivers, x), receivers, reception
        )
        if objective.fair:
            self.beams = fair_step(objective, self._sums, self._views, old, self.beams)
        self._add_up()
        return self.value

    def _add_up(self) -> None:
        self._sums = Sums.total(self._views, self.beams, compact=True)
        self.value = self._objective.value((reception := self._sums.reception()).rate())
        self.excess = excess_of(self._objective, reception, self._views)


class Simultaneous:
    """Peer's iterates in one process: all batches step at once, under the asynchronous model."""

    def __init__(
        self, batches: Sequence[ViewBatch], objective: Objective, beams: np.ndarray, cores: int = 1
    ) -> None:
        self.beams = np.array(beams, complex)
        """(B, S, T, r), padded."""
        self.batches = [replace(batch, interference=ASYNCHRONOUS) for batch in batches]
        self.objective, self._cores = objective, cores
        self._add_up(lambda index: batches[index].part_of(self.beams))

    def iterate(self) -> np.ndarray:
        """Have every satellite take its WMMSE step at once, and return the new objective (B,)."""
        self.objective = self.objective._repriced(self._reception)
        self._add_up(self._step)
        return self.value

    def _step(self, index: int) -> np.ndarray:
        batch, solver = self.batches[index], load_solver("native")
        totals, old = self._reception, batch.part_of(self.beams)
        heard = Reception(totals.signal[:, batch.users], totals.interference[:, batch.users])
        view, new = local_step(solver, self.objective.seen_by(batch), batch, old, heard)
        self.batches[index] = replace(batch, _mask=view._mask)
        self.beams[:, batch.satellites, : new.shape[2], : new.shape[3]] = new
        return new

    def _add_up(self, beams_of: Callable[[int], np.ndarray]) -> None:
        users, batches = len(self.objective.weights), list(self.batches)
        sums, indices = Sums.zero((len(self.beams), users, 1), users), range(len(batches))
        parts = on_cores(lambda n: Sums.part(batches[n], beams_of(n), True), indices, self._cores)
        for batch, part in zip(batches, parts, strict=True):
            sums.add(part, batch.streams, batch.users)
        self._reception = sums.reception()
        self.value = self.objective.value(self._reception.rate())
