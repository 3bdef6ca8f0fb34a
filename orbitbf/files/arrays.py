"""Named arrays in `.npz` or `.mat` files, whoever wrote them. Reading never runs code."""

import zipfile
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from orbitbf.arrays import scipy
from orbitbf.errors import InputError, some
from orbitbf.files import matlab
from orbitbf.files.output import atomically, check_output
from orbitbf.files.text import ZIP, opened
from orbitbf.machine.host import available_bytes

SUFFIXES = (".npz", ".mat")

_MAT_LARGEST_BYTES = 2**31 - 2**10
_OTHER_FORMATS = {
    b"MATLAB 7.3": "a MATLAB v7.3 file, which is HDF5",
    b"\x89HDF": "an HDF5 file",
    b"# Created by Octave": "in Octave's text format",
    b"Octave-1-": "in Octave's binary format",
}


def check_sizes(path: Path, size_bytes: Mapping[str, int]) -> None:
    """Refuse an array that is too large for the kind of file."""
    for name, size in size_bytes.items():
        if path.suffix.lower() == ".mat" and size > _MAT_LARGEST_BYTES:
            raise InputError(
                f"cannot write {path}: {name} takes {size / 1e9:,.1f} GB, and an array in a .mat "
                "file at most 2 GB; write a .npz, or use fewer subbands"
            )


def write_arrays(path: Path, contents: Mapping[str, Any]) -> None:
    check_output(path, SUFFIXES)
    check_sizes(path, {name: np.asarray(value).nbytes for name, value in contents.items()})
    with atomically(path) as file:
        if path.suffix.lower() == ".mat":
            # Compression is the format's only checksum.
            scipy.io.savemat(file, contents, do_compression=True)
        else:
            np.savez(file, **contents)


class ArrayFile:
    """The named arrays of a file. Its content, not its name, tells `.npz` from `.mat`."""

    def __init__(self, path: Path, names: Sequence[str], what: str) -> None:
        """Read those of `names` that it holds. Errors call the file `what`, such as "a channel"."""
        self.path, self._what, self._sizes = path, what, {"3": 3}
        with opened(path) as file:
            start = file.read(matlab.HEADER_BYTES)
            kind = next((k for mark, k in _OTHER_FORMATS.items() if start.startswith(mark)), None)
            if matlab.is_version_4(start):
                kind = "a MATLAB version 4 file, which cannot hold an array of three axes"
            if kind:
                raise InputError(f"{path} is {kind}; in MATLAB or Octave, save it with -v7")
            self._is_mat = start.startswith(b"MATLAB")
            if start and not (self._is_mat or start.startswith(ZIP)):
                raise self.damaged("it is neither .npz nor .mat")
            try:
                self._arrays, self._holds = (_read_mat if self._is_mat else _read_npz)(file, names)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            # The readers of zip, npy and mat files raise all sorts of errors on damaged bytes.
            except Exception as error:
                raise self.damaged(str(error) if start else "it is empty") from None

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def __getitem__(self, name: str) -> Any:
        return self._arrays[name]

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path} is damaged, or not {self._what}: {cause}")

    def require(self, names: Collection[str]) -> None:
        if missing := [name for name in names if name not in self]:
            held = some(self._holds, 12) or "nothing"
            raise self.damaged(f"it lacks {', '.join(missing)}, and holds {held}")

    def forget_sizes(self, **known: int) -> None:
        self._sizes = {"3": 3, **known}

    def restored(self, name: str, *shapes: str) -> Any:
        """Return an array with the axes that MATLAB dropped, if it then fits one of `shapes`."""
        fitted = self.fitted(name, *shapes)
        return self[name] if fitted is None else fitted

    def fitted(self, name: str, *shapes: str) -> Any:
        """Return an array in the first of `shapes` that it fits, or None.

        A shape has a letter for each axis, and a letter keeps its size from one array to the next.
        MATLAB has no scalars or vectors and drops trailing axes of length 1, which is undone here.
        """
        for letters in shapes:
            array = self[name]
            if self._is_mat:
                array = array.squeeze() if len(letters) < 2 else array
                array = array.reshape(array.shape + (1,) * (len(letters) - array.ndim))
            sizes = list(zip(letters, array.shape, strict=False))
            if array.ndim == len(letters) and all(self._sizes.get(k, n) == n for k, n in sizes):
                self._sizes.update(sizes)
                return array
        return None


def _check_fits(size: int) -> None:
    if size > available_bytes():
        raise ValueError(
            f"it unpacks to {size / 1e9:,.1f} GB or more, which does not fit in memory"
        )


def _read_npz(file: BinaryIO, names: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    with zipfile.ZipFile(file) as archive:
        _check_fits(sum(member.file_size for member in archive.infolist()))
        if damaged := archive.testzip():
            raise ValueError(f"{damaged} fails its checksum")
        held = [name.removesuffix(".npy") for name in archive.namelist()]
        return {name: _read_npy(archive, name) for name in names if name in held}, held


def _read_npy(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(f"{name}.npy") as member:
        is_first_version = npy.read_magic(member) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(member)
        if dtype.hasobject and not shape:
            raise _not_plain(name, "None, or another Python object")
        if dtype.hasobject:
            raise ValueError(f"{name} holds Python objects, as a ragged list does, and no numbers")
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)


def _read_mat(file: BinaryIO, names: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    held = matlab.variables(file)
    wanted = [held[name] for name in names if name in held]
    _check_fits(sum(variable.unpacked_bytes for variable in wanted))
    for variable in wanted:
        if variable.other_kind:
            raise _not_plain(variable.name, variable.other_kind)
    return {variable.name: variable.read(file) for variable in wanted}, list(held)


def _not_plain(name: str, kind: str) -> InputError:
    remedy = "save it as a plain array, or leave it out if it is optional"
    return InputError(f"{name} is {kind}; {remedy}")
