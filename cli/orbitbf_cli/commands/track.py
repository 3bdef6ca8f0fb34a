"""`orbitbf track`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import mean, median
from typing import TYPE_CHECKING, Annotated

import typer

from orbitbf.planning.resolving import label_of
from orbitbf.units import count, quantity
from orbitbf_cli.flags import AsJson, Csv, Given, with_settings

if TYPE_CHECKING:
    from orbitbf.studies.track import Step


@with_settings(without=["links", "fail", "channel", "time_window_s"])
def track(
    given: Given,
    duration: Annotated[float, typer.Option(metavar="X", help="Seconds to follow.")] = 600,
    step: Annotated[float, typer.Option(metavar="X", help="Seconds between designs.")] = 10,
    cold: Annotated[
        bool, typer.Option("--cold", help="Start each step afresh, not from the last beams.")
    ] = False,
    as_json: AsJson = False,
    out: Csv = None,
    plot: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Draw a .png, .pdf, .svg or .eps, or animate a .gif; repeatable."
        ),
    ] = None,
) -> None:
    scenario = given.scenario(subbands=1)

    from orbitbf.files.output import write_csv
    from orbitbf.studies.track import Pass, Step
    from orbitbf_cli import terminal
    from orbitbf_cli.outputs import PLOTS, check_outputs, write_outputs
    from orbitbf_cluster.backend import open_backend

    check_outputs(scenario, (out, [".csv"]), *((p, [*PLOTS, ".gif"]) for p in plot or []))
    study = Pass(scenario, duration, step, warm=not cold)
    steps: list[Step] = []

    def write(path: Path) -> None:
        write_csv(path, (step.row() for step in steps))

    def draw(path: Path) -> None:
        from orbitbf.plots.animation import animate_pass
        from orbitbf.plots.style import save
        from orbitbf.plots.track import pass_figure

        if path.suffix.lower() == ".gif":
            animate_pass(path, steps, label_of(scenario))
        else:
            save(pass_figure(steps, label_of(scenario)), path)

    try:
        with open_backend(scenario) as backend, backend.pool() as pool:
            for done in terminal.counted(study.steps(pool), len(study.times), "Steps"):
                steps.append(done)
    except BaseException:
        # The finished steps are kept, but never in place of an earlier, whole pass.
        if steps and out and not out.exists():
            write(out)
        raise
    try:
        terminal.warn(study.warnings)
        if as_json:
            terminal.print_json([step.row() for step in steps])
        else:
            terminal.print_facts(_facts(steps))
    finally:
        write_outputs((out, write), *((path, draw) for path in plot or []))


def _facts(steps: Sequence["Step"]) -> Iterator[tuple[str, str]]:
    rows = [step.row() for step in steps]
    rates = [row["sum_rate_bps"] for row in rows]
    low, middle, high = (quantity(pick(rates), "bit/s") for pick in (min, mean, max))
    sizes = [row["satellites"] for row in rows]
    yield "Pass", f"{count(len(rows), 'step')} from {rows[0]['time']} to {rows[-1]['time']}"
    yield "Sum rate", f"{middle} mean, from {low} to {high}"
    yield "Satellites", f"{min(sizes)} to {max(sizes)} at a time"
    yield "Handovers", f"{count(sum(row['handovers'] for row in rows), 'satellite')} joined"
    if covered := [row["iterations"] for row in rows if row["sum_rate_bps"]]:
        yield "Iterations", f"{median(covered):g} median, {max(covered)} most"
    yield "Gaps in coverage", count(len(rows) - len(covered), "step")
