"""The values of a place as people type them: 48,85, 48°51'N, 520 m or POINT (2.35 48.85)."""

import re
from typing import NamedTuple

from orbitbf.errors import brief
from orbitbf.files.tables import number

COMPASS = {"lat": {"n", "north", "s", "south"}, "lon": {"e", "east", "w", "west"}}
REVERSED = {"lat": "S", "lon": "W"}
# EPSG's numbers for WGS84 degrees, and for NAD83 and ETRS89, which lie within 2 m of it.
LIKE_WGS84 = ("4326", "4979", "4269", "4258")
METRES = {
    word: metres
    for metres, words in (
        (1.0, "m masl mamsl meter meters metre metres м 米"),
        (1000.0, "km kms kilometer kilometers kilometre kilometres км"),
        (0.01, "cm centimeters centimetres"),
        (0.3048, "ft foot feet"),
        (304.8, "kft"),
        (0.9144, "yd yard yards"),
        (1609.344, "mi mile miles"),
    )
    for word in words.split()
}
GEOMETRY = re.compile(
    r"(?is)(?:SRID=(?P<system>\d+)[; ]\s*)?"
    r"(?P<kind>(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
    r"\s*(?P<axes>ZM|Z|M)?\s*(?:\((?P<points>.*)\)|EMPTY)"
)

_DIGITS = r"[\d.,]+(?:E[-+]?\d+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])?\s*(?P<degrees>[-+−–]?{_DIGITS})\s*
    (?:°\s*(?:(?P<minutes>{_DIGITS})\s*'\s*(?:(?P<seconds>{_DIGITS})\s*"?)?)?)?
    \s*(?P<after>[NSEW])?""",
    re.VERBOSE,
)
# Other spellings, each with its plain form. Only a compass letter tells 12:30 from a time.
_SPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), plain)
    for pattern, plain in (
        (r"(N)orth|(S)outh|(E)ast|(W)est", r"\1\2\3\4"),
        (r"[º˚]|deg(rees?|s|\.)?", "°"),
        (r"[″”]|['′’]{2}|sec(onds?|s)?", '"'),
        (r"[′’´]|min(utes?|s)?", "'"),
        (r"(\d) ?d ?([\d.,]+) ?m(?: ?([\d.,]+) ?(?-i:s|S(?= ?[NSEW])))?(?! ?\d)", r"\1°\2'\3"),
        (r"(\d) +([\d.,]+ *')", r"\1°\2"),
        (
            r"^(?=.*[NSEW])(\D*\d+)(?:[-: ]|° ?)([\d.,]+)(?:[-: ]([\d.,]+))?( ?[NSEW]?)$",
            r"\1°\2'\3\4",
        ),
    )
]
_AXIS = {"N": "lat", "S": "lat", "E": "lon", "W": "lon"}
_LIMITS = {"lat": (-90, 90), "lon": (-180, 360), "alt": (-1000, 100_000), "weight": (0, 1e12)}
_WORDS = {"lat": "latitude", "lon": "longitude"}
_WKT_FORM = "longitude and latitude with a space between, as in POINT (2 48)"
_ALTITUDE = re.compile(r"(?i)(.*?[\d.]) ?([^\W\d]+|['′])\.?(?: (?:a\.?m?\.?s\.?l\.?|msl))?")


class Point(NamedTuple):
    """A position as text. Its height is in metres."""

    lon: str
    lat: str
    height: str = ""
    above_ground: bool = False


def parse_angle(cell: str) -> tuple[float, str | None] | None:
    """Return the degrees, with "lat" or "lon" if a letter says which, or None for no angle."""
    if (value := number(cell)) is not None:
        return value, None
    if len(cell) > 60 or not re.search(r"\d", cell):
        return None
    for spelling, plain in _SPELLINGS:
        cell = spelling.sub(plain, cell)
    match = _ANGLE.fullmatch(cell.strip().upper())
    if not match or (match["before"] and match["after"]):
        return None
    degrees, minutes, seconds = (number(match[k] or "0") for k in ("degrees", "minutes", "seconds"))
    if degrees is None or minutes is None or seconds is None or max(minutes, seconds) >= 60:
        return None
    letter, negative = match["before"] or match["after"], match["degrees"][0] in "-−–"
    # Only the last part of an angle may have a fraction.
    if (letter and negative) or (degrees % 1 and minutes + seconds) or (minutes % 1 and seconds):
        return None
    sign = -1 if negative or letter in REVERSED.values() else 1
    return sign * (abs(degrees) + minutes / 60 + seconds / 3600), _AXIS.get(letter)


def degrees_of(cell: str, axis: str) -> float | None:
    """Return a latitude or a longitude in degrees, or None if the cell cannot be one."""
    (low, high), angle = _LIMITS[axis], parse_angle(cell)
    return angle[0] if angle and angle[1] in (None, axis) and low <= angle[0] <= high else None


def value_of(key: str, cell: str, decimal_mark: str, altitude_unit_m: float) -> float:
    """Return an angle in degrees, an altitude in metres or a weight, or raise `ValueError`."""
    (low, high), scale = _LIMITS[key], altitude_unit_m if key == "alt" else 1.0
    if key in COMPASS:
        if (degrees := degrees_of(cell, key)) is None:
            raise ValueError(f"must be a {_WORDS[key]} from {low} to {high} degrees")
        return degrees
    if key == "alt" and (match := _ALTITUDE.fullmatch(cell)):
        cell, scale = match[1], METRES.get("ft" if match[2] in "'′" else match[2].lower(), 0)
        if not scale:
            raise ValueError("its unit is not known; give it in m, km or ft")
    if (value := _amount_of(cell, decimal_mark)) is None or not low <= value * scale <= high:
        raise ValueError(f"must be a number from {low / scale:g} to {high / scale:g}")
    return value * scale


def _amount_of(cell: str, decimal_mark: str) -> float | None:
    """Return a number whose thousands may be marked. Raises `ValueError` if that is unclear."""
    if match := re.fullmatch(r"[-+−]?[1-9]\d{0,2}([., ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", cell):
        if match[1] == " " or match[2] or match[3]:
            return number(cell.replace(match[1], ""))
        if match[1] != decimal_mark:
            raise ValueError("its separator may mark thousands or decimals; write it without one")
    return number(cell)


def wkt_points(cell: str) -> list[Point]:
    """Return the longitude, latitude and any altitude of each point in well-known text (WKT)."""
    match = GEOMETRY.fullmatch(cell)
    if match is None:
        raise ValueError(f"{brief(cell)} must be a point, such as POINT (2.35 48.85)")
    if match["system"] not in (None, *LIKE_WGS84):
        raise ValueError(f"{brief(cell)} has SRID {match['system']}; export it as WGS84 degrees")
    if "POINT" not in match["kind"].upper() or match["points"] is None:
        return []
    points = [re.sub(r"[()]", " ", point).split() for point in match["points"].split(",")]
    many = match["kind"].upper() == "MULTIPOINT"
    if (len(points) > 1 and not many) or not all(2 <= len(point) <= 4 for point in points):
        raise ValueError(f"{brief(cell)} must be {_WKT_FORM}")
    # An M is a measure of any kind, and not an altitude.
    has_height = match["axes"] not in ("M", "m")
    return [Point(lon, lat, rest[0] if rest and has_height else "") for lon, lat, *rest in points]
