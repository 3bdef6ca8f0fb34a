"""Any bytes, and any damage to a good file, give a result or our own error."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orbitbf
import samples
from orbitbf.files.edges import read_graph
from orbitbf.files.places import read_places
from orbitbf.planning.world import world_of

ORBITS = [samples.omm(1), samples.omm(2)]
POINT = {"geometry": {"type": "Point", "coordinates": [1, 2, 3]}, "properties": {"weight": 2}}
PIECES = st.sampled_from(
    [*'\n\r\t\0,;"#-.:[]{}<>= 09°é', "", "nan", "1e999", "9" * 30, "null", "lat", "٣", "²"]
)


def places(path):
    users, _ = read_places(path, None)
    return np.linalg.norm(users.up, axis=1) == pytest.approx(1)


def links(path):
    graph = read_graph(path, ["a", "b", "c"])
    return (graph == graph.T).all()


def orbits(path):
    world = world_of(samples.scenario(orbits=path, center=samples.CHICAGO, sats=1))
    return np.isfinite(world.satellites()[0].axes).all()


def scenario(path):
    return orbitbf.Scenario.from_file(path).sats >= 1


GOOD = {
    "table": (places, "name;lat;lon;alt;weight\na;1,5;2°3'E;10;1\nb;3;4;5;6\n"),
    "headerless": (places, "a,1.5 N,100\nb,2,3\n"),
    "geojson": (places, json.dumps({"features": [POINT]})),
    "parts": (places, "name,LatD,LatM,NS,LonD,LonM,alt\n,,,,,,ft\n#1,1,2,N,3,4,5 m\nTotal,1,2\n"),
    "wkt": (places, "name,wkt\na,POINT Z (1 2 3)\n"),
    "kml": (places, "<Placemark><Point><coordinates>1,2,3</coordinates></Point></Placemark>"),
    "more columns": (links, "id,from,to,km\n0,0,1,5\n1,b,c,6\n"),
    "omm kvn": (orbits, samples.as_kvn(ORBITS)),
    "links": (links, "from,to\n0,1\nb,c\n"),
    "3le": (orbits, samples.as_3le(ORBITS)),
    "omm json": (orbits, samples.as_json(ORBITS)),
    "omm csv": (orbits, samples.as_csv(ORBITS)),
    "omm xml": (orbits, samples.as_xml(ORBITS)),
    "toml": (scenario, 'sats = 4\narray = "8x8"\ncenter = [1, 2]\ntime = 2026-05-30T12:00:00Z\n'),
}


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(PIECES) + text[start + draw(st.integers(0, 4)) :]
    return text.encode()


@pytest.mark.parametrize("kind", GOOD)
@settings(max_examples=200)
@given(data=st.data())
def test_readers(write, kind, data):
    is_sound, text = GOOD[kind]
    assert is_sound(write(text))
    with suppress(orbitbf.InputError):
        assert is_sound(write(data.draw(damaged(text) | damaged(text + text) | st.binary())))
