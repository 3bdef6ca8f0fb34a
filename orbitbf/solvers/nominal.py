"""Each user's signal and interference as the paper's Ring and Star exchange them: its Γ."""

from dataclasses import dataclass

import numpy as np

from orbitbf.model.sums import Reception
from orbitbf.model.view import LocalView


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
