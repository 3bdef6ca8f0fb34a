import json

import numpy as np
import pytest

import orbitbf
from orbitbf.model.earth import vertical
from orbitbf.planning.link_budget import link_budget
from samples import CHICAGO, solve

# From ITU-R Study Group 3's validation examples for P.618-13, as the ITU-Rpy project carries them:
# place, GHz, elevation, tilt, share of the year in percent, and the loss in dB.
EXAMPLES = [
    ((51.5, -0.14), 14.25, 31.07699124, 0, 1, 0.495317069),
    ((41.9, 12.49), 29, 40.232036, 0, 0.01, 28.74272193),
    ((22.9, -43.23), 14.25, 22.27833468, 0, 0.1, 8.271647438),
    ((25.78, -80.22), 29, 52.67898486, 0, 0.001, 93.39562548),
    ((28.717, 77.3), 29, 48.24117054, 90, 0.001, 87.96233699),
    ((3.133, 101.7), 14.25, 85.80459566, 90, 0.01, 21.61057916),
    ((9.05, 38.7), 29, 20.14335809, 90, 0.1, 19.23910378),
]


def rain_db(place, elevation_deg, **settings):
    scenario = orbitbf.Scenario(center=place, **{"availability": 99.9} | settings)
    return link_budget(scenario, elevation_deg)["rain_loss_db"]


@pytest.mark.parametrize(("place", "ghz", "elevation", "tilt", "percent", "published"), EXAMPLES)
def test_the_validation_examples_of_p618(place, ghz, elevation, tilt, percent, published):
    settings = {"carrier_ghz": ghz, "polarization_deg": tilt, "availability": 100 - percent}
    assert rain_db(place, elevation, **settings) == pytest.approx(published, abs=0.01)


def test_each_link_has_the_rain_of_its_place_elevation_and_subband(write):
    places = [(25.78, -80.22), (28.5, -81.4), (30.3, -84.3)]
    file = write("lat,lon\n" + "".join(f"{lat},{lon}\n" for lat, lon in places))
    world = {
        "users_file": file,
        "preset": "leo600-ka",
        "sats": 2,
        "subbands": 3,
        "spacing_khz": 900,
    }
    wet, dry = solve("mrt", availability=99.9, **world), solve("mrt", **world)
    loss_db = 10 * np.log10(dry.path_gain / wet.path_gain)
    for subband, satellite, user in [(0, 0, 0), (1, 1, 1), (2, 0, 2), (1, 1, 0)]:
        lat, lon = np.radians(places[user])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        ray = wet.satellite_position_m[satellite] - wet.user_position_m[user]
        elevation_deg = np.degrees(np.arcsin(ray @ up / np.linalg.norm(ray)))
        with np.errstate(all="ignore"):
            from itur.models.itu618 import rain_attenuation

            ghz = wet.frequency_hz[subband] / 1e9
            expected_db = rain_attenuation(*places[user], ghz, elevation_deg, p=0.1).value
        assert loss_db[subband, satellite, user] == pytest.approx(expected_db, abs=0.01)


def test_a_place_above_the_rain_or_in_a_desert_has_none(write):
    peak = write("lat,lon,alt\n41.88,-87.63,8000\n")
    summary = solve("mrt", users_file=peak, availability=99.999).summary
    assert 0 <= summary["greatest_rain_loss_db"] < 1e-3
    assert 0 <= rain_db((-85, 40), 2) < 1e-3


def at_denver(height, mode):
    point = f"<altitudeMode>{mode}</altitudeMode><coordinates>-105,39.7,{height}</coordinates>"
    return f"<Placemark><Point>{point}</Point></Placemark>"


@pytest.mark.parametrize(
    ("places", "settings", "above_sea_m", "above_ground_m"),
    [
        (at_denver(30, "absolute"), {}, 30, None),
        (at_denver(30, "clampToGround"), {}, None, 0),
        (at_denver(30, ""), {}, None, 0),
        (at_denver(300, "relativeToGround"), {}, None, 300),
        ("lat,lon,alt\n39.7,-105,\n39.7,-105,2500\n", {"group_km": 5}, 2500, None),
        ("lat,lon,alt\n39.7,-105,\n39.7,-105,0\n", {"group_km": 5}, None, 0),
        ("lat,lon,alt\n39.7,-105,2500\n", {"center": "39.7,-105"}, 2500, None),
    ],
)
def test_rain_falls_to_the_stations_height(write, places, settings, above_sea_m, above_ground_m):
    world = {"users_file": write(places), "carrier_ghz": 20, "subcarriers": 1, "sats": 1} | settings
    wet, dry = solve("mrt", availability=99.9, **world), solve("mrt", **world)
    ray = wet.satellite_position_m[0] - wet.user_position_m[0]
    elevation_deg = np.degrees(np.arcsin(ray @ vertical(39.7, -105) / np.linalg.norm(ray)))
    with np.errstate(all="ignore"):
        from itur.models import itu618, itu1511

        terrain_m = 1e3 * itu1511.topographic_altitude(39.7, -105).value
        km = (above_sea_m or terrain_m + above_ground_m) / 1e3
        right_db = itu618.rain_attenuation(39.7, -105, 20, elevation_deg, hs=km, p=0.1).value
    assert 10 * np.log10(dry.path_gain / wet.path_gain) == pytest.approx(right_db, abs=0.01)
    budget = link_budget(orbitbf.Scenario(availability=99.9, **world), elevation_deg)
    assert budget["rain_loss_db"] == pytest.approx(right_db, abs=0.01)


def test_a_budget_has_the_altitude_of_a_place_only_where_that_is(write):
    peak = write("lat,lon,alt\n39.7,-105,4000\n")
    assert link_budget(orbitbf.Scenario(users_file=peak), 90)["range_km"] == pytest.approx(496)
    beside = link_budget(orbitbf.Scenario(users_file=peak, center="40,-105"), 90)
    assert (beside["range_km"], beside["warnings"][0].code) == (pytest.approx(500), "altitude")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"availability": 99.9}, "needs a place on Earth.*center, cities or users_file"),
        ({"availability": 90, "center": CHICAGO}, "from 95 to 99.999"),
        ({"availability": 99.9999, "center": CHICAGO}, "from 95 to 99.999"),
        ({"availability": 99, "center": CHICAGO, "carrier_ghz": 56}, "up to 55 GHz"),
        ({"polarization_deg": 0}, "needs availability"),
    ],
)
def test_rain_outside_the_model_is_refused(settings, message):
    with pytest.raises(orbitbf.InputError, match=message):
        solve("mrt", **settings)
    with pytest.raises(orbitbf.InputError, match=message):
        link_budget(orbitbf.Scenario(**settings), 30)


def test_the_real_case_runs_rescores_and_repeats(cli, pytestconfig):
    example = pytestconfig.rootpath / "examples/real-radio.toml"
    summary = json.loads(cli(f"run {example} --backend inline --json --out r.mat")[1])
    assert summary["least_rain_loss_db"] > 1
    assert "one beam per satellite" in summary["warnings"][0]
    again = json.loads(cli("score r.mat --json")[1])
    assert again["sum_rate_bps"] == pytest.approx(summary["sum_rate_bps"])
    assert again["warnings"] == summary["warnings"]
    repeated = orbitbf.solve(orbitbf.Scenario(**summary["scenario"]))
    assert repeated.sum_rate_bps == summary["sum_rate_bps"]
