"""Kernels that spread a station's scans over the session when it may have only so many seconds or scans.

A station that has spent a share of its room is due again when the same share of its time has passed.
"""

from math import inf

from vlbisched.scheduling.jit import Record, inner, step

# A station may join others' scans this share of its room ahead of its pace. If each had to wait until it is due,
# stations would fall out of step and observe in pairs.
_AHEAD_SHARE = 0.02


@inner
def pace_s(antenna: Record, room: Record, first_room: Record, start_s: float, end_s: float) -> tuple[float, float]:
    """From when a station may join a scan, and from when it is due to start one; both -inf if it has spent nothing.

    `room` and `first_room` are records of `timeline.ROOM`: what it has left now, and what it had at `start_s`.
    """
    spent = max(_spent_share(room.seconds, first_room.seconds), _spent_share(room.scans, first_room.scans))
    if spent <= 0:
        return -inf, -inf
    ahead = min(_AHEAD_SHARE, (1 - spent) / 2)  # it shrinks toward the end, so that the room lasts until then
    joins_s = _time_at_share(antenna, spent - ahead, start_s, end_s)
    due_s = _time_at_share(antenna, spent, start_s, end_s)
    return joins_s, due_s


@step
def _spent_share(left: float, at_first: float) -> float:
    """0 where there is no cap, and 1 where there was no room from the start."""
    if at_first == inf:
        return 0.0
    if at_first <= 0:
        return 1.0
    return 1 - left / at_first


@step
def _time_at_share(antenna: Record, share: float, start_s: float, end_s: float) -> float:
    """When this share has passed of the time between `start_s` and `end_s` that the station is not down."""
    up_s = end_s - start_s
    for outage in range(antenna.downs):
        up_s -= _down_s(antenna, outage, start_s, end_s)
    time_s = start_s + share * up_s
    for outage in range(antenna.downs):
        if antenna.down[outage, 0] < time_s:
            time_s += _down_s(antenna, outage, start_s, end_s)
    return time_s


@step
def _down_s(antenna: Record, outage: int, start_s: float, end_s: float) -> float:
    """How much of one of the station's outages lies between `start_s` and `end_s`."""
    from_s = max(antenna.down[outage, 0], start_s)
    until_s = min(antenna.down[outage, 1], end_s)
    return max(until_s - from_s, 0.0)
