"""The three convex steps that a solver provides."""

from collections.abc import Sequence
from importlib import import_module
from typing import Protocol, cast

from orbitbf.arrays import Complex, Real
from orbitbf.model.objective import Receivers
from orbitbf.model.view import LocalView


class Solver(Protocol):
    """Each step minimises Σ ν Υ, the weighted mean squared error, for fixed μ and ν.

    Shapes and units are those of `LocalView`. Every satellite's beams keep to a norm of 1.
    """

    NAME: str
    """The name of the numerical method in use, for the summary."""

    def local(self, view: LocalView, receivers: Receivers, others: Complex) -> Complex:
        """Return one satellite's best beams (B, T, r), while the others keep theirs.

        `others` is the other satellites' part of M for its streams, (B, T, U). In the paper's
        Ring and Star, only their part of F counts, and `others` is (B, T).
        """

    def joint(
        self, views: Sequence[LocalView], receivers: Receivers, beams: Sequence[Complex]
    ) -> list[Complex]:
        """Return all satellites' jointly best beams, each (B, T, r), from the feasible `beams`."""

    def consensus(
        self, receivers: Receivers, signal: Complex, terms: Real, stiffness: Real
    ) -> tuple[Complex, Real]:
        """Return the F (B, U) and terms of I (B, J, U) that minimise PDD's augmented Lagrangian.

        It pulls them toward `signal` and `terms`, with `stiffness` (B,) / 2 times the squared gap.
        """


def load_solver(name: str) -> Solver:
    """Import a solver by its setting, so that only those who ask for CVXPY wait for it."""
    module = {"native": "native", "cvxpy": "reference"}[name]
    return cast(Solver, import_module(f"orbitbf.solvers.{module}"))
