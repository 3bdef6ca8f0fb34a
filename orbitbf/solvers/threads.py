"""Subbands are independent, so a centre shares them out over its cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def blocks(subbands: int, count: int) -> list[slice]:
    """Split the subbands into about `count` slices, as even as can be."""
    count = max(1, min(count, subbands))
    edges = np.arange(count + 1) * subbands // count
    return list(map(slice, edges[:-1], edges[1:]))


def on_cores(task: Callable[[Item], Answer], items: Sequence[Item], cores: int) -> list[Answer]:
    if min(cores, len(items)) == 1:
        return list(map(task, items))
    pool = ThreadPoolExecutor(cores)
    try:
        return list(pool.map(task, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for the step to end.
