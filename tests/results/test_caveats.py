"""The warnings about a result: each comes when its number is wrong, and not otherwise."""

import re

import pytest

import orbitbf
from samples import CHICAGO, EPOCH, SHELL, as_3le, omm, solve

LOUD = {"users": 3, "array": "2x2", "rf_chains": 3, "power_dbm": 90, "subcarriers": 256}


def by_code(result):
    warnings = getattr(result, "warnings", None) or result.summary["warnings"]
    return {warning.code: warning for warning in warnings}


@pytest.fixture
def docked(write):
    modules = [omm(1, NORAD_CAT_ID=number, OBJECT_NAME=f"M{number}") for number in (1, 2, 3)]
    return {"orbits": write(as_3le(modules)), "time": EPOCH, "center": CHICAGO, "sats": 3}


@pytest.mark.parametrize("who", ["satellites", "users"])
def test_run_and_transmit_name_who_is_at_one_spot_and_agree_on_the_rate(who, docked):
    huddled = {"walker": "53:1584/72/17", "center": CHICAGO, "sats": 3, "radius_km": 1e-4}
    world = docked if who == "satellites" else huddled
    result = solve("mrt", interference="asynchronous", **LOUD, **world)
    sent = orbitbf.transmit(result, symbols=128)
    warning, share = by_code(result)["one-spot"], sent.measured_sum_rate_bps / result.sum_rate_bps
    assert abs(share - 1) > 0.05
    assert int(re.search(r"about (\d+)%", warning)[1]) / 100 == pytest.approx(share, abs=0.02)
    for text in (warning, by_code(sent)["disagreement"]):
        assert f"some {who} are at one spot" in text


def test_docked_satellites_of_a_whole_sky_earn_the_warning(docked):
    assert "one-spot" in by_code(solve("peer", **LOUD, **docked | {"sats": "all"}, radius_km=200))


@pytest.mark.parametrize(
    "harmless", [{"power_dbm": 30}, {"users": 1}, {"scheme": "wmmse-s3"}], ids=str
)
def test_one_spot_earns_no_warning_where_the_formula_holds(docked, harmless):
    result = solve("mrt", interference="asynchronous", **LOUD | docked | harmless)
    assert "one-spot" not in by_code(result)


@pytest.mark.parametrize("world", [LOUD, SHELL, {"sats": 32, "subcarriers": 1}])
def test_an_ordinary_run_has_no_warning(world):
    assert not by_code(solve("peer", **world))


def test_an_objective_well_over_the_true_one_earns_a_warning():
    world = {"sats": 16, "array": "4x4", "radius_km": 50, "power_dbm": 90, "max_hops": 1}
    result = solve("peer", **world)
    assert result.sum_rate_bps == pytest.approx(838.5e6, rel=1e-3)
    assert re.search(r"26.8.* reach 6.82.* max_hops", by_code(result)["objective-too-high"])
    assert not by_code(solve("central-fast", interference="asynchronous", **world))


def test_a_misled_design_earns_it_too():
    misled = solve("central", position_error_m=5e4, position_error_mode="all")
    assert "max_hops" not in by_code(misled)["objective-too-high"]


@pytest.mark.parametrize("settings", [{"weights": range(16)}, {"objective": "fair"}, {"slots": 3}])
def test_another_objective_than_the_sum_rate_does_not(settings):
    assert not by_code(solve("central", **settings))
