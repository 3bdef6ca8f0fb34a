"""Independent pieces of work, such as the drops of a sweep, as Ray tasks."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import ray
from ray.exceptions import OutOfMemoryError

from orbitbf.errors import InputError, RunError
from orbitbf.runtime.network import ProcessLost
from orbitbf_cluster.hangs import TASK_NAME, kill_stopped_workers
from orbitbf_cluster.nodes import POLL_S, on_node, working_nodes
from orbitbf_cluster.plugins import sending
from orbitbf_cluster.transport import as_our_errors, shown, with_prints

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST_DEATHS = 4
# A task that is out this long sets off a search for workers that stay stopped as long again.
_PATIENCE_S = 10.0
_SMALLER = "use --backend inline, or fewer subbands, satellites or users"


@dataclass
class _Piece:
    item: Any
    deaths: int = 0
    started_at: float = 0.0
    window: int = 0
    """How many tasks were allowed at once when this one last started."""


def map_unordered(
    function: Callable[[Item], Answer], items: Iterable[Item], workers: int | None
) -> Iterator[Answer]:
    """Call a function on each item as a Ray task, and yield the answers as they come.

    Items are drawn only as workers come free. An item may state its `memory_bytes`. A machine then
    runs only as many at once as it can hold.
    """
    nodes = working_nodes()
    # Without a limit, one spare task for each CPU hides the time that it takes to draw the next.
    window = workers or 2 * int(sum(node.cores for node in nodes))
    room_bytes = max(node.memory_bytes for node in nodes)
    # We retry by ourselves. With any retries, Ray repeats for ever a task killed for memory.
    task: Any = ray.remote(num_cpus=1, max_retries=0)(with_prints)
    fresh, again, running = map(_Piece, items), deque[_Piece](), dict[Any, _Piece]()
    looked_at = 0.0
    try:
        while True:
            while len(running) < window and (piece := again.pop() if again else next(fresh, None)):
                piece.window, memory = window, _reserved(piece.item, room_bytes)
                piece.started_at = time.monotonic()
                with sending():
                    named = task.options(memory=memory, name=TASK_NAME)
                    running[named.remote(function, piece.item)] = piece
            if not running:
                return
            oldest = min(piece.started_at for piece in running.values())
            if time.monotonic() > max(looked_at, oldest) + _PATIENCE_S:
                # No answer is awaited, since this task too may be sent to the stopped worker.
                for node in working_nodes():
                    on_node(node.id, kill_stopped_workers, _PATIENCE_S)
                looked_at = time.monotonic()
            for done in ray.wait(list(running), timeout=POLL_S)[0]:
                piece = running.pop(done)
                try:
                    with as_our_errors():
                        answer = shown(ray.get(done))
                except ProcessLost as loss:
                    window = _after_loss(piece, loss, window)
                    again.append(piece)
                else:
                    yield answer
    finally:
        for unfinished in running if ray.is_initialized() else ():
            ray.cancel(unfinished, force=True)


def _reserved(item: object, room_bytes: float) -> int | None:
    """Return the bytes to reserve for a task. Refuse more than any Ray node has: it would hang."""
    needed = getattr(item, "memory_bytes", 0)
    if needed > room_bytes:
        raise InputError(
            f"one drop needs about {needed / 1e9:,.1f} GB of memory, and the largest Ray node "
            f"offers {room_bytes / 1e9:,.1f} GB; {_SMALLER}"
        )
    return int(needed) or None


def _after_loss(piece: _Piece, loss: ProcessLost, window: int) -> int:
    """Return how many tasks may run at once after a worker's loss, or raise to give up."""
    if isinstance(loss.__context__, OutOfMemoryError):
        if piece.window == 1:
            raise RunError(f"out of memory, even with one drop at a time; {_SMALLER}") from None
        return min(window, piece.window // 2)
    piece.deaths += 1
    if piece.deaths == _MOST_DEATHS:
        raise RunError("a worker died four times on the same piece of work; giving up") from None
    return window
