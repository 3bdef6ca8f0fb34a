"""Making a plug-in's random numbers follow from one generator, whichever others it draws from."""

import random
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from orbitbf.model.randomness import RUNNING

RandomSource = np.random.BitGenerator | np.random.RandomState | random.Random
"""What holds the state of a generator."""


def global_sources() -> list[RandomSource]:
    """Return the generators behind `np.random.rand` and `random.random`."""
    functions: list[Any] = [np.random.rand, random.random]
    return [function.__self__ for function in functions]


@contextmanager
def seeded(parent: np.random.Generator, sources: Iterable[RandomSource] = ()) -> Iterator[None]:
    """Within the block, seed the global generators, `sources` and new ones from `parent`."""
    numpys: Any = np.random.bit_generator
    with ExitStack() as stack:
        for source in (*global_sources(), *sources):
            _seed(source, parent.integers(2**32, size=4), stack)
        # This is where NumPy asks for the entropy of a generator that was given no seed.
        stack.callback(setattr, numpys, "randbits", numpys.randbits)
        numpys.randbits = random.Random(parent.bytes(16)).getrandbits
        stack.callback(RUNNING.reset, RUNNING.set(parent))
        yield


def _seed(source: Any, words: np.ndarray, undo: ExitStack) -> None:
    if isinstance(source, np.random.BitGenerator):
        undo.callback(setattr, source, "state", source.state)
        source.state = type(source)(words).state
    elif isinstance(source, np.random.RandomState):
        undo.callback(source.set_state, source.get_state(legacy=False))
        with suppress(TypeError):  # Around any bit generator but its usual one, it has no `seed`.
            source.seed(words)
    elif not isinstance(source, random.SystemRandom):
        undo.callback(source.setstate, source.getstate())
        source.seed(int.from_bytes(words.astype("<u4").tobytes()))
