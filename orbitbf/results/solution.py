"""What a run found, and its file: a JSON summary and plain arrays. `Result` adds the plot."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from html import escape
from pathlib import Path
from typing import Any, cast

import numpy as np

from orbitbf.arrays import Complex, Indices, Mask, Real
from orbitbf.errors import InputError, brief
from orbitbf.files.arrays import ArrayFile, write_arrays
from orbitbf.results.formats import FORMATS
from orbitbf.results.metrics import COLUMNS, heading_of, label_in, metrics, title_of
from orbitbf.results.schema import Summary

_ABSENT: Any = None
"""The None that stands, in a whole constellation's result, for the arrays of one area."""
_ENTRIES: dict[str, type | tuple[type, ...]] = {
    "scenario": dict,
    "scheme": str,
    "sum_rate_bps": (int, float),
    "nominal_sum_rate_bps": (int, float),
    "user_rate_bps": list,
    "converged": bool,
    "iterations": int,
    "trace": list,
}


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A summary and its arrays, which `Result` and docs/files.md describe."""

    summary: Summary
    path_gain: Real = _ABSENT
    rician_factor: Real = _ABSENT
    schedule: Mask = _ABSENT
    analog: Complex = _ABSENT
    digital: Complex = _ABSENT
    satellite_position_m: Real | None = None
    user_position_m: Real | None = None
    array_axes: Real | None = None
    frequency_hz: Real | None = None
    slot_rate_bps: Real | None = None
    slot_schedule: Mask | None = None
    phase_error_rad: Real | None = None
    served: Indices | None = None
    served_digital: Complex | None = None
    link_satellite: Indices | None = None
    link_user: Indices | None = None
    link_path_gain: Real | None = None
    link_rician_factor: Real | None = None
    link_phase_error_rad: Real | None = None
    slot_served: Indices | None = None
    site_position_m: Real | None = None

    @property
    def sum_rate_bps(self) -> float:
        """The hardening bound under the run's interference model, over all users, in bit/s."""
        return float(self.summary["sum_rate_bps"])

    @property
    def nominal_sum_rate_bps(self) -> float:
        """The sum rate of the same beams under the asynchronous model, in bit/s."""
        return float(self.summary["nominal_sum_rate_bps"])

    @property
    def upper_bound_bps(self) -> float | None:
        """In bit/s: no beams on this schedule and these analog beams give a greater sum rate.

        It is None in a file from before there was a bound.
        """
        return self.summary.get("upper_bound_bps")

    @property
    def user_rate_bps(self) -> Real:
        """(U,): each user's rate in bit/s. They add up to `sum_rate_bps`."""
        return np.array(self.summary["user_rate_bps"])

    @property
    def converged(self) -> bool:
        """True if the objective settled within `tol` before `max_iterations`, in every slot."""
        return bool(self.summary["converged"])

    @property
    def iterations(self) -> int:
        """Central's steps, Ring's loops or others' rounds, over all slots. A closed form has 0."""
        return int(self.summary["iterations"])

    @property
    def trace(self) -> Real:
        """(iterations + 1,): the scheme's own objective in bit/s/Hz, from its start on."""
        return np.array(self.summary["trace"])

    def save(self, path: str | Path) -> None:
        """Write a `.npz` or `.mat` file. An existing one is replaced only by a complete one."""
        held = ((field.name, getattr(self, field.name)) for field in fields(self))
        arrays = {name: value for name, value in held if value is not None}
        write_arrays(Path(path), arrays | {"summary": json.dumps(self.summary, allow_nan=False)})

    def _repr_html_(self) -> str:
        """Return the table that a notebook shows."""
        sats, users = len(self.analog), len(self.user_rate_bps)
        facts = [("Scheme", title_of(label_in(self.summary)))]
        facts += [("Satellites", str(sats)), ("Users", str(users))]
        for name, value in metrics(self.summary).items():
            if value is not None:
                text = str(value) if name == "converged" else _in_full(value / COLUMNS[name][2])
                facts.append((heading_of(name), text))
        facts += [("Warning", warning) for warning in self.summary.get("warnings", ())]
        rows = (f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>" for name, text in facts)
        return f"<table>{''.join(rows)}</table>"

    def __repr__(self) -> str:
        return (
            f"<Result of {self.summary['scheme']}: {_in_full(self.sum_rate_bps / 1e6)} Mbit/s "
            f"after {self.iterations} iterations>"
        )


def _in_full(value: float) -> str:
    return f"{value:.4g}" if value < 1e3 else f"{value:.0f}"


def open_result(path: Path) -> ArrayFile:
    names = FORMATS[1].contents | FORMATS[2].contents
    return ArrayFile(path, ["summary", *names], "an orbitbf result")


def read_result(
    file: ArrayFile, beams: Mapping[str, np.ndarray] | None = None
) -> tuple[Summary, dict[str, np.ndarray]]:
    """Return a file's summary and arrays, which must all be there and agree on their sizes.

    `beams` are arrays that the caller has read, and will check itself.
    """
    summary = _summary(file)
    layout = FORMATS[summary["format"]]
    made, known = {None, *summary["scenario"]}, layout.contents
    made -= set() if summary["scenario"].get("protect") else {"protect"}
    file.require([name for name, (_, _, setting) in known.items() if setting in made])
    arrays = dict(beams or {})
    file.forget_sizes(U=len(summary["user_rate_bps"]))
    for name in [name for name in known if name in file and name not in arrays]:
        array = file.fitted(name, known[name][0])
        if array is None or array.dtype.kind not in "biufc":
            raise file.damaged(f"{name} is {file[name].dtype} of shape {file[name].shape}")
        if np.isnan(array).any():
            raise file.damaged(f"{name} holds NaN")
        if known[name][1] is np.intp and (array != array.real.round()).any():
            raise file.damaged(f"{name} must hold whole numbers")
        # MATLAB stores whole numbers as integers, and drops an imaginary part that is 0.
        arrays[name] = array.astype(known[name][1], order="C", copy=False)
    layout.check(file, arrays, len(summary["user_rate_bps"]))
    return summary, arrays


def _summary(file: ArrayFile) -> Summary:
    file.require(["summary"])
    try:
        summary = dict(json.loads(file["summary"].item()))
        version = summary["format"]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise file.damaged("its summary is not orbitbf's JSON") from None
    if version not in list(FORMATS):
        raise InputError(
            f"{file.path} has format {brief(version)}, and this orbitbf reads formats 1 and 2; "
            "a newer orbitbf may read it"
        )
    for name, kind in _ENTRIES.items():
        if not isinstance(summary.get(name), kind):
            raise file.damaged(f"{name} is {brief(summary.get(name))}")
    return cast(Summary, summary)
