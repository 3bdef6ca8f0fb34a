"""`orbitbf compare`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from orbitbf import plots
from orbitbf.errors import RunError
from orbitbf.execution import execute
from orbitbf.files.output import write_csv
from orbitbf.planning.prepare import prepare
from orbitbf.planning.refusing import not_applied, per_scheme
from orbitbf.planning.resolving import PAPER_SCHEMES, label_of
from orbitbf.results.metrics import label_in, metrics, title_of
from orbitbf.results.schema import Summary
from orbitbf.units import figures, quantity
from orbitbf_cli import terminal
from orbitbf_cli.flags import AsJson, Csv, Given, Plot, labels, schemes_flag, with_settings
from orbitbf_cli.outputs import PLOTS, check_outputs, write_outputs
from orbitbf_cli.summary import describe_drop, share_of_bound
from orbitbf_cluster import backend

_COSTS = ("Scheme", "Transmitting", "Extra copies", "Busiest satellite", "Busiest link")


@with_settings(without=["scheme"])
def compare(
    given: Given,
    schemes: Annotated[str | None, schemes_flag("the paper's eight")] = None,
    as_json: AsJson = False,
    out: Csv = None,
    plot: Plot = None,
) -> None:
    scenario = given.scenario()
    variants, notes = per_scheme(scenario, labels(schemes, scenario, ",".join(PAPER_SCHEMES)))

    check_outputs(scenario, (out, [".csv"]), (plot, PLOTS))
    jobs = [prepare(variant) for variant in variants]
    known = [warning for job in jobs for warning in job.warnings]
    terminal.warn([*notes, *known] if as_json else known)
    summaries, rows, failures = [], [], []
    with backend.open_backend(scenario) as place, place.pool() as pool:
        pairs = zip(jobs, variants, strict=True)
        for job, variant in terminal.counted(pairs, len(jobs), "Schemes"):
            try:
                summary = execute(job, pool, boot_s=place.boot_s).result.summary
            except RunError as error:  # The other schemes still get their rows.
                failures.append(f"no row for {label_of(variant)}: {error}")
                continue
            row = {"scheme": label_in(summary), **metrics(summary)}
            row["solve_s"] = summary["time_s"]["solve"]
            rows.append(row | {"not_applied": not_applied(scenario, variant)})
            summaries.append(summary)
        if not summaries:
            raise RunError("; ".join(failures))
    try:
        for summary in summaries:
            faults = ("{actor} {cause}: {action}".format(**fault) for fault in summary["faults"])
            news = (w for w in (*summary["warnings"], *faults) if w not in known)
            terminal.warn(f"{label_in(summary)}: {warning}" for warning in news)
        if as_json:
            terminal.print_json(summaries)
        else:
            _print_ranking(summaries, rows, notes)
    finally:
        write_outputs(
            (out, lambda path: write_csv(path, rows)),
            (plot, lambda _: plots.run.comparison_figure(summaries, notes)),
        )
    if failures:
        raise RunError("; ".join(failures))


def _print_ranking(
    summaries: Sequence[Summary], rows: Sequence[Mapping[str, Any]], notes: Sequence[str]
) -> None:

    best = max(row["sum_rate_bps"] for row in rows)
    model = summaries[0]["scenario"]["interference"]
    terminal.say(f"{describe_drop(summaries[0])}, ranked by the {model} rate\n")
    cells = [_cells(row, best) for row in rows]
    terminal.print_table([*cells[0]], ([*row.values()] for row in cells))
    first = max(summaries, key=lambda summary: summary["sum_rate_bps"])
    terminal.say(
        f"\n{title_of(label_in(first))} reaches {share_of_bound(first)} of the upper bound for its "
        f"schedule, {quantity(first['upper_bound_bps'], 'bit/s', 4)}."
    )
    terminal.say("\nWhat the users' own data costs:")
    terminal.print_table(_COSTS, ([title_of(row["scheme"]), *_costs(row)] for row in rows))
    for row in rows:
        for name in ("ergodic", "instantaneous"):
            if rate := row.get(f"{name}_sum_rate_bps"):
                terminal.say(f"{title_of(row['scheme'])}, {name}: {quantity(rate, 'bit/s', 4)}")
    if (baseline_bps := rows[0]["sum_rate_bps"]) and len(rows) > 1:
        terminal.say(f"\nGain over {title_of(rows[0]['scheme'])} in this one drop:")
        terminal.print_facts(
            (title_of(row["scheme"]), f"{row['sum_rate_bps'] / baseline_bps - 1:+.1%}")
            for row in rows[1:]
        )
        terminal.say("One drop gives no confidence interval. `orbitbf sweep` runs many.")
    terminal.print_notes(notes)


def _costs(row: Mapping[str, Any]) -> list[str]:
    rates_bps = (row[f"{name}_bps"] for name in ("copies", "busiest_satellite", "busiest_link"))
    cells = ("-" if bps is None else quantity(bps, "bit/s") for bps in rates_bps)
    return [str(row["transmitting_satellites"]), *cells]


def _cells(row: Mapping[str, Any], best_bps: float) -> dict[str, object]:
    """Map each heading of the ranking to a scheme's cell."""
    coherent_bps = row["coherent_sum_rate_bps"]
    return {
        "Scheme": title_of(row["scheme"]),
        "Coherent\nMbit/s": "-" if coherent_bps is None else figures(coherent_bps / 1e6, 4),
        "Async.\nMbit/s": figures(row["nominal_sum_rate_bps"] / 1e6, 4),
        "Of\nbest": f"{row['sum_rate_bps'] / (best_bps or 1):.1%}",
        "Of\nbound": share_of_bound(row),
        "Users\nserved": row["users_served"],
        "Jain\nindex": f"{row['jain_index']:.2f}",
        "Iter.": row["iterations"],
        "Latency\nunits": row["latency_units"] or "-",
        "Signal-\nling": quantity(row["bytes_total"], "B") if row["bytes_total"] else "-",
        "Solve": quantity(row["solve_s"], "s"),
    }
