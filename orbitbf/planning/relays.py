"""The routes on which peer adds up each user's signal and interference at its anchor.

A user's sums are those two, over some satellites. A node is one process with its satellites, and an
accumulator is its running total of one user's sums.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from orbitbf.arrays import Indices
from orbitbf.model.batch import Views, members
from orbitbf.model.crosslinks import Graph, Routes, parts, routes
from orbitbf.model.downlink import Downlink
from orbitbf.model.links import LinkSet
from orbitbf.model.view import LocalView
from orbitbf.planning.fleet import Fleet


@dataclass(frozen=True)
class HopMessages:
    """The messages that take users' signal and interference to their anchors and back, in order."""

    stage: Indices
    """The hops between the anchor and the link's far end, negative on the way to the anchor."""
    source: Indices
    target: Indices
    users: Indices
    """For each message, how many users' signal and interference it holds."""


@dataclass(frozen=True)
class Level:
    """Which users' running totals a process exchanges with others, at one hop of the routes."""

    outer: dict[int, Indices]
    """Maps a process nearer to the anchors to the indices of the totals that are sent to it."""
    inner: dict[int, Indices]
    """Maps a process further out to the indices of the totals to which its values are added."""


@dataclass(frozen=True)
class Relay:
    """One process's plan for adding up and passing on the users' signal and interference.

    It has one running total, or accumulator, for each user that its satellites reach or relay, at
    the satellite that is nearest to that user's anchor. Accumulators are numbered from 0.
    """

    accumulators: int
    in_view: list[Indices]
    """For each of its satellites or batches, the accumulator of each user in view, or -1."""
    anchored: Indices
    """The accumulators of the users whose anchor is in this process, where the totals are whole."""
    anchored_users: Indices
    levels: dict[int, Level]
    """The hops that it takes part in, by their distance from the anchors, ascending."""

    @property
    def contacts(self) -> set[int]:
        return {node for level in self.levels.values() for node in (*level.outer, *level.inner)}


@dataclass(frozen=True)
class Peering:
    """Each process's plan for relaying, and the messages, which do not depend on the processes."""

    relays: dict[int, Relay]
    sums: HopMessages
    stop_rule: HopMessages
    """The messages that add up the objective at the middle satellite, and send it back."""


def peering_of(
    fleet: Fleet,
    views: Views,
    anchors: Indices,
    most_hops: int | None,
    hosted: Mapping[int, Mapping[int, LocalView]],
) -> Peering:
    """Return the plan by which each process relays peer's sums to the users' anchors.

    `hosted` maps each process to its satellites' views.
    """
    node_of, users = np.full(len(fleet.names), -1), len(anchors)
    for node, units in hosted.items():
        node_of[[s for unit in units.items() for s in members(*unit)]] = node
    alive = np.flatnonzero(node_of >= 0).tolist()
    graph, links = fleet.graph_among(alive), views.links.of_satellites(alive)
    # A user whose anchor is lost takes a satellite that serves it, or else any that it hears.
    spare = np.zeros(users, np.intp)
    for choice in (links, views.schedule.of_satellites(alive)):
        spare[choice.user] = choice.satellite
    anchors = np.where(np.isin(anchors, alive), anchors, spare)
    found = routes(graph, fleet.position_m, links, anchors, most_hops)

    # A node's satellites add their parts up among themselves, unless the anchor is out of reach.
    visits, count = found.stops, len(found.stops)  # Each satellite on each user's routes.
    owner = np.where(found.hops < 0, len(node_of) + visits.satellite, node_of[visits.satellite])
    keys, merged = np.unique(owner * users + visits.user, return_inverse=True)
    nearest = np.full(len(keys), np.iinfo(np.intp).max)
    np.minimum.at(nearest, merged, found.hops * count + np.arange(count))
    hops, nearest = np.divmod(nearest, count or 1)
    node, user = node_of[visits.satellite[nearest]], visits.user[nearest]
    rows_of, number = _groups(node), np.zeros(len(keys), np.intp)
    for rows in rows_of.values():
        number[rows] = np.arange(len(rows))
    outer = np.flatnonzero(hops > 0)
    onward = LinkSet(visits.shape, found.onward[nearest[outer]], user[outer])
    inner = merged[visits.places_of(onward)]
    levels = _levels(hops, outer, inner, node, number)
    accumulator_of = np.r_[number[merged], -1]

    def in_view(key: int, view: LocalView) -> Indices:
        seen, first = view._numbers, np.array(members(key, view))[:, None] * users
        places = np.searchsorted(visits.keys, (first + seen).reshape(seen.shape))
        return np.asarray(accumulator_of[np.where(seen < 0, -1, places)])

    relays = {}
    for name, units in hosted.items():
        rows = rows_of.get(name, number[:0])
        whole, seen = rows[hops[rows] == 0], [in_view(*unit) for unit in units.items()]
        relays[name] = Relay(len(rows), seen, number[whole], user[whole], levels[name])
    return Peering(relays, _hop_messages(found), _hop_messages(_to_the_middle(fleet, graph, alive)))


def within_reach(
    fleet: Fleet, downlink: Downlink, anchors: Indices, most_hops: int | None
) -> tuple[Downlink, Indices]:
    """Return the downlink without the links that lost satellites cut off, and the new anchors.

    A satellite that cannot reach a user's anchor cannot align its stream with the others'. An
    anchor that no serving satellite can reach hands the user over to one of them.
    """
    schedule, graph = downlink.schedule, fleet.graph_among(downlink.alive)
    links, spare = schedule.of_satellites(downlink.alive), anchors.copy()
    reaching = partial(fleet.reaching, graph, links, hops=most_hops)
    spare[links.user] = links.satellite
    anchors = np.where(np.isin(range(len(spare)), links.user[reaching(anchors)]), anchors, spare)
    kept = ~np.isin(schedule.keys, links.keys[~reaching(anchors)])
    if kept.all():
        return downlink, anchors
    schedule, analog = schedule.where(kept), downlink.analog
    if analog is not None:  # The links that stay keep their analog beams.
        columns = analog.mT[downlink.served >= 0][kept]
        in_use = schedule.padded(schedule.counts.max()) >= 0
        analog = np.zeros((len(analog), analog.shape[1], in_use.shape[1]), complex)
        analog.mT[in_use] = columns
    return downlink.serving(schedule, analog), anchors


def _to_the_middle(fleet: Fleet, graph: Graph, alive: list[int]) -> Routes:
    """Return the `Routes` from each satellite to the one nearest its component's mean position."""
    pieces, piece_of = parts(graph), np.zeros(len(fleet.names), np.intp)
    for number, part in enumerate(pieces):
        piece_of[part] = number
    everyone = LinkSet((len(piece_of), len(pieces)), np.array(alive), piece_of[alive])
    middles = np.array([fleet.middle_of(part) for part in pieces])
    return routes(graph, fleet.position_m, everyone, middles, None)


def _levels(
    distance: Indices, outer: Indices, inner: Indices, node: Indices, number: Indices
) -> dict[int, dict[int, Level]]:
    """Map each process and hop count to the running totals that it exchanges with others.

    Total `outer[i]` is added to `inner[i]`. Each total has a `distance` in hops from its anchor, a
    process `node`, and a `number` there.
    """
    levels: dict[int, dict[int, Level]] = defaultdict(dict)
    shape = (1 + max(distance.max(initial=0), node.max(initial=0)),) * 3
    keys = np.ravel_multi_index((distance[outer], node[outer], node[inner]), shape)
    for key, rows in _groups(keys).items():
        hops, far, near = map(int, np.unravel_index(key, shape))
        levels[far].setdefault(hops, Level({}, {})).outer[near] = number[outer[rows]]
        levels[near].setdefault(hops, Level({}, {})).inner[far] = number[inner[rows]]
    return levels


def _hop_messages(found: Routes) -> HopMessages:
    outer = found.hops > 0
    links = found.hops[outer], found.stops.satellite[outer], found.onward[outer]
    shape = (found.stops.shape[0],) * 3
    keys, users = np.unique(np.ravel_multi_index(links, shape), return_counts=True)
    hops, far, near = np.unravel_index(keys, shape)
    inward, outward = np.stack([-hops, far, near, users]), np.stack([hops, near, far, users])
    return HopMessages(*np.concatenate([inward[:, ::-1], outward], axis=1))


def _groups(keys: Indices) -> dict[int, Indices]:
    """Map each key, in ascending order, to the indices at which it occurs."""
    order = np.argsort(keys, kind="stable")
    values, firsts = np.unique(keys[order], return_index=True)
    return dict(zip(values.tolist(), np.split(order, firsts[1:]), strict=False))
