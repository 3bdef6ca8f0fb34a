"""Run orbitbf with every satellite in a process of its own, as a Ray actor."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from orbitbf.errors import InputError, brief

if TYPE_CHECKING:
    from pandas import DataFrame

    from orbitbf import Problem, Result, Scenario
    from orbitbf.runtime.pool import Pool

__all__ = ["WarmActors", "solve", "sweep"]


def solve(source: "Scenario | Problem", scheme: str | None = None, **settings: Any) -> "Result":
    """The same as `orbitbf.solve`, with each satellite a Ray actor: the same rates, really timed.

    It uses the Ray that the caller has started, or else the cluster at `address` or `RAY_ADDRESS`,
    or else an embedded Ray that is gone afterwards. It leaves none of its actors behind.

    Raises:
        InputError: A setting, array or file is not usable. Ray has not been started.
        RunError: The cluster cannot be used, or a fault could not be mended.
    """
    with WarmActors() as actors:
        return actors.solve(source, scheme, **settings)


def sweep(
    scenario: "Scenario",
    axes: Mapping[str, Iterable[Any]],
    schemes: Iterable[str] | None = None,
    drops: int = 20,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    **settings: Any,
) -> "DataFrame":
    """The same as `orbitbf.sweep`, with the drops as tasks on the Ray that `solve` would use.

    At most `workers` run at once. The default is one for each core, or as many as fit in memory.
    """
    # Imported here because every actor's process loads this package, and needs none of these.
    from orbitbf.api.frames import sweep_on, warn
    from orbitbf.api.solving import on_backend
    from orbitbf_cluster.backend import map_drops

    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers = {brief(workers)}: must be a whole number from 1")
    on_ray = partial(map_drops, workers=workers, warn=warn)
    settings = on_backend("ray", None, settings)
    return sweep_on(on_ray, scenario, axes, schemes, drops, out, overwrite, settings)


class WarmActors:
    """A context manager. Its first `solve` starts Ray and the actors, and later ones reuse them.

    It uses the Ray that the caller has started, or else the cluster at `address` or `RAY_ADDRESS`,
    or else an embedded Ray. At its end none of its actors is left, nor a Ray that it started.
    """

    def __init__(self, address: str | None = None) -> None:
        self._address = address
        self._stack: ExitStack | None = None
        self._pool: Pool | None = None

    def __enter__(self) -> Self:
        self._stack = ExitStack()
        return self

    def __exit__(self, *_: object) -> None:
        stack, self._stack, self._pool = self._stack, None, None
        if stack:
            stack.close()

    def solve(
        self, source: "Scenario | Problem", scheme: str | None = None, **settings: Any
    ) -> "Result":
        """The same as `orbitbf.solve`. Actors are added as a larger job needs them."""
        # Imported here because every actor's process loads this package, and needs none of these.
        from orbitbf.api.solving import Result, on_backend
        from orbitbf.execution import execute
        from orbitbf.planning.prepare import prepare
        from orbitbf_cluster.backend import open_backend

        if self._stack is None:
            raise InputError("WarmActors solves only within its `with` block")
        place = {"address": self._address} if self._address else {}
        job, boot_s = prepare(source, **on_backend("ray", scheme, place | settings)), 0.0
        if self._pool is None:
            backend = self._stack.enter_context(open_backend(job.options))
            self._pool, boot_s = self._stack.enter_context(backend.pool()), backend.boot_s
            self._address = job.options.address
        elif job.options.address != self._address:
            raise InputError(f"address = {job.options.address!r}: these actors are on another Ray")
        return Result(**vars(execute(job, self._pool, boot_s=boot_s).result))
