"""Slew times, worked by hand for an antenna with round figures."""

from dataclasses import replace

import numpy as np
import pytest

from catalogs.records import Axis, KeepOut, SlewZones, SlowZone
from tests.helpers import CATALOG
from tests.plans import made, plan
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.model.setup import resolve
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.arrivals import sked_slew_s
from vlbisched.scheduling.observing.faults import find_faults
from vlbisched.scheduling.observing.slew import plain_slew_s, slew_s
from vlbisched.scheduling.search.driver import Budget, optimize

# 5°/s and 8 s in azimuth, 1°/s and 4 s in elevation. Reaching the rate and stopping add 1 s to a move.
AXES = (Axis(300, 8, 180, 720), Axis(60, 4, 5, 88))
RADAR = SlewZones(keep_out=(KeepOut(150, 230, 40),))


def antenna_with(zones, axes=AXES):
    setup = resolve(plan(stations=["KOKEE", "WETTZELL"], sources=["0059+581"]), CATALOG)
    return replace(setup, antennas=(replace(setup.antennas[0], axes=axes, zones=zones), setup.antennas[1]))


def record_with(zones, axes=AXES):
    return tables_of(antenna_with(zones, axes)).antennas[0]


@pytest.mark.parametrize(
    ("ends", "seconds"),
    [
        ((300, 10, 400, 20), 20 + 1 + 8),  # between the box's two turns
        ((480, 50, 620, 60), 28 + 1 + 8),  # above it
        # Up 30°, across 80° and down 20°, one after another.
        ((500, 10, 600, 20), 35 + 16 + 25),
        ((600, 20, 500, 10), 25 + 16 + 35),
        # The climb of 35 s ends before the azimuth, after 4 + 0.5 + 210 / 5 s, reaches the box.
        ((300, 10, 700, 45), 80 + 1 + 8),
        # The azimuth leaves the box after 4 + 0.5 + 110 / 5 s, and the elevation then descends 30°.
        ((480, 60, 600, 10), 26.5 + 35),
        # From a corner of the box, away from its middle.
        ((580, 25, 680, 30), 20 + 1 + 8),
        # Into a corner: the climb is to 25° only, and the azimuth waits 20 − 6.5 s for it.
        ((500, 10, 530, 25), 13.5 + 6 + 1 + 8),
        # Over the box on both turns, from a corner of the first: up 10°, 400° across, and down 30°.
        ((185, 30, 600, 10), 15 + 81 + 0.5 + 35),
    ],
)
def test_a_slew_passes_over_a_keep_out_box(ends, seconds):
    assert slew_s(record_with(RADAR), *map(float, ends)) == pytest.approx(seconds)


def test_a_box_may_span_north():
    record = record_with(SlewZones(keep_out=(KeepOut(320, 40, 40),)))
    assert slew_s(record, 310.0, 10.0, 410.0, 20.0) == pytest.approx(35 + 16 + 25)


def test_a_slow_zone_counts_in_its_direction_only():
    record = record_with(SlewZones(slow=(SlowZone(0, 680, 720, 60), SlowZone(1, 15, 5, 30))))
    assert slew_s(record, 600.0, 30.0, 700.0, 30.0) == pytest.approx(80 / 5 + 20 / 1 + 1 + 8)
    assert slew_s(record, 700.0, 30.0, 600.0, 30.0) == pytest.approx(100 / 5 + 1 + 8)
    assert slew_s(record, 600.0, 30.0, 600.0, 10.0) == pytest.approx(15 / 1 + 5 / 0.5 + 1 + 4)
    assert slew_s(record, 600.0, 10.0, 600.0, 30.0) == pytest.approx(20 / 1 + 1 + 4)


def test_slow_zones_follow_a_range_that_is_written_a_turn_higher():
    zones = SlewZones(slow=(SlowZone(0, -40, -90, 60), SlowZone(0, 400, 450, 60)))
    lower = record_with(zones, (Axis(300, 8, -90, 450), AXES[1]))
    higher = record_with(zones, (Axis(300, 8, 270, 810), AXES[1]))
    assert slew_s(lower, 300.0, 30.0, 420.0, 30.0) == pytest.approx(20 + 20 + 9)
    assert slew_s(higher, 660.0, 30.0, 780.0, 30.0) == pytest.approx(20 + 20 + 9)
    assert slew_s(higher, 330.0, 30.0, 450.0, 30.0) == pytest.approx(24 + 9)


def test_zones_never_shorten_a_slew():
    record = record_with(SlewZones((SlowZone(0, 200, 700, 6000),), RADAR.keep_out))
    for ends in np.random.default_rng(0).uniform([180, 5] * 2, [720, 88] * 2, (500, 4)):
        assert slew_s(record, *ends) >= plain_slew_s(record, *(ends[2:] - ends[:2])) - 1e-9


def test_skeds_slew():
    antenna = antenna_with(SlewZones()).antennas[0]
    assert sked_slew_s(antenna, -100, 10) == pytest.approx(8 + 100 / 5)
    assert sked_slew_s(antenna, 5, 0) == pytest.approx(4 + 2 * (5 / 1.25) ** 0.5)  # at 1.25°/s², short of the rate


def test_the_search_leaves_time_for_the_radar_mask():
    setup = made(2, hours=6, stations=["GGAO12M", "WESTFORD", "MACGO12M"]).setup
    assert setup.antennas[0].zones.keep_out
    unaware = replace(setup, antennas=tuple(replace(antenna, zones=SlewZones()) for antenna in setup.antennas))
    hasty = optimize(Schedule(unaware), CATALOG, Budget(iterations=0))
    faults = find_faults(Schedule(setup, hasty.scans))
    assert faults
    assert all("GGAO12M arrives" in fault.words for fault in faults)
