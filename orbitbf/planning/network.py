"""The fleet that the settings describe, and the failures that they ask for."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from orbitbf.arrays import Indices, Real
from orbitbf.errors import Caveat, InputError, some
from orbitbf.files.edges import Roster, graph_from_pairs, read_graph
from orbitbf.files.text import Warn
from orbitbf.model.placement import Geometry, Satellites
from orbitbf.planning.fleet import Fleet, Role, RoutedFleet
from orbitbf.planning.resolving import is_routed, scheme_of, topology_of
from orbitbf.planning.world import World
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import Scenario
from orbitbf.settings.values import shells_of


def fleet_at(world: World, geometry: Geometry, warn: Warn) -> Fleet:
    scenario, satellites = world.scenario, geometry.satellites
    radius_m = geometry.area.earth.mean_radius_m
    if scenario.walker and scenario.link_pattern == "grid":
        pairs: Indices | None = np.concatenate([*_grids(scenario, satellites, radius_m)])
    elif scenario.whole_sky and scenario.links is not None:
        pairs = _links_in_the_sky(world, satellites, warn)
    else:
        pairs = _given_pairs(scenario, satellites.names, scenario.encoding, warn)
    kind = RoutedFleet if is_routed(scenario) else Fleet
    return kind(satellites.names, satellites.position_m, scenario.isl_gbps * 1e9, pairs, radius_m)


def _links_in_the_sky(world: World, satellites: Satellites, warn: Warn) -> Indices:
    """Return the given links (n, 2) that exist now. Their numbers are places in the catalogue."""
    from orbitbf.model.crosslinks import in_line_of_sight

    assert world.catalogue is not None
    name_of = world.catalogue.in_order() | dict(zip(satellites.keys, satellites.names, strict=True))
    names, row_of = [*name_of.values()], {key: row for row, key in enumerate(satellites.keys)}
    given = np.asarray(_given_pairs(world.scenario, names, world.scenario.encoding, warn))
    given = given[given[:, 0] < given[:, 1]]
    pairs = np.array([row_of.get(key, -1) for key in name_of])[given]
    present = (pairs >= 0).all(1)
    clear = in_line_of_sight(pairs, satellites.position_m, world.area.earth.mean_radius_m)
    for code, left_out, cause in (
        ("links-to-absent", ~present, "to satellites that have decayed or otherwise take no part"),
        ("links-blocked", present & ~clear, "which pass through the Earth or its atmosphere"),
    ):
        if ends := [f"{names[first]} to {names[second]}" for first, second in given[left_out]]:
            counted = f"left out {len(ends)} of {len(given)} links"
            warn(Caveat(code, f"{counted}, {cause}: {some(ends, 3)}"))
    return np.asarray(pairs[present & clear])


def _grids(scenario: Scenario, satellites: Satellites, earth_radius_m: float) -> Iterator[Indices]:
    """Yield each shell's links (n, 2). A key is a satellite's place, counted through the shells."""
    from orbitbf.model.crosslinks import grid_pairs, in_line_of_sight

    keys = np.array(satellites.keys)
    for _, total, planes, phasing, _ in shells_of(scenario.walker):
        rows = np.flatnonzero((keys >= 0) & (keys < total))
        seam = phasing if scenario.walker_pattern == "delta" else None
        pairs = rows[grid_pairs(keys[rows].tolist(), planes, total // planes, seam)]
        yield pairs[in_line_of_sight(pairs, satellites.position_m, earth_radius_m)]
        keys -= total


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
        leader = topology_of(options).leader
        if (target == "central") != (leader == "central"):
            raise InputError(f"{where}: central is the one actor of a centralized scheme alone")
        if target == "coordinator" and leader is None:
            raise InputError(f"{where}: a {scheme.name} has no coordinator; name a satellite")
        role = leader if target == leader else Roster(names).number_of(target, where)
        kills.append((role, iteration))
    return tuple(kills)
