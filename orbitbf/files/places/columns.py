"""Finding the columns in a table of places. Latitude is never guessed against longitude."""

import re
from collections.abc import Sequence
from itertools import permutations
from pathlib import Path

from orbitbf.errors import InputError, brief, suggestion
from orbitbf.files.places.coordinates import (
    COMPASS,
    GEOMETRY,
    METRES,
    REVERSED,
    is_angle,
    parse_angle,
    wkt_points,
)
from orbitbf.files.places.features import Place, Points, at_points
from orbitbf.files.places.headings import (
    HEADINGS,
    REMEDY,
    altitude_unit_m,
    altitudes,
    is_reversed,
    locate,
    owner_of_angles,
    rank,
    words_of,
)
from orbitbf.files.places.rows import has_position, header_and_data
from orbitbf.files.places.split_angles import (
    has_hemispheres,
    minutes_and_seconds,
    refuse_unheaded_minutes,
    whole_angles,
)
from orbitbf.files.places.totals import without_totals
from orbitbf.files.tables import Row, number, quoted
from orbitbf.files.text import Warn

_SKIP = ("", "-", "_", "skip")
_PARTS = [f"{axis}_{part}" for axis in COMPASS for part in ("min", "sec")]
_OTHER_LENGTH = re.compile(r"(?i)(?<!\d )\b(ft|feet|km|kilomet\w+)\b")


def table_places(
    path: Path, table: list[Row], delimiter: str, columns: Sequence[str] | None, warn: Warn
) -> list[Place]:
    """The rows of a table, by its header, by `columns`, or by what is certain without either."""
    header, above, data = header_and_data(path, table, warn)
    if not data:
        return []
    # A row of the data's shape, with no number in it, is most likely a header that we do not know.
    unknown = above[-1] if above and len(above[-1].cells) >= len(data[0].cells) else None
    if columns is not None:
        titles = _given(path, columns, header or unknown, warn)
    elif header:
        titles = header.cells
    elif unknown and len(unknown.cells) == len(data[0].cells) and _wkt_column(data) is None:
        raise InputError(
            f"{path}, line {unknown.line}: the headings {brief(unknown.cells)} do not name lat and "
            f"lon in degrees; {REMEDY}"
        )
    else:
        data = without_totals(path, data, has_position, warn)
        titles = _certain(path, data)
    if skipped := [row for row in above if not header or has_position(row)]:
        warn(f"{path}: skipped as a title or a header: {quoted(skipped)}")
    width = len(header.cells if header else data[0].cells)
    for row in data:
        _refuse_if_shifted(path, row, titles, max(width, len(titles)), delimiter)
    places = _places(path, titles, data, warn)
    if any(p.altitude_unit_m == 1 and number(p.cells.get("alt", "")) for p in places):
        for row in table[: table.index(data[0])]:
            if row.cells != list(titles) and _OTHER_LENGTH.search(" ".join(row.cells)):
                warn(f"{path}: altitudes are taken in metres, despite {quoted([row])}")
    return places


def _refuse_if_shifted(
    path: Path, row: Row, titles: Sequence[str], width: int, delimiter: str
) -> None:
    """A stray delimiter adds a cell. Between spaces an empty cell vanishes, and so takes one."""
    where = f"{path}, line {row.line}: has {len(row.cells)} cells"
    if len(row.cells) > width:
        raise InputError(
            f"{where}, not {width}; head every column, and quote what holds the delimiter"
        )
    if delimiter == " " and len(row.cells) < len(titles) and has_position(row):
        for title, cell in zip(titles, row.cells, strict=False):
            is_name = rank(title, "name") is not None and number(cell) is None
            if not is_name and all(rank(title, axis) is None for axis in COMPASS):
                raise InputError(
                    f"{where} between spaces, for {len(titles)} headings; fill every cell, and "
                    "quote a heading that holds a space"
                )


def _places(path: Path, titles: Sequence[str], data: list[Row], warn: Warn) -> list[Place]:
    owner = owner_of_angles(titles)
    parts = {index: minutes_and_seconds(titles, data, index) for index in range(len(titles))}
    at = _located(path, titles, data, parts, warn)
    if owner:
        warn(f"{path}: took {titles[at['lat']]!r} and {titles[at['lon']]!r} as the position")

    def is_place(row: Row) -> bool:
        if owner is None:
            return bool(GEOMETRY.fullmatch(row.cell(at["wkt"])))
        return all(is_angle(row.cell(at[axis]), axis) for axis in COMPASS)

    data = without_totals(path, data, is_place, warn)
    texts, unit_m = {key: [row.cell(index) for row in data] for key, index in at.items()}, 1.0
    if owner is not None:
        refuse_unheaded_minutes(path, titles, data, at)
        for axis in COMPASS:
            texts[axis] = whole_angles(path, titles, data, axis, [at[axis], *parts[at[axis]]], warn)
    if "alt" in at:
        unit_m = altitude_unit_m(path, titles[at["alt"]])
        texts["alt"] = altitudes(titles, _columns(titles, data), at["alt"])
    found = [dict(zip(texts, cells, strict=True)) for cells in zip(*texts.values(), strict=True)]
    # WKT always has decimal points, so it says nothing of how the other cells are written.
    angles = "".join(cells.get(axis, "") for cells in found for axis in COMPASS)
    mark = "," if "," in angles else "." if "." in angles else ""
    places = [Place(f"line {r.line}", c, mark, unit_m) for r, c in zip(data, found, strict=True)]
    if owner is None:
        return at_points(path, ((place, _points(path, place)) for place in places), warn)
    return places


def _located(
    path: Path, titles: Sequence[str], data: list[Row], parts: dict[int, list[int]], warn: Warn
) -> dict[str, int]:
    """The column of each key: lat and lon, or else wkt, and whichever of the others there are."""
    # `lat_s` beside `lat_m` holds seconds, and not a second latitude to the south.
    hidden = {index for found in parts.values() for index in found}
    for axis in COMPASS:
        named = {i for i, title in enumerate(titles) if rank(title, axis) is not None} - hidden
        # Where an angle is given both whole and in parts, the whole one counts.
        if any(not parts[index] for index in named):
            hidden |= {index for index in named if parts[index]}
    shown = ["" if index in hidden else title for index, title in enumerate(titles)]
    cells = _columns(titles, data)
    if owner_of_angles(shown) is not None:
        return locate(path, shown, cells, ("lat", "lon", "name", "alt", "weight"), warn)
    if (wkt := titles.index("wkt") if "wkt" in titles else _wkt_column(data)) is None:
        raise InputError(f"{path}: the headings {brief(titles)} name no lat and lon; {REMEDY}")
    shown[wkt : wkt + 1] = [""] * (wkt < len(shown))
    return locate(path, shown, cells, ("name", "alt", "weight"), warn) | {"wkt": wkt}


def _wkt_column(data: Sequence[Row]) -> int | None:
    """The first column with points in well-known text, or else with any geometry."""
    found = [
        ("POINT" not in match["kind"].upper(), index)
        for row in data
        for index, cell in enumerate(row.cells)
        if (match := GEOMETRY.fullmatch(cell))
    ]
    return min(found)[1] if found else None


def _points(path: Path, place: Place) -> Points:
    try:
        return wkt_points(place.cells["wkt"])
    except ValueError as error:
        raise InputError(f"{path}, {place.where}: {brief(place.cells['wkt'])} {error}") from None


def _columns(titles: Sequence[str], data: list[Row]) -> list[list[str]]:
    return [[row.cell(index) for row in data] for index in range(len(titles))]


def _given(path: Path, columns: Sequence[str], header: Row | None, warn: Warn) -> list[str]:
    """The titles that `columns` gives, with the unit or hemisphere that the file's own state."""
    for title in columns:
        if title not in (*_SKIP, *_PARTS) and all(rank(title, k) is None for k in HEADINGS):
            raise InputError(
                f"columns: {brief(title)} must be name, lat, lon, alt, weight, wkt, a part such as "
                f"lat_min, or -{suggestion(title, HEADINGS)}"
            )
    if owner_of_angles(columns) is None and "wkt" not in columns:
        raise InputError(f"columns = {brief(','.join(columns))}: must include lat and lon, or wkt")
    titles = ["-" if title in _SKIP else title for title in columns]
    for index, title in enumerate(titles if header else ()):
        theirs = header.cell(index) if header else ""
        # A heading that is only `E` or `m` is a column's name, and not its unit.
        words = words_of(theirs) if len(theirs) > 1 else ()
        if rank(title, "alt") is not None and not METRES.keys() & words_of(title):
            units = [word for word in words if word in METRES]
            if not units and re.search(r"[(\[].*\w", theirs) and rank(theirs, "alt") is None:
                raise InputError(
                    f"{path}: {theirs!r} has a unit of altitude that is not known; name it in "
                    "--columns, as alt_m, alt_km or alt_ft"
                )
            titles[index] = " ".join([title, *units])
        for axis, other in permutations(COMPASS):
            if rank(title, axis) is None:
                continue
            if {"rad", "radians"} & {*words}:
                raise InputError(f"{path}: {theirs!r} is in radians; give it in degrees")
            if rank(theirs, other) is not None:
                warn(f"{path}: columns takes {theirs!r} as {axis}")
            if words and is_reversed(theirs, axis) and not COMPASS[axis] & {*words_of(title)}:
                titles[index] = f"{title} ({REVERSED[axis]})"
    return titles


def _certain(path: Path, table: list[Row]) -> list[str]:
    """With no header: WKT, or just two columns of angles that letters or their range tell apart."""
    width = len(table[0].cells) if table else 0
    titles = [""] * width
    angles = [[parse_angle(r.cells[i]) for r in table if i < len(r.cells)] for i in range(width)]
    numeric = [index for index, column in enumerate(angles) if all(column)]
    for index in numeric:
        axes = {
            angle[1] or ("lon" if abs(angle[0]) > 90 else None) for angle in angles[index] if angle
        }
        titles[index] = "lat" if "lat" in axes else "lon" if "lon" in axes else ""
    known = [titles[index] for index in numeric]
    if not numeric and (wkt := _wkt_column(table[:1])) is not None:
        titles[wkt] = "wkt"
    elif len(numeric) == 2 and known[0] != known[1] and _wkt_column(table[:1]) is None:
        for index, other in (numeric, numeric[::-1]):
            titles[index] = titles[index] or ("lon" if titles[other] == "lat" else "lat")
    else:
        raise InputError(
            f"{path} has no header with lat and lon, and its columns are not certain from "
            f"{brief(table[0].cells if table else [])}; {REMEDY}"
        )
    for index in (index for index, title in enumerate(titles) if not title):
        if not any(has_hemispheres((row.cell(index) for row in table), axis) for axis in COMPASS):
            titles[index] = "name"
            break
    return titles
