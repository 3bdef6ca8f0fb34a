"""WMMSE-S³, the paper's best baseline without cooperation."""

import numpy as np

from orbitbf.protocol import Leader, Message, Progress, Satellite, Sums, scheme


class SendObjective(Message[np.ndarray]):
    """Reply with the objective (B,) that the satellite would reach if no other transmitted."""

    def answer(self, satellite: Satellite) -> np.ndarray:
        satellite.state = Sums.part(satellite.view, satellite.beams, compact=True).reception()
        value = satellite.objective.value(satellite.state.rate())
        return np.asarray(value.reshape(len(value), -1).sum(1))


class ImproveAlone(SendObjective):
    def answer(self, satellite: Satellite) -> np.ndarray:
        satellite.beams = satellite.best_beams(satellite.state)
        return super().answer(satellite)


@scheme(
    "wmmse-s3",
    "alone",
    title="WMMSE-S³",
    single_satellite=True,
    look={"color": "#E69F00", "marker": "X", "linestyle": ":"},
)
class WmmseS3(Leader):
    """Each satellite optimises as though the others did not transmit."""

    def gather(self) -> Progress:
        return Progress(np.sum(self.links.alone(SendObjective()), axis=0))

    def iterate(self) -> Progress:
        return Progress(np.sum(self.links.alone(ImproveAlone()), axis=0))
