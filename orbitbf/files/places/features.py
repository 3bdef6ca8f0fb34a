"""Points with properties: GeoJSON (RFC 7946) and KML. Both put the longitude first."""

import json
import re
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from orbitbf.errors import Caveat, InputError, brief
from orbitbf.files.documents import parse_json, parse_xml
from orbitbf.files.places import columns
from orbitbf.files.places.cells import LIKE_WGS84, Point
from orbitbf.files.places.headings import key_of
from orbitbf.files.places.table import Place, Table
from orbitbf.files.tables import Row, number
from orbitbf.files.text import Source, plain_spaces

_RULES = (
    columns.take_site_columns,
    columns.choose_properties,
    columns.account_for_the_rest,
    columns.take_altitude_unit,
)


def _place(source: Source, where: str, points: list[Point], properties: object) -> Place:
    """Return a GeoJSON or KML feature as a place, with its name, altitude and weight, if any."""
    pairs = properties.items() if points and isinstance(properties, Mapping) else ()
    given = {title: plain_spaces(str(value)).strip() for title, value in pairs if value is not None}
    table = Table(source, [Row(0, list(given.values()))])
    table.head(given)
    for rule in _RULES:
        rule(table)
    return table.place(0, where, points)


def geojson_places(source: Source, text: str) -> Iterator[Place]:
    document = parse_json(source.path, text)
    if isinstance(document, dict) and document.get("crs"):
        system = json.dumps(document["crs"])
        if not any(code in system for code in ("CRS84", *LIKE_WGS84)):
            raise InputError(
                f"{source} has the crs {brief(system, 99)}; export it as WGS84 degrees"
            )
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise source.error("features must be a list")
    if features and '"coordinates"' not in text and '"geometry"' not in text:
        raise InputError(f"{source} is JSON, but not GeoJSON; save it as that, or as CSV")
    for index, entry in enumerate(features, start=1):
        where, feature = f"feature {index}", entry if isinstance(entry, dict) else {}
        points = list(_geojson_points(source, where, feature.get("geometry", feature)))
        yield _place(source, where, points, feature.get("properties"))


def _geojson_points(source: Source, where: str, geometry: object) -> Iterator[Point]:
    match geometry:
        case {"geometries": list(parts)}:
            for part in parts:
                yield from _geojson_points(source, where, part)
        case {"type": "Point" | "MultiPoint" as kind, **rest}:
            given = rest.get("coordinates")
            for point in given if kind == "MultiPoint" and isinstance(given, list) else [given]:
                if not isinstance(point, list) or len(point) < 2:
                    raise source.error(f"{brief(point)} must be [longitude, latitude]", where)
                yield Point(str(point[0]), str(point[1]), str(point[2]) if point[2:] else "")


def kml_places(source: Source, text: str) -> Iterator[Place]:
    root = parse_xml(source.path, text)
    for index, mark in enumerate(root.iter("Placemark"), start=1):
        where = f"placemark {index}"
        points = [_kml_point(source, where, point) for point in mark.iter("Point")]
        properties = {_title(data): data.findtext("value") for data in mark.iter("Data")}
        properties |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
        if name := mark.findtext("name"):
            properties["name"] = name
        yield _place(source, where, points, properties)
    if root.find(".//NetworkLink") is not None:
        linked = f"{source} links to other KML, which is never fetched; save its places in the file"
        if next(root.iter("Placemark"), None) is None:
            raise InputError(linked)
        source.report(Caveat("unread-part", linked))


def _title(data: Element) -> str:
    """Return a KML field's name, or its display name for an altitude, which may have a unit."""
    shown = data.findtext("displayName", "")
    return shown if key_of(shown) == "alt" else data.get("name", "")


def _kml_point(source: Source, where: str, point: Element) -> Point:
    text = point.findtext("coordinates", "").strip()
    values = re.split(r"\s*,\s*", text)
    if len(values) not in (2, 3) or None in map(number, values):
        raise source.error(f"{brief(text)} must be longitude,latitude[,altitude]", where)
    lon, lat, height = [*values, ""][:3]
    # With no mode, KML clamps a point to the ground.
    mode = point.findtext("altitudeMode", "").strip()
    if mode == "absolute" or mode.startswith("relative"):
        return Point(lon, lat, height, above_ground=mode != "absolute")
    if number(height):
        unused = "the heights of points that are clamped to the ground are not used"
        source.warn("altitude", f"{unused}; if they are altitudes, set altitudeMode to absolute")
    return Point(lon, lat)
