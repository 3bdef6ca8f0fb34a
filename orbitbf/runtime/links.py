"""The ways in which a scheme reaches its satellites, each held to the links of its topology.

The leader is the part of a scheme that sends the requests. Its process also relays what satellites
pass round a ring or tell their neighbours, but traffic and latency are counted as those of the link
from one satellite to the other.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self, cast

import numpy as np

from orbitbf.arrays import Complex, Indices
from orbitbf.model.batch import padded
from orbitbf.model.interference import Interference
from orbitbf.model.joint import ChannelReport, JointView
from orbitbf.model.objective import Objective
from orbitbf.model.randomness import Stream, generator
from orbitbf.model.sums import Sums
from orbitbf.planning.fleet import Fleet
from orbitbf.planning.topology import TOPOLOGIES, Station
from orbitbf.plugins.guard import Guard
from orbitbf.protocol.declaration import Scheme
from orbitbf.protocol.leader import Progress, Token
from orbitbf.protocol.satellite import Message, Misuse, Reply, Satellite
from orbitbf.runtime.network import Hops, Loss, Network, Request, clocks
from orbitbf.runtime.peers import Router, in_form_of
from orbitbf.runtime.records import MessageSize
from orbitbf.runtime.start import SendGains, StartAlone, StartFrom

_MOST_CONSTANTS = 4


@dataclass(frozen=True)
class AfterStart(Message[Any]):
    """A scheme's first message, together with the one that sets the starting powers."""

    start: Message[None]
    main: Message[Any]

    def answer(self, satellite: Satellite) -> Any:
        self.start.answer(satellite)
        return self.main.answer(satellite)

    def cut(self, streams: Indices) -> Self:
        return type(self)(self.start.cut(streams), self.main.cut(streams))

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
    """Reply with how far the flux is over its limits. Only the stop rule reads this."""

    passive = True

    def answer(self, satellite: Satellite) -> Any:
        return satellite._excess


@dataclass(frozen=True)
class Rules:
    """The settings that all processes of a run share. `epoch` counts recoveries from faults."""

    run: str
    epoch: int
    scheme: Scheme
    solver: str
    objective: Objective
    interference: Interference
    subbands: int
    start: Literal["mrt", "price", "warm"]
    link_loss: float
    seed: int
    slot: int
    designs_for_limits: bool

    @cached_property
    def guard(self) -> Guard:
        """Return the `Guard` that seeds a plug-in's random numbers, and explains its errors."""
        return Guard(self.scheme, self.seed, self.slot)

    def loss(self, *sender: int, hops: Hops = Fleet.hops) -> Loss:
        """Return the random loss of messages, seeded for this `sender` or, with none, for all."""
        random = generator(self.seed, Stream.LINK_LOSS, self.epoch + 1, *sender)
        return Loss(self.link_loss, random, hops)


class CountedLinks:
    """The implementation of `orbitbf.protocol.Links`, which describes the public methods."""

    def __init__(
        self, network: Network, rules: Rules, station: Station, router: Router | None
    ) -> None:
        self.served, self.interference = station.served, rules.interference
        self._network, self._station, self._router = network, station, router
        self._weights, self._rules = rules.objective.weights, rules
        self._topology = TOPOLOGIES[rules.scheme.topology]
        self._unsent_start: Message[None] | None = None

    def ask_all(self, messages: Message[Reply] | Mapping[int, Message[Reply]]) -> list[Reply]:
        self._needs("ask_all", "star", "centre")
        asked = messages if isinstance(messages, Mapping) else dict.fromkeys(self.served, messages)
        if strangers := asked.keys() - self.served.keys():
            raise Misuse(f"satellite {strangers.pop()!r} takes no part; see links.served")
        if asked.keys() != self.served.keys():
            self.flush()
        start, home = self._take_start(), self._station.home
        return self._network.exchange(
            [Request(s, self._after(start, s, m), home, [home]) for s, m in asked.items()]
        )

    def collect(self, message: Message[Reply]) -> Reply:
        self._needs("collect", "star", "centre", "ring", "neighbours")
        if start := self._take_start():
            message = AfterStart(start, message)
        branches, home = self._station.branches, self._station.home
        if self._topology.in_turn:  # The message goes round, and the replies join it.
            replies, carried = [], MessageSize.of(message)
            for holder, successor in self._hops():
                sent = message.cut(branches[holder])
                hop = Request(holder, sent, holder, [successor], carried=carried)
                replies += self._network.exchange([hop])
                carried += MessageSize.of(replies[-1])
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
        start = self._take_start()
        carried = MessageSize.of(start)
        for holder, successor in self._hops():
            with_token = self._adds_nothing("pass_round", message(token), token)
            sent = self._after(start, holder, with_token)
            hop = Request(holder, sent, holder, [successor], carried=carried)
            (token,) = self._network.exchange([hop])
            if after_hop:
                after_hop(token)
        return token

    def share(self, tell: Message[Reply], use: Callable[[dict[int, Reply]], Message[Any]]) -> None:
        self._needs("share", "neighbours")
        neighbours = self._station.neighbours
        told = dict(zip(self.served, self._ask_in_place("share", tell, neighbours), strict=True))
        self._hand_over("share", use, [{n: told[n] for n in neighbours[s]} for s in told])

    def add_up(self, tell: Message[Reply], use: Callable[[Reply], Message[Any]]) -> Reply:
        self._needs("add_up", "peers")
        assert self._router is not None
        parts, began, relay = self._ask_in_place("add_up", tell, {}), clocks(), self._router.relay
        columns = self._router.totals(parts)
        totals = [in_form_of(parts[0], columns, places) for places in relay.in_view]
        per_user = [np.zeros(column.shape[:-1], column.dtype) for column in columns]
        self._network.note(began, MessageSize.of(per_user))
        self._hand_over("add_up", use, totals)
        users = len(self._weights)
        whole = [np.zeros((*values.shape, users), values.dtype) for values in per_user]
        for total, column in zip(whole, columns, strict=True):
            total[..., relay.anchored_users] = column[..., relay.anchored]
        return cast(Reply, in_form_of(parts[0], whole, np.arange(users)))

    def alone(self, message: Message[Reply]) -> list[Reply]:
        return self._ask_in_place("alone", message, {})

    def upload(self) -> tuple[JointView, Complex]:
        self._needs("upload", "centre")
        reports, kept = zip(*self.ask_all(SendChannel(self._rules.start == "warm")), strict=True)
        joint = JointView.of(reports, self.interference, len(self._weights))
        if self._rules.start == "warm":
            return joint, padded(kept)
        return joint, joint.start(self._weights if self._rules.start == "price" else None)

    def download(self, beams: list[Complex]) -> None:
        self._needs("download", "centre")
        self.ask_all(dict(zip(self.served, map(UseBeams, beams), strict=True)))

    def start_from_prices(self) -> None:
        """Work out the satellites' price start, unless Central or the ground does that."""
        if self._topology.prices == "alone":
            self.alone(StartAlone())
        elif self._topology.prices == "leader":
            self._unsent_start = StartFrom.prices_of(self.collect(SendGains()), self._weights)

    def flush(self) -> None:
        """Send the satellites their starting powers, if no other message has carried them yet."""
        if start := self._take_start():
            self.collect(start)

    def watch(self) -> Progress:
        """Return the true objective of the present beams, counting no traffic and no time."""
        requests = [Request(peer, SendSums(), peer, []) for peer in self.served]
        parts = self._network.exchange(requests, counted=False)
        subbands, users = len(parts[0][0].scatter), len(self._weights)
        sums = Sums.zero((subbands, users, self.interference.columns(users)), users)
        for (part, columns), streams in zip(parts, self.served.values(), strict=True):
            sums.add(part, streams, columns)
        return Progress(self._rules.objective.value(sums.reception().rate()))

    def _ask_in_place(
        self, method: str, message: Message[Any], targets: Mapping[int, list[int]]
    ) -> list[Any]:
        """Have each satellite answer a message locally, and send its reply to its `targets`."""
        self._adds_nothing(method, message, None)
        self.flush()
        requests = [Request(s, message, s, targets.get(s, [])) for s in self._station.addressed]
        return self._network.exchange(requests)

    def _hand_over(self, method: str, use: Callable[[Any], Message[Any]], heard: list[Any]) -> None:
        """Have each satellite answer `use` of its entry in `heard`, at no further traffic."""
        messages = (self._adds_nothing(method, use(content), content) for content in heard)
        pairs = zip(self._station.addressed, messages, strict=True)
        self._network.exchange([Request(peer, message, peer, []) for peer, message in pairs])

    def _adds_nothing(self, method: str, message: Message[Any], content: object) -> Message[Any]:
        """Return the message. Refuse one of a plug-in that holds numbers other than `content`'s."""
        if not self._network.built_in and (
            MessageSize.of(message).entries - MessageSize.of(content).entries > _MOST_CONSTANTS
        ):
            raise Misuse(
                f"the message of {method} crosses no link, so it may add at most {_MOST_CONSTANTS} "
                "numbers, for constants; send more in a reply, or keep it in satellite.state"
            )
        return message

    def _needs(self, method: str, *topologies: str) -> None:
        if (declared := self._rules.scheme.topology) not in topologies:
            raise Misuse(
                f"links.{method} needs the topology {' or '.join(topologies)}, and the scheme "
                f"declares {declared}"
            )

    def _take_start(self) -> Message[None] | None:
        start, self._unsent_start = self._unsent_start, None
        return start

    def _after(self, start: Message[None] | None, peer: int, message: Message[Any]) -> Message[Any]:
        return AfterStart(start.cut(self.served[peer]), message) if start else message

    def _hops(self) -> list[tuple[int, int]]:
        order = list(self.served)
        return list(zip(order, [*order[1:], order[0]], strict=True))
