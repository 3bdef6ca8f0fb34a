"""The paper's exchange: each user's signal and interference, Γ, and the hub's consensus on them.

That consensus is penalty dual decomposition (PDD), the paper's Algorithm 3.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Complex, Real
from orbitbf.model.objective import Receivers
from orbitbf.model.sums import Reception
from orbitbf.model.view import LocalView
from orbitbf.solvers.interface import Solver

_GROWTH = 10.0  # δ
_ATTENUATION = 0.9  # q
_STEPS = 50
_TOLERANCE = 1e-6
# Subbands are taken in blocks of about this many reals, which stay in the processor's cache.
_BLOCK_REALS = 2**18


@dataclass(frozen=True)
class NominalSums:
    """Each user's signal F (B, U), and the J terms (B, J, U) that add up to its interference.

    In the paper's exchange J = U + 1. Row 0 is its P, the fading of the user's own stream, and row
    1 + l its Q, the power from user l's stream. The compact exchange sends their sum, so J = 1.
    """

    signal: np.ndarray
    terms: np.ndarray

    @classmethod
    def zero(cls, subbands: int, users: int, compact: bool) -> "NominalSums":
        rows = 1 if compact else users + 1
        return cls(np.zeros((subbands, users), complex), np.zeros((subbands, rows, users)))

    @classmethod
    def part(cls, view: LocalView, beams: np.ndarray, compact: bool = True) -> "NominalSums":
        subbands, users = view.mean.shape
        return cls.zero(subbands, users, compact).swap(view, None, beams)

    def swap(self, view: LocalView, old: np.ndarray | None, new: np.ndarray) -> "NominalSums":
        """Return the sums after one satellite has changed its beams from `old` to `new`."""
        stream, served = np.arange(len(view.served)), view.served
        strength = view.received_power(new)
        if old is not None:
            strength -= view.received_power(old)
        fading = view.variance[:, served] * strength[:, stream, served]
        strength[:, stream, served] = 0
        strength *= view.snr[:, None]

        signal, terms = self.signal.copy(), self.terms.copy()
        signal[:, served] += view.own_signal(new if old is None else new - old)
        terms[:, 0, served] += fading
        if terms.shape[1] == 1:
            terms[:, 0] += strength.sum(1)
        else:
            terms[:, 1 + served] += strength
        return NominalSums(signal, terms)

    def reception(self) -> Reception:
        return Reception(self.signal, np.einsum("bju->bu", self.terms))


def agree(solver: Solver, receivers: Receivers, proposals: Sequence[NominalSums]) -> NominalSums:
    """Return the consensus, by PDD, of the satellites' proposals for signal and interference."""
    first = proposals[0]
    agreed = NominalSums(np.empty_like(first.signal), np.empty_like(first.terms))
    length = max(1, _BLOCK_REALS // (len(proposals) * first.terms[0].size))
    for start in range(0, len(first.signal), length):
        block = slice(start, start + length)
        in_block = Receivers(receivers.equaliser[block], receivers.weight[block])
        packed = np.stack([_pack(gamma.signal[block], gamma.terms[block]) for gamma in proposals])
        agreed.signal[block], agreed.terms[block] = _iterate(solver, in_block, packed)
    return agreed


def _iterate(solver: Solver, receivers: Receivers, proposals: Real) -> tuple[Complex, Real]:
    """Return the consensus Γ on signal and interference, from the proposals Γ_s (S, B, reals).

    Each subband has its own penalty ρ. Satellite s's dual variable is Θ - c (Γ_s - mean), so only
    one Θ and a scalar c are kept. The proposals differ, so the gap between them and Γ seldom
    reaches zero: the search also ends when Γ stops moving.
    """
    users = receivers.weight.shape[1]
    mean = proposals.mean(0)
    proposals -= mean
    dual, c = np.zeros_like(mean), np.zeros((len(mean), 1))
    rho, target = np.ones_like(c), np.full_like(c, np.inf)
    previous, scratch = np.full_like(mean, np.inf), np.empty_like(proposals)
    for _ in range(_STEPS):
        centre, stretch = mean - dual / rho, 1 + c / rho
        pulled_to, stiffness = _unpack(centre, users), len(proposals) * rho[:, 0]
        signal, terms = solver.consensus(receivers, *pulled_to, stiffness)
        gamma = _pack(signal, terms)

        np.subtract(proposals, (gamma - centre) / stretch, out=scratch)
        violation = stretch * _largest_entry(scratch, users).min(0)[:, None]
        moved = np.linalg.norm(gamma - previous, axis=1, keepdims=True)
        size = np.linalg.norm(gamma, axis=1, keepdims=True)
        if (np.minimum(moved, violation) <= _TOLERANCE * size).all():
            break
        on_target = violation <= target
        dual += on_target * rho * (gamma - mean)
        c += on_target * rho
        rho = np.where(on_target, rho, _GROWTH * rho)
        previous, target = gamma, _ATTENUATION * violation
    return signal, terms


def _pack(signal: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Return one row of reals per subband: the signals as pairs, then the interference terms."""
    return np.concatenate([signal.view(float), terms.reshape(len(terms), -1)], axis=1)


def _unpack(packed: np.ndarray, users: int) -> tuple[Complex, Real]:
    terms = packed[:, 2 * users :].reshape(len(packed), -1, users)
    return packed[:, : 2 * users].view(complex), terms


def _largest_entry(packed: np.ndarray, users: int) -> np.ndarray:
    """Return the largest magnitude of a signal or an interference term in each packed row."""
    signal, terms = packed[..., : 2 * users].view(complex), packed[..., 2 * users :]
    largest_term = np.maximum(terms.max(-1), -terms.min(-1))
    largest_signal = np.sqrt((signal.real**2 + signal.imag**2).max(-1))
    return np.asarray(np.maximum(largest_signal, largest_term))
