"""The centralised schemes, in which one processor knows every channel and solves for all."""

from dataclasses import replace

import numpy as np

from orbitbf.protocol import Leader, Progress, scheme
from orbitbf.solvers.ascent import STEPS_PER_ITERATION, Ascent
from orbitbf.solvers.threads import blocks, on_cores
from orbitbf.solvers.wmmse import Joint, Simultaneous

# With fewer subbands than this, a thread would mostly wait for the interpreter's lock.
_LEAST_SUBBANDS_PER_THREAD = 64
# Subbands are taken in blocks of about this many amplitudes, which stay in the processor's cache.
_BLOCK_SIZE = 2**16


@scheme(
    "central",
    "centre",
    title="Central",
    takes=("weights", "solver", "objective", "instantaneous"),
    # Ring often lies right on Central, which is larger so that it still shows.
    look={"color": "#000000", "marker": "o", "linestyle": "-", "linewidth": 1.9, "markersize": 7},
)
class Central(Leader):
    """The paper's Algorithm 1: WMMSE on all satellites' beams at once."""

    _designs_for_limits = True

    def gather(self) -> Progress:
        joint, start = self.links.upload()
        views, beams, prices = joint.views(), joint.unpadded(start), self.objective._prices

        def begin(block: slice) -> Joint:
            objective = replace(self.objective, _prices=None if prices is None else prices[block])
            narrow = [view.on_subbands(block) for view in views]
            return Joint(self.solver, objective, narrow, [rows[block] for rows in beams])

        threads = min(self.cores, self.subbands // _LEAST_SUBBANDS_PER_THREAD)
        self.blocks = on_cores(begin, blocks(self.subbands, threads), self.cores)
        return Progress(np.concatenate([block.value for block in self.blocks]))

    def iterate(self) -> Progress:
        values = np.concatenate(on_cores(Joint.iterate, self.blocks, self.cores))
        return Progress(values, _excess=np.hstack([block.excess for block in self.blocks]))

    def close(self) -> None:
        parts = zip(*(block.beams for block in self.blocks), strict=True)
        self.links.download(list(map(np.concatenate, parts)))


@scheme(
    "central-fast",
    "centre",
    title="Central, fast",
    takes=("weights", "objective"),
    look={"color": "#666666", "marker": "o", "linestyle": (0, (2, 1)), "markerfacecolor": "white"},
)
class FastCentral(Leader):
    """L-BFGS on all satellites' beams at once: Central's rate, far sooner."""

    def gather(self) -> Progress:
        self.joint, start = self.links.upload()
        self.steps = 0

        def begin(block: slice) -> Ascent:
            return Ascent(self.joint.on_subbands(block), self.objective, start[:, block])

        count = self.joint.served.size * self.users * self.subbands // _BLOCK_SIZE
        self.ascents = on_cores(begin, blocks(self.subbands, count), self.cores)
        return Progress(np.concatenate([ascent.value for ascent in self.ascents]))

    def iterate(self) -> Progress:
        # The first are 1, 1 and 2 steps, so that a race does not charge for needless ones.
        steps = min(max(1, self.steps), STEPS_PER_ITERATION)
        values = on_cores(lambda ascent: ascent.iterate(steps), self.ascents, self.cores)
        self.steps += steps
        return Progress(np.concatenate(values), 0 if steps == STEPS_PER_ITERATION else np.inf)

    def close(self) -> None:
        beams = np.concatenate([ascent.beams for ascent in self.ascents], axis=1)
        self.links.download(self.joint.unpadded(beams))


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
