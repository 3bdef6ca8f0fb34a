"""Which rows of a table are places. A warning accounts for each other that looks like one."""

import math
import re
from collections.abc import Callable, Sequence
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
from orbitbf.files.tables import DELIMITERS, Row, number, quoted, rows
from orbitbf.files.text import Warn

_LINES_ABOVE_HEADER = 200
_UNITS = {*DEGREES, *MINUTES, *SECONDS, *OTHER_ANGLES, *METRES, *COMPASS["lat"], *COMPASS["lon"]}
_TOTAL = re.compile(
    r"(?i)((grand|sub)\W?)?(totals?|totale|sum|summe|somme|suma|gesamt|average|avg|mean|"
    r"median|minimum|maximum|"
    r"итого|всего|合计|总计|合計)[\W\d]*(\(.*\))?"
)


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


def split_text(path: Path, text: str) -> list[Row]:
    """The rows, by the delimiter that finds a header and most places."""
    # A coordinate system must stay with its point, though it ends in a delimiter.
    text = re.sub(r"(?i)(SRID=\d+);", r"\1 ", text)

    def merit(delimiter: str) -> tuple[bool, int, int]:
        top = list(islice(rows(path, text, delimiter), _LINES_ABOVE_HEADER))
        found = [row for row in top if has_position(row)]
        headed = header_of(top) is not None and (bool(found) or delimiter != " ")
        return headed, sum(not row.is_comment for row in found), len(found)

    return list(rows(path, text, max(DELIMITERS, key=merit)))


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
    above = list(takewhile(lambda row: not has_position(row), data))
    if above and len(above) == len(data):
        raise InputError(f"{path} holds no coordinates; it begins {brief(above[0].cells)}")
    # What has the shape of the data and holds a number is no title, but a damaged place.
    width = len(data[len(above)].cells) if data else 0
    while above and len(above[-1].cells) == width and any(map(parse_angle, above[-1].cells)):
        above.pop()
    return None, above, data[len(above) :]


def _refuse_swallowed_rows(path: Path, table: list[Row]) -> None:
    for row in table:
        for cell in row.cells:
            for line in cell.split("\n")[1:]:
                inner = (Row(0, line.split(delimiter)) for delimiter in DELIMITERS[:-1])
                if any(len(r.cells) >= len(row.cells) and has_position(r) for r in inner):
                    raise InputError(
                        f"{path}, line {row.line}: a quote is left open, and takes in {brief(line)}"
                    )


def _is_units(row: Row, header: Row) -> bool:
    """Whether a row has nothing but units and dashes, at least where the angles stand."""
    angle_words = {*HEADINGS["lat"], *HEADINGS["lon"]}
    angles = [row.cell(i) for i, t in enumerate(header.cells) if angle_words & {*words_of(t)}]
    if angles and all(_UNITS & {*words_of(cell)} for cell in angles):
        return not any(map(parse_angle, angles))
    only_units = all({*words_of(c)} <= _UNITS and not re.search(r"\d", c) for c in row.cells)
    return only_units and (len(row.cells) > 1 or not row.is_comment)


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


def without_totals(
    path: Path, table: list[Row], is_place: Callable[[Row], bool], warn: Warn
) -> list[Row]:
    """Leave out rows of totals. A label alone is not enough: a place may have that name."""
    kept: list[Row] = []
    section = 0
    for row in table:
        label = next((cell for cell in row.cells if cell and number(cell) is None), "")
        if _TOTAL.fullmatch(label):
            results = (_results(row, above) for above in (kept, kept[section:]))
            is_total = not is_place(row) or any(len(found) > 1 for found in results)
            if not is_total:
                warn(f"{path}: took as a place, though it may be totals: {quoted([row])}")
        else:
            # With no label, whole numbers could add up by chance.
            sums = _results(row, kept, means=False) if row is table[-1] else []
            is_total = sum(value % 1 != 0 for value in sums) > 1 or (
                len(sums) > 1 and not is_place(row)
            )
        if is_total:
            warn(f"{path}: skipped a row of totals: {quoted([row])}")
            section = len(kept)
        else:
            kept.append(row)
    return kept


def _results(row: Row, above: Sequence[Row], means: bool = True) -> list[float]:
    """The numbers of a row that are the sums or the means of their columns, as far as shown."""
    found = []
    for index, cell in enumerate(row.cells):
        if (value := number(cell)) is None or not above:
            continue
        terms = [term for other in above if (term := number(other.cell(index)))]
        decimals = re.search(r"[.,](\d+)", cell)
        rounding = 0.51 * 10.0 ** -len(decimals[1]) if decimals else 0.51 * means
        total = sum(terms)
        results = (total, total / len(above)) if means else (total,) * (len(terms) > 1)
        if any(math.isclose(value, result, abs_tol=rounding) for result in results):
            found.append(value)
    return found
