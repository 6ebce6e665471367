"""The path that each antenna takes through a written schedule."""

from dataclasses import dataclass

from vlbisched.scheduling.model.schedule import Dwell, Scan, Schedule
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.timeline import FIRST_SLOT
from vlbisched.scheduling.observing.timeline_scans import board_of

AxisAngles = tuple[float, float]  # of the mount's two axes, in degrees, with the azimuth unwrapped


@dataclass(slots=True)
class Track:
    """One station's dwell in one scan, with the angles of its axes."""

    number: int  # of the scan, among the schedule's, from 0
    scan: Scan
    station: int
    dwell: Dwell
    seconds: float  # the dwell's, but never 0
    first: AxisAngles  # when the data become good
    last: AxisAngles  # when the dwell ends
    previous: "Track | None"  # the station's

    @property
    def good_from_s(self) -> float:
        return float(self.scan.start_s + self.dwell.good_s)

    @property
    def end_s(self) -> float:
        return float(self.scan.start_s + self.dwell.seconds)

    def __repr__(self) -> str:
        """Without the chain of previous tracks, which may be thousands long."""
        return f"Track({self.dwell.station} in scan {self.number}, from {self.first} to {self.last})"


def tracks_of(schedule: Schedule, tables: Tables) -> list[Track]:
    """Scan after scan, and within a scan in the order of its dwells."""
    dwells = board_of(schedule.setup, tables, schedule.scans, room=0).dwells[FIRST_SLOT:]
    seconds = dwells["seconds"].tolist()
    first = dwells["first"].tolist()
    last = dwells["last"].tolist()
    tracks = []
    latest: dict[int, Track] = {}
    for number, scan in enumerate(schedule.scans):
        for dwell in scan.dwells:
            station = schedule.setup.station_index[dwell.station]
            track = Track(
                number=number,
                scan=scan,
                station=station,
                dwell=dwell,
                seconds=seconds[number][station],
                first=tuple(first[number][station]),
                last=tuple(last[number][station]),
                previous=latest.get(station),
            )
            tracks.append(track)
            latest[station] = track
    return tracks
