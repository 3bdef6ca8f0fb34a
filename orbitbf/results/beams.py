"""Beams as a value, apart from the run that made them and the format that stores them."""

from dataclasses import dataclass

import numpy as np

from orbitbf.arrays import Complex
from orbitbf.model.links import LinkSet


@dataclass(frozen=True, eq=False)
class Beams:
    """Each satellite's weights and served users, in physical units."""

    keys: list[int]
    """What names each satellite at any time: its place in a pattern, or its catalogue number."""
    served: LinkSet
    analog: Complex
    """(S, N, T): F."""
    digital: Complex
    """(B, S, T, T'): W in √W, with column j for the satellite's j-th served user."""

    @classmethod
    def of_table(cls, keys: list[int], served: LinkSet, analog: Complex, table: Complex) -> "Beams":
        """Read W from a table (B, S, T, U), which has a column for every user."""
        users = served.padded(served.counts.max(initial=1))[None, :, None]
        return cls(keys, served, analog, np.take_along_axis(table, users, -1) * (users >= 0))

    def table(self) -> Complex:
        """Return W as (B, S, T, U), with a column for every user."""
        served = self.served
        table = np.zeros((*self.digital.shape[:3], served.shape[1]), complex)
        _, column = np.nonzero(served.padded(self.digital.shape[3]) >= 0)
        table[:, served.satellite, :, served.user] = self.digital[:, served.satellite, :, column]
        return table
