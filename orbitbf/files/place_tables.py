"""Finding the columns in a table of places. Latitude is never guessed against longitude."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from orbitbf.errors import InputError, brief, suggestion
from orbitbf.files.coordinates import parse_angle
from orbitbf.files.tables import DELIMITERS, Row, rows

# Within a key, earlier headings win over later ones.
HEADINGS = {
    "lat": ("latitude", "lat", "breitengrad", "latitud"),
    "lon": ("longitude", "lon", "lng", "long", "längengrad", "longitud"),
    "name": ("name", "city", "station", "site", "place", "location", "user", "label", "id"),
    "alt": ("altitude", "alt", "height", "elevation", "elev"),
    "weight": ("weight", "priority"),
}
_METRES = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_FILLERS = {
    "deg",
    "degree",
    "degrees",
    "decimal",
    "dd",
    "wgs",
    "geodetic",
    "north",
    "east",
    "n",
    "e",
}
_FILLERS |= {"m", "metres", "meters", "msl", "asl", "amsl", "in", *_METRES}
_LINES_ABOVE_HEADER = 200
_REMEDY = "name them with --columns, such as --columns=name,lat,lon, with - for one to skip"


@dataclass(frozen=True)
class Place:
    """One place's text, by the keys of `HEADINGS`."""

    where: str
    cells: dict[str, str]
    decimal_mark: str = "."
    altitude_unit_m: float = 1.0


def table_places(path: Path, text: str, columns: Sequence[str] | None) -> list[Place]:
    """The rows of a table, by its header, by `columns`, or by what is certain without either."""
    header, table = _split(path, text)
    if not table:
        return []
    if columns is not None:
        titles = _given(columns)
    else:
        titles = header.cells if header else _certain(path, table)
    # A row with more cells than the header has shifted, most often through a stray comma.
    width = len(header.cells if header else table[0].cells)
    for row in table:
        if len(row.cells) > max(width, len(titles)):
            raise InputError(
                f"{path}, line {row.line}: has {len(row.cells)} cells, not {width}; quote names "
                "and numbers that hold the delimiter"
            )
    at = locate(path, titles)
    found = [{k: row.cells[i] for k, i in at.items() if i < len(row.cells)} for row in table]
    angles = "".join(cells.get(axis, "") for cells in found for axis in ("lat", "lon"))
    mark = "," if "," in angles else "." if "." in angles else ""
    unit_m = altitude_unit_m(titles[at["alt"]]) if "alt" in at else 1.0
    return [Place(f"line {r.line}", c, mark, unit_m) for r, c in zip(table, found, strict=True)]


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())


def _rank(title: str, key: str) -> int | None:
    """How well a title such as `Latitude (deg)` or `site_lat` names a key. Lower is better."""
    words = [word for word in _words(title) if word not in _FILLERS]
    if not words or len(words) > 2 or words[-1] not in HEADINGS[key]:
        return None
    if len(words) == 2 and words[0] not in (*HEADINGS["name"], "gps", "geo"):
        return None
    return 2 * HEADINGS[key].index(words[-1]) + len(words)


def locate(path: Path, titles: Sequence[str], keys: Iterable[str] = HEADINGS) -> dict[str, int]:
    """The column of each key that the titles name."""
    at = {}
    for key in keys:
        ranked = sorted((r, i) for i, t in enumerate(titles) if (r := _rank(t, key)) is not None)
        if len(ranked) > 1 and (key in ("lat", "lon") or ranked[0][0] == ranked[1][0]):
            both = " and ".join(repr(titles[index]) for _, index in ranked[:2])
            raise InputError(f"{path} has two columns for {key}, {both}; {_REMEDY}")
        if ranked:
            at[key] = ranked[0][1]
    return at


def altitude_unit_m(title: str) -> float:
    return next((_METRES[word] for word in _words(title) if word in _METRES), 1.0)


def _is_header(row: Row) -> bool:
    return all(any(_rank(cell, key) is not None for cell in row.cells) for key in ("lat", "lon"))


def _has_angles(row: Row) -> bool:
    return sum(parse_angle(cell) is not None for cell in row.cells) >= 2


def _split(path: Path, text: str) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of data. Lines above either are a title."""
    best: tuple[tuple[bool, bool, int], str, Row | None] | None = None
    for delimiter in DELIMITERS:
        top = list(islice(rows(path, text, delimiter), _LINES_ABOVE_HEADER))
        data = [row for row in top if not row.is_comment and _has_angles(row)]
        # A comment is the header only if no plain line is, and then the last such comment.
        headers = [row for row in top if _is_header(row) and not _has_angles(row)]
        above = [row for row in headers if not data or row.line < data[-1].line]
        header = next((row for row in above if not row.is_comment), above[-1] if above else None)
        merit = (bool(header) and (bool(data) or delimiter != " "), bool(data), len(data))
        if best is None or merit > best[0]:
            best = merit, delimiter, header
    assert best is not None
    _, delimiter, header = best
    table = list(rows(path, text, delimiter))
    if header:
        below = (row for row in table if row.line > header.line and row.cells != header.cells)
        return header, [row for row in below if not row.is_comment]
    table = [row for row in table if not row.is_comment]
    first = next((index for index, row in enumerate(table) if _has_angles(row)), None)
    if table and first is None:
        raise InputError(f"{path} holds no coordinates; it begins {brief(text.strip())}")
    return None, table[first:]


def _given(columns: Sequence[str]) -> list[str]:
    for title in columns:
        if title not in ("", "-", "_", "skip") and all(_rank(title, k) is None for k in HEADINGS):
            raise InputError(
                f"columns: {brief(title)} must be name, lat, lon, alt, weight or -"
                + suggestion(title, HEADINGS)
            )
    if not _is_header(Row(0, list(columns), False)):
        raise InputError(f"columns = {brief(','.join(columns))}: must include lat and lon")
    return list(columns)


def _certain(path: Path, table: list[Row]) -> list[str]:
    """With no header: just two columns of angles, which letters or a value past 90 tell apart."""
    width = len(table[0].cells)
    angles = [[parse_angle(r.cells[i]) for r in table if i < len(r.cells)] for i in range(width)]
    numeric = [index for index, column in enumerate(angles) if all(column)]
    titles = [""] * width
    for index in numeric:
        axes = {
            angle[1] or ("lon" if abs(angle[0]) > 90 else None) for angle in angles[index] if angle
        }
        titles[index] = "lat" if "lat" in axes else "lon" if "lon" in axes else ""
    known = [titles[index] for index in numeric]
    if len(numeric) != 2 or known[0] == known[1]:
        raise InputError(
            f"{path} has no header with lat and lon, and its columns are not certain from "
            f"{brief(table[0].cells)}; {_REMEDY}"
        )
    for index, other in (numeric, numeric[::-1]):
        titles[index] = titles[index] or ("lon" if titles[other] == "lat" else "lat")
    if "" in titles:
        titles[titles.index("")] = "name"
    return titles
