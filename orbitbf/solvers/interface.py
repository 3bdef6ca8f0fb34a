"""The three convex steps that a solver provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Protocol, cast

from orbitbf.arrays import Complex, Real
from orbitbf.model.bound import NominalSums
from orbitbf.model.channel import LocalView
from orbitbf.model.objective import Receivers


@dataclass(frozen=True)
class Anchors:
    """The S points Γ_s - Θ_s/ρ that PDD pulls Γ toward: `centre + stretch * deviations[s]`."""

    centre: NominalSums
    deviations: Sequence[NominalSums]
    stretch: Real
    """(B,)."""
    penalty: Real
    """(B,): ρ."""


class Solver(Protocol):
    """Each step minimises Σ ν Υ, the weighted mean squared error, for fixed μ and ν."""

    def local(self, view: LocalView, receivers: Receivers, others: Complex) -> Complex:
        """One satellite's best beams.

        `others` is the other satellites' part of M for its streams, (B, T, U). Under the nominal
        bound only their part of F counts, and `others` is (B, T).
        """

    def joint(
        self, views: Sequence[LocalView], receivers: Receivers, beams: Sequence[Complex]
    ) -> list[Complex]:
        """All satellites' best beams together. `beams` is a feasible start."""

    def consensus(self, receivers: Receivers, anchors: Anchors) -> NominalSums:
        """The Γ that minimises PDD's augmented Lagrangian."""


def load_solver(name: str) -> Solver:
    """Import a solver by its setting, so that only those who ask for CVXPY wait for it."""
    module = {"native": "native", "cvxpy": "reference"}[name]
    return cast(Solver, import_module(f"orbitbf.solvers.{module}"))
