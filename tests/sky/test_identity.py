"""Records that share a number: one object at several epochs, or several objects."""

import math

import pytest

from orbitbf.sky.catalogue import catalogue_of
from samples import CHICAGO, as_3le, as_json, omm, scenario, solve, tle


@pytest.fixture
def read(write):
    """The numbers of a file's records, and its warnings."""

    def read(content):
        catalogue = catalogue_of(scenario(orbits=write(content)))
        return [orbit.number for orbit in catalogue.orbits], catalogue.warnings

    return read


def a_day_later(record):
    """The same orbit, moved on by the Earth's oblateness."""
    rate = 7.2 * math.cos(math.radians(record["INCLINATION"])) * 1.037
    return record | {
        "RA_OF_ASC_NODE": record["RA_OF_ASC_NODE"] - rate,
        "ARG_OF_PERICENTER": 3.0,
        "MEAN_ANOMALY": record["MEAN_ANOMALY"] + 18,
    }


@pytest.mark.parametrize("number", [0, 99999, 12345, None])
@pytest.mark.parametrize("name", [None, "", "TBA"])
def test_satellites_that_share_a_number_all_count(write, number, name):
    records = [omm(n) for n in range(1, 5)]
    shared = {"NORAD_CAT_ID": number} | ({} if name is None else {"OBJECT_NAME": name})
    expected, result = (
        solve("mrt", center=CHICAGO, orbits=write(as_json([r | changes for r in records])))
        for changes in ({}, shared)
    )
    assert (result.satellite_position_m == expected.satellite_position_m).all()
    assert len({*result.rician_factor[:, 0]}) == 4
    stated = any("taken as 4 satellites" in w for w in result.summary["warnings"])
    assert stated == (number is not None)


def test_keys_do_not_depend_on_the_order_and_other_satellites_keep_theirs(read):
    records = [omm(1, NORAD_CAT_ID=99999), omm(2), omm(3, NORAD_CAT_ID=99999)]
    numbers, _ = read(as_3le(records))
    assert (numbers[1], len({*numbers})) == (2, 3)
    assert read(as_3le(records[::-1]))[0] == numbers[::-1]


@pytest.mark.parametrize("names", [("A\n", "B\n"), ("", "")])
def test_each_satellite_with_a_placeholder_may_have_several_epochs(read, names):
    pair = list(zip(names, (omm(1), omm(8)), strict=True))
    first = "".join(name + tle(record, "99999") for name, record in pair)
    second = "".join(name + tle(a_day_later(record), "99999", 151.5) for name, record in pair)
    a, b, *later = read(first + second)[0]
    assert later == [a, b] != [a, a]


def test_a_shared_number_is_found_across_epochs(read):
    numbers, _ = read("A\n" + tle(omm(1), "00007") + "B\n" + tle(omm(2), "00007", 150.52))
    assert len({*numbers}) == 2


@pytest.mark.parametrize("number", ["00042", "99999", "     "])
def test_a_shared_number_and_name_are_found_though_the_epochs_differ(read, number):
    planes = (tle(omm(1, RA_OF_ASC_NODE=60 * n), number, 150.5 + n / 50) for n in range(3))
    numbers, (warning,) = read("".join(f"SAT\n{lines}" for lines in planes))
    assert (len({*numbers}), "taken as 3 satellites" in warning) == (3, True)


def test_an_object_that_raises_its_orbit_counts_once(read):
    raised = a_day_later(omm(7)) | {"MEAN_MOTION": 14.95, "MEAN_ANOMALY": 60}
    assert read(tle(omm(7)) + tle(raised, day=151.5)) == ([7, 7], ())


def test_a_renamed_object_counts_once(read):
    text = "OBJECT A\n" + tle(omm(7)) + "NAMED\n" + tle(a_day_later(omm(7)), day=151.5)
    numbers, (warning,) = read(text)
    assert (numbers, "taken as 1 satellite;" in warning) == ([7, 7], True)


def test_a_history_that_jumps_counts_once_with_a_warning(read):
    numbers, (warning,) = read(tle(omm(7)) + tle(omm(7, RA_OF_ASC_NODE=20), day=151.5))
    assert (numbers, "taken as 1 satellite;" in warning) == ([7, 7], True)


def test_a_record_that_is_repeated_or_fitted_again_counts_once(read):
    assert read(as_3le([omm(7), omm(7), omm(7, MEAN_ANOMALY=60.02)])) == ([7, 7, 7], ())
