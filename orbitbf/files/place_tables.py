"""Finding the columns in a table of places. Latitude is never guessed against longitude."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from orbitbf.errors import InputError, brief, suggestion
from orbitbf.files.coordinates import parse_angle
from orbitbf.files.headings import COMPASS, HEADINGS, REMEDY, altitude_unit_m, locate, rank
from orbitbf.files.split_angles import has_hemispheres, whole_angles
from orbitbf.files.tables import DELIMITERS, Row, rows

_LINES_ABOVE_HEADER = 200
_SKIP = ("", "-", "_", "skip")


@dataclass(frozen=True)
class Place:
    """One place's text, by the keys of `HEADINGS`."""

    where: str
    cells: dict[str, str]
    decimal_mark: str = "."
    altitude_unit_m: float = 1.0


def table_places(path: Path, text: str, columns: Sequence[str] | None) -> list[Place]:
    """The rows of a table, by its header, by `columns`, or by what is certain without either."""
    header, table = _split(path, text, named=columns is not None)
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
    found = [{key: row.cell(index) for key, index in at.items()} for row in table]
    for axis in ("lat", "lon"):
        whole = whole_angles(path, titles, table, axis, at[axis])
        for cells, angle in zip(found, whole, strict=True):
            cells[axis] = angle
    angles = "".join(cells["lat"] + cells["lon"] for cells in found)
    mark = "," if "," in angles else "." if "." in angles else ""
    unit_m = altitude_unit_m(titles[at["alt"]]) if "alt" in at else 1.0
    return [Place(f"line {r.line}", c, mark, unit_m) for r, c in zip(table, found, strict=True)]


def _is_header(row: Row) -> bool:
    return all(any(rank(cell, key) is not None for cell in row.cells) for key in ("lat", "lon"))


def _has_angles(row: Row) -> bool:
    return sum(parse_angle(cell) is not None for cell in row.cells) >= 2


def _split(path: Path, text: str, named: bool) -> tuple[Row | None, list[Row]]:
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
    # What has the shape of the data is no title. It is a damaged place, or an unknown header.
    while first and len((row := table[first - 1]).cells) == len(table[first].cells):
        if not any(map(parse_angle, row.cells)):
            if named:
                break
            raise InputError(
                f"{path}, line {row.line}: the headings {brief(row.cells)} do not name lat and "
                f"lon in degrees; {REMEDY}"
            )
        first -= 1
    return None, table[first:]


def _given(columns: Sequence[str]) -> list[str]:
    for title in columns:
        if title not in _SKIP and all(rank(title, k) is None for k in HEADINGS):
            raise InputError(
                f"columns: {brief(title)} must be name, lat, lon, alt, weight or -"
                + suggestion(title, HEADINGS)
            )
    if not _is_header(Row(0, list(columns), False)):
        raise InputError(f"columns = {brief(','.join(columns))}: must include lat and lon")
    return ["-" if title in _SKIP else title for title in columns]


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
            f"{brief(table[0].cells)}; {REMEDY}"
        )
    for index, other in (numeric, numeric[::-1]):
        titles[index] = titles[index] or ("lon" if titles[other] == "lat" else "lat")
    for index in (index for index, title in enumerate(titles) if not title):
        if not any(has_hemispheres((row.cell(index) for row in table), axis) for axis in COMPASS):
            titles[index] = "name"
            break
    return titles
