"""What the headings of a table of places mean, and the names of GeoJSON properties."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from orbitbf.errors import InputError

# Within a key, earlier headings win over later ones.
HEADINGS = {
    "lat": ("latitude", "lat", "breitengrad", "latitud"),
    "lon": ("longitude", "lon", "lng", "long", "längengrad", "longitud"),
    "name": ("name", "city", "station", "site", "place", "location", "user", "label", "id"),
    "alt": ("altitude", "alt", "height", "elevation", "elev"),
    "weight": ("weight", "priority"),
}
COMPASS = {"lat": {"n", "north", "s", "south"}, "lon": {"e", "east", "w", "west"}}
REMEDY = "name them with --columns, such as --columns=name,lat,lon, with - for one to skip"

_METRES = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_OF_ANGLES = {"deg", "degree", "degrees", "decimal", "dd", "wgs", "geodetic", "in"}
_OF_HEIGHTS = {"m", "metres", "meters", "msl", "asl", "amsl", "wgs", "geodetic", "in", *_METRES}


def words_of(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())


def rank(title: str, key: str) -> int | None:
    """How well a title such as `Latitude (deg)` or `site_lat` names a key. Lower is better."""
    fillers = _OF_ANGLES | COMPASS[key] if key in COMPASS else _OF_HEIGHTS
    words = [word for word in words_of(title) if word not in fillers]
    if not words or len(words) > 2 or words[-1] not in HEADINGS[key]:
        return None
    if len(words) == 2 and words[0] not in (*HEADINGS["name"], "gps", "geo"):
        return None
    return 2 * HEADINGS[key].index(words[-1]) + len(words)


def locate(path: Path, titles: Sequence[str], keys: Iterable[str] = HEADINGS) -> dict[str, int]:
    """The column of each key that the titles name."""
    at = {}
    for key in keys:
        ranked = sorted((r, i) for i, t in enumerate(titles) if (r := rank(t, key)) is not None)
        if len(ranked) > 1 and (key in ("lat", "lon") or ranked[0][0] == ranked[1][0]):
            both = " and ".join(repr(titles[index]) for _, index in ranked[:2])
            raise InputError(f"{path} has two columns for {key}, {both}; {REMEDY}")
        if ranked:
            at[key] = ranked[0][1]
    return at


def altitude_unit_m(title: str) -> float:
    return next((_METRES[word] for word in words_of(title) if word in _METRES), 1.0)
