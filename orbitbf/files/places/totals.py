"""Rows of totals or averages, which can pass for places."""

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, median

from orbitbf.files.tables import Row, number, quoted
from orbitbf.files.text import Warn

Summary = Callable[[list[float]], float]
Numbers = list[float | None]

_SUMMARIES: Sequence[Summary] = (sum, fmean, median, min, max, len)
_LABEL = re.compile(
    r"(?i)\b((grand ?|sub)?total[se]?|sum|summe|somme|suma|gesamt|average|avg|mean|median|"
    r"mittelwert|moyenne|promedio|min|max|minimum|maximum|count|std|итого|всего|среднее|"
    r"合计|总计|合計|平均值?)\d*\b"
)


def without_totals(
    path: Path, table: list[Row], is_place: Callable[[Row], bool], warn: Warn
) -> list[Row]:
    """A label alone is not enough, since a place may have that name. The numbers must add up."""
    labels = [[c for c in row.cells if _LABEL.search(c) and not c[0].isdigit()] for row in table]
    if all(labels) and len(table) > 1:  # Then it is a column's value.
        labels = [[] for _ in table]
    kept, above, section = list[Row](), list[Numbers](), 0
    for row, own in zip(table, labels, strict=True):
        values, is_total, in_doubt = list(map(number, row.cells)), False, False
        if own:
            spans = above[section:], above
            is_total = not is_place(row) or any(_sums_up(row, s, _SUMMARIES) for s in spans)
            # With other words, as in `Max Planck Institute`, it is likelier a name.
            in_doubt = any(not re.search(r"[^\W\d]{2}", _LABEL.sub("", cell)) for cell in own)
        elif row is table[-1] and len(above) > 1:
            # With no label, whole numbers could add up by chance, and a hub may lie at the mean.
            is_telling = sum(bool(value and value % 1) for value in values) > 1
            is_total = (is_telling or not is_place(row)) and _sums_up(row, above, [sum])
            in_doubt = is_telling and _sums_up(row, above, [fmean])
        if is_total:
            warn(f"{path}: skipped a row of totals: {quoted([row])}")
            section = len(kept)
            continue
        if in_doubt:
            warn(f"{path}: took as a place, though it may be totals: {quoted([row])}")
        kept.append(row)
        above.append(values)
    return kept


def _sums_up(row: Row, above: Sequence[Numbers], summaries: Sequence[Summary]) -> bool:
    """Whether the row's numbers follow from their columns, as far as their digits show.

    Beside two or more numbers with decimals, the whole ones may be anything, such as an index.
    """
    places = {
        index: len(decimals[1]) if (decimals := re.search(r"[.,](\d+)", cell)) else 0
        for index, cell in enumerate(row.cells)
        if number(cell) is not None
    }
    with_decimals = [index for index in places if places[index]]
    telling = with_decimals if len(with_decimals) > 1 else list(places)

    def follows(index: int) -> bool:
        terms = [term for other in above for term in other[index : index + 1] if term is not None]
        value, rounding = number(row.cells[index]) or 0, 0.51 * 10.0 ** -places[index]
        results = (summary(terms) for summary in summaries if terms)
        return any(math.isclose(value, result, abs_tol=rounding) for result in results)

    return len(telling) > 1 and all(map(follows, telling))
