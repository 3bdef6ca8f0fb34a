"""The parameters of plug-ins, as settings. `orbitbf.planning` checks their names and types."""

from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Annotated, Any

from pydantic import AfterValidator

from orbitbf.errors import InputError, brief

PARAM = "param."
"""The prefix of a parameter's name where it stands among other settings."""


class ParameterValues(dict[str, Any]):
    """Parameters by name. It is hashable, since frozen settings serve as keys."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


Parameters = Annotated[dict[str, Any], AfterValidator(ParameterValues)]


def flattened(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield each setting's key and value, with `param` split into a `param.name` per parameter."""
    for key, value in values.items():
        if key.strip().lower() != "param":
            yield key, value
        elif value is not None:
            texts = value if isinstance(value, list | tuple) else [value]
            table = value if isinstance(value, Mapping) else dict(map(_pair, texts))
            yield from ((f"{PARAM}{name}", entry) for name, entry in table.items())


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with the keys `param.name` gathered in a dict `param`, less any None."""
    rest = {key: value for key, value in values.items() if not key.startswith(PARAM)}
    table = {
        key.removeprefix(PARAM): json_value(key, value)
        for key, value in values.items()
        if key not in rest and value is not None
    }
    return rest | {"param": table} if table else rest


def _pair(text: object) -> tuple[str, str]:
    name, equals, value = str(text).partition("=")
    if not (isinstance(text, str) and equals and name.strip()):
        raise InputError(f"param = {brief(text)}: must be NAME=VALUE, such as bits=3, or a table")
    return name.strip(), value.strip()


def json_value(key: str, value: Any) -> object:
    """Return a parameter's value in a form that JSON can hold, with infinity as text."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, bool | int | float | str | None):
        raise InputError(f"{key} = {brief(value)}: must be a number, text, true or false")
    return str(value) if isinstance(value, float) and not isfinite(value) else value
