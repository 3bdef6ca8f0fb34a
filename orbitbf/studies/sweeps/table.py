"""What a sweep's rows say: curves, gains, the users' rates, and what a reader must be told."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from orbitbf.arrays import Real
from orbitbf.errors import Caveat, InputError, brief, some, suggestion
from orbitbf.results.metrics import BOUND, COLUMNS, SUM_RATE, USER_RATES
from orbitbf.settings.base import canonical
from orbitbf.settings.options import BY_DISTANCE
from orbitbf.settings.scenario import Scenario
from orbitbf.studies.sweeps.axis import UNSET, at_value, is_number, magnitudes, shown
from orbitbf.studies.sweeps.file import EVALUATIONS, Key, Lost, Point, Row, Rows
from orbitbf.studies.sweeps.gain import Gain, paired_gain

BAND = (5, 50, 95)
"""The percentiles of the drops: the median, and the band that holds nine in ten of them."""


class Curve(NamedTuple):
    """One line of a sweep's plot, and one column of its printed table."""

    label: str | None
    """The scheme or the value that it stands for, or None for an upper bound."""
    title: str
    band: Real
    """The 5th, 50th and 95th percentiles over the drops, as (3, points)."""


def columns_for(metric: str, bound: bool, cdf: bool) -> list[str]:
    """Return the columns that the rows need for a plot, and refuse a metric that does not fit."""
    if metric not in COLUMNS:
        hint = suggestion(metric, COLUMNS) or f": {', '.join(COLUMNS)}"
        raise InputError(f"metric = {brief(metric)}: must be a column of the sweep{hint}")
    if bound and metric != SUM_RATE:
        raise InputError(f"bound limits {SUM_RATE}, and the metric is {metric}; keep one")
    return [metric, *[BOUND] * bound, *[USER_RATES] * cdf]


class Layout:
    """How a sweep is shown: a curve for each value of the setting `by`, against the other settings.

    The scheme counts as the last swept setting, so with another `by` it is one of the `names`.
    Points and curves keep the order of `cases`: the pairs of swept values and scheme that were run.
    """

    def __init__(self, swept: Sequence[str], cases: Iterable[tuple[Point, str]], by: str) -> None:
        self.by, axes = next(iter(canonical({str(by): None})), ""), [*swept, "scheme"]
        if self.by not in axes:
            raise InputError(f"by = {brief(by)}: must be an axis of the sweep: {', '.join(axes)}")
        self._index = axes.index(self.by)
        self.names = [name for name in axes if name != self.by]
        places = [self.place(*case) for case in cases]
        self.points = list(dict.fromkeys(point for point, _ in places))
        self.labels = list(dict.fromkeys(label for _, label in places))
        self.titles = shown(self.by, self.labels)
        if self.by != "scheme":
            self.titles = {label: at_value(self.by, text) for label, text in self.titles.items()}

    def place(self, point: Point, scheme: str) -> tuple[Point, str]:
        """Split a row's swept values into those of the other axes, and that of the axis `by`."""
        values = [*point, scheme]
        label = values.pop(self._index)
        return tuple(values), label

    def located(self, point: Point, label: str) -> Row:
        """Return the swept settings' values and the scheme, by column name, at a curve's point."""
        return dict(zip([*self.names, self.by], [*point, label], strict=True))


class SweepTable(Layout):
    """A sweep's results, limited to the drops that are finished for all settings and schemes."""

    def __init__(self, swept: Sequence[str], rows: Rows, by: str = "scheme") -> None:
        super().__init__(swept, (key[:2] for key in rows), by)
        self.swept = swept
        drops = defaultdict[tuple[Point, str], set[int]](set)
        for key in rows:
            drops[key.point, key.scheme].add(key.drop)
        shared = set.intersection(*drops.values()) if drops else set()
        if not shared:
            raise InputError("the sweep has no drop that is finished everywhere; resume it first")
        self.drops = sorted(shared)
        self.rows = {
            key: {name: cell for name, cell in row.items() if not isinstance(cell, Lost)}
            for key, row in rows.items()
            if key.drop in shared
        }
        self._left_out = len(rows) - len(self.rows)
        self._placed = {(*self.place(*key[:2]), key.drop): row for key, row in self.rows.items()}

    def curves(self, metric: str, bound: bool = False) -> list[Curve]:
        """Return the metric's curves. For the sum rate, add any ergodic and instantaneous ones."""
        self.require(metric)
        remarks = {metric: ""}
        if metric == SUM_RATE:
            remarks |= {column: f" ({name})" for column, name in EVALUATIONS.items()}
        curves = [
            Curve(label, self.titles[label] + remark, np.percentile(values, BAND, axis=1))
            for label in self.labels
            for column, remark in remarks.items()
            if not np.isnan(values := self._values(label, column)).all()
        ]
        return curves + (self._bounds() if bound else [])

    def gains(self, metric: str) -> dict[tuple[Point, str], Gain]:
        """Return the gain of every other curve over the first, at each point."""
        self.require(metric)
        first, *others = (self._values(label, metric) for label in self.labels)
        return {
            (point, label): paired_gain(values[index], first[index])
            for index, point in enumerate(self.points)
            for label, values in zip(self.labels[1:], others, strict=True)
        }

    def doubts(self, metric: str) -> list[Caveat]:
        """Return a warning on the gains whose intervals may be too narrow."""
        skewed = [label for (_, label), gain in self.gains(metric).items() if gain.is_skewed]
        text = (
            f"the gain of {some(dict.fromkeys(skewed))} in {metric} differs so much between drops "
            "that rare ones decide its mean, and its interval may be too narrow; compare the "
            "medians, or add drops"
        )
        return [Caveat("skewed-gain", text)] if skewed else []

    def user_rates(self) -> dict[tuple[Point, str], Real]:
        """Map each point and curve to all its users' rates in all drops, ascending, zeros too."""
        self.require(USER_RATES)
        rates = defaultdict[tuple[Point, str], list[Real]](list)
        for (point, label, _), row in self._placed.items():
            rates[point, label].append(np.array(row[USER_RATES]))
        return {where: np.sort(np.concatenate(values)) for where, values in rates.items()}

    def cdf_records(self) -> Iterator[Row]:
        """Yield each rate that occurs, with the share of the users who get that or less."""
        for where, rates in self.user_rates().items():
            levels, counts = np.unique(rates, return_counts=True)
            for rate, users in zip(levels.tolist(), counts.cumsum().tolist(), strict=True):
                yield self.located(*where) | {USER_RATES: rate, "cdf": users / len(rates)}

    @property
    def warnings(self) -> Iterator[Caveat]:
        """Warnings on rows that are not used, or not to be trusted."""
        if self._left_out:
            text = f"left out {self._left_out} rows of drops that are not finished everywhere"
            yield Caveat("unfinished-drops", text)
        unsettled = (key for key, row in self.rows.items() if not row.get("converged", True))
        if runs := sum(bool(self._setting(key, "tol")) for key in unsettled):
            text = f"{runs} run{'s' * (runs > 1)} did not converge; raise max_iterations"
            yield Caveat("not-converged", text)

    @property
    def notes(self) -> list[str]:
        """The notes that a reader of the table or the plot needs, such as on unused settings."""
        firsts = [key for key in self.rows if key.drop == self.drops[0]]
        without = defaultdict[str, dict[str, None]](dict)
        for key in firsts:
            for name in str(self.rows[key].get("not_applied", "")).split():
                without[name][key.scheme] = None
        notes = [f"{name} does not apply to {', '.join(them)}" for name, them in without.items()]
        if len(self.drops) > 1:
            notes += dict.fromkeys(filter(None, map(self._what_drops_share, firsts)))
        unpriced = (k for k in firsts if self._setting(k, "scheduler") in BY_DISTANCE)
        if "slots" in self.swept and any(self._setting(k, "slots") == 1 for k in unpriced):
            notes.append(
                "more than one slot also means the price scheduler; give scheduler = price to "
                "compare the slots alone"
            )
        models = {self._setting(key, "interference") for key in firsts}
        if len(models) > 1 and "interference" not in self.swept:
            notes.append(
                "sats = all also means asynchronous interference; give interference = "
                "asynchronous to compare the satellites alone"
            )
        return notes + list(self._coverage_notes())

    def _what_drops_share(self, key: Key) -> str | None:
        if self._setting(key, "channel"):
            return "every drop has the same channels, so the drops do not show their spread"
        is_real = self._setting(key, "orbits") or self._setting(key, "walker")
        if is_real and not self._setting(key, "time_window_s"):
            return (
                "every drop has the same satellites, which hides the largest spread; "
                "time_window_s gives each its own instant"
            )
        return None

    def _coverage_notes(self) -> Iterator[str]:
        skies = {(k.point, k.drop): k for k, row in self.rows.items() if "satellites" in row}
        seen = {key: np.array(self.rows[key]["satellites"]) for key in skies.values()}
        total = len({(key.point, key.drop) for key in self.rows})
        wanted = {key: magnitudes("sats", str(self._setting(key, "sats"))) for key in seen}
        if few := sum(0 < seen[key] < sats for key in seen for sats in wanted[key]):
            yield f"{few} of {total} drops had fewer satellites than sats, and used those in view"
        if gaps := sum(not self.rows[key].get(SUM_RATE) for key in seen):
            yield f"{gaps} of {total} drops had no coverage, and count as 0"

    def _setting(self, key: Key, name: str) -> Any:
        if name not in self.swept:
            settings = json.loads(str(self.rows[key].get("settings", "{}")))
            return settings.get(name, Scenario.model_fields[name].default)
        text = key.point[self.swept.index(name)]
        return None if text == UNSET else float(text) if is_number(name, text) else text

    def _bounds(self) -> list[Curve]:
        """Return the upper bound's curves. Schemes or values whose bounds are equal share one."""
        self.require(BOUND)
        groups = defaultdict[str, list[str]](list)
        bounds = {label: self._values(label, BOUND) for label in self.labels}
        for label, values in bounds.items():
            alike = (g for g in groups if np.allclose(bounds[g], values, 1e-5, 0, equal_nan=True))
            groups[next(alike, label)].append(self.titles[label])
        return [
            Curve(None, "Upper bound" + remark, np.percentile(bounds[label], BAND, axis=1))
            for label, titles in groups.items()
            for remark in [f" for {' / '.join(titles)}" * (len(groups) > 1)]
        ]

    def require(self, column: str) -> None:
        """Refuse a column that some rows lack, and say how to get it."""
        lacking = sum(column not in row for row in self.rows.values())
        # Only some schemes may have a simulated rate.
        if lacking == len(self.rows) or (lacking and column not in EVALUATIONS):
            flags = {BOUND: "bound", USER_RATES: "cdf FILE", **EVALUATIONS}
            raise InputError(
                f"{lacking} of the sweep's rows have no {column}; run `orbitbf sweep` again with "
                f"the same --out, and --{flags.get(column, f'metric {column}')}"
            )

    def _values(self, label: str, column: str) -> Real:
        """Return one curve's values as (points, drops), with NaN where there is none."""
        rows = ([self._placed.get((p, label, d), {}) for d in self.drops] for p in self.points)
        return np.array([[row.get(column, np.nan) for row in line] for line in rows], float)
