"""Kernels that spread a station's scans over the session when it may have only so many seconds or scans.

A station that has spent a share of its room is due again when the same share of its time has passed.
"""

from math import inf
from typing import Any

from vlbisched.scheduling.jit import inner

# A station may join others' scans this share of its room ahead of its pace. If each had to wait until it is due,
# stations would fall out of step and observe in pairs.
_AHEAD_SHARE = 0.02


@inner
def _time_at(antenna: Any, share: float, start_s: float, end_s: float) -> float:
    """When this share has passed of the time between `start_s` and `end_s` that the station is not down."""
    up_s = end_s - start_s
    for i in range(antenna.downs):
        up_s -= max(min(antenna.down[i, 1], end_s) - max(antenna.down[i, 0], start_s), 0.0)
    time_s = start_s + share * up_s
    for i in range(antenna.downs):
        if antenna.down[i, 0] < time_s:
            time_s += max(min(antenna.down[i, 1], end_s) - max(antenna.down[i, 0], start_s), 0.0)
    return time_s


@inner
def pace_s(antenna: Any, room: Any, first_room: Any, start_s: float, end_s: float) -> tuple[float, float]:
    """From when a station may join a scan, and from when it is due to start one; both -inf if it has no cap.

    `room` and `first_room` are records of `board.ROOM`: what it has left now, and what it had at `start_s`.
    """
    spent = 0.0
    if first_room.seconds < inf:
        spent = 1 - room.seconds / first_room.seconds if first_room.seconds > 0 else 1.0
    if first_room.scans < inf:
        spent = max(spent, 1 - room.scans / first_room.scans if first_room.scans > 0 else 1.0)
    if spent <= 0:
        return -inf, -inf
    ahead = min(_AHEAD_SHARE, (1 - spent) / 2)  # it shrinks toward the end, so that the room lasts until then
    return _time_at(antenna, spent - ahead, start_s, end_s), _time_at(antenna, spent, start_s, end_s)
