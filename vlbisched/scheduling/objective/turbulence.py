"""Kernels for the covariance between a pointing and its station's pointings near in time.

Turbulence has a structure function D and no variance of its own. Between two rays i and j,

    covariance = taper(lag) × (mappingᵢ × mappingⱼ × ((referenceᵢ + referenceⱼ − Dᵢⱼ) / 2 + zenith) + clock),

where `zenith` and `clock` are the stiffness: a little variance that is moved here from the far part.
In all of these, `air` is a record of `AIR`, and `rays` is (RAY, pointing) in single precision.
"""

from typing import Any

import numpy as np

from vlbisched.scheduling.jit import inner, kernel
from vlbisched.scheduling.objective.partials import (
    CLOCK,
    LEAN_EAST,
    LEAN_NORTH,
    MAPPING,
    REFERENCE,
    TIME,
    ZENITH,
    f32,
    structure_row,
)

REACH_S = 2400.0


@inner
def taper(lag: Any) -> Any:
    """(1 − (lag / reach)²)², and 0 beyond the reach."""
    remaining = max(f32(1) - lag * lag * f32(REACH_S**-2), f32(0))
    return remaining * remaining


@inner
def set_reference(air: Any, rays: np.ndarray, ray: int, scratch: np.ndarray) -> None:
    """Half a ray's structure function against the zenith some time away, which keeps the covariance positive.

    The first column of `rays` is borrowed for the zenith.
    """
    borrowed = rays[TIME, 0], rays[LEAN_EAST, 0], rays[LEAN_NORTH, 0]
    east = rays[LEAN_EAST, ray]
    north = rays[LEAN_NORTH, ray]
    rays[TIME, 0] = 0
    rays[LEAN_EAST, 0] = 0
    rays[LEAN_NORTH, 0] = 0
    structure_row(air, REACH_S / 2, east, north, rays, 1, scratch)
    rays[TIME, 0], rays[LEAN_EAST, 0], rays[LEAN_NORTH, 0] = borrowed
    rays[REFERENCE, ray] = scratch[0] / 2


@inner
def covariance_row(air: Any, stiffness: np.ndarray, rays: np.ndarray, ray: int, count: int, out: np.ndarray) -> None:
    """Fill `out[:count]` with the covariance, in m², between the column `ray` and each of the first `count`."""
    time = rays[TIME, ray]
    mapping = rays[MAPPING, ray]
    reference = rays[REFERENCE, ray]
    structure_row(air, time, rays[LEAN_EAST, ray], rays[LEAN_NORTH, ray], rays, count, out)
    clock = f32(stiffness[CLOCK])
    zenith = f32(stiffness[ZENITH])
    for j in range(count):
        wet = f32(0.5) * (reference + rays[REFERENCE, j] - out[j]) + zenith
        out[j] = taper(rays[TIME, j] - time) * (mapping * rays[MAPPING, j] * wet + clock)


@kernel
def near_sums(air: Any, stiffness: np.ndarray, rays: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """One station's covariance times `gain`, both (pointing, column). The rays are in order of time."""
    count = rays.shape[1]
    row = np.zeros(count, np.float32)
    total = np.zeros(gain.shape, np.float32)
    for i in range(count):
        set_reference(air, rays, i, row)
        first = np.searchsorted(rays[TIME], rays[TIME, i] - REACH_S)
        window = rays[:, first : i + 1].copy()
        covariance_row(air, stiffness, window, i - first, i + 1 - first, row)
        row[i - first] /= 2  # each entry is added once for each side of the diagonal
        for j in range(first, i + 1):
            for column in range(gain.shape[1]):
                total[i, column] += row[j - first] * gain[j, column]
            for column in range(gain.shape[1]):
                total[j, column] += row[j - first] * gain[i, column]
    return total
