"""Scenario files."""

import re
import tomllib
from pathlib import Path
from typing import Any

from orbitbf.errors import InputError
from orbitbf.files.text import MEGABYTE, Source, plain_spaces, read_bytes

_STRING_COMMENT_OR_REST = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|#.*|[^"'#]+""")


def read_settings(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """Return the top-level settings of a TOML file, with the plug-ins' parameters of `[param]`."""
    # A wrong guess cannot pass unseen: text beyond ASCII must match a file or a satellite.
    text = Source(path, encoding).decode(read_bytes(path, 4 * MEGABYTE))
    # In quotes, an unusual space may be part of a file's name.
    text = _STRING_COMMENT_OR_REST.sub(lambda match: match[1] or plain_spaces(match[0]), text)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    for name, value in values.items():
        if isinstance(value, dict) and name.strip().lower() != "param":
            raise InputError(
                f"{path} has a section [{name}]: settings stand at the top level, but for [param]"
            )
    return values
