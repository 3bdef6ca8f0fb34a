"""The ways in which a scheme reaches its satellites, each held to the links of its topology.

The leader's process carries a ring's token and what neighbours tell each other. It only relays:
traffic and latency are those of the link from one satellite to the other.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from orbitbf.arrays import Complex, Indices
from orbitbf.model.batch import padded
from orbitbf.model.interference import Interference
from orbitbf.model.joint import ChannelReport, JointView
from orbitbf.model.objective import Objective
from orbitbf.model.sums import Sums
from orbitbf.planning.layout import Station
from orbitbf.planning.topology import TOPOLOGIES
from orbitbf.protocol.leader import Progress, Token
from orbitbf.protocol.satellite import Message, Misuse, Reply, Satellite
from orbitbf.runtime.network import Network, Request, clocks
from orbitbf.runtime.peers import Router, like
from orbitbf.runtime.records import MessageSize
from orbitbf.runtime.start import SendGains, StartAlone, StartFrom

_MOST_CONSTANTS = 4


@dataclass(frozen=True)
class Preceded(Message[Any]):
    """A message with another riding ahead of it, whose reply nobody needs."""

    rider: Message[None]
    main: Message[Any]

    def answer(self, satellite: Satellite) -> Any:
        self.rider.answer(satellite)
        return self.main.answer(satellite)

    def cut(self, streams: Indices) -> Self:
        return type(self)(self.rider.cut(streams), self.main.cut(streams))

    def merge(self, replies: list[Any], streams: list[Indices]) -> Any:
        return self.main.merge(replies, streams)


@dataclass(frozen=True)
class SendChannel(Message[tuple[ChannelReport, Complex | None]]):
    with_beams: bool

    def answer(self, satellite: Satellite) -> tuple[ChannelReport, Complex | None]:
        return ChannelReport.of(satellite.view), satellite.beams if self.with_beams else None


@dataclass(frozen=True)
class UseBeams(Message[None]):
    beams: Complex

    def answer(self, satellite: Satellite) -> None:
        satellite.beams = self.beams


class SendSums(Message[tuple[Sums, Indices | slice]]):
    def answer(self, satellite: Satellite) -> tuple[Sums, Indices | slice]:
        return Sums.part(satellite.view, satellite.beams, compact=True), satellite.view.columns


class SendExcess(Message[Any]):
    """Say how far the flux is over its limits. Only the stop rule reads this."""

    passive = True

    def answer(self, satellite: Satellite) -> Any:
        return satellite._excess


class CountedLinks:
    """`orbitbf.protocol.Links` describes the public methods."""

    def __init__(
        self,
        network: Network,
        topology: str,
        station: Station,
        objective: Objective,
        interference: Interference,
        start: str,
        router: Router | None,
    ) -> None:
        self.served, self.interference = station.served, interference
        self._network, self._station, self._router = network, station, router
        self._objective, self._start = objective, start
        self._name, self._topology = topology, TOPOLOGIES[topology]
        self._rider: Message[None] | None = None

    def ask_all(self, messages: Message[Reply] | Mapping[int, Message[Reply]]) -> list[Reply]:
        self._needs("ask_all", "star", "centre")
        each = messages if isinstance(messages, Mapping) else dict.fromkeys(self.served, messages)
        if strangers := each.keys() - self.served.keys():
            raise Misuse(f"satellite {strangers.pop()!r} takes no part; see links.served")
        if each.keys() != self.served.keys():
            self.flush()
        rider, home = self._take_rider(), self._station.home
        return self._network.exchange(
            [Request(peer, self._with(rider, peer, m), home, [home]) for peer, m in each.items()]
        )

    def collect(self, message: Message[Reply]) -> Reply:
        self._needs("collect", "star", "centre", "ring", "neighbours")
        if rider := self._take_rider():
            message = Preceded(rider, message)
        branches, home = self._station.branches, self._station.home
        if self._topology.in_turn:  # The message goes round, and the replies join it.
            replies, riding = [], MessageSize.of(message)
            for holder, successor in self._hops():
                hop = Request(
                    holder, message.cut(branches[holder]), holder, [successor], False, riding
                )
                replies += self._network.exchange([hop])
                riding += MessageSize.of(replies[-1])
        else:
            replies = self._network.exchange(
                [Request(b, message.cut(rows), home, [home], True) for b, rows in branches.items()]
            )
        return message.merge(replies, list(branches.values()))

    def pass_round(
        self,
        message: Callable[[Token], Message[Token]],
        token: Token,
        after_hop: Callable[[Token], object] | None = None,
    ) -> Token:
        self._needs("pass_round", "ring")
        rider = self._take_rider()
        riding = MessageSize.of(rider)
        for holder, successor in self._hops():
            own = self._with(rider, holder, self._adds_nothing("pass_round", message(token), token))
            hop = Request(holder, own, holder, [successor], riding=riding)
            (token,) = self._network.exchange([hop])
            if after_hop:
                after_hop(token)
        return token

    def share(self, tell: Message[Reply], use: Callable[[dict[int, Reply]], Message[Any]]) -> None:
        self._needs("share", "neighbours")
        neighbours = self._station.neighbours
        told = dict(zip(self.served, self._unsent("share", tell, neighbours), strict=True))
        self._hand_over("share", use, [{n: told[n] for n in neighbours[s]} for s in told])

    def add_up(self, tell: Message[Reply], use: Callable[[Reply], Message[Any]]) -> Reply:
        self._needs("add_up", "peers")
        assert self._router is not None
        parts, began, relay = self._unsent("add_up", tell, {}), clocks(), self._router.relay
        columns = self._router.totals(parts)
        totals = [like(parts[0], columns, stops) for stops in relay.in_view]
        self._network.note(
            began, MessageSize.of([np.zeros(c.shape[:-1], c.dtype) for c in columns])
        )
        self._hand_over("add_up", use, totals)
        users = len(self._objective.weights)
        whole = [np.zeros((*column.shape[:-1], users), column.dtype) for column in columns]
        for total, column in zip(whole, columns, strict=True):
            total[..., relay.anchored_users] = column[..., relay.anchored]
        return cast(Reply, like(parts[0], whole, np.arange(users)))

    def alone(self, message: Message[Reply]) -> list[Reply]:
        return self._unsent("alone", message, {})

    def upload(self) -> tuple[JointView, Complex]:
        self._needs("upload", "centre")
        reports, kept = zip(*self.ask_all(SendChannel(self._start == "warm")), strict=True)
        joint = JointView.of(reports, self.interference, len(self._objective.weights))
        if self._start == "warm":
            return joint, padded(kept)
        return joint, joint.start(self._objective.weights if self._start == "price" else None)

    def download(self, beams: list[Complex]) -> None:
        self._needs("download", "centre")
        self.ask_all(dict(zip(self.served, map(UseBeams, beams), strict=True)))

    def start_from_prices(self) -> None:
        """The powers ride with the scheme's first message. A centre or peers have theirs."""
        if self._topology.prices == "alone":
            self.alone(StartAlone())
        elif self._topology.prices == "leader":
            self._rider = StartFrom.prices_of(self.collect(SendGains()), self._objective.weights)

    def flush(self) -> None:
        """Send the start's powers, if no message has carried them yet."""
        if rider := self._take_rider():
            self.collect(rider)

    def watch(self) -> Progress:
        """The true objective of the satellites' beams, seen from outside and not counted."""
        requests = [Request(peer, SendSums(), peer, []) for peer in self.served]
        parts = self._network.exchange(requests, counted=False)
        subbands, users = len(parts[0][0].scatter), len(self._objective.weights)
        sums = Sums.zero((subbands, users, self.interference.columns(users)), users)
        for (part, columns), streams in zip(parts, self.served.values(), strict=True):
            sums.add(part, streams, columns)
        return Progress(self._objective.value(sums.reception().rate()))

    def _unsent(
        self, method: str, message: Message[Any], targets: Mapping[int, list[int]]
    ) -> list[Any]:
        """Have every satellite answer a message that crosses no link, so may tell it nothing."""
        self._adds_nothing(method, message, None)
        self.flush()
        return self._network.exchange(
            [
                Request(peer, message, peer, targets.get(peer, []))
                for peer in self._station.addressed
            ]
        )

    def _hand_over(self, method: str, use: Callable[[Any], Message[Any]], heard: list[Any]) -> None:
        """Have each satellite use what has reached it, which is counted already."""
        messages = (self._adds_nothing(method, use(own), own) for own in heard)
        each = zip(self._station.addressed, messages, strict=True)
        self._network.exchange([Request(peer, message, peer, []) for peer, message in each])

    def _adds_nothing(self, method: str, message: Message[Any], content: object) -> Message[Any]:
        """Only `content` has crossed a link, so the rest would reach the satellite uncounted."""
        if not self._network.built_in and (
            MessageSize.of(message).entries - MessageSize.of(content).entries > _MOST_CONSTANTS
        ):
            raise Misuse(
                f"the message of {method} crosses no link, so it may add at most {_MOST_CONSTANTS} "
                "numbers, for constants; send more in a reply, or keep it in satellite.state"
            )
        return message

    def _needs(self, method: str, *topologies: str) -> None:
        if self._name not in topologies:
            raise Misuse(
                f"links.{method} needs the topology {' or '.join(topologies)}, and the scheme "
                f"declares {self._name}"
            )

    def _take_rider(self) -> Message[None] | None:
        rider, self._rider = self._rider, None
        return rider

    def _with(self, rider: Message[None] | None, peer: int, message: Message[Any]) -> Message[Any]:
        return Preceded(rider.cut(self.served[peer]), message) if rider else message

    def _hops(self) -> list[tuple[int, int]]:
        order = list(self.served)
        return list(zip(order, [*order[1:], order[0]], strict=True))
