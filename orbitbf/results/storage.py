"""Result files: a JSON summary and plain arrays, as `.npz` or `.mat`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import cast

import numpy as np

from orbitbf.errors import InputError, brief
from orbitbf.files.arrays import ArrayFile, write_arrays
from orbitbf.results.schema import Summary

# Each array's shape and type, and the setting whose presence in the summary says that the run made
# it. A `.mat` file has no table of contents, so only this tells that one was cut between arrays.
_COMMON = {
    "analog": ("SNT", complex, None),
    "satellite_position_m": ("S3", float, "sats"),
    "user_position_m": ("U3", float, "sats"),
    "array_axes": ("S33", float, "sats"),
    "frequency_hz": ("B", float, "sats"),
    "slot_rate_bps": ("LU", float, "slots"),
    "site_position_m": ("P3", float, "protect"),
}
_FORMATS = {
    1: {
        "path_gain": ("BSU", float, None),
        "rician_factor": ("SU", float, None),
        "schedule": ("SU", bool, None),
        **_COMMON,
        "digital": ("BSTU", complex, None),
        "slot_schedule": ("LSU", bool, "slots"),
        "phase_error_rad": ("SU", float, "phase_error_deg"),
    },
    2: {  # K counts the links.
        "served": ("ST", np.intp, None),
        **_COMMON,
        "served_digital": ("BSTT", complex, None),
        "link_satellite": ("K", np.intp, None),
        "link_user": ("K", np.intp, None),
        "link_path_gain": ("BK", float, None),
        "link_rician_factor": ("K", float, None),
        "link_phase_error_rad": ("K", float, None),
        "slot_served": ("LST", np.intp, None),
    },
}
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


def write(path: Path, summary: Summary, arrays: Mapping[str, np.ndarray]) -> None:
    write_arrays(path, {"summary": json.dumps(summary, allow_nan=False), **arrays})


def open_result(path: Path) -> ArrayFile:
    return ArrayFile(path, ["summary", *(_FORMATS[1] | _FORMATS[2])], "an orbitbf result")


def read(
    file: ArrayFile, beams: Mapping[str, np.ndarray] | None = None
) -> tuple[Summary, dict[str, np.ndarray]]:
    """The summary and the arrays, which must all be there and agree on their sizes.

    `beams` are arrays that the caller has read, and will check itself.
    """
    summary = _summary(file)
    made, known = {None, *summary["scenario"]}, _FORMATS[summary["format"]]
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
    if "served" in arrays:
        _check_lists(file, arrays, len(summary["user_rate_bps"]))
    return summary, arrays


def _check_lists(file: ArrayFile, arrays: Mapping[str, np.ndarray], users: int) -> None:
    """Numbers that count from 1, or stand in another order, would give a plausible wrong rate."""
    served, satellite, user = (arrays[name] for name in ("served", "link_satellite", "link_user"))
    for name, least, count in (
        ("link_satellite", 0, len(served)),
        ("link_user", 0, users),
        ("served", -1, users),
        ("slot_served", -1, users),
    ):
        if ((arrays[name] < least) | (arrays[name] >= count)).any():
            raise file.damaged(f"{name} must be from {least} to {count - 1}")
    links = satellite * users + user
    if (np.diff(links) <= 0).any():
        raise file.damaged("the links must be in the order of link_satellite and then link_user")
    in_use = served >= 0
    if (in_use[:, 1:] & (~in_use[:, :-1] | (np.diff(served) <= 0))).any():
        raise file.damaged("each row of served must ascend, and then be -1")
    if not np.isin(np.nonzero(in_use)[0] * users + served[in_use], links).all():
        raise file.damaged("served has a user to whom that satellite has no link")


def _summary(file: ArrayFile) -> Summary:
    file.require(["summary"])
    try:
        summary = dict(json.loads(file["summary"].item()))
        version = summary["format"]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise file.damaged("its summary is not orbitbf's JSON") from None
    if version not in list(_FORMATS):
        raise InputError(
            f"{file.path} has format {brief(version)}, and this orbitbf reads formats 1 and 2; "
            "a newer orbitbf may read it"
        )
    for name, kind in _ENTRIES.items():
        if not isinstance(summary.get(name), kind):
            raise file.damaged(f"{name} is {brief(summary.get(name))}")
    return cast(Summary, summary)
