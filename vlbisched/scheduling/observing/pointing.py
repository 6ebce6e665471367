"""Kernels for one antenna: where a source stands, and whether it can be followed."""

from math import asin, atan2, ceil, cos, degrees, sin
from typing import Any

from catalogs.constants import EARTH_RATE
from vlbisched.scheduling.jit import inner
from vlbisched.scheduling.observing.arrays import AZEL, POLAR, XY_NORTH

Vector = tuple[float, float, float]
# Why a scan cannot be made.
FINE, LOW, MASKED, LIMIT, DOWN, WEAK, SUN, FAINT, RECENT, FEW, LATE, CROWDED, OVER, FAR, SPENT, ALONE = range(16)
REASONS = (
    "", "below the elevation limit", "behind the horizon mask", "past an axis limit", "the station is down",
    "too faint to reach the SNR in the longest scan", "too near the Sun", "fainter than min_flux_jy",
    "observed too recently", "too few stations", "the antenna cannot be there in time",
    "no time before the next scan", "past the end of the session", "the slew is longer than max_slew_s",
    "the station has used up its observing time or its terabytes", "none of the station's baselines is correlated",
)  # fmt: skip


@inner
def earth_fixed(rules: Any, source: Any, time: float) -> Vector:
    angle, s = rules.angle + EARTH_RATE * time, source.direction
    return cos(angle) * s[0] + sin(angle) * s[1], cos(angle) * s[1] - sin(angle) * s[0], s[2]


@inner
def along(axes: Any, row: int, k: Vector) -> float:
    return axes[row, 0] * k[0] + axes[row, 1] * k[1] + axes[row, 2] * k[2]


@inner
def angles(antenna: Any, k: Vector) -> tuple[float, float, float, float]:
    """Azimuth, elevation, and the mount's own two angles."""
    east, north, up = (along(antenna.axes, 0, k), along(antenna.axes, 1, k), min(along(antenna.axes, 2, k), 1.0))
    azimuth, elevation = degrees(atan2(east, north)), degrees(asin(up))
    azimuth += 360 * (azimuth < 0)
    if antenna.mount == AZEL:
        return azimuth, elevation, azimuth, elevation
    if antenna.mount == POLAR:
        hour = atan2(along(antenna.polar, 1, k), along(antenna.polar, 0, k))
        return azimuth, elevation, degrees(hour), degrees(asin(along(antenna.polar, 2, k)))
    if antenna.mount == XY_NORTH:
        return azimuth, elevation, degrees(atan2(east, up)), degrees(asin(north))
    return azimuth, elevation, degrees(atan2(north, up)), degrees(asin(east))


@inner
def mask_at(antenna: Any, which: int, x: float) -> float:
    last = antenna.masks[which] - 1
    for i in range(last + 1):
        if x < antenna.mask[which, 0, i]:
            if i == 0:
                return antenna.mask[which, 1, 0]
            share = (x - antenna.mask[which, 0, i - 1]) / (antenna.mask[which, 0, i] - antenna.mask[which, 0, i - 1])
            return antenna.mask[which, 1, i - 1] * (1 - share) + antenna.mask[which, 1, i] * share
    return antenna.mask[which, 1, last] if last >= 0 else 0.0


@inner
def sight(antenna: Any, rules: Any, k: Vector) -> tuple[int, float, float]:
    """Why the antenna cannot point this way, if it cannot, and its two angles. The cable wrap is judged apart."""
    if along(antenna.axes, 2, k) < 0:
        return LOW, 0.0, 0.0
    azimuth, elevation, first, second = angles(antenna, k)
    reason = FINE
    if elevation < antenna.min_elevation:
        reason = LOW
    elif elevation < antenna.highest_mask and elevation < mask_at(antenna, 0, azimuth):
        reason = MASKED
    elif not antenna.low[1] + rules.margin[1] <= second <= antenna.high[1] - rules.margin[1] or (
        antenna.masks[1] and abs(first) > mask_at(antenna, 1, second)
    ):
        reason = LIMIT
    return reason, first, second


@inner
def turn(antenna: Any, rules: Any, first: float, tracked: float, near: float) -> tuple[bool, float]:
    """Of the turns of the cable on which the whole scan stays within the limits, the one nearest to `near`.

    A schedule can name only two turns, so no more than 720° of the range is used.
    """
    low, high = (
        antenna.low[0] + rules.margin[0] - min(tracked, 0),
        antenna.high[0] - rules.margin[0] - max(tracked, 0),
    )
    if antenna.mount != AZEL:
        return low <= first <= high, first
    first += 360 * ceil((antenna.low[0] - first) / 360)
    other = first + 360 * max(int((antenna.high[0] - first) // 360), 0)
    if low <= other <= high and (abs(other - near) < abs(first - near) or not low <= first <= high):
        return True, other
    return low <= first <= high, first


@inner
def down_until(antenna: Any, start: float, end: float) -> float:
    """When the antenna is back, if it is down at any time in this span; else 0."""
    for i in range(antenna.downs):
        if start < antenna.down[i, 1] and end > antenna.down[i, 0]:
            return antenna.down[i, 1]
    return 0.0
