"""Edge lists: two satellites to a line, by number from 0 or by name."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from orbitbf.arrays import Mask
from orbitbf.errors import InputError, brief, suggestion
from orbitbf.files.tables import COMMENT, DELIMITERS, Row, number, rows
from orbitbf.files.text import MEGABYTE, plain, read_text


def satellite_named(word: int | str, names: Sequence[str], where: str) -> int:
    """The satellite that a number or a name means."""
    matches = _matches(str(word), names)
    if len(matches) > 1:
        raise InputError(f"{where}: {len(matches)} satellites are named {word!r}; give its number")
    if not matches:
        hint = "" if number(str(word)) is not None else suggestion(str(word), names)
        raise InputError(
            f"{where}: there is no satellite {brief(word)}; they are numbered from 0 to "
            f"{len(names) - 1}{hint}"
        )
    return matches[0]


def _matches(word: str, names: Sequence[str]) -> list[int]:
    value = number(word)
    if value is not None and value.is_integer() and 0 <= value < len(names):
        return [int(value)]
    return [index for index, name in enumerate(names) if name.lower() == plain(word).lower()]


def graph_from_pairs(pairs: Iterable[Sequence[int | str]], names: Sequence[str]) -> Mask:
    """The graph (S, S) of links given as a setting."""
    return _graph(((f"links, pair {brief(pair)}", pair) for pair in pairs), names)


def read_graph(path: Path, names: Sequence[str]) -> Mask:
    """The graph (S, S) in a file, which may have a title, a header and comments."""
    text = read_text(path, 20 * MEGABYTE)

    def split(delimiter: str) -> list[Row]:
        found = (row for row in rows(path, text, delimiter) if not row.is_comment)
        return [Row(row.line, _before_comment(row.cells), False) for row in found]

    def merit(table: list[Row]) -> tuple[int, int]:
        named = sum(bool(_matches(cell, names)) for row in table[:50] for cell in row.cells)
        return named, sum(len(row.cells) == 2 for row in table)

    table = max(map(split, DELIMITERS), key=merit)
    # Above the first link, a line that names no satellite and holds no number is a heading.
    while table and not any(
        _matches(cell, names) or (number(cell) is not None and len(table[0].cells) <= 2)
        for cell in table[0].cells
    ):
        table.pop(0)
    if not table and len(names) > 1:
        raise InputError(f"{path} holds no link: each line must name two satellites, such as 0,1")
    return _graph(((f"{path}, line {row.line}", row.cells) for row in table), names)


def _before_comment(cells: list[str]) -> list[str]:
    kept = COMMENT.split("\0".join(cells))[0].split("\0")
    return [cell.strip() for cell in kept if cell.strip()]


def _graph(pairs: Iterable[tuple[str, Sequence[int | str]]], names: Sequence[str]) -> Mask:
    graph = np.zeros((len(names), len(names)), dtype=bool)
    for where, pair in pairs:
        if len(pair) != 2:
            raise InputError(f"{where}: a link must name two satellites, not {brief(pair)}")
        first, second = (satellite_named(end, names, where) for end in pair)
        if first == second:
            raise InputError(f"{where}: links satellite {first} to itself")
        graph[first, second] = graph[second, first] = True
    return graph
