"""The rules that tell which rows are places, and warn of a skipped row that looks like one."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import islice, product, takewhile, zip_longest
from statistics import fmean, median

from orbitbf.errors import InputError, brief
from orbitbf.files.places.cells import COMPASS, GEOMETRY, degrees_of, parse_angle
from orbitbf.files.places.headings import UNITS, axis_of, key_of, owner_of_angles, words_of
from orbitbf.files.places.table import Table
from orbitbf.files.tables import DELIMITERS, Row, quoted, rows
from orbitbf.files.text import Source

_LINES_ABOVE_HEADER = 200
_COMPASS = COMPASS["lat"] | COMPASS["lon"]
_TOTALS = re.compile(
    r"(?i)\b((grand ?|sub)?total[se]?|sum|summe|somme|suma|gesamt|average|avg|mean|median|"
    r"mittelwert|moyenne|promedio|min|max|minimum|maximum|count|std|итого|всего|среднее|"
    r"合计|总计|合計|平均值?)\d*\b"
)


def has_position(row: Row) -> bool:
    # A comment's first cell may be a position too.
    cells = [row.cells[0].lstrip("# "), *row.cells[1:]] if row.is_comment else row.cells
    return len(list(islice(filter(parse_angle, cells), 2))) == 2 or _has_geometry(row)


def _has_geometry(row: Row) -> bool:
    return any(map(GEOMETRY.fullmatch, row.cells))


def header_of(lines: Sequence[Row]) -> Row | None:
    """Return the row that names lat and lon, or else the row that names a column above WKT."""
    top = lines[:_LINES_ABOVE_HEADER]
    last = max((r.line for r in top if not r.is_comment and has_position(r)), default=math.inf)
    above = [row for row in top if row.line < last and not has_position(row)]
    found = [row for row in above if owner_of_angles(row.cells) is not None]
    if not found and (first := next(filter(_has_geometry, top), None)):
        found = [r for r in above if r.line < first.line and any(map(key_of, r.cells))][-1:]
    # A comment is the header only if no plain line is, and then the last such comment.
    return next((row for row in found if not row.is_comment), found[-1] if found else None)


def split_text(source: Source, text: str) -> Table:
    """Return the text as a table, split by the delimiter that finds a header and most places."""
    # A coordinate system must stay with its point, though it ends in a delimiter.
    text = re.sub(r"(?i)(SRID=\d+);", r"\1 ", text)

    def merit(delimiter: str) -> tuple[bool, int, int]:
        top = list(islice(rows(source.path, text, delimiter), _LINES_ABOVE_HEADER))
        found = [row for row in top if has_position(row)]
        headed = header_of(top) is not None and (bool(found) or delimiter != " ")
        return headed, sum(not row.is_comment for row in found), len(found)

    delimiter = max(DELIMITERS, key=merit)
    return Table(source, list(rows(source.path, text, delimiter)), delimiter)


def join_brackets(table: Table) -> None:
    """Keep a title and its unit, such as `alt [km]`, in one cell where spaces delimit."""
    for cells in (row.cells for row in table.rows if table.delimiter == " "):
        units = [i for i, cell in enumerate(cells) if i and re.fullmatch(r"[(\[].*[)\]]", cell)]
        for index in reversed(units):
            cells[index - 1] += f" {cells.pop(index)}"


def refuse_open_quotes(table: Table) -> None:
    for row in table.rows:
        for line, delimiter in product(row.taken_in, DELIMITERS[:-1]):
            inner = Row(0, line.split(delimiter))
            if len(inner.cells) >= len(row.cells) and has_position(inner):
                raise table.source.error(f"a quote is left open, and takes in {brief(line)}", row)


def take_header(table: Table) -> None:
    if header := header_of(table.rows):
        table.header, table.above = header, [r for r in table.rows if r.line < header.line]
        table.rows = [r for r in table.rows if r.line > header.line and r.cells != header.cells]


def take_units(table: Table) -> None:
    """Move a row of units under the header into the titles, and warn that it is no place."""
    if not (table.header and table.rows):
        return
    row, titles = table.rows[0], table.header.cells
    angles = [row.cell(index) for index, title in enumerate(titles) if axis_of(title)]
    only_units = all({*words_of(c)} <= UNITS and not re.search(r"\d", c) for c in row.cells)
    is_remark = row.is_comment and len(row.cells) == 1
    if (angles and all(map(_is_unit_of_angle, angles))) or (only_units and not is_remark):
        del table.rows[0]
        table.source.warn("units", f"took as a row of units, and not as a place: {quoted([row])}")
        titles[:] = [
            f"{t} ({unit})" if words_of(unit) and key_of(t) not in ("name", "weight") else t
            for t, unit in zip_longest(titles, row.cells, fillvalue="")
        ]


def _is_unit_of_angle(cell: str) -> bool:
    """Return True if a cell is an angle's unit. The N of `N/A` or `48.51.00N` is none."""
    words = set(words_of(cell))
    is_unit = bool(words & (UNITS - _COMPASS)) or (bool(words) and words <= _COMPASS)
    return is_unit and not re.match(r"[-+−]?\d", cell) and not parse_angle(cell)


def skip_comments(table: Table) -> None:
    """Remove the rows that are comments, but keep a place whose name begins with #."""
    titles = table.header.cells if table.header else []
    marked = [row for row in table.rows if row.is_comment and has_position(row)]
    plain = [row for row in table.rows if marked and not row.is_comment and has_position(row)]
    # Before a number of the first column, a # can only mark a comment.
    is_headed = bool(titles) and key_of(titles[0]) in (*COMPASS, "alt", "weight")
    numeric = is_headed or (plain and all(parse_angle(row.cells[0]) for row in plain))
    name = re.compile(r"# ?\d+$|#\d+[^\d.,]" if plain else r"#[^\s#]|# \d+$")
    named = {row.line for row in marked if not numeric and name.match(row.cells[0])}
    width = max([len(titles), *(len(row.cells) for row in plain)])
    if skipped := [row for row in marked if row.line not in named and len(row.cells) <= width]:
        remedy = "put a name that begins with # in quotes"
        table.source.warn("comment", f"skipped as a comment: {quoted(skipped)}; {remedy}")
    first = next((row.line for row in table.rows if not row.is_comment), 0)
    table.above += [row for row in table.rows if row.line < first and row.line not in named]
    table.rows = [row for row in table.rows if not row.is_comment or row.line in named]


def skip_titles(table: Table) -> None:
    """Set aside the rows above the first position, in a table with no header."""
    lines = table.rows
    if table.header or not lines:
        return
    above = list(takewhile(lambda row: not has_position(row), lines))
    # pandas heads columns that have no names with 0, 1, 2.
    counts = lines[0].cells == [str(index) for index in range(len(lines[0].cells))]
    if counts and not all(cell.isdecimal() for row in lines for cell in row.cells):
        above = lines[:1]
    elif len(above) == len(lines):
        raise InputError(f"{table.source} holds no coordinates; it begins {brief(lines[0].cells)}")
    else:
        # What has the shape of the data and holds a number is no title, but a damaged place.
        width = len(lines[len(above)].cells)
        while above and len(above[-1].cells) == width and any(map(parse_angle, above[-1].cells)):
            above.pop()
    table.above, table.rows = table.above + above, lines[len(above) :]


def refuse_shifted_rows(table: Table) -> None:
    """Refuse a row with a cell too many, or one too few where spaces may hide an empty cell."""
    headings = len(table.columns)
    width = max(headings, len((table.header or table.rows[0]).cells))
    for row in table.rows:
        if (count := len(row.cells)) > width:
            remedy = "head every column, and quote what holds the delimiter"
            raise table.source.error(f"has {count} cells, not {width}; {remedy}", row)
        if table.delimiter == " " and count < headings and has_position(row):
            keys = zip((column.key for column in table.columns), row.numbers, strict=False)
            if not all(key in COMPASS or (key, value) == ("name", None) for key, value in keys):
                found = f"has {count} cells between spaces, for {headings} headings"
                remedy = "fill every cell, and quote a heading that holds a space"
                raise table.source.error(f"{found}; {remedy}", row)


def skip_totals(table: Table) -> None:
    """Drop rows of totals. A place may be named Total, so its numbers must add up too."""
    labels = [[c for c in r.cells if _TOTALS.search(c) and not c[0].isdigit()] for r in table.rows]
    if all(labels) and len(labels) > 1:  # Then it is a column's value.
        labels = [[] for _ in labels]
    kept, section, warn = list[Row](), 0, table.source.warn
    for row, row_labels in zip(table.rows, labels, strict=True):
        is_total = in_doubt = False
        if row_labels:
            spans, summaries = (kept[section:], kept), (sum, fmean, median, min, max, len)
            is_total = not _is_place(table, row) or any(_sums_up(row, s, *summaries) for s in spans)
            # With other words, as in `Max Planck Institute`, it is likelier a name.
            in_doubt = not all(re.search(r"[^\W\d]{2}", _TOTALS.sub("", c)) for c in row_labels)
        elif row is table.rows[-1] and len(kept) > 1:
            # With no label, whole numbers could add up by chance, and a hub may lie at the mean.
            is_telling = sum(bool(value and value % 1) for value in row.numbers) > 1
            is_total = (is_telling or not _is_place(table, row)) and _sums_up(row, kept, sum)
            in_doubt = is_telling and _sums_up(row, kept, fmean)
        if is_total:
            warn("totals", f"skipped a row of totals: {quoted([row])}")
            section = len(kept)
            continue
        if in_doubt:
            warn("totals", f"took as a place, though it may be totals: {quoted([row])}")
        kept.append(row)
    table.rows = kept
    for column in (*table.columns, *table.used.values()):
        column.cells = [row.cell(column.index) for row in kept]


def _is_place(table: Table, row: Row) -> bool:
    if "wkt" in table.used:
        return bool(GEOMETRY.fullmatch(row.cell(table.used["wkt"].index)))
    angles = [degrees_of(row.cell(column.index), axis) for axis, column in table.angles.items()]
    return None not in angles if angles else has_position(row)


def _sums_up(row: Row, above: Sequence[Row], *summaries: Callable[[list[float]], float]) -> bool:
    """Return True if each of a row's numbers is a sum, mean or other summary of the column above.

    If two or more of its numbers have decimals, only those are tested, since others may be an
    index.
    """
    values = {index: value for index, value in enumerate(row.numbers) if value is not None}
    decimals = {i: len(m[1]) for i in values if (m := re.search(r"[.,](\d+)", row.cells[i]))}
    telling = list(decimals if len(decimals) > 1 else values)

    def follows(at: int) -> bool:
        terms = [term for other in above for term in other.numbers[at : at + 1] if term is not None]
        rounding = 0.51 * 10.0 ** -decimals.get(at, 0)
        return any(math.isclose(values[at], f(terms), abs_tol=rounding) for f in summaries if terms)

    return len(telling) > 1 and all(map(follows, telling))
