"""A station's clock, zenith delay and gradients, as they are drawn."""

from typing import Literal, NamedTuple

import numpy as np

from catalogs.constants import HOUR_S, MM, NS
from catalogs.support.arrays import Floats, Ints
from solver.atmosphere import gradient_m, total_zenith_m
from solver.curve_sigmas import clock_s, is_estimated
from solver.solution import Solution

_LONGEST_STEP_S = 1.5 * HOUR_S  # a curve is interrupted where a station pauses for longer
_MOST_SIGMAS = 150  # of a zenith delay; they change slowly, and each costs a solve of the normal equations
_REFERENCE_CLOCK = "reference clock"
_DIFFERENCED = "removed by differencing"
_NOT_ESTIMATED = "not estimated"


class Curve(NamedTuple):
    """At a station's scans."""

    time_s: Floats
    value: Floats
    sigma: Floats
    breaks_s: tuple[float, ...] = ()
    note: str = ""

    @property
    def cuts(self) -> Ints:
        """The scans that follow a pause or a break."""
        after_pause = np.flatnonzero(np.diff(self.time_s) > _LONGEST_STEP_S) + 1
        return np.union1d(after_pause, np.searchsorted(self.time_s, self.breaks_s))


def has_only_polynomials(solution: Solution) -> bool:
    """Whether no clock wanders or breaks."""
    names = solution.problem.session.stations
    return not solution.design.choices.breaks and not any(is_estimated(solution, name, "clock") for name in names)


def clock_ns(solution: Solution, station: str) -> Curve | str:
    """Less its polynomial, or why there is no curve. The sigmas are those of the clock less the reference clock.

    Where the clocks are only polynomials that would leave nothing, so just the best straight line is taken off.
    """
    choices = solution.design.choices
    breaks_s = tuple(one.time_s for one in choices.breaks if one.station == station)
    time_s, rest_ns = solution.curve(station, "clock")
    offset_s, sigma_s = clock_s(solution, station)
    if np.isnan(sigma_s).all():
        return _DIFFERENCED
    if has_only_polynomials(solution):
        line = np.vander(time_s - time_s.mean(), 2)
        rest_ns = (offset_s - line @ np.linalg.lstsq(line, offset_s, rcond=None)[0]) / NS
    is_reference = solution.problem.session.stations.index(station) in choices.references
    if not (rest_ns.any() or sigma_s.any()):
        return _REFERENCE_CLOCK if is_reference else _NOT_ESTIMATED
    return Curve(time_s, rest_ns, sigma_s / NS, breaks_s, _REFERENCE_CLOCK if is_reference else "")


def wet_zenith_mm(solution: Solution, station: str) -> Curve | str:
    if not is_estimated(solution, station, "zenith"):
        return _NOT_ESTIMATED
    time_s, wet_mm = solution.curve(station, "zenith")
    some_s = np.union1d(time_s[:: -(-len(time_s) // _MOST_SIGMAS)], time_s[-1:])
    _, sigma_m = total_zenith_m(solution, station, some_s)
    return Curve(time_s, wet_mm, np.interp(time_s, some_s, sigma_m) / MM)


def gradient_mm(solution: Solution, station: str, direction: Literal["north", "east"]) -> Curve | str:
    if not is_estimated(solution, station, direction):
        return _NOT_ESTIMATED
    time_s, _ = solution.curve(station, direction)
    value_m, sigma_m = gradient_m(solution, station, direction, time_s)
    return Curve(time_s, value_m / MM, sigma_m / MM)
