"""The node: an object in one process that hosts satellites, a scheme's leader, or both.

A node is not a machine. The leader is the part of a scheme that sends satellites their requests.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from orbitbf.arrays import Complex
from orbitbf.machine.host import Site, peak_memory_bytes
from orbitbf.model.batch import ViewBatch, last_prices, members
from orbitbf.model.limits import LastPrices
from orbitbf.model.starts import mrt, warm_start
from orbitbf.planning.fleet import Role
from orbitbf.planning.topology import TOPOLOGIES, Station
from orbitbf.protocol.leader import Leader, Progress
from orbitbf.protocol.satellite import Message, Misuse, Satellite
from orbitbf.runtime.links import CountedLinks, Rules, SendExcess
from orbitbf.runtime.network import (
    Hops,
    Inbox,
    Network,
    Packet,
    Pending,
    Response,
    Transport,
    measure,
)
from orbitbf.runtime.peers import Mailbox, Router
from orbitbf.runtime.records import Work, arrays_in
from orbitbf.solvers.interface import Solver, load_solver

Phase = Literal["gather", "iterate", "close"]


@dataclass(frozen=True)
class Setup:
    """All that a host of satellites is told before a run. It gets no other satellite's channels."""

    role: Role
    rules: Rules
    station: Station
    names: Mapping[int, str]
    warm: Mapping[int, Complex]
    """For a warm start: how the earlier beams of each satellite or batch reached its users."""
    price_starts: Mapping[int, Message[None]]
    """For peers, which have no leader to ask: the messages that set their starting powers."""
    hops: Hops


@dataclass(frozen=True)
class NodeReport:
    """What a host of satellites reports at the end: beams, flux limits' multipliers, and usage."""

    beams: Mapping[int, Complex]
    site: Site
    pid: int
    peak_memory_bytes: int
    solver: str
    prices: list[LastPrices]


class Node:
    """The host of some satellites, a leader or both, in the calling process or in an actor."""

    def __init__(self, site: Site) -> None:
        self._site, self._run, self.mailbox = site, "", Mailbox()
        self._satellites: dict[int, Satellite] = {}

    def configure(self, setup: Setup, transport: Transport) -> None:
        """Set up for a run, or for its next attempt after a fault, in which the beams are kept.

        Messages that are still under way from before will be refused.
        """
        self._setup, rules, solver = setup, setup.rules, load_solver(setup.rules.solver)
        self._host(solver)
        self._connect(transport)
        if setup.station.served:
            # CVXPY is held back by the interpreter's lock, and is not safe in threads.
            cores = self._site.cores if rules.solver == "native" else 1
            with rules.guard("in its leader", "start"):
                handed = self._links, rules.objective, solver, rules.subbands, cores
                leader: Callable[..., Leader] = rules.scheme.leader
                self._leader = leader(*handed, **rules.scheme.arguments)

    def deliver(self, packet: Packet) -> Response:
        """Answer a message from another process."""
        return self._inboxes[packet.relay].deliver(packet)

    def lead(self, phase: Phase) -> tuple[Progress | None, Work]:
        """Run the scheme's start, one iteration or its end, and return its progress and timing."""
        rules = self._setup.rules

        def step() -> Progress | None:
            if phase == "gather" and rules.start == "price":
                self._links.start_from_prices()
            progress: Progress | None = getattr(self._leader, phase)()
            self._links.flush()
            if progress and rules.designs_for_limits and self._setup.role != "central":
                progress = replace(progress, _excess=sum(self._links.alone(SendExcess())))
            return progress

        with rules.guard(f"in its leader's {phase}", phase):
            progress, work = measure(self._setup.role, phase, step, self._network.waits)
            if phase == "close" or not rules.scheme.iterative:
                return None, work
            return self._checked(progress), work

    def report(self) -> NodeReport:
        beams: dict[int, Complex] = {}
        for index, satellite in self._satellites.items():
            with self._guarded(index, "report"):
                satellite.beams = held = satellite.beams  # Checks beams that were changed in place.
            view = satellite.view
            beams |= view.unstacked(held) if isinstance(view, ViewBatch) else {index: held}
        solver = load_solver(self._setup.rules.solver).NAME
        units = [(key, s.view, s.objective._prices) for key, s in self._satellites.items()]
        prices = [last_prices(*unit) for unit in units if unit[1]._mask or unit[2] is not None]
        return NodeReport(beams, self._site, os.getpid(), peak_memory_bytes(), solver, prices)

    def _host(self, solver: Solver) -> None:
        """Create the satellites or, after a fault, renew their channels and keep their beams."""
        setup, rules, station = self._setup, self._setup.rules, self._setup.station
        if self._run != rules.run:
            self._run, self._satellites = rules.run, {}
        for index, view in station.views.items():
            objective = rules.objective.seen_by(view)
            if satellite := self._satellites.get(index):
                satellite.view, satellite.objective, satellite.state = view, objective, None
            else:
                beams = mrt(view.own_response, view.strength)
                if index in setup.warm:
                    count = len(view.served)
                    beams = warm_start(view, setup.warm[index][..., :count, :count])
                self._satellites[index] = Satellite(index, view, solver, objective, beams)
                if index in setup.price_starts and len(view.served):
                    setup.price_starts[index].answer(self._satellites[index])
        # On Ray some of these arrive read-only, and inline some are shared between satellites.
        views = [satellite.view for satellite in self._satellites.values()]
        for array in arrays_in([rules.objective, views]) + list(station.served.values()):
            array.flags.writeable = False

    def _connect(self, transport: Transport) -> None:
        role, rules, station = self._setup.role, self._setup.rules, self._setup.station
        # An interrupted run may still have packets on their way, so the stamp names the run too.
        stamp = f"{rules.run}/{rules.epoch}"
        local = {
            key: Inbox(key, stamp, partial(self._answer, key), [], members(key, view))
            for key, view in station.views.items()
        }

        def post(peer: int, packet: Packet) -> Pending:
            if peer in local:
                return partial(local[peer].deliver, packet)
            return transport.post(peer, packet)

        loss = rules.loss(station.home, hops=self._setup.hops)
        self._network = Network(post, stamp, loss, rules.scheme.built_in)
        self.mailbox.reset(is_open=True)
        router = None
        if station.relay:
            router = Router(station.home, station.relay, stamp, transport, self.mailbox)
        self._links = CountedLinks(self._network, rules, station, router)
        # Relayed messages come from the parent in a tree, and all others from the leader.
        answer = partial(self._answer, station.home)
        from_parent = self._relay if station.branches else answer
        batch = local[station.home].batch if station.home in local else ()
        self._inboxes = {
            False: Inbox(role, stamp, answer, [], batch),
            True: Inbox(role, stamp, from_parent, self._network.waits),
        }

    def _checked(self, progress: object) -> Progress:
        rules, shape = self._setup.rules, (self._setup.rules.subbands,)
        if progress is None and TOPOLOGIES[rules.scheme.topology].can_be_watched:
            return self._links.watch()
        if not isinstance(progress, Progress) or np.shape(progress.objective) != shape:
            raise Misuse(f"it must return a Progress, with an objective of shape {shape}")
        if not np.isfinite(progress.objective).all():
            raise Misuse("its objective is NaN or infinite")
        return progress

    def _guarded(self, index: int, step: str) -> Any:
        where = f"on satellite {index} ({self._setup.names[index]})"
        return self._setup.rules.guard(where, step, index)

    def _answer(self, index: int, message: Message[Any]) -> Any:
        with self._guarded(index, type(message).__name__):
            satellite = self._satellites[index]
            checked = getattr(message, "passive", False) and not self._network.built_in
            before, reply = checked and satellite.beams.copy(), message.answer(satellite)
            if checked and np.any(before != satellite.beams):
                raise Misuse(f"{type(message).__name__} is passive, but it changed the beams")
            return reply

    def _relay(self, message: Message[Any]) -> Any:
        with self._guarded(self._setup.station.home, type(message).__name__):
            return self._links.collect(message)
