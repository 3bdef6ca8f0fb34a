"""`orbitbf track`."""

from collections.abc import Iterator
from functools import partial
from math import ceil
from pathlib import Path
from statistics import mean, median
from typing import Annotated

from orbitbf import plots
from orbitbf.files.output import write_csv
from orbitbf.planning.resolving import label_of
from orbitbf.results.caveats import ROUNDING_DB
from orbitbf.results.given_beams import Hold
from orbitbf.studies.pass_log import MOST_FRAMES, PassLog
from orbitbf.studies.track import Pass
from orbitbf.units import count, figures, quantity
from orbitbf_cli import terminal
from orbitbf_cli.flags import AsJson, Csv, Given, option, with_settings
from orbitbf_cli.outputs import PLOTS, check_outputs, write_outputs
from orbitbf_cli.summary import against
from orbitbf_cluster import backend


@with_settings(without=["links", "fail", "channel", "time_window_s"])
def track(
    given: Given,
    duration: Annotated[float, option("Seconds to follow.", "X")] = 600,
    step: Annotated[float, option("Seconds between rows.", "X")] = 10,
    redesign: Annotated[
        float | None, option("Seconds between designs. Default: one step.", "X")
    ] = None,
    hold: Annotated[
        Hold | None, option("Between designs, beams stay, or follow their users. Default: steered.")
    ] = None,
    cold: Annotated[
        bool, option("Start each design afresh, not from the last beams.", None, "--cold")
    ] = False,
    as_json: AsJson = False,
    out: Csv = None,
    plot: Annotated[
        list[Path] | None,
        option("Draw a .png, .pdf, .svg or .eps, or animate a .gif; repeatable.", "FILE"),
    ] = None,
) -> None:
    scenario = given.scenario(subbands=1)

    check_outputs(scenario, (out, [".csv"]), *((p, [*PLOTS, ".gif"]) for p in plot or []))
    study = Pass(scenario, duration, step, not cold, redesign, hold)
    is_animated = any(path.suffix.lower() == ".gif" for path in plot or [])
    log = PassLog(study.redesign_s, ceil(len(study.times) / MOST_FRAMES) if is_animated else 0)

    write = partial(write_csv, rows=log.rows)

    def draw(path: Path) -> object:
        if path.suffix.lower() != ".gif":
            return plots.track.pass_figure(log, label_of(scenario))
        plots.track.animate_pass(path, log, label_of(scenario))
        return None

    try:
        with backend.open_backend(scenario) as place, place.pool() as pool:
            for done in terminal.counted(study.steps(pool), len(study.times), "Steps"):
                log.add(done)
    except BaseException:
        # The finished steps are kept, but never in place of an earlier, whole pass.
        if log.rows and out and not out.exists():
            write(out)
        raise
    try:
        terminal.warn(study.warnings)
        if as_json:
            terminal.print_json(log.rows)
        else:
            terminal.print_facts(_facts(log, study.hold))
    finally:
        write_outputs((out, write), *((path, draw) for path in plot or []))


def _facts(log: PassLog, hold: str) -> Iterator[tuple[str, str]]:
    rows, designs = log.rows, log.designs
    rates = [row["sum_rate_bps"] for row in rows]
    low, middle, high = (quantity(pick(rates), "bit/s") for pick in (min, mean, max))
    sizes = [row["satellites"] for row in rows]
    yield "Pass", f"{count(len(rows), 'step')} from {rows[0]['time']} to {rows[-1]['time']}"
    yield "Sum rate", f"{middle} mean, from {low} to {high}"
    if (share := log.share_kept) is not None:
        ages = f"as a mean over ages up to {max(row['age_s'] for row in rows):g} s"
        yield "Rate kept", f"{share:.1%} of the fresh designs' rate, {hold}, {ages}"
    elif len(designs) == len(rows):
        yield "Rate kept", "not measured, since every step is a fresh design; see --redesign"
    for title, key, where in (
        ("Flux mask", "mask_margin_db", ""),
        ("Protected sites", "least_site_margin_db", f", at {log.worst_site[1]}"),
    ):
        if margins_db := [row[key] for row in rows if row.get(key) is not None]:
            over = sum(margin_db < -ROUNDING_DB for margin_db in margins_db)
            steps = f"exceeded in {over} of {count(len(rows), 'step')}"
            yield title, f"{steps}; at worst {against(min(margins_db))}{where}"
    yield "Satellites", " to ".join(map(str, sorted({min(sizes), max(sizes)}))) + " at a time"
    if len(designs) > 1:
        joined = sum(row["handovers"] for row in rows)
        satellites, links = (figures(log.per_minute(n)) for n in (joined, log.new_links))
        yield "Handovers", f"{count(joined, 'satellite')} joined, {satellites} a minute"
        yield "New links", f"{links} a minute, from a satellite to a user"
    latency = f"up to {quantity(log.longest_agreement_s, 's')} of link latency for a design"
    yield "Signalling", f"{quantity(log.signalling_bytes_per_s, 'B/s')}, and {latency}"
    if iterations := [row["iterations"] for row in designs if row["sum_rate_bps"]]:
        yield "Iterations", f"{median(iterations):g} median, {max(iterations)} most"
    yield "Gaps in coverage", count(rates.count(0), "step")
