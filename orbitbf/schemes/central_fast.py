"""A centralised scheme that reaches Central's rate far sooner, by a quasi-Newton ascent."""

import numpy as np

from orbitbf.protocol import Leader, Progress, scheme
from orbitbf.solvers.ascent import STEPS_PER_ITERATION, Ascent
from orbitbf.solvers.threads import blocks, on_cores

# Subbands are taken in blocks of about this many amplitudes, which stay in the processor's cache.
_BLOCK_SIZE = 2**16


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
