"""Choosing where work runs: in this process, on the caller's Ray, on a cluster, or embedded."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

from orbitbf.errors import Caveat, InputError, RunError
from orbitbf.files.text import Warn
from orbitbf.machine.host import Machine, available_bytes, this_machine, usable_cores
from orbitbf.planning.location import locate
from orbitbf.planning.memory import RAY_BYTES
from orbitbf.runtime.pool import InlinePool, Pool
from orbitbf.settings.options import Options
from orbitbf_cluster import backend

# A worker on this machine cannot be out of reach, but on a busy one it can be slow to start.
_LOCAL_START_S = 120


@dataclass(frozen=True)
class Backend:
    """A place to run a command's work: this process, or Ray."""

    pool: Callable[[], AbstractContextManager[Pool]]
    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
    """Like the built-in `map`, but answers may come in any order."""
    machines: Callable[[], list[Machine]]
    """Return the hardware and library versions of each machine that does the work."""
    boot_s: float = 0.0


@contextmanager
def open_backend(options: Options, workers: int | None = None) -> Iterator[Backend]:
    """Yield the backend that the options choose. Ray is shut down only if it was started here."""
    location = locate(options)
    if location.kind == "inline":
        yield Backend(InlinePool, map, lambda: [this_machine()])
        return
    if find_spec("ray") is None:
        raise RunError(
            "Ray is not installed, and has no wheel for some machines; use --backend inline, or "
            "orbitbf.solve from Python, which give the same rates"
        )
    began = time.perf_counter()
    from unittest.mock import patch

    from orbitbf_cluster.embedded import embedded_ray
    from orbitbf_cluster.joining import joined_ray
    from orbitbf_cluster.nodes import SETTLING_S, on_each_node
    from orbitbf_cluster.pool import ActorPool
    from orbitbf_cluster.resources import check_open_files
    from orbitbf_cluster.same_code import check_nodes
    from orbitbf_cluster.tasks import map_unordered

    check_open_files()
    with ExitStack() as stack:
        if location.kind != "running":
            # Ray prints the raylet's advice, such as on many workers, whatever it is told.
            stack.enter_context(patch("ray._private.worker.print_to_stdstream"))
            embedded = location.kind == "embedded"
            stack.enter_context(embedded_ray() if embedded else joined_ray(location.address))
        check_nodes(_LOCAL_START_S if location.on_this_machine else SETTLING_S)
        yield Backend(
            ActorPool,
            partial(map_unordered, workers=workers),
            lambda: list(on_each_node(this_machine).values()),
            time.perf_counter() - began,
        )


def map_drops(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    options: Options,
    task_bytes: float,
    workers: int | None,
    warn: Warn,
) -> Generator[Any, None, None]:
    """Yield `function` of each item in any order, on a backend that is open while this iterates."""
    # On any other Ray, its nodes' memory counts, and the tasks reserve it.
    if locate(options).kind == "embedded":
        workers = workers_that_fit(task_bytes, workers, warn)
    with backend.open_backend(options, workers) as opened:
        yield from opened.map(function, items)


def workers_that_fit(task_bytes: float, workers: int | None, warn: Warn) -> int | None:
    """Return `workers`, or as many as fit in memory. Raises `InputError` if not even one fits."""
    free, wanted = available_bytes(), min(workers or usable_cores(), usable_cores())
    fitting = int((free - RAY_BYTES) // task_bytes)
    if fitting >= wanted:
        return workers and wanted
    cause = f"one drop needs about {task_bytes / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free"
    if fitting < 1:
        raise InputError(f"{cause}, which leaves no memory for Ray; use --backend inline")
    warn(Caveat("fewer-workers", f"running {fitting} at once, not {wanted}: {cause}"))
    return fitting
