"""The topologies. Each class owns its layout, its start, its memory and its way to progress."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from orbitbf.arrays import Indices
from orbitbf.errors import InputError
from orbitbf.model.batch import Views
from orbitbf.model.view import LocalView
from orbitbf.planning.fleet import Fleet, Role
from orbitbf.planning.job import RunPlan
from orbitbf.planning.layout import Layout, Station
from orbitbf.planning.relays import peering_of

# Each level of the tree is a level of nested calls, in process and in the records.
_GREATEST_DEPTH = 64


@dataclass(frozen=True)
class Participants:
    """What a topology is laid over: the living satellites, and how many processes there are."""

    plan: RunPlan
    views: Views
    alive: list[int]
    processes: int

    @property
    def served(self) -> dict[int, Indices]:
        """Each satellite's users, in the order of the ring."""
        order, position_m = self.alive, self.plan.fleet.position_m
        if self.plan.options.ring_order == "geometry":
            from orbitbf.model.crosslinks import short_tour

            assert position_m is not None
            order = [order[stop] for stop in short_tour(position_m[order])]
        return {index: self.views.schedule.rows[index] for index in order}

    @property
    def seats(self) -> Sequence[int]:
        """Each satellite's place in the deal: its number, unless a pass has given it another."""
        return self.plan.seats or range(len(self.plan.fleet.names))

    @property
    def packs(self) -> dict[Role, list[int]]:
        """The satellites of each process. They are dealt out in turn, which evens out the work."""
        packs: dict[Role, list[int]] = {}
        seats, count = self.seats, self.processes
        if not self.plan.options.processes and count >= len(seats):  # One each, however many.
            count = 1 + max(seats)
        for index in self.alive:
            packs.setdefault(seats[index] % count, []).append(index)
        return packs

    def batched(self, pack: list[int]) -> dict[int, LocalView]:
        """Return a process's views, in batches if the run allows that."""
        plan = self.plan
        allowed = plan.batches and plan.scheme.built_in and plan.options.solver == "native"
        return self.views.of(pack, allowed and len(pack) > 1)


class Topology:
    """A coordinator leads, and every satellite is a node of its own. Subclasses change that."""

    leader: Role | None = "coordinator"
    """The process that leads, unless satellites do."""
    on_graph = False
    """Whether messages pass only between neighbours."""
    needs_whole_graph = False
    """Whether every satellite must be joined to every other."""
    reaches_far = False
    """Whether a message may be for any satellite, so that a constellation has to relay it."""
    in_turn = False
    """Whether a message for all goes from one satellite to the next."""
    sums_hold_everyone = False
    """Whether each satellite gets the sums of all users, and not only of those in its view."""
    has_anchors = False
    """Whether each user's sums are added at a satellite of its own."""
    can_be_watched = True
    """Whether the runtime can find the objective itself, if a leader returns no `Progress`."""
    keeps_beams = True
    """Whether the beams outlive a fault. If not, the design starts again."""
    prices: Literal["alone", "leader", "upload", "ground"] = "leader"
    """Where the prices of a price start are found."""

    def check(self, fleet: Fleet) -> None:
        """Raise `InputError` if it cannot be laid over this fleet."""

    def arrange(self, group: Participants) -> Layout:
        """Lay it over the living satellites."""
        served, packs = (
            group.served,
            {p: self.nodes(group, pack) for p, pack in group.packs.items()},
        )
        nodes = dict(sorted(item for pack in packs.values() for item in pack.items()))
        branches = served if self.sums_hold_everyone else {}
        addressed = [index for index in served if index in nodes]
        stations: dict[Role, Station] = {
            "coordinator": Station(
                group.plan.fleet.home([*served]), {}, branches, served, addressed=addressed
            )
        }
        stations |= {index: Station(index, {index: view}) for index, view in nodes.items()}
        roles: dict[Role, Sequence[Role]] = {number: list(pack) for number, pack in packs.items()}
        return Layout(group.alive, stations, {"coordinator": ["coordinator"], **roles})

    def nodes(self, group: Participants, pack: list[int]) -> dict[int, LocalView]:
        """Return the view of each node of one process."""
        return group.views.of(pack)

    def actors(self, processes: int) -> int:
        """Return how many processes there are, if the satellites take so many."""
        return 1 + processes

    def message_size(self, exchange: str | None, users: int, streams: int) -> float:
        """Return the complex numbers that a satellite holds per subband for its messages.

        Nothing is known of a plug-in's exchange, so it is taken to send all of (M, V).
        """
        sizes = {"paper": users**2 / 2 + 2 * users, "compact": 2 * users}
        return sizes.get(exchange or "", users**2 + users)


class Alone(Topology):
    prices = "alone"

    def nodes(self, group: Participants, pack: list[int]) -> dict[int, LocalView]:
        return group.batched(pack)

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
    """One process leads, and hosts the satellites that report to it."""

    leader, prices = "central", "upload"
    reaches_far, can_be_watched, keeps_beams = True, False, False

    def arrange(self, group: Participants) -> Layout:
        order = list(served := group.served)
        centre = Station(
            group.plan.fleet.home([*served]), group.views.of(order), served, served, addressed=order
        )
        return Layout(order, {"central": centre}, {"central": ["central"]})

    def actors(self, processes: int) -> int:
        return 1

    def message_size(self, exchange: str | None, users: int, streams: int) -> float:
        return 18 * streams**2


class Peers(Topology):
    """Each process is one node, with a leader for its own satellites."""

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
        packs: dict[Role, Sequence[Role]] = {group.seats[member]: [member] for member in members}
        if group.processes < len(
            members
        ):  # Level by level, so no two processes wait for each other.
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
    """Return each satellite's children, from the root down, in the graph's largest part."""
    from orbitbf.model.crosslinks import parts, shallowest_tree

    graph = fleet.graph_among(alive)
    members = next(part for part in parts(graph) if part[0] in alive)
    children, depth = shallowest_tree(graph[members][:, members], members)
    if depth > _GREATEST_DEPTH:
        raise InputError(
            f"the mesh is {depth} links deep from its best root: must be at most "
            f"{_GREATEST_DEPTH}; add links"
        )
    return children
