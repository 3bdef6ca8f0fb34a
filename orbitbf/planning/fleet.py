"""The satellites as a network: their names, where they are, and the links between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from orbitbf.arrays import Indices, Real
from orbitbf.model.earth import WGS84

if TYPE_CHECKING:  # SciPy's graphs are slow to load, and most runs need none.
    from orbitbf.model.crosslinks import Graph

Role = int | Literal["coordinator", "central"]
"""A process: a satellite by its number, or one of the two that serve all."""


@dataclass(frozen=True)
class Fleet:
    names: list[str]
    position_m: Real | None
    """(S, 3). A `Problem` may have none."""
    rate_bps: float
    """Of each inter-satellite link."""
    pairs: Indices | None = None
    """(n, 2): the neighbours, if they are fixed by a file or a grid, and not just the nearest."""
    earth_radius_m: float = WGS84.mean_radius_m
    routed: bool = False
    """Whether a message goes from neighbour to neighbour, and not straight to its target."""
    _ways: dict[int, tuple[Indices, Real]] = field(default_factory=dict, init=False, repr=False)

    def name_of(self, role: Role) -> str:
        return role if isinstance(role, str) else self.names[role]

    @cached_property
    def graph(self) -> "Graph":
        return self._graph(np.arange(len(self.names)))

    def graph_among(self, alive: Sequence[int]) -> "Graph":
        """(S, S), in which the other satellites have no links."""
        return self.graph if len(alive) == len(self.names) else self._graph(np.sort(alive))

    def middle_of(self, satellites: Sequence[int]) -> int:
        """The one nearest to their mean position."""
        if self.position_m is None:
            return satellites[0]
        own = self.position_m[list(satellites)]
        return satellites[int(np.linalg.norm(own - own.mean(0), axis=1).argmin())]

    @cached_property
    def hub(self) -> int:
        """The satellite in the middle, which carries a centre or a hub if messages are routed."""
        return self.middle_of(range(len(self.names)))

    def way(self, source: Any, target: Any) -> tuple[Any, Any]:
        """Return the hops and the metres between two satellites, or two arrays of neighbours."""
        if self.position_m is None:
            return 1, 0.0
        if not self.routed:
            way_m = self.position_m[source] - self.position_m[target]
            return 1, np.sqrt(np.vecdot(way_m, way_m))
        from orbitbf.model.routes import ways_from

        start, end = (target, source) if target == self.hub else (source, target)
        if start not in self._ways:
            self._ways[start] = ways_from(self.graph, self.position_m, start)
        return self._ways[start][0][end], self._ways[start][1][end]

    def _graph(self, alive: Indices) -> "Graph":
        from orbitbf.model.crosslinks import graph_of, nearest_neighbour_graph

        if self.pairs is not None:
            return graph_of(self.pairs[np.isin(self.pairs, alive).all(1)], len(self.names))
        assert self.position_m is not None
        among = nearest_neighbour_graph(self.position_m[alive], self.earth_radius_m)
        return graph_of(alive[np.transpose(among.nonzero())], len(self.names))
