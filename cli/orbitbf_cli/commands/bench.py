"""`orbitbf bench`, and what it prints."""

from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from orbitbf import plots
from orbitbf.errors import InputError
from orbitbf.files.output import write_csv, write_json
from orbitbf.planning.refusing import per_scheme
from orbitbf.planning.resolving import implied
from orbitbf.studies.bench import report as study
from orbitbf.studies.bench import timing
from orbitbf.studies.bench.report import (
    BenchPoint,
    BenchReport,
    describe_machines,
    series_title,
    spread,
)
from orbitbf.units import count, figures
from orbitbf_cli import terminal
from orbitbf_cli.flags import (
    AsJson,
    Given,
    Plot,
    items,
    labels,
    option,
    schemes_flag,
    with_settings,
)
from orbitbf_cli.outputs import PLOTS, check_outputs, write_outputs
from orbitbf_cli.terminal import print_table, say
from orbitbf_cluster import backend

_SCHEMES, _SATS = "central,ring,star", "4,8,16,32"
# Each table's columns: the measure, its heading and the unit that it is shown in.
_TABLES = (
    (
        ("sum_rate_bps", "Sum rate\nMbit/s", 1e6),
        ("iterations", "Iter.", 1),
        ("solve_s", "Solve,\nwall s", 1),
        ("transport_s", "Transport\ns", 1),
        ("startup_s", "Start-up\ns", 1),
    ),
    (
        ("satellite_mean_s", "Satellite\nmean CPU s", 1),
        ("satellite_worst_s", "Satellite\nworst CPU s", 1),
        ("coordinator_s", "Hub or\nCentral CPU s", 1),
        ("critical_path_s", "Critical path\n(derived) s", 1),
    ),
    (
        ("bytes_total", "Traffic\nMB", 1e6),
        ("satellite_memory_bytes", "Satellite\npeak MB", 1e6),
        ("coordinator_memory_bytes", "Hub or Central\npeak MB", 1e6),
    ),
)
_TO_TARGET = (
    ("time_to_target_s", "Time to target\n(derived) ms", 1e-3),
    ("wall_to_target_s", "Wall to\ntarget ms", 1e-3),
    ("iterations_to_target", "Iter. to\ntarget", 1),
)
_EXPONENTS = {
    "wall_per_iteration_s": "Wall",
    "satellite_mean_per_iteration_s": "Satellite\nCPU",
    "coordinator_per_iteration_s": "Hub or\nCentral CPU",
    "critical_path_per_iteration_s": "Critical path\n(derived)",
}


def _list(text: str, default: str | bool = False) -> Any:
    return option(f"{text}, by commas.", "LIST", show_default=default)


@with_settings(without=["scheme", "sats", "users", "solver", "fail"])
def bench(
    given: Given,
    schemes: Annotated[str | None, schemes_flag(_SCHEMES)] = None,
    sats: Annotated[str | None, _list("Numbers of satellites", _SATS)] = None,
    users: Annotated[str | None, _list("Numbers of users", "16")] = None,
    solver: Annotated[str | None, _list("native, cvxpy or both", "native")] = None,
    repeats: Annotated[int, option("Runs of each point.", "N", min=1)] = 3,
    target: Annotated[
        float | None, option("Also time to this share of the best final rate.", "SHARE")
    ] = None,
    as_json: AsJson = False,
    out: Annotated[list[Path] | None, option("Write a .csv or .json; repeatable.", "FILE")] = None,
    plot: Plot = None,
) -> None:
    if sats and "all" in items(sats.lower()):
        if len(items(sats)) > 1:
            raise InputError(f"sats = {sats}: all is another model, and no size; time it by itself")
        given = replace(given, flags=given.flags | {"sats": "all"})
    names = labels(schemes, given.scenario(), _SCHEMES)
    scenario = implied(given.scenario(), names)
    lists = {"sats": sats, "users": users, "solver": solver}
    if sats is None and "sats" not in scenario.model_fields_set and not scenario.channel:
        lists["sats"] = _SATS
    axes = {name: items(text) for name, text in lists.items() if text is not None}
    variants, notes = [], []
    for values in product(*axes.values()):
        point = replace(given, flags=given.flags | dict(zip(axes, values, strict=True)))
        at_point, not_applied = per_scheme(point.scenario(), names)
        variants += at_point
        notes += not_applied

    check_outputs(scenario, *((path, [".csv", ".json"]) for path in out or []), (plot, PLOTS))
    jobs = timing.plan(variants, target)
    terminal.warn(warning for job in jobs for warning in job.warnings)
    with backend.open_backend(scenario) as place:
        measured = timing.measure(jobs, repeats, place.pool, race=bool(target))
        samples = list(terminal.counted(measured, len(jobs) * repeats, "Runs"))
        report = study.report(scenario, samples, place.machines(), place.boot_s, target, notes)

    def write(path: Path) -> None:
        if path.suffix.lower() == ".json":
            write_json(path, report)
        else:
            write_csv(path, study.table(report))

    try:
        (terminal.print_json if as_json else print_report)(report)
    finally:
        tables = ((path, write) for path in out or [])
        write_outputs(*tables, (plot, lambda _: plots.bench.bench_figure(report)))


def print_report(report: BenchReport) -> None:
    points, axis = report["points"], report["axis"]
    say(describe_machines(report["machines"]))
    say(f"Median of {count(report['repeats'], 'run')} of one drop; ± is half the range.")
    for columns in (*_TABLES, _TO_TARGET) if report["target"] else _TABLES:
        is_race = columns is _TO_TARGET
        say(f"\nTo {report['target']:.4g} of the best final rate:\n" if is_race else "")
        rows = (
            [series_title(p, report), p[axis], *(_cell(p, name, unit) for name, _, unit in columns)]
            for p in points
        )
        print_table(["Scheme", axis.title(), *(title for _, title, _ in columns)], rows)
    if report["exponents"]:
        say(f"\nTime per iteration grows as {axis} to the power of:\n")
        fits = (
            [series_title(fit, report)]
            + ["-" if fit[name] is None else f"{fit[name]:.2f}" for name in _EXPONENTS]
            for fit in report["exponents"]
        )
        print_table(["Scheme", *_EXPONENTS.values()], fits)
    for note in report["notes"]:
        say(f"\n{note}")


def _cell(point: BenchPoint, name: str, unit: float) -> str:
    if not (measure := spread(point, name)) or not (measure["max"] or "target" in name):
        return "never" if "target" in name else "-"
    median, half = measure["median"], (measure["max"] - measure["min"]) / 2
    text = f"{median:g}" if name.startswith("iterations") else figures(median / unit)
    return f"{text} ±{half / median:.0%}" if half and median else text
