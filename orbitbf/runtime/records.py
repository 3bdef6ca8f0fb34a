"""What happened during a run: who computed when, and what crossed which link."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from functools import partial
from types import BuiltinFunctionType, FunctionType
from typing import Any

import numpy as np

from orbitbf.planning.fleet import Role
from orbitbf.planning.relays import HopMessages
from orbitbf.protocol.satellite import Misuse

_HEADER = (type(None), bool, np.bool_, str, type, FunctionType, BuiltinFunctionType, np.ufunc)


def arrays_in(content: object) -> list[np.ndarray]:
    """Return the numbers in a message as arrays, leaving out flags, text, keys and functions."""
    if isinstance(content, np.ndarray):
        return [content] if content.dtype != object else arrays_in(content.ravel().tolist())
    if isinstance(content, _HEADER):
        return []
    if isinstance(content, int) and not -(2**63) <= content < 2**64:  # One entry of several words.
        return [np.zeros((), f"V{8 * -(-content.bit_length() // 64)}")]
    if isinstance(content, int | float | complex) or hasattr(content, "__array__"):
        return arrays_in(np.asarray(content))
    if isinstance(content, bytes):
        return [np.frombuffer(content, np.uint8)]
    return [array for part in _parts(content) for array in arrays_in(part)]


def _parts(content: object) -> Collection[object]:
    if is_dataclass(content):
        return [getattr(content, name) for name in content.__dataclass_fields__]
    if isinstance(content, partial):
        return content.args, content.keywords
    if isinstance(content, Mapping):
        return content.values()
    if isinstance(content, Collection):
        return content
    if hasattr(content, "__dict__"):
        return vars(content).values()
    raise Misuse(f"cannot count the traffic of a {type(content).__name__}; send arrays")


@dataclass(frozen=True)
class MessageSize:
    """The size of a message, measured from its numbers, with no headers or coding."""

    entries: int = 0
    """How many numbers it holds. As in the paper, a complex number is one entry."""
    bytes: int = 0

    @classmethod
    def of(cls, content: object) -> "MessageSize":
        arrays = arrays_in(content)
        return cls(sum(array.size for array in arrays), sum(array.nbytes for array in arrays))

    def __add__(self, other: "MessageSize") -> "MessageSize":
        return MessageSize(self.entries + other.entries, self.bytes + other.bytes)


@dataclass(frozen=True)
class Transfer:
    """One message from one satellite to another."""

    source: int
    target: int
    size: MessageSize
    attempts: int
    """How often it was sent, added up over the links on its way."""


@dataclass(frozen=True)
class Transfers(HopMessages):
    """Many messages between peers, with the attributes of a `Transfer` as arrays."""

    per_user: MessageSize
    attempts: np.ndarray | int

    @property
    def size(self) -> Any:
        users: Any = self.users
        return MessageSize(users * self.per_user.entries, users * self.per_user.bytes)


@dataclass(frozen=True, slots=True)
class Call:
    """The log of one request and its reply. Within one satellite, they cross no link."""

    work: "Work"
    inbound: tuple[Transfer, ...] = ()
    outbound: tuple[Transfer, ...] = ()
    """The reply's messages, one for each satellite that it goes to. They travel in parallel."""
    passive: bool = False
    """True if the message is known to leave the beams as they are."""


@dataclass(frozen=True)
class Wait:
    """A time during which a process waited for calls that ran side by side."""

    start_s: float
    end_s: float
    cpu_s: float
    calls: tuple[Call, ...]
    per_user: MessageSize | None = None
    """In peer: the size of one user's totals over all satellites, if the wait was for those."""
    relayed: Transfers | None = None
    """In peer: the messages that added up those totals, and brought them back."""


@dataclass(frozen=True, slots=True)
class Work:
    """One process's handling of one request, by its own clock."""

    role: Role
    label: str
    start_s: float
    end_s: float
    cpu_s: float
    """The CPU time, without that spent in the waits."""
    waits: tuple[Wait, ...]
    stop_rule: Transfers | None = None
    """In peer: the messages that add up the objective to test convergence. None is waited for."""
    batch: tuple[int, ...] = ()
    """The satellites that did this work together, if several did. Each has an equal share of it."""

    def walk(self) -> Iterator["Work"]:
        """Yield this log of one request, and then those of all requests that it made."""
        yield self
        for call in self.calls():
            yield from call.work.walk()

    def calls(self) -> Iterator[Call]:
        return (call for wait in self.waits for call in wait.calls)
