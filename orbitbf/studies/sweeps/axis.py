"""A setting that a sweep varies, its values, and how each is spelt in a table or a figure."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from os.path import commonpath
from pathlib import Path
from typing import Any

import numpy as np

from orbitbf.errors import InputError, brief, suggestion
from orbitbf.results.metrics import title_of
from orbitbf.settings.base import PARAM, canonical, takes
from orbitbf.settings.scenario import FILE_SETTINGS, Scenario
from orbitbf.settings.values import Walker
from orbitbf.studies.sweeps import cells

MOST_POINTS = 10_000
UNSET = "none"
_FIXED = {"seed": "--drops varies it"} | dict.fromkeys(
    ("backend", "address", "processes", "fail", "on_failure", "timeout"),
    "it does not change a result",
)
# One value of these has commas of its own.
_LISTS = ("center", "weights", "columns")
SWEEPABLE = [name for name in Scenario.model_fields if name not in (*_FIXED, "scheme", "param")]
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_UNITS = {
    "_" + unit.lower().replace("/", "_"): unit
    for unit in ("dBm/Hz", "dBm", "dBi", "dB", "km", "m", "GHz", "MHz", "kHz", "Hz", "s")
} | {"_gbps": "Gbit/s", "_deg": "°"}
_TITLES = {
    "sats": ("Satellites", ""),
    "rf_chains": ("RF chains per satellite", ""),
    "power_dbm": ("Power per satellite", "dBm"),
    "isl_gbps": ("Link rate", "Gbit/s"),
    "min_elevation": ("Least elevation", "°"),
    "availability": ("Availability", "%"),
    "tol": ("Tolerance", ""),
}


@dataclass(frozen=True)
class Axis:
    """A swept setting, with values as a flag or keyword gives them. None leaves it unset."""

    name: str
    values: tuple[Any, ...]


def is_parameter(name: object) -> bool:
    """Return True if the name is that of a plug-in's parameter, such as `param.bits`."""
    return str(name).startswith(PARAM)


def is_sweepable(name: object) -> bool:
    return name in SWEEPABLE or is_parameter(name)


def is_numeric(name: str) -> bool:
    return _takes(name, int) or _takes(name, float)


def is_number(name: str, value: object) -> bool:
    """Return True if this value of the setting is a number, and not a word such as `all`."""
    if is_parameter(name):
        return bool(re.fullmatch(_NUMBER, str(value)))
    return is_numeric(name) and value not in (UNSET, "all")


def is_switch(name: str) -> bool:
    return _takes(name, bool)


def _takes(name: str, kind: type) -> bool:
    return not is_parameter(name) and takes(Scenario.model_fields[name], kind)


def parse_axis(text: str) -> Axis:
    """Read `name=a,b,c`. A numeric entry may be a range `first:last:step`, last included."""
    key, equals, entries = text.partition("=")
    if not equals:
        raise InputError(
            f"cannot sweep {brief(text)}: must be SETTING=VALUES, such as power_dbm=40:50:2"
        )
    return axis_of(key, entries)


def axis_of(key: str, values: Any) -> Axis:
    """Return the axis for a list of values, or for the text after `=` on a command line."""
    name = next(iter(canonical({str(key).lstrip("-"): None})), "param")
    if name == "param":
        raise InputError("cannot sweep param: name one parameter, as in param.bits=1,2,3")
    if name in _FIXED:
        raise InputError(f"cannot sweep {name}: {_FIXED[name]}")
    if name != "scheme" and not is_sweepable(name):
        hint = "; --drops N gives their number" if name == "drops" else suggestion(name, SWEEPABLE)
        raise InputError(f"cannot sweep {brief(key)}: it is not a setting{hint}")
    if isinstance(values, str):
        has_commas = name in _LISTS or (name == "flux_mask" and re.search(r"\d", values))
        entries = values.split(";" if has_commas or ";" in values else ",")
        values = [value for entry in entries for value in _expand(name, entry.strip())]
    if not isinstance(values, Iterable) or not (listed := [read_value(name, v) for v in values]):
        raise InputError(f"cannot sweep {name} over {brief(values)}: must be a list of values")
    return Axis(name, tuple(listed))


def read_value(name: str, value: Any) -> Any:
    """Convert a value on an axis to the form that the setting takes."""
    value = value.item() if isinstance(value, np.generic) else value
    if name == "array" and str(value).isdecimal():  # A bare number is the side of a square.
        return f"{value}x{value}"
    optional = not is_parameter(name) and Scenario.model_fields[name].default is None
    return None if optional and isinstance(value, str) and value.lower() == UNSET else value


def spelt_in(scenario: Scenario, name: str) -> str:
    """Return a scenario's value of a setting as the text by which a sweep's CSV identifies it."""
    if is_parameter(name):
        return spelt(name, scenario.given().get(name))
    if isinstance(walker := getattr(scenario, name), Walker):
        return f"{_plain(walker[0])}:{walker.total}/{walker.planes}/{walker.phasing}"
    return spelt(name, scenario.model_dump(mode="json", include={name})[name])


def spelt(name: str, value: Any) -> str:
    """Return a setting's value as the text that a table holds."""
    if value in (None, UNSET):
        return UNSET
    if isinstance(value, list):  # With the space, no spreadsheet takes it for one number.
        return ", ".join(map(str, value))
    if is_parameter(name):
        return spelt_parameter(str(value))
    return _plain(value) if is_number(name, value) else str(value)


def spelt_parameter(text: str, mark: str = ".") -> str:
    """Return one spelling of a parameter's value, as 2 for 2.0. `mark` is the decimal mark."""
    with suppress(ValueError):
        number = cells.number(text, mark)
        return str(int(number)) if number == int(number) else _plain(float(number))
    truth = None if text.lower() in ("yes", "no") else cells.truth(text)
    return text if truth is None else str(truth)


def _plain(number: float) -> str:
    return str(float(number) + 0.0).removesuffix(".0")


def magnitudes(name: str, text: str) -> list[float]:
    """Return the numbers by which a value sorts: itself, an array's sides, or none for a word."""
    if is_number(name, text) or name == "array":
        return [float(side) for side in text.split("x")]
    return []


def _expand(name: str, entry: str) -> list[str]:
    if not entry:
        raise InputError(f"cannot sweep {name}: one of its values is empty")
    if ":" not in entry or not (is_number(name, entry.partition(":")[0]) or name == "array"):
        return [entry]
    try:
        # In decimal, so that 0:0.3:0.1 ends at 0.3 and not beside it.
        first, last, *rest = map(Decimal, entry.split(":"))
        (step,) = rest or [Decimal(1)]
        steps = (last - first) / step
        if 0 <= steps < MOST_POINTS:
            return [f"{first + index * step:f}" for index in range(int(steps) + 1)]
    except (ArithmeticError, ValueError):
        pass
    raise InputError(
        f"{name} = {brief(entry)}: a range must be FIRST:LAST:STEP, with a step that leads from "
        f"first to last in at most {MOST_POINTS} points"
    )


def shown(name: str, values: Sequence[str]) -> dict[str, str]:
    """Map each swept value to its label: a scheme's title, a shortened path, or else itself."""
    if name == "scheme":
        return {value: title_of(value) for value in values}
    folders = [Path(value).absolute().parent for value in values]
    if name not in FILE_SETTINGS or UNSET in values or len({f.anchor for f in folders}) > 1:
        return {value: value for value in values}
    return {v: str(Path(v).absolute().relative_to(commonpath(folders))) for v in values}


def _quantity(name: str) -> tuple[str, str]:
    """Return a setting's name in words, and its unit."""
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    words = name.removeprefix(PARAM).removesuffix(suffix).replace("_", " ").capitalize()
    return _TITLES.get(name, (words, _UNITS.get(suffix, "")))


def x_heading(name: str) -> str:
    """Return the label of an x axis along which a setting varies."""
    words, unit = ("Antennas per satellite", "") if name == "array" else _quantity(name)
    return f"{words} ({unit})" if unit else words


def at_value(name: str, value: str, width: int = 1000) -> str:
    """Return a setting and its value in words, such as `Power: 40 dBm`, wrapped to `width`."""
    words, unit = _quantity(name)
    unit = "" if value == UNSET else unit if unit in ("°", "%", "") else f" {unit}"
    return textwrap.fill(f"{words.removesuffix(' per satellite')}: {value}{unit}", width)
