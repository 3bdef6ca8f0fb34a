"""A protocol among peers: all satellites move part of the way to their best beams at once."""

from dataclasses import dataclass

from orbitbf import protocol


class Tell(protocol.Message):
    def answer(self, satellite):
        return protocol.Sums.part(satellite.view, satellite.beams).reception()


class Step(Tell):
    def answer(self, satellite):
        satellite.beams = 0.2 * satellite.beams + 0.8 * satellite.best_beams(satellite.state)
        return super().answer(satellite)


@dataclass(frozen=True)
class Hold(protocol.Message):
    totals: protocol.Reception
    passive = True

    def answer(self, satellite):
        satellite.state = self.totals


@protocol.scheme("damped", "peers")
class Damped(protocol.Leader):
    """Peer, with shorter steps."""

    def gather(self):
        return protocol.Progress(self.objective.value(self.links.add_up(Tell(), Hold).rate()))

    def iterate(self):
        return protocol.Progress(self.objective.value(self.links.add_up(Step(), Hold).rate()))
