"""The three convex steps that a solver provides."""

from collections.abc import Sequence
from importlib import import_module
from typing import Protocol, cast

from orbitbf.arrays import Complex, Real
from orbitbf.model.objective import Receivers
from orbitbf.model.view import LocalView


class Solver(Protocol):
    """WMMSE's convex steps, which minimise the weighted mean squared error for fixed `Receivers`.

    Shapes and units are those of `LocalView`. Every satellite's beams keep to a norm of 1.
    """

    NAME: str
    """The name of the numerical method in use, for the summary."""

    def local(self, view: LocalView, receivers: Receivers, others: Complex) -> Complex:
        """Return one satellite's best beams (B, T, r), while the others keep theirs.

        `others` (B, T, U) is the mean amplitude of its streams at each user from the other
        satellites. The paper's Ring and Star give only that at each stream's own user, as (B, T).
        """

    def joint(
        self, views: Sequence[LocalView], receivers: Receivers, beams: Sequence[Complex]
    ) -> list[Complex]:
        """Return all satellites' jointly best beams, each (B, T, r), from the feasible `beams`."""

    def consensus(
        self, receivers: Receivers, signal: Complex, terms: Real, stiffness: Real
    ) -> tuple[Complex, Real]:
        """Return the signal (B, U) and interference terms (B, J, U) that Star's hub moves to.

        They minimise the weighted mean squared error, plus `stiffness` (B,) / 2 times their squared
        distance from `signal` and `terms`. This is the inner step of penalty dual decomposition.
        """


def load_solver(name: str) -> Solver:
    """Import a solver by its setting, so that only those who ask for CVXPY wait for it."""
    module = {"native": "native", "cvxpy": "reference"}[name]
    return cast(Solver, import_module(f"orbitbf.solvers.{module}"))
