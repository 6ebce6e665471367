"""A wrap code names a turn of the cable only for an azimuth that the antenna reaches on two turns.

Just short of the sector, the antenna goes where it was meant to. Just past its far end, it goes a turn astray. The
search needs no filter for this, since it writes each code from the turn that it has chosen.
"""

from collections.abc import Iterator

from vlbisched.scheduling.model.schedule import Antenna
from vlbisched.scheduling.observing.constraints.base import Constraint, Finding, Topic
from vlbisched.scheduling.observing.pointing import angles
from vlbisched.scheduling.observing.records import FIRST_AXIS
from vlbisched.scheduling.observing.tracks import Track
from vlbisched.scheduling.observing.written import Written

_SECTOR_TOLERANCE_DEG = 2.0  # programs choose a wrap code at different moments of the slew
_MARGINAL_DEG = 30.0  # or by other limits of the cable than those that they write


class CableWrap(Constraint):
    topic = Topic.CABLE

    def faults(self, written: Written) -> Iterator[Finding]:
        for track in written.tracks:
            if track.dwell.wrap not in ("W", "C") or _ever_near_overlap(written, track):
                continue
            axis = written.setup.antennas[track.station].axes[FIRST_AXIS]
            azimuth = track.first[FIRST_AXIS]
            if track.dwell.wrap == "C":
                sector = "clockwise (C, &cw)"
                short_deg = axis.low_deg + 360 - azimuth
            else:
                sector = "counter-clockwise (W, &ccw)"
                short_deg = azimuth - (axis.high_deg - 360)
            words = f"{track.dwell.station} cannot have azimuth {azimuth % 360:.1f}° in its {sector} sector"
            yield Finding(track.number, words, marginal=written.foreign and short_deg < _MARGINAL_DEG)


def _ever_near_overlap(written: Written, track: Track) -> bool:
    """The code may have been chosen for the start of the data, the start of the slew, or the end of the scan."""
    antenna = written.setup.antennas[track.station]
    if _near_overlap(antenna, track.first[FIRST_AXIS]):
        return True
    slew_start_s = float(track.scan.start_s)
    if track.previous:
        slew_start_s = track.previous.scan.start_s + track.previous.seconds
    for time_s in (slew_start_s, track.end_s):
        azimuth, _, _, _ = angles(written.antennas[track.station], written.direction(track.scan, time_s))
        if _near_overlap(antenna, azimuth):
            return True
    return False


def _near_overlap(antenna: Antenna, azimuth: float) -> bool:
    """Whether an azimuth is on two turns of the cable, or nearly. True for a mount on which codes say nothing."""
    axis = antenna.axes[FIRST_AXIS]
    overlap_deg = axis.high_deg - axis.low_deg - 360
    if antenna.mount != "AZEL" or overlap_deg <= 0:
        return True
    return (azimuth - axis.low_deg + _SECTOR_TOLERANCE_DEG) % 360 <= overlap_deg + 2 * _SECTOR_TOLERANCE_DEG
