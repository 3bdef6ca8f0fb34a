"""The side of a scheme that drives it, and the links over which it reaches the satellites."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np

from orbitbf.arrays import Complex, Indices, Real
from orbitbf.model.interference import Interference
from orbitbf.model.joint import JointView
from orbitbf.model.objective import Objective
from orbitbf.model.randomness import PluginRandom
from orbitbf.protocol.satellite import Message, Reply
from orbitbf.solvers.interface import Solver

Token = TypeVar("Token")


class Links(Protocol):
    """How a `Leader` reaches the satellites: by method calls in process, and actor calls on Ray.

    Each method belongs to some topologies, and is refused in the others. Traffic and time are
    counted here, from the numbers that messages and replies really hold.
    """

    @property
    def served(self) -> Mapping[int, Indices]:
        """Map each living satellite, in the ring's order, to the numbers (T,) of its users."""

    @property
    def interference(self) -> Interference:
        """The model that the run designs for. Its `name` is `coherent` or `asynchronous`."""

    def ask_all(self, messages: Message[Reply] | Mapping[int, Message[Reply]]) -> list[Reply]:
        """On a star or from a centre: send one message to all, or to some satellites their own.

        Returns:
            The replies, in the order of `served` or of the mapping.
        """

    def collect(self, message: Message[Reply]) -> Reply:
        """Send a message to every satellite, and get the sum of the replies.

        It goes from the hub, round the ring, or along a spanning tree of the neighbours. Each
        branch gets the message's `cut`, and the replies are joined by its `merge`.
        """

    def pass_round(
        self,
        message: Callable[[Token], Message[Token]],
        token: Token,
        after_hop: Callable[[Token], object] | None = None,
    ) -> Token:
        """On a ring: each satellite in turn answers `message(token)` with the next token.

        `after_hop` sees each new token. The last one is returned.
        """

    def share(self, tell: Message[Reply], use: Callable[[dict[int, Reply]], Message[Any]]) -> None:
        """Between neighbours: each satellite answers `tell`, and its reply crosses all its links.

        Each then answers `use({neighbour: reply})`, for the replies that reached it.
        """

    def add_up(self, tell: Message[Reply], use: Callable[[Reply], Message[Any]]) -> Reply:
        """Among peers: add the replies to `tell` at each user's anchor, and send the totals back.

        A reply is an array, or a dataclass of arrays, whose last axis has the users in that
        satellite's view. Each satellite then answers `use` of the totals for the same users.

        Returns:
            The totals over all U users, but zero for those whose anchor is in another process.
            Each process has its own leader, and their `Progress` is added up.
        """

    def alone(self, message: Message[Reply]) -> list[Reply]:
        """Have each satellite answer, and return the replies for the stop rule, with no traffic."""

    def upload(self) -> tuple[JointView, Complex]:
        """At a centre: fetch and return all channels, and the beams (S, B, T, r) to start from."""

    def download(self, beams: list[Complex]) -> None:
        """From a centre: send each satellite its unpadded beams (B, T, r), in `served` order."""


@dataclass(frozen=True)
class Progress:
    """A scheme's own estimate of its objective, for the convergence test and the trace."""

    objective: Real
    """(B,): the value of the `Objective` on each subband, in bit/s/Hz."""
    promise: Real | float = 0.0
    """(B,), in bit/s/Hz: the estimated gain of a full step, so a short one is not convergence."""
    hops: tuple[Real, ...] = ()
    """On a ring, the objective (B,) after each hop."""
    # Under flux limits the objective can rest while loads are still over. This is then positive.
    _excess: Any = field(default=0.0, repr=False)


def has_converged(before: Progress, after: Progress, tol: float) -> bool:
    """Return True if no subband's objective changed, or promises to, by more than `tol` of it.

    It is False if `tol` is 0, or while `after` reports that flux limits are still exceeded.
    """
    change = np.maximum(abs(after.objective - before.objective), after.promise)
    is_legal = np.all(after._excess <= 0)
    return tol > 0 and bool(is_legal and (change <= tol * abs(before.objective)).all())


class Leader:
    """The side of a scheme that says which satellite is asked what, and when.

    A run calls `gather`, then `iterate` until the objective settles, and then `close`. A fault
    brings a new leader. `scheme` declares a subclass, and has an example.

    A step that returns no `Progress` has the true objective of the satellites' beams watched for
    it, which takes no link and no counted time.
    """

    random = PluginRandom()
    """A NumPy generator of its own, which follows from the run's seed."""

    def __init__(
        self, links: Links, objective: Objective, solver: Solver, subbands: int, cores: int
    ) -> None:
        self.links = links
        """Its only way to the satellites."""
        self.objective = objective
        """What the run maximises."""
        self.solver = solver
        """The convex steps, by the run's `solver`."""
        self.subbands = subbands
        """B, the number of subbands."""
        self.users = len(objective.weights)
        """U: the users that someone serves, or all if the scheme declares `all_users`."""
        self.cores = cores
        """How many threads it may use."""

    def gather(self) -> Progress | None:
        """Collect what the scheme needs from the present beams, at the start and after a fault."""
        return None

    def iterate(self) -> Progress | None:
        """Improve the beams. A scheme in closed form does not define this."""
        return None

    def close(self) -> None:
        """Send the satellites their final beams. `bench` also calls this between iterations."""
