"""JSON, XML and zip archives, opened safely and with errors of our own."""

import io
import json
import re
import zipfile
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from orbitbf.errors import InputError
from orbitbf.files.text import MEGABYTE

_UNPACKED_LIMIT_MB = 100


def parse_json(path: Path, text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None


def parse_xml(path: Path, text: str) -> Element:
    """Return the root element, with every tag stripped of its namespace."""
    try:
        # The text is decoded already, so the encoding that it declares no longer holds.
        root: Element = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text, count=1))
    except DefusedXmlException:
        raise InputError(f"{path} declares XML entities, which are never expanded") from None
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def unzip(path: Path, data: bytes) -> dict[str, bytes]:
    """Return the content of each file in a zip archive, by its name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            if sum(entry.file_size for entry in entries) > _UNPACKED_LIMIT_MB * MEGABYTE:
                cause = f"too large: must be at most {_UNPACKED_LIMIT_MB} MB once unpacked"
            # An entry may understate its size, and only these two methods stop where they are told.
            elif {e.compress_type for e in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                cause = "packed by another method than deflate; unpack it"
            else:
                return {e.filename: archive.open(e).read(e.file_size) for e in entries}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        cause = "a spreadsheet or zip archive that is damaged or has a password; save it again"
    raise InputError(f"{path} is {cause}")
