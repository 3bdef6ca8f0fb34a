"""Central, the paper's Algorithm 1: one processor knows every channel and solves for all."""

from dataclasses import replace

import numpy as np

from orbitbf.protocol import Leader, Progress, scheme
from orbitbf.solvers.threads import blocks, on_cores
from orbitbf.solvers.wmmse import Joint

# With fewer subbands than this, a thread would mostly wait for the interpreter's lock.
_LEAST_SUBBANDS_PER_THREAD = 64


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
