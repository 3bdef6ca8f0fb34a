"""A file of places as rows and columns while it is being read, and the places found in it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from orbitbf.files.places.cells import COMPASS, Point, parse_angle
from orbitbf.files.places.headings import key_of, words_of
from orbitbf.files.tables import Row
from orbitbf.files.text import Source


class SiteFile(Source):
    """A file of protected sites, which may also have columns for a flux limit and a dish."""


@dataclass(frozen=True)
class Place:
    """A table's row or a GeoJSON or KML feature, still as text. Each of its points is a user."""

    where: str
    points: list[Point]
    cells: dict[str, str]
    """Its cells, by what they hold, such as "name", "alt" or "weight"."""
    decimal_mark: str
    altitude_unit_m: float


class Column:
    """A heading, what it means, and the cells under it."""

    def __init__(self, index: int, title: str, cells: list[str]) -> None:
        self.index, self.title, self.cells = index, title, cells
        self.words, self.key = set(words_of(title)), key_of(title)
        self.parts: list[Column] = []
        """The columns of its minutes and its seconds."""

    @property
    def has_numbers(self) -> bool:
        return any(re.match(r"[-+−.,]*\d", cell) for cell in self.cells)

    def as_degrees(self) -> Iterator[float]:
        return (angle[0] for angle in map(parse_angle, self.cells) if angle)

    def has_hemispheres(self, axis: str) -> bool:
        return any(cell.lower() in COMPASS[axis] for cell in self.cells)


@dataclass
class Table:
    """A file's rows, and what the reader has found out so far about its header and columns."""

    source: Source
    rows: list[Row]
    delimiter: str = ""
    given_titles: Sequence[str] | None = None
    header: Row | None = None
    above: list[Row] = field(default_factory=list)
    """The rows before the data, other than the header."""
    columns: list[Column] = field(default_factory=list)
    used: dict[str, Column] = field(default_factory=dict)
    """The column chosen for each quantity, such as "lat", "lon" or "weight"."""
    aside: set[Column] = field(default_factory=set)
    """Columns that are accounted for, whatever else their headings could mean."""
    altitude_unit_m: float = 1.0

    @property
    def offered(self) -> list[Column]:
        return [column for column in self.columns if column not in self.aside]

    @property
    def titles(self) -> list[str]:
        return [column.title for column in self.offered]

    @property
    def angles(self) -> dict[str, Column]:
        """The columns of lat and lon. There are none if positions are WKT or map geometry."""
        return {axis: self.used[axis] for axis in COMPASS if axis in self.used}

    def head(self, titles: Iterable[str]) -> None:
        """Set `columns`: one for each title, with the rows' cells under it."""
        self.columns = [Column(i, t, [r.cell(i) for r in self.rows]) for i, t in enumerate(titles)]

    def place(self, row: int, where: str, points: list[Point], decimal_mark: str = ".") -> Place:
        cells = {key: column.cells[row] for key, column in self.used.items()}
        return Place(where, points, cells, decimal_mark, self.altitude_unit_m)
