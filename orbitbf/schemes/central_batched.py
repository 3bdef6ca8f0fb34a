"""The fastest centralised scheme that we know for the asynchronous model."""

from orbitbf.protocol import Leader, Progress, scheme
from orbitbf.solvers.wmmse import Simultaneous


@scheme(
    "central-batched",
    "centre",
    title="Central, batched",
    takes=["weights"],
    look={"color": "#444444", "marker": "8", "linestyle": (0, (4, 1, 1, 1))},
)
class BatchedCentral(Leader):
    """Peer's algorithm run on one processor, in large array operations on all of its cores."""

    _steps_at_once = True

    def gather(self) -> Progress:
        self.joint, start = self.links.upload()
        batches = self.joint._batches()
        self.rounds = Simultaneous(batches, self.objective, start.swapaxes(0, 1), self.cores)
        return Progress(self.rounds.value)

    def iterate(self) -> Progress:
        return Progress(self.rounds.iterate())

    def close(self) -> None:
        self.links.download(self.joint.unpadded(self.rounds.beams.swapaxes(0, 1).copy()))
