"""The commands. Only the one that is called gets loaded, so that `--help` is quick."""

import os
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from importlib import import_module
from itertools import takewhile
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from orbitbf.version import __version__

# Each is the function of that name, in the module of that name in commands/.
_COMMANDS = {
    "run": "Design the beamformers for one scenario with one scheme.",
    "compare": "Run several schemes on one drop, and print one table.",
    "bench": "Measure centralized against decentralized compute as the constellation grows.",
    "sweep": "Vary any settings over many drops. An interrupted sweep resumes from its .csv.",
    "reproduce": "Compute Figures 4 to 12 of the paper, and draw the paper's points over them.",
    "track": "Follow a pass of real or Walker satellites, with handovers and warm starts.",
    "transmit": "Send real OFDM symbols through the beams, and measure the rate.",
    "link": "Print one beam's link budget, line by line.",
    "plot": "Draw a saved result, sweep or benchmark, without running it again.",
    "schemes": "List every scheme, scheduler and analog design, your own too.",
    "channel": "Write a scenario's channels as .mat or .npz, to design beams elsewhere.",
    "score": "Score the beams in a .mat or .npz file, as every scheme is scored.",
}
_EXAMPLES = {
    "run": "--topology ring --sats 8 --out run.npz --plot run.png",
    "compare": "--scheme mrt,star,star:exact --subbands 1",
    "bench": "--sats 4,8,16 --subbands 1 --out bench.json",
    "sweep": "power_dbm=40:50:5 sats=4,8 --out sweep.csv --plot sweep.pdf",
    "reproduce": "--figure 9 --out figures",
    "track": "--walker 53:1584/72/17 --center 42,-88 --plot pass.gif",
    "transmit": "run.npz --delay-error-ns 1 --plot received.png",
    "link": "--preset leo600-ka --elevation 30",
    "plot": "sweep.csv --bound --out sweep.eps",
    "schemes": "--json",
    "channel": "--sats 8 --subbands 1 --out channel.mat",
    "score": "run.npz --certify",
}
# Where the shells put the line that is to be completed.
_TYPED = ("COMP_WORDS", "_TYPER_COMPLETE_ARGS")


class _Command(TyperCommand):
    """A command that warns of repeated flags, and whose help shows no Python types."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for warning in () if ctx.resilient_parsing else repeat_warnings(self.params, args):
            print(f"warning: {warning}", file=sys.stderr)
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        parameter: Any
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument" or parameter.is_flag:
                parameter.display_type_rich = lambda ctx: None
            default = parameter.show_default
            if default is True and parameter.default not in (None, False):
                default = str(parameter.default)
            if isinstance(default, str):
                parameter.help += f" Default: {default}."
            parameter.show_default = False
        super().format_help(ctx, formatter)


def app_for(arguments: Collection[str]) -> typer.Typer:
    """Return the Typer app. Only a command that the arguments name is loaded."""
    if "_ORBITBF_COMPLETE" in os.environ:
        arguments = " ".join(os.environ.get(name, "") for name in _TYPED).split()
    app = typer.Typer(
        pretty_exceptions_enable=False,
        # Loading Rich would double the time that the list of commands takes.
        rich_markup_mode="rich" if _COMMANDS.keys() & arguments else None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_orbitbf)
    for name, text in _COMMANDS.items():
        example = f"Example:\n\norbitbf {name} {_EXAMPLES[name]}"
        register = app.command(name, cls=_Command, help=f"{text}\n\n{example}", short_help=text)
        if name in arguments:
            register(getattr(import_module(f"orbitbf_cli.commands.{name}"), name))
        else:
            register(lambda: None)
    return app


def commands_with(flag: str) -> list[str]:
    """Return the names of the commands that take a flag. This loads them all."""
    group: Any = typer.main.get_command(app_for(_COMMANDS))
    return [name for name, c in group.commands.items() if any(flag in p.opts for p in c.params)]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"orbitbf {__version__}")
        raise typer.Exit


def _orbitbf(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Distributed beamforming for networked low-orbit satellites, one process per satellite."""


def repeat_warnings(parameters: Iterable[Any], arguments: list[str]) -> Iterator[str]:
    """Yield a warning for each flag or plug-in parameter that is given twice, with two values."""
    options = {flag: p for p in parameters for flag in (*p.opts, *p.secondary_opts) if "-" in flag}
    values, words = defaultdict[str, list[str]](list), takewhile("--".__ne__, arguments)
    for word in words:
        flag, equals, value = word.partition("=")
        if (option := options.get(flag)) is None:
            continue
        if not equals:
            value = flag if option.is_flag else next(words, "")
        if flag == "--param":
            name, _, value = value.partition("=")
            values[f"--param {name.strip()}"].append(value)
        elif not option.multiple:
            values[option.opts[-1]].append(value)
    for flag, given in values.items():
        if len(set(given)) > 1:
            yield f"{flag} is given as {' and as '.join(given)}; only the last counts"
