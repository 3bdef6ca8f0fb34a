"""The ways to connect satellites: who talks to whom, in which process, and with what memory.

A node hosts satellites within one process. A leader is the part of a scheme that sends them their
requests. A batch is several satellites that are computed as one stacked array.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from orbitbf.arrays import Indices
from orbitbf.errors import InputError
from orbitbf.model.batch import Views, members
from orbitbf.model.crosslinks import parts, shallowest_tree, short_tour
from orbitbf.model.view import LocalView
from orbitbf.planning.fleet import Fleet, Role
from orbitbf.planning.job import RunPlan
from orbitbf.planning.relays import Peering, Relay, peering_of

# Each level of the tree is a level of nested calls, in process and in the records.
_GREATEST_DEPTH = 64


@dataclass(frozen=True)
class Station:
    """The satellites that one `Node` object hosts, and those that it exchanges messages with."""

    home: int
    """The number of the satellite at which its messages are taken to start and end."""
    views: Mapping[int, LocalView]
    """The views of the satellites that it hosts. A batch's key is its first satellite."""
    branches: Mapping[int, Indices] = field(default_factory=dict)
    """Maps each satellite that replies to it to the indices of the users in that reply."""
    served: Mapping[int, Indices] = field(default_factory=dict)
    """If it leads the scheme: the users that each satellite serves."""
    neighbours: Mapping[int, list[int]] = field(default_factory=dict)
    """If it is the root of a mesh: each satellite's neighbours."""
    relay: Relay | None = None
    """In peer: which users' running totals it passes on, and to whom."""
    addressed: Sequence[int] = ()
    """For a leader: the satellites, or the batches of them, that it sends its messages to."""

    @property
    def hosts(self) -> list[int]:
        """Return the numbers of all satellites whose views this `Node` holds."""
        return [s for key, view in self.views.items() for s in members(key, view)]

    @property
    def contacts(self) -> set[int]:
        """Return the other nodes that it sends to."""
        relayed = self.relay.contacts if self.relay else ()
        return {*self.addressed, *self.branches, *relayed} - {*self.views}


@dataclass(frozen=True)
class Layout:
    satellites: list[int]
    """The satellites that take part: all that are alive, unless a mesh has come apart."""
    stations: Mapping[Role, Station]
    processes: Mapping[Role, Sequence[Role]]
    """Maps each process to the hosts of satellites, or the coordinator, that live in it."""
    peering: Peering | None = None

    def node_of(self, role: Role) -> Role | None:
        hosting = (node for node, station in self.stations.items() if role in station.hosts)
        return role if role in self.stations else next(hosting, None)


@dataclass(frozen=True)
class Participants:
    """The living satellites and the number of processes, over which a topology is laid."""

    plan: RunPlan
    views: Views
    alive: list[int]
    processes: int

    @property
    def served(self) -> dict[int, Indices]:
        """Map each satellite, in the order of the ring, to the users that it serves."""
        order, position_m = self.alive, self.plan.fleet.position_m
        if self.plan.options.ring_order == "geometry":
            assert position_m is not None
            order = [order[place] for place in short_tour(position_m[order])]
        return {index: self.views.schedule.rows[index] for index in order}

    @property
    def process_keys(self) -> Sequence[int]:
        """Return a number per satellite which, modulo the count of processes, is its process."""
        return self.plan.process_keys or range(len(self.plan.fleet.names))

    @property
    def packs(self) -> dict[Role, list[int]]:
        """Map each process to its satellites, which are dealt out in turn to even out the work."""
        packs: dict[Role, list[int]] = {}
        keys, count = self.process_keys, self.processes
        if not self.plan.options.processes and count >= len(keys):  # One each, however many.
            count = 1 + max(keys)
        for index in self.alive:
            packs.setdefault(keys[index] % count, []).append(index)
        return packs

    def batched(self, pack: list[int]) -> dict[int, LocalView]:
        """Return a process's views, in batches if the run allows that."""
        plan = self.plan
        allowed = plan.batches and plan.scheme.built_in and plan.options.solver == "native"
        return self.views.of(pack, allowed and len(pack) > 1)


class Topology:
    """The usual layout: a coordinator sends requests, and each satellite answers separately."""

    leader: Role | None = "coordinator"
    """The name of the separate process that sends the requests, or None if satellites send them."""
    on_graph = False
    """True if messages pass only between neighbours."""
    needs_whole_graph = False
    """True if the graph of inter-satellite links must be connected."""
    reaches_far = False
    """True if a message may be for any satellite, so that a constellation has to relay it."""
    in_turn = False
    """True if a message for all goes from one satellite to the next."""
    sums_hold_everyone = False
    """True if each satellite gets all users' signal and interference, even those out of view."""
    has_anchors = False
    """True if each user's signal and interference are added up at one satellite, its anchor."""
    can_be_watched = True
    """True if the runtime can work out the objective from the beams, when a scheme reports none."""
    keeps_beams = True
    """True if the beams outlive a fault. If not, the design starts again."""
    prices: Literal["alone", "leader", "upload", "ground"] = "leader"
    """Who works out the starting powers: each satellite, the leader, Central, or the ground."""

    def check(self, fleet: Fleet) -> None:
        """Raise `InputError` if the topology cannot be laid over this fleet."""

    def arrange(self, group: Participants) -> Layout:
        """Return which process hosts each living satellite, and who talks to whom."""
        served = group.served
        hosted = group.views.of if self.sums_hold_everyone else group.batched
        packs = {process: hosted(pack) for process, pack in group.packs.items()}
        nodes = dict(sorted(item for pack in packs.values() for item in pack.items()))
        branches = served if self.sums_hold_everyone else {}
        addressed = [index for index in served if index in nodes]
        home = group.plan.fleet.home([*served])
        leader = Station(home, {}, branches, served, addressed=addressed)
        stations: dict[Role, Station] = {"coordinator": leader}
        stations |= {index: Station(index, {index: view}) for index, view in nodes.items()}
        roles: dict[Role, Sequence[Role]] = {number: list(pack) for number, pack in packs.items()}
        return Layout(group.alive, stations, {"coordinator": ["coordinator"], **roles})

    def actors(self, processes: int) -> int:
        """Return how many Ray actors a run needs, if its satellites occupy so many processes."""
        return 1 + processes

    def message_size(self, exchange: str | None, users: int, streams: int) -> float:
        """Return how many complex numbers a satellite holds per subband for its messages.

        A plug-in's exchange is unknown, so it is taken to send each stream's amplitude at every
        user, and each user's scattered power.
        """
        sizes = {"paper": users**2 / 2 + 2 * users, "compact": 2 * users}
        return sizes.get(exchange or "", users**2 + users)


class Alone(Topology):
    prices = "alone"

    def message_size(self, exchange: str | None, users: int, streams: int) -> float:
        return 0


class Ring(Topology):
    reaches_far = sums_hold_everyone = in_turn = True


class Star(Topology):
    reaches_far = sums_hold_everyone = True

    def message_size(self, exchange: str | None, users: int, streams: int) -> float:
        usual = super().message_size(exchange, users, streams)
        return users * streams + 2 * users if exchange == "exact" else usual


class Centre(Topology):
    """Central's layout: one process hosts all satellites, and designs all their beams."""

    leader, prices = "central", "upload"
    reaches_far, can_be_watched, keeps_beams = True, False, False

    def arrange(self, group: Participants) -> Layout:
        order = list(served := group.served)
        home = group.plan.fleet.home(order)
        centre = Station(home, group.views.of(order), served, served, addressed=order)
        return Layout(order, {"central": centre}, {"central": ["central"]})

    def actors(self, processes: int) -> int:
        return 1

    def message_size(self, exchange: str | None, users: int, streams: int) -> float:
        return 18 * streams**2


class Peers(Topology):
    """Peer's layout: no coordinator, and each process runs the scheme for its own satellites."""

    leader, prices = None, "ground"
    on_graph, has_anchors, can_be_watched = True, True, False

    def arrange(self, group: Participants) -> Layout:
        plan, served, packs = group.plan, group.served, group.packs
        hosted = {pack[0]: group.batched(pack) for pack in packs.values()}
        assert plan.anchors is not None
        anchors = np.r_[plan.anchors[group.views.users], group.views.site_anchors].astype(np.intp)
        peering = peering_of(plan.fleet, group.views, anchors, plan.options.max_hops, hosted)
        stations: dict[Role, Station] = {}
        for pack in packs.values():
            views, led = hosted[pack[0]], {index: served[index] for index in pack}
            relay = peering.relays[pack[0]]
            stations[pack[0]] = Station(pack[0], views, {}, led, relay=relay, addressed=[*views])
        firsts: dict[Role, Sequence[Role]] = {number: pack[:1] for number, pack in packs.items()}
        return Layout(group.alive, stations, firsts, peering)

    def message_size(self, exchange: str | None, users: int, streams: int) -> float:
        return 2 * users


class Mesh(Topology):
    """The root of a spanning tree leads, and each satellite relays for its children."""

    leader = None
    on_graph = needs_whole_graph = sums_hold_everyone = True

    def check(self, fleet: Fleet) -> None:
        _spanning_tree(fleet, range(len(fleet.names)))

    def arrange(self, group: Participants) -> Layout:
        fleet, schedule = group.plan.fleet, group.views.schedule
        children = _spanning_tree(fleet, group.alive)
        root, members = next(iter(children)), sorted(children)
        served = {member: schedule.rows[member] for member in members}
        streams: dict[int, Indices] = {}
        stations: dict[Role, Station] = {}
        for node in reversed(children):
            branches = {node: served[node]} | {child: streams[child] for child in children[node]}
            carried = np.unique(np.concatenate(list(branches.values())))
            streams[node] = np.arange(schedule.shape[1]) if node == root else carried
            rows = {b: np.searchsorted(streams[node], users) for b, users in branches.items()}
            stations[node] = Station(node, group.views.of([node]), rows if children[node] else {})
        adjacent = fleet.graph_among(group.alive).tolil().rows
        neighbours = {member: list(adjacent[member]) for member in members}
        stations[root] = replace(
            stations[root], branches=rows, served=served, neighbours=neighbours, addressed=members
        )
        packs: dict[Role, Sequence[Role]] = {group.process_keys[s]: [s] for s in members}
        if group.processes < len(members):  # By level, so no two processes wait for each other.
            levels = np.array_split(list(children), group.processes)
            packs = {number: pack.tolist() for number, pack in enumerate(levels)}
        return Layout(members, {role: stations[role] for role in [root, *members]}, packs)


TOPOLOGIES: dict[str, Topology] = {
    "alone": Alone(),
    "centre": Centre(),
    "star": Star(),
    "ring": Ring(),
    "neighbours": Mesh(),
    "peers": Peers(),
}


def _spanning_tree(fleet: Fleet, alive: Sequence[int]) -> dict[int, list[int]]:
    """Map each satellite to its children, in the largest component's shallowest spanning tree."""
    graph = fleet.graph_among(alive)
    members = next(part for part in parts(graph) if part[0] in alive)
    children, depth = shallowest_tree(graph[members][:, members], members)
    if depth > _GREATEST_DEPTH:
        raise InputError(
            f"the mesh is {depth} links deep from its best root: must be at most "
            f"{_GREATEST_DEPTH}; add links"
        )
    return children
