"""`orbitbf score`."""

from pathlib import Path
from typing import Annotated

import typer

from orbitbf.api import solving as api
from orbitbf.api.solving import Result
from orbitbf.results.given_beams import Hold
from orbitbf.results.solution import open_result, read_result
from orbitbf.settings.options import SOLVING
from orbitbf_cli import terminal
from orbitbf_cli.flags import AsJson, Given, option, with_settings
from orbitbf_cli.summary import print_score


@with_settings(without=SOLVING)
def score(
    given: Given,
    beams: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .mat or .npz with analog and digital.")
    ],
    hold: Annotated[
        Hold, option("Until --time, a result's beams stay as they are, or follow users.")
    ] = "frozen",
    as_json: AsJson = False,
) -> None:
    if (second := given.path) and beams.suffix.lower() == ".toml":  # The scenario came first.
        given, beams = Given(beams, given.flags), second

    file = open_result(beams)
    name, shape = ("served_digital", "STT") if "served_digital" in file else ("digital", "STU")
    file.require(["analog", name])
    analog, digital = file.restored("analog", "SNT"), file.restored(name, shape, "B" + shape)
    if "summary" in file:
        summary, arrays = read_result(file, beams={"analog": analog, name: digital})
        settings = given.scenario() if given.path else given.flags
        result = api.score_on(Result(summary, **arrays), analog, digital, hold, settings)
    else:
        result = api.score(given.scenario(), analog=analog, digital=digital, hold=hold)
    terminal.warn(result.summary["warnings"])
    (terminal.print_json if as_json else print_score)(result.summary)
