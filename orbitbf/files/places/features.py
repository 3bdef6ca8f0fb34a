"""Points with properties: GeoJSON (RFC 7946) and KML. Both put the longitude first."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbitbf.errors import InputError, brief, some
from orbitbf.files.documents import parse_json, parse_xml
from orbitbf.files.places.coordinates import LIKE_WGS84
from orbitbf.files.places.headings import altitude_unit_m, altitudes, locate, rank
from orbitbf.files.tables import number
from orbitbf.files.text import Warn, plain_spaces

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

Points = Sequence[Sequence[str]]
"""Each has a longitude, a latitude and perhaps an altitude in metres."""


@dataclass(frozen=True)
class Place:
    """One place's text, by the keys of `HEADINGS`."""

    where: str
    cells: dict[str, str]
    decimal_mark: str = "."
    altitude_unit_m: float = 1.0


def at_points(path: Path, features: Iterable[tuple[Place, Points]], warn: Warn) -> list[Place]:
    """A place at each point of each feature. A warning counts the features that have none."""
    places, others = [], []
    for feature, points in features:
        if not points:
            others.append(feature.where)
        for lon, lat, *height in points:
            place = replace(feature, cells=feature.cells | {"lat": lat, "lon": lon})
            # Maps write 0 for a height that they do not know, or copy it in the property's unit.
            if height and number(height[0]) not in (0, number(place.cells.get("alt", "")) or 0):
                place = replace(place, cells=place.cells | {"alt": height[0]}, altitude_unit_m=1.0)
            places.append(place)
    if others and not places:
        raise InputError(f"{path} holds no points; lines and areas cannot be users")
    if others:
        warn(f"{path}: skipped {len(others)} features that are not points: {some(others, 3)}")
    return places


def _described(path: Path, where: str, properties: Mapping[str, Any], warn: Warn) -> Place:
    """A feature with the name, altitude and weight that its properties give."""
    given = {k: plain_spaces(str(v)).strip() for k, v in properties.items() if v is not None}
    titles, columns = list(given), [[value] for value in given.values()]
    at = locate(path, titles, columns, ("name", "alt", "weight"), warn)
    cells = {key: columns[index][0] for key, index in at.items()}
    if "alt" not in at:
        return Place(where, cells)
    (cells["alt"],) = altitudes(titles, columns, at["alt"])
    return Place(where, cells, altitude_unit_m=altitude_unit_m(path, titles[at["alt"]]))


def geojson_places(path: Path, text: str, warn: Warn) -> list[Place]:
    document = parse_json(path, text)
    if isinstance(document, dict) and "crs" in document:
        system = json.dumps(document["crs"])
        if document["crs"] and not any(code in system for code in ("CRS84", *LIKE_WGS84)):
            raise InputError(f"{path} has the crs {brief(system, 99)}; export it as WGS84 degrees")
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise InputError(f"{path}: features must be a list")
    if features and '"coordinates"' not in text and '"geometry"' not in text:
        raise InputError(f"{path} is JSON, but not GeoJSON; save it as that, or as CSV")
    found = []
    for index, entry in enumerate(features, start=1):
        where, feature = f"feature {index}", entry if isinstance(entry, dict) else {}
        points = list(_geojson_points(f"{path}, {where}", feature.get("geometry", feature)))
        given = feature.get("properties")
        properties = given if points and isinstance(given, dict) else {}
        found.append((_described(path, where, properties, warn), points))
    return at_points(path, found, warn)


def _geojson_points(where: str, geometry: Any) -> Iterator[list[str]]:
    if not isinstance(geometry, dict):
        return
    if isinstance(parts := geometry.get("geometries"), list):
        for part in parts:
            yield from _geojson_points(where, part)
    elif geometry.get("type") in ("Point", "MultiPoint"):
        given: Any = geometry.get("coordinates")
        many = geometry["type"] == "MultiPoint" and isinstance(given, list)
        for point in given if many else [given]:
            if not isinstance(point, list) or len(point) < 2:
                raise InputError(f"{where}: {brief(point)} must be [longitude, latitude]")
            yield [str(value) for value in point]


def kml_places(path: Path, text: str, warn: Warn) -> list[Place]:
    root, found = parse_xml(path, text), []
    for index, mark in enumerate(root.iter("Placemark"), start=1):
        where = f"placemark {index}"
        points = [_kml_point(path, where, point, warn) for point in mark.iter("Point")]
        properties = {_title(data): data.findtext("value") for data in mark.iter("Data")}
        properties |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
        if name := mark.findtext("name"):
            properties["name"] = name
        found.append((_described(path, where, properties if points else {}, warn), points))
    if root.find(".//NetworkLink") is not None:
        linked = f"{path} links to other KML, which is never fetched; save its places in the file"
        if not found:
            raise InputError(linked)
        warn(linked)
    return at_points(path, found, warn)


def _title(data: "Element") -> str:
    """The name that is shown may have the unit which the other lacks."""
    shown = data.findtext("displayName", "")
    return shown if rank(shown, "alt") is not None else data.get("name", "")


def _kml_point(path: Path, where: str, point: "Element", warn: Warn) -> list[str]:
    text = point.findtext("coordinates", "").strip()
    values = re.split(r"\s*,\s*", text)
    if len(values) not in (2, 3) or any(number(value) is None for value in values):
        raise InputError(f"{path}, {where}: {brief(text)} must be longitude,latitude[,altitude]")
    mode = point.findtext("altitudeMode", "").strip()
    if mode == "absolute" or not any(map(number, values[2:])):
        return values
    if mode.startswith("clamp"):
        warn(f"{path}: the heights of points that are clamped to the ground are not used")
        return values[:2]
    warn(f"{path}: heights are taken as altitudes, though their altitudeMode is not absolute")
    return values
