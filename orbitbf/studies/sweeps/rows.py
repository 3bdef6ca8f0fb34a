"""A sweep's rows, and their columns in a file or a DataFrame. docs/studies.md describes them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from orbitbf.results.metrics import COLUMNS, SUM_RATE, USER_RATES

FORMAT = 1
EVALUATIONS = {f"{name}_sum_rate_bps": name for name in ("ergodic", "instantaneous")}
KNOWN_COLUMNS = (
    *("seed", "instant", "satellites", *COLUMNS, USER_RATES),
    *("format", "version", "settings", "not_applied", "plugin_code"),
)

Point = tuple[str, ...]
"""One combination of the swept settings' values, as text."""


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
