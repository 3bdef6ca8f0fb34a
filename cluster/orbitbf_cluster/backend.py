"""Choosing where work runs: in this process, on the caller's Ray, on a cluster, or embedded."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

from orbitbf.errors import RunError
from orbitbf.machine.host import Machine, this_machine
from orbitbf.planning.location import locate
from orbitbf.runtime.pool import InlinePool, Pool
from orbitbf.settings.options import Options
from orbitbf_cluster.open_files import check_open_files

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
    check_open_files()
    began = time.perf_counter()
    from unittest.mock import patch

    from orbitbf_cluster.embedded import embedded_ray
    from orbitbf_cluster.joining import joined_ray
    from orbitbf_cluster.nodes import SETTLING_S, on_each_node
    from orbitbf_cluster.pool import ActorPool
    from orbitbf_cluster.same_code import check_nodes
    from orbitbf_cluster.tasks import map_unordered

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
