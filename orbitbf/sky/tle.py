"""Two-line element sets, with or without name lines."""

import re
from collections import deque
from collections.abc import Iterator

from sgp4.api import Satrec

from orbitbf.errors import brief
from orbitbf.files.text import plain
from orbitbf.sky.elements import SGP4_TYPES, Orbit

# SGP4's fast parser reads whatever stands in a column, so the layout is checked first.
# Within its columns, a number in a group may have any count of decimals.
_NUMBER = r"[A-HJ-NP-Z\d ][\d ]{3}\d"
_ANGLE = r"([-\d. ]{8})"
_EXPONENT = r"[-+ ][\d ]{5}[-+ ]\d"
_LINES = (
    re.compile(
        rf"1 {_NUMBER}[A-Z ] [ -~]{{8}} \d\d([\d ]{{2}}\d\.[\d ]{{8}}) [-+ 0]\.\d{{8}} {_EXPONENT} "
        rf"{_EXPONENT}(?: [\d ](?: [\d ]{{4}}\d?)?)?",
        re.ASCII,
    ),
    re.compile(
        rf"2 {_NUMBER} {_ANGLE} {_ANGLE} [\d ]{{7}} {_ANGLE} {_ANGLE} "
        r"([\d. ]{11})(?:[\d ]{5}\d?)?",
        re.ASCII,
    ),
)
_DECIMAL = re.compile(r" *-?\d{0,3}(\d\.|\.\d)\d* *")
_ELEMENT_LINE = re.compile(r"[12] [A-Z\d ]{4}\d[A-Z ].{8}|[12] .{50}", re.ASCII)
_ELEMENT = re.compile(r"\d\.\d{8}")
# A digit counts as itself in the checksum, a minus sign as 1, and all else as 0.
_CHECKSUM = bytes(int(chr(c)) if 48 <= c <= 57 else c == 45 for c in range(256))


def looks_like_tle(text: str) -> bool:
    return re.search(r"(?m)^\s*[12] [A-Z\d ]{4}\d[A-Z ].{30}", _numbered(text)) is not None


def read_tle(text: str) -> Iterator[Orbit | str]:
    """Yield an orbit for each two-line element set, or a text that says what is wrong with it."""
    numbered = enumerate(_numbered(text).split("\n"), 1)
    lines = deque((n, line) for n, raw in numbered if (line := raw.strip()))
    name, named_at, started = "", 0, False
    while lines:
        number, line = lines.popleft()
        if not _ELEMENT_LINE.match(line):
            if line.startswith("#") and (name or not re.fullmatch(r"#\d+", line)):
                continue
            # Only above the first record is a line with no elements a title.
            if name and (started or _ELEMENT.search(name)):
                yield f"line {named_at} ({brief(name)}): no elements follow"
            name, named_at = plain(line.removeprefix("0 ")), number
            continue
        started = True
        if line[0] == "1" and lines and lines[0][1].startswith("2 "):
            _, following = lines.popleft()
            problem = _problem(line, following)
        else:
            problem = f"line {3 - int(line[0])} of the pair is missing"
        if problem:
            yield f"line {number}{f' ({name})' if name else ''}: {problem}"
        else:
            model = Satrec.twoline2rv(line.ljust(69), _with_usual_motion(following).ljust(69))
            yield Orbit(name or str(model.satnum), model.satnum, model)
        name = ""
    if name:
        yield f"line {named_at} ({brief(name)}): no elements follow"


def _numbered(text: str) -> str:
    """Return the text with 00000 for each blank catalogue number, which keeps the checksum."""
    return re.sub(r"(?m)^([12]) {6}(?=.{55})", r"\1 00000", text)


def _with_usual_motion(second: str) -> str:
    """Return a TLE's line 2 with the mean motion's decimal point in the column that SGP4 needs."""
    return f"{second[:52]}{float(second[52:63]):11.8f}{second[63:]}"


def _problem(first: str, second: str) -> str | None:
    for line, layout in zip((first, second), _LINES, strict=True):
        match = layout.fullmatch(line)
        if not match or not all(map(_DECIMAL.fullmatch, match.groups())):
            return "the columns are out of place"
        if len(line) == 69 and sum(line[:68].encode().translate(_CHECKSUM)) % 10 != int(line[68]):
            return "the checksum is wrong"
    if first[2:7] != second[2:7]:
        return "its two lines are of different objects"
    if not 0 <= float(second[8:16]) <= 180 or float(second[52:63]) >= 100:
        return "its inclination or mean motion is out of range"
    kind = int(first[62:63].strip() or 0)
    return None if kind in SGP4_TYPES else f"its elements are not for SGP4, but of type {kind}"
