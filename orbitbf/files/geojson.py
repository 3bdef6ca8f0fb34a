"""GeoJSON points (RFC 7946): longitude, latitude, and perhaps an altitude in metres."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from orbitbf.errors import InputError, brief
from orbitbf.files.headings import altitude_unit_m, locate
from orbitbf.files.place_tables import Place


def parse_json(path: Path, text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None


def geojson_places(path: Path, text: str) -> tuple[list[Place], list[str]]:
    """The points, and a warning that counts the features that are not points."""
    document = parse_json(path, text)
    if isinstance(document, dict) and "crs" in document:
        system = json.dumps(document["crs"])
        if document["crs"] and not any(code in system for code in ("CRS84", "4326", "4979")):
            raise InputError(f"{path} has the crs {brief(system, 99)}; export it as WGS84 degrees")
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise InputError(f"{path}: features must be a list")
    places, others = [], 0
    for number, feature in enumerate(features, start=1):
        points = list(_points(path, f"feature {number}", feature))
        places += points
        others += not points
    if others and not places:
        raise InputError(f"{path} holds no GeoJSON points")
    return places, [f"{path}: skipped {others} features that are not points"] if others else []


def _points(path: Path, where: str, feature: Any) -> Iterator[Place]:
    geometry = feature.get("geometry", feature) if isinstance(feature, dict) else None
    if not isinstance(geometry, dict) or geometry.get("type") not in ("Point", "MultiPoint"):
        return
    given = feature.get("properties")
    properties = (
        {k: v for k, v in given.items() if v is not None} if isinstance(given, dict) else {}
    )
    titles = list(properties)
    at = locate(path, titles, ("name", "alt", "weight"))
    cells = {key: str(properties[titles[index]]) for key, index in at.items()}
    coordinates = geometry.get("coordinates")
    many = geometry["type"] == "MultiPoint" and isinstance(coordinates, list)
    for point in coordinates if many else [coordinates]:  # type: ignore[union-attr]
        if not isinstance(point, list) or len(point) < 2:
            raise InputError(f"{path}, {where}: {brief(point)} must be [longitude, latitude]")
        unit_m = altitude_unit_m(titles[at["alt"]]) if "alt" in at and len(point) == 2 else 1.0
        position = dict(zip(("lon", "lat", "alt"), map(str, point), strict=False))
        yield Place(where, cells | position, altitude_unit_m=unit_m)
