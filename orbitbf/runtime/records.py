"""What happened during a run: who computed when, and what crossed which link."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import Literal

import numpy as np

Role = int | Literal["coordinator", "central"]
"""A process: a satellite by its number, or one of the two that serve all."""


def arrays_in(message: object) -> Iterator[np.ndarray]:
    """Every array that a message or a reply holds."""
    if isinstance(message, np.ndarray):
        yield message
    elif is_dataclass(message):
        for field in fields(message):
            yield from arrays_in(getattr(message, field.name))


@dataclass(frozen=True, slots=True)
class Transfer:
    """One message over one link, measured from its arrays. It has no headers or coding."""

    source: int
    target: int
    entries: int
    """As the paper counts: a complex number is one entry."""
    bytes: int
    attempts: int

    @classmethod
    def of(cls, message: object, source: int, target: int, attempts: int) -> "Transfer":
        arrays = list(arrays_in(message))
        return cls(
            source, target, sum(a.size for a in arrays), sum(a.nbytes for a in arrays), attempts
        )


@dataclass(frozen=True, slots=True)
class Call:
    """One peer's answer to one request. Within a spacecraft it has no transfers."""

    transfers: tuple[Transfer, ...]
    work: "Work"


@dataclass(frozen=True, slots=True)
class Wait:
    """A time during which a process waited for calls that ran side by side."""

    start_s: float
    end_s: float
    cpu_s: float
    calls: tuple[Call, ...]


@dataclass(frozen=True, slots=True)
class Work:
    """One process's handling of one request, by its own clock."""

    role: Role
    label: str
    start_s: float
    end_s: float
    cpu_s: float
    """Its own, without that of the waits."""
    waits: tuple[Wait, ...]

    def walk(self) -> Iterator["Work"]:
        """This work, and all that it caused."""
        yield self
        for call in self.calls():
            yield from call.work.walk()

    def calls(self) -> Iterator[Call]:
        return (call for wait in self.waits for call in wait.calls)
