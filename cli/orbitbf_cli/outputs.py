"""A command's files: checked before the work, and all tried even if one cannot be written."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from orbitbf import plots
from orbitbf.errors import InputError, RunError, brief
from orbitbf.files.output import check_output, inputs_of
from orbitbf_cli.terminal import warn

PLOTS = (".png", ".pdf", ".svg", ".eps")

Output = tuple[Path | None, Callable[[Path], Any]]
"""A path, if one was asked for, and a function that writes it or returns the figure for it."""


def check_outputs(
    settings: Iterable[tuple[str, object]], *outputs: tuple[Path | None, Sequence[str]]
) -> None:
    """Refuse an output path whose suffix is not allowed, or that is an input or another output."""
    sources, taken = inputs_of(settings), set[Path]()
    for path, suffixes in outputs:
        if path is not None:
            check_output(path, suffixes, sources)
            if path.resolve() in taken:
                raise InputError(f"cannot write {path} twice; give each output its own name")
            taken.add(path.resolve())


def write_outputs(*outputs: Output) -> None:
    failures = []
    for path, write in outputs:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                if path is not None and (figure := write(path)):
                    plots.style.save(figure, path)
            except (RunError, InputError) as error:
                failures.append(str(error))
            except Exception as error:  # Whatever a library raises, the other files are still due.
                failures.append(f"cannot write {path}: {brief(error, 200)}")
        warn(f"{path}: {warning.message}" for warning in caught)
    if failures:
        raise RunError("; ".join(failures))
