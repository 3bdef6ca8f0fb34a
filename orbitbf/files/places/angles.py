"""Reading latitudes and longitudes whose minutes, seconds or hemisphere are in other cells."""

import re

from orbitbf.errors import brief
from orbitbf.files.places.cells import COMPASS, REVERSED, parse_angle
from orbitbf.files.places.headings import (
    DEGREES,
    HEADINGS,
    MINUTES,
    SECONDS,
    axis_of,
    is_reversed,
    words_of,
)
from orbitbf.files.places.table import Column, Table
from orbitbf.files.tables import number

_ALSO_A_BEARING = {"dir", "direction"}
_HEMISPHERE = {"ns", "ew", "h", "hem", "hemi", "hemisphere", "ref", *_ALSO_A_BEARING}
_BOX_DEG = 5
_PART = re.compile(r"([NSEW]?) ?(\S*\d) ?(?:[°º'′’\"″”]+|deg\w*|min\w*|sec\w*)? ?([NSEW]?)")


def find_minutes(table: Table) -> None:
    """Record, as the `parts` of each column of degrees, its columns of minutes and seconds."""
    for degrees in table.columns:
        axis = axis_of(degrees.title)
        if not axis or degrees.words & MINUTES:
            continue
        whole = not any(value % 1 for value in degrees.as_degrees())
        for part in (MINUTES, SECONDS):
            beside, found = [degrees, *degrees.parts][-1].index + 1, []
            for column in table.columns:
                rest = column.words - {*HEADINGS[axis]} - (degrees.words - part)
                # Away from its degrees, a column must name its axis, and they must be whole.
                placed = column.index == beside or (whole and column.words & {*HEADINGS[axis]})
                is_part = column is not degrees and rest & part and rest <= part | DEGREES
                if placed and is_part and re.search(r"\d", "".join(column.cells)):
                    found.append(column)
            if not found:
                break
            degrees.parts.append(min(found, key=lambda column: column.index != beside))


def leave_minima(table: Table) -> None:
    """Stop taking `lat_min` as minutes where the headings or values show it to be a minimum."""
    split = [column for column in table.columns if column.parts]
    doubtful = [c for c in split if "min" in c.parts[0].words and axis_of(c.parts[0].title)]
    has_maxima = any(axis_of(c.title) and c.words & {"max", "maximum"} for c in table.columns)
    axes_in_parts = {axis_of(c.title) for c in table.columns if c.parts or c.words & MINUTES} - {""}
    all_minima = all(map(_looks_like_minimum, split))
    for degrees in doubtful if table.given_titles is None else ():
        minutes = degrees.parts[0]
        words = words_of(minutes.title)
        by_heading = words[0] == "min" or {"deg", "degree", "degrees"} & {*words}
        # Nobody gives one angle in minutes and the other not.
        alone = len(axes_in_parts) == 1 and not degrees.words & DEGREES
        if has_maxima or (len(degrees.parts) == 1 and (by_heading or alone or all_minima)):
            degrees.parts = []


def _looks_like_minimum(degrees: Column) -> bool:
    """Return True if `lat_min` seems to be a minimum latitude, and not minutes of arc.

    It does if every latitude has a fraction, or lies a few degrees at most above its `lat_min`.
    """
    pairs = zip(map(number, degrees.cells), map(number, degrees.parts[0].cells), strict=True)
    return all(a is not None and (b is None or a % 1 or 0 <= a - b <= _BOX_DEG) for a, b in pairs)


def refuse_unheaded_minutes(table: Table) -> None:
    """Refuse a table in which a column beside whole degrees may be minutes, but does not say so."""
    suspects = {
        axis: after
        for axis, angle in table.angles.items()
        for after in table.columns[angle.index + 1 : angle.index + 2]
        if after.cells and not angle.parts and after not in {*table.used.values(), *table.aside}
        if all(cell.lstrip("-").isdigit() for cell in angle.cells)
        if all(value is not None and abs(value) < 60 for value in map(number, after.cells))
    }
    for axis, after in suspects.items():
        if len(suspects) == 2 or not after.title:
            remedy = f"If so, head it {axis}_arcmin; if not, move it"
            raise table.source.error(f"does the column after {axis} hold its minutes? {remedy}")


def join_minutes(table: Table) -> None:
    for angle in table.angles.values():
        if angle.parts:
            angle.cells = list(map(_joined, angle.cells, *(part.cells for part in angle.parts)))


def _joined(*parts: str) -> str:
    """Return degrees, minutes and seconds as the text of one angle, which is checked later."""
    degrees = parse_angle(parts[0])
    # Whole degrees with no minutes are likelier to have lost them than to be exact.
    if not any(parts[1:]) and (degrees is None or degrees[0] % 1):
        return parts[0]
    # The sign stands on the first part that is not 0, and may be repeated on the later ones.
    first = next((part for part in parts if number(part) != 0), "")
    negative = first.startswith(("-", "−")) or parts[0].startswith(("-", "−"))
    text, letters = "-" * negative, ""
    for part, mark in zip(parts, "°'\"", strict=False):
        match = _PART.fullmatch(part)
        before, digits, after = match.groups() if match else ("", part, "")
        letters += before + after
        if digits or mark != '"':
            text += (digits.lstrip("-−") if negative else digits) + mark
    return text + letters


def mark_hemispheres(table: Table) -> None:
    """Append S or W to each latitude or longitude whose heading or hemisphere column says so."""
    for axis, angle in table.angles.items():
        letter, warn = REVERSED[axis], table.source.warn
        if by_heading := is_reversed(angle.title, axis):
            warn("hemisphere", f"by its heading, {angle.title!r} counts toward {letter}")
        column = _hemisphere_column(table, axis, angle)
        for index, row in enumerate(table.rows if column or by_heading else ()):
            cell, word = angle.cells[index], column.cells[index] if column else letter
            if word.lower() not in COMPASS[axis]:
                raise table.source.error(f"{brief(word)} is not a hemisphere of {axis}", row)
            if word[0].upper() == letter and (value := parse_angle(cell)) and not value[1]:
                if value[0] < 0:
                    twice = f"is negative and marked {letter} too; keep one"
                    raise table.source.error(f"{axis} = {brief(cell)} {twice}", row)
                angle.cells[index] += f" {letter}"


def warn_of_empty_hemispheres(table: Table) -> None:
    """Warn of an empty column of hemispheres, which would put every place north and east."""
    for axis, angle in table.angles.items():
        letters, initials = COMPASS[axis], {"lat": "ns", "lon": "ew"}[axis]
        for column in (c for c in table.offered if not any(c.cells)):
            words = column.words - {*HEADINGS[axis]}
            is_headed = words and words <= {initials, *letters, "hem", "hemi", "hemisphere"}
            if is_headed and not any(value < 0 for value in angle.as_degrees()):
                doubt = f"{column.title!r} is empty, so no {axis} is {REVERSED[axis]}"
                table.source.warn("hemisphere", doubt)


def _hemisphere_column(table: Table, axis: str, angle: Column) -> Column | None:
    found, warn = None, table.source.warn
    fitting = {*HEADINGS[axis], *angle.words, *_HEMISPHERE, *COMPASS[axis]}
    for column in (c for c in table.columns if c.key != "name" and c.has_hemispheres(axis)):
        title, words = column.title, column.words
        beside = column.index in (angle.index - 1, [angle, *angle.parts][-1].index + 1)
        is_signed = any(value < 0 for value in angle.as_degrees())
        # A heading says what a column is. With none, only its place does.
        if words <= fitting and (words or beside):
            found = column
            if words and words <= _ALSO_A_BEARING and table.titles.count(title) == 1:
                remedy = "rename it if it is not"
                warn("hemisphere", f"took {title!r} as the hemisphere of {axis}; {remedy}")
        elif {*map(str.lower, column.cells)} <= COMPASS[axis] and not is_signed:
            doubt = f"is {brief(title)} the hemisphere of {axis}? If so, head it hemisphere"
            if beside:
                raise table.source.error(f"{doubt}; if not, move it")
            warn("unused-column", f"{doubt}; it is not used")
    return found
