"""What a run found: its summary and its arrays. The public `Result` adds the plot."""

from dataclasses import dataclass, fields
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from orbitbf.arrays import Complex, Indices, Mask, Real
from orbitbf.results import storage
from orbitbf.results.labels import label_in, title_of
from orbitbf.results.metrics import COLUMNS, heading_of, metrics
from orbitbf.results.schema import Summary

_ABSENT: Any = None
"""The None that stands, in a whole constellation's result, for the arrays of one area."""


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
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        summary = arrays.pop("summary")
        storage.write(Path(path), summary, {k: v for k, v in arrays.items() if v is not None})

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
