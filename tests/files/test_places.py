import json

import numpy as np
import pytest

from orbitbf import InputError
from orbitbf.files.places import read_places
from samples import SAVED_AS, solve

CLEAN = "name,lat,lon\nOrléans,47.9,1.9\nLima,-12.05,-77.04\n"
DEGREES = np.array([[47.9, 1.9], [-12.05, -77.04]])


def point(name, coordinates, **properties):
    geometry = {"type": "Point", "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"name": name, **properties}}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


FORMS = {
    "semicolons": "name;lat;lon\nOrléans;47,9;1,9\nLima;-12,05;-77,04\n",
    "tabs": CLEAN.replace(",", "\t"),
    "quoted decimal commas": 'name,lat,lon\nOrléans,"47,9","1,9"\nLima,"-12,05","-77,04"\n',
    "title": "Our sites, May 2026\n\n" + CLEAN,
    "comment": '# from the 5" map\n' + CLEAN + "# end\n",
    "header in a comment": "# Name Lat Lon\nOrléans 47.9 1.9\nLima -12.05 -77.04\n",
    "long headings": CLEAN.replace("name,lat,lon", "CITY,Latitude (deg),LONGITUDE [°]"),
    "longitude first": "lng,lat,name\n1.9,47.9,Orléans\n-77.04,-12.05,Lima\n",
    "0 to 360": CLEAN.replace("-77.04", "282.96"),
    "letters, no header": "Orléans,1.9 E,47.9 N\nLima,77.04 W,12.05 S\n",
    "hemisphere columns": "name,lat,N/S,lon,E/W\nOrléans,47.9,N,1.9,E\nLima,12.05,S,77.04,W\n",
    "hemispheres in words": "name,lat,lon,Lat Dir,Lon Dir\n"
    "Orléans,47.9,1.9,North,East\nLima,12.05,77.04,South,West\n",
    "north and east": CLEAN.replace("lat,lon", "Lat (°N),Lon (°E)"),
    "either hemisphere": CLEAN.replace("lat,lon", "Lat (N/S),Lon (E/W)"),
    "a region": "name,lat,lon,region\nOrléans,47.9,1.9,West\nLima,-12.05,-77.04,West\n",
    "minutes": "name,lat,lon\nOrléans,47°54'N,1°54'E\nLima,12°3'S,77°2'24''W\n",
    "geojson": geojson(point("Orléans", [1.9, 47.9]), point("Lima", [-77.04, -12.05])),
} | {name: save(CLEAN) for name, save in SAVED_AS.items()}


def degrees(users):
    x, y, z = users.up.T
    return np.degrees([np.arcsin(z), np.arctan2(y, x)]).T


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_places(write, form):
    users, warnings = read_places(write(FORMS[form]), None)
    assert (users.names, warnings) == (["Orléans", "Lima"], [])
    assert degrees(users) == pytest.approx(DEGREES)


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon,Altitude (km),weight\na,1,2,0.25,3\na,1,2,,\n",
        geojson(point("a", [2, 1, 250], weight=3), point("a", [2, 1])),
    ],
)
def test_altitudes_weights_and_repeated_names(write, text):
    users, _ = read_places(write(text), None)
    assert users.names == ["a", "a"]
    assert (users.altitude_m.tolist(), users.weights.tolist()) == ([250, 0], [3, 1])


def test_with_no_header_the_columns_are_asked_for_unless_they_are_certain(write):
    doubtful = write("0,Orléans,47.9,1.9\n1,Lima,-12.05,-77.04\n")
    with pytest.raises(InputError, match="--columns"):
        read_places(doubtful, None)
    assert degrees(read_places(doubtful, ["-", "name", "lat", "lon"])[0]) == pytest.approx(DEGREES)
    assert degrees(read_places(write("139.7,35.7\n"), None)[0])[0] == pytest.approx([35.7, 139.7])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("47.9,1.9\n", "not certain"),
        ("lat,lon\n139.7,35.7\n", "line 2: lat = '139.7'.*swapped"),
        ("lat,lon\n1,2\n3,\n", "line 3: lon = ''"),
        ("name,lat,lon\nParis,48,85,2,35\n", "line 2: has 5 cells"),
        ('lat,lon,alt\n1.5,2.5,"1,200"\n', "thousands or decimals"),
        ("lat,lon\n1,2\n#N/A,4\n", "line 3: lat = '#N/A'"),
        (CLEAN.encode() + b"\xe9,1,2\n", "save it as UTF-8"),
        (CLEAN + "\0", "save it as UTF-8"),
        ("lat,Lon (W)\n1,-2\n", "line 2: lon = '-2' is negative and marked W"),
        ("lat,lon,E/W\n1,2,W\n3,4,\n", "line 3: '' is not a hemisphere of lon"),
        ("lat,lon,zone\n1,2,W\n", "is 'zone' the hemisphere of lon"),
        ("lat_deg,lat_min,lon_deg,lon_min\n41,52,87,37\n", "minutes in a column"),
        ("LatD,LatM,NS,LonD,LonM,EW\n41,52,N,87,37,W\n", "do not name lat and lon"),
        ("Latitude Nord,Longitude Ouest\n37.8,122.4\n", "do not name lat and lon"),
        ("SF,37.7.7,-122.4\nLA,34.1,-118.2\n", "not certain"),
        ("lat,lon\n", "holds no places"),
        ("<html>Not found</html>", "holds no coordinates"),
        (b"PK\x03\x04rest", "spreadsheet"),
        ('{"crs": {"name": "EPSG:3857"}, "features": []}', "WGS84"),
    ],
)
def test_what_is_unclear_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read_places(write(content), None)


@pytest.mark.parametrize(
    "text",
    [
        "Latitude (°S),Longitude (W)\n12.05,122.4\n",
        "lat_south,Degrees West Longitude\n12.05 S,122.4\n",
        "12.05,S,122.4,W\n",
    ],
)
def test_a_hemisphere_outside_the_cell_counts(write, text):
    assert degrees(read_places(write(text), None)[0])[0] == pytest.approx([-12.05, -122.4])


def test_named_columns_keep_a_hemisphere_beside_its_angle(write):
    users, _ = read_places(write("41.9,N,87.6,W\n"), ["lat", "-", "lon", "-"])
    assert degrees(users)[0] == pytest.approx([41.9, -87.6])


def test_named_columns_skip_an_unknown_header_but_not_a_damaged_place(write):
    columns = ["name", "lat", "lon"]
    assert read_places(write("Ort,y,x\nLA,34.1,-118.2\n"), columns)[0].names == ["LA"]
    with pytest.raises(InputError, match=r"line 1: lat = '37\.7\.7'"):
        read_places(write("SF,37.7.7,-122.4\nLA,34.1,-118.2\n"), columns)


def test_features_that_are_not_points_are_counted(write):
    line = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": []}}
    _, (warning,) = read_places(write(geojson(point("a", [1, 2]), line)), None)
    assert "skipped 1 features" in warning


def test_a_file_over_the_limit_is_refused(write):
    with pytest.raises(InputError, match="at most 50 MB"):
        read_places(write(bytes(50_000_001)), None)


@pytest.mark.parametrize("rows", ["0,179.5\n0,-179.5\n", "89.5,0\n89.5,180\n"])
def test_an_area_may_cross_the_antimeridian_or_a_pole(write, rows):
    plain = solve("central", users_file=write("lat,lon\n0,0.5\n0,-0.5\n")).sum_rate_bps
    crossing = solve("central", users_file=write("lat,lon\n" + rows)).sum_rate_bps
    assert crossing == pytest.approx(plain, rel=0.3)


def test_the_circle_keeps_its_users_or_says_how_far_the_nearest_is(write):
    assert solve(users_file=write(CLEAN), center="48,2").summary["user_names"] == ["Orléans"]
    with pytest.raises(InputError, match="the nearest, Orléans, is 111 km away"):
        solve(users_file=write(CLEAN), center="48.9,1.9", radius_km=50)
