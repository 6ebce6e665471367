"""Each station of a scan sees the source at least `min_moon_deg` from the Moon's centre, for as long as it records.

The Moon's position is that of ERFA's `moon98`. UTC is taken for TT, which moves it by 0.01°.
"""

from collections.abc import Iterator

import erfa
import numpy as np

from catalogs.constants import AU_M, EARTH_RADIUS_M, MJD_ZERO
from catalogs.support.arrays import Bools, Floats
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.constraints.base import (
    ANGLE_TOLERANCE_DEG,
    Bar,
    Explanation,
    Finding,
    SourceConstraint,
)
from vlbisched.scheduling.observing.constraints.scan_length import longest_scan_s
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.sky import mjd_at, source_directions
from vlbisched.scheduling.observing.written import Written

_STEP_S = 600.0  # between the times at which sources are tested
_FASTEST_DEG_S = 0.7 / 3600  # more than the Moon's motion among the stars, at perigee


def _moon_m(mjd: Floats) -> Floats:
    """(time, 3): from the Earth's centre to the Moon, in the celestial frame."""
    return erfa.moon98(MJD_ZERO, mjd)["p"] * AU_M


def _runs(flags: Bools) -> Iterator[tuple[int, int]]:
    """The first and the last index of each run of true values."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return zip(changes[::2], changes[1::2] - 1, strict=True)


def _topocentric_distance_deg(written: Written, time_s: Floats) -> Floats:
    """(track,): the angle between the source and the Moon, as each track's station sees them at its time."""
    setup = written.setup
    mjd = mjd_at(setup, time_s)
    stations = [track.station for track in written.tracks]
    sources = [setup.source_index[track.scan.source] for track in written.tracks]
    to_terrestrial = erfa.c2t00b(MJD_ZERO, mjd, MJD_ZERO, mjd, 0.0, 0.0)
    station_m = erfa.trxp(to_terrestrial, written.tables.antennas["xyz"][stations])
    return np.degrees(erfa.sepp(_moon_m(mjd) - station_m, source_directions(setup)[sources]))


class MoonDistance(SourceConstraint):
    explanation = Explanation("too near the Moon", "are too near the Moon (min_moon_deg)")

    def bars(self, setup: Setup, tables: Tables) -> Iterator[Bar]:
        """A bar holds for every station, so the geocentric limit is widened by the parallax, asin(R / distance).

        Each time tested stands for half a step on either side, and a bar begins early by the longest scan.
        """
        min_moon_deg = setup.plan.rules.min_moon_deg
        if not min_moon_deg:
            return
        times_s = np.arange(0.0, setup.length_s + _STEP_S, _STEP_S)
        distance_m, toward_moon = erfa.pn(_moon_m(mjd_at(setup, times_s)))
        parallax_deg = np.degrees(np.arcsin(EARTH_RADIUS_M / distance_m))
        limit_deg = np.minimum(min_moon_deg + parallax_deg + _FASTEST_DEG_S * _STEP_S / 2, 180.0)
        too_near = source_directions(setup) @ toward_moon.T >= np.cos(np.radians(limit_deg))  # (source, time)
        lead_s = _STEP_S / 2 + longest_scan_s(setup.plan)
        for source in np.flatnonzero(too_near.any(axis=1)).tolist():
            for first, last in _runs(too_near[source]):
                yield Bar(source, times_s[first] - lead_s, times_s[last] + _STEP_S / 2)

    def faults(self, written: Written) -> Iterator[Finding]:
        min_moon_deg = written.setup.plan.rules.min_moon_deg
        if not min_moon_deg:
            return
        at_start_deg = _topocentric_distance_deg(written, np.array([track.good_from_s for track in written.tracks]))
        at_end_deg = _topocentric_distance_deg(written, np.array([track.end_s for track in written.tracks]))
        for track, distance_deg in zip(written.tracks, np.minimum(at_start_deg, at_end_deg), strict=True):
            if distance_deg < min_moon_deg - ANGLE_TOLERANCE_DEG:
                sight = f"{track.dwell.station} sees it {distance_deg:.1f}° from the Moon"
                yield Finding(track.number, f"{sight}, and min_moon_deg is {min_moon_deg:g}")
