"""`orbitbf bench`."""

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
from orbitbf_cli import terminal
from orbitbf_cli.bench_report import print_report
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
from orbitbf_cluster import backend

_SCHEMES, _SATS = "central,ring,star", "4,8,16,32"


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
