"""Separate random streams of one seed, so that changing one thing keeps the rest of a drop."""

from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from enum import IntEnum
from itertools import accumulate

import numpy as np

from orbitbf.arrays import Indices, Real

# The multiplier of PCG64, whose stream NumPy promises to keep.
_PCG = 0x2360ED051FC65DA44385DF649FCCF645


class Stream(IntEnum):
    """The number of each random stream. Stored results depend on these: add, but never change."""

    SATELLITES = 0
    USERS = 1
    RICIAN = 2
    POSITION_ERROR = 3
    FADING = 4
    LINK_LOSS = 5
    INSTANT = 6
    PHASE_ERROR = 7
    WAVEFORM = 8
    PLUGIN = 9


def generator(seed: int, stream: Stream, *keys: int) -> np.random.Generator:
    """Return a seed's random generator for one purpose, with a separate one for any `keys`."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, *keys)))


class UniformRows:
    """For each key, the draws of `generator(seed, stream, key).random(columns)`, read at will.

    A constellation has a row for each satellite and a column for each user, and needs under one
    draw in a hundred. PCG64's state after n steps is s + (s₁ - s)(1 + a + … + aⁿ⁻¹) mod 2¹²⁸, so
    each draw takes one product. NumPy's own `advance` takes a call for each.
    """

    def __init__(self, seed: int, stream: Stream, keys: Sequence[int], columns: int) -> None:
        seeds = (np.random.SeedSequence(seed, spawn_key=(stream, key)) for key in keys)
        states = [np.random.PCG64(sequence).state["state"] for sequence in seeds]
        self._start = _halves(state["state"] for state in states)
        self._step = _halves((_PCG - 1) * state["state"] + state["inc"] for state in states)
        series = accumulate(range(columns - 1), lambda n, _: (n * _PCG + 1) % 2**128, initial=1)
        self._series = _halves(series)

    def at(self, rows: Indices, columns: Indices) -> Real:
        """Return the draws (n,) at these rows (n,) and columns (n,)."""
        start, step = self._start.take(rows, 1), self._step.take(rows, 1)
        series = self._series.take(columns, 1)
        (a, b), (c, d) = ((low >> 32, low & 0xFFFFFFFF) for low in (step[1], series[1]))
        middle = a * d + (b * d >> 32)
        high = a * c + (middle >> 32) + (b * c + (middle & 0xFFFFFFFF) >> 32)
        low = step[1] * series[1] + start[1]
        high += step[0] * series[1] + step[1] * series[0] + start[0] + (low < start[1])
        bits, turn = high ^ low, high >> 58
        return np.asarray(((bits >> turn | bits << (64 - turn & 63)) >> 11) * 2.0**-53)


def _halves(numbers: Iterable[int]) -> np.ndarray:
    """Return the high and the low 64 bits of each number, as (2, n)."""
    packed = b"".join((number % 2**128).to_bytes(16) for number in numbers)
    return np.frombuffer(packed, ">u8").reshape(-1, 2).T.astype(np.uint64, order="C")


RUNNING = ContextVar[np.random.Generator]("the generator of the plug-in that is being called")


class PluginRandom:
    """An attribute that gives the running plug-in's generator. A plug-in may assign its own."""

    def __get__(self, holder: object, kind: type) -> np.random.Generator:
        if holder is None or (running := RUNNING.get(None)) is None:
            raise AttributeError("random exists only in the thread that runs a plug-in's call")
        return running
