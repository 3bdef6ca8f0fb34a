"""The one place where input files are opened and decoded."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from orbitbf.errors import InputError

MEGABYTE = 10**6

# UTF-32's mark begins like UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ARCHIVES = {b"PK\x03\x04": "a zip archive or a spreadsheet", b"\x1f\x8b": "compressed with gzip"}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Open a file for reading, or say why not."""
    try:
        file = path.open("rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    with file:
        yield file


def read_text(path: Path, limit_bytes: int) -> str:
    """A file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    with opened(path) as file:
        data = file.read(limit_bytes + 1)
    if len(data) > limit_bytes:
        raise InputError(f"{path} is too large: must be at most {limit_bytes // MEGABYTE} MB")
    for magic, kind in _ARCHIVES.items():
        if data.startswith(magic):
            raise InputError(f"{path} is {kind}; unpack it, or save it as text")
    for encoding in _encodings(data):
        try:
            # The last character may be DOS's end-of-file mark.
            text = data.decode(encoding).replace("\ufeff", "").removesuffix("\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub("\r*\n|\r", "\n", text) if "\r" in text else text
    raise InputError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    start = data[:4096]
    # UTF-16 with no mark: most characters have a zero byte on one side.
    if start.count(0) > len(start) / 10:
        return ("utf-16-le",) if start[1::2].count(0) > start[::2].count(0) else ("utf-16-be",)
    # With accents in UTF-8 and a stray byte, Windows-1252 would garble every name.
    return ("utf-8",) if re.search(b"\xc3[\x80-\xbf]", data) else ("utf-8", "cp1252")


def plain(text: str) -> str:
    """Text from a file, on one line and with nothing that a terminal would obey."""
    return " ".join(_UNPRINTABLE.sub(" ", text).split())
