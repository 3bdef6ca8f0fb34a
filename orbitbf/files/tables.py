"""Delimited text, as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from orbitbf.errors import InputError

# A comma is tried after the others, since it may be a decimal mark. Spaces are the last resort.
DELIMITERS = ("\t", ";", "|", ",", " ")

# "#1 Main Street" is a name, and "#N/A" or "#REF!" is a spreadsheet's error.
COMMENT = re.compile(r" *#(?!\d+ *[^\W\d]|N/A|[A-Z/0]+[!?])")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Row:
    """The cells of a line that is not blank. A comment's `#` is taken off."""

    line: int
    cells: list[str]
    is_comment: bool

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    """Split text into rows, with cells trimmed and empty ones at the end dropped."""
    # A stray quote in a comment must not swallow the lines below it.
    lines = [line.replace('"', "") if COMMENT.match(line) else line for line in io.StringIO(text)]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                # The raw line decides, since anything in quotes is a name.
                is_comment = bool(COMMENT.match(lines[start - 1]))
                if is_comment and cells[0].strip("#"):
                    cells[0] = cells[0].lstrip("#").strip()
                elif is_comment:
                    cells = cells[1:] if delimiter == " " else ["", *cells[1:]]
                yield Row(start, cells, is_comment)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start}: {error}; is a quote left open?") from None


def number(cell: str) -> float | None:
    """A number with a decimal point or comma, or None if the cell is not one."""
    cell = cell.strip().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None
