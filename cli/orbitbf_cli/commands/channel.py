"""`orbitbf channel`."""

from pathlib import Path
from typing import Annotated

from orbitbf.api.problem import arguments_of
from orbitbf.files.arrays import SUFFIXES
from orbitbf.planning.problem import ChannelStatistics, band_of
from orbitbf.settings.options import SOLVING
from orbitbf.units import count
from orbitbf_cli import terminal
from orbitbf_cli.flags import Given, option, with_settings
from orbitbf_cli.outputs import check_outputs


@with_settings(without=[*SOLVING, "channel", "certify", "ergodic", "draws"])
def channel(given: Given, out: Annotated[Path, option("Write a .mat or .npz.", "FILE")]) -> None:
    scenario = given.scenario()

    check_outputs(scenario, (out, SUFFIXES))
    arguments, warnings = arguments_of(scenario)
    terminal.warn(warnings)
    problem = ChannelStatistics(**arguments)
    problem.save(out)
    sizes = (*problem.steering.shape, band_of(problem).subbands)
    nouns = ("satellite", "user", "antenna", "subband")
    terminal.say(f"{out}: {', '.join(map(count, sizes, nouns))}")
