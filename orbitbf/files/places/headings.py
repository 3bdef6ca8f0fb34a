"""What the headings of a table of places mean, and the names of a feature's properties.

A heading is a key word, such as `latitude`. An owner may stand before it, as in `SiteLatitude`,
and a unit or a datum on either side, as in `Altitude (km)`.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from orbitbf.errors import InputError
from orbitbf.files.places.coordinates import COMPASS, METRES
from orbitbf.files.text import Warn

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
REMEDY = "name them with --columns, such as --columns=name,lat,lon, with - for one to skip"

OWNERS = {*HEADINGS["name"], "gps", "geo"}
DEGREES = {"d", "deg", "degs", "degree", "degrees", "decimal", "dec", "dd", "dms"}
MINUTES = {"m", "min", "mins", "minute", "minutes", "mm", "arcmin", "arcminutes"}
SECONDS = {"s", "sec", "secs", "second", "seconds", "ss", "arcsec", "arcseconds"}
FILLERS = {"wgs", "geodetic", "in", "of", "the"}
DATUMS = {"msl", "asl", "amsl", "hae", "above", "mean", "sea", "level", "ellipsoid", "ellipsoidal"}
# With one of these, a key word means something else: `lat_rad`, `name_alt`, `Elevation (deg)`.
OTHER_ANGLES = {"rad", "radian", "radians", "geocentric", "magnetic", "delta", "min", "max"}
_DOUBTS = {"error", "err", "accuracy", "uncertainty", "std", "sigma"}
_OTHER_HEIGHTS = {"name", "label", "id", "angle", "mask", "unit", "units", *OTHER_ANGLES, *DEGREES}
_ABOVE_GROUND = {"agl", "ground"}

_SIGNED = {"positive", "negative"}
_BESIDE = {
    "lat": DEGREES | COMPASS["lat"] | _SIGNED,
    "lon": DEGREES | COMPASS["lon"] | _SIGNED,
    "alt": DATUMS | METRES.keys(),
}
_SIGNS = str.maketrans({"°": " deg ", "º": " deg ", "'": " min ", "′": " min ", '"': " sec "})
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_KNOWN = {w for words in (*HEADINGS.values(), *_BESIDE.values()) for w in words if len(w) > 1}
_JOINED = "|".join(sorted(_KNOWN | OWNERS | {"min", "sec", "hem", "dir"}, key=len, reverse=True))


@lru_cache(maxsize=4096)
def words_of(title: str) -> tuple[str, ...]:
    """The words of `site_lat`, `SiteLat` or `SITELAT`, without digits."""
    text = _CAMEL.sub(" ", title).lower().translate(_SIGNS)
    text = re.sub(r"(wgs|egm|navd)\W?\d+", " wgs ", text).replace("a.s.l", "asl")
    text = re.sub(r"(?<=[\W_])in\W*$", "inches", text)
    return tuple(part for word in re.findall(r"[^\W\d_]+", text) for part in _parts(word))


def _parts(word: str) -> Sequence[str]:
    """Split words that run together. A lone letter or an unknown owner is too weak a sign alone."""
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


def _around(title: str, key: str) -> tuple[list[str], str, list[str]] | None:
    """The key word of a title, and the words before and after it that are no unit or datum."""
    words = [w for w in words_of(title) if w not in FILLERS and w not in _BESIDE.get(key, ())]
    found = [word for word in HEADINGS[key] if word in words]
    if not found:
        return None
    at = max(map(words.index, found))
    return words[:at], words[at], words[at + 1 :]


def rank(title: str, key: str, owners: Collection[str] = ()) -> int | None:
    """How well a title names a key, if it does. Lower is better."""
    if (around := _around(title, key)) is None:
        return None
    before, word, after = around
    # `Ground elevation` is an altitude, and `Height above ground` is not.
    others = {*before, *after} - ({"ground"} - {*after})
    if not others <= {*OWNERS, *owners}:
        return None
    if key == "alt" and (others & _OTHER_HEIGHTS or _has_factor(title)):
        return None
    return 2 * HEADINGS[key].index(word) + bool(others)


def _has_factor(title: str) -> bool:
    """Whether a unit has a number to it, as in `(1000 ft)` or `(x100 m)`."""
    return re.search(r"(?<![\d.])(10+|0[.,]0*1|1[eE]\d)(?!\d)", title) is not None


def is_reversed(title: str, axis: str) -> bool:
    """Whether a heading says that its numbers count to the south, or to the west.

    `Lon (W)` and `Lon (east negative)` do. `Lon (E/W)`, `Lon (-W)` and `User's latitude` do not.
    """
    said = set()
    for clause in re.split("[,;/]", re.sub(r"(?i)['’]s\b|(?<![a-z])[sw]\d+", "", title)):
        negative = re.search(r"(?i)negative|(^|[(\[=]) *[-−]|[-−] *($|[)\]])", clause)
        words = COMPASS[axis].intersection(words_of(clause))
        said |= {(word[0] in "sw") != bool(negative) for word in words}
    return said == {True}


def owner_of_angles(titles: Sequence[str]) -> list[str] | None:
    """The unknown words that stand before both lat and lon, as in `gw_lat` and `gw_lon`.

    None are needed for plain headings. The result is None if the titles lack an angle.
    """
    if all(any(rank(title, axis) is not None for title in titles) for axis in COMPASS):
        return []
    lat, lon = (
        [around[0] for t in titles if (around := _around(t, axis)) and not around[2]]
        for axis in COMPASS
    )
    shared = [words for words in lat if words in lon and not {*words} & (OTHER_ANGLES | _DOUBTS)]
    return [word for words in shared for word in words] or None


def locate(
    path: Path,
    titles: Sequence[str],
    columns: Sequence[Sequence[str]],
    keys: Iterable[str],
    warn: Warn,
) -> dict[str, int]:
    """The column of each key that the titles name. Columns with the same cells count as one."""
    at, owners = {}, owner_of_angles(titles) or ()
    for key in keys:
        ranks = {i: r for i, t in enumerate(titles) if (r := rank(t, key, owners)) is not None}
        if key == "alt":  # `city_alt` may as well be another name.
            ranks = {i: r for i, r in ranks.items() if r % 2 == 0 or _has_digits(columns[i])}
            ranks = {i: r for i, r in ranks.items() if not _is_look_angle(titles[i], titles)}
        if key == "name" and not ranks:
            ranks = {i: 0 for i, t in enumerate(titles) if "name" in words_of(t)}
        if not ranks:
            continue
        best, *rest = sorted(ranks, key=lambda i: (ranks[i], not any(columns[i]), titles[i] != key))
        at[key] = best
        for other in rest:
            rivals = key in COMPASS or ranks[other] == ranks[best]
            if rivals and any(columns[other]) and columns[other] != columns[best]:
                both = f"{path} has two columns for {key}, {titles[best]!r} and {titles[other]!r}"
                if key != "name":
                    raise InputError(f"{both}; rename one, or in a table {REMEDY}")
                warn(f"{both}; the first of them is used")
                break
    for index, (title, cells) in enumerate(zip(titles, columns, strict=True)):
        axis = next((axis for axis in COMPASS if axis in at and _around(title, axis)), None)
        unused = axis and index != at[axis] and cells != columns[at[axis]]
        if unused and _has_digits(cells) and not {*words_of(title)} & _DOUBTS:
            warn(f"{path}: {title!r} is not used; the position is from {titles[at[axis or '']]!r}")
        is_rival = index != at.get("alt", index) and rank(title, "alt", owners) is not None
        if is_rival and _has_digits(cells) and cells != columns[at["alt"]]:
            warn(f"{path}: {title!r} is not used; the altitude is from {titles[at['alt']]!r}")
        if "alt" not in at and _has_digits(cells):
            _account_for_height(path, title, warn)
        if "weight" not in at and _around(title, "weight") and _has_digits(cells):
            warn(f"{path}: {title!r} is not used; if it is the users' weight, head it weight")
    return at


def _is_look_angle(title: str, titles: Sequence[str]) -> bool:
    """A bare `elevation` beside an azimuth is where a dish points."""
    has_azimuth = any({"azimuth", "az"} & {*words_of(other)} for other in titles)
    return has_azimuth and words_of(title) in (("elevation",), ("elev",))


def altitudes(titles: Sequence[str], columns: Sequence[Sequence[str]], alt: int) -> list[str]:
    """The cells of the altitude's column, each with its unit from a column such as `alt_unit`."""
    for index, (title, units) in enumerate(zip(titles, columns, strict=True)):
        words = set(words_of(title))
        rest = words - {"unit", "units", "uom"}
        lengths = [unit.lower() in METRES for unit in units if unit]
        is_headed = rest != words and (rest & {*HEADINGS["alt"]} if rest else any(lengths))
        if is_headed or (index == alt + 1 and ((words and not rest) or {*lengths} == {True})):
            pairs = zip(columns[alt], units, strict=True)
            return [cell and f"{cell} {unit}".strip() for cell, unit in pairs]
    return list(columns[alt])


def _has_digits(cells: Iterable[str]) -> bool:
    return any(re.match(r"[-+−.,]*\d", cell) for cell in cells)


def _account_for_height(path: Path, title: str, warn: Warn) -> None:
    """Numbers under what may be an altitude's heading are never passed over in silence."""
    # Any length may be an altitude under a word that we do not know.
    words = words_of(title)
    is_length = words in (("z",), ("h",), ("dem",)) or (len(words) > 1 and words[-1] in METRES)
    if (around := _around(title, "alt")) is None and not is_length:
        return
    before, _, after = around or ([], "", [])
    # A foot's sign reads as minutes, so that `Altitude (')` would pass for an angle.
    if {*before, *after} & (_OTHER_HEIGHTS | _DOUBTS) and not re.search("['′]", title):
        return
    if _has_factor(title) or {*after} - OWNERS - _ABOVE_GROUND:
        raise unknown_unit(path, title)
    warn(f"{path}: {title!r} is not used; if it is the altitude, head it alt, with its unit")


def unknown_unit(path: Path, title: str) -> InputError:
    return InputError(
        f"{path}: {title!r} has a unit of altitude that is not known; give it in m, km or ft, or "
        "rename it if it is no altitude"
    )


def altitude_unit_m(path: Path, title: str) -> float:
    """The metres in the unit that a heading names, or else 1."""
    units = {METRES[word] for word in words_of(title) if word in METRES}
    if len(units) > 1:
        raise unknown_unit(path, title)
    return units.pop() if units else 1.0
