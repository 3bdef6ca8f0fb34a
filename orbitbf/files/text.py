"""The one place where input files are opened and decoded."""

import codecs
import hashlib
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path

from orbitbf.errors import Caveat, InputError, brief

MEGABYTE = 10**6
ZIP = b"PK\x03\x04"

Warn = Callable[[Caveat], None]
"""A function that receives the warnings about what a reader guessed or left out."""

# UTF-32's mark begins like UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    ZIP: "a zip archive or a spreadsheet; unpack it, or save it as text",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password; save it as CSV",
}
# What Windows, DOS and old Macs save in. Of those that fit equally well, the earliest is taken.
_CODE_PAGES = (
    *("cp1252", "cp1251", "gb18030", "cp932", "cp949", "big5", "cp1250", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp874", "koi8_r", "cp866", "cp850", "mac_roman"),
)
# Western text has accents and punctuation here and there, and never whole words beyond ASCII.
_NOT_WESTERN = re.compile(r"[^\0-\x7fÀ-ÿŒœŠšŽž°º´‘’“”–—€\xa0]|[^\0-\x7f\xa0]{3}")
_SPACES = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def unheard(warning: Caveat) -> None:
    """Drop a warning, for a caller whose result does not depend on what was guessed."""


@dataclass(frozen=True)
class Source:
    """A file that is being read, and where its readers' warnings go."""

    path: Path
    encoding: str | None = None
    """The encoding to read it in, unless the file marks itself as Unicode."""
    report: Warn = unheard

    def __str__(self) -> str:
        return str(self.path)

    def warn(self, code: str, text: str) -> None:
        self.report(Caveat(code, f"{self}: {text}"))

    def error(self, text: str, where: object = None) -> InputError:
        return InputError(f"{self}, {where}: {text}" if where else f"{self}: {text}")

    def read(self, limit_bytes: int) -> str:
        """Return the file's text, with plain newlines and plain spaces."""
        return plain_spaces(self.decode(read_bytes(self.path, limit_bytes)))

    def decode(self, data: bytes) -> str:
        """Return `data` as text with plain newlines, and warn if its encoding is in doubt."""
        for magic, what in _NOT_TEXT.items():
            if data.startswith(magic):
                raise InputError(f"{self} is {what}")
        marked, given = _marked(data), self.encoding
        text = _decoded(data, marked or "utf-8")
        if not marked and given and (named := _decoded(data, given)) is not None:
            if text and named != text:
                doubt = "but looks like UTF-8; if so, leave out --encoding"
                self.report(Caveat("encoding", f"{self} is read as {given}, {doubt}"))
            text = named
        elif text is None and not (marked or given):
            text = _declared(data) or self._guessed(data)
        if text is None:
            tried = marked or given or "any one encoding"
            other = "" if marked else ", or name its encoding with --encoding"
            raise InputError(f"{self} is not text in {tried}; save it as UTF-8{other}")
        # The last character may be DOS's end-of-file mark.
        text = text.replace("\ufeff", "").removesuffix("\x1a")
        return re.sub("\r*\n|\r", "\n", text) if "\r" in text else text

    def _guessed(self, data: bytes) -> str | None:
        """Return the text in the likeliest code page, with a warning, or None if none fits."""
        # Only words with a byte beyond ASCII tell code pages apart. The numbers would drown them.
        found = re.findall(rb"[@-{}-\xff]+", data)
        words = [word for word in dict.fromkeys(found) if not word.isascii()][:2000]
        sample = b" ".join(words) + b" "
        as_utf8 = re.findall(r"[^\0-\x7f]", sample.decode(errors="replace"))
        if 2 * as_utf8.count("\ufffd") <= len(as_utf8):
            return None  # UTF-8 with a stray byte: a code page would garble every name.
        for encoding in _likely_code_pages(sample):
            if text := _decoded(data, encoding):
                example = brief(plain(b" ".join(words[:3]).decode(encoding, "replace")))
                guess = f"{self} is not UTF-8, so its encoding is a guess: {encoding}"
                remedy = "if that is wrong, name it with --encoding"
                self.report(Caveat("encoding", f"{guess}, which reads {example}; {remedy}"))
                return text
        return None


@contextmanager
def opened(path: Path) -> Iterator[BufferedReader]:
    """Open a file for reading, or say why not."""
    try:
        file = path.open("rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    with file:
        yield file


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    with opened(path) as file:
        data = file.read(limit_bytes + 1)
    if len(data) > limit_bytes:
        raise InputError(f"{path} is too large: must be at most {limit_bytes // MEGABYTE} MB")
    return data


def digest(path: Path) -> str:
    """Return a short hash of a file's content."""
    with opened(path) as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()[:16]


def refuse_empty(path: Path, text: str) -> None:
    if not text.strip():
        raise InputError(f"{path} is empty; save or download it again")


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError):
        return None
    return None if "\0" in text else text


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    # UTF-16 with no mark: most characters have a zero byte on one side.
    if start.count(0) > len(start) / 10:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _declared(data: bytes) -> str | None:
    """Return the text of XML that names its own encoding, or else None."""
    match = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data)
    return _decoded(data, match[1].decode()) if match else None


def _likely_code_pages(sample: bytes) -> Iterator[str]:
    western = _decoded(sample, "cp1252")
    if western and not _NOT_WESTERN.search(western):
        yield "cp1252"
    from charset_normalizer import from_bytes

    # It judges the language only of a text of some length.
    matches = from_bytes(sample * (1 + 200 // len(sample)), cp_isolation=list(_CODE_PAGES))
    scores = {
        name: round(match.chaos - match.coherence, 2)
        for match in matches
        for name in match.could_be_from_charset
        # No script begins a word with a combining mark.
        if not any(unicodedata.category(word[0]) == "Mn" for word in str(match).split())
    }
    yield from sorted((name for name in _CODE_PAGES if name in scores), key=scores.__getitem__)
    yield "cp1252"


def plain_spaces(text: str) -> str:
    """Return the text with Unicode's spaces as plain ones, and without zero-width marks."""
    return text if text.isascii() else _INVISIBLE.sub("", _SPACES.sub(" ", text))


def plain(text: str) -> str:
    """Return the text on one line, with composed accents and no control characters."""
    return " ".join(_UNPRINTABLE.sub(" ", unicodedata.normalize("NFC", text)).split())


def folded(name: str) -> str:
    """Return a name in a form for comparing: in one letter case, with composed accents."""
    return unicodedata.normalize("NFC", name).casefold()
