"""An antenna points above its elevation limit and its horizon mask, and keeps its axes within their limits."""

from collections.abc import Iterator
from typing import ClassVar

from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.model.station_limits import min_elevation_deg
from vlbisched.scheduling.observing.constraints.base import ANGLE_TOLERANCE_DEG, Constraint, Explanation, Finding, Topic
from vlbisched.scheduling.observing.constraints.scan_length import has_no_good_data
from vlbisched.scheduling.observing.masks import AXIS_MASK, HORIZON_MASK, mask_at
from vlbisched.scheduling.observing.pointing import angles
from vlbisched.scheduling.observing.reasons import LIMIT, LOW, MASKED
from vlbisched.scheduling.observing.records import AZEL, SECOND_AXIS, Tables
from vlbisched.scheduling.observing.tracks import AxisAngles, Track
from vlbisched.scheduling.observing.written import Written

_CLEAR_DEG = 1.0  # an elevation axis so far above every limit saves working out the direction


class Reach(Constraint):
    topic = Topic.POINTING
    explanations: ClassVar = {
        LOW: Explanation(
            "below the elevation limit",
            "are never high enough at {min_stations} stations at once (min_elevation_deg, min_stations)",
        ),
        MASKED: Explanation("behind the horizon mask", "are behind a horizon mask"),
        LIMIT: Explanation("past an axis limit", "are past an axis limit (axis1_margin_deg)"),
    }

    def restrict(self, setup: Setup, tables: Tables) -> None:
        rules = setup.plan.rules
        tables.rules["margin"] = (rules.axis1_margin_deg, rules.axis2_margin_deg)
        tables.antennas["min_elevation"] = [min_elevation_deg(setup, antenna) for antenna in setup.antennas]

    def faults(self, written: Written) -> Iterator[Finding]:
        """Of each dwell, the first obstacle at the start of its good data, or else at its end."""
        for track in written.tracks:
            if has_no_good_data(track.dwell):
                continue
            obstacle = (
                _below_horizon(written, track, track.good_from_s, track.first)
                or _past_axis_limit(written, track, track.first)
                or _below_horizon(written, track, track.end_s, track.last)
                or _past_axis_limit(written, track, track.last)
            )
            if obstacle:
                name = track.dwell.station
                yield Finding(track.number, f"{name} {obstacle}", station=name)


def _below_horizon(written: Written, track: Track, time_s: float, axes_deg: AxisAngles) -> str:
    """The words for a source that is below the elevation limit or the mask at this time; else ""."""
    antenna = written.antennas[track.station]
    highest_limit_deg = max(antenna["min_elevation"], antenna["highest_mask"])
    if antenna["mount"] == AZEL and axes_deg[SECOND_AXIS] > highest_limit_deg + _CLEAR_DEG:
        return ""
    azimuth, elevation, _, _ = angles(antenna, written.direction(track.scan, time_s))
    if elevation >= highest_limit_deg:
        return ""
    # At a step of the mask, the lower side counts.
    left_deg = mask_at(antenna, HORIZON_MASK, (azimuth - ANGLE_TOLERANCE_DEG) % 360)
    right_deg = mask_at(antenna, HORIZON_MASK, (azimuth + ANGLE_TOLERANCE_DEG) % 360)
    horizon_deg = max(antenna["min_elevation"], min(left_deg, right_deg))
    if elevation < horizon_deg - ANGLE_TOLERANCE_DEG:
        return f"cannot see it at azimuth {azimuth:.1f}°, elevation {elevation:.1f}°"
    return ""


def _past_axis_limit(written: Written, track: Track, axes_deg: AxisAngles) -> str:
    """The words for angles that are past a limit's margin or the axis mask; else ""."""
    rules = written.setup.plan.rules
    margins_deg = (rules.axis1_margin_deg, rules.axis2_margin_deg)
    clearances_deg = []
    for axis, angle, margin in zip(written.setup.antennas[track.station].axes, axes_deg, margins_deg, strict=True):
        clearances_deg.append(angle - axis.low_deg - margin)
        clearances_deg.append(axis.high_deg - margin - angle)
    first, second = axes_deg
    antenna = written.antennas[track.station]
    if antenna["masks"][AXIS_MASK]:
        clearances_deg.append(mask_at(antenna, AXIS_MASK, second) - abs(first))
    if min(clearances_deg) < -ANGLE_TOLERANCE_DEG:
        return f"passes an axis limit or its margin at {first:.1f}°, {second:.1f}°"
    return ""
