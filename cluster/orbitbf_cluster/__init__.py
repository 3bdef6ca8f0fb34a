"""Run orbitbf with every satellite in a process of its own, as a Ray actor."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbitbf_cluster.warm import WarmActors

if TYPE_CHECKING:
    from pandas import DataFrame

    from orbitbf import Problem, Result, Scenario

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
    from orbitbf.errors import InputError, brief
    from orbitbf_cluster.drops import map_drops

    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers = {brief(workers)}: must be a whole number from 1")
    on_ray = partial(map_drops, workers=workers, warn=warn)
    settings = on_backend("ray", None, settings)
    return sweep_on(on_ray, scenario, axes, schemes, drops, out, overwrite, settings)
