"""The sheets of an .xlsx workbook as rows of text, with what their number formats add."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from decimal import Decimal
from operator import eq, ge, gt, le, lt, ne
from typing import Any

from openpyxl import load_workbook

from orbitbf.errors import Caveat, InputError, brief, some
from orbitbf.files.places.cells import COMPASS, METRES
from orbitbf.files.places.rows import has_position, header_of
from orbitbf.files.places.table import Table
from orbitbf.files.tables import Row, trimmed
from orbitbf.files.text import Source, plain_spaces

_MISLEADING = {
    rb'mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")\d+"': (
        "cells merged across rows; each counts only in its first row"
    ),
    rb'<row [^>]*hidden="(1|true)"': "hidden or filtered rows, which count like the others",
}
# Quoted or escaped text, a colour or a condition, padding, and then the codes themselves.
_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|(?i:general)|[#0?.,]+(?:[eE][-+]0+)?|.')
_DIGITS = re.compile(r"(?i)general|[.,]*[#0?].*")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)\]")
_COMPARE = {"<": lt, "<=": le, ">": gt, ">=": ge, "=": eq, "<>": ne}
_HEMISPHERES = COMPASS["lat"] | COMPASS["lon"]


def sheet_of_places(source: Source, files: Mapping[str, bytes]) -> Table:
    """Return the first sheet with places, and a hidden one only if no other has any.

    `files` is the unpacked workbook.
    """
    # Packed anew, so that openpyxl reads nothing but what has passed the limit on size.
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            values, formulas = (
                load_workbook(packed, read_only=True, data_only=data_only, keep_links=False)
                for data_only in (True, False)
            )
            sheets = {s.title: list(_rows(s, formulas[s.title])) for s in values.worksheets}
    except Exception as error:  # openpyxl lets through whatever a damaged part raises.
        raise InputError(f"{source} is a damaged workbook: {brief(error)}; save it again") from None
    for pattern, what in _MISLEADING.items():
        if any(re.search(pattern, content) for content in files.values()):
            source.report(Caveat("sheet-layout", f"{source} has {what}"))
    titles = [title for title, rows in sheets.items() if rows]
    if not titles:
        raise InputError(f"{source} is empty: no sheet has a cell")

    def merit(title: str) -> tuple[bool, ...]:
        signs = any(map(has_position, sheets[title])), bool(header_of(sheets[title]))
        return any(signs), values[title].sheet_state == "visible", *signs

    best = max(titles, key=merit)
    if values[best].sheet_state != "visible":
        source.warn("hidden-sheet", f"no visible sheet has places, and {brief(best)} is hidden")
    if others := [brief(title) for title in titles if title != best]:
        source.warn("unread-part", f"read the sheet {brief(best)}, and skipped {some(others, 3)}")
    return Table(source, sheets[best])


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    # Some writers understate a sheet's size, which would cut rows off.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for line, both in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        if cells := trimmed(map(_text, *both)):
            yield Row(line, cells, is_comment=len(cells) == 1 and cells[0].startswith("#"))


def _text(cell: Any, formula: Any) -> str:
    if cell.value is None:
        # A formula that was never worked out must not pass for an empty cell.
        unsaved = formula.data_type == "f" and cell.data_type == "n"
        return "=a formula with no saved value" if unsaved else ""
    is_number = cell.data_type == "n"
    return plain_spaces(as_shown(cell.value, cell.number_format) if is_number else str(cell.value))


def as_shown(value: float, number_format: str) -> str:
    """Return a cell's text as its format shows it, but with all its digits.

    Where the format leaves in doubt which number is meant, the text is no number.

    >>> as_shown(80, '0.00,"km"'), as_shown(-12.05, '0.0"°N";0.0"°S"')
    ('0.08km', '12.05°S')
    """
    section, shows_sign = _section(value, number_format)
    digits = [index for index, token in enumerate(section) if _DIGITS.fullmatch(token)]
    if not digits:
        return _spelt(value, 0)
    first, last = digits[0], digits[-1]
    before, within, after = map(
        _literal, (section[:first], section[first:last], section[last + 1 :])
    )
    # Each comma after the digits divides by 1000.
    thousands = len(section[last]) - len(section[last].rstrip(","))
    if re.search("[°º'′]", within) or (thousands and not after):
        return f"{value} in the format {number_format}"
    # Before the number, other text is a label, such as a currency.
    if _word(before) in (*_HEMISPHERES, *METRES):
        after += before
    # A negative number may be shown without the unit that the others have.
    if not after and value < 0 and (unit := _word(as_shown(1, number_format)[1:])) in METRES:
        after = unit
    by_letter = not shows_sign and _word(after) in _HEMISPHERES and "-" not in section
    return _spelt(abs(value) if by_letter else value, thousands) + after


def _section(value: float, number_format: str) -> tuple[list[str], bool]:
    """Return the section of an Excel format for this value, and whether Excel shows its sign."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append("-" if token in ('"-"', "\\-") else token)
    sections = [section for section in sections[:3] if "@" not in section] or [[]]
    usual = [(">" if len(sections) > 2 else ">=", "0"), ("<", "0")]
    for section, default in zip(sections[:-1], usual, strict=False):
        stated = next(filter(None, map(_CONDITION.fullmatch, section)), None)
        comparison, limit = stated.groups() if stated else default
        if _COMPARE[comparison](value, float(limit)):
            return section, not comparison.startswith("<") or float(limit) > 0
    return sections[-1], len(sections) == 1


def _literal(tokens: list[str]) -> str:
    """Return a number format's literal text, without padding, signs, brackets or a percent sign."""
    shown = (re.sub(r'^\\|^"|"$', "", token) for token in tokens if token[0] not in "[_*")
    return re.sub(r"[-+()%]", "", "".join(shown)).rstrip()


def _word(text: str) -> str:
    return re.sub(r"deg\w*|\W|º", "", text.lower())


def _spelt(value: float, thousands: int) -> str:
    text = f"{Decimal(str(value)) / 1000**thousands:f}" if thousands else str(value)
    # A fourth decimal shows that the point does not mark thousands.
    return text + "0" * bool(re.search(r"\.\d{3}$", text))
