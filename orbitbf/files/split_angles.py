"""Angles that are not whole in their cell: the hemisphere or the minutes stand elsewhere."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from orbitbf.errors import InputError, brief
from orbitbf.files.coordinates import parse_angle
from orbitbf.files.headings import COMPASS, HEADINGS, rank, words_of
from orbitbf.files.tables import Row

_MINUTES = {"m", "min", "mins", "minute", "minutes"}
_HEMISPHERE = {"ns", "ew", "hem", "hemi", "hemisphere", "dir", "direction", "ref"}
_REVERSED = ("S", "W")


def whole_angles(
    path: Path, titles: Sequence[str], table: Sequence[Row], axis: str, at: int
) -> list[str]:
    """The cells of one axis, with the S or W that its heading or another column gives them."""
    columns = [[row.cell(index) for row in table] for index in range(len(titles))]
    said = {word[0].upper() for word in words_of(titles[at]) if word in COMPASS[axis]}
    letters = [said.pop() if len(said) == 1 else ""] * len(table)
    signed = any(map(_is_reversed, columns[at]))
    for index, (title, cells) in enumerate(zip(titles, columns, strict=True)):
        words = set(words_of(title)) - set(HEADINGS[axis])
        if index == at + 1 and words and words <= _MINUTES:
            raise InputError(
                f"{path} has minutes in a column of their own, {brief(title)}; write each angle "
                "in one cell, such as 48.85 or 48°51'N"
            )
        if not has_hemispheres(cells, axis) or rank(title, "name") is not None:
            continue
        beside = abs(index - at) == 1
        # A heading says what a column is. With none, only its place does.
        certain = (words <= _HEMISPHERE | COMPASS[axis]) if words_of(title) else beside
        if certain:
            letters = [_letter(path, row, index, axis) for row in table]
        elif beside and set(map(str.lower, cells)) <= COMPASS[axis] and not signed:
            raise InputError(
                f"{path}: is {brief(title)} the hemisphere of {axis}? If so, head it hemisphere; "
                "if not, move it"
            )
    return [
        _with_letter(cell, letter, f"{path}, line {row.line}: {axis}")
        for row, cell, letter in zip(table, columns[at], letters, strict=True)
    ]


def has_hemispheres(cells: Iterable[str], axis: str) -> bool:
    return any(cell.lower() in COMPASS[axis] for cell in cells)


def _letter(path: Path, row: Row, index: int, axis: str) -> str:
    cell = row.cell(index)
    if cell.lower() not in COMPASS[axis]:
        raise InputError(f"{path}, line {row.line}: {brief(cell)} is not a hemisphere of {axis}")
    return cell[0].upper()


def _is_reversed(cell: str) -> bool:
    angle = parse_angle(cell)
    return angle is not None and angle[0] < 0


def _with_letter(cell: str, letter: str, where: str) -> str:
    angle = parse_angle(cell)
    if letter not in _REVERSED or angle is None or angle[1]:
        return cell
    if angle[0] < 0:
        raise InputError(f"{where} = {brief(cell)} is negative and marked {letter} too; keep one")
    return f"{cell} {letter}"
