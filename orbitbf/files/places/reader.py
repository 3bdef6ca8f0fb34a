"""A file of places is a table, a workbook, GeoJSON or KML. The content tells which."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from orbitbf.errors import Caveat, InputError, brief, some
from orbitbf.files.documents import unzip
from orbitbf.files.places import angles, columns, rows
from orbitbf.files.places.cells import Point, degrees_of, value_of, wkt_points
from orbitbf.files.places.features import geojson_places, kml_places
from orbitbf.files.places.table import Place, Table
from orbitbf.files.tables import number
from orbitbf.files.text import MEGABYTE, ZIP, Source, plain, plain_spaces, read_bytes, refuse_empty
from orbitbf.model.earth import vertical
from orbitbf.model.placement import Users

_RULES = (
    rows.join_brackets,
    rows.refuse_open_quotes,
    rows.take_header,
    rows.take_units,
    rows.skip_comments,
    rows.skip_titles,
    columns.head_columns,
    rows.refuse_shifted_rows,
    columns.take_site_columns,
    angles.find_minutes,
    angles.leave_minima,
    columns.choose_position,
    columns.choose_properties,
    columns.account_for_the_rest,
    rows.skip_totals,
    angles.refuse_unheaded_minutes,
    angles.join_minutes,
    angles.mark_hemispheres,
    angles.warn_of_empty_hemispheres,
    columns.take_altitude_unit,
)
_DEFAULTS = {"alt": 0.0, "weight": 1.0}
MISSING = re.compile(r"(?i)nan|n/?a|null|none|-9{3,}([.,][09]*)?")


def read_places(
    path: Path, titles: Sequence[str] | None, encoding: str | None = None
) -> tuple[Users, list[Caveat]]:
    """Return the users in a file, and warnings about what was guessed or left out.

    `titles` name the columns of a table, in place of its header.
    """
    warnings: list[Caveat] = []
    users, _ = located(Source(path, encoding, warnings.append), titles, "user")
    return users, list(dict.fromkeys(warnings))


def located(source: Source, titles: Sequence[str] | None, kind: str) -> tuple[Users, list[Place]]:
    """Return a file's points, and the row or map feature of each. `kind` is "user" or "site"."""
    places = list(_places(source, titles))
    points = [(place, point) for place in places for point in place.points]
    if not points:
        cause = f"points; lines and areas cannot be {kind}s" if places else "places"
        raise InputError(f"{source} holds no {cause}")
    if others := [place.where for place in places if not place.points]:
        skipped = f"skipped {len(others)} features that are not points: {some(others, 3)}"
        source.warn("not-points", skipped)
    latitude, longitude, altitude, weight = np.array([[*_numbers(source, *p)] for p in points]).T
    names = [plain(p.cells.get("name", "")) or f"{kind}-{i}" for i, (p, _) in enumerate(points)]
    # Files have 0 for an altitude that is not known, and such a place stands on the ground.
    lifted = [point.above_ground and bool(number(point.height)) for _, point in points]
    users = Users(names, vertical(latitude, longitude), altitude, weight, (altitude == 0) | lifted)
    return users, [place for place, _ in points]


def _places(source: Source, titles: Sequence[str] | None) -> Iterator[Place]:
    data = read_bytes(source.path, 50 * MEGABYTE)
    files = unzip(source.path, data) if data.startswith(ZIP) else None
    if files and "xl/workbook.xml" in files:
        from orbitbf.files.places.workbook import sheet_of_places

        return _table_places(sheet_of_places(source, files), titles)
    text = plain_spaces(source.decode(data if files is None else _kml_in(source, files)))
    refuse_empty(source.path, text)
    is_json = re.match(r'\s*(\{|\[\s*[{\["\]\d])', text)
    is_kml = re.match(r"\s*<", text) and re.search(r"<(\w+:)?(kml|Placemark)\b", text)
    if not (is_json or is_kml):
        return _table_places(rows.split_text(source, text), titles)
    if titles:
        kind = "JSON" if is_json else "KML"
        raise InputError(f"columns describes a table, but {source} is {kind}")
    return (geojson_places if is_json else kml_places)(source, text)


def _kml_in(source: Source, files: Mapping[str, bytes]) -> bytes:
    """Return the main document of a KMZ archive: the first at its top level."""
    found = [name for name in files if name.lower().endswith(".kml") and "__MACOSX" not in name]
    if not found:
        raise InputError(
            f"{source} is a zip archive, but neither .xlsx nor KMZ; unpack it, or save it as CSV"
        )
    main, *others = sorted(found, key=lambda name: ("/" in name, name != "doc.kml"))
    if others:
        source.warn("unread-part", f"read {brief(main)}, and skipped {some(map(brief, others), 3)}")
    return files[main]


def _table_places(table: Table, titles: Sequence[str] | None) -> Iterator[Place]:
    table.given_titles = titles
    for rule in _RULES:
        rule(table)
    # WKT always has decimal points, so it says nothing of how the other cells are written.
    written = "".join(cell for angle in table.angles.values() for cell in angle.cells)
    mark = next((mark for mark in ",." if mark in written), "")
    cells = {key: column.cells for key, column in table.used.items()}
    for index, row in enumerate(table.rows):
        try:
            if table.angles:
                points = [Point(cells["lon"][index], cells["lat"][index])]
            else:
                points = wkt_points(cells["wkt"][index])
        except ValueError as error:
            raise table.source.error(str(error), row) from None
        yield table.place(index, str(row), points, mark)


def _numbers(source: Source, place: Place, point: Point) -> Iterator[float]:
    """Yield latitude, longitude, altitude in metres (default 0) and weight (default 1)."""
    cells = place.cells | {"lon": point.lon, "lat": point.lat}
    unit_m = place.altitude_unit_m
    # Maps write 0 for a height that they do not know, or copy it in the property's unit.
    if point.height and number(point.height) not in (0, number(cells.get("alt", "")) or 0):
        cells["alt"], unit_m = point.height, 1.0
    for key in ("lat", "lon", "alt", "weight"):
        cell = cells.get(key, "")
        if key in _DEFAULTS and MISSING.fullmatch(cell):
            source.warn("missing", f"{key} = {cell!r} is taken as missing, like an empty cell")
            cell = ""
        is_default = key in _DEFAULTS and not cell
        try:
            yield _DEFAULTS[key] if is_default else value_of(key, cell, place.decimal_mark, unit_m)
        except ValueError as error:
            crossed = degrees_of(cell, "lon"), degrees_of(cells["lon"], "lat")
            hint = "; are latitude and longitude swapped?" * (key == "lat" and None not in crossed)
            raise source.error(f"{key} = {brief(cell)}: {error}{hint}", place.where) from None
