"""Kernels for the time of a slew, with the zones in which an antenna is slow and those that it must pass over.

Angles are those of the mount's two axes in degrees, with the azimuth unwrapped.
"""

from math import ceil, sqrt

from vlbisched.scheduling.jit import inner
from vlbisched.scheduling.observing.records import FIRST_AXIS, SECOND_AXIS, AntennaRecord

NEVER_S = 1e9  # for a slew that is not allowed; finite, so that it adds to the infinite times of a list's ends


@inner
def _moving_s(antenna: AntennaRecord, axis: int, distance: float) -> float:
    """From rest to rest: 2 √(d / a) if the axis never reaches its rate v, else d / v + v / a."""
    rate = antenna.rate[axis]
    acceleration = antenna.acceleration[axis]
    if distance < rate * rate / acceleration:
        return 2 * sqrt(distance / acceleration)
    return distance / rate + rate / acceleration


@inner
def plain_slew_s(antenna: AntennaRecord, first_deg: float, second_deg: float) -> float:
    """For turns through these angles, with no zones. Each axis speeds up, cruises, slows down and settles."""
    first_s = _moving_s(antenna, FIRST_AXIS, abs(first_deg)) + antenna.settle[FIRST_AXIS]
    second_s = _moving_s(antenna, SECOND_AXIS, abs(second_deg)) + antenna.settle[SECOND_AXIS]
    return max(first_s, second_s)


@inner
def _slowed_s(antenna: AntennaRecord, axis: int, start: float, end: float) -> float:
    """The time lost in slow zones: the angle covered in each, in its direction, times (1 / its rate − 1 / v)."""
    lost_s = 0.0
    for i in range(antenna.slow_zones):
        zone = antenna.slow[i]
        if zone.axis == axis and (end - start) * zone.direction > 0:
            covered = min(max(start, end), zone.high) - max(min(start, end), zone.low)
            lost_s += max(covered, 0.0) * zone.lost_s_deg
    return lost_s


@inner
def _axis_s(antenna: AntennaRecord, axis: int, start: float, end: float) -> float:
    """One axis's whole move, until it has settled."""
    return _moving_s(antenna, axis, abs(end - start)) + _slowed_s(antenna, axis, start, end) + antenna.settle[axis]


@inner
def _passing_s(antenna: AntennaRecord, start: float, end: float, azimuth: float) -> float:
    """When the first axis passes an azimuth on its way from `start` to `end`.

    A catalog's constant is measured over a whole move, so half of it is taken to be lost at the start.
    """
    rate = antenna.rate[FIRST_AXIS]
    acceleration = antenna.acceleration[FIRST_AXIS]
    behind = abs(azimuth - start)
    ahead = abs(end - azimuth)
    ramp = min(rate * rate / acceleration, behind + ahead) / 2
    if behind <= ramp:
        moving_s = sqrt(2 * behind / acceleration)
    elif ahead <= ramp:
        moving_s = _moving_s(antenna, FIRST_AXIS, behind + ahead) - sqrt(2 * ahead / acceleration)
    else:
        moving_s = behind / rate + rate / acceleration / 2
    return moving_s + _slowed_s(antenna, FIRST_AXIS, start, azimuth) + antenna.settle[FIRST_AXIS] / 2


@inner
def _zoned_slew_s(antenna: AntennaRecord, from_az: float, from_el: float, to_az: float, to_el: float) -> float:
    """The slew of an antenna that has zones.

    The azimuth sets off so late that it enters each keep-out box just as the elevation has climbed to the top, and
    the elevation leaves the top when the azimuth is past the box:

        wait = max(climb − entering, 0),  slew = wait + max(azimuth's move, leaving + descent).

    A box stands for an obstacle that is highest in its middle. A slew that stops short of the middle has an end
    within the box, and need climb no higher than that end.
    """
    lowest_az = min(from_az, to_az)
    highest_az = max(from_az, to_az)
    wait_s = 0.0
    after_wait_s = _axis_s(antenna, FIRST_AXIS, from_az, to_az)
    for i in range(antenna.keep_outs):
        box = antenna.keep_out[i]
        # The box's counter-clockwise edge, on the lowest turn of the cable on which the slew could meet it.
        edge = box.azimuth + 360 * ceil((lowest_az - box.azimuth - box.width) / 360)
        while edge < highest_az:  # once for each turn of the cable that the slew meets it on
            middle = edge + box.width / 2
            top = box.top
            if not lowest_az <= middle <= highest_az:
                top = min(top, from_el if abs(from_az - middle) < abs(to_az - middle) else to_el)
            low_side_s = _passing_s(antenna, from_az, to_az, max(edge, lowest_az))
            high_side_s = _passing_s(antenna, from_az, to_az, min(edge + box.width, highest_az))
            if from_el < top:
                climb_s = _axis_s(antenna, SECOND_AXIS, from_el, top)
                wait_s = max(wait_s, climb_s - min(low_side_s, high_side_s))
            if to_el < top:
                descent_s = _axis_s(antenna, SECOND_AXIS, top, to_el)
                after_wait_s = max(after_wait_s, max(low_side_s, high_side_s) + descent_s)
            edge += 360
    return max(wait_s + after_wait_s, _axis_s(antenna, SECOND_AXIS, from_el, to_el))


@inner
def slew_s(antenna: AntennaRecord, from_first: float, from_second: float, to_first: float, to_second: float) -> float:
    """From one pair of axis angles to another. It is never less than `plain_slew_s`."""
    if antenna.slow_zones or antenna.keep_outs:
        return _zoned_slew_s(antenna, from_first, from_second, to_first, to_second)
    return plain_slew_s(antenna, to_first - from_first, to_second - from_second)


@inner
def allowed_slew_s(
    antenna: AntennaRecord, from_first: float, from_second: float, to_first: float, to_second: float
) -> float:
    """`slew_s`, or `NEVER_S` if that is more than the station's `max_slew_s`."""
    seconds = slew_s(antenna, from_first, from_second, to_first, to_second)
    return seconds if seconds <= antenna.max_slew else NEVER_S
