"""Orbit mean-elements messages (CCSDS 502.0), as JSON, CSV, XML or KVN."""

import math
import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import islice
from pathlib import Path

from orbitbf.errors import brief
from orbitbf.files.documents import parse_json, parse_xml
from orbitbf.files.tables import DELIMITERS, number, rows
from orbitbf.files.text import plain, plain_spaces
from orbitbf.settings.values import parse_time
from orbitbf.sky.elements import SGP4_TYPES, UNNUMBERED, Orbit, sgp4_model

Records = Iterator[tuple[str, Mapping[str, object] | str]]
"""For each element set: its place in the file, and its values by keyword or a syntax error."""

# The argument of `sgp4_model`, the standard's unit, and the range.
_ELEMENTS = {
    "MEAN_MOTION": ("revolutions_per_day", "rev/day", 0.01, 20),
    "ECCENTRICITY": ("eccentricity", "", 0, 0.999),
    "INCLINATION": ("inclination_deg", "deg", 0, 180),
    "RA_OF_ASC_NODE": ("node_deg", "deg", -360, 360),
    "ARG_OF_PERICENTER": ("perigee_deg", "deg", -360, 360),
    "MEAN_ANOMALY": ("anomaly_deg", "deg", -360, 360),
    "BSTAR": ("drag", "1/er", -1000, 1000),
}
_ASSUMED = {
    "CENTER_NAME": ("EARTH",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE", "SDP4", "SGP4/SDP4"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
}
_OTHERS = ("CCSDS_OMM_VERS", "OBJECT_NAME", "EPOCH", "EPHEMERIS_TYPE", "NORAD_CAT_ID")
_KEYS = {key.replace("_", ""): key for key in (*_ELEMENTS, *_ASSUMED, *_OTHERS)}
_KVN = re.compile(r"(?im)^\s*(CCSDS_OMM_VERS|MEAN_MOTION)\s*=")


def read_omm(path: Path, text: str) -> Iterator[Orbit | str]:
    """Yield an orbit for each element set of an OMM file, or a text that says what is wrong."""
    by_start = {"<": _xml, "[": _json, "{": _json}
    split = by_start.get(text.lstrip()[:1]) or (_kvn if _KVN.search(text) else _csv)
    for index, (where, record) in enumerate(split(path, text)):
        if isinstance(record, str):
            yield f"{where}: {record}"
            continue
        fields = {
            key: plain_spaces(str(value)).strip()
            for title, value in record.items()
            if (key := _key(title)) and value is not None
        }
        try:
            yield _orbit(fields, index)
        except ValueError as error:
            name = plain(fields.get("OBJECT_NAME", ""))
            yield f"{where}{f' ({name})' if name else ''}: {error}"


def looks_like_omm(text: str) -> bool:
    return re.search("(?i)mean.?motion|ccsds_omm_vers", text) is not None


@lru_cache(maxsize=256)
def _key(title: str) -> str | None:
    """Return the standard's spelling of a keyword, or None if it is not one that we use."""
    return _KEYS.get(re.sub(r"[\W_]+", "", title.upper()))


def _orbit(fields: Mapping[str, str], index: int) -> Orbit:
    for key, accepted in _ASSUMED.items():
        if (fields.get(key) or accepted[0]).upper() not in accepted:
            raise ValueError(f"{key} is {brief(fields[key])}, not {accepted[0]}")
    kind = fields.get("EPHEMERIS_TYPE") or "0"
    if number(kind) not in SGP4_TYPES and kind.upper() not in _ASSUMED["MEAN_ELEMENT_THEORY"]:
        raise ValueError(f"its elements are not for SGP4, but of type {plain(kind)[:20]}")
    elements = {}
    for key, (argument, unit, low, high) in _ELEMENTS.items():
        text, _, stated = fields.get(key, "").lower().removesuffix("]").partition("[")
        if stated.strip() not in ("", unit):
            raise ValueError(f"{key} is in {brief(stated)}, not {unit or 'a bare number'}")
        value = number(text)
        if value is None or not low <= value <= high:
            raise ValueError(f"{key} is {brief(fields[key]) if fields.get(key) else 'missing'}")
        elements[argument] = value
    try:
        epoch = _epoch(fields.get("EPOCH", ""))
    except (ValueError, OverflowError):
        raise ValueError(f"EPOCH is {brief(fields.get('EPOCH'))}, not an ISO 8601 time") from None
    catalogue_number = UNNUMBERED + index
    if (given := number(fields.get("NORAD_CAT_ID", ""))) is not None and 0 <= given < math.inf:
        catalogue_number = int(given)
    name = plain(fields.get("OBJECT_NAME", "")) or str(catalogue_number)
    return Orbit(name, catalogue_number, sgp4_model(epoch, **elements))


def _epoch(text: str) -> datetime:
    """Parse an epoch, which may give the day of the year, as in 2026-150T12:00:00."""
    if match := re.match(r"(\d{4})-(\d{3})(?!\d)", text):
        day = date(int(match[1]), 1, 1) + timedelta(days=int(match[2]) - 1)
        if day.year != int(match[1]):
            raise ValueError("no such day")
        text = day.isoformat() + text[match.end() :]
    return parse_time(text)


def _json(path: Path, text: str) -> Records:
    document = parse_json(path, text)
    for index, record in enumerate(document if isinstance(document, list) else [document], 1):
        yield f"record {index}", record if isinstance(record, dict) else "it has no fields"


def _csv(path: Path, text: str) -> Records:
    for delimiter in DELIMITERS[:-1]:
        top = islice(rows(path, text, delimiter), 200)
        header = next((r for r in top if {"MEAN_MOTION", "EPOCH"} <= set(map(_key, r.cells))), None)
        if header is None:
            continue
        for row in rows(path, text, delimiter):
            where, has_elements = f"line {row.line}", len(row.cells) > len(_ELEMENTS)
            is_comment = row.is_comment and not re.fullmatch(r"#\d+", row.cells[0])
            if row.cells == header.cells:
                continue
            if is_comment or row.line < header.line:
                if has_elements:
                    yield where, "it is a comment" if is_comment else "it stands above the header"
            elif len(row.cells) > len(header.cells):
                yield where, f"it has {len(row.cells)} cells, not {len(header.cells)}"
            elif any(line.count(delimiter) > len(_ELEMENTS) for line in row.taken_in):
                yield where, "a quote is left open, and takes in the records below"
            else:
                yield where, dict(zip(header.cells, row.cells, strict=False))
        return


def _xml(path: Path, text: str) -> Records:
    for index, segment in enumerate(parse_xml(path, text).iter("segment"), 1):
        # A unit goes after its value in brackets, as in KVN.
        fields = {
            e.tag: f"{e.text} [{e.get('units')}]" if e.get("units") else e.text
            for e in segment.iter()
        }
        yield f"record {index}", fields


def _kvn(path: Path, text: str) -> Records:
    """Yield the element sets of `KEYWORD = value` text. A keyword that recurs begins the next."""
    record: dict[str, str] = {}
    start = 0
    for line, content in enumerate(text.split("\n"), 1):
        match = re.match(r"\s*(\w+)\s*=?(.*)", content)
        if not match or not (key := _key(match[1])):
            continue
        if record and (key in record or key == "CCSDS_OMM_VERS"):
            yield f"line {start}", record
            record = {}
        start = start if record else line
        record[key] = match[2]
    yield f"line {start}", record
