"""What it costs to bring each user's data to every satellite that serves it."""

from collections.abc import Sequence

import numpy as np

from orbitbf.arrays import Real
from orbitbf.model.crosslinks import routes
from orbitbf.model.links import LinkSet
from orbitbf.planning.job import Job
from orbitbf.results.schema import DataCost
from orbitbf.results.scoring import Score


def data_cost(job: Job, scores: Sequence[Score], on_graph: bool) -> DataCost:
    """Return the bit/s of users' data that satellites and their links carry, averaged over slots.

    A link's two directions count separately.
    """
    count, slots = len(job.fleet.names), len(scores)
    copies_bps, fed_bps, loads = 0.0, np.zeros(count), []
    for score in scores:
        links = score.schedule.of_satellites(job.downlink.alive)
        fed_bps += np.bincount(links.satellite, score.user_bps[links.user], count)
        serving = links.flipped().counts
        copies_bps += float(score.user_bps @ np.maximum(serving - 1, 0))
        if on_graph:
            loads.append(_link_loads(job, links.where(serving[links.user] > 1), score.user_bps))
    busiest_bps = None
    if loads:
        keys, rates_bps = np.concatenate(loads, axis=1)
        link = np.unique(keys, return_inverse=True)[1]
        busiest_bps = float(np.bincount(link, rates_bps).max(initial=0) / slots)
    return {
        "copies_bps": copies_bps / slots,
        "busiest_satellite_bps": float(fed_bps.max() / slots),
        "busiest_link_bps": busiest_bps,
    }


def _link_loads(job: Job, shared: LinkSet, user_bps: Real) -> Real:
    """Return an array (2, n): a number for each link that users' data crosses, and that bit/s.

    `shared` lists the downlinks of users with several satellites. Such a user's data enters at its
    anchor, and crosses once each link that leads to one of them.
    """
    alive, fleet = job.downlink.alive, job.fleet
    entry = job.candidates.anchors.copy()
    spare = shared.where(~np.isin(entry[shared.user], alive))
    entry[spare.user] = spare.satellite
    found = routes(fleet.graph_among(alive), fleet.position_m, shared, entry, None)
    stops, crossing = found.stops, found.hops > 0
    keys = found.onward * len(fleet.names) + stops.satellite
    return np.array([keys[crossing], user_bps[stops.user[crossing]]])
