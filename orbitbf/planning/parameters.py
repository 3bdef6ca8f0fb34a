"""Giving each plug-in the parameters that it takes, in the types of its defaults."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import isnan
from typing import Any, NoReturn

from pydantic import TypeAdapter

from orbitbf.errors import InputError, brief, some, suggestion
from orbitbf.plugins.registry import Kind
from orbitbf.protocol.declaration import Declared
from orbitbf.settings.parameters import PARAM
from orbitbf.settings.scenario import Scenario

_FORMS = {bool: "true or false", int: "a whole number", float: "a number"}


def with_arguments(declared: Kind, given: Mapping[str, object]) -> Kind:
    """Return the plug-in, set up with those of the given parameter values that it takes."""
    defaults = declared.parameters
    arguments = {k: _typed(k, given[k], defaults[k], declared) for k in defaults if k in given}
    return replace(declared, arguments=arguments) if arguments else declared


def in_force(plugins: Sequence[Declared], given: Mapping[str, object]) -> dict[str, object]:
    """Map each parameter of these plug-ins to its value. Refuse a name that none of them takes."""
    values: dict[str, object] = {}
    for plugin in plugins:
        arguments = with_arguments(plugin, given).arguments
        for name, value in {**plugin.parameters, **arguments}.items():
            if values.setdefault(name, value) not in [value] and name not in given:
                both = " and ".join(f"{p.kind} {p.name}" for p in plugins if name in p.parameters)
                raise InputError(
                    f"{PARAM}{name} has different defaults in {both}; give it a value for all of "
                    "them, or rename one"
                )
    for name in (name for name in given if name not in values):
        refuse(name, plugins)
    return values


def refuse(name: str, plugins: Sequence[Declared]) -> NoReturn:
    """Raise `InputError` for a parameter that none of these plug-ins takes, with a hint."""
    known = dict.fromkeys(parameter for plugin in plugins for parameter in plugin.parameters)
    hint = suggestion(name, known) or f"; they take {some(known) or 'none'}"
    if name in Scenario.model_fields:
        hint = f"; the setting {name} has its parameter flag, and in a file stands above [param]"
    in_use = some(dict.fromkeys(f"{plugin.kind} {plugin.name}" for plugin in plugins), 12)
    raise InputError(f"{PARAM}{name}: not a parameter of {in_use}{hint}")


def _typed(name: str, value: Any, default: object, owner: Declared) -> object:
    """Return the value in its default's type or, if that is None, in the first type that fits."""
    if default is None and not isinstance(value, str):
        return value
    for kind in (int, float, bool, str) if default is None else (type(default),):
        if kind is str:
            return str(value)
        with suppress(ValueError):
            typed: Any = TypeAdapter(kind).validate_python(value)
            if (kind is bool or not isinstance(value, bool)) and not isnan(typed):
                return typed
    raise InputError(
        f"{PARAM}{name} = {brief(value)}: must be {_FORMS[type(default)]}, since its default in "
        f"{owner.kind} {owner.name} is {default!r}"
    )
