"""Lists of inter-satellite links: two satellites to a line, by number from 0 or by name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from orbitbf.arrays import Mask
from orbitbf.errors import InputError, brief, suggestion
from orbitbf.files.places.headings import words_of
from orbitbf.files.tables import COMMENT, DELIMITERS, Row, number, quoted, rows, trimmed
from orbitbf.files.text import MEGABYTE, Source, Warn, folded, plain, refuse_empty, unheard

_ENDS = (
    {"source", "src", "from", "origin", "tx"},
    {"target", "dst", "dest", "destination", "to", "rx"},
)
_NODES = {"sat", "satellite", "node", "id", "name", "index"}
_COUNTERS = {"id", "index", "link", "edge", "no", "unnamed"}
# networkx ends a line with a dictionary, which may hold any delimiter.
_ATTRIBUTES = re.compile(r"""(?m)\{['"].*\}(?= *$)""")


class Roster(list[str]):
    """The satellites' names, with an index that finds one quickly among thousands."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(names)
        self._numbers = defaultdict[str, list[int]](list)
        for index, name in enumerate(names):
            self._numbers[folded(name)].append(index)

    def matches(self, word: str) -> list[int]:
        value = number(word)
        if value is not None and value.is_integer() and 0 <= value < len(self):
            return [int(value)]
        return self._numbers.get(folded(plain(word)), [])

    def number_of(self, word: int | str, where: str) -> int:
        """Return the index of the satellite with this number or name. An error cites `where`."""
        matches = self.matches(str(word))
        if len(matches) > 1:
            named = f"{len(matches)} satellites are named {word!r}"
            raise InputError(f"{where}: {named}; give its number")
        if not matches:
            hint = "" if number(str(word)) is not None else suggestion(str(word), self)
            raise InputError(
                f"{where}: there is no satellite {brief(word)}; they are numbered from 0 to "
                f"{len(self) - 1}{hint}"
            )
        return matches[0]


def graph_from_pairs(pairs: Iterable[Sequence[int | str]], names: Sequence[str]) -> Mask:
    """Return the adjacency matrix (S, S) of inter-satellite links that are given as pairs."""
    return _graph(((f"links, pair {brief(pair)}", pair) for pair in pairs), Roster(names))


def read_graph(
    path: Path, names: Sequence[str], encoding: str | None = None, warn: Warn = unheard
) -> Mask:
    """Return the adjacency matrix (S, S) of an edge list, past any title, header or comment."""
    # The encoding can change which satellite a word means only if a name goes beyond ASCII.
    text = Source(path, encoding, unheard if "".join(names).isascii() else warn).read(20 * MEGABYTE)
    source, names = Source(path, encoding, warn), Roster(names)
    if len(names) > 1:
        refuse_empty(path, text)
    table = _split(path, _ATTRIBUTES.sub("{...}", text), names)
    above = list(takewhile(lambda row: _is_heading(row, names), table))
    table = table[len(above) :]
    if not table and len(names) > 1:
        raise InputError(f"{path} holds no link: each line must name two satellites, such as 0,1")

    width = max((len(row.cells) for row in table), default=0)
    header = next((row for row in reversed(above) if _named_ends(row, width)), None)
    ends = _named_ends(header, width) if header else None
    if doubtful := [row for row in above if row is not header and len(row.cells) > 1]:
        source.warn(
            "title", f"skipped as a heading, since it names no satellite: {quoted(doubtful)}"
        )
    if ends is None:
        table, ends = _without_padding(table), (0, 1)
        _refuse_other_layouts(source, table, names)
    graph = _graph(((f"{path}, {row}", trimmed(map(row.cell, ends))) for row in table), names)
    for row in table:
        if rest := [c for i, c in enumerate(row.cells) if i not in ends and c not in ("", "{}")]:
            link = f"each line is one link, between columns {ends[0] + 1} and {ends[1] + 1}"
            unused = f"the other columns are not used, such as {brief(rest)} on {row}"
            source.warn("unused-column", f"{link}; {unused}")
            break
    return graph


def _split(path: Path, text: str, names: Roster) -> list[Row]:
    """Return the rows without comments, split by the delimiter that finds most satellites."""

    def is_data(cell: str) -> bool:
        return not COMMENT.match(cell) or bool(names.matches(cell))

    def split(delimiter: str) -> list[Row]:
        table = []
        for row in rows(path, text.replace("\t", " ") if delimiter == " " else text, delimiter):
            if row.is_comment and not (row.cells[0][:1] == "#" and is_data(row.cells[0])):
                continue
            cells = trimmed(takewhile(is_data, row.cells))
            if cells and not names.matches(cells[-1]):
                cells[-1] = COMMENT.split(cells[-1])[0]
            if cells:
                table.append(Row(row.line, cells))
        return table

    def merit(table: list[Row]) -> tuple[int, int]:
        named = (sum(bool(names.matches(cell)) for cell in row.cells) for row in table[:50])
        return sum(min(count, 2) for count in named), sum(len(row.cells) == 2 for row in table)

    return max(map(split, DELIMITERS), key=merit)


def _is_heading(row: Row, names: Roster) -> bool:
    """Return True if a line names no satellite, and has no number in its first two cells."""
    named = any(names.matches(cell) for cell in row.cells)
    return not named and all(number(cell) is None for cell in row.cells[:2])


def _named_ends(header: Row, width: int) -> tuple[int, int] | None:
    """Return the columns of a link's two satellites, if the header names them."""
    # Without a lone letter or digit, `sat_a` and `sat_b` are a pair.
    words = [{w for w in words_of(cell) if len(w) > 1} for cell in header.cells[:width]]
    first, second = (
        [index for index, w in enumerate(words) if w & end and w <= end | _NODES] for end in _ENDS
    )
    if first and second:
        return first[0], second[0]
    nodes = [index for index, w in enumerate(words) if w <= _NODES and header.cells[index]]
    # A first column such as `id` only counts the links.
    if len(nodes) > 2 and words[nodes[0]] <= _COUNTERS and words[nodes[0]] != words[nodes[1]]:
        del nodes[0]
    # Three alike from the start may be the columns of a matrix.
    is_pair = len(nodes) == 2 or (len(nodes) > 2 and nodes[0] > 0 and header.cells[0])
    return (nodes[0], nodes[1]) if is_pair and words[nodes[0]] == words[nodes[1]] else None


def _without_padding(table: list[Row]) -> list[Row]:
    """Return the rows without empty cells, or only without empty columns if a row has 3 values."""
    packed = [Row(row.line, list(filter(None, row.cells))) for row in table]
    if all(len(row.cells) <= 2 for row in packed):
        return packed
    used = sorted({index for row in table for index, cell in enumerate(row.cells) if cell})
    return [Row(row.line, trimmed(map(row.cell, used))) for row in table]


def _refuse_other_layouts(source: Source, table: list[Row], names: Roster) -> None:
    """Refuse an adjacency matrix or lists of neighbours, which would pass for weighted links."""
    widths = {len(row.cells) for row in table}
    if max(widths, default=0) <= 2:
        return
    remedy = "write one link to a line, or head the columns source and target"
    values = [row.numbers for row in table]
    if widths == {len(table)} and values == [list(column) for column in zip(*values, strict=True)]:
        raise InputError(f"{source} looks like an adjacency matrix; {remedy}")
    found = [[names.matches(cell)[:1] for cell in row.cells] for row in table]
    if not all(map(all, found)):
        return
    pairs = {(row[0][0], other[0]) for row in found for other in row[1:]}
    mutual = all(a != b and (b, a) in pairs for a, b in pairs)
    if len(widths) > 1 or (mutual and len({a for a, _ in pairs}) == len(table)):
        row = next(row for row in table if len(row.cells) > 2)
        doubt = f"{brief(row.cells)} looks like a list of neighbours"
        raise source.error(f"a link must name two satellites, and {doubt}; {remedy}", row)


def _graph(pairs: Iterable[tuple[str, Sequence[int | str]]], names: Roster) -> Mask:
    graph = np.zeros((len(names), len(names)), dtype=bool)
    for where, pair in pairs:
        if len(pair) != 2:
            raise InputError(f"{where}: a link must name two satellites, not {brief(pair)}")
        first, second = (names.number_of(end, where) for end in pair)
        if first == second:
            raise InputError(f"{where}: links satellite {first} to itself")
        graph[first, second] = graph[second, first] = True
    return graph
