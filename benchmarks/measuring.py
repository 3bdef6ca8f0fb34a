"""What the benchmarks share: timing things in turn, and printing a ratio beside its target.

With ORBITBF_TINY=1 in the environment every script runs at a tiny size, as it does in the tests.
Its figures then mean nothing.
"""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

from orbitbf import plots
from orbitbf.machine.host import this_machine
from orbitbf.studies.bench.report import describe_machines

Size = TypeVar("Size")
TINY = os.environ.get("ORBITBF_TINY") == "1"
_MOST = {"sats": 3, "users": 8, "cities": 8, "subbands": 2, "slots": 2, "max_iterations": 2}


def sized(full: Size, tiny: Size) -> Size:
    return tiny if TINY else full


def cases(*axes: Iterable[Any]) -> list[tuple[Any, ...]]:
    """Return every combination of the axes' values, or only the first if the run is tiny."""
    return list(product(*axes))[: sized(None, 1)]


def shrunk(**settings: Any) -> dict[str, Any]:
    """Return a scenario's settings as they are, or cut down if the run is tiny."""
    if not TINY:
        return settings
    small = {"subcarriers": 16, "max_iterations": 2} | settings
    small |= {k: min(small[k], most) for k, most in _MOST.items() if type(small.get(k)) is int}
    if "walker" in small:
        small.pop("altitude_km", None)
        small["walker"] = "53:48/6/1@3000"
    return small


def announce() -> None:
    machine = this_machine()
    versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
    print(f"{describe_machines([machine])}; {machine['blas']}; {versions}\n")


def timed(task: Callable[[], object]) -> Callable[[], float]:
    def seconds() -> float:
        began = time.perf_counter()
        task()
        return time.perf_counter() - began

    return seconds


def in_turn(repeats: int, *measures: Callable[[], float]) -> list[float]:
    """The median of each measure. They alternate, after one round that is not counted."""
    rounds = [[measure() for measure in measures] for _ in range(sized(repeats + 1, 1))]
    return [median(values) for values in zip(*rounds[-repeats:], strict=True)]


def report(what: str, top: float, bottom: float, unit: str, **target: float) -> None:
    """`target`, if there is one, is `at_least` or `at_most`."""
    ratio = top / bottom
    line = f"{what}: {ratio:.4g}× ({top:.4g} / {bottom:.4g} {unit})"
    for kind, limit in target.items():
        met = ratio >= limit if kind == "at_least" else ratio <= limit
        line += f"; target {kind.replace('_', ' ')} {limit:g}×: {'met' if met else 'MISSED'}"
    print(line, flush=True)


def row(*cells: object) -> None:
    """A line of a Markdown table."""
    texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


@contextmanager
def figure_at(path: Path, width_in: float, height_in: float) -> Iterator[Any]:
    """Yield a figure to draw on, and save it when the block ends."""
    with plots.style.new_figure(width_in, height_in) as figure:
        yield figure
    plots.style.save(figure, path)
