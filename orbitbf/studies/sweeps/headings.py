"""Settings and their values in words, for axes, panels and curves."""

import textwrap
from collections.abc import Sequence
from os.path import commonpath
from pathlib import Path

from orbitbf.results.labels import title_of
from orbitbf.settings.parameters import PARAM
from orbitbf.settings.scenario import FILE_SETTINGS
from orbitbf.studies.sweeps.axis import UNSET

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


def shown(name: str, values: Sequence[str]) -> dict[str, str]:
    """Map each value to its text: a scheme's title, or a file without the folder that all share."""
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
