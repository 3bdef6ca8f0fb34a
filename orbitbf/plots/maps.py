"""The two kinds of map, of one area and of the world, and the choice between them."""

from collections.abc import Callable, Mapping
from math import inf
from typing import NamedTuple

from orbitbf.plots.area import AreaMap
from orbitbf.plots.world import Frame, WorldMap
from orbitbf.results.top_view import TopView

AREA_IN = 2.9


class MapKind(NamedTuple):
    """How the figures of a run show its satellites and users. The defaults are for one area."""

    ground: type[AreaMap | WorldMap] = AreaMap
    height_in: Callable[[TopView, float], float] = lambda view, width_in: AREA_IN
    margin_in: float = 0
    """The extra height that the map needs above a run's charts."""
    beside_charts_from_in: float = 6
    """In a figure wider than this, the map stands beside a run's charts, and not above them."""
    animation_columns: float = 1.2
    shows_handovers: bool = True
    """If false, the figure of a pass counts the users who get a rate instead."""
    needs_flux: bool = True
    """If true, `--map` draws the flux density, which a stored result does not hold."""


_WORLD = MapKind(
    WorldMap,
    lambda view, width_in: Frame(view).height_in(width_in),
    margin_in=0.3,
    beside_charts_from_in=inf,
    animation_columns=2,
    shows_handovers=False,
    needs_flux=False,
)


def map_kind(settings: Mapping[str, object]) -> MapKind:
    """Return the `MapKind`: a world map if the settings have `sats = all`, or else an area's."""
    return _WORLD if settings.get("sats") == "all" else MapKind()
