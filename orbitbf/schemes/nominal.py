"""The message of the paper's Ring and Star, which carries Γ and gets Γ back."""

from dataclasses import dataclass

from orbitbf.protocol import Message, Satellite
from orbitbf.solvers.nominal import NominalSums


@dataclass(frozen=True)
class Improve(Message[NominalSums]):
    """Compute μ and ν, take your part out, solve, and put your new part in."""

    sums: NominalSums

    def answer(self, satellite: Satellite) -> NominalSums:
        old = satellite.beams
        satellite.beams = satellite.best_beams(self.sums.reception())
        return self.sums.swap(satellite.view, old, satellite.beams)
