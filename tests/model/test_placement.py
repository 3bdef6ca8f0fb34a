import numpy as np
import pytest
from scipy.stats import kstest

from orbitbf.planning.world import world_of
from samples import scenario, solve


def test_users_and_satellites_are_uniform_by_area_on_their_caps():
    world = world_of(scenario(sats=3000, users=3000))
    users_m = world.users.on(world.area.earth).position_m
    for position_m, radius_m in ((users_m, 6.4e6), (world.satellites()[0].position_m, 6.9e6)):
        assert np.linalg.norm(position_m, axis=1) == pytest.approx(radius_m)
        share = (1 - position_m @ world.area.up / radius_m) / (1 - np.cos(200 / 6400))
        assert share.max() <= 1
        assert kstest(share, "uniform").pvalue > 0.001


def test_other_settings_keep_the_drop_and_larger_counts_keep_the_earlier_positions():
    small = solve("mrt", seed=5)
    large = solve("zf", seed=5, sats=6, users=20, power_dbm=30, array="4x8")
    assert (large.satellite_position_m[:4] == small.satellite_position_m).all()
    assert (large.user_position_m[:16] == small.user_position_m).all()
    assert (large.rician_factor[:4, :16] == small.rician_factor).all()
    assert not np.allclose(solve("mrt", seed=6).user_position_m, small.user_position_m)


def test_array_axes_are_right_handed_and_look_down():
    result = solve("mrt")
    x, y, z = result.array_axes.swapaxes(0, 1)
    assert z == pytest.approx(-result.satellite_position_m / 6.9e6)
    assert np.cross(x, y) == pytest.approx(z)


def test_nearby_users_become_one_group_at_their_centroid(write):
    places = write("name,lat,lon\na,10,20\nb,10.02,20\nc,11,20\n")
    merged = solve("mrt", users_file=places, center="10,20", group_km=5)
    centroid = write("lat,lon\n10.01,20\n11,20\n", "centroid.csv")
    expected = solve("mrt", users_file=centroid, center="10,20")
    assert merged.summary["user_names"] == ["a + b", "c"]
    assert merged.user_position_m == pytest.approx(expected.user_position_m, abs=0.01)


def test_misaimed_analog_beams_cost_less_than_a_misled_design():
    def median(**settings):
        return np.median([solve("central", seed=s, **settings).sum_rate_bps for s in range(7)])

    exact = median()
    assert median(position_error_m=1) == pytest.approx(exact, rel=1e-3)
    assert 0.3 < median(position_error_m=1e5) / exact < 0.8
    assert median(position_error_m=1e5, position_error_mode="all") / exact < 0.1


def test_a_group_wider_than_a_beam_earns_a_warning():
    assert not solve("mrt", group_km=50).summary["warnings"]
    (warning,) = solve("mrt", group_km=100).summary["warnings"]
    assert "wider than a beam, about 56 km" in warning  # 6.35° from 500 km and more.
