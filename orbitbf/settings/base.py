"""What all settings share: they are frozen, have one spelling each, and fail with one line."""

from collections.abc import Callable, Iterator, Mapping
from math import isfinite
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, field_validator
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from orbitbf.errors import InputError, brief, suggestion

Spelt = dict[str, Any]
"""Settings by name, before they are checked: as a file, a flag, a keyword or JSON spells them."""
OFFERED: dict[str, Callable[[], tuple[str, ...]]] = {}
"""For each setting that plug-ins can extend, a function that lists its allowed values."""
_PLUGGED = ("scheme", "scheduler", "analog_beams")
PARAM = "param."
"""The prefix of a parameter's name where it stands among other settings."""


def setting(default: Any, group: str, form: str = "", **limits: Any) -> Any:
    """Declare a setting. Its `group` and docstring go to `--help`, and `form` to its errors."""
    extra: dict[str, Any] = {"group": group, "form": form}
    return Field(default, json_schema_extra=extra, **limits)


def note(field: FieldInfo, key: Literal["group", "form"]) -> str:
    """Return a setting's `group` in `--help`, or the `form` of its values, as `key` says."""
    assert isinstance(field.json_schema_extra, dict)
    return str(field.json_schema_extra[key])


def takes(field: FieldInfo, kind: type) -> bool:
    """Return True if the setting's type is `kind`, alone or as one of its alternatives."""
    first = next(iter(get_args(field.annotation)), None)
    limited = get_origin(first) is Annotated and get_origin(field.annotation) is Union
    return field.annotation in (kind, kind | None) or (limited and get_args(first)[0] is kind)


def choices(name: str, field: FieldInfo) -> tuple[str, ...]:
    """Return the words that the setting may be, or none if it is not a choice."""
    if name in OFFERED:
        return OFFERED[name]()
    for annotation in (field.annotation, *get_args(field.annotation)):
        if get_origin(annotation) is Literal and not note(field, "form"):
            return get_args(annotation)
    return ()


def allowed(name: str, field: FieldInfo) -> str:
    """Say in words what the setting may be."""
    if note(field, "form"):
        return note(field, "form")
    if words := choices(name, field):
        return "one of " + ", ".join(words)
    if takes(field, bool):
        return "true or false"
    low, high = (next(getattr(m, k) for m in field.metadata if hasattr(m, k)) for k in ("ge", "le"))
    return f"a {'whole ' if takes(field, int) else ''}number from {low:.10g} to {high:.10g}"


def canonical(values: Spelt) -> Spelt:
    """Return the settings under their Python names, as `rf_chains` for `rf-chains`.

    `topology` becomes `scheme`, and a scheme such as `ring:exact` sets the exchange too. Each
    parameter of a plug-in gets its own key, such as `param.bits`, so that it can be overridden
    alone.
    """
    renamed: Spelt = {}
    for key, value in flattened(values):
        head, dot, parameter = key.strip().replace("-", "_").partition(".")
        name = head.lower() + dot + parameter
        name = "scheme" if name == "topology" else name
        if name in renamed:
            raise InputError(f"{name} is set twice, the second time as {brief(key)}; keep one")
        renamed[name] = value
    if isinstance(label := renamed.get("scheme"), str) and ":" in label:
        renamed["scheme"], exchange = label.split(":", 1)
        if renamed.get("exchange") not in (None, exchange):
            raise InputError(f"scheme = {brief(label)} and exchange disagree; keep one")
        renamed["exchange"] = exchange
    return renamed


class Settings(BaseModel):
    """Frozen, validated settings that raise `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    model_config["use_attribute_docstrings"] = True

    def __init__(self, /, **values: Any) -> None:
        values = nested(canonical(values))
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(self._explain(error.errors()[0], values)) from None

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some settings changed."""
        return type(self)(**self.given() | canonical(changes))

    def given(self) -> Spelt:
        """Return the settings that were given, even those given their default values."""
        return dict(flattened({k: value for k, value in self if k in self.model_fields_set}))

    def changed(self, name: str) -> bool:
        """Return True if a setting differs from what it would be if it were left out."""
        return bool(getattr(self, name) != self._default(name))

    def _default(self, name: str) -> Any:
        return type(self).model_fields[name].default

    @field_validator("*", mode="before")
    @classmethod
    def _tidy(cls, value: Any, info: Any) -> Any:
        field = cls.model_fields[info.field_name]
        if isinstance(value, bool) and not takes(field, bool):
            raise ValueError("true is not the number 1")
        if not isinstance(value, str) or not (words := choices(info.field_name, field)):
            return value
        if value.strip().lower() not in words:
            raise ValueError("not one of the choices")
        return value.strip().lower()

    @classmethod
    def _explain(cls, error: ErrorDetails, values: Spelt) -> str:
        if not error["loc"]:
            return str(error.get("ctx", {}).get("error", error["msg"]))
        name = str(error["loc"][0])
        if name not in cls.model_fields:
            hint = suggestion(name, [*cls.model_fields, "topology"])
            hint = "; it is an argument of sweep, not a setting" if name == "drops" else hint
            return f"unknown setting {brief(name)}{hint or '; `orbitbf run --help` lists them'}"
        hint = "; --plugin FILE.py adds your own" if name in _PLUGGED else ""
        wanted = allowed(name, cls.model_fields[name])
        return f"{name} = {brief(values[name])}: must be {wanted}{hint}"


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
