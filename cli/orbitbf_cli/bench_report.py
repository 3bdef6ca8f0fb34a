"""What `bench` prints."""

from orbitbf.studies.bench.report import describe_machines, series_title
from orbitbf.studies.bench.schema import BenchPoint, BenchReport, spread
from orbitbf.units import count, figures
from orbitbf_cli.terminal import print_table, say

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
