"""`orbitbf transmit`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import orbitbf_cluster
from orbitbf.api.solving import Result, solve
from orbitbf.api.transmit import Transmission, transmit_with
from orbitbf.files.arrays import SUFFIXES
from orbitbf.results.waveform.plan import Plan
from orbitbf.settings.scenario import Scenario
from orbitbf.units import count, quantity
from orbitbf_cli import terminal
from orbitbf_cli.flags import AsJson, Given, Plot, option, with_settings
from orbitbf_cli.outputs import PLOTS, check_outputs, write_outputs

_FILE = "A result's .npz or .mat, or a TOML file of settings. Settings are solved first."
_MODELS = {"stream": "asynchronous", "ideal": "coherent"}
_MOST_ROWS = 32


def _option(name: str, metavar: str) -> Any:
    return option(str(Plan.model_fields[name].description), metavar)


@with_settings(file_argument=False)
def transmit(
    given: Given,
    file: Annotated[Path | None, typer.Argument(metavar="RESULT", help=_FILE)] = None,
    symbols: Annotated[int | None, _option("symbols", "N")] = None,
    alignment: Annotated[str, _option("alignment", "stream|ideal")] = "stream",
    delay_error_ns: Annotated[float, _option("delay_error_ns", "X")] = 0,
    doppler_error_hz: Annotated[float, _option("doppler_error_hz", "X")] = 0,
    as_json: AsJson = False,
    plot: Plot = None,
) -> None:
    errors = {"delay_error_ns": delay_error_ns, "doppler_error_hz": doppler_error_hz}
    plan = Plan(symbols=symbols, alignment=alignment, **errors)
    source: Path | Scenario
    if file and file.suffix.lower() in SUFFIXES:
        source, settings = file, given.flags
    else:
        source, settings = Given(file, given.flags).scenario(), {}
    check_outputs(source if isinstance(source, Scenario) else (), (plot, PLOTS))

    def counted(blocks: range) -> Iterator[int]:
        return terminal.counted(blocks, len(blocks), "Sending block")

    sent = transmit_with(_design, source, plan, settings, counted)
    try:
        terminal.warn(sent.warnings)
        terminal.print_json(sent.summary) if as_json else _print(sent)
    finally:  # A closed pipe must not cost the plot.
        write_outputs((plot, lambda _: sent.plot()))


def _design(scenario: Scenario) -> Result:
    with terminal.status("Designing the beams"):
        return solve(scenario) if scenario.backend == "inline" else orbitbf_cluster.solve(scenario)


def _print(sent: Transmission) -> None:
    terminal.say(f"{count(len(sent.points), 'stream')} of {sent.symbols} OFDM symbols\n")
    terminal.print_facts(_facts(sent))
    predicted = {u: db for u, db in enumerate(sent.predicted_user_sinr_db) if db is not None}
    rows = []
    for user in sorted(predicted, key=predicted.__getitem__, reverse=True):
        db = sent.user_sinr_db[user]
        measured = f"under {sent.least_sinr_db:.0f}" if db is None else f"{db:.2f}"
        rows.append((sent.user_names[user], measured, f"{predicted[user]:.2f}"))
    terminal.say()
    terminal.print_table(("User", "Measured SINR, dB", "Predicted"), rows[:_MOST_ROWS])
    if rows[_MOST_ROWS:]:
        terminal.say(f"and {len(rows) - _MOST_ROWS} more, which --json lists")


def _facts(sent: Transmission) -> Iterator[tuple[str, str]]:
    measured, predicted = sent.measured_sum_rate_bps, sent.predicted_sum_rate_bps
    error = quantity(sent.standard_error_bps, "bit/s", 2)
    yield "Measured sum rate", f"{quantity(measured, 'bit/s', 4)}, standard error {error}"
    model = f"{_MODELS[sent.alignment]} model, for {sent.alignment} alignment"
    yield "Predicted", f"{quantity(predicted, 'bit/s', 4)}: the {model}"
    if predicted:
        yield "Difference", f"{measured / predicted - 1:+.2%}"
    if (sent.delay_error_ns or sent.doppler_error_hz) and (ideal := sent.error_free_sum_rate_bps):
        errors = f"{sent.delay_error_ns:g} ns and {sent.doppler_error_hz:g} Hz"
        yield "Errors", f"{errors} keep {measured / ideal:.1%} of {quantity(ideal, 'bit/s', 4)}"
    if idle := len(sent.user_names) - len(sent.points):
        yield "With no stream", count(idle, "user")
