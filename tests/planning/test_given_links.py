"""Links from a file, over a whole sky."""

import numpy as np
import pytest

from orbitbf import InputError, Scenario
from orbitbf.planning.prepare import prepare
from samples import EPOCH, as_3le, omm, tle

SKY = Scenario(sats="all", users=40, array="4x4", min_elevation=5, time=EPOCH, backend="inline")
# One plane, whose catalogue numbers are out of order.
RING = [
    omm(100 + 7 * slot % 24, OBJECT_NAME=f"Ring {slot}", MEAN_ANOMALY=15 * slot, MEAN_MOTION=11.3)
    | {"RA_OF_ASC_NODE": 296}
    for slot in range(24)
]
NEIGHBOURS = [(slot, (slot + 1) % 24) for slot in range(24)]
BY_NAME = [(f"Ring {first}", f"Ring {second}") for first, second in NEIGHBOURS]


def links_of(job):
    return {frozenset(map(job.fleet.name_of, map(int, pair))) for pair in job.fleet.pairs}


def warnings_of(job, code):
    return [warning for warning in job.warnings if warning.code == code]


def test_a_number_is_a_place_in_the_orbit_file_where_an_object_counts_once(write):
    earlier = f"Ring 0\n{tle(RING[0], day=150.5 - 1 / 11.3)}"
    orbits = write(as_3le(RING[:3]) + earlier + as_3le(RING[3:]))
    file = write("".join(f"{first} {second}\n" for first, second in NEIGHBOURS), "isls.txt")
    for links in file, NEIGHBOURS, BY_NAME:
        job = prepare(SKY, orbits=orbits, links=links)
        assert links_of(job) == set(map(frozenset, BY_NAME))
        assert not warnings_of(job, "links-to-absent")
    with pytest.raises(InputError, match="no satellite 24; they are numbered from 0 to 23"):
        prepare(SKY, orbits=orbits, links=[(0, 24)])


@pytest.mark.parametrize(
    ("changes", "settings", "links"),
    [
        ({"MEAN_MOTION": 17.5}, {}, NEIGHBOURS),
        ({"MEAN_MOTION": 17.5}, {}, BY_NAME),
        ({"INCLINATION": 200}, {}, NEIGHBOURS),
        ({"OBJECT_NAME": "Other"}, {"name": "ring"}, NEIGHBOURS),
    ],
    ids=["decayed", "decayed and named", "damaged", "not chosen"],
)
def test_a_satellite_that_is_absent_loses_its_links_and_moves_no_number(
    write, changes, settings, links
):
    orbits = write(as_3le([*RING[:5], RING[5] | changes, *RING[6:]]))
    job = prepare(SKY, orbits=orbits, links=links, **settings)
    assert links_of(job) == {frozenset(pair) for pair in BY_NAME if "Ring 5" not in pair}
    assert warnings_of(job, "links-to-absent")[0].startswith("left out 2 of 24 links")


@pytest.mark.parametrize(
    ("settings", "code"), [({}, "links-blocked"), ({"center": "0,-100"}, "links-to-absent")]
)
def test_a_grid_from_a_file_is_the_pattern_in_a_region_and_around_the_earth(settings, code):
    grid = np.arange(96).reshape(4, 24)
    ahead, beside = np.roll(grid, -1, axis=1), np.vstack([grid[1:], np.roll(grid[0], -1)])
    links = np.stack([np.tile(grid, 2), np.hstack([ahead, beside])], -1).reshape(-1, 2).tolist()
    shell = SKY.replace(walker="53:96/4/1@550", time=None, **settings)
    job = prepare(shell, links=links)
    kept = links_of(job)
    assert kept == links_of(prepare(shell, link_pattern="grid")) != set()
    assert warnings_of(job, code)[0].startswith(f"left out {192 - len(kept)} of 192 links")


@pytest.mark.parametrize(
    ("name", "warned"),
    [("COSMOS 2251 DEB", True), ("CZ-4B R/B", True), ("SL-16 R/B(2)", True), ("DEBUT", False)],
)
def test_debris_earns_a_warning_only_if_it_serves(write, name, warned):
    far_away = omm(3, OBJECT_NAME="FENGYUN 1C DEB", MEAN_ANOMALY=230)
    orbits = write(as_3le([omm(1), omm(2, OBJECT_NAME=name), far_away]))
    places = write("lat,lon\n41.88,-87.63\n", "places.csv")
    job = prepare(SKY, orbits=orbits, users_file=places, users=1)
    assert [f"1 in all: {name};" in text for text in warnings_of(job, "debris")] == [True] * warned
