"""The sheets of an .xlsx workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

from openpyxl import load_workbook

from orbitbf.errors import Caveat, InputError, brief, some
from orbitbf.files.places.number_formats import as_shown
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
