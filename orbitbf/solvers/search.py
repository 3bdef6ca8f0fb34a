"""How far to go along a change of beams. The sums are polynomials in the step, so this is cheap."""

from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Complex, Indices, Real, power
from orbitbf.model.bound import ExactSums, spectral_efficiency
from orbitbf.model.channel import LocalView
from orbitbf.model.objective import Objective

# A coarse look at every scale, then a few finer ones around the best.
_COARSE = np.append(0, 0.5 ** np.arange(14, -1, -1))
_FINE = np.array([-1, -0.5, 0, 0.5, 1])
_REFINEMENTS = 4


@dataclass(frozen=True)
class Direction:
    """How the sums move along X + tD: to M + t ΔM and V + 2 t c + t² d."""

    mean: Complex
    """ΔM, (B, streams, U)."""
    cross: Real
    """c, (B, U)."""
    square: Real
    """d, (B, U)."""

    @classmethod
    def part(cls, view: LocalView, beams: Complex, change: Complex) -> "Direction":
        here, there = view.received(beams), view.received(change)
        return cls(
            view.mean[:, None] * there,
            view.variance * _overlap(here, there),
            view.variance * _overlap(there, there),
        )

    @classmethod
    def zero(cls, shape: tuple[int, ...]) -> "Direction":
        """For a ΔM of this shape."""
        return cls(np.zeros(shape, complex), np.zeros(shape[::2]), np.zeros(shape[::2]))

    def add(self, part: "Direction", streams: Indices) -> None:
        """Add, in place, a part that covers only some streams."""
        self.mean[:, streams] += part.mean
        self.cross[:] += part.cross
        self.square[:] += part.square

    def applied(self, sums: ExactSums, step: Real) -> ExactSums:
        """The sums after a step (B,)."""
        t = step[:, None]
        scatter = sums.scatter + t * (2 * self.cross + t * self.square)
        return ExactSums(sums.mean + t[:, None] * self.mean, scatter)


def _overlap(first: Complex, second: Complex) -> Real:
    """Re Σ first* second over the streams."""
    pairs = np.einsum("blu,blu->bu", first.view(float), second.view(float))
    return np.asarray(pairs[:, ::2] + pairs[:, 1::2])


def best_step(objective: Objective, sums: ExactSums, direction: Direction) -> Real:
    """The t in [0, 1], as (B,), with the greatest objective. It is never worse than t = 0."""
    signal, change = (np.diagonal(m, axis1=1, axis2=2) for m in (sums.mean, direction.mean))
    wanted = np.stack([power(signal), 2 * (signal.conj() * change).real, power(change)], axis=1)
    received = np.stack(
        [
            _overlap(sums.mean, sums.mean) + sums.scatter,
            2 * (_overlap(sums.mean, direction.mean) + direction.cross),
            _overlap(direction.mean, direction.mean) + direction.square,
        ],
        axis=1,
    )
    interference = received - wanted

    def best_of(steps: Real) -> Real:
        powers = steps[:, :, None] ** np.arange(3)
        rate = spectral_efficiency(np.maximum(powers @ wanted, 0), powers @ interference)
        return np.take_along_axis(steps, objective.value(rate).argmax(1)[:, None], axis=1)

    step = best_of(np.tile(_COARSE, (len(signal), 1)))
    width = 0.6 * step
    for _ in range(_REFINEMENTS):
        step, width = best_of(np.clip(step + width * _FINE, 0, 1)), width / 2.5
    return step[:, 0]
