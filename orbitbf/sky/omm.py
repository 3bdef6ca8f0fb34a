"""Orbit mean-elements messages (CCSDS 502.0), as JSON, CSV or XML."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from defusedxml import DefusedXmlException, ElementTree

from orbitbf.errors import InputError, brief
from orbitbf.files.geojson import parse_json
from orbitbf.files.tables import DELIMITERS, number, rows
from orbitbf.files.text import plain
from orbitbf.settings.values import parse_time
from orbitbf.sky.elements import Orbit, sgp4_model

_ELEMENTS = {
    "MEAN_MOTION": ("revolutions_per_day", 0.01, 20),
    "ECCENTRICITY": ("eccentricity", 0, 0.999),
    "INCLINATION": ("inclination_deg", 0, 180),
    "RA_OF_ASC_NODE": ("node_deg", -360, 360),
    "ARG_OF_PERICENTER": ("perigee_deg", -360, 360),
    "MEAN_ANOMALY": ("anomaly_deg", -360, 360),
    "BSTAR": ("drag", -1000, 1000),
}
_ASSUMED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
}


def read_omm(path: Path, text: str) -> Iterator[Orbit | str]:
    """Each record in turn: an orbit, or what is wrong with it."""
    start = text.lstrip()[:1]
    split = _xml if start == "<" else _json if start in ("[", "{") else _csv
    for index, (where, record) in enumerate(split(path, text)):
        fields = {_key(key): str(v).strip() for key, v in record.items() if v is not None}
        try:
            yield _orbit(fields, index)
        except ValueError as error:
            name = plain(fields.get("OBJECT_NAME", ""))
            yield f"{where}{f' ({name})' if name else ''}: {error}"


def looks_like_omm(text: str) -> bool:
    return re.search("(?i)mean.?motion", text) is not None


def _key(title: str) -> str:
    return re.sub(r"[\s-]+", "_", title.strip().upper())


def _orbit(fields: Mapping[str, str], index: int) -> Orbit:
    if "CELLS" in fields:
        raise ValueError(f"it has {fields['CELLS']}")
    for key, accepted in _ASSUMED.items():
        if (fields.get(key) or accepted[0]).upper() not in accepted:
            raise ValueError(f"{key} is {brief(fields[key])}, not {accepted[0]}")
    elements = {}
    for key, (argument, low, high) in _ELEMENTS.items():
        value = number(fields.get(key, ""))
        if value is None or not low <= value <= high:
            raise ValueError(f"{key} is {brief(fields[key]) if fields.get(key) else 'missing'}")
        elements[argument] = value
    try:
        epoch = parse_time(fields.get("EPOCH", ""))
    except ValueError:
        raise ValueError(f"EPOCH is {brief(fields.get('EPOCH'))}, not an ISO 8601 time") from None
    given = number(fields.get("NORAD_CAT_ID", ""))
    known = given is not None and math.isfinite(given) and given >= 0
    # An object with no number is unlike all others, so it gets one that no catalogue uses.
    catalogue_number = int(given) if known and given is not None else 10**10 + index
    name = plain(fields.get("OBJECT_NAME", "")) or str(catalogue_number)
    return Orbit(name, catalogue_number, sgp4_model(epoch, **elements))


def _json(path: Path, text: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    document = parse_json(path, text)
    for index, record in enumerate(document if isinstance(document, list) else [document], 1):
        yield f"record {index}", record if isinstance(record, dict) else {}


def _csv(path: Path, text: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for delimiter in DELIMITERS[:-1]:
        top = islice(rows(path, text, delimiter), 200)
        header = next((r for r in top if {"MEAN_MOTION", "EPOCH"} <= set(map(_key, r.cells))), None)
        if header is None:
            continue
        for row in rows(path, text, delimiter):
            if row.line > header.line and not row.is_comment and row.cells != header.cells:
                record = dict(zip(header.cells, row.cells, strict=False))
                if len(row.cells) > len(header.cells):
                    record["CELLS"] = f"{len(row.cells)} cells, not {len(header.cells)}"
                yield f"line {row.line}", record
        return


def _xml(path: Path, text: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    try:
        # The text is decoded already, so the encoding that it declares no longer holds.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text, count=1))
    except DefusedXmlException:
        raise InputError(f"{path} declares XML entities, which are never expanded") from None
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML: {error}") from None
    for index, segment in enumerate(root.iterfind(".//{*}segment"), 1):
        yield f"record {index}", {e.tag.rpartition("}")[2]: e.text for e in segment.iter()}
