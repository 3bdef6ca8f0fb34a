"""The warnings about a finished run."""

import sys
from collections.abc import Iterator, Sequence

from orbitbf.errors import Caveat, some
from orbitbf.planning.job import Job
from orbitbf.results.metrics import metrics
from orbitbf.results.schema import Summary
from orbitbf.results.scoring import Score
from orbitbf.runtime.engine import Run
from orbitbf.units import quantity

COARSE_CLOCK = "Windows counts CPU time in steps of 16 ms, so do not publish these CPU times"
# A scheme's own objective may be this many times the true one without a warning.
_MOST_OPTIMISM = 1.1
ROUNDING_DB = 0.005
"""Flux that is over a limit by less than this counts as at the limit."""


def caveats_of(job: Job, run: Run, scores: Sequence[Score], summary: Summary) -> Iterator[Caveat]:
    """Yield what could make the result mean less than it seems to."""
    options = job.options
    if not run.converged and options.tol:
        text = f"not converged after {run.iterations} iterations; raise max_iterations or tol"
        yield Caveat("not-converged", text)
    if options.instantaneous and options.phase_error_deg:
        text = "instantaneous CSI includes each draw's phases, so that rate undoes them"
        yield Caveat("phases-known", text)
    if late := [f"{t}@{due}" for t, due in options.fail if due > run.iterations]:
        yield Caveat("late-failure", f"the run ended before the failure {some(late)}")
    if run.links_cut:
        yield Caveat(
            "links-cut",
            f"dropped satellites cut {run.links_cut} scheduled links off from their users' "
            "anchors; the design began again without those links",
        )
    if run.downlink.lost and job.fleet.needs_whole_graph:
        text = "dropped satellites still count as relays, so signalling and latency may be too low"
        yield Caveat("dropped-relays", text)
    yield from [score.warning for score in scores if score.warning][:1]
    if run.trace:
        yield from _optimism(job, run.trace[-1], scores[-1])
    margins_db = map(metrics(summary).get, ("mask_margin_db", "least_site_margin_db"))
    if any(margin_db and margin_db < -ROUNDING_DB for margin_db in margins_db):
        text = "beams keep the limits only if designed with them, and only at that instant"
        yield Caveat("over-limits", f"these beams exceed a flux limit; {text}")
    if sys.platform == "win32" and run.works:
        yield Caveat("coarse-clock", COARSE_CLOCK)
    if (needed_bps := summary["data"]["busiest_link_bps"] or 0) > job.fleet.rate_bps:
        yield Caveat(
            "link-overloaded",
            f"the busiest link would carry {quantity(needed_bps, 'bit/s')} of users' data, and has "
            f"{quantity(job.fleet.rate_bps, 'bit/s')}, so these rates cannot be delivered; lower "
            "max_serving, or raise isl_gbps",
        )


def _optimism(job: Job, claimed: float, score: Score) -> Iterator[Caveat]:
    """Yield a warning if a scheme reports an objective over 10% above what its beams reach."""
    objective = job.downlink.objective(job.options.objective == "fair")
    reached = float(objective.value(score.user_bps / job.downlink.band.width_hz))
    if score.loads:  # Turning down comes after the scheme's last word.
        claimed *= score.user_bps.sum() / (score.before_turning_down_bps or 1)
    if claimed > _MOST_OPTIMISM * reached + 1e-12:
        text = f"{job.options.scheme}'s own objective ends at {claimed:.4g} bit/s/Hz, "
        text += f"but its beams reach {reached:.4g}"
        if job.anchors is not None and job.options.max_hops is not None:
            text += ", since satellites beyond max_hops never report their interference"
        yield Caveat("objective-too-high", f"{text}; trust the rates, and not the trace")
