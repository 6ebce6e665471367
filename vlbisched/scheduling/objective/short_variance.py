"""Kernels for the score of a short session, under generalized least squares on any equations.

This is the dense form of `covariance`, which the annealer evaluates tens of thousands of times a second. With A the
equations' partials, C = L Lᵀ the covariance that the analysis assumes of them, and t a target:

    N = constraints + (L⁻¹ A)ᵀ (L⁻¹ A),    g = L⁻ᵀ (L⁻¹ A) N⁻¹ t,    variance = gᵀ S g,

where g is the influence, and S the true covariance. L⁻¹ is built row by row, so a further equation costs one row. An
equation is left out by giving it a parameter of its own. A change of a few scans thus takes a time in n², not in n³.
Single precision is enough, since the variance is that of the weights which were really used.
"""

from math import inf, sqrt
from typing import Any

import numpy as np

from catalogs.support.arrays import Floats
from vlbisched.scheduling.jit import Float32s, Record, inner, step
from vlbisched.scheduling.objective.partials import MAPPING, f32
from vlbisched.scheduling.objective.score import log_score_of
from vlbisched.scheduling.objective.short_arrays import ANALYSES, LANES, ShortModel, Work
from vlbisched.scheduling.objective.short_equations import list_contrasts, list_pairs

_SATURATION = 1e4  # m^(2/3), for 1000 km: the constant that makes the structure function a covariance
_LEAST_PIVOT = 1e-13  # of its diagonal element, below which the normal matrix counts as singular


@inner
def log_score(model: ShortModel, work: Work, known: int, scans: int) -> float:
    """The logarithm of the blended score, but for a constant; inf if the targets are undetermined.

    known: 0 to start anew. Or the number of scans of the last such call: then the later ones are tried beside them,
        less those marked as left out. Differences must start anew, with their scans in order of time.
    scans: how many are stored.
    """
    total = 0.0
    for index in range(ANALYSES):
        analysis = model.analyses[index]
        if not analysis.share:
            continue
        equations = work.equations[index]
        first = work.counts[index] if known else 0
        if analysis.is_differenced:
            count = list_pairs(work.scans[:scans], model.baselines, analysis.pair_s, work.run, equations)
        else:
            lone_m2 = 0.0 if analysis.is_correlated else analysis.white
            count = list_contrasts(work.scans, known, scans, lone_m2, equations, first)
        if not known:
            work.counts[index] = count

        whitened = work.whitened[index]
        for row in range(first, count):
            if not equations[row].lone_variance:
                _covariances(work.assumed, equations, row, scans, work.by_pointing, work.by_equation[0])
                _extend_whitener(work.whitener, row, analysis.white * equations[row].white_share, work.by_equation)
            _add_row(analysis, equations[row], work.partials, work.whitener, row, work.rows[index], whitened)
        size = _free_left_out(work.scans, equations[:count], work.whitener, whitened, analysis.parameters)
        if not _factorize(model.constraints[index], analysis.parameters, whitened[:size], count, work.normal):
            return inf

        variance = 0.0
        for target in range(analysis.targets):
            solved = work.normal[-1, :size]
            _substitute(work.normal, model.targets[index, target, : analysis.parameters], solved)
            _influence(equations[:count], work.whitener, whitened, solved, work.by_equation)
            variance += model.white * _spread(equations[:count], work.by_equation[1], work.by_pointing)
            for station in range(len(model.air)):
                mapping = work.rays[station, MAPPING, :scans]
                variance += _station_variance(
                    model.air[station], work.true[station], mapping, work.by_pointing[station]
                )
        if not variance > 0:
            return inf
        total += analysis.share * log_score_of(variance)
    return total


@step
def _width(last: int) -> int:
    """The padded length of a row of a lower triangle, whose diagonal is at `last`."""
    return (last // LANES + 1) * LANES


@step
def _dot(first: Float32s, second: Float32s, width: int) -> Any:
    total = f32(0)
    for j in range(width):
        total += first[j] * second[j]
    return total


@step
def _add_multiple(total: Float32s, factor: Any, row: Float32s, width: int) -> None:
    for j in range(width):
        total[j] += factor * row[j]


@step
def _clear(row: Float32s, width: int) -> None:
    for j in range(width):
        row[j] = 0


@step
def _covariances(assumed: Float32s, equations: Any, row: int, scans: int, by_pointing: Float32s, out: Float32s) -> None:
    """Fill `out[: row + 1]` with the processes' covariance between one equation and those up to it.

    assumed: float32 (station, scan, scan).
    by_pointing: float32 (station, scan), scratch for the equation's covariance with each pointing.
    """
    own = equations[row]
    _clear(out, _width(row))
    for station in range(len(assumed)):
        if not own.weights[station]:
            continue
        shared = by_pointing[station]
        _clear(shared, _width(scans - 1))
        _add_multiple(shared, own.weights[station] * own.factor, assumed[station, own.scan], _width(scans - 1))
        if own.partner_factor:
            _add_multiple(shared, own.weights[station] * own.partner_factor, assumed[station, own.partner], scans)
        for j in range(row + 1):
            other = equations[j]
            both = other.factor * shared[other.scan] + other.partner_factor * shared[other.partner]
            out[j] += other.weights[station] * both


@step
def _extend_whitener(whitener: Float32s, row: int, white_m2: float, by_equation: Float32s) -> None:
    """Fill a row of L⁻¹: with c the covariances and l = L⁻¹ c, it is (−lᵀ L⁻¹, 1) / √(variance − lᵀ l).

    by_equation: float32 (2, equation): c, without the white variance; and scratch for l.
    """
    covariances = by_equation[0]
    links = by_equation[1]
    unexplained = np.float64(covariances[row])
    for j in range(row):
        links[j] = _dot(whitener[j], covariances, _width(j))
        unexplained -= links[j] * links[j]
    scale = f32(1 / sqrt(max(unexplained, 0.0) + white_m2))
    _clear(whitener[row], _width(row))
    for j in range(row):
        _add_multiple(whitener[row], -scale * links[j], whitener[j], _width(j))
    whitener[row, row] = scale


@step
def _add_row(
    analysis: Record,
    equation: Record,
    partials: Float32s,
    whitener: Float32s,
    row: int,
    rows: Float32s,
    whitened: Float32s,
) -> None:
    """Fill an equation's entries of A and of L⁻¹ A, both float32 (parameter, equation).

    partials: float32 (scan, station, column).
    """
    for parameter in range(analysis.parameters):
        column = analysis.first_column + parameter
        partial = f32(0)
        for station in range(partials.shape[1]):
            own = equation.factor * partials[equation.scan, station, column]
            partners = equation.partner_factor * partials[equation.partner, station, column]
            partial += equation.weights[station] * (own + partners)
        rows[parameter, row] = partial
        if equation.lone_variance:
            whitened[parameter, row] = partial / sqrt(equation.lone_variance)
        else:
            whitened[parameter, row] = _dot(whitener[row], rows[parameter], _width(row))


@step
def _free_left_out(scans: Any, equations: Any, whitener: Float32s, whitened: Float32s, parameters: int) -> int:
    """Give a parameter to each equation of a scan that is left out. Returns the number of all parameters."""
    for row in range(len(equations)):
        if scans[equations[row].scan].is_left_out:
            _clear(whitened[parameters], len(equations))
            if equations[row].lone_variance:
                whitened[parameters, row] = 1
            else:
                for later in range(row, len(equations)):
                    whitened[parameters, later] = whitener[later, row]
            parameters += 1
    return parameters


@step
def _factorize(constraints: Floats, constrained: int, whitened: Float32s, count: int, factor: Floats) -> bool:
    """Fill the lower triangle of `factor` with the Cholesky factor of N. False if N is singular.

    constraints: float (parameter, parameter), for the first `constrained` parameters.
    whitened: float32 (parameter, equation), with `count` equations.
    """
    for i in range(len(whitened)):
        for j in range(i + 1):
            entry = constraints[i, j] if i < constrained else 0.0
            for row in range(count):
                entry += np.float64(whitened[i, row]) * np.float64(whitened[j, row])
            remainder = entry
            for k in range(j):
                remainder -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = remainder / factor[j, j]
            elif remainder > _LEAST_PIVOT * entry:
                factor[i, i] = sqrt(remainder)
            else:
                return False
    return True


@step
def _substitute(factor: Floats, target: Floats, solved: Floats) -> None:
    """Fill `solved`, float (parameter,), with N⁻¹ t. The target is 0 for the parameters beyond its length."""
    size = len(solved)
    for i in range(size):
        remainder = target[i] if i < len(target) else 0.0
        for j in range(i):
            remainder -= factor[i, j] * solved[j]
        solved[i] = remainder / factor[i, i]
    for i in range(size - 1, -1, -1):
        solved[i] /= factor[i, i]
        for j in range(i):
            solved[j] -= factor[i, j] * solved[i]


@step
def _influence(equations: Any, whitener: Float32s, whitened: Float32s, solved: Floats, by_equation: Float32s) -> None:
    """Fill `by_equation`, float32 (2, equation), with L⁻¹ A N⁻¹ t and with g. `solved` is N⁻¹ t."""
    count = len(equations)
    response = by_equation[0]
    influence = by_equation[1]
    _clear(response, count)
    _clear(influence, _width(count - 1))
    for parameter in range(len(solved)):
        _add_multiple(response, f32(solved[parameter]), whitened[parameter], count)
    for row in range(count):
        if equations[row].lone_variance:
            influence[row] = response[row] / sqrt(equations[row].lone_variance)
        else:
            _add_multiple(influence, response[row], whitener[row], _width(row))


@step
def _spread(equations: Any, influence: Float32s, by_pointing: Float32s) -> float:
    """Fill `by_pointing`, float32 (station, scan), with the pointings' influence, from the equations'.

    Returns the target's variance for a unit white variance of the observations.
    """
    for station in range(len(by_pointing)):
        _clear(by_pointing[station], by_pointing.shape[1])
    variance = 0.0
    for row in range(len(equations)):
        equation = equations[row]
        variance += equation.white_share * influence[row] * influence[row]
        for station in range(len(by_pointing)):
            share = influence[row] * equation.weights[station]
            by_pointing[station, equation.scan] += share * equation.factor
            by_pointing[station, equation.partner] += share * equation.partner_factor
    return variance


@step
def _station_variance(air: Record, true: Float32s, mapping: Float32s, influence: Float32s) -> float:
    """gᵀ S g for one station. The saturation is kept apart, since it would swamp the rest in single precision.

    true: float32 (scan, scan), as in `Work`.
    mapping: float32 (scan,), the wet mapping function of just the stored scans.
    influence: float32 (scan,), g, padded with zeros.
    """
    half = 0.0
    of_zenith = 0.0
    for i in range(len(mapping)):
        half += influence[i] * _dot(true[i], influence, _width(i))
        of_zenith += influence[i] * mapping[i]
    return 2 * half + air.strength * _SATURATION * of_zenith * of_zenith
