"""Delimited text, as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from orbitbf.errors import InputError, brief, some

# A comma is tried after the others, since it may be a decimal mark. Spaces are the last resort.
DELIMITERS = ("\t", ";", "|", ",", " ")

# "#1 Main Street" is a name, and "#N/A" or "#REF!" is a spreadsheet's error.
COMMENT = re.compile(r" *#(?!\d+ *[^\W\d]|N/A|[A-Z/0]+[!?])")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Row:
    """The cells of a line that is not blank. A reader may find that a comment is data after all."""

    line: int
    cells: list[str]
    is_comment: bool = False
    taken_in: Sequence[str] = ()
    """The further lines that its quoted cells span. After a stray quote, these are lost rows."""

    def __str__(self) -> str:
        return f"line {self.line}"

    @cached_property
    def numbers(self) -> list[float | None]:
        return list(map(number, self.cells))

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def trimmed(cells: Iterable[str]) -> list[str]:
    """Return the cells without spaces around them, and without the empty ones at the end."""
    kept = [cell.strip() for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept


def rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    # A stray quote in a comment must not swallow the lines below it.
    lines = [
        line.replace('"', "") if COMMENT.match(line) and line.count('"') % 2 else line
        for line in io.StringIO(text)
    ]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for raw in reader:
            cells, later = trimmed(raw), [line for cell in raw for line in cell.split("\n")[1:]]
            # The raw line decides, since anything in quotes is a name.
            is_comment = bool(COMMENT.match(lines[start - 1]))
            if is_comment and delimiter == " " and not cells[0].strip("#"):
                del cells[0]
            if cells:
                yield Row(start, cells, is_comment, later)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start}: {error}; is a quote left open?") from None


def quoted(table: Iterable[Row]) -> str:
    """Quote the first few rows, with their line numbers, for a message."""
    return some((f"{row} {brief(row.cells)}" for row in table), 3)


def number(cell: str) -> float | None:
    """Return the number in a cell, written with a decimal point or comma, or else None."""
    cell = cell.strip().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None
