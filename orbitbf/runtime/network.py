"""One process's links: delivery, lost messages, and the counting of traffic and time."""

import time
from collections.abc import Callable, Hashable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from orbitbf.errors import RunError
from orbitbf.planning.fleet import Role
from orbitbf.plugins.guard import compute_clock_s
from orbitbf.protocol.satellite import Message
from orbitbf.runtime.records import Call, MessageSize, Transfer, Wait, Work

Value = TypeVar("Value")


class ProcessLost(RunError):
    """A process did not answer. The engine finds out which, and recovers."""


@dataclass(frozen=True)
class Packet:
    """A message with its serial number. The stamp changes with every run and recovery."""

    stamp: str
    serial: int
    message: Message[Any]
    relay: bool
    """Whether the receiver hands it on to its branches."""
    built_in: bool = True
    """Whether it comes from one of our own schemes."""


@dataclass(frozen=True)
class Response:
    """A reply, and the measurements that travel beside it."""

    reply: Any
    work: Work


Pending = Callable[[], Response]


class Transport(Protocol):
    """What a backend provides for reaching satellites."""

    def post(self, satellite: int, packet: Packet) -> Pending:
        """Send, without waiting. Calling the result waits, or raises `ProcessLost`."""

    def send(self, node: int, tag: Hashable, content: list[np.ndarray]) -> None:
        """Put something in a peer's mailbox, without waiting."""


def clocks() -> tuple[float, float]:
    """The time of day, and this process's CPU time."""
    return time.time(), compute_clock_s()


def measure(
    role: Role, label: str, task: Callable[[], Value], waits: list[Wait]
) -> tuple[Value, Work]:
    """Run a task and time it. `waits` is the list in which its network notes each wait."""
    waits.clear()
    start, cpu = clocks()
    value = task()
    own_cpu = compute_clock_s() - cpu - sum(wait.cpu_s for wait in waits)
    return value, Work(role, label, start, time.time(), own_cpu, tuple(waits))


class Inbox:
    """Applies each of one sender's messages once. A repeat gets the same response."""

    def __init__(
        self,
        role: Role,
        stamp: str,
        handle: Callable[[Message[Any]], Any],
        waits: list[Wait],
        batch: tuple[int, ...] = (),
    ) -> None:
        self._role, self._stamp, self._handle, self._waits = role, stamp, handle, waits
        self._serial, self._batch = 0, batch if len(batch) > 1 else ()
        self._response: Response | None = None

    def deliver(self, packet: Packet) -> Response:
        if packet.stamp != self._stamp or packet.serial < self._serial:
            raise ProcessLost(f"satellite {self._role} refused a stale message")
        if self._response is None or packet.serial > self._serial:
            # With copies, a plug-in that changes an array in place does the same on any backend.
            own: Callable[[Any], Any] = (lambda value: value) if packet.built_in else deepcopy
            self._response, message = None, own(packet.message)
            label = type(getattr(message, "main", message)).__name__
            reply, work = measure(self._role, label, lambda: self._handle(message), self._waits)
            work = replace(work, batch=self._batch) if self._batch else work
            self._serial, self._response = packet.serial, Response(own(reply), work)
        return self._response


@dataclass(slots=True)
class Request:
    """A message for one satellite, and the links that it and its reply cross."""

    peer: int
    message: Message[Any]
    source: int
    """Where it comes from. If that is the peer itself, no link is used."""
    targets: Sequence[int]
    """Where its reply goes."""
    relay: bool = False
    riding: MessageSize = field(default_factory=MessageSize)
    """What else goes over the link with the reply."""


@dataclass(frozen=True)
class Loss:
    """The chance that a link loses a message."""

    chance: float
    random: np.random.Generator

    def attempts(self, messages: int | None = None) -> Any:
        """How often a message is sent until it arrives, or each of so many."""
        return self.random.geometric(1 - self.chance, messages) if self.chance else 1


class Network:
    def __init__(
        self, post: Callable[[int, Packet], Pending], stamp: str, loss: Loss, built_in: bool
    ) -> None:
        self.waits: list[Wait] = []
        self._post, self._stamp, self._loss = post, stamp, loss
        self._serial, self.built_in = 0, built_in

    def exchange(self, requests: Sequence[Request], counted: bool = True) -> list[Any]:
        """Send requests side by side, and wait for all replies."""
        start, cpu = clocks()
        self._serial += 1
        packets = [
            Packet(self._stamp, self._serial, r.message, r.relay, self.built_in) for r in requests
        ]
        pending = [self._post(r.peer, packet) for r, packet in zip(requests, packets, strict=True)]
        replies, calls = [], []
        for request, packet, wait in zip(requests, packets, pending, strict=True):
            response = wait()
            if counted:
                calls.append(self._count(request, packet, response))
            replies.append(response.reply)
        if calls:
            self.waits.append(Wait(start, time.time(), compute_clock_s() - cpu, tuple(calls)))
        return replies

    def note(self, began: tuple[float, float], per_user: MessageSize) -> None:
        """Record a peer's wait for its totals, since these readings of the clocks."""
        self.waits.append(Wait(began[0], time.time(), compute_clock_s() - began[1], (), per_user))

    def _count(self, request: Request, packet: Packet, response: Response) -> Call:
        peer, source = request.peer, request.source
        targets = [target for target in request.targets if target != peer]
        size = MessageSize.of(response.reply) + request.riding if targets else MessageSize()
        outbound = tuple(Transfer(peer, t, size, self._loss.attempts()) for t in targets)
        # A lost reply makes the request come again, and the peer really gets it again.
        returns = max((transfer.attempts for transfer in outbound), default=1)
        for _ in range(returns - 1):
            self._post(peer, packet)()
        if source == peer:
            return Call(response.work, (), outbound, getattr(request.message, "passive", False))
        sends = sum(self._loss.attempts() for _ in range(returns))
        inbound = Transfer(source, peer, MessageSize.of(request.message), sends)
        return Call(response.work, (inbound,), outbound)
