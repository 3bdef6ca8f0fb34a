"""The search for how far to move the beams X along a change D, to raise the objective most.

The `Sums` M (amplitudes) and V (powers) are polynomials in the step, so this is cheap. A hub adds
up many satellites' streams, so here M has its streams first: each is then one block of memory.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import overlap
from orbitbf.model.objective import Objective
from orbitbf.model.sums import Reception, Sums, own_stream
from orbitbf.model.view import LocalView

# A look at one scale after another, as far down as it helps, and then a few finer ones.
_SCALES = 0.5 ** np.arange(15)
_REFINEMENTS = 4
BLENDS = (0.0, 0.2, 0.4, 0.6, 0.8)
"""The shares of the last direction that the plane search tries. The first must be 0."""
LARGE_STREAM = 256
"""From this many numbers in a stream, a loop over the streams is faster than copying them all."""

Mixture = tuple[np.ndarray, list[np.ndarray]]
"""Coefficients (lines, n) and n arrays (2, B, U), whose weighted sum is a term of each line."""


@dataclass(frozen=True)
class Direction:
    """How the `Sums` change if beams X become X + tD: to M + t ΔM and V + 2 t c + t² d."""

    mean: np.ndarray
    """ΔM, (streams, B, U), or (streams, B, 1) if M holds only F."""
    cross: np.ndarray
    """c, (B, U)."""
    square: np.ndarray
    """d, (B, U)."""

    @classmethod
    def part(cls, view: LocalView, start: np.ndarray, change: np.ndarray) -> "Direction":
        """Return one satellite's `Direction`, from the amplitudes of its beams and their change."""
        model = view.interference
        mean = model.aligned(view, change).swapaxes(0, 1)
        return cls(mean, model.stray(view, start, change), model.stray(view, change, change))

    @classmethod
    def total(
        cls, parts: Sequence["Direction"], streams: Sequence[np.ndarray], count: int
    ) -> "Direction":
        """Return the sum of satellites' directions, each of which has some of `count` streams."""
        mean = np.zeros((count, *parts[0].mean.shape[1:]), complex)
        if parts[0].cross.size < LARGE_STREAM:
            np.add.at(mean, np.concatenate(streams), np.concatenate([part.mean for part in parts]))
        else:
            for part, rows in zip(parts, streams, strict=True):
                for stream, values in zip(rows.tolist(), part.mean, strict=True):
                    np.add(mean[stream], values, out=mean[stream])
        return cls(mean, added([p.cross for p in parts]), added([p.square for p in parts]))


@dataclass(frozen=True)
class Plane:
    """The effect on the `Sums` of a new change of beams D, and of the last one's unmade part R."""

    direction: Direction
    shared: np.ndarray
    """e, (B, U): along tD + sR, V gains the term 2 t s e."""

    @classmethod
    def part(
        cls, view: LocalView, start: np.ndarray, change: np.ndarray, rest: np.ndarray
    ) -> "Plane":
        return cls(Direction.part(view, start, change), view.interference.stray(view, change, rest))


@dataclass(frozen=True)
class Move:
    """A move of the beams to X + step ((1 - blend) D + blend R). Both are (B,) and in [0, 1].

    That is a mean of X, X + D and X + R, which all keep the power limit, so it keeps it too.
    """

    step: np.ndarray
    blend: np.ndarray


def added(arrays: Sequence[np.ndarray]) -> np.ndarray:
    total = arrays[0].copy()
    for array in arrays[1:]:
        total += array
    return total


def received(view: LocalView, beams: np.ndarray) -> np.ndarray:
    """Return the beams' amplitudes at the users as (B, T, U), but stored in the order T, B, U."""
    return streams_first(view.received(beams)).swapaxes(0, 1)


def streams_first(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values.swapaxes(0, 1))


class Position:
    """The `Sums` of the present beams, and the effect of the last change's unmade part."""

    def __init__(self, sums: Sums) -> None:
        self.mean, self._scatter = streams_first(sums.mean).copy(), sums.scatter.copy()
        self._rest = Direction(*map(np.zeros_like, (self.mean, self._scatter, self._scatter)))
        self._measure()

    def best_step(self, objective: Objective, direction: Direction) -> np.ndarray:
        """Return the step t (B,) in [0, 1] of greatest objective. It is never worse than t = 0."""
        slope = _product(self.mean, direction.mean, direction.cross)
        bend = _product(direction.mean, direction.mean, direction.square)
        return self._search(objective, (np.eye(1), [2 * slope]), (np.eye(1), [bend]))[0].ravel()

    def best_move(self, objective: Objective, plane: Plane) -> tuple[Move, np.ndarray]:
        """Return the `Move` of greatest objective, and the objective's slope along the proposal.

        Each user's signal and interference powers are quadratic in the move. Their coefficients are
        worked out once, so that no trial needs the streams' amplitudes.
        """
        new, rest, b = plane.direction, self._rest, np.array(BLENDS)
        slopes = [_product(self.mean, part.mean, part.cross) for part in (new, rest)]
        bends = [
            _product(new.mean, new.mean, new.square),
            _product(new.mean, rest.mean, plane.shared),
            _product(rest.mean, rest.mean, rest.square),
        ]
        steps, gains = self._search(
            objective,
            (np.stack([2 * (1 - b), 2 * b], axis=1), slopes),
            (np.stack([(1 - b) ** 2, 2 * b * (1 - b), b**2], axis=1), bends),
        )
        # A blend must win by more than rounding, or the order of a sum could decide between two.
        best = (gains >= (1 - 1e-9) * gains.max(0)).argmax(0)
        return Move(np.choose(best, steps), b[best]), gains[0] / np.where(steps[0] > 0, steps[0], 1)

    def make(self, move: Move, plane: Plane) -> None:
        """Update this position's `Sums` for a move, using `plane`'s array ΔM as scratch space."""
        new, rest, b, t = plane.direction, self._rest, move.blend[:, None], move.step[:, None]
        cross = (1 - b) * new.cross + b * rest.cross
        square = (1 - b) ** 2 * new.square + 2 * b * (1 - b) * plane.shared + b**2 * rest.square
        self._scatter += t * (2 * cross + t * square)

        mean, change, kept = (part.view(float) for part in (self.mean, new.mean, rest.mean))
        wide = np.ones(mean.shape[2])  # With whole rows, NumPy's inner loops are long.
        change *= (1 - b) * wide
        kept *= b * wide
        kept += change
        mean += np.multiply(kept, t * wide, out=change)
        kept -= change
        self._rest = Direction(rest.mean, (1 - t) * (cross + t * square), (1 - t) ** 2 * square)
        self._measure()

    def _measure(self) -> None:
        self._powers = _product(self.mean, self.mean, self._scatter)
        self.reception = Reception(own_stream(self.mean.swapaxes(0, 1)).copy(), self._powers[1])
        self.rate = self.reception.rate()

    def _search(
        self, objective: Objective, slopes: Mixture, bends: Mixture
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the best step along each blend of changes, and the objective's gain: (blends, B).

        `slopes` and `bends` give the terms in t and t² of the signal and the interference.
        """
        lines, (subbands, users) = len(slopes[0]), self.rate.shape
        terms = np.empty((3, 2, users, lines, subbands))
        terms[0] = np.ascontiguousarray(self._powers.mT)[:, :, None]
        terms[0, 1] += 1
        for term, (weights, products) in zip(terms[1:], (slopes, bends), strict=True):
            np.matmul(weights, np.stack([product.mT for product in products], axis=2), out=term)
        start = np.tile(objective.value(self.rate), lines)
        step, value = _climb(objective, terms.reshape(3, 2, users, -1), start)
        return step.reshape(lines, -1), (value - start).reshape(lines, -1)


def _climb(
    objective: Objective, terms: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the best step t along each of n directions, and the objective that it reaches.

    `terms` (3, 2, U, n) has the coefficients of 1, t and t² in each user's signal power, and in its
    interference plus noise. `start` is the objective at t = 0.
    """
    step, value, scratch = np.zeros_like(start), start.copy(), np.empty(terms.shape[1:])

    def try_out(trial: np.ndarray) -> np.ndarray:
        """Keep the trial steps that raise the objective, and return a mask of those."""
        signal, noise = powers = np.multiply(terms[2], trial, out=scratch)
        powers += terms[1]
        powers *= trial
        powers += terms[0]
        signal /= noise
        rate = np.log1p(np.abs(signal, out=signal), out=signal)
        found = objective.value(rate.T) / np.log(2)
        better = (found > value) & (trial > 0)
        np.copyto(step, trial, where=better)
        np.copyto(value, found, where=better)
        return np.asarray(better)

    for scale in _SCALES:
        if (step > 2 * scale).all():
            break
        try_out(np.full_like(step, scale))
    width = 0.6 * step
    for _ in range(_REFINEMENTS):
        centre = step.copy()
        down = try_out(np.maximum(centre - width / 2, 0))
        up = try_out(np.minimum(centre + np.where(down, -width, width / 2), 1).clip(0)) & ~down
        if (up & (step < 1)).any():
            try_out(np.minimum(centre + up * width, 1))
        width /= 2.5
    return step, value


def _product(first: np.ndarray, second: np.ndarray, fading: np.ndarray) -> np.ndarray:
    """Return Re(first* second) (2, B, U) over a user's own stream, and over others plus `fading`.

    Along a line of beams, the signal and interference powers are polynomials in such products.
    """
    first, second = first.swapaxes(0, 1), second.swapaxes(0, 1)
    wanted = (own_stream(first).conj() * own_stream(second)).real
    leaked = 0 if first.shape[2] == 1 else overlap(first, second) - wanted
    return np.stack([wanted, leaked + fading])


def fair_step(
    objective: Objective,
    sums: Sums,
    views: Sequence[LocalView],
    old: Sequence[np.ndarray],
    new: Sequence[np.ndarray],
) -> list[np.ndarray]:
    """Return the best beams between `old` and `new`, or their midpoint under flux limits.

    With the proportionally fair objective, a full WMMSE step can overshoot.
    """
    if views[0]._mask or objective._prices is not None:  # A search would undo what limits ask for.
        return [(before + after) / 2 for before, after in zip(old, new, strict=True)]
    position = Position(sums)
    mean, cross, square = map(np.zeros_like, (position.mean, sums.scatter, sums.scatter))
    for view, before, after in zip(views, old, new, strict=True):
        part = Direction.part(view, received(view, before), received(view, after - before))
        mean[view.streams] += part.mean
        cross[:, view.columns] += part.cross
        square[:, view.columns] += part.square
    step = position.best_step(objective, Direction(mean, cross, square))[:, None, None]
    return [before + step * (after - before) for before, after in zip(old, new, strict=True)]
