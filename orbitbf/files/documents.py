"""JSON, TOML, XML and zip archives, opened safely and with errors of our own."""

import io
import json
import re
import tomllib
import zipfile
import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from orbitbf.errors import InputError
from orbitbf.files.text import MEGABYTE, Source, plain_spaces, read_bytes

_UNPACKED_LIMIT_MB = 100
_STRING_COMMENT_OR_REST = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|#.*|[^"'#]+""")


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


def read_settings(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """Return the top-level settings of a TOML file, with the plug-ins' parameters of `[param]`."""
    # A wrong guess cannot pass unseen: text beyond ASCII must match a file or a satellite.
    text = Source(path, encoding).decode(read_bytes(path, 4 * MEGABYTE))
    # In quotes, an unusual space may be part of a file's name.
    text = _STRING_COMMENT_OR_REST.sub(lambda match: match[1] or plain_spaces(match[0]), text)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    for name, value in values.items():
        if isinstance(value, dict) and name.strip().lower() != "param":
            raise InputError(
                f"{path} has a section [{name}]: settings stand at the top level, but for [param]"
            )
    return values
