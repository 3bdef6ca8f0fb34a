"""Scenario files."""

import tomllib
from pathlib import Path
from typing import Any

from orbitbf.errors import InputError
from orbitbf.files.text import MEGABYTE, read_text


def read_settings(path: Path) -> dict[str, Any]:
    """The settings in a TOML file, which stand at its top level."""
    try:
        values = tomllib.loads(read_text(path, 4 * MEGABYTE))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    for name, value in values.items():
        if isinstance(value, dict):
            raise InputError(f"{path} has a section [{name}]: settings stand at the top level")
    return values
