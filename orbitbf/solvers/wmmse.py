"""The weighted minimum mean squared error method: one satellite's step, and iterations of all."""

from collections.abc import Callable, Sequence

import numpy as np

from orbitbf.model.batch import ViewBatch
from orbitbf.model.bound import Reception, Sums, reception_of
from orbitbf.model.objective import Objective
from orbitbf.model.view import LocalView
from orbitbf.solvers.interface import Solver, load_solver
from orbitbf.solvers.search import fair_step
from orbitbf.solvers.threads import on_cores


def local_step(
    solver: Solver,
    objective: Objective,
    view: LocalView,
    beams: np.ndarray,
    reception: Reception,
    others: np.ndarray | None = None,
) -> np.ndarray:
    """Return a satellite's best beams while the others keep theirs. See `Satellite.best_beams`."""
    if others is None:
        others = reception.signal[..., view.served] - view.own_signal(beams)
    return solver.local(view, objective.receivers(reception), others)


def joint_step(
    solver: Solver, objective: Objective, views: Sequence[LocalView], beams: Sequence[np.ndarray]
) -> tuple[list[np.ndarray], np.ndarray]:
    """Update μ and ν, and solve for the beams. Returns those, and their objective (B,)."""
    sums = Sums.total(views, beams, compact=True)
    best = solver.joint(views, objective.receivers(sums.reception()), beams)
    if objective.fair:
        best = fair_step(objective, sums, views, beams, best)
    return best, objective.value(reception_of(views, best).rate())


class Simultaneous:
    """Peer's iterates in one process: all batches step at once, under the asynchronous model."""

    def __init__(
        self, batches: Sequence[ViewBatch], objective: Objective, beams: np.ndarray, cores: int = 1
    ) -> None:
        self.beams = np.array(beams, complex)
        """(B, S, T, r), padded."""
        self._batches, self._objective, self._cores = batches, objective, cores
        self._add_up(lambda batch: batch.part_of(self.beams))

    def iterate(self) -> np.ndarray:
        """Take one round, and return the objective (B,) after it."""
        self._add_up(self._step)
        return self.value

    def _step(self, batch: ViewBatch) -> np.ndarray:
        totals, old = self._reception, batch.part_of(self.beams)
        heard = Reception(totals.signal[:, batch.users], totals.interference[:, batch.users])
        new = local_step(load_solver("native"), self._objective.seen_by(batch), batch, old, heard)
        self.beams[:, batch.satellites, : new.shape[2], : new.shape[3]] = new
        return new

    def _add_up(self, beams_of: Callable[[ViewBatch], np.ndarray]) -> None:
        users, batches = len(self._objective.weights), self._batches
        sums = Sums.zero((len(self.beams), users, 1), users)
        parts = on_cores(lambda b: Sums.part(b, beams_of(b), compact=True), batches, self._cores)
        for batch, part in zip(batches, parts, strict=True):
            sums.add(part, batch.streams, batch.users)
        self._reception = sums.reception()
        self.value = self._objective.value(self._reception.rate())
