"""The fleet that the settings describe, and the failures that they ask for."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from orbitbf.arrays import Indices, Real
from orbitbf.errors import Caveat, InputError, some
from orbitbf.files.edges import Roster, graph_from_pairs, read_graph
from orbitbf.files.text import Warn
from orbitbf.model.placement import Geometry
from orbitbf.planning.fleet import Fleet, Role
from orbitbf.planning.resolving import scheme_of
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import Scenario
from orbitbf.settings.values import shells_of


def fleet_at(scenario: Scenario, geometry: Geometry, warn: Warn) -> Fleet:
    satellites, radius_m = geometry.satellites, geometry.area.earth.mean_radius_m
    pairs = _given_pairs(scenario, satellites.names, scenario.encoding, warn)
    if scenario.walker and scenario.link_pattern == "grid":
        from orbitbf.model.crosslinks import in_line_of_sight

        pairs = np.concatenate([*_grids(scenario, np.array(satellites.keys))])
        pairs = pairs[in_line_of_sight(pairs, satellites.position_m, radius_m)]
    rate_bps, routed = scenario.isl_gbps * 1e9, scenario.whole_sky
    routed &= scheme_of(scenario).topology == "centre"
    return Fleet(satellites.names, satellites.position_m, rate_bps, pairs, radius_m, routed)


def _grids(scenario: Scenario, keys: Indices) -> Iterator[Indices]:
    """Yield each shell's links (n, 2). A key is a satellite's place, counted through the shells."""
    from orbitbf.model.crosslinks import grid_pairs

    for shell in shells_of(scenario.walker):
        rows = np.flatnonzero((keys >= 0) & (keys < shell.total))
        seam = shell.phasing if scenario.walker_pattern == "delta" else None
        yield rows[grid_pairs(keys[rows].tolist(), shell.planes, shell.total // shell.planes, seam)]
        keys = keys - shell.total


def numbered_fleet(options: Options, count: int, position_m: Real | None, warn: Warn) -> Fleet:
    names = [f"sat-{index}" for index in range(count)]
    return Fleet(
        names, position_m, options.isl_gbps * 1e9, _given_pairs(options, names, None, warn)
    )


def _given_pairs(
    options: Options, names: list[str], encoding: str | None, warn: Warn
) -> Indices | None:
    if isinstance(options.links, Path):
        return np.argwhere(read_graph(options.links, names, encoding, warn))
    return None if options.links is None else np.argwhere(graph_from_pairs(options.links, names))


def graph_caveats(fleet: Fleet, must_be_whole: bool) -> Iterator[Caveat]:
    """A graph in several parts is refused if one satellite must hear from all."""
    from orbitbf.model.crosslinks import parts

    if len(pieces := parts(fleet.graph)) == 1:
        return
    if must_be_whole:
        named = some((f"[{some(map(fleet.name_of, p), 8)}]" for p in sorted(pieces)), 8)
        raise InputError(
            f"the link graph is disconnected: its {len(pieces)} parts are {named}; "
            "give links that join them, or use peer, which works in each part"
        )
    yield Caveat(
        "graph-in-parts",
        f"the link graph has {len(pieces)} parts, the largest with {len(pieces[0])} of "
        f"{len(fleet.names)} satellites; only those in the part of a user's anchor serve it",
    )


def kills_of(options: Options, names: list[str]) -> tuple[tuple[Role, int], ...]:
    kills: list[tuple[Role, int]] = []
    scheme = scheme_of(options)
    for target, iteration in options.fail:
        where = f"fail = {target}@{iteration}"
        last = options.max_iterations if scheme.iterative else 0
        if iteration > last:
            raise InputError(f"{where}: the iteration must be from 0 to {last}")
        if (target == "central") != (scheme.topology == "centre"):
            raise InputError(f"{where}: central is the one actor of a centralized scheme alone")
        if target == "central":
            kills.append(("central", iteration))
        elif target != "coordinator":
            kills.append((Roster(names).number_of(target, where), iteration))
        elif scheme.topology in ("neighbours", "peers"):
            raise InputError(f"{where}: a {scheme.name} has no coordinator; name a satellite")
        else:
            kills.append(("coordinator", iteration))
    return tuple(kills)
