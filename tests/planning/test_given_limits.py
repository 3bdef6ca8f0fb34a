"""The settings of the flux limits, the ITU's table, files of sites, and the dish."""

import json

import numpy as np
import openpyxl
import pytest

from orbitbf import InputError, Problem, Scenario
from orbitbf.model.earth import PAPER_EARTH, WGS84, east_north, vertical
from orbitbf.model.limits import dish_gain_dbi
from orbitbf.planning.prepare import prepare
from orbitbf.planning.world import world_of
from orbitbf.studies.sweeps.axis import parse_axis, spelt_in

HEADER = "name,lat,lon,limit,dish_m,gso_longitude,pointing_azimuth,pointing_elevation"


def sites_in(path, text=None, **settings):
    if text:
        path.write_text(text, encoding="utf-8")
    world = world_of(Scenario(protect=path, center=(40, -80), **settings))
    assert not world.warnings
    return world.limits.sites


@pytest.mark.parametrize(
    ("dish_m", "published"),
    [
        (0.6, [34.505998, 33.573007, 29.707761, 4, -9, -5, -5]),
        (1.0, [38.856809, 36.265169, 25.528374, 4, -9, -4, -9]),
    ],
)
def test_the_dish_has_the_published_gains(dish_m, published):
    """The values are those of the tests of ralatsdc/system-communication-toolbox, at 11 GHz."""
    angles = np.array([0.2, 0.9, 2, 10, 60, 100, 150])
    gain = dish_gain_dbi(np.full(7, dish_m * 11e9 / 299_792_458), angles)
    assert gain == pytest.approx(published, abs=1e-5)


@pytest.mark.parametrize(
    ("settings", "mask"),
    [
        ({}, (-124, -114)),
        ({"carrier_ghz": 10.7}, (-126, -116)),
        ({"carrier_ghz": 19.3, "sats": 288}, (-115, -105)),
        ({"carrier_ghz": 18, "sats": 50}, (-115, -105)),
        ({"carrier_ghz": 18, "sats": 169}, (-120, -105)),
        ({"carrier_ghz": 18, "walker": "87:633/3/1", "center": "0,0"}, (-130, -105)),
        ({"carrier_ghz": 18, "walker": "53:1584/72/17", "center": "0,0"}, (-135.3, -105)),
    ],
)
def test_the_itu_mask_follows_the_carrier_and_the_whole_constellation(settings, mask):
    limits = world_of(Scenario(flux_mask="ITU", **settings)).limits
    assert limits.mask_dbw_m2_mhz == pytest.approx(mask)


def test_a_polar_shell_is_counted_where_most_are_in_view():
    """Over a pole each plane shows the arc that is above the horizon."""
    in_view = 1200 * np.arccos(6357 / (6378 + 1200)) / np.pi
    scenario = Scenario(flux_mask="itu", carrier_ghz=18, walker="90:1200/20/1@1200", sats="all")
    low, _ = world_of(scenario).limits.mask_dbw_m2_mhz
    assert low == pytest.approx(-115 - 10 * np.log10(in_view), abs=0.2)


def test_limits_are_settings_like_the_others(tmp_path):
    (tmp_path / "sites.csv").write_text("lat,lon\n1,1\n")
    text = 'flux_mask = [-124, -114]\nprotect = "sites.csv"\nprotect_limit = -140\n'
    (tmp_path / "run.toml").write_text(text)
    scenario = Scenario.from_file(tmp_path / "run.toml")
    assert (scenario.subbands, scenario.replace(subbands=4).subbands) == (1, 4)
    assert scenario.replace(flux_mask=None, protect=None).subbands is None
    assert dict(Scenario(**json.loads(scenario.model_dump_json()))) == dict(scenario)
    limits = prepare(scenario).downlink.limits
    assert limits.mask_dbw_m2_mhz == (-124, -114)
    assert (limits.sites.names, limits.sites.limit_dbw_m2_mhz) == (["site-0"], [-140])
    assert np.linalg.norm(limits.sites.ground.position_m) == pytest.approx(PAPER_EARTH.radius_m)
    assert parse_axis("flux_mask=none,itu").values == (None, "itu")
    _, own = parse_axis("flux_mask=itu;-124,-114").values
    assert Scenario(flux_mask=spelt_in(Scenario(flux_mask=own), "flux_mask")).flux_mask[0] == -124


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"flux_mask": "itu", "preset": "leo600-s"}, "none for carrier_ghz = 2;.*--flux-mask=-124"),
        ({"flux_mask": "-114,-124"}, "must be itu, or LOW,HIGH"),
        ({"flux_mask": "114,124"}, "must be itu, or LOW,HIGH"),
        ({"flux_mask": -124}, "must be itu, or LOW,HIGH"),
        ({"protect_limit": -140}, "needs protect"),
    ],
)
def test_bad_limits_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        prepare(Scenario(**settings))


def test_a_pointing_is_neither_the_longitude_nor_the_altitude(tmp_path):
    (tmp_path / "users.csv").write_text("40,-80\n")
    sites = sites_in(
        tmp_path / "sites.csv",
        "GSO Longitude;Pointing elevation (°);pointing_azimuth;lat;lon;elevation;dish_m;"
        "Limit (dBW/m²/MHz)\n80 W;;;40;-80;800;0,6;-146,5\n;30;90;0;0;;1;\n",
        protect_limit=-150,
        users_file=tmp_path / "users.csv",
        columns="lat,lon",
    )
    altitude_m = np.linalg.norm(sites.ground.position_m - WGS84.position(sites.ground.up), axis=1)
    assert altitude_m == pytest.approx([800, 0])
    assert sites.limit_dbw_m2_mhz.tolist() == [-146.5, -150]
    assert sites.dish_wavelengths == pytest.approx([25.54, 42.57], abs=0.01)
    assert sites.pointing[1] == pytest.approx([0.5, 0.75**0.5, 0])
    # On its own meridian at 40° north, a geostationary satellite stands due south at 43.7°.
    up, elevation = sites.ground.up[0], np.radians(43.75)
    south = np.sin(elevation) * up - np.cos(elevation) * east_north(up)[1]
    assert sites.pointing[0] == pytest.approx(south, abs=1e-3)


def test_sites_are_read_from_maps_and_workbooks(tmp_path):
    cells = {"limit": -146, "dish_m": 1, "pointing_azimuth": 90, "pointing_elevation": 30}
    point = {"type": "Point", "coordinates": [0, 0]}
    data = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in cells.items())
    book = openpyxl.Workbook()
    book.active.append(["lat", "lon", *cells])
    book.active.append([0, 0, *cells.values()])
    book.save(tmp_path / "sites.xlsx")
    for name, text in {
        "sites.xlsx": None,
        "sites.geojson": json.dumps({"geometry": point, "properties": cells}),
        "sites.kml": f"<kml><Placemark><ExtendedData>{data}</ExtendedData>"
        "<Point><coordinates>0,0</coordinates></Point></Placemark></kml>",
    }.items():
        sites = sites_in(tmp_path / name, text)
        assert sites.ground.position_m[0] == pytest.approx([WGS84.radius_m, 0, 0])
        assert sites.pointing[0] == pytest.approx([0.5, 0.75**0.5, 0])
        assert sites.limit_dbw_m2_mhz == [-146]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (",,,,", "has no limit"),
        ("146,,,,", "limit = '146': must be from -300 to -20"),
        ("-146,1,,,", "has no pointing"),
        ("-146,1,-80,180,40", "either gso_longitude, or"),
        ("-146,1,,180,", "this one has pointing_azimuth"),
        ("-146,,-80,,", "but no dish_m"),
        ("-146,1,80,,", "below this site's horizon"),
        ("-146,1,,180,-5", "above the horizon"),
        ("-146,0.45,-80,,", "20 wavelengths, here 0.47 m"),
    ],
)
def test_a_bad_site_is_refused_with_its_row(tmp_path, cells, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        sites_in(tmp_path / "sites.csv", f"{HEADER}\na,41,-81,-140\nb,40,-80,{cells}\n")


@pytest.mark.parametrize("title", ["limit (dBW/m2/4kHz)", "pfd_limit", "dish_cm", "gso_lon_west"])
def test_a_column_in_other_units_is_not_passed_over(tmp_path, title):
    with pytest.raises(InputError, match="is none of limit"):
        sites_in(tmp_path / "sites.csv", f"lat,lon,{title}\n40,-80,-150\n", protect_limit=-140)


def test_sites_as_points_under_a_row_of_units_and_far_from_the_area(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text("wkt,dish_m,gso_longitude\n-,m,deg\nPOINT (-80 40),1,-100\n")
    world = world_of(Scenario(protect=path, protect_limit=-146))
    assert world.limits.sites.ground.up[0] == pytest.approx(vertical(40, -80))
    assert [warning.code for warning in world.warnings] == ["units", "far-sites"]


def test_an_exported_channel_warns_once_that_it_lacks_the_limits():
    with pytest.warns(UserWarning, match="holds no flux limits") as caught:
        Problem.from_scenario(Scenario(flux_mask="-124,-114", array="4x4"))
    assert sum("flux limits" in str(warning.message) for warning in caught) == 1
