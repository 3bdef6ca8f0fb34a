"""Array types. Docstrings give shapes in the paper's letters.

S satellites, U users, N antennas, T users served by one satellite, K subcarriers, B subbands, and
r ≤ T, the rank of a satellite's analog beams.
"""

from importlib import import_module
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.floating[Any]]
Complex = NDArray[Any]
"""Complex, or real where the imaginary part is known to be zero."""
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class _SciPy:
    """SciPy's packages, each loaded on first use. They load slowly, and a satellite needs none."""

    def __getattr__(self, name: str) -> Any:
        return import_module(f"scipy.{name}")


scipy = _SciPy()


def power(values: Complex) -> Real:
    """Return |x|², without the square root that `abs` takes."""
    squared: Real = values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2
    return squared


def inner(left: Complex, right: Complex) -> Real:
    """Return the real part of the inner product, Re Σ left* right, over the last axis."""
    kind = np.result_type(left, right, float)
    as_reals = [np.ascontiguousarray(array, kind).view(float) for array in (left, right)]
    return np.asarray(np.einsum("...i,...i->...", *as_reals))


def overlap(first: Complex, second: Complex) -> Real:
    """Return Re Σ first* second (..., U) over the T beams of two contiguous arrays (..., T, U)."""
    pairs = np.einsum("...tu,...tu->...u", first.view(float), second.view(float))
    return np.asarray(pairs[..., ::2] + pairs[..., 1::2])


def rows_times(rows: Complex, matrix: Complex) -> Complex:
    """Return `rows @ matrix`, with the subbands' rows stacked so that BLAS is called less often."""
    if matrix.ndim == 2:
        batch = rows.shape[:-1]
        flat = rows.reshape(prod(batch), rows.shape[-1]) @ matrix
        return flat.reshape(*batch, matrix.shape[1])
    if rows.ndim <= matrix.ndim or len(rows) == 1:
        return np.asarray(rows @ matrix)
    subbands, satellites, count, width = rows.shape
    flat = rows.swapaxes(0, 1).reshape(satellites, subbands * count, width) @ matrix
    return flat.reshape(satellites, subbands, count, -1).swapaxes(0, 1)


def add_at(total: Complex, places: Indices, values: Complex) -> None:
    """Add `values` (..., *places.shape) to these places on the last axis of a contiguous `total`.

    Places may repeat. A place of -1 is padding, and its value must be 0.
    """
    rows = np.arange(prod(total.shape[:-1]))[:, None] * total.shape[-1]
    np.add.at(total.reshape(-1), (rows + places.ravel()).ravel(), values.ravel())


def unit(vectors: Real) -> Real:
    """Return the vectors on the last axis, scaled to length 1."""
    scaled: Real = vectors / np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return scaled


def distances(first: Real, second: Real) -> Real:
    """Return the distance from each of (A, 3) points to each of (B, 3) points, as (A, B)."""
    squared = sum(np.subtract.outer(first[:, axis], second[:, axis]) ** 2 for axis in range(3))
    return np.asarray(np.sqrt(squared))


def from_db(decibels: Real | float) -> Real:
    """Convert decibels to a linear power ratio."""
    return np.asarray(10.0 ** (np.asarray(decibels) / 10))
