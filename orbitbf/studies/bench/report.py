"""A benchmark's report: its timed runs' medians and ranges, scaling, and times to a target rate."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import linear_regression, median
from typing import Literal, NotRequired, TypedDict, TypeVar, cast

import numpy as np

from orbitbf.errors import InputError
from orbitbf.files.text import MEGABYTE, Source
from orbitbf.machine.host import Machine
from orbitbf.results.caveats import COARSE_CLOCK
from orbitbf.results.metrics import as_note, title_of
from orbitbf.settings.base import Spelt
from orbitbf.settings.scenario import Scenario
from orbitbf.version import __version__

Progress = dict[str, list[float]]
"""A run's sum rate, derived time and wall time, at its start and after each iteration."""
Spread = dict[str, float]
"""`median`, `min` and `max` of the repeats."""
Exponents = dict[str, str | float | None]
"""A scheme and its fixed settings, with the log-log slope of each time against problem size."""
FORMAT = 1
_KEYS = ("scheme", "solver", "sats", "users")

Record = TypeVar("Record", bound=Mapping[str, object])


class BenchPoint(TypedDict):
    """A scheme at one problem size. A report adds each measure's median, minimum and maximum."""

    scheme: str
    solver: str
    sats: int
    users: int
    subbands: int
    actors: int
    cores: int
    converged: bool
    target_bps: NotRequired[float]
    curve: NotRequired[Progress | None]


class Sample(BenchPoint):
    """One timed run."""

    faults: int
    nodes: list[str | None]
    measures: dict[str, float | None]
    repeat: NotRequired[int]


class BenchReport(TypedDict):
    format: int
    version: str
    scenario: Spelt
    machines: list[Machine]
    backend_start_s: float
    repeats: int
    axis: Literal["sats", "users"]
    target: float | None
    points: list[BenchPoint]
    exponents: list[Exponents]
    notes: list[str]
    not_applied: list[str]
    """Those of the notes that name a setting which some schemes ran without."""
    samples: list[Sample]


def spread(point: BenchPoint, measure: str) -> Spread | None:
    """Return a measure's median, minimum and maximum at a point, or None if no run has it."""
    return cast("Spread | None", point.get(measure))


def report(
    scenario: Scenario,
    samples: list[Sample],
    machines: list[Machine],
    boot_s: float,
    target: float | None = None,
    not_applied: Iterable[str] = (),
) -> BenchReport:
    """Return the report on these timed runs, with all that is needed to repeat them."""
    if target:
        for runs in _grouped(samples, ("sats", "users")):
            _add_times_to(target, runs)
    points = [_point(runs) for runs in _grouped(samples, _KEYS)]
    by_users = len(_grouped(points, ["sats"])) == 1 < len(_grouped(points, ["users"]))
    axis: Literal["sats", "users"] = "users" if by_users else "sats"
    series = _grouped(points, [key for key in _KEYS if key != axis])
    varied = {key for key in _KEYS if key != "sats" or not scenario.whole_sky}
    made: BenchReport = {
        "format": FORMAT,
        "version": __version__,
        "scenario": scenario.model_dump(mode="json", exclude=varied),
        "machines": machines,
        "backend_start_s": boot_s,
        "repeats": len(samples) // len(points),
        "axis": axis,
        "target": target,
        "points": [point for members in series for point in members],
        "exponents": [_exponents(members, axis) for members in series if len(members) > 1],
        "notes": [],
        "not_applied": list(map(as_note, dict.fromkeys(not_applied))),
        "samples": samples,
    }
    return made | {"notes": [*_notes(made), *made["not_applied"]]}


def read_report(path: Path, remedy: str) -> BenchReport:
    """Read the JSON report that `bench` wrote, in any release."""
    text = Source(path).read(200 * MEGABYTE)
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or not {"format", "points", "exponents"} <= stored.keys():
        raise InputError(f"{path} is not the JSON of `orbitbf bench`; {remedy}")
    if stored["format"] != FORMAT:
        raise InputError(f"{path} has format {stored['format']!r}, and this orbitbf reads {FORMAT}")
    whole = cast(BenchReport, stored)
    # Up to 0.2.0 they stood only at the end of the notes, after those that the samples call for.
    whole.setdefault("not_applied", whole["notes"][len(list(_notes(whole))) :])
    return whole


def _add_times_to(target: float, runs: Sequence[Sample]) -> None:
    """Add to each run its time to reach the share `target` of these runs' best final sum rate."""
    level_bps = target * max(run["measures"]["sum_rate_bps"] or 0 for run in runs)
    for run in runs:
        curve, run["target_bps"] = run["curve"] or {}, level_bps
        index = first_at(curve.get("rate_bps", []), level_bps)
        run["measures"] |= {
            "time_to_target_s": None if index is None else curve["time_s"][index],
            "wall_to_target_s": None if index is None else curve["wall_s"][index],
            "iterations_to_target": index,
        }


def _grouped(records: Sequence[Record], keys: Sequence[str]) -> list[list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[tuple(record[key] for key in keys)].append(record)
    return list(groups.values())


def _point(runs: Sequence[Sample]) -> BenchPoint:
    point = {key: runs[0].get(key) for key in (*_KEYS, "subbands", "actors", "cores", "converged")}
    for name in runs[0]["measures"]:
        values = [value for run in runs if (value := run["measures"][name]) is not None]
        point[name] = {f.__name__: f(values) for f in (median, min, max)} if values else None
    if "curve" in runs[0]:
        curves = [run["curve"] for run in runs if run["curve"]]
        point["target_bps"] = runs[0]["target_bps"]
        point["curve"] = {
            name: np.median([curve[name] for curve in curves], axis=0).tolist() if curves else []
            for name in ("rate_bps", "time_s", "wall_s")
        }
    return cast(BenchPoint, point)


def _exponents(points: Sequence[BenchPoint], axis: Literal["sats", "users"]) -> Exponents:
    """Return the log-log slope of each median time against the number of satellites or users."""
    fit = cast(Exponents, {key: points[0].get(key) for key in _KEYS if key != axis})
    sizes = np.log([point[axis] for point in points]).tolist()
    for name in (name for name in points[0] if name.endswith("_s")):
        medians = [(spread(point, name) or {}).get("median", 0) for point in points]
        positive = min(medians) > 0
        fit[name] = linear_regression(sizes, np.log(medians).tolist()).slope if positive else None
    return fit


def _notes(report: BenchReport) -> Iterator[str]:
    scenario, samples = report["scenario"], report["samples"]
    yield (
        "The critical path is derived, not measured: it is the compute time if each actor had its "
        "own processor and links took no time."
    )
    if scenario["backend"] == "inline":
        yield "The backend is inline: satellites took turns in one process."
    elif crowded := [sample for sample in samples if sample["actors"] > sample["cores"]]:
        worst = max(crowded, key=lambda sample: sample["actors"])
        yield (
            f"Actors outnumber cores: up to {worst['actors']} share {worst['cores']}. Wall times "
            "include their waits for a core, so compare CPU times and the critical path."
        )
    if scenario["tol"] and (unsettled := sum(not sample["converged"] for sample in samples)):
        yield f"{unsettled} of {len(samples)} runs did not converge; raise max_iterations."
    if "curve" in samples[0]:
        links = "plus link latency" if samples[0]["measures"]["latency_s"] is not None else "alone"
        yield (
            f"Time to target is derived too: the critical path {links}, until the satellites "
            "have the beams. A scheme with none stopped short of the target."
        )
        if unlike := sum(not sample["curve"] for sample in samples):
            yield f"{unlike} runs differed from their watched run, and have no time to target."
    if any(machine["system"].startswith("Windows") for machine in report["machines"]):
        yield f"{COARSE_CLOCK}."
    if faults := sum(sample["faults"] for sample in samples):
        yield f"Processes failed {faults} times, and the timings include their recovery."


def table(report: BenchReport) -> Iterator[dict[str, object]]:
    """Yield a CSV row per scheme and size. The critical path's columns begin with `derived_`."""
    context = {
        "repeats": report["repeats"],
        **({"target": report["target"]} if report.get("target") else {}),
        "not_applied": "; ".join(report["not_applied"]),
        "hardware": describe_machines(report["machines"]),
        **report["machines"][0]["versions"],
        "format": report["format"],
        "settings": Scenario(**report["scenario"]).model_dump_json(exclude_defaults=True),
    }
    for point in report["points"]:
        row: dict[str, object] = {}
        for name, value in point.items():
            name = name.replace("critical_path", "derived_critical_path")
            if name == "curve":
                continue
            if value is None and "target" in name:
                value = dict.fromkeys(("median", "min", "max"))
            if isinstance(value, dict):
                row |= {f"{name}_{key}": number for key, number in value.items()}
            elif value is not None:
                row[name] = value
        yield row | context


def series_title(record: Mapping[str, object], report: BenchReport) -> str:
    """Return a curve's title: its scheme, and its solver or users if the report has several."""
    texts = {"solver": ", {}", "users": ", {} users"}
    varied = [k for k in texts if k != report["axis"] and len(_grouped(report["points"], [k])) > 1]
    return title_of(str(record["scheme"])) + "".join(texts[k].format(record[k]) for k in varied)


def describe_machines(machines: Sequence[Machine]) -> str:
    kinds = _grouped(machines, ["processor", "cores", "memory_bytes"])
    return "; ".join(
        f"{len(kind)} × {kind[0]['processor']}, {kind[0]['cores']} cores, "
        f"{kind[0]['memory_bytes'] / 1e9:.0f} GB"
        for kind in kinds
    )


def first_at(rates_bps: Sequence[float], level_bps: float) -> int | None:
    """Return the first iteration whose sum rate reaches `level_bps`, to rounding, or None."""
    reached = np.flatnonzero(np.array(rates_bps) >= level_bps * (1 - 1e-12))
    return int(reached[0]) if len(reached) else None
