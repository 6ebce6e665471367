"""Kernels that list the equations which an analysis forms from the stored scans of a short session."""

from math import sqrt
from typing import Any

from catalogs.support.arrays import Ints
from vlbisched.scheduling.jit import Record, inner, step
from vlbisched.scheduling.objective.short_arrays import CLOSEST, IGNORED, MOST_STATIONS, WHOLE

_NO_PLACE = -1


@inner
def list_contrasts(scans: Any, first_scan: int, end_scan: int, lone_m2: float, equations: Any, count: int) -> int:
    """Add the equations of some scans after the first `count`, and give the new count.

    The baselines of a scan of m stations hold what m − 1 orthonormal contrasts of its pointings do (Helmert's), each
    with 1 / m of an observation's white variance.

    scans: (scan,) of `SCAN`.
    lone_m2: the variance of an observation, if they are weighted as independent; else 0.
    equations: (equation,) of `EQUATION`.
    """
    for index in range(first_scan, end_scan):
        scan = scans[index]
        for earlier in range(1, scan.size):  # the members whose mean the next one is set against
            equation = equations[count]
            count += 1
            _set_scans(equation, index, index, 1.0, 0.0)
            equation.white_share = 1 / scan.size
            equation.lone_variance = lone_m2 / scan.size
            unit = 1 / sqrt(earlier * (earlier + 1))
            place = 0
            for station in range(MOST_STATIONS):
                equation.weights[station] = 0
                if scan.members >> station & 1 and place <= earlier:
                    equation.weights[station] = -unit if place < earlier else earlier * unit
                    place += 1
    return count


@inner
def list_pairs(scans: Any, baselines: Any, window_s: float, run: Ints, equations: Any) -> int:
    """List the differences and the observations of good clocks, and then any sums. Gives their number.

    On each baseline the next two observations pair if they may, and else the first is left alone, as in
    `solver.estimate.differencing.pairing.thesis_pairs`.

    scans: (scan,) of `SCAN`, in order of time.
    baselines: (station, station) of `BASELINE`.
    window_s: the longest gap within a pair.
    run: int (scan,), scratch.
    equations: (equation,) of `EQUATION`.
    """
    count = 0
    for of_sums in range(2):
        for second in range(len(baselines)):
            for first in range(second):
                baseline = baselines[first, second]
                is_whole = baseline.pairing == WHOLE
                if baseline.pairing == IGNORED or (of_sums and (is_whole or not baseline.sum_variance)):
                    continue
                length = _list_run(scans, 1 << first | 1 << second, run)
                odd_one = _odd_one_out(scans, run, length) if baseline.pairing == CLOSEST else _NO_PLACE
                place = 0
                while place < length:
                    earlier = run[place]
                    later = run[min(place + 1, length - 1)]
                    is_pair = not is_whole and place != odd_one and _may_pair(scans[earlier], scans[later], window_s)
                    place += 2 if is_pair else 1
                    equation = equations[count]
                    if is_pair:
                        _set_scans(equation, later, earlier, 0.5, 0.5 if of_sums else -0.5)
                    elif is_whole or of_sums:
                        _set_scans(equation, earlier, earlier, 1.0, 0.0)
                    else:
                        continue
                    count += 1
                    equation.white_share = 0.5 if is_pair else 1.0
                    equation.lone_variance = baseline.sum_variance if of_sums else 0.0
                    for station in range(MOST_STATIONS):
                        equation.weights[station] = int(station == second) - int(station == first)
    return count


@step
def _set_scans(equation: Record, scan: int, partner: int, factor: float, partner_factor: float) -> None:
    equation.scan = scan
    equation.partner = partner
    equation.factor = factor
    equation.partner_factor = partner_factor


@step
def _may_pair(earlier: Record, later: Record, window_s: float) -> bool:
    return earlier.source != later.source and later.start - earlier.start <= window_s


@step
def _list_run(scans: Any, ends: int, run: Ints) -> int:
    """Fill `run` with the scans that have both stations whose bits `ends` has, and give their number."""
    length = 0
    for index in range(len(scans)):
        if scans[index].members & ends == ends:
            run[length] = index
            length += 1
    return length


@step
def _odd_one_out(scans: Any, run: Ints, length: int) -> int:
    """The place in a run of odd length that is left alone if the pairs' gaps are to have the least sum."""
    if length % 2 == 0:
        return _NO_PLACE
    best_place = 0
    least_s = 0.0
    gaps_s = 0.0  # their sum, less that with the first left alone
    for place in range(2, length, 2):
        gaps_s += 2 * scans[run[place - 1]].start - scans[run[place - 2]].start - scans[run[place]].start
        if gaps_s < least_s:
            least_s = gaps_s
            best_place = place
    return best_place
