"""Kernels for the covariance between a pointing and its station's pointings near in time."""

from typing import Any

import numpy as np

from vlbisched.scheduling.jit import inner, kernel
from vlbisched.scheduling.objective.partials import LEAN_EAST, LEAN_NORTH, MAPPING, REFERENCE, TIME, f32, structure_row

REACH_S = 2400.0


@inner
def taper(lag: Any) -> Any:
    left = max(f32(1) - lag * lag * f32(REACH_S**-2), f32(0))
    return left * left


@inner
def set_reference(air: Any, rays: Any, own: int, scratch: Any) -> None:
    """Half a ray's structure function against the zenith some time away, which keeps the covariance positive."""
    kept = rays[TIME, 0], rays[LEAN_EAST, 0], rays[LEAN_NORTH, 0]
    east, north = rays[LEAN_EAST, own], rays[LEAN_NORTH, own]
    rays[TIME, 0], rays[LEAN_EAST, 0], rays[LEAN_NORTH, 0] = 0, 0, 0
    structure_row(air, REACH_S / 2, east, north, rays, 1, scratch)
    rays[TIME, 0], rays[LEAN_EAST, 0], rays[LEAN_NORTH, 0] = kept
    rays[REFERENCE, own] = scratch[0] / 2


@inner
def covariance_row(air: Any, stiffness: Any, rays: Any, own: int, count: int, out: Any) -> None:
    """Between the ray in column `own` and the first `count` rays, in m²."""
    time, mapping, reference = rays[TIME, own], rays[MAPPING, own], rays[REFERENCE, own]
    structure_row(air, time, rays[LEAN_EAST, own], rays[LEAN_NORTH, own], rays, count, out)
    clock, zenith = f32(stiffness[0]), f32(stiffness[1])
    for j in range(count):
        wet = f32(0.5) * (reference + rays[REFERENCE, j] - out[j]) + zenith
        out[j] = taper(rays[TIME, j] - time) * (mapping * rays[MAPPING, j] * wet + clock)


@kernel
def near_sums(air: Any, stiffness: Any, rays: Any, gain: Any) -> Any:
    """The near part of one station's covariance, times `gain`. The rays are in order of time."""
    count = rays.shape[1]
    row, total = np.zeros(count, np.float32), np.zeros(gain.shape, np.float32)
    for i in range(count):
        set_reference(air, rays, i, row)
        first = np.searchsorted(rays[TIME], rays[TIME, i] - REACH_S)
        window = rays[:, first : i + 1].copy()
        covariance_row(air, stiffness, window, i - first, i + 1 - first, row)
        row[i - first] /= 2
        for j in range(first, i + 1):
            for column in range(gain.shape[1]):
                total[i, column] += row[j - first] * gain[j, column]
            for column in range(gain.shape[1]):
                total[j, column] += row[j - first] * gain[i, column]
    return total
