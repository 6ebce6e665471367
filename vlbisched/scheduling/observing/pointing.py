"""Kernels for one antenna: where a source stands, and whether it can be followed.

Angles are in degrees, and times in seconds since the session's start. `k` is the unit vector toward the source, in
the Earth-fixed frame. `first` and `second` are the angles of the mount's two axes.
"""

from math import asin, atan2, ceil, cos, degrees, sin

from catalogs.constants import EARTH_RATE
from catalogs.support.arrays import Floats
from vlbisched.scheduling.jit import inner
from vlbisched.scheduling.observing.masks import AXIS_MASK, HORIZON_MASK, mask_at
from vlbisched.scheduling.observing.reasons import FINE, LIMIT, LOW, MASKED
from vlbisched.scheduling.observing.records import (
    AZEL,
    EAST,
    FIRST_AXIS,
    NORTH,
    POLAR,
    SECOND_AXIS,
    UP,
    XY_NORTH,
    AntennaRecord,
    RulesRecord,
    SourceRecord,
)

Vector = tuple[float, float, float]
_MERIDIAN, _WEST, _POLE = range(3)  # the rows of `AntennaRecord.polar`


@inner
def earth_fixed(rules: RulesRecord, source: SourceRecord, time: float) -> Vector:
    """k = R₃(θ) s, with the Earth rotation angle θ and the source's direction s in the intermediate frame."""
    angle = rules.angle + EARTH_RATE * time
    s = source.direction
    x = cos(angle) * s[0] + sin(angle) * s[1]
    y = cos(angle) * s[1] - sin(angle) * s[0]
    return x, y, s[2]


@inner
def along(axes: Floats, row: int, k: Vector) -> float:
    """The component of k along one row of `axes`, which is (3, 3) with a unit vector in each row."""
    return axes[row, 0] * k[0] + axes[row, 1] * k[1] + axes[row, 2] * k[2]


@inner
def angles(antenna: AntennaRecord, k: Vector) -> tuple[float, float, float, float]:
    """The azimuth, from 0° to 360°, the elevation, and the angles of the mount's first and second axis."""
    east = along(antenna.axes, EAST, k)
    north = along(antenna.axes, NORTH, k)
    up = min(along(antenna.axes, UP, k), 1.0)
    elevation = degrees(asin(up))
    azimuth = degrees(atan2(east, north))
    if azimuth < 0:
        azimuth += 360
    if antenna.mount == AZEL:
        return azimuth, elevation, azimuth, elevation
    if antenna.mount == POLAR:
        first_rad = atan2(along(antenna.polar, _WEST, k), along(antenna.polar, _MERIDIAN, k))
        second_rad = asin(along(antenna.polar, _POLE, k))
    elif antenna.mount == XY_NORTH:
        first_rad = atan2(east, up)
        second_rad = asin(north)
    else:
        first_rad = atan2(north, up)
        second_rad = asin(east)
    return azimuth, elevation, degrees(first_rad), degrees(second_rad)


@inner
def sight(antenna: AntennaRecord, rules: RulesRecord, k: Vector) -> tuple[int, float, float]:
    """The reason why the antenna cannot point along k, or `FINE`; and the angles of its two axes.

    The limits of the first axis depend on the turn of the cable, and are left to `turn`.
    """
    if along(antenna.axes, UP, k) < 0:
        return LOW, 0.0, 0.0
    azimuth, elevation, first, second = angles(antenna, k)
    if elevation < antenna.min_elevation:
        return LOW, first, second
    if elevation < antenna.highest_mask and elevation < mask_at(antenna, HORIZON_MASK, azimuth):
        return MASKED, first, second
    lowest = antenna.low[SECOND_AXIS] + rules.margin[SECOND_AXIS]
    highest = antenna.high[SECOND_AXIS] - rules.margin[SECOND_AXIS]
    if not lowest <= second <= highest:
        return LIMIT, first, second
    if antenna.masks[AXIS_MASK] and abs(first) > mask_at(antenna, AXIS_MASK, second):
        return LIMIT, first, second
    return FINE, first, second


@inner
def turn(antenna: AntennaRecord, rules: RulesRecord, first: float, tracked: float, near: float) -> tuple[bool, float]:
    """Whether the first axis can start at `first` and move by `tracked` within its limits; and its unwrapped angle.

    Of the turns of the cable on which it can, that nearest to `near` is taken. A schedule can name only two turns,
    so only the lowest and the highest are tried.
    """
    low = antenna.low[FIRST_AXIS] + rules.margin[FIRST_AXIS] - min(tracked, 0)
    high = antenna.high[FIRST_AXIS] - rules.margin[FIRST_AXIS] - max(tracked, 0)
    if antenna.mount != AZEL:
        return low <= first <= high, first
    lower_turn = first + 360 * ceil((antenna.low[FIRST_AXIS] - first) / 360)
    upper_turn = lower_turn + 360 * max(int((antenna.high[FIRST_AXIS] - lower_turn) // 360), 0)
    lower_fits = low <= lower_turn <= high
    upper_fits = low <= upper_turn <= high
    if upper_fits and (abs(upper_turn - near) < abs(lower_turn - near) or not lower_fits):
        return True, upper_turn
    return lower_fits, lower_turn


@inner
def tracked_deg(antenna: AntennaRecord, first_at_start: float, first_at_end: float) -> float:
    """How far the first axis moves during a scan. An azimuth takes the short way round."""
    if antenna.mount == AZEL:
        return (first_at_end - first_at_start + 180) % 360 - 180
    return first_at_end - first_at_start


@inner
def down_until(antenna: AntennaRecord, start: float, end: float) -> float:
    """When the antenna is back, if it is down at any time in this span; else 0."""
    for span in range(antenna.downs):
        goes_down = antenna.down[span, 0]
        comes_back = antenna.down[span, 1]
        if start < comes_back and end > goes_down:
            return comes_back
    return 0.0
