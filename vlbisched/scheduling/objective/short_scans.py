"""Kernels that store a scan of a short session: its partials, and its covariances with the scans stored before it.

The true covariance is that of `all_pairs`, with the turbulence of `partials.structure_row`: −mᵢ mⱼ Dᵢⱼ / 2, for the wet
mapping function m and the structure function D. The assumed one sums the processes of `solver.estimate.noise`.
"""

from typing import Any

import numpy as np

from solver.estimate.noise import MEMORY_S, OUTER_SCALE_M
from solver.noise.clocks import INSTRUMENT_S
from vlbisched.scheduling.jit import Float32s, Record, inner, step
from vlbisched.scheduling.objective.partials import (
    EAST,
    LEAN_EAST,
    LEAN_NORTH,
    MAPPING,
    NORTH,
    TIME,
    f32,
    look_up,
    set_ray,
    structure_row,
)
from vlbisched.scheduling.objective.short_arrays import EAST_MAPPING, LANES, NORTH_MAPPING, OWN, ShortModel, Work
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.timeline import Board

_OUTER_POWER = OUTER_SCALE_M ** (2 / 3)


@inner
def store_scan(board: Board, tables: Tables, model: ShortModel, work: Work, slot: int, index: int) -> None:
    """Make the scan in a slot the stored one of this index."""
    rules = tables.rules[0]
    scan = work.scans[index]
    scan.source = board.slots[slot].source
    scan.start = board.slots[slot].start
    scan.is_left_out = False
    scan.members = 0
    scan.size = 0
    direction = earth_fixed(rules, tables.sources[scan.source], scan.start)
    width = (index // LANES + 1) * LANES
    for station in range(len(model.air)):
        if board.dwells[slot, station].seconds == 0:
            continue
        scan.members |= 1 << station
        scan.size += 1
        rays = work.rays[station]
        set_ray(tables.antennas[station], rules, direction, scan.start, work.features, rays, index)
        rays[NORTH_MAPPING, index] = work.features[NORTH]
        rays[EAST_MAPPING, index] = work.features[EAST]
        look_up(model.partials, station, scan.start / model.step_s, work.features, work.partials[index, station])

        powers = work.by_pointing[station]
        east = np.float64(rays[LEAN_EAST, index])
        north = np.float64(rays[LEAN_NORTH, index])
        structure_row(model.unit_air[station], scan.start, east, north, rays, width, powers)
        _true_row(model.air[station], rays, powers, index, width, work.true[station, index])
        if model.analyses[OWN].is_correlated:
            assumed = work.assumed[station]
            _assumed_row(model.processes[station], rays, powers, index, width, assumed[index])
            for earlier in range(index):
                assumed[earlier, index] = assumed[index, earlier]


@step
def _true_row(air: Record, rays: Float32s, powers: Float32s, index: int, width: int, row: Float32s) -> None:
    """Fill `row[:width]` as `Work.true` has it. `powers`, (scan,), is D for a unit strength."""
    now = rays[TIME, index]
    half_mapping = rays[MAPPING, index] / f32(2)
    strength = f32(air.strength)
    walk = f32(air.walk)
    clock_white = f32(air.clock_white)
    clock_walk = f32(air.clock_walk)
    for j in range(width):
        lag = abs(rays[TIME, j] - now)
        structure = strength * powers[j] + walk * lag
        clock = _clock(clock_white, clock_walk, min(rays[TIME, j], now), lag)
        row[j] = clock - half_mapping * rays[MAPPING, j] * structure if j <= index else f32(0)
    row[index] /= 2


@step
def _assumed_row(processes: Record, rays: Float32s, powers: Float32s, index: int, width: int, row: Float32s) -> None:
    """Fill `row[:width]` with the processes' covariance. `powers`, (scan,), is the mean distance^(2/3)."""
    now = rays[TIME, index]
    mapping = rays[MAPPING, index]
    north = rays[NORTH_MAPPING, index] * processes.north_walk
    east = rays[EAST_MAPPING, index] * processes.north_walk
    turbulence = processes.zenith_banded * f32(_OUTER_POWER / 2)
    zenith_walk = processes.zenith_walk
    instrument = processes.clock_banded
    clock_walk = processes.clock_walk
    clock_drift = processes.clock_drift
    age_s = processes.gradient_age_s
    for j in range(width):
        early = min(rays[TIME, j], now)
        lag = abs(rays[TIME, j] - now)
        memory = _taper(lag * f32(1 / MEMORY_S))
        wet = turbulence * memory * _decay(powers[j] * f32(1 / _OUTER_POWER)) + zenith_walk * early
        gradients = (north * rays[NORTH_MAPPING, j] + east * rays[EAST_MAPPING, j]) * (early + age_s)
        cables = instrument * memory * _decay(lag * f32(1 / INSTRUMENT_S))
        row[j] = mapping * rays[MAPPING, j] * wet + gradients + cables + _clock(clock_walk, clock_drift, early, lag)
    row[index] += processes.clock_white + processes.zenith_white * mapping * mapping


@step
def _clock(walk: Any, drift: Any, early: Any, lag: Any) -> Any:
    """The covariance of a walk and of an integrated one, between the times `early` and `early + lag`."""
    return early * (walk + drift * early * (early * f32(1 / 3) + lag * f32(1 / 2)))


@step
def _decay(x: Any) -> Any:
    """(1 + x / 8)⁻⁸. It is near exp(−x) and gives a covariance as that does, but it vectorises."""
    root = f32(1) / (f32(1) + x * f32(1 / 8))
    square = root * root
    return (square * square) * (square * square)


@step
def _taper(elapsed: Any) -> Any:
    """That of `solver.noise.banded`, for a lag as a share of the memory."""
    left = max(f32(1) - elapsed, f32(0))
    return left * left * left * (f32(1) + f32(3) * elapsed)
