"""Inter-satellite links: the ring's order, the graph of neighbours, and routes over that graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from orbitbf.arrays import Indices, Mask, Real, distances, scipy
from orbitbf.model.links import LinkSet

Graph = Any
"""(S, S): a symmetric sparse array, true between neighbours."""

# The neighbours are taken from so many of the nearest, of which the Earth may hide some.
_NEIGHBOURS, _LOOKED_AT = 4, 32
# A link that dips below this height passes through the atmosphere.
_GRAZING_ALTITUDE_M = 80_000.0
# A hop costs as much as this length, so a way has the fewest hops first, and is then the shortest.
_HOP_M = 1e12
# The search from a batch of anchors fills a table of about this many entries.
_BATCH_SIZE = 2**19
_FIRST_REACH = 12


def short_tour(position_m: Real) -> list[int]:
    """Return a short ring through all satellites from satellite 0, found by 2-opt."""
    length = distances(position_m, position_m)
    tour = np.arange(len(length))
    improved = True
    while improved:
        improved = False
        for start in range(1, len(tour) - 1):
            # Reversing tour[start : end + 1] replaces two links. Try every end at once.
            before, first = tour[start - 1], tour[start]
            last, after = tour[start:], np.roll(tour, -1)[start:]
            saved = length[before, first] + length[last, after]
            saved -= length[before, last] + length[first, after]
            if saved.max() > 1e-3:
                end = start + int(saved.argmax())
                tour[start : end + 1] = tour[start : end + 1][::-1].copy()
                improved = True
    return list(tour.tolist())


def graph_of(pairs: Indices, satellites: int) -> Graph:
    """Return the undirected graph whose edges are these pairs (n, 2) of satellites."""
    ends = np.concatenate([pairs, pairs[:, ::-1]]).T
    ends = ends[:, ends[0] != ends[1]].astype(np.int32)
    return scipy.sparse.csr_array((np.ones(ends.shape[1], bool), tuple(ends)), (satellites,) * 2)


def nearest_neighbour_graph(position_m: Real, earth_radius_m: float) -> Graph:
    """Link each satellite to its four nearest in sight, and then join the components.

    Parts that cannot see each other at all stay apart.
    """
    count, tree = len(position_m), scipy.spatial.KDTree(position_m)
    _, near = tree.query(position_m, range(1, 1 + min(count, _LOOKED_AT)))
    pairs = np.stack(np.broadcast_arrays(np.arange(count)[:, None], near), axis=-1)
    usable = in_line_of_sight(pairs, position_m, earth_radius_m) & (pairs[..., 0] != near)
    pairs = pairs[usable & (usable.cumsum(1) <= _NEIGHBOURS)]
    while True:  # Borůvka's method: each part but the largest adds its shortest way out.
        graph = graph_of(pairs, count)
        bridges = [_bridge(part, position_m, earth_radius_m) for part in parts(graph)[1:]]
        if not any(map(len, bridges)):
            return graph
        pairs = np.concatenate([pairs, *bridges])


def _bridge(part: list[int], position_m: Real, earth_radius_m: float) -> Indices:
    """Return the shortest link in sight out of a component, as an array of one pair or of none."""
    outside = np.delete(np.arange(len(position_m)), part)
    tree = scipy.spatial.KDTree(position_m[outside], balanced_tree=False)
    length_m, nearest = tree.query(position_m[part])
    pairs = np.stack([part, outside[nearest]], axis=1)[np.argsort(length_m)]
    return pairs[in_line_of_sight(pairs, position_m, earth_radius_m)][:1]


def grid_pairs(numbers: Sequence[int], planes: int, per_plane: int, seam: int | None) -> Indices:
    """Pair each satellite of a Walker pattern with the next in its plane and the next plane.

    The last plane meets the first `seam` slots further on. With None, the two fly opposite ways,
    and are not joined.
    """
    row = np.full((planes, per_plane), -1)
    row.flat[list(numbers)] = np.arange(len(numbers))
    last = np.full(per_plane, -1) if seam is None else np.roll(row[0], -seam)
    others = np.roll(row, -1, axis=1), np.vstack([row[1:], last])
    pairs = np.concatenate([np.stack([row.ravel(), other.ravel()], axis=1) for other in others])
    return np.asarray(pairs[(pairs >= 0).all(1)])


def in_line_of_sight(pairs: Indices, position_m: Real, earth_radius_m: float) -> Mask:
    """Return True for each pair (..., 2) of satellites whose link clears the atmosphere."""
    start = position_m[pairs[..., 0]]
    way = position_m[pairs[..., 1]] - start
    share = np.clip(-np.vecdot(start, way) / (np.vecdot(way, way) + 1), 0, 1)
    lowest_m = np.linalg.norm(start + share[..., None] * way, axis=-1)
    return np.asarray(lowest_m > earth_radius_m + _GRAZING_ALTITUDE_M)


def parts(graph: Graph) -> list[list[int]]:
    """Return the satellites of each connected component, the largest component first."""
    _, label = scipy.sparse.csgraph.connected_components(graph, directed=False)
    members = np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label))[:-1])
    return sorted((part.tolist() for part in members), key=len)[::-1]


def shallowest_tree(graph: Graph, names: Sequence[int]) -> tuple[dict[int, list[int]], int]:
    """Return a spanning tree of least depth, as each satellite's children, and that depth.

    `names` gives the number by which each row of the connected `graph` is known.
    """
    eccentricity = scipy.sparse.csgraph.shortest_path(graph, unweighted=True).max(axis=1)
    order, parent = scipy.sparse.csgraph.breadth_first_order(graph, int(eccentricity.argmin()))
    children: dict[int, list[int]] = {names[node]: [] for node in order}
    for node in order[1:]:
        children[names[parent[node]]].append(names[node])
    return children, int(eccentricity.min())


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
    """Return the fewest-hop paths from each link's satellite to its user's `anchor` (U,).

    A satellite that is more than `most_hops` away is marked as out of reach.
    """
    cost, users = _costs(graph, position_m), links.shape[1]
    most_hops, reach = links.shape[0] if most_hops is None else most_hops, _FIRST_REACH
    roots, root_of = np.unique(anchor[links.user], return_inverse=True)
    found = [np.zeros((3, 0), np.intp)]
    size = 1 + _BATCH_SIZE // links.shape[0]
    for first in range(0, len(roots), size):
        batch = roots[first : first + size]
        in_batch, row = links.where(root_of // size == first // size), batch.searchsorted(anchor)
        while True:  # Most ways are short, so the search goes only as far as it proves to need.
            limit = (min(reach, most_hops) + 0.5) * _HOP_M
            total, previous = scipy.sparse.csgraph.dijkstra(
                cost, indices=batch, return_predecessors=True, limit=limit
            )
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
    total = scipy.sparse.csgraph.dijkstra(_costs(graph, position_m), indices=start)
    return (total // _HOP_M).astype(np.intp), total % _HOP_M


def _costs(graph: Graph, position_m: Real | None) -> Graph:
    first, second = graph.nonzero()
    position_m = np.zeros((graph.shape[0], 1)) if position_m is None else position_m
    length_m = np.linalg.norm(position_m[first] - position_m[second], axis=1)
    return scipy.sparse.csr_array((_HOP_M + length_m, (first, second)), graph.shape)
