"""Running a study's drops on a backend, no more at once than the machine can hold."""

from collections.abc import Callable, Generator, Iterable
from typing import Any

from orbitbf.errors import Caveat, InputError
from orbitbf.files.text import Warn
from orbitbf.machine.host import available_bytes, usable_cores
from orbitbf.planning.location import locate
from orbitbf.planning.memory import RAY_BYTES
from orbitbf.settings.options import Options
from orbitbf_cluster import backend


def map_drops(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    options: Options,
    task_bytes: float,
    workers: int | None,
    warn: Warn,
) -> Generator[Any, None, None]:
    """Yield `function` of each item, in any order. The backend is open until the end or `close`."""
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
