"""A command's files: checked before the work, and all tried even if one cannot be written."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from orbitbf.errors import InputError, RunError
from orbitbf.files.output import check_output
from orbitbf.settings.scenario import FILE_SETTINGS, Scenario

PLOTS = (".png", ".pdf", ".svg")


def check_outputs(scenario: Scenario, *outputs: tuple[Path | None, Sequence[str]]) -> None:
    """Each output is a path, if one was asked for, and the endings that it may have."""
    inputs = {name: getattr(scenario, name) for name in FILE_SETTINGS}
    for path, suffixes in outputs:
        if path is None:
            continue
        check_output(path, suffixes)
        for name, source in inputs.items():
            if isinstance(source, Path) and os.path.realpath(source) == os.path.realpath(path):
                raise InputError(f"cannot write {path}: it is the input for {name}")


def write_outputs(*outputs: tuple[Path | None, Callable[[Path], None]]) -> None:
    failures = []
    for path, write in outputs:
        try:
            if path is not None:
                write(path)
        except (RunError, InputError) as error:
            failures.append(str(error))
    if failures:
        raise RunError("; ".join(failures))
