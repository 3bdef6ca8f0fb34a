"""Latitudes and longitudes as people type them: 48.85, 48,85, 48.85 N or 48°51'N."""

import re

from orbitbf.files.tables import number

_ANGLE = re.compile(
    r"""(?P<before>[NSEW])?\s*(?P<degrees>[-+−–]?[\d.,]+(?:E[-+]?\d+)?)\s*(?:[°º˚]|DEG)?
    (?:(?<=[°º˚G\s])\s*(?P<minutes>[\d.,]+)\s*['′’]\s*
       (?:(?P<seconds>[\d.,]+)\s*(?:["″”]|'')?)?)?
    \s*(?P<after>[NSEW])?""",
    re.VERBOSE,
)
_AXIS = {"N": "lat", "S": "lat", "E": "lon", "W": "lon"}
_LIMITS = {"lat": (-90, 90), "lon": (-180, 360)}
_WORDS = {"lat": "latitude", "lon": "longitude"}


def parse_angle(cell: str) -> tuple[float, str | None] | None:
    """Degrees, and "lat" or "lon" if a letter says which. None if the cell is not an angle."""
    match = _ANGLE.fullmatch(cell.strip().upper())
    if not match or (match["before"] and match["after"]):
        return None
    degrees, minutes, seconds = (number(match[k] or "0") for k in ("degrees", "minutes", "seconds"))
    if degrees is None or minutes is None or seconds is None or max(minutes, seconds) >= 60:
        return None
    letter, negative = match["before"] or match["after"], match["degrees"][0] in "-−–"
    if letter and negative:
        return None
    sign = -1 if negative or letter in ("S", "W") else 1
    return sign * (abs(degrees) + minutes / 60 + seconds / 3600), _AXIS.get(letter)


def degrees_of(cell: str, axis: str) -> float:
    """A latitude or a longitude. Raises `ValueError` with what it must be."""
    low, high = _LIMITS[axis]
    angle = parse_angle(cell)
    if angle is None or angle[1] not in (None, axis) or not low <= angle[0] <= high:
        swapped = "; are latitude and longitude swapped?" if angle and axis == "lat" else ""
        raise ValueError(f"must be a {_WORDS[axis]} from {low} to {high} degrees{swapped}")
    return angle[0]
