"""Star, the paper's Algorithm 4: all satellites step at once, and the hub finds a consensus.

Each satellite proposes the users' signal and interference. The consensus is their mean, so it moves
only 1/S of the way that the beams did. That is why Star stalls below Central, and it is the
published algorithm. The hub also tracks the true values, but only to know when to stop.
"""

from dataclasses import dataclass

from orbitbf.protocol import Leader, Message, Progress, Reception, Satellite, scheme
from orbitbf.schemes.ring import Improve
from orbitbf.schemes.tree import Tree
from orbitbf.solvers.nominal import NominalSums, agree


@dataclass(frozen=True)
class SendPart(Message[NominalSums]):
    """Reply with the satellite's part of each user's signal and interference."""

    compact: bool

    def answer(self, satellite: Satellite) -> NominalSums:
        return NominalSums.part(satellite.view, satellite.beams, self.compact)


@scheme(
    "star",
    "star",
    exchange="paper",
    title="Star",
    all_users=True,
    look={"color": "#D55E00", "marker": "^", "linestyle": (0, (6, 1, 1, 1))},
)
class Star(Leader):
    """The paper's Algorithms 3 and 4: all step at once, and a hub reconciles their proposals."""

    compact = False

    def gather(self) -> Progress:
        self.gamma = NominalSums.zero(self.subbands, self.users, self.compact)
        for part in self.links.ask_all(SendPart(self.compact)):
            self.gamma.signal[:] += part.signal
            self.gamma.terms[:] += part.terms
        self.true = self.gamma.reception()
        return Progress(self.objective.value(self.true.rate()))

    def iterate(self) -> Progress:
        sent = self.gamma.reception()
        proposals = self.links.ask_all(Improve(self.gamma))
        for proposal in map(NominalSums.reception, proposals):
            self.true = Reception(
                self.true.signal + (proposal.signal - sent.signal),
                self.true.interference + (proposal.interference - sent.interference),
            )
        self.gamma = agree(self.solver, self.objective.receivers(sent), proposals)
        return Progress(self.objective.value(self.true.rate()))


@scheme(
    "star",
    "star",
    exchange="compact",
    title="Star",
    look={"color": "#E69F00", "marker": ">", "linestyle": "-."},
)
class CompactStar(Star):
    """Star, exchanging only each user's signal and total interference."""

    compact = True


@scheme(
    "star",
    "star",
    exchange="exact",
    title="Star",
    takes=("weights", "solver", "objective"),
    look={"color": "#882255", "marker": "*", "linestyle": "-."},
)
class ExactStar(Tree):
    """All propose a step on the true objective, and the hub picks how far they go."""
