"""Peer: WMMSE with no coordinator, for the asynchronous model.

In that model satellites are coupled only through each user's signal and interference. Those are
added up at the user's anchor and sent back, and then all satellites take a WMMSE step at once.
"""

from dataclasses import dataclass

from orbitbf.protocol import Leader, Message, Progress, Reception, Satellite, Sums, scheme


class SendPart(Message[Reception]):
    """Reply with the satellite's part of the signal F and interference I of each user in view."""

    def answer(self, satellite: Satellite) -> Reception:
        return Sums.part(satellite.view, satellite.beams, compact=True).reception()


class Step(SendPart):
    """Take a WMMSE step, and reply with the satellite's new part of the signal and interference."""

    def answer(self, satellite: Satellite) -> Reception:
        satellite.objective = satellite.objective._repriced(satellite.state)
        satellite.beams = satellite.best_beams(satellite.state)
        return super().answer(satellite)


@dataclass(frozen=True)
class Hold(Message[None]):
    """Store each user's total signal and interference, as its anchor sent them back."""

    totals: Reception
    passive = True

    def answer(self, satellite: Satellite) -> None:
        satellite.state = self.totals


@scheme("peer", "peers", title="Peer", look={"color": "#CC3311", "marker": "x", "linestyle": "-"})
class Peer(Leader):
    """All satellites step at once, on the signal and interference summed at each user's anchor."""

    _designs_for_limits = True

    def gather(self) -> Progress:
        return Progress(self.objective.value(self.links.add_up(SendPart(), Hold).rate()))

    def iterate(self) -> Progress:
        return Progress(self.objective.value(self.links.add_up(Step(), Hold).rate()))


@scheme(
    "coordinated",
    "peers",
    title="Coordinated",
    look={"color": "#44AA99", "marker": "+", "linestyle": (0, (4, 2))},
)
class Coordinated(Peer):
    """One satellite for each user, with beams that allow for everyone's interference.

    No data is shared and no phases are aligned, so both interference models give the same rate.
    """

    _implies = (("max_serving", 1), ("scheduler", "price"), ("start", "price"), ("tol", 1e-4))
