"""A sweep's rows, and the CSV file that it resumes from. docs/studies.md describes the columns."""

import json
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from orbitbf.errors import Caveat, InputError, some
from orbitbf.files.output import write_csv
from orbitbf.results.metrics import COLUMNS, SUM_RATE, USER_RATES
from orbitbf.settings.base import Spelt
from orbitbf.studies.sweeps.axis import magnitudes
from orbitbf.version import __version__

FORMAT = 1
EVALUATIONS = {f"{name}_sum_rate_bps": name for name in ("ergodic", "instantaneous")}
KNOWN_COLUMNS = (
    *("seed", "instant", "satellites", *COLUMNS, USER_RATES),
    *("format", "version", "settings", "not_applied", "plugin_code"),
)

Point = tuple[str, ...]
"""One combination of the swept settings' values, as text."""
_MODEL_OF_0_1 = (
    "which took the lowest subcarrier's gas loss for all: 0.001 dB off at the defaults, but more "
    "with a wide band or below 5° of elevation; its compact and exact messages were larger too"
)
REMEDY = "choose another --out, or add --overwrite"


class Key(NamedTuple):
    """What identifies a sweep's row: the swept settings' values, the scheme and the drop."""

    point: Point
    scheme: str
    drop: int


class Lost(str):
    """A cell whose value is lost, or rounded too far to be used. It keeps its text."""


Row = dict[str, str | float | list[float] | None]
"""A row's values by column name. An empty cell has no entry."""
Rows = Mapping[Key, Row]


def lost_in(row: Row) -> list[str]:
    """Return the columns whose values a stored row has lost, so that it must be computed again."""
    lost = [name for name, cell in row.items() if isinstance(cell, Lost)]
    return lost + [name for name in (SUM_RATE, "converged") if name not in row]


def records(names: Sequence[str], rows: Rows) -> Iterator[Row]:
    """Yield each row for export: its settings, scheme and drop, its results, then added columns."""
    used = {column: None for row in rows.values() for column in row}
    order = dict.fromkeys([*(column for column in KNOWN_COLUMNS if column in used), *used])
    for key, row in rows.items():
        where: Row = dict(zip([*names, "scheme"], [*key.point, key.scheme], strict=True))
        yield where | {"drop": key.drop} | {column: row.get(column) for column in order}


@dataclass
class SweepFile:
    """The rows so far. The file is replaced whole, in one order, so it is never half written."""

    path: Path | None
    names: Sequence[str]
    """The names of the swept settings."""
    rows: dict[Key, Row] = field(default_factory=dict)
    warnings: list[Caveat] = field(default_factory=list)
    _unsaved: bool = False
    _save_at: float = 0

    def warn(self, code: str, text: str) -> None:
        """Add a warning to `warnings`, which is the file's name and then `text`."""
        self.warnings.append(Caveat(code, f"{self.path}{text}"))

    def check(self, settings_at: Callable[[Point], Spelt], codes: Mapping[str, str]) -> None:
        """Refuse rows that other settings made, or another version of a plug-in.

        `codes` has the hashes, by a scheme's label or by a title such as `scheduler highest`.
        """
        ours_at = cache(settings_at)
        for key, row in self.rows.items():
            theirs, ours = json.loads(str(row["settings"])), ours_at(key.point)
            shared = (name for name in theirs | ours if name in ours or name not in self.names)
            if differing := [name for name in shared if theirs.get(name) != ours.get(name)]:
                changes = (
                    f"{name} is {theirs.get(name, 'the default')} there and "
                    f"{ours.get(name, 'the default')} here"
                    for name in differing
                )
                raise InputError(
                    f"{self.path} is a sweep with other settings: {some(changes, 3)}; {REMEDY}"
                )
            marks = (part.rpartition(" ") for part in str(row.get("plugin_code", "")).split(", "))
            stored = {key.scheme: ""} | {title or key.scheme: code for title, _, code in marks}
            for title, code in stored.items():
                if codes.get(title, code) != code:
                    text = f"has rows of {title}, whose code has changed"
                    raise InputError(f"{self.path} {text}; {REMEDY}")
        if others := {row.get("version", "?") for row in self.rows.values()} - {__version__}:
            which = some(sorted(map(str, others))) + f" ({_MODEL_OF_0_1})" * ("0.1.0" in others)
            text = f" has rows from orbitbf {which}; they stay, unless you add --overwrite"
            self.warn("other-version", text)

    def has(self, key: Key, columns: Iterable[str]) -> bool:
        """Return True if the row is stored, has lost no value, and has all these columns."""
        row = self.rows.get(key, {})
        return not lost_in(row) and all(column in row for column in columns)

    def add(self, rows: Rows) -> None:
        for key, row in rows.items():  # What a user wrote beside an earlier row stays.
            cells: Row = {**self.rows.get(key, {}), **row, "format": FORMAT, "version": __version__}
            self.rows[key] = {column: cell for column, cell in cells.items() if cell is not None}
        self._unsaved = True
        if (began := time.monotonic()) >= self._save_at:
            self.save()
            # However long the file grows, writing it takes about a twentieth of the time.
            self._save_at = began + 20 * (time.monotonic() - began)

    def save(self) -> None:
        if self.path and self._unsaved:
            rows = {key: self.rows[key] for key in sorted(self.rows, key=self._position)}
            write_csv(self.path, records(self.names, rows))
            self._unsaved = False

    def _position(self, key: Key) -> tuple[list[tuple[list[float], str]], str, int]:
        sizes = map(magnitudes, self.names, key.point)
        return list(zip(sizes, key.point, strict=True)), key.scheme, key.drop
