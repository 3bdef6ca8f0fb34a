"""One process's links: delivery, lost messages, and the counting of traffic and time."""

import time
from collections.abc import Callable, Hashable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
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
    """A message with a serial number, and a stamp that tells it from those of earlier attempts."""

    stamp: str
    serial: int
    message: Message[Any]
    relay: bool
    """True if the receiver passes it on to its children in a mesh's spanning tree."""
    built_in: bool = True
    """True if it comes from a built-in scheme."""


@dataclass(frozen=True)
class Response:
    """A satellite's reply, with the timing of its work, which does not count as traffic."""

    reply: Any
    work: Work


Pending = Callable[[], Response]
Hops = Callable[[int, int], int]
"""A function that returns how many links a message crosses from one satellite to another."""


class Transport(Protocol):
    """What a backend provides for reaching satellites."""

    def post(self, satellite: int, packet: Packet) -> Pending:
        """Send a packet, and return a function that waits for the reply or raises `ProcessLost`."""

    def send(self, node: int, tag: Hashable, content: list[np.ndarray]) -> None:
        """Send arrays to the process that hosts other satellites of peer, without waiting."""


def clocks() -> tuple[float, float]:
    """Return the time of day and this process's CPU time, in seconds."""
    return time.time(), compute_clock_s()


def measure(
    role: Role, label: str, task: Callable[[], Value], waits: list[Wait]
) -> tuple[Value, Work]:
    """Run a task, and return its value and its `Work`, whose CPU time leaves out the `waits`."""
    waits.clear()
    start, cpu = clocks()
    value = task()
    cpu_s = compute_clock_s() - cpu - sum(wait.cpu_s for wait in waits)
    return value, Work(role, label, start, time.time(), cpu_s, tuple(waits))


class Inbox:
    """The receiver of one sender's messages. It applies each once, and refuses a stale one."""

    def __init__(
        self,
        role: Role,
        stamp: str,
        handle: Callable[[Message[Any]], Any],
        waits: list[Wait],
        batch: Sequence[int] = (),
    ) -> None:
        self._role, self._stamp, self._handle, self._waits = role, stamp, handle, waits
        self._serial, self.batch = 0, tuple(batch) if len(batch) > 1 else ()

    def deliver(self, packet: Packet) -> Response:
        if packet.stamp != self._stamp or packet.serial <= self._serial:
            raise ProcessLost(f"satellite {self._role} refused a stale message")
        # With copies, a plug-in that changes an array in place does the same on any backend.
        copy: Callable[[Any], Any] = (lambda value: value) if packet.built_in else deepcopy
        self._serial, message = packet.serial, copy(packet.message)
        label = type(getattr(message, "main", message)).__name__
        reply, work = measure(self._role, label, lambda: self._handle(message), self._waits)
        return Response(copy(reply), replace(work, batch=self.batch) if self.batch else work)


@dataclass(slots=True)
class Request:
    """A message for one satellite, and the links that it and its reply cross."""

    peer: int
    message: Message[Any]
    source: int
    """The satellite that sends it. If that is also the receiver, `peer`, no link is used."""
    targets: Sequence[int]
    """The satellites to which the reply goes."""
    relay: bool = False
    carried: MessageSize = field(default_factory=MessageSize)
    """The size of the other data that crosses the link with the reply."""


@dataclass(frozen=True)
class Loss:
    """The random loss of messages on inter-satellite links, each with the same chance."""

    chance: float
    random: np.random.Generator
    hops: Hops

    def attempts(self, messages: int) -> Any:
        """Draw how often each of so many messages is sent over one link, until it arrives."""
        return self.random.geometric(1 - self.chance, messages) if self.chance else 1

    def transfer(self, source: int, target: int, size: MessageSize) -> Transfer:
        """Return a message's log entry, with its random count of resends on each link."""
        hops = self.hops(source, target)
        attempts = int(self.attempts(hops).sum()) if self.chance else hops
        return Transfer(source, target, size, attempts)


class Network:
    def __init__(
        self, post: Callable[[int, Packet], Pending], stamp: str, loss: Loss, built_in: bool
    ) -> None:
        self.waits: list[Wait] = []
        self._post, self._stamp, self._loss = post, stamp, loss
        self._serial, self.built_in, self._has_spoken = 0, built_in, False

    def exchange(self, requests: Sequence[Request], counted: bool = True) -> list[Any]:
        """Send all requests at once, record their traffic and time, and return the replies."""
        start, cpu = clocks()
        self._serial += 1
        packet = partial(Packet, self._stamp, self._serial, built_in=self.built_in)
        pending = [self._post(r.peer, packet(r.message, r.relay)) for r in requests]
        replies, calls = [], []
        for request, wait in zip(requests, pending, strict=True):
            response = wait()
            if counted:
                calls.append(self._count(request, response))
            replies.append(response.reply)
        if calls:
            self._has_spoken |= any(call.inbound or call.outbound for call in calls)
            self.waits.append(Wait(start, time.time(), compute_clock_s() - cpu, tuple(calls)))
        return replies

    def note(self, began: tuple[float, float], per_user: MessageSize) -> None:
        """Log peer's wait for the users' totals since `began`, with the size of one user's data."""
        self.waits.append(Wait(began[0], time.time(), compute_clock_s() - began[1], (), per_user))

    def _count(self, request: Request, response: Response) -> Call:
        peer, source, message = request.peer, request.source, request.message
        targets = [target for target in request.targets if target != peer]
        size = MessageSize.of(response.reply) + request.carried if targets else MessageSize()
        outbound = tuple(self._loss.transfer(peer, target, size) for target in targets)
        inbound: tuple[Transfer, ...] = ()
        # All know when a design starts, as peers do, so an empty first request need not be sent.
        if source != peer and ((size := MessageSize.of(message)).entries or self._has_spoken):
            inbound = (self._loss.transfer(source, peer, size),)
        return Call(response.work, inbound, outbound, getattr(message, "passive", False))
