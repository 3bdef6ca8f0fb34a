"""A file of places is a table, a workbook, GeoJSON or KML. The content tells which."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from orbitbf.errors import InputError, brief, some
from orbitbf.files.documents import unzip
from orbitbf.files.places.columns import table_places
from orbitbf.files.places.coordinates import amount_of, degrees_of, is_angle, with_unit
from orbitbf.files.places.features import Place, geojson_places, kml_places
from orbitbf.files.places.rows import has_position, header_of, split_text
from orbitbf.files.text import (
    MEGABYTE,
    ZIP,
    Warn,
    decode,
    plain,
    plain_spaces,
    read_bytes,
    refuse_empty,
)
from orbitbf.model.earth import vertical
from orbitbf.model.placement import Users

_RANGES = {"alt": (-1000.0, 100_000.0), "weight": (0.0, 1e12)}
_MISSING = re.compile(r"(?i)nan|n/?a|null|none|-9{3,}([.,][09]*)?")


def read_places(
    path: Path, columns: Sequence[str] | None, encoding: str | None = None
) -> tuple[Users, list[str]]:
    """The places in a file, and warnings about what was guessed or left out."""
    warnings: list[str] = []
    data, warn = read_bytes(path, 50 * MEGABYTE), warnings.append
    files = unzip(path, data) if data.startswith(ZIP) else None
    if files and "xl/workbook.xml" in files:
        places = _from_workbook(path, files, columns, warn)
    else:
        text = decode(path, data if files is None else _kml_in(path, files, warn), encoding, warn)
        places = _from_text(path, plain_spaces(text), columns, warn)
    if not places:
        raise InputError(f"{path} holds no places")
    latitude, longitude, altitude, weight = np.array([_numbers(path, p, warn) for p in places]).T
    names = [plain(place.cells.get("name", "")) or f"user-{i}" for i, place in enumerate(places)]
    users = Users(names, vertical(latitude, longitude), altitude, weight)
    return users, list(dict.fromkeys(warnings))


def _from_text(path: Path, text: str, columns: Sequence[str] | None, warn: Warn) -> list[Place]:
    refuse_empty(path, text)
    is_json = re.match(r'\s*(\{|\[\s*[{\["\]\d])', text)
    is_kml = re.match(r"\s*<", text) and re.search(r"<(\w+:)?(kml|Placemark)\b", text)
    if not (is_json or is_kml):
        return table_places(path, *split_text(path, text), columns, warn)
    if columns:
        raise InputError(f"columns describes a table, but {path} is {'JSON' if is_json else 'KML'}")
    return (geojson_places if is_json else kml_places)(path, text, warn)


def _kml_in(path: Path, files: Mapping[str, bytes], warn: Warn) -> bytes:
    """The main document of a KMZ archive: the first at its top level."""
    found = [name for name in files if name.lower().endswith(".kml") and "__MACOSX" not in name]
    if not found:
        raise InputError(
            f"{path} is a zip archive, but neither .xlsx nor KMZ; unpack it, or save it as CSV"
        )
    main, *others = sorted(found, key=lambda name: ("/" in name, name != "doc.kml"))
    if others:
        warn(f"{path}: read {brief(main)}, and skipped {some(map(brief, others), 3)}")
    return files[main]


def _from_workbook(
    path: Path, files: Mapping[str, bytes], columns: Sequence[str] | None, warn: Warn
) -> list[Place]:
    """The places of the first sheet with a header that we know, or else with coordinates."""
    from orbitbf.files.places.workbook import read_sheets

    sheets = read_sheets(path, files, warn)
    if not sheets:
        raise InputError(f"{path} is empty: no sheet has a cell")
    title = max(
        sheets, key=lambda t: (any(map(has_position, sheets[t])), bool(header_of(sheets[t])))
    )
    if others := [brief(other) for other in sheets if other != title]:
        warn(f"{path}: read the sheet {brief(title)}, and skipped {some(others, 3)}")
    return table_places(path, sheets[title], "", columns, warn)


def _numbers(path: Path, place: Place, warn: Warn) -> list[float]:
    values = []
    for key, default in (("lat", ""), ("lon", ""), ("alt", "0"), ("weight", "1")):
        cell = place.cells.get(key) or default
        if default and _MISSING.fullmatch(cell):
            warn(f"{path}: {key} = {cell!r} is taken as missing, and so as {default}")
            cell = default
        try:
            values.append(_quantity(cell, key, place) if default else degrees_of(cell, key))
        except ValueError as error:
            swapped = key == "lat" and is_angle(cell, "lon") and is_angle(place.cells["lon"], "lat")
            hint = "; are latitude and longitude swapped?" * swapped
            raise InputError(
                f"{path}, {place.where}: {key} = {brief(cell)}: {error}{hint}"
            ) from None
    return values


def _quantity(cell: str, key: str, place: Place) -> float:
    cell, scale = with_unit(cell, place.altitude_unit_m) if key == "alt" else (cell, 1.0)
    value, (low, high) = amount_of(cell, place.decimal_mark), _RANGES[key]
    if value is None or not low <= value * scale <= high:
        raise ValueError(f"must be a number from {low / scale:g} to {high / scale:g}")
    return value * scale
