"""Result files: a JSON summary and plain arrays, as `.npz` or `.mat`."""

import json
import struct
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from orbitbf.errors import InputError, brief
from orbitbf.files.output import atomically, check_output
from orbitbf.files.text import opened
from orbitbf.runtime.memory import available_bytes

FORMAT = 1
SUFFIXES = (".npz", ".mat")

_SHAPES = {
    "path_gain": "BSU",
    "rician_factor": "SU",
    "schedule": "SU",
    "analog": "SNT",
    "digital": "BSTU",
    "satellite_position_m": "S3",
    "user_position_m": "U3",
    "array_axes": "S33",
    "frequency_hz": "B",
}
_OPTIONAL = ("satellite_position_m", "user_position_m", "array_axes", "frequency_hz")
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
_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15


def write(path: Path, summary: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    check_output(path, SUFFIXES)
    contents: dict[str, Any] = {"summary": json.dumps(summary, allow_nan=False), **arrays}
    with atomically(path) as file:
        if path.suffix.lower() == ".mat":
            from scipy.io import savemat

            # Compression is the format's only checksum.
            savemat(file, contents, do_compression=True)
        else:
            np.savez(file, **contents)


def read(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The summary and the arrays. The content tells the kind of file, not its name."""
    with opened(path) as file:
        try:
            is_mat = file.read(6) == b"MATLAB"
            contents = _read_mat(file) if is_mat else _read_npz(file)
            summary = json.loads(contents["summary"].item())
            version = summary["format"]
            if version != FORMAT:
                raise InputError(
                    f"{path} has format {brief(version)}, and this orbitbf reads format {FORMAT}; "
                    "a newer orbitbf may read it"
                )
            for name, kind in _ENTRIES.items():
                if not isinstance(summary[name], kind):
                    raise ValueError(f"{name} is {brief(summary[name])}")
            return summary, _shaped(contents, is_mat)
        except InputError:
            raise
        # The readers of zip, npy and mat files raise all sorts of errors on damaged bytes.
        except Exception as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise InputError(f"{path} is damaged, or not an orbitbf result: {cause}") from None


def _check_fits(size: int) -> None:
    if size > available_bytes():
        raise ValueError(
            f"it unpacks to {size / 1e9:,.1f} GB or more, which does not fit in memory"
        )


def _read_npz(file: BinaryIO) -> dict[str, Any]:
    with zipfile.ZipFile(file) as archive:
        _check_fits(sum(member.file_size for member in archive.infolist()))
        if damaged := archive.testzip():
            raise ValueError(f"{damaged} fails its checksum")
    file.seek(0)
    with np.load(file, allow_pickle=False) as arrays:
        return {name: arrays[name] for name in ("summary", *_SHAPES) if name in arrays}


def _read_mat(file: BinaryIO) -> dict[str, Any]:
    from scipy.io import loadmat

    # SciPy parses an element before it reaches the checksum, and bad bytes can crash it.
    file.seek(_MAT_HEADER_BYTES)
    unpacked = 0
    while tag := file.read(8):
        kind, length = struct.unpack("<II", tag)
        if kind != _MAT_COMPRESSED:
            raise ValueError("it has an uncompressed part; in MATLAB, save it with -v7")
        stream = zlib.decompressobj()
        for start in range(0, length, 2**16):
            unpacked += len(stream.decompress(file.read(min(2**16, length - start))))
            if start % 2**22 == 0:
                _check_fits(unpacked)
        if not stream.eof:
            raise ValueError("it is cut short")
    file.seek(0)
    return dict(loadmat(file, variable_names=["summary", *_SHAPES]))


def _shaped(contents: Mapping[str, Any], is_mat: bool) -> dict[str, Any]:
    """Check that the arrays agree on their sizes."""
    sizes, arrays = {"3": 3}, {}
    for name, letters in _SHAPES.items():
        if name in _OPTIONAL and name not in contents:
            continue
        array = contents[name]
        if is_mat:  # MATLAB has no vectors, and drops trailing axes of length 1.
            missing = (1,) * (len(letters) - array.ndim)
            array = array.reshape(-1 if len(letters) == 1 else array.shape + missing)
        fits = array.ndim == len(letters) and array.dtype.kind in "biufc"
        if not fits or any(
            sizes.setdefault(*pair) != pair[1] for pair in zip(letters, array.shape, strict=True)
        ):
            raise ValueError(f"{name} is {array.dtype} of shape {array.shape}")
        arrays[name] = array.astype(bool) if name == "schedule" else array
    return arrays
