"""The two messages of the paper's Ring and Star. Both carry Γ, and get Γ back."""

from dataclasses import dataclass

from orbitbf.model.bound import NominalSums
from orbitbf.protocols.base import Message, Satellite


@dataclass(frozen=True)
class AddPart(Message[NominalSums]):
    """Put your part in."""

    sums: NominalSums

    def answer(self, satellite: Satellite) -> NominalSums:
        return self.sums.swap(satellite.view, None, satellite.beams)


@dataclass(frozen=True)
class Improve(Message[NominalSums]):
    """Compute μ and ν, take your part out, solve, and put your new part in."""

    sums: NominalSums

    def answer(self, satellite: Satellite) -> NominalSums:
        view, old = satellite.view, satellite.beams
        others = self.sums.signal[:, view.served] - view.own_signal(old)
        receivers = satellite.objective.receivers(self.sums.reception())
        satellite.beams = satellite.solver.local(view, receivers, others)
        return self.sums.swap(view, old, satellite.beams)
