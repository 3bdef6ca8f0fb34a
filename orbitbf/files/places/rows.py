"""Which rows of a table are places. A warning accounts for each other that looks like one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, takewhile, zip_longest
from pathlib import Path

from orbitbf.errors import InputError, brief
from orbitbf.files.places.coordinates import COMPASS, GEOMETRY, METRES, parse_angle
from orbitbf.files.places.headings import (
    DEGREES,
    HEADINGS,
    MINUTES,
    OTHER_ANGLES,
    SECONDS,
    owner_of_angles,
    rank,
    words_of,
)
from orbitbf.files.tables import DELIMITERS, Row, quoted, rows
from orbitbf.files.text import Warn

_LINES_ABOVE_HEADER = 200
_COMPASS = COMPASS["lat"] | COMPASS["lon"]
_UNITS = {*DEGREES, *MINUTES, *SECONDS, *OTHER_ANGLES, *METRES, *_COMPASS}


def has_position(row: Row) -> bool:
    # A comment's first cell may be a position too.
    cells = [row.cells[0].lstrip("# "), *row.cells[1:]] if row.is_comment else row.cells
    return len(list(islice(filter(parse_angle, cells), 2))) == 2 or _has_geometry(row)


def _has_geometry(row: Row) -> bool:
    return any(map(GEOMETRY.fullmatch, row.cells))


def header_of(table: Sequence[Row]) -> Row | None:
    """The row that names lat and lon, or else the row that names a column above WKT."""
    top = table[:_LINES_ABOVE_HEADER]
    last = max((row.line for row in top if not row.is_comment and has_position(row)), default=None)
    above = [row for row in top if not has_position(row) and (last is None or row.line < last)]
    found = [row for row in above if owner_of_angles(row.cells) is not None]
    if not found and (first := next(filter(_has_geometry, top), None)):
        nearest = [row for row in above if row.line < first.line][::-1]
        named = (
            r for r in nearest if any(rank(c, k) is not None for c in r.cells for k in HEADINGS)
        )
        return next(named, None)
    # A comment is the header only if no plain line is, and then the last such comment.
    return next((row for row in found if not row.is_comment), found[-1] if found else None)


def split_text(path: Path, text: str) -> tuple[list[Row], str]:
    """The rows, and the delimiter: the one that finds a header and most places."""
    # A coordinate system must stay with its point, though it ends in a delimiter.
    text = re.sub(r"(?i)(SRID=\d+);", r"\1 ", text)

    def merit(delimiter: str) -> tuple[bool, int, int]:
        top = list(islice(rows(path, text, delimiter), _LINES_ABOVE_HEADER))
        found = [row for row in top if has_position(row)]
        headed = header_of(top) is not None and (bool(found) or delimiter != " ")
        return headed, sum(not row.is_comment for row in found), len(found)

    delimiter = max(DELIMITERS, key=merit)
    table = rows(path, text, delimiter)
    return list(map(_with_brackets_joined, table) if delimiter == " " else table), delimiter


def _with_brackets_joined(row: Row) -> Row:
    """Between spaces, `alt [km]` is one cell."""
    cells = row.cells[:1]
    for cell in row.cells[1:]:
        if re.fullmatch(r"[(\[].*[)\]]", cell):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return replace(row, cells=cells)


def header_and_data(
    path: Path, table: list[Row], warn: Warn
) -> tuple[Row | None, list[Row], list[Row]]:
    """The header if there is one, the lines above it or above the data, and the data."""
    _refuse_swallowed_rows(path, table)
    if header := header_of(table):
        above = [row for row in table if row.line < header.line and not row.is_comment]
        data = [row for row in table if row.line > header.line and row.cells != header.cells]
        if data and _is_units(data[0], header):
            units = data.pop(0)
            warn(f"{path}: took as a row of units, and not as a place: {quoted([units])}")
            pairs = zip_longest(header.cells, units.cells, fillvalue="")
            header = Row(header.line, [_with_unit(title, unit) for title, unit in pairs])
        return header, above, _without_comments(path, data, header, warn)
    data = _without_comments(path, table, None, warn)
    if _numbers_the_columns(data):
        return None, data[:1], data[1:]
    above = list(takewhile(lambda row: not has_position(row), data))
    if above and len(above) == len(data):
        raise InputError(f"{path} holds no coordinates; it begins {brief(above[0].cells)}")
    # What has the shape of the data and holds a number is no title, but a damaged place.
    width = len(data[len(above)].cells) if data else 0
    while above and len(above[-1].cells) == width and any(map(parse_angle, above[-1].cells)):
        above.pop()
    return None, above, data[len(above) :]


def _numbers_the_columns(table: list[Row]) -> bool:
    """Whether the first row is 0, 1, 2, as pandas heads columns that have no names."""
    cells = table[0].cells if table else []
    counts = cells == [str(index) for index in range(len(cells))]
    return counts and not all(cell.isdecimal() for row in table for cell in row.cells)


def _refuse_swallowed_rows(path: Path, table: list[Row]) -> None:
    for row in table:
        for line in row.taken_in:
            inner = (Row(0, line.split(delimiter)) for delimiter in DELIMITERS[:-1])
            if any(len(r.cells) >= len(row.cells) and has_position(r) for r in inner):
                raise InputError(
                    f"{path}, line {row.line}: a quote is left open, and takes in {brief(line)}"
                )


def _is_units(row: Row, header: Row) -> bool:
    """Whether a row has nothing but units and dashes, at least where the angles stand."""
    angle_words = {*HEADINGS["lat"], *HEADINGS["lon"]}
    angles = [row.cell(i) for i, t in enumerate(header.cells) if angle_words & {*words_of(t)}]
    if angles and all(map(_is_unit_of_angle, angles)):
        return True
    only_units = all({*words_of(c)} <= _UNITS and not re.search(r"\d", c) for c in row.cells)
    return only_units and (len(row.cells) > 1 or not row.is_comment)


def _is_unit_of_angle(cell: str) -> bool:
    """A compass letter counts only by itself, and not as a part of `N/A` or `48.51.00N`."""
    words = set(words_of(cell))
    is_unit = bool(words & (_UNITS - _COMPASS)) or (bool(words) and words <= _COMPASS)
    return is_unit and not re.match(r"[-+−]?\d", cell) and not parse_angle(cell)


def _with_unit(title: str, unit: str) -> str:
    has_none = any(rank(title, key) is not None for key in ("name", "weight"))
    return title if has_none or not words_of(unit) else f"{title} ({unit})"


def _without_comments(path: Path, table: list[Row], header: Row | None, warn: Warn) -> list[Row]:
    """Tell a place whose name begins with # from a place that is commented out."""
    marked = [row for row in table if row.is_comment and has_position(row)]
    plain = [row for row in table if not row.is_comment and has_position(row)]
    title = header.cells[0] if header else ""
    # Before a number of the first column, a # can only mark a comment.
    numeric = any(rank(title, key) is not None for key in (*COMPASS, "alt", "weight")) or (
        bool(plain) and all(parse_angle(row.cells[0]) for row in plain)
    )
    name = re.compile(r"# ?\d+$|#\d+[^\d.,]" if plain else r"#[^\s#]|# \d+$")
    named = set() if numeric else {row.line for row in marked if name.match(row.cells[0])}
    widths = {len(row.cells) for row in (*plain, *([header] if header else []))}
    skipped = [r for r in marked if r.line not in named and len(r.cells) <= max(widths, default=0)]
    if skipped:
        warn(
            f"{path}: skipped as a comment: {quoted(skipped)}; put a name that begins with # in "
            "quotes"
        )
    return [row for row in table if not row.is_comment or row.line in named]
