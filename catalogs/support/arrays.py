"""Names for array types, and the few array helpers that every package needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]  # real, or complex where a derivative rides along
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Texts = NDArray[np.str_]


def dot(a: Floats, b: Floats) -> Floats:
    """Scalar products along the last axis, without conjugation."""
    return np.einsum("...i,...i->...", a, b)


def rotate(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def rotate_back(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("...ji,...j->...i", matrices, vectors)


def lagrange(values: Floats, position: Floats, points: int) -> Floats:
    """Interpolate evenly spaced rows at fractional row numbers, through the nearest `points` rows."""
    first = np.clip(np.floor(position).astype(int) - (points - 1) // 2, 0, len(values) - points)
    offset = position - first
    total = np.zeros(position.shape + values.shape[1:])
    for j in range(points):
        weight = np.prod([(offset - m) / (j - m) for m in range(points) if m != j], axis=0)
        total += weight.reshape(weight.shape + (1,) * (values.ndim - 1)) * values[first + j]
    return total
