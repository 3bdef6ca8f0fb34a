"""Result files: a JSON summary and plain arrays, as `.npz` or `.mat`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import cast

import numpy as np

from orbitbf.errors import InputError, brief
from orbitbf.files.arrays import ArrayFile, write_arrays
from orbitbf.results.formats import FORMATS
from orbitbf.results.schema import Summary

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
    names = FORMATS[1].contents | FORMATS[2].contents
    return ArrayFile(path, ["summary", *names], "an orbitbf result")


def read(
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
