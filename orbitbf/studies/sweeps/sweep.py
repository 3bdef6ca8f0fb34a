"""A sweep: every scheme at every combination of some settings' values, on the same drops."""

from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from pathlib import Path

from orbitbf.errors import Caveat, InputError
from orbitbf.files.output import inputs_of
from orbitbf.files.text import Warn
from orbitbf.planning import refusing, resolving
from orbitbf.planning.extent import extent_of
from orbitbf.planning.job import Job
from orbitbf.planning.memory import check_fits, estimate_bytes
from orbitbf.planning.prepare import dimensions_of, prepare
from orbitbf.planning.resolving import implied
from orbitbf.planning.world import world_of
from orbitbf.plugins.registry import labelled
from orbitbf.results.metrics import COLUMNS, USER_RATES, metrics
from orbitbf.settings.base import Spelt
from orbitbf.settings.scenario import Scenario
from orbitbf.studies import drops as drop
from orbitbf.studies.sweeps.axis import MOST_POINTS, Axis, read_value, spelt_in
from orbitbf.studies.sweeps.file import EVALUATIONS, REMEDY, Key, Point, Row, Rows, SweepFile
from orbitbf.studies.sweeps.provenance import Provenance
from orbitbf.studies.sweeps.reader import read_sweep
from orbitbf.studies.sweeps.table import SweepTable

SCHEMES = ("central", "ring", "star", "mrt")


@dataclass(frozen=True)
class Batch:
    """The work of one task: some schemes at one combination of swept values, in one drop."""

    jobs: Mapping[Key, Job]
    rows: Rows
    """The columns known before solving, such as the seed. In a gap in coverage, all of them."""
    memory_bytes: float


def solve_batch(batch: Batch) -> Rows:
    rows = dict(batch.rows)
    for key, job in batch.jobs.items():
        summary = drop.summary_of(job)
        rows[key] = rows[key] | metrics(summary) | {USER_RATES: summary["user_rate_bps"]}
    return rows


BatchRunner = Callable[
    [Callable[[Batch], Rows], Iterable[Batch], Scenario, float], Generator[Rows, None, None]
]
"""Maps a function over batches in any order, given the backend's settings and a task's memory."""


class Sweep:
    """The points, schemes and drops of a sweep. Drop d has the seed `seed + d` at every point."""

    def __init__(
        self, scenario: Scenario, axes: Sequence[Axis], labels: Sequence[str] | None, drops: int
    ) -> None:
        axes, labels = _split_schemes(axes, labels, scenario)
        self._given, self.names = scenario, [axis.name for axis in axes]
        self._base, self._drops = drop.in_tasks(implied(scenario, labels)), drops
        self._base.replace(seed=scenario.seed + drops - 1)  # The last seed must be valid too.
        self._check_axes(axes, labels)
        self.points: dict[Point, Scenario] = {}
        self.variants: dict[tuple[Point, str], Scenario] = {}
        for values in product(*(axis.values for axis in axes)):
            settings = self._at(values)
            point = tuple(spelt_in(settings, name) for name in self.names)
            if point in self.points:
                where = (f"{name} = {text}" for name, text in zip(self.names, point, strict=True))
                raise InputError(f"{', '.join(where)} stands twice in the sweep")
            self.points[point] = settings
        # A parameter may be for a scheduler or an analog design that only some points have.
        for_stages = set[str]().union(*map(resolving.stage_parameters, self.points.values()))
        schemes = filter(None, (labelled(label.strip().lower()) for label in labels))
        for_schemes = {name for scheme in schemes for name in scheme.parameters}
        for point, settings in self.points.items():
            idle = for_stages - resolving.stage_parameters(settings) - for_schemes
            applying = resolving.without_parameters(settings, idle)
            for variant in refusing.per_scheme(applying, labels)[0]:
                label = variant.scheme if "exchange" in self.names else resolving.label_of(variant)
                self.variants[point, label] = variant
        self._provenance = Provenance(self.names, self.points, self.variants, for_stages)
        self._sky_warnings = drop.FirstOfEachKind()
        self._warnings: list[Caveat] = []
        self._has_latency = True
        self.task_bytes = max(map(self._try_out, self.variants.values()))
        """The memory that the first drop needs, at the largest point."""

    @property
    def inputs(self) -> set[tuple[str, Path]]:
        """Each file that is read, with the setting that names it."""
        return {file for scenario in self.points.values() for file in inputs_of(scenario)}

    def check_metric(self, metric: str) -> None:
        """Refuse, before the work, a column that would stay empty."""
        name = EVALUATIONS.get(metric)
        if name and not any(getattr(variant, name) for variant in self.variants.values()):
            raise InputError(f"metric = {metric} needs {name}")
        has_coherent_rate = all(map(resolving.all_in_view, self.variants.values()))
        if metric == "coherent_sum_rate_bps" and not has_coherent_rate:
            raise InputError(f"metric = {metric}: sats = all has only the asynchronous rate")
        if metric == "latency_s" and not self._has_latency:
            raise InputError(
                "metric = latency_s needs positions, which the channel lacks; use latency_units"
            )

    def run(
        self,
        out: Path | None,
        overwrite: bool,
        needed: Collection[str],
        runner: BatchRunner,
        warn: Warn,
        counted: Callable[[Iterable[Rows], int], Iterable[Rows]] = lambda answers, _: answers,
        by: str = "scheme",
    ) -> tuple[SweepTable, SweepFile]:
        """Compute the rows that `out` lacks, or that lack a `needed` column, by `runner`.

        Returns the table, with a curve for each value of `by`, and the file, which the caller must
        save once more. Until then it is saved as rows come, and on any error. `counted` shows
        progress.
        """
        file = SweepFile(out, self.names)
        if out and out.exists() and not overwrite:
            file = read_sweep(out, REMEDY, self.names)
        file.check(self._settings_at, self._provenance.codes)
        missing = self._missing(file, needed)
        if again := sum(key in file.rows for keys in missing for key in keys):
            file.warn("again", f": computing {again} of its rows again, for values that they lack")
        for warning in (told := dict.fromkeys([*self._useful_warnings(), *file.warnings])):
            warn(warning)
        try:
            if missing:
                batches = map(self._batch, missing)
                with closing(runner(solve_batch, batches, self._given, self.task_bytes)) as answers:
                    for rows in counted(answers, len(missing)):
                        file.add(rows)
        except BaseException:
            file.save()
            raise
        keys = (Key(*where, index) for where in self.variants for index in range(self._drops))
        table = SweepTable(self.names, {key: file.rows[key] for key in keys}, by)
        for warning in (*self._sky_warnings.warnings, *table.warnings):
            if warning not in told:
                warn(warning)
        return table, file

    def _check_axes(self, axes: Sequence[Axis], labels: Sequence[str]) -> None:
        for name in self.names:
            if self.names.count(name) > 1:
                raise InputError(f"{name} is swept twice; put all its values in one list")
        if (points := prod(len(axis.values) for axis in axes)) > MOST_POINTS:
            raise InputError(f"the sweep has {points} points: must have at most {MOST_POINTS}")
        if "exchange" in self.names and any(":" in label for label in labels):
            raise InputError("exchange is swept, and a scheme names one too; keep one")

    def _at(self, values: Sequence[object]) -> Scenario:
        scenario = self._base.replace(**dict(zip(self.names, values, strict=True)))
        has_band = scenario.subbands or scenario.channel or "subbands" in self.names
        return scenario if has_band else scenario.replace(subbands=1)

    def _try_out(self, variant: Scenario) -> float:
        """Check all that can be checked before the work, and return the memory that it needs."""
        if variant.channel or not variant.time_window_s:
            job = prepare(variant)
            self._warnings += job.warnings
            self._has_latency &= job.fleet.position_m is not None
            return drop.task_bytes(job)
        if variant.links:
            raise InputError("links names satellites, and those of a time window keep changing")
        world = world_of(variant)
        check_fits(size := dimensions_of(world), variant)
        self._warnings += (*world.warnings, *refusing.without_effect(variant))
        assert world.time is not None
        first = drop.job_under(world, world.overhead(world.time)[0], world.time)
        return max(estimate_bytes(size, variant), drop.task_bytes(first) if first else 0)

    def _useful_warnings(self) -> list[Caveat]:
        """Return the warnings, omitting "no effect" for a setting that acts in part of a sweep."""
        idle = {case: set(refusing.without_effect(case)) for case in self.variants.values()}
        void = {
            warning
            for warning in set[Caveat]().union(*idle.values())
            if any(case.changed(warning.setting) and warning not in idle[case] for case in idle)
        }
        return [warning for warning in self._warnings if warning not in void]

    def _settings_at(self, point: Point) -> Spelt:
        """Return the settings that rows must record at a point, even one of an earlier sweep."""
        if point in self._provenance.settings:
            return self._provenance.settings[point]
        scenario = next(iter(self.points.values()))
        with suppress(InputError):
            scenario = self._at(list(map(read_value, self.names, point)))
        return self._provenance.fingerprint(scenario, read_swept=False)

    def _missing(self, file: SweepFile, needed: Collection[str]) -> list[list[Key]]:
        """Return the keys of the rows to compute, in a list per drop and point, drop by drop."""
        missing = defaultdict[tuple[int, Point], list[Key]](list)
        for index, where in product(range(self._drops), self.variants):
            if not file.has(key := Key(*where, index), _applying(self.variants[where], needed)):
                missing[index, key.point].append(key)
        return list(missing.values())

    def _batch(self, keys: list[Key]) -> Batch:
        point, seed = keys[0].point, self._base.seed + keys[0].drop
        variants = {key: self.variants[point, key.scheme].replace(seed=seed) for key in keys}
        rows = {key: self._provenance.columns(key, variant) for key, variant in variants.items()}
        if self.points[point].time_window_s:
            jobs = self._in_window(variants, rows)
        else:
            jobs = {key: prepare(variant) for key, variant in variants.items()}
        for key, job in jobs.items():
            if time := getattr(job.options, "time", None):
                rows[key] |= {"instant": drop.spelt_time(time), "satellites": len(job.fleet.names)}
        return Batch(jobs, rows, max([self.task_bytes, *map(drop.task_bytes, jobs.values())]))

    def _in_window(self, variants: Mapping[Key, Scenario], rows: dict[Key, Row]) -> dict[Key, Job]:
        """Return the jobs at a drop's random instant. With no coverage, put zeros in `rows`."""
        # To skip or redraw an instant with too few satellites would keep only the good skies.
        world, jobs = world_of(next(iter(variants.values()))), {}
        time = world.time
        assert time is not None
        satellites, warnings = world.overhead(time)
        self._sky_warnings.add(warnings)
        for key, variant in variants.items():
            rows[key] |= {"instant": drop.spelt_time(time), "satellites": len(satellites.keys)}
            if job := drop.job_under(replace(world, scenario=variant), satellites, time):
                self._sky_warnings.add(set(job.warnings) - set(refusing.without_effect(variant)))
                jobs[key] = job
            else:
                rows[key] |= _gap(variant, len(world.users.names))
        return jobs


def _gap(variant: Scenario, users: int) -> Row:
    """Return the result columns, with zero rates, of a drop in which no user sees a satellite."""
    zeros: Row = {name: 0 for name in _applying(variant, COLUMNS) if not name.endswith("_db")}
    return zeros | {"converged": True, USER_RATES: [0.0] * users}


def _applying(variant: Scenario, columns: Iterable[str]) -> list[str]:
    """Return these columns, with the ergodic and instantaneous sum rates only if they are asked."""
    asked = [column for column, name in EVALUATIONS.items() if getattr(variant, name)]
    return [column for column in columns if column not in EVALUATIONS] + asked


def _split_schemes(
    axes: Sequence[Axis], labels: Sequence[str] | None, scenario: Scenario
) -> tuple[list[Axis], Sequence[str]]:
    """Return the swept settings other than `scheme`, and the labels of the schemes to run."""
    lists = [list(map(str, axis.values)) for axis in axes if axis.name == "scheme"]
    lists += [] if labels is None else [list(labels)]
    if len(lists) > 1:
        raise InputError("the schemes are listed twice; keep one list")
    sweeps_exchange = any(axis.name == "exchange" for axis in axes)
    label = scenario.scheme if sweeps_exchange else resolving.label_of(scenario)
    is_named = "scheme" in scenario.model_fields_set
    usual = [label] if is_named else extent_of(scenario).usual_schemes(SCHEMES)
    return [axis for axis in axes if axis.name != "scheme"], lists[0] if lists else usual
