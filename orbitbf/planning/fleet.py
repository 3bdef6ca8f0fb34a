"""The satellites as a network: their names, where they are, and the links between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from orbitbf.arrays import Indices, Mask, Real
from orbitbf.model.crosslinks import Graph, graph_of, nearest_neighbour_graph, routes, ways_from
from orbitbf.model.earth import WGS84
from orbitbf.model.links import LinkSet

Role = int | Literal["coordinator", "central"]
"""Who acts in a run: a satellite by its number, the coordinator, or Central's one process."""


@dataclass(frozen=True)
class Fleet:
    names: list[str]
    position_m: Real | None
    """(S, 3). A `Problem` may have none."""
    rate_bps: float
    """The data rate of each inter-satellite link."""
    pairs: Indices | None = None
    """(n, 2): the neighbours, if they are fixed by a file or a grid, and not just the nearest."""
    earth_radius_m: float = WGS84.mean_radius_m
    needs_whole_graph: ClassVar[bool] = False

    def name_of(self, role: Role) -> str:
        return role if isinstance(role, str) else self.names[role]

    @cached_property
    def graph(self) -> Graph:
        return self._graph(np.arange(len(self.names)))

    def graph_among(self, alive: Sequence[int]) -> Graph:
        """Return the graph (S, S) of inter-satellite links, in which lost satellites have none."""
        return self.graph if len(alive) == len(self.names) else self._graph(np.sort(alive))

    def reaching(self, graph: Graph, links: LinkSet, anchors: Indices, hops: int | None) -> Mask:
        """Return a mask of the links whose satellite is within `hops` of its user's anchor."""
        found = routes(graph, self.position_m, links, anchors, hops)
        return np.asarray(found.hops[found.stops.places_of(links)] >= 0)

    def middle_of(self, satellites: Sequence[int]) -> int:
        """Return the satellite that is nearest to the mean position of these."""
        if self.position_m is None:
            return satellites[0]
        chosen_m = self.position_m[list(satellites)]
        return satellites[int(np.linalg.norm(chosen_m - chosen_m.mean(0), axis=1).argmin())]

    def home(self, order: Sequence[int]) -> int:
        """Return the satellite on which the coordinator of these satellites is taken to run."""
        return order[0]

    @staticmethod
    def hops(source: Any, target: Any) -> Any:
        """Return 1, the links that a message crosses if it goes straight to its target."""
        return 1

    def length_m(self, source: Any, target: Any) -> Any:
        """Return the distance that a message travels, or one for each pair in two arrays."""
        assert self.position_m is not None
        way_m = self.position_m[source] - self.position_m[target]
        return np.sqrt(np.vecdot(way_m, way_m))

    def _graph(self, alive: Indices) -> Graph:

        if self.pairs is not None:
            return graph_of(self.pairs[np.isin(self.pairs, alive).all(1)], len(self.names))
        assert self.position_m is not None
        among = nearest_neighbour_graph(self.position_m[alive], self.earth_radius_m)
        return graph_of(alive[np.transpose(among.nonzero())], len(self.names))


class RoutedFleet(Fleet):
    """A fleet whose messages go from neighbour to neighbour. Its middle satellite coordinates."""

    needs_whole_graph = True

    def home(self, order: Sequence[int]) -> int:
        return self._hub

    def hops(self, source: Any, target: Any) -> Any:  # type: ignore[override]
        return self._way(source, target)[0]

    def length_m(self, source: Any, target: Any) -> Any:
        return self._way(source, target)[1]

    @cached_property
    def _hub(self) -> int:
        return self.middle_of(range(len(self.names)))

    @cached_property
    def _ways(self) -> dict[int, tuple[Indices, Real]]:
        return {}

    def _way(self, source: int, target: int) -> tuple[int, float]:

        start, end = (target, source) if target == self._hub else (source, target)
        if start not in self._ways:
            self._ways[start] = ways_from(self.graph, np.asarray(self.position_m), start)
        return int(self._ways[start][0][end]), float(self._ways[start][1][end])
