"""The commands. Each imports the library only when it runs, so that `--help` is quick."""

from typing import Annotated

import typer

from orbitbf.version import __version__
from orbitbf_cli.commands.bench import bench
from orbitbf_cli.commands.compare import compare
from orbitbf_cli.commands.reproduce import reproduce
from orbitbf_cli.commands.run import run
from orbitbf_cli.commands.sweep import sweep
from orbitbf_cli.commands.track import track

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (run, compare, bench, sweep, reproduce, track):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"orbitbf {__version__}")
        raise typer.Exit


@app.callback()
def _orbitbf(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Distributed beamforming for networked low-orbit satellites, one process per satellite."""
