"""What all settings share: they are frozen, and a bad one gets a one-line error."""

from collections.abc import Mapping
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from orbitbf.errors import InputError, brief, suggestion


def setting(default: Any, group: str, text: str, form: str = "", **limits: float) -> Any:
    """Declare a setting. `group` and `text` go to `--help`; `form` says what a value looks like."""
    extra: dict[str, Any] = {"group": group, "form": form}
    bounds: dict[str, Any] = limits
    return Field(default, description=text, json_schema_extra=extra, **bounds)


def note(field: FieldInfo, key: Literal["group", "form"]) -> str:
    """Read back what `setting` stored."""
    assert isinstance(field.json_schema_extra, dict)
    return str(field.json_schema_extra[key])


def takes(field: FieldInfo, kind: type) -> bool:
    """Whether the setting is a `kind`, or an optional one."""
    return field.annotation in (kind, kind | None)


def choices(field: FieldInfo) -> tuple[str, ...]:
    """The words that the setting may be, if it is a choice."""
    for annotation in (field.annotation, *get_args(field.annotation)):
        if get_origin(annotation) is Literal:
            return get_args(annotation)
    return ()


def allowed(field: FieldInfo) -> str:
    """Say in words what the setting may be."""
    if note(field, "form"):
        return note(field, "form")
    if choices(field):
        return "one of " + ", ".join(choices(field))
    if takes(field, bool):
        return "true or false"
    low, high = (next(getattr(m, k) for m in field.metadata if hasattr(m, k)) for k in ("ge", "le"))
    return f"a {'whole ' if takes(field, int) else ''}number from {low:.10g} to {high:.10g}"


def canonical(values: Mapping[str, Any]) -> dict[str, Any]:
    """Spell keys as the fields do: `rf-chains` is `rf_chains`, and `topology` is `scheme`."""
    renamed: dict[str, Any] = {}
    for key, value in values.items():
        name = key.strip().lower().replace("-", "_")
        name = "scheme" if name == "topology" else name
        if name in renamed:
            raise InputError(f"{name} is set twice, the second time as {brief(key)}; keep one")
        renamed[name] = value
    return renamed


class Settings(BaseModel):
    """Frozen, validated settings that raise `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        values = canonical(values)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(self._explain(error.errors()[0], values)) from None

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some settings changed."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**given | canonical(changes))

    def changed(self, name: str) -> bool:
        """Whether a setting differs from its default."""
        return bool(getattr(self, name) != type(self).model_fields[name].default)

    @field_validator("*", mode="before")
    @classmethod
    def _tidy(cls, value: Any, info: Any) -> Any:
        field = cls.model_fields[info.field_name]
        if isinstance(value, bool) and not takes(field, bool):
            raise ValueError("true is not the number 1")
        return value.strip().lower() if isinstance(value, str) and choices(field) else value

    @classmethod
    def _explain(cls, error: ErrorDetails, values: Mapping[str, Any]) -> str:
        if not error["loc"]:
            return str(error.get("ctx", {}).get("error", error["msg"]))
        name = str(error["loc"][0])
        if name not in cls.model_fields:
            hint = suggestion(name, [*cls.model_fields, "topology"])
            return f"unknown setting {brief(name)}{hint or '; `orbitbf run --help` lists them'}"
        return f"{name} = {brief(values[name])}: must be {allowed(cls.model_fields[name])}"
