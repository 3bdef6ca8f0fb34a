"""The fleet that the settings describe, and the failures that they ask for."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from orbitbf.arrays import Indices, Real
from orbitbf.errors import Caveat, InputError, some
from orbitbf.files.edges import Roster, graph_from_pairs, read_graph
from orbitbf.files.text import Warn
from orbitbf.model.crosslinks import grid_pairs, in_line_of_sight, parts
from orbitbf.model.placement import Satellites
from orbitbf.planning.extent import extent_of
from orbitbf.planning.fleet import Fleet, Role
from orbitbf.planning.resolving import fleet_type, scheme_of, topology_of
from orbitbf.planning.world import World
from orbitbf.settings.options import Options
from orbitbf.settings.scenario import Scenario
from orbitbf.settings.values import shells_of


def fleet_at(world: World, satellites: Satellites, warn: Warn) -> Fleet:
    scenario, radius_m = world.scenario, world.area.earth.mean_radius_m
    pairs: Indices | None = None
    if scenario.walker and scenario.link_pattern == "grid":
        pairs = np.concatenate([*_grids(scenario, satellites, radius_m)])
    elif scenario.links is not None:
        read = partial(_given_pairs, scenario, encoding=scenario.encoding, warn=warn)
        pairs = extent_of(scenario).given_crosslinks(read, world.catalogue, satellites, warn)
    kind = fleet_type(scenario)
    return kind(satellites.names, satellites.position_m, scenario.isl_gbps * 1e9, pairs, radius_m)


def _grids(scenario: Scenario, satellites: Satellites, earth_radius_m: float) -> Iterator[Indices]:
    """Yield each Walker shell's grid of inter-satellite links, as pairs (n, 2) of satellites."""
    keys = np.array(satellites.keys)
    for _, total, planes, phasing, _ in shells_of(scenario.walker):
        rows = np.flatnonzero((keys >= 0) & (keys < total))
        seam = phasing if scenario.walker_pattern == "delta" else None
        pairs = rows[grid_pairs(keys[rows].tolist(), planes, total // planes, seam)]
        yield pairs[in_line_of_sight(pairs, satellites.position_m, earth_radius_m)]
        keys -= total


def numbered_fleet(options: Options, count: int, position_m: Real | None, warn: Warn) -> Fleet:
    names = [f"sat-{index}" for index in range(count)]
    pairs = None if options.links is None else _given_pairs(options, names, None, warn)
    return Fleet(names, position_m, options.isl_gbps * 1e9, pairs)


def _given_pairs(options: Options, names: list[str], encoding: str | None, warn: Warn) -> Indices:
    if isinstance(options.links, Path):
        return np.argwhere(read_graph(options.links, names, encoding, warn))
    return np.argwhere(graph_from_pairs(options.links or (), names))


def graph_caveats(fleet: Fleet, must_be_whole: bool) -> Iterator[Caveat]:
    """Yield a warning on a disconnected graph, or refuse it if it must be connected."""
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
