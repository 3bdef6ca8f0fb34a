"""Users from a file of places: a table, or GeoJSON points."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from orbitbf.errors import InputError, brief
from orbitbf.files.coordinates import degrees_of
from orbitbf.files.geojson import geojson_places
from orbitbf.files.place_tables import Place, table_places
from orbitbf.files.tables import number
from orbitbf.files.text import MEGABYTE, plain, read_text
from orbitbf.model.earth import vertical
from orbitbf.model.placement import Users

_RANGES = {"alt": (-1000.0, 100_000.0), "weight": (0.0, 1e12)}


def read_places(path: Path, columns: Sequence[str] | None) -> tuple[Users, list[str]]:
    """The places in a file, and warnings about what was left out."""
    text = read_text(path, 50 * MEGABYTE)
    if re.match(r'\s*(\{|\[\s*[{\["\]\d])', text):
        if columns:
            raise InputError(f"columns describes a table, but {path} is JSON")
        places, warnings = geojson_places(path, text)
    else:
        places, warnings = table_places(path, text, columns), []
    if not places:
        raise InputError(f"{path} holds no places")
    latitude, longitude, altitude, weight = np.array([_numbers(path, p) for p in places]).T
    names = [plain(place.cells.get("name", "")) or f"user-{i}" for i, place in enumerate(places)]
    return Users(names, vertical(latitude, longitude), altitude, weight), warnings


def _numbers(path: Path, place: Place) -> list[float]:
    values = []
    for key, default in (("lat", ""), ("lon", ""), ("alt", "0"), ("weight", "1")):
        cell = place.cells.get(key) or default
        try:
            values.append(_quantity(cell, key, place) if default else degrees_of(cell, key))
        except ValueError as error:
            raise InputError(f"{path}, {place.where}: {key} = {brief(cell)}: {error}") from None
    return values


def _quantity(cell: str, key: str, place: Place) -> float:
    grouping = re.fullmatch(r"-?[1-9]\d{0,2}([.,])\d{3}", cell)
    if grouping and grouping[1] != place.decimal_mark:
        raise ValueError("its separator may mark thousands or decimals; write it without one")
    value, (low, high) = number(cell), _RANGES[key]
    scale = place.altitude_unit_m if key == "alt" else 1
    if value is None or not low <= value * scale <= high:
        raise ValueError(f"must be a number from {low / scale:g} to {high / scale:g}")
    return value * scale
