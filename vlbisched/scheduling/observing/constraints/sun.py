"""A scan starts at least `min_sun_deg` from the Sun, as seen from the Earth's centre."""

from collections.abc import Iterator

import erfa
import numpy as np

from catalogs.constants import MJD_ZERO
from catalogs.support.arrays import Floats
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.constraints.base import (
    ANGLE_TOLERANCE_DEG,
    Bar,
    Explanation,
    Finding,
    SourceConstraint,
)
from vlbisched.scheduling.observing.observations import scan_sources, scan_starts_s
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.sky import mjd_at, source_directions
from vlbisched.scheduling.observing.written import Written

_BAR_STEP_S = 1200.0  # between the times at which sources are tested; the Sun moves by 0.014° in it
_INTERPOLATION_STEP_S = 7200  # at most, between the positions of the Sun from which a scan's is interpolated


def _sun_au(setup: Setup, time_s: Floats) -> Floats:
    """(time, 3): from the Earth to the Sun, in the celestial frame."""
    heliocentric_earth, _ = erfa.epv00(MJD_ZERO, mjd_at(setup, time_s))
    return -heliocentric_earth["p"]


class SunDistance(SourceConstraint):
    explanation = Explanation("too near the Sun", "are too near the Sun (min_sun_deg)")

    def bars(self, setup: Setup, tables: Tables) -> Iterator[Bar]:
        """From a step before a source is first found too near, to a step after it is last."""
        times_s = np.arange(-_BAR_STEP_S / 2, setup.length_s + 1.5 * _BAR_STEP_S, _BAR_STEP_S)
        sun = _sun_au(setup, times_s)
        cosines = source_directions(setup) @ (sun.T / np.linalg.norm(sun, axis=1))  # (source, time)
        too_near = cosines > np.cos(np.radians(setup.plan.rules.min_sun_deg))
        for source in np.flatnonzero(too_near.any(axis=1)).tolist():
            near_s = times_s[too_near[source]]
            yield Bar(source, near_s[0] - _BAR_STEP_S, near_s[-1] + _BAR_STEP_S)

    def faults(self, written: Written) -> Iterator[Finding]:
        setup = written.setup
        min_sun_deg = setup.plan.rules.min_sun_deg
        nodes_s = np.linspace(0, setup.length_s, setup.length_s // _INTERPOLATION_STEP_S + 2)
        starts_s = scan_starts_s(written.schedule)
        sun = np.column_stack([np.interp(starts_s, nodes_s, component) for component in _sun_au(setup, nodes_s).T])
        directions = source_directions(setup)[scan_sources(written.schedule, setup)]
        distance_deg = np.degrees(erfa.sepp(sun, directions))
        for number in np.flatnonzero(distance_deg < min_sun_deg - ANGLE_TOLERANCE_DEG).tolist():
            yield Finding(number, f"it is {distance_deg[number]:.1f}° from the Sun, and min_sun_deg is {min_sun_deg:g}")
