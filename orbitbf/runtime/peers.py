"""Adding up, for peer, all satellites' contributions to each user's signal and interference.

They travel hop by hop to the user's anchor, and the totals travel back. A node is one process with
its satellites. It keeps a running total, or accumulator, for each user that it handles.
"""

import threading
from collections.abc import Hashable, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from orbitbf.arrays import Indices, add_at
from orbitbf.errors import RunError
from orbitbf.planning.relays import HopMessages, Level, Peering, Relay
from orbitbf.protocol.leader import Progress
from orbitbf.protocol.satellite import Misuse
from orbitbf.runtime.network import Loss, ProcessLost, Transport
from orbitbf.runtime.records import MessageSize, Transfers, Work

Columns = list[np.ndarray]
"""One array for each quantity that is added up, with a process's users on the last axis."""

OUT_OF_STEP = (
    "the leaders of the peers took different steps, but each process must call add_up and alone "
    "equally often and in the same order. A leader gets only the totals of the users anchored in "
    "its process, so no loop may end on them: call add_up a fixed number of times in each "
    "iteration, and let the stop rule end the run"
)


class Mailbox:
    """The arrays that other processes have sent. One thread delivers them while another waits."""

    def __init__(self) -> None:
        self._letters: dict[Hashable, Columns] = {}
        self._open, self._news = True, threading.Condition()
        self.rounds = ("", 0)
        """Which attempt of which run this is, and how many additions have begun in it."""

    def put(self, tag: Hashable, content: Columns) -> None:
        with self._news:
            self._letters[tag] = content
            self._news.notify()

    def take(self, tag: Hashable) -> Columns:
        with self._news:
            self._news.wait_for(lambda: tag in self._letters or not self._open)
            if not self._open:
                raise ProcessLost("a peer was lost")
            return self._letters.pop(tag)

    def reset(self, is_open: bool) -> None:
        """Empty the mailbox, and open or close it. Closing ends a wait for a lost process."""
        with self._news:
            self._letters.clear()
            self._open, self.rounds = is_open, ("", 0)
            self._news.notify_all()


class Router:
    """One process's share in adding up the satellites' contributions to what each user receives."""

    def __init__(
        self, node: int, relay: Relay, stamp: str, transport: Transport, mailbox: Mailbox
    ) -> None:
        self.relay, self._node, self._stamp, self._round = relay, node, stamp, 0
        self._send, self._mailbox = transport.send, mailbox
        mailbox.rounds = stamp, 0

    def totals(self, parts: Sequence[Any]) -> Columns:
        """Return each user's sum over all satellites, given one addend per local satellite."""
        relay, self._round = self.relay, self._round + 1
        self._mailbox.rounds = self._stamp, self._round
        columns = []
        for arrays in zip(*map(_arrays, parts, relay.in_view), strict=True):
            leading = arrays[0].shape[: -relay.in_view[0].ndim]
            kind = np.result_type(*{array.dtype for array in arrays})
            columns.append(np.zeros((*leading, relay.accumulators + 1), kind))  # One for padding.
            for array, places in zip(arrays, relay.in_view, strict=True):
                add_at(columns[-1], places, array)
        for hops, level in reversed(relay.levels.items()):
            self._hop(-hops, columns, level)
        for hops, level in relay.levels.items():
            self._hop(hops, columns, level)
        return columns

    def _hop(self, stage: int, columns: Columns, level: Level) -> None:
        """Exchange users' partial sums with other processes, in place, over one hop of the routes.

        They go toward the anchors if `stage` is negative, and otherwise back.
        """
        tag = self._stamp, self._round, stage
        sending, receiving = (level.outer, level.inner) if stage < 0 else (level.inner, level.outer)
        for node, places in sending.items():
            self._send(node, (tag, self._node), [column.take(places, -1) for column in columns])
        for node, places in receiving.items():
            for column, values in zip(columns, self._mailbox.take((tag, node)), strict=True):
                column[..., places] = column[..., places] + values if stage < 0 else values


def as_one(
    answers: Sequence[tuple[Progress | None, Work]], peering: Peering, satellites: int, loss: Loss
) -> tuple[Progress | None, Work]:
    """Return the progress and the timing of one step of peer, combined over all its processes.

    Their messages are counted here, so that the count does not depend on who shares a process.
    """

    def sent(messages: HopMessages, per_user: MessageSize) -> Transfers:
        attempts = loss.attempts(len(messages.source))
        return Transfers(**vars(messages), per_user=per_user, attempts=attempts)

    progresses, works = zip(*answers, strict=True)
    if len({tuple(wait.per_user is None for wait in work.waits) for work in works}) > 1:
        raise RunError(OUT_OF_STEP)
    longest = max(works, key=lambda work: work.end_s - work.start_s)
    waits = tuple(
        replace(
            wait,
            calls=tuple(call for work in works for call in work.waits[index].calls),
            relayed=wait.per_user and sent(peering.sums, wait.per_user),
        )
        for index, wait in enumerate(longest.waits)
    )
    work = replace(longest, cpu_s=sum(work.cpu_s for work in works) / satellites, waits=waits)
    if progresses[0] is None:
        return None, work
    objective = np.sum([part.objective for part in progresses], axis=0)
    excess = sum(part._excess for part in progresses)
    size = MessageSize.of([objective, excess] if np.ndim(excess) else objective)
    work = replace(work, stop_rule=sent(peering.stop_rule, size))
    return Progress(objective, sum(part.promise for part in progresses), _excess=excess), work


def in_form_of(part: Any, columns: Columns, places: Indices) -> Any:
    """Return `columns[..., places]` as an array, or as a dataclass of the same type as `part`."""
    arrays = [column.take(places, -1) for column in columns]
    if isinstance(part, np.ndarray):
        return arrays[0]
    names = (field.name for field in fields(part))
    return replace(part, **dict(zip(names, arrays, strict=True)))


def _arrays(part: Any, places: Indices) -> Columns:
    axes = places.ndim
    arrays = [getattr(part, field.name) for field in fields(part)] if is_dataclass(part) else [part]
    if not all(isinstance(a, np.ndarray) and a.shape[-axes:] == places.shape for a in arrays):
        raise Misuse(
            "a reply to add_up must be an array, or a dataclass of arrays such as a Reception, "
            "whose last axis has the users in the satellite's view"
        )
    return arrays
