"""What `check` calls a fault, what it calls marginal, and what it lets pass."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import vlbisched
from catalogs.records import Axis, KeepOut, SlewZones
from tests.helpers import CATALOG, SHARED, needs_shared
from tests.plans import plan
from vlbisched.scheduling.model.schedule import OURS, SKED, VIESCHED, Dwell, Scan, Schedule
from vlbisched.scheduling.model.setup import resolve
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.faults import find_faults, find_marginal
from vlbisched.scheduling.observing.statistics import pointings_of, statistics
from vlbisched.scheduling.observing.to_session import observations, session_of

STATIONS = ("ONSALA60", "WETTZELL")
RULES = {"setup_s": 0, "calibration_s": 10, "sync_s": 0, "min_repeat_s": 0, "min_scan_s": 1}


@cache
def setup_with(jy=1.0, **rules):
    """Onsala is quick, and Wettzell takes 20 s + 1 s a degree. The SNR in 100 s is 100 × Jy.

    POLE stays in the north. LOW stands 20° below it, on the meridian, 100 s into the session.
    """
    flat = {"sefd_jy": {"X": 1000}, "sefd_elevation": {"X": (1, 1, 0)}, "mask": [0, 0, 360]}
    places = {"POLE": (0, 89.86), "LOW": (265.0, 69.86), "SOUTH": (100.0, 10.0)}
    made = plan(
        stations=STATIONS,
        sources=list(places),
        source={name: {"ra_deg": ra, "dec_deg": dec, "flux_jy": {"X": jy}} for name, (ra, dec) in places.items()},
        station=dict.fromkeys(STATIONS, flat),
        bands={"X": {"rate_mbps": 400, "efficiency": 0.5, "min_snr": 20}},
        rules=RULES | rules,
    )
    setup = resolve(made, CATALOG)
    quick = replace(setup.antennas[0], axes=(Axis(6000, 0, -90, 450), Axis(6000, 0, 0, 90)))
    slow = replace(setup.antennas[1], axes=(Axis(60, 20, -90, 450), Axis(60, 20, 0, 90)))
    return replace(setup, antennas=(quick, slow))


def scan(source, start_s, seconds=100, wrap="-", good_s=0, mode=""):
    return Scan(source, start_s, (Dwell("ONSALA60", seconds), Dwell("WETTZELL", seconds, wrap, good_s)), mode=mode)


def after_the_pole(second, software=OURS, **keys):
    return Schedule(replace(setup_with(**keys), software=software), (scan("POLE", 0), second))


def words(faults):
    return [fault.words.split(": ", 1)[1] for fault in faults]


def test_the_slew_is_that_of_the_files_program():
    slews = {s: pointings_of(after_the_pole(scan("LOW", 200), s))["WETTZELL"][1].slew_s for s in (OURS, VIESCHED, SKED)}
    assert slews == pytest.approx({OURS: 41, VIESCHED: 41, SKED: 40}, abs=0.3)
    assert find_faults(after_the_pole(scan("LOW", 150), SKED)) == []
    assert find_marginal(after_the_pole(scan("LOW", 150), SKED)) == []


def test_our_own_lateness_is_always_a_fault():
    schedule = after_the_pole(scan("LOW", 149))
    assert "within its calibration time" in words(find_faults(schedule))[0]
    assert find_marginal(schedule) == []


@pytest.mark.parametrize(
    ("start_s", "seconds", "jy", "marginal", "ending"),
    [
        (145, 100, 1.0, True, "within its calibration time"),
        (137, 100, 1.0, True, "of its 100 s"),
        (137, 10, 0.65, False, "takes a baseline below its SNR"),
        (120, 100, 1.0, False, "of its 100 s"),
        (105, 30, 1.0, False, "the scan is lost to it"),
        (105, 37, 0.35, False, "the scan is lost to it"),
    ],
)
def test_a_marginal_arrival_is_told_from_a_lost_scan(start_s, seconds, jy, marginal, ending):
    schedule = after_the_pole(scan("LOW", start_s, seconds), SKED, jy=jy)
    warned = [one for one in words(find_marginal(schedule)) if one.startswith("WETTZELL")]
    faults = words(find_faults(schedule))
    (told,) = warned + faults
    assert bool(warned) == marginal
    assert told.endswith(ending)
    assert float(told.split()[2]) == pytest.approx(150 - start_s, abs=0.3)


def test_a_zone_that_another_program_ignores_is_a_warning():
    schedule = after_the_pole(scan("SOUTH", 310), SKED)
    assert find_faults(schedule) == find_marginal(schedule) == []
    zoned = replace(schedule.setup.antennas[1], zones=SlewZones(keep_out=(KeepOut(20, 160, 85),)))
    schedule = Schedule(replace(schedule.setup, antennas=(schedule.setup.antennas[0], zoned)), schedule.scans)
    assert find_faults(schedule) == []
    assert "zones" in words(find_marginal(schedule))[0]


def test_an_antenna_that_stays_on_its_source_does_not_slew():
    assert find_faults(after_the_pole(scan("POLE", 110))) == []
    assert find_faults(after_the_pole(scan("POLE", 100), calibration_s=0)) == []
    assert words(find_faults(after_the_pole(scan("POLE", 105))))[0].startswith("ONSALA60 arrives 5.0 s late")


def test_changing_the_turn_on_one_source_is_a_slew():
    schedule = Schedule(setup_with(), (scan("POLE", 0, wrap="W"), scan("POLE", 110, wrap="C")))
    assert words(find_faults(schedule)) == ["WETTZELL arrives 381.0 s late: the scan is lost to it"]


def test_only_good_data_count():
    schedule = after_the_pole(scan("LOW", 120, good_s=36))
    assert find_faults(schedule) == []
    np.testing.assert_allclose(observations(schedule, tables_of(schedule.setup))[2], [[100], [80]])
    assert find_faults(after_the_pole(scan("LOW", 120, good_s=25)))


def test_a_scan_whose_good_data_come_after_those_of_a_later_one():
    early = Scan("LOW", 0, tuple(Dwell(name, 300, good_s=260) for name in STATIONS))
    assert find_faults(Schedule(setup_with(), (early, scan("POLE", 100)))) == []
    assert find_faults(Schedule(setup_with(), (early, scan("POLE", 140))))[0].scan == 0


@pytest.mark.parametrize("wrap", ["W", "C"])
def test_a_wrap_code_that_the_azimuth_cannot_have(wrap):
    assert "sector" in words(find_faults(after_the_pole(scan("SOUTH", 1000, wrap=wrap), SKED)))[0]


@pytest.mark.parametrize(("short_deg", "warnings"), [(1, 0), (10, 1)])
def test_a_wrap_code_just_short_of_its_sector(short_deg, warnings):
    second = scan("SOUTH", 1000, wrap="W")
    setup = replace(setup_with(), software=SKED)
    azimuth = pointings_of(Schedule(setup, (second,)))["WETTZELL"][0].azimuth_deg
    axes = (Axis(60, 20, -90, 360 + azimuth - short_deg), setup.antennas[1].axes[1])
    schedule = Schedule(replace(setup, antennas=(setup.antennas[0], replace(setup.antennas[1], axes=axes))), (second,))
    assert find_faults(schedule) == []
    assert len(find_marginal(schedule)) == warnings


def test_a_scan_in_another_mode_has_no_snr():
    assert "SNR of 10.0" in words(find_faults(after_the_pole(scan("LOW", 200, 1))))[0]
    assert find_faults(after_the_pole(scan("LOW", 200, 1, mode="K"))) == []
    assert len(session_of(after_the_pole(scan("LOW", 200, mode="K")))) == 1


@pytest.mark.parametrize(("seconds", "marginal", "faults"), [(81, 0, 0), (36, 1, 0), (9, 0, 1)])
def test_another_programs_weak_baseline_counts_while_it_is_detected(seconds, marginal, faults):
    """The SNR is 18, 12 and 6, and its target 20."""
    schedule = after_the_pole(scan("LOW", 200, seconds), SKED, jy=0.2)
    assert len(find_marginal(schedule)) == marginal
    assert len(find_faults(schedule)) == faults
    assert len(session_of(schedule)) == 2 - faults


def test_an_early_repeat_is_a_fault_only_in_our_own():
    assert "repeated after 200 s" in words(find_faults(after_the_pole(scan("POLE", 200), min_repeat_s=600)))[0]
    foreign = after_the_pole(scan("POLE", 200), SKED, min_repeat_s=600)
    assert find_faults(foreign) == []
    assert "repeated after 200 s" in words(find_marginal(foreign))[0]


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        "schedules/r4721.skd",
        "schedules/r4721.vex",
        "schedules/aum040.skd",
        "faults/schedules/same-source.vex",
        "faults/schedules/data-good.vex",
    ],
)
def test_sound_files_have_no_fault(name):
    schedule = vlbisched.read_schedule(SHARED / name)
    assert find_faults(schedule) == []
    assert not [fault for fault in find_marginal(schedule) if "late" in fault.words]


@needs_shared
def test_the_time_spent_slewing_is_that_of_skeds_summary():
    stations = statistics(vlbisched.read_schedule(SHARED / "schedules/r4721.skd"))["stations"]
    by_sked = {"FORTLEZA": 34, "KOKEE": 19, "NYALES20": 19, "WETTZELL": 10, "YEBES40M": 29, "URUMQI": 31}
    assert {name: int(stations[name]["slewing_percent"]) for name in by_sked} == by_sked
