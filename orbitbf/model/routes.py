"""The routes over the inter-satellite links from each satellite to its users' anchors."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from orbitbf.arrays import Indices, Real
from orbitbf.model.crosslinks import Graph
from orbitbf.model.links import LinkSet

# A hop costs as much as this length, so a way has the fewest hops first, and is then the shortest.
_HOP_M = 1e12
# The search from a batch of anchors fills a table of about this many entries.
_BATCH_SIZE = 2**19
_FIRST_REACH = 12


@dataclass(frozen=True)
class Routes:
    """The routes of each user's signal and interference terms. A *stop* is a satellite on one.

    A user's stops form a tree, so its parts can be added on their way to the root, its anchor.
    """

    stops: LinkSet
    hops: Indices
    """From each stop to the anchor, or -1 if that is out of reach."""
    onward: Indices
    """The satellite of the next stop, where `hops` is positive."""


def routes(
    graph: Graph, position_m: Real | None, links: LinkSet, anchor: Indices, most_hops: int | None
) -> Routes:
    """Return the routes from each downlink's satellite to the `anchor` (U,) of its user."""
    cost, users = _costs(graph, position_m), links.shape[1]
    most_hops, reach = links.shape[0] if most_hops is None else most_hops, _FIRST_REACH
    roots, root_of = np.unique(anchor[links.user], return_inverse=True)
    found = [np.zeros((3, 0), np.intp)]
    size = 1 + _BATCH_SIZE // links.shape[0]
    for first in range(0, len(roots), size):
        batch = roots[first : first + size]
        in_batch, row = (
            links.where(root_of // size == first // size),
            np.searchsorted(batch, anchor),
        )
        while True:  # Most ways are short, so the search goes only as far as it proves to need.
            limit = (min(reach, most_hops) + 0.5) * _HOP_M
            total, previous = dijkstra(cost, indices=batch, return_predecessors=True, limit=limit)
            keys, total = in_batch.keys, total[row[in_batch.user], in_batch.satellite]
            if reach >= most_hops or np.isfinite(total).all():
                break
            reach += reach // 2
        depth = (np.where(np.isfinite(total), total, -_HOP_M) // _HOP_M).astype(np.intp)
        found.append(np.stack(np.broadcast_arrays(keys[depth < 0], -1, -1)))
        passing = keys[:0]
        for hops in range(depth.max(), -1, -1):
            level = _merged(keys[depth == hops], passing)
            onward = previous[row[level % users], level // users].astype(np.intp)
            found.append(np.stack(np.broadcast_arrays(level, hops, onward)))
            passing = onward * users + level % users
    table = np.concatenate(found, axis=1)
    keys, depth, onward = table[:, np.argsort(table[0], kind="stable")]
    return Routes(LinkSet(links.shape, *np.divmod(keys, users)), depth, onward)


def _merged(first: Indices, second: Indices) -> Indices:
    """Return the union, ascending. This is several times faster than `np.union1d`."""
    both = np.sort(np.concatenate([first, second]))
    return np.asarray(both[np.diff(both, prepend=-1) > 0])


def ways_from(graph: Graph, position_m: Real, start: int) -> tuple[Indices, Real]:
    """Return the hops and metres from `start` to each satellite of a connected graph."""
    hops, length_m = np.divmod(dijkstra(_costs(graph, position_m), indices=start), _HOP_M)
    return hops.astype(np.intp), length_m


def _costs(graph: Graph, position_m: Real | None) -> Graph:
    first, second = graph.nonzero()
    position_m = np.zeros((graph.shape[0], 1)) if position_m is None else position_m
    way = position_m[first] - position_m[second]
    return csr_array((_HOP_M + np.linalg.norm(way, axis=1), (first, second)), shape=graph.shape)
