"""The variables of a version 5 `.mat` file, found and checked before SciPy reads any of them.

SciPy parses an element before it reaches the checksum, and bad bytes can crash it. It also takes
the first of two variables of one name, and cannot list a file that holds a string or a table.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from orbitbf.arrays import scipy

HEADER_BYTES = 128

_MATRIX, _COMPRESSED, _OPAQUE_CLASS, _BLOCK_BYTES = 14, 15, 17, 2**16
_PARTS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, _MATRIX, 16, 17, 18}
_NOT_ARRAYS = {
    1: "a cell",
    2: "a struct",
    3: "an object",
    16: "a function",
    _OPAQUE_CLASS: "a string, a table or another object",
}


@dataclass(frozen=True)
class Variable:
    """Where a variable lies in its file, and what it is if not a plain array."""

    name: str
    other_kind: str | None
    start: int
    stop: int
    unpacked_bytes: int

    def read(self, file: BinaryIO) -> NDArray[np.generic]:
        """Return the array. SciPy is given a file that holds this variable alone."""
        file.seek(0)
        header = file.read(HEADER_BYTES)
        file.seek(self.start)
        alone = io.BytesIO(header + file.read(self.stop - self.start))
        array = scipy.io.loadmat(alone, spmatrix=False)[self.name]
        return np.asarray(array.toarray() if scipy.sparse.issparse(array) else array)


def is_version_4(start: bytes) -> bool:
    """Return True if a file starts as version 4 does: with five integers, and then a name."""
    for order, machine in ("<", 0), (">", 1000):
        kind, _, _, is_complex, name_bytes = struct.unpack_from(f"{order}5I", start.ljust(20))
        is_named = start[20 : 20 + name_bytes].decode("latin-1").removesuffix("\0").isidentifier()
        if 0 <= kind - machine <= 52 and is_complex <= 1 and is_named:
            return True
    return False


def variables(file: BinaryIO) -> dict[str, Variable]:
    """Map each variable's name to its place in the file. Of two namesakes, the later is kept."""
    end, found = file.seek(0, 2), {}
    file.seek(HEADER_BYTES - 2)
    order = "<" if file.read(2) == b"IM" else ">"
    for kind, length in _elements(file, end, order, {_MATRIX, _COMPRESSED}, 1):
        start = file.tell()
        if kind == _COMPRESSED:
            head, size = _unpacked(file, length)
        else:  # It has no checksum. At least its parts must be of known kinds.
            list(_elements(file, start + length, order, _PARTS, 8))
            file.seek(start - 8)
            head, size = file.read(_BLOCK_BYTES), length
        name, other_kind = _described(io.BytesIO(head[8:]), size, order)
        if name:  # MATLAB keeps the contents of objects in a variable with no name.
            found[name] = Variable(name, other_kind, start - 8, start + length, size)
    return found


def _unpacked(file: BinaryIO, length: int) -> tuple[bytes, int]:
    """Return the first bytes and the size of a compressed element, and verify its checksum."""
    stream, head, size = zlib.decompressobj(), b"", 0
    for start in range(0, length, _BLOCK_BYTES):
        block = stream.decompress(file.read(min(_BLOCK_BYTES, length - start)))
        head, size = head or block[:_BLOCK_BYTES], size + len(block)
    if not stream.eof:
        raise ValueError("it is cut short")
    return head, size


def _described(head: BinaryIO, size: int, order: str) -> tuple[str, str | None]:
    """Return a variable's name, and its kind in words, such as "a cell", or None for an array."""
    # A matrix begins with its flags, then its shape unless it is opaque, and then its name.
    parts = (head.read(length) for _, length in _elements(head, size, order, _PARTS, 8))
    kind = struct.unpack_from(f"{order}I", next(parts))[0] & 0xFF
    name = next(islice(parts, kind != _OPAQUE_CLASS, None))
    return name.decode("latin-1"), _NOT_ARRAYS.get(kind)


def _elements(
    file: BinaryIO, stop: int, order: str, kinds: set[int], alignment: int
) -> Iterator[tuple[int, int]]:
    """Yield the kind and length of each element up to `stop`, with the file at its content."""
    while (tag := file.tell()) < stop:
        kind, length = struct.unpack(f"{order}II", file.read(8).ljust(8))
        start = tag + 8
        if kind >> 16:  # A part of up to four bytes stands in its own tag.
            kind, length, start = kind & 0xFFFF, kind >> 16, file.seek(tag + 4)
        if start + length > stop:
            raise ValueError("it is cut short")
        if kind not in kinds or (start < tag + 8 and length > 4):
            raise ValueError("it has a part of no known kind")
        yield kind, length
        file.seek(start + length + (tag - start - length) % alignment)
