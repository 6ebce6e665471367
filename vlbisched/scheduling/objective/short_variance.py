"""Kernels for the true variance of the targets in a short session.

This is the dense form of `covariance`, which the annealer evaluates thousands of times a second. It differs in that the
partials come from a table, and in that turbulence is taken between all pairs of scans.

With aᵢ the partials of pointing i less their mean over its scan of mᵢ stations, σ² the assumed variance and t a target:

    N = constraints + Σ mᵢ aᵢ aᵢᵀ / σ²,    gᵢ = mᵢ aᵢᵀ N⁻¹ t / σ²,    variance = Σᵢⱼ gᵢ Sᵢⱼ gⱼ,

where g is the influence, and S the true covariance of the pointings: white noise, clocks and turbulence.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats, Ints
from vlbisched.scheduling.jit import Float32s, Record, Records, allocating_step, kernel, step
from vlbisched.scheduling.objective.covariance import Appraisal
from vlbisched.scheduling.objective.influence import pointing_variance, weighted
from vlbisched.scheduling.objective.partials import (
    FEATURES,
    LEAN_EAST,
    LEAN_NORTH,
    MAPPING,
    RAY,
    TIME,
    look_up,
    set_ray,
    structure_row,
)
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.timeline import Board

_SATURATION = 1e4  # m^(2/3), for 1000 km: the constant that makes the structure function a covariance
_LEAST_PIVOT = 1e-13  # of its diagonal element, below which the normal matrix counts as singular


class Estimator(NamedTuple):
    """The solver's least squares and the true noise. Parameters are scaled to a unit diagonal of the normal matrix."""

    partials: Float32s  # (station, step, feature, parameter): a table for `look_up`
    step_s: float  # of that table
    constraints: Floats  # (parameter, parameter): their normal matrix
    targets: Floats  # (target, parameter): combinations whose variances add up, to first order, to the log score
    assumed_white: float  # m², the variance by which an observation is weighted
    true_white: float  # m², its real white noise
    air: Records  # (station,) of `partials.AIR`: the turbulence and the clock


def estimator_of(appraisal: Appraisal) -> Estimator:
    """For any board of the appraisal's setup, with the score linearized about the appraised one."""
    objective = appraisal.objective
    design = appraisal.design
    scale = appraisal.factor.scale
    targets = (appraisal.targets.picks(len(design)) @ appraisal.importance).T * scale
    constraints = (design.constraints * scale).toarray()
    return Estimator(
        partials=objective.field(design, np.diag(scale)),
        step_s=objective.step_s,
        constraints=constraints.T @ constraints,
        targets=np.ascontiguousarray(targets),
        assumed_white=objective.assumed,
        true_white=objective.white,
        air=objective.air,
    )


class _Pointings(NamedTuple):
    """Each station's pointings, in order of time."""

    counts: Ints  # (station,)
    rays: Float32s  # (station, component, pointing), components as in `objective.partials`
    partials: Float32s  # (station, pointing, parameter), less their mean over the scan
    scan_sizes: Floats  # (station, pointing), the number of stations in the scan


@kernel
def target_variances(board: Board, tables: Tables, estimator: Estimator, scans: Ints) -> tuple[float, float]:
    """The targets' summed variance from white noise and clocks, and that from turbulence; inf if they are undetermined.

    scans: int (scan,), the linked slots in order of time.
    """
    stations = len(tables.antennas)
    parameters = len(estimator.constraints)
    pointings = _Pointings(
        np.zeros(stations, np.int64),
        np.zeros((stations, RAY, len(scans)), np.float32),
        np.zeros((stations, len(scans), parameters), np.float32),
        np.zeros((stations, len(scans))),
    )
    normal = estimator.constraints.copy()
    features = np.zeros(FEATURES)
    scan_sum = np.zeros(parameters, np.float32)
    for slot in scans:
        size = _look_up_scan(board, tables, estimator, slot, pointings, features, scan_sum)
        _add_scan(board, estimator, slot, size, scan_sum, pointings, normal)

    if not _factorize(normal):
        return inf, inf
    solved = estimator.targets.copy()
    _substitute(normal, solved)

    instrumental = 0.0
    turbulent = 0.0
    wet_influence = np.zeros((len(solved), len(scans)), np.float32)
    structure = np.zeros(len(scans), np.float32)
    for station in range(stations):
        instrumental += _instrumental_variance(estimator, pointings, station, solved, wet_influence)
        rays = pointings.rays[station]
        count = pointings.counts[station]
        turbulent += _turbulent_variance(estimator.air[station], rays, count, wet_influence, structure)
    return instrumental, max(turbulent, 0.0)


@step
def _look_up_scan(
    board: Board,
    tables: Tables,
    estimator: Estimator,
    slot: int,
    pointings: _Pointings,
    features: Floats,
    scan_sum: Float32s,
) -> int:
    """Write a scan's rays and partials after each member's last pointing. Returns the number of members.

    features: float (FEATURES,), scratch.
    scan_sum: float32 (parameter,), set to the sum of the members' partials.
    """
    rules = tables.rules[0]
    start_s = board.slots[slot].start
    direction = earth_fixed(rules, tables.sources[board.slots[slot].source], start_s)
    scan_sum[:] = 0
    size = 0
    for station in range(len(tables.antennas)):
        if board.dwells[slot, station].seconds > 0:
            size += 1
            pointing = pointings.counts[station]
            set_ray(tables.antennas[station], rules, direction, start_s, features, pointings.rays[station], pointing)
            partials = pointings.partials[station, pointing]
            look_up(estimator.partials, station, start_s / estimator.step_s, features, partials)
            for parameter in range(len(scan_sum)):
                scan_sum[parameter] += partials[parameter]
    return size


@step
def _add_scan(
    board: Board, estimator: Estimator, slot: int, size: int, scan_sum: Float32s, pointings: _Pointings, normal: Floats
) -> None:
    """Take the mean out of the partials just looked up, count their pointings, and add them to the normal matrix.

    scan_sum: float32 (parameter,), the sum of those partials.
    normal: float (parameter, parameter), of which only the lower triangle is kept.
    """
    for station in range(len(pointings.counts)):
        if board.dwells[slot, station].seconds > 0:
            pointing = pointings.counts[station]
            pointings.counts[station] += 1
            pointings.scan_sizes[station, pointing] = size
            partials = pointings.partials[station, pointing]
            for i in range(len(normal)):
                partials[i] -= scan_sum[i] / size
                for j in range(i + 1):
                    normal[i, j] += weighted(np.float64(partials[i]) * partials[j], estimator.assumed_white, size)


@step
def _factorize(normal: Floats) -> bool:
    """Replace the lower triangle of a matrix, float (n, n), by its Cholesky factor L. False if it is singular."""
    for i in range(len(normal)):
        for j in range(i + 1):
            remainder = normal[i, j]
            for k in range(j):
                remainder -= normal[i, k] * normal[j, k]
            if j < i:
                normal[i, j] = remainder / normal[j, j]
            elif remainder > _LEAST_PIVOT * normal[i, i]:
                normal[i, i] = sqrt(remainder)
            else:
                return False
    return True


@step
def _substitute(factor: Floats, rows: Floats) -> None:
    """Replace each row t of `rows`, float (row, n), by (L Lᵀ)⁻¹ t. `factor`, float (n, n), is L."""
    size = len(factor)
    for row in range(len(rows)):
        for i in range(size):
            for j in range(i):
                rows[row, i] -= factor[i, j] * rows[row, j]
            rows[row, i] /= factor[i, i]
        for i in range(size - 1, -1, -1):
            for j in range(i + 1, size):
                rows[row, i] -= factor[j, i] * rows[row, j]
            rows[row, i] /= factor[i, i]


@step
def _instrumental_variance(
    estimator: Estimator, pointings: _Pointings, station: int, solved: Floats, wet_influence: Float32s
) -> float:
    """The targets' summed variance from one station's white noise and clock.

    solved: float (target, parameter), N⁻¹ t.
    wet_influence: float32 (target, pointing), set to the influence times the wet mapping function.

    A step of the clock at time τ moves a target by G(τ), the sum of the influences after τ, and a step of its rate by
    H(τ), the integral of G from τ on. So the clock gives clock_white ∫ G² dτ + clock_walk ∫ H² dτ, which is summed
    backward over the gaps between pointings. Within a gap, G is constant and H linear.
    """
    air = estimator.air[station]
    rays = pointings.rays[station]
    variance = 0.0
    for target in range(len(solved)):
        by_step = 0.0  # G
        by_rate = 0.0  # H, at the end of the gap
        for i in range(pointings.counts[station] - 1, -1, -1):
            size = pointings.scan_sizes[station, i]
            influence = 0.0
            for parameter in range(solved.shape[1]):
                partial = pointings.partials[station, i, parameter]
                influence += weighted(partial * solved[target, parameter], estimator.assumed_white, size)
            wet_influence[target, i] = influence * rays[MAPPING, i]
            by_step += influence
            gap_s = rays[TIME, i] - (rays[TIME, i - 1] if i > 0 else 0.0)
            white = influence * influence * pointing_variance(0.0, estimator.true_white, size)
            variance += white + air.clock_white * gap_s * by_step * by_step
            mean_square = by_rate * by_rate + by_rate * by_step * gap_s + (by_step * gap_s) ** 2 / 3
            variance += air.clock_walk * gap_s * mean_square
            by_rate += by_step * gap_s
    return variance


@allocating_step
def _turbulent_variance(air: Record, rays: Float32s, count: int, wet_influence: Float32s, structure: Float32s) -> float:
    """The targets' summed variance from one station's turbulence: K (Σ gᵢ)² − ½ Σᵢⱼ gᵢ Dᵢⱼ gⱼ.

    D is the structure function, and K the variance at which it saturates.

    rays: float32 (component, pointing), of which the first `count` are filled.
    wet_influence: float32 (target, pointing), g.
    structure: float32 (pointing,), scratch for a row of D.
    """
    variance = 0.0
    for i in range(count):
        structure_row(air, rays[TIME, i], rays[LEAN_EAST, i], rays[LEAN_NORTH, i], rays, i + 1, structure)
        structure[i] /= 2  # the lower triangle stands for both, so the diagonal counts half
        for target in range(len(wet_influence)):
            row_sum = np.float32(0)
            for j in range(i + 1):
                row_sum += structure[j] * wet_influence[target, j]
            variance -= row_sum * wet_influence[target, i]
    for target in range(len(wet_influence)):
        variance += air.strength * _SATURATION * np.sum(wet_influence[target, :count]) ** 2
    return variance
