"""What the headings of a table of places mean, and the names of properties in GeoJSON or KML.

A heading has a key word, such as `latitude`. An *owner*, which says whose it is, may stand before
it, as in `SiteLatitude`, and a unit or a datum on either side, as in `Altitude (km)`.
"""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from orbitbf.files.places.cells import COMPASS, METRES

# Within a key, earlier words win over later ones.
HEADINGS = {
    "lat": ("latitude", "lat", "breitengrad", "latitud", "широта", "纬度", "緯度"),
    "lon": ("longitude", "lon", "lng", "long", "längengrad", "longitud", "долгота", "经度", "経度"),
    "name": (
        *("name", "city", "station", "site", "place", "location", "user", "label", "id"),
        *("название", "名称"),
    ),
    # A height comes late, since it may be that of a mast.
    "alt": (
        *("altitude", "alt", "elevation", "elev", "ele", "altitud", "海拔"),
        *("height", "höhe", "hgt", "высота"),
    ),
    "weight": ("weight", "weights", "weighting", "priority"),
    "wkt": ("wkt", "geometry", "geom"),
}
SITE_HEADINGS = {
    "limit": "limit(dbwm2mhz)?",
    "dish_m": "dish(diameter)?(m|metres|meters){1,2}",
    "gso_longitude": "gsolon(g|gitude)?(deg|degrees)?(e|east)?",
    "pointing_azimuth": "pointingaz(imuth)?(deg|degrees)?",
    "pointing_elevation": "pointingel(ev|evation)?(deg|degrees)?",
}
"""A protected site's extra columns, each with a regular expression for its heading."""
_OWNERS = {*HEADINGS["name"], "gps", "geo"}
DEGREES = {"d", "deg", "degs", "degree", "degrees", "decimal", "dec", "dd", "dms"}
MINUTES = {"m", "min", "mins", "minute", "minutes", "mm", "arcmin", "arcminutes"}
SECONDS = {"s", "sec", "secs", "second", "seconds", "ss", "arcsec", "arcseconds"}
_FILLERS = {"wgs", "geodetic", "in", "of", "the"}
_DATUMS = {"msl", "asl", "amsl", "hae", "above", "mean", "sea", "level", "ellipsoid", "ellipsoidal"}
# With one of these, a key word means something else: `lat_rad`, `name_alt`, `Elevation (deg)`.
_OTHER_ANGLES = {"rad", "radian", "radians", "geocentric", "magnetic", "delta", "min", "max"}
DOUBTS = {"error", "err", "accuracy", "uncertainty", "std", "sigma"}
_OTHER_HEIGHTS = {"name", "label", "id", "angle", "mask", "unit", "units", *_OTHER_ANGLES, *DEGREES}
UNITS = {*DEGREES, *MINUTES, *SECONDS, *_OTHER_ANGLES, *METRES, *COMPASS["lat"], *COMPASS["lon"]}

_SIGNED = {"positive", "negative"}
_BESIDE = {
    "lat": DEGREES | COMPASS["lat"] | _SIGNED,
    "lon": DEGREES | COMPASS["lon"] | _SIGNED,
    "alt": _DATUMS | METRES.keys(),
}
_SIGNS = str.maketrans({"°": " deg ", "º": " deg ", "'": " min ", "′": " min ", '"': " sec "})
_FACTOR = re.compile(r"(?<![\d.])(10+|0[.,]0*1|1[eE]\d)(?!\d)")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_KNOWN = {w for words in (*HEADINGS.values(), *_BESIDE.values()) for w in words if len(w) > 1}
_JOINED = "|".join(sorted(_KNOWN | _OWNERS | {"min", "sec", "hem", "dir"}, key=len, reverse=True))


@lru_cache(maxsize=4096)
def words_of(title: str) -> tuple[str, ...]:
    """Return the words of a title such as `site_lat`, `SiteLat` or `SITELAT`, without digits."""
    text = _CAMEL.sub(" ", title).lower().translate(_SIGNS)
    text = re.sub(r"(wgs|egm|navd)\W?\d+", " wgs ", text).replace("a.s.l", "asl")
    text = re.sub(r"(?<=[\W_])in\W*$", "inches", text)
    return tuple(part for word in re.findall(r"[^\W\d_]+", text) for part in _parts(word))


def _parts(word: str) -> Sequence[str]:
    """Split a run-together heading such as `sitelat` into words, if enough of them are known."""
    if word in ("lats", "lons", "longs"):  # Seconds or a plural, but never the south.
        return [word[:-1], "sec"]
    for pattern in (
        f"({_JOINED})({_JOINED})??({_JOINED})??",
        "(lat|lon|long|alt|altitude|elevation|height)([dm])",
        "(latitude|longitude|altitude|elevation|height)s",
        "(.{2,})(latitude|longitude|altitude)",
    ):
        if word not in _KNOWN and (match := re.fullmatch(pattern, word)):
            return [part for part in match.groups() if part]
    return [word]


@lru_cache(maxsize=4096)
def mention(title: str, key: str) -> tuple[list[str], str, list[str]] | None:
    """Split a heading at its word for `key`, such as lat: the words before, it, and those after.

    Units are left out. The result is None if the heading has no such word.
    """
    words = [w for w in words_of(title) if w not in _FILLERS and w not in _BESIDE.get(key, ())]
    found = [word for word in HEADINGS[key] if word in words]
    if not found:
        return None
    at = max(map(words.index, found))
    return words[:at], words[at], words[at + 1 :]


def rank(title: str, key: str, owners: Collection[str] = ()) -> int | None:
    """Return how well a heading names `key`, such as lat: lower is better, None is not at all."""
    if (around := mention(title, key)) is None:
        return None
    before, word, after = around
    # `Ground elevation` is an altitude, and `Height above ground` is not.
    others = {*before, *after} - ({"ground"} - {*after})
    if not others <= {*_OWNERS, *owners}:
        return None
    if key == "alt" and (others & _OTHER_HEIGHTS or _FACTOR.search(title)):
        return None
    return 2 * HEADINGS[key].index(word) + bool(others)


@lru_cache(maxsize=4096)
def key_of(title: str) -> str:
    """Return what a heading names: "lat", "lon", "name", "alt", "weight", "wkt", or else ""."""
    return next((key for key in HEADINGS if rank(title, key) is not None), "")


def axis_of(title: str) -> str:
    """Return "lat" or "lon" if any word of a title names it, or else ""."""
    return next((axis for axis in COMPASS if {*HEADINGS[axis]} & {*words_of(title)}), "")


def is_reversed(title: str, axis: str) -> bool:
    """Return True if a heading says that its numbers count to the south, or to the west.

    `Lon (W)` and `Lon (east negative)` do. `Lon (E/W)`, `Lon (-W)` and `User's latitude` do not.
    """
    said = set()
    for clause in re.split("[,;/]", re.sub(r"(?i)['’]s\b|(?<![a-z])[sw]\d+", "", title)):
        negative = re.search(r"(?i)negative|(^|[(\[=]) *[-−]|[-−] *($|[)\]])", clause)
        words = COMPASS[axis].intersection(words_of(clause))
        said |= {(word[0] in "sw") != bool(negative) for word in words}
    return said == {True}


def owner_of_angles(titles: Sequence[str]) -> list[str] | None:
    """Return the words that come before both lat and lon, such as `gw` in `gw_lat` and `gw_lon`.

    The list is empty for plain headings. The result is None if the titles lack an angle.
    """
    if COMPASS.keys() <= {*map(key_of, titles)}:
        return []
    lat, lon = (
        [around[0] for t in titles if (around := mention(t, axis)) and not around[2]]
        for axis in COMPASS
    )
    shared = [words for words in lat if words in lon and not {*words} & (_OTHER_ANGLES | DOUBTS)]
    return [word for words in shared for word in words] or None


def may_be_height(title: str) -> bool:
    """Return True if a heading could be an altitude's, such as `z` or one with a unit of length."""
    words, around = words_of(title), mention(title, "alt")
    if around is None:
        return words in (("z",), ("h",), ("dem",)) or (len(words) > 1 and words[-1] in METRES)
    # A foot's sign reads as minutes, so that `Altitude (')` would pass for an angle.
    is_feet = re.search("['′]", title) is not None
    return is_feet or not {*around[0], *around[2]} & (_OTHER_HEIGHTS | DOUBTS)


def has_unknown_unit(title: str) -> bool:
    """Return True if a height's unit is an unknown word, or has a factor, as in `(1000 ft)`."""
    after = around[2] if (around := mention(title, "alt")) else []
    return bool(_FACTOR.search(title) or {*after} - _OWNERS - {"agl", "ground"})
