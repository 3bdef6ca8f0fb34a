"""Closed forms of the three convex steps, batched over subbands and over satellites."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Complex, Real, inner, overlap, power, rows_times
from orbitbf.model.objective import Receivers
from orbitbf.model.sums import Sums
from orbitbf.model.view import LocalView
from orbitbf.solvers import multipliers

NAME = "native"

# The least λ, as a share of A's size. It keeps rounding in A's null space out of the beams.
_LEAST_MULTIPLIER = 1e-12
_NEWTON_STEPS = 50
_SWEEPS = 1000
# Sweeping ends when it lowers the joint QCQP by less than this share of its size.
_SETTLED = 1e-9
# Newton's method on the multipliers costs about as much as this many sweeps in a batch. With more
# satellites than this, the first sweeps' pace flatters the later ones, so it takes over sooner.
_SWEEPS_PER_NEWTON, _FEW_SATELLITES = 20, 48


@dataclass(frozen=True)
class _Quadratic:
    """The quadratic term A = Hᴴ diag(ω snr) H of a satellite's WMMSE cost, as its eigenpairs."""

    values: Real
    vectors: Complex
    """(B, r, r), of Aᵀ, since beams are rows."""

    @classmethod
    def of(cls, view: LocalView, penalty: Real) -> "_Quadratic":
        response, load = view.response, (penalty * view.snr)[..., None, :]
        rank = response.shape[-1]
        if response.ndim == load.ndim or len(load) < rank:
            matrix = response.mT * load @ response.conj()
        else:  # Many subbands share each user's outer product.
            outer = response[..., None] * response[..., None, :].conj()
            outer = outer.reshape(*response.shape[:-1], rank * rank)
            matrix = rows_times(load, outer.view(float)).view(complex)
        matrix = matrix.reshape(*load.shape[:-2], rank, rank)
        values, vectors = np.linalg.eigh(matrix + view._mask.matrix if view._mask else matrix)
        return cls(np.maximum(values, 0), vectors)

    def minimiser(self, linear: Complex) -> Complex:
        """Return the beams (A + λ)⁻¹ `linear`, with the least λ ≥ 0 that keeps the power limit."""
        rotated = linear @ self.vectors
        rotated *= _shrinkage(self.values, overlap(rotated, rotated))[..., None, :]
        return np.asarray(rotated @ self.vectors.conj().mT)


def _shrinkage(eigenvalues: Real, energy: Real) -> Real:
    """Return 1 / (d + λ), for the least power multiplier λ at which Σ p / (d + λ)² ≤ 1.

    The eigenvalues d and the energy p are (B, r).
    1/‖X‖ is concave in λ, so Newton's method on it rises to the root and never passes it.
    """
    d, p = np.ascontiguousarray(eigenvalues.T), np.ascontiguousarray(energy.T)
    size = np.maximum(d.max(0, initial=0), np.sqrt(p.sum(0))) + 1e-150
    d, p = d / size, p / size**2
    multiplier = (np.sqrt(p) - d).max(0, initial=_LEAST_MULTIPLIER)
    for _ in range(_NEWTON_STEPS):
        inverse = 1 / (d + multiplier)
        shares = p * inverse**2
        squared_norm = np.maximum(shares.sum(0), 1)
        norm = np.sqrt(squared_norm)
        if norm.max() < 1 + 1e-13:
            break
        multiplier += (norm - 1) * squared_norm / ((shares * inverse).sum(0) + 1e-300)
    return np.asarray((inverse / (norm * size)).T)


def _linear_term(view: LocalView, pull: Complex, penalty: Real, others: Complex) -> Complex:
    """Return the linear term (B, T, r) of a satellite's WMMSE cost, given the others' signals.

    `pull` and `penalty` are those of `Receivers`.
    """
    served, others = view.served, view.interference.in_phase(view, others)
    if others.ndim == view.mean.ndim:
        drive = view.mean[..., served].conj() * (pull[..., served] - penalty[..., served] * others)
        return np.asarray(drive[..., None] * view.own_response.conj())
    drive = others * (-penalty * view.mean.conj())[:, None]
    drive[:, np.arange(len(served)), served] += (pull * view.mean.conj())[:, served]
    return rows_times(drive, view.response.conj())


def local(view: LocalView, receivers: Receivers, others: Complex) -> Complex:
    """Return one satellite's best beams exactly, by an eigendecomposition and a scalar root."""
    penalty = receivers.penalty
    linear = _linear_term(view, receivers.pull, penalty, others)
    return _Quadratic.of(view, penalty).minimiser(linear)


def joint(
    views: Sequence[LocalView], receivers: Receivers, beams: Sequence[Complex]
) -> list[Complex]:
    """Return all satellites' best beams, by sweeping the local step until it settles.

    Many satellites act on the same few users, and at a high SINR each undoes most of another's
    step. Where the sweeps crawl for that reason, they go on from the solution of the dual.
    Each subband decides by itself, so its result does not depend on which others share the batch.
    """
    pull, penalty = receivers.pull, receivers.penalty
    quadratics = [_Quadratic.of(view, penalty[:, view.columns]) for view in views]
    beams = list(beams)
    sums = Sums.total(views, beams, compact=True)
    mean, moving = sums.mean, np.ones((len(pull), 1, 1), dtype=bool)

    def cost(scatter: Real) -> Real:
        heard = Sums(mean, scatter).reception()
        total = power(heard.signal) + heard.interference
        masked = ((view._mask, rows) for view, rows in zip(views, beams, strict=True))
        leaked = sum(inner(rows @ mask.matrix, rows).sum(1) for mask, rows in masked if mask)
        return np.asarray((penalty * total).sum(1) - 2 * inner(pull, heard.signal) + leaked)

    before, last_gain = cost(sums.scatter), np.full(len(pull), np.inf)
    patience = _SWEEPS_PER_NEWTON * min(1, _FEW_SATELLITES / len(views))
    may_jump = np.full(len(pull), multipliers.is_affordable(views))
    for _ in range(_SWEEPS):
        scatter = np.zeros_like(penalty)
        for index, (view, quadratic) in enumerate(zip(views, quadratics, strict=True)):
            others, users = mean[:, view.streams] - view.aligned(beams[index]), view.columns
            linear = _linear_term(view, pull[:, users], penalty[:, users], others)
            best = quadratic.minimiser(linear)
            beams[index] = best if moving.all() else np.where(moving, best, beams[index])
            part = Sums.part(view, beams[index], compact=True)
            mean[:, view.streams] = others + part.mean
            scatter[:, users] += part.scatter
        after = cost(scatter)
        gain, enough = before - after, _SETTLED * abs(after)
        moving[gain <= enough] = False
        if not moving.any():
            break
        pace = np.clip(gain / np.maximum(last_gain, 1e-300), 0, 1)
        crawling = may_jump & moving[:, 0, 0] & (gain * pace**patience > enough)
        if crawling.any():
            may_jump &= ~crawling
            beams = multipliers.improved(views, receivers, beams, np.flatnonzero(crawling))
            sums = Sums.total(views, beams, compact=True)
            mean[crawling] = sums.mean[crawling]
            after = np.where(crawling, cost(sums.scatter), after)
        before, last_gain = after, gain
    return beams


def consensus(
    receivers: Receivers, signal: Complex, terms: Real, stiffness: Real
) -> tuple[Complex, Real]:
    """Return the signal F and the interference terms of `Solver.consensus`, in closed form.

    With k the stiffness, and Z the given `signal` or `terms`:

    F = (2 ν μ* + k Z) / (2 ω + k)        terms = max(0, Z - ω / k)
    """
    stiffness, penalty = stiffness[:, None], receivers.penalty
    signal = (2 * receivers.pull + stiffness * signal) / (2 * penalty + stiffness)
    return signal, np.maximum(terms - (penalty / stiffness)[:, None], 0)
