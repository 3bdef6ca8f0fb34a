"""Reading a sweep's CSV, as we wrote it or as a spreadsheet saved it again."""

import csv
import json
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from pathlib import Path

from orbitbf.errors import InputError, brief, some
from orbitbf.files import tables
from orbitbf.files.text import MEGABYTE, Source
from orbitbf.plugins.registry import labelled
from orbitbf.results.metrics import COLUMNS, USER_RATES
from orbitbf.studies.sweeps import axis, cells
from orbitbf.studies.sweeps.file import FORMAT, KNOWN_COLUMNS, Key, Lost, Row, SweepFile, lost_in

_REQUIRED = ("scheme", "drop", "format", "settings")
_REALS = [name for name in COLUMNS if name.endswith(("_bps", "_s", "_db", "_index"))]
_WHOLE = ["drop", "seed", "satellites", "format", *(COLUMNS.keys() - {*_REALS, "converged"})]
# We write 16 or 17 digits. Excel keeps 6 to 10, which serve, and a cell's format may keep fewer.
_ROUNDED_DIGITS, _LEAST_DIGITS = 11, 6
# Where the point groups thousands, Excel reads 3234965.839821203 as 3 234 965 839 821 203.
_GREATEST_REAL = 1e13


def read_sweep(path: Path, remedy: str, names: Sequence[str] | None = None) -> SweepFile:
    """Read a sweep's CSV. If `names` are given, they must be its axes, and they order the keys."""
    text = Source(path).read(2000 * MEGABYTE)
    if not text.strip():
        return SweepFile(path, names or [])
    limit = csv.field_size_limit(2**31 - 1)  # One cell holds the rates of all users.
    try:
        header, above, lines = _split(path, text, remedy)
    finally:
        csv.field_size_limit(limit)
    found = [name for name in header if axis.is_sweepable(name)]
    if names is not None and set(found) != set(names):
        theirs, ours = some(map(brief, found)) or "nothing", some(names) or "nothing"
        raise InputError(f"{path} sweeps {theirs}, not {ours}; {remedy}")
    file = SweepFile(path, names or found)
    if above:
        file.warn("skipped-rows", f": left out {tables.quoted(above)}, above the headings")
    reals = [index for index, name in enumerate(header) if name in _REALS]
    mark = cells.decimal_mark(line.cell(i) for line in lines[:1000] for i in reals)
    for line in lines:
        where = f"{path}, line {line.line}"
        try:
            key, row = _parse(header, line.cells, file.names, mark)
        except ValueError as error:
            if line is not lines[-1] or text.endswith("\n"):
                raise InputError(f"{where}: {error}; mend it, or {remedy}") from None
            file.warn("cut-short", ": the last row is cut short, and is left out")
            continue
        if (theirs := str(row["format"])) != str(FORMAT):
            raise InputError(f"{path} has format {theirs}, and this orbitbf reads format {FORMAT}")
        if file.rows.setdefault(key, row) != row:
            raise InputError(
                f"{where}: an earlier row has the same point, scheme and drop, but other values; "
                f"delete one, or {remedy}"
            )
    _warn_of_rows(file)
    return file


def _split(
    path: Path, text: str, remedy: str
) -> tuple[list[str], list[tables.Row], list[tables.Row]]:
    """Return the headings, the lines above them except Excel's `sep=`, and the lines below."""
    known = {*_REQUIRED, *KNOWN_COLUMNS, *axis.SWEEPABLE}
    for delimiter in tables.DELIMITERS:
        lines, above = tables.rows(path, text, delimiter), list[tables.Row]()
        for line in islice(lines, 11):
            plain = [re.sub("[ -]", "_", cell.lower()) for cell in line.cells]
            if set(_REQUIRED) <= set(plain):
                header = [
                    name if name in known else cell or f"column {index}"
                    for index, (name, cell) in enumerate(zip(plain, line.cells, strict=True), 1)
                ]
                for name in (name for name, count in Counter(header).items() if count > 1):
                    raise InputError(f"{path} has two columns {name}; delete one, or {remedy}")
                return header, [a for a in above if a.cell(0)[:4] != "sep="], list(lines)
            above.append(line)
    raise InputError(f"{path} is not a sweep; {remedy}")


def _parse(header: list[str], line: list[str], names: Sequence[str], mark: str) -> tuple[Key, Row]:
    """Return a CSV line's point, scheme and drop, and its values. Raises `ValueError` if bad."""
    if len(line) > len(header):
        raise ValueError(f"it has {len(line)} cells, under {len(header)} headings")
    # The quote is the one that keeps a spreadsheet from running text as a formula.
    texts = {k: cell.removeprefix("'") for k, cell in zip(header, line, strict=False) if cell}
    for name in (name for name in (*names, *_REQUIRED) if name not in texts):
        raise ValueError(f"it has no {name}, so it may be totals, units or cut short")
    row: Row = {}
    for name, text in texts.items():
        try:
            value = _on_axis(name, text, mark) if name in names else _value(name, text, mark)
        except (ValueError, RecursionError):
            raise ValueError(f"{name} = {brief(text)} is damaged") from None
        row[name] = Lost(text) if value is None else value
    row |= {name: Lost(texts[name]) for name, kept in _digits(row).items() if kept < _LEAST_DIGITS}
    *point, scheme, drop = (str(row.pop(name)) for name in (*names, "scheme", "drop"))
    return Key(tuple(point), scheme.lower(), int(drop)), row


def _on_axis(name: str, text: str, mark: str) -> str:
    if axis.is_parameter(name):
        return axis.spelt_parameter(text, mark)
    if axis.is_switch(name):
        if (value := cells.truth(text)) is None:
            raise ValueError("neither true nor false")
        return str(value)
    if axis.is_number(name, text):
        return axis.spelt(name, cells.number(text, mark))
    axis.magnitudes(name, text)
    return text


def _value(name: str, text: str, mark: str) -> str | float | list[float] | None:
    """Read a cell by its column's type. Return None if a spreadsheet has spoilt its value."""
    if name in _REALS or name in _WHOLE:
        return _number(name, cells.number(text, mark))
    if name == USER_RATES:
        with suppress(ValueError, TypeError):  # A spreadsheet cuts a long list short.
            return [float(rate) for rate in json.loads(text)] or None
        return None
    if name == "settings" and not isinstance(json.loads(text), dict):
        raise ValueError("not a table of settings")
    return cells.truth(text) if name == "converged" else text


def _number(name: str, value: Decimal) -> float | None:
    last_place = int(value.as_tuple().exponent)
    if name in _WHOLE:
        if value != int(value):
            raise ValueError("not a whole number")
        return int(value) if last_place <= 0 or name == "drop" else None
    if value == 0:  # 0.00 may have been 0.003.
        return 0.0 if last_place >= -1 else None
    greatest = 1 + 1e-9 if name == "jain_index" else _GREATEST_REAL
    return float(value) if 0 < value <= greatest else None


def _digits(row: Row) -> dict[str, int]:
    """Map each column to its float's significant digits. Skip values that are short by nature."""
    reals = {name: x for name, x in row.items() if isinstance(x, float) and x}
    if reals.get("jain_index") == 1 or row.get("users_served") == 1:
        reals.pop("jain_index", None)
    return {name: len(Decimal(repr(x)).normalize().as_tuple().digits) for name, x in reals.items()}


def _warn_of_rows(file: SweepFile) -> None:
    built_in = {key.scheme for key, row in file.rows.items() if "plugin_code" not in row}
    if strays := sorted(brief(scheme) for scheme in built_in if not labelled(scheme)):
        file.warn("unknown-scheme", f" has rows of {some(strays)}, and no scheme has that name")
    rounded = [n <= _ROUNDED_DIGITS for row in file.rows.values() for n in _digits(row).values()]
    if spoilt := list(filter(lost_in, file.rows.values())):
        name = lost_in(spoilt[0])[0]
        loss = f"are lost or too coarse, such as {name} = {brief(spoilt[0].get(name, ''))}"
        file.warn("lost-values", f": values in {len(spoilt)} of its rows {loss}")
    elif sum(rounded) > len(rounded) / 1000:  # A few are short by chance.
        kept = f"they keep {_LEAST_DIGITS} digits or more, and are used"
        file.warn("rounded", f": its numbers were rounded, as a spreadsheet does; {kept}")
