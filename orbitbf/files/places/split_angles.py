"""Angles that are not whole in their cell: the minutes or the hemisphere stand elsewhere."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from orbitbf.errors import InputError, brief
from orbitbf.files.places.coordinates import COMPASS, REVERSED, parse_angle
from orbitbf.files.places.headings import (
    DEGREES,
    HEADINGS,
    MINUTES,
    SECONDS,
    is_reversed,
    rank,
    words_of,
)
from orbitbf.files.tables import Row, number
from orbitbf.files.text import Warn

_ALSO_A_BEARING = {"dir", "direction"}
_HEMISPHERE = {"ns", "ew", "h", "hem", "hemi", "hemisphere", "ref", *_ALSO_A_BEARING}
_PART = re.compile(
    r"(?P<before>[NSEW]?) ?(?P<digits>\S*\d) ?(?:[°º'′’\"″”]+|deg\w*|min\w*|sec\w*)? ?"
    r"(?P<after>[NSEW]?)"
)


def minutes_and_seconds(titles: Sequence[str], table: Sequence[Row], at: int) -> list[int]:
    """The columns that hold the minutes and then the seconds of the degrees in column `at`."""
    own = set(words_of(titles[at]))
    axis = next((axis for axis in COMPASS if own & {*HEADINGS[axis]}), None)
    if axis is None or own & MINUTES:
        return []

    def is_part(index: int, part: set[str], beside: int) -> bool:
        words = set(words_of(titles[index]))
        rest = words - {*HEADINGS[axis]} - (own - part)
        # Away from its degrees, a column must name its axis, and the degrees must be whole.
        placed = index == beside or (bool(words & {*HEADINGS[axis]}) and whole)
        numeric = any(re.search(r"\d", row.cell(index)) for row in table)
        return index != at and bool(rest & part) and rest <= part | DEGREES and placed and numeric

    angles = (parse_angle(row.cell(at)) for row in table)
    whole = all(angle is None or angle[0] % 1 == 0 for angle in angles)
    # With a `lat_max` in the table, `lat_min` is a minimum.
    if any({"max", axis} <= {*words_of(title)} for title in titles):
        return []
    found: list[int] = []
    for part in (MINUTES, SECONDS):
        beside = (found[-1] if found else at) + 1
        matches = [index for index in range(len(titles)) if is_part(index, part, beside)]
        if not matches:
            break
        found.append(beside if beside in matches else matches[0])
    return found


def refuse_unheaded_minutes(
    path: Path, titles: Sequence[str], table: Sequence[Row], at: Mapping[str, int]
) -> None:
    """Whole degrees with numbers under 60 after them: after both angles, or under no heading."""

    def is_suspect(column: int) -> bool:
        after = (number(row.cell(column + 1)) for row in table)
        return (
            column + 1 not in at.values()
            and not minutes_and_seconds(titles, table, column)
            and all(row.cell(column).lstrip("-").isdigit() for row in table)
            and all(value is not None and abs(value) < 60 for value in after)
        )

    suspects = [axis for axis in COMPASS if at[axis] + 1 < len(titles) and is_suspect(at[axis])]
    for axis in suspects if table else ():
        if len(suspects) == 2 or not titles[at[axis] + 1]:
            raise InputError(
                f"{path}: does the column after {axis} hold its minutes? If so, head it "
                f"{axis}_min; if not, move it"
            )


def whole_angles(
    path: Path,
    titles: Sequence[str],
    table: Sequence[Row],
    axis: str,
    parts: Sequence[int],
    warn: Warn,
) -> list[str]:
    """The cells of one axis, from the columns of its parts and the S or W that goes with them."""
    cells, heading = [_joined([row.cell(i) for i in parts]) for row in table], titles[parts[0]]
    letters = [""] * len(table)
    if is_reversed(heading, axis):
        letters = [REVERSED[axis]] * len(table)
        warn(f"{path}: by its heading, {heading!r} counts toward {REVERSED[axis]}")
    for index, title in enumerate(titles):
        column = [row.cell(index) for row in table]
        if not has_hemispheres(column, axis) or rank(title, "name") is not None:
            continue
        beside = index in (parts[0] - 1, parts[-1] + 1)
        words = set(words_of(title))
        rest = words - {*HEADINGS[axis], *words_of(heading)}
        # A heading says what a column is. With none, only its place does.
        if (rest <= _HEMISPHERE | COMPASS[axis]) if words else beside:
            letters = [_letter(path, row, index, axis) for row in table]
            if words and words <= _ALSO_A_BEARING and titles.count(title) == 1:
                warn(f"{path}: took {title!r} as the hemisphere of {axis}; rename it if it is not")
        elif {*map(str.lower, column)} <= COMPASS[axis] and not any(map(_signed, cells)):
            doubt = f"{path}: is {brief(title)} the hemisphere of {axis}? If so, head it hemisphere"
            if beside:
                raise InputError(f"{doubt}; if not, move it")
            warn(f"{doubt}; it is not used")
    return [
        _with_letter(cell, letter, f"{path}, line {row.line}: {axis}")
        for row, cell, letter in zip(table, cells, letters, strict=True)
    ]


def has_hemispheres(cells: Iterable[str], axis: str) -> bool:
    return any(cell.lower() in COMPASS[axis] for cell in cells)


def _joined(parts: Sequence[str]) -> str:
    """Degrees, minutes and seconds as one angle, which is checked like any other."""
    degrees = parse_angle(parts[0])
    # Whole degrees with no minutes are likelier to have lost them than to be exact.
    if len(parts) == 1 or (not any(parts[1:]) and (degrees is None or degrees[0] % 1)):
        return parts[0]
    # The sign stands on the first part that is not 0, and may be repeated on the later ones.
    first = next((part for part in parts if number(part) != 0), "")
    negative = first.startswith(("-", "−")) or parts[0].startswith(("-", "−"))
    text, letters = "-" * negative, ""
    for part, mark in zip(parts, "°'\"", strict=False):
        match = _PART.fullmatch(part)
        digits = match["digits"] if match else part
        letters += match["before"] + match["after"] if match else ""
        if digits or mark != '"':
            text += (digits.lstrip("-−") if negative else digits) + mark
    return text + letters


def _letter(path: Path, row: Row, index: int, axis: str) -> str:
    cell = row.cell(index)
    if cell.lower() not in COMPASS[axis]:
        raise InputError(f"{path}, line {row.line}: {brief(cell)} is not a hemisphere of {axis}")
    return cell[0].upper()


def _signed(cell: str) -> bool:
    angle = parse_angle(cell)
    return angle is not None and angle[0] < 0


def _with_letter(cell: str, letter: str, where: str) -> str:
    if letter not in REVERSED.values() or (angle := parse_angle(cell)) is None or angle[1]:
        return cell
    if angle[0] < 0:
        raise InputError(f"{where} = {brief(cell)} is negative and marked {letter} too; keep one")
    return f"{cell} {letter}"
