"""Angles, slews, masks and SNR against erfa, figures worked by hand, and sked's schedule of the IVS's session R4721.

The search and `check` share their kernels, so that each agrees with the other proves nothing about them.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache

import erfa
import numpy as np
import pytest

import vlbisched
from catalogs.records import Axis, Equipment, Flux, KeepOut, SlewZones, SlowZone
from tests.helpers import CATALOG
from tests.plans import plan
from vlbisched.scheduling.model.schedule import SKED, Dwell, Scan, Schedule, Source
from vlbisched.scheduling.model.setup import resolve
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.faults import find_faults
from vlbisched.scheduling.observing.statistics import pointings_of
from vlbisched.scheduling.observing.to_session import observations

START = datetime(2025, 3, 3, 0, 0)
LONGITUDE_DEG, LATITUDE_DEG = 20.0, 40.0
STATIONS = ("TESTED", "PARTNER")
# The partner stands beside the tested antenna, and is never the one that holds a scan up.
FREE = {
    "like": "WETTZELL", "longitude_deg": LONGITUDE_DEG, "latitude_deg": LATITUDE_DEG, "mask": [0, 0, 360],
    "slew_deg_min": (60000, 60000), "acceleration_deg_s2": (1000, 1000), "settle_s": (0, 0),
    "axis1_deg": (-270, 450), "axis2_deg": (0, 90), "sefd_jy": {"X": 1000}, "sefd_elevation": {"X": (1, 1, 0)},
}  # fmt: skip
RULES = {
    "setup_s": 0, "calibration_s": 0, "sync_s": 0, "min_repeat_s": 0, "min_scan_s": 1, "axis1_margin_deg": 0,
    "min_sun_deg": 0,
}  # fmt: skip


def source_at(azimuth_deg, elevation_deg, time_s=0):
    """The keys of a source of 1 Jy that erfa sees there at this time, without refraction."""
    date = erfa.dtf2d("UTC", *(START + timedelta(seconds=time_s)).timetuple()[:6])
    site = np.radians([LONGITUDE_DEG, LATITUDE_DEG])
    ra, dec = erfa.atoc13("A", *np.radians([azimuth_deg, 90 - elevation_deg]), *date, 0, *site, 0, 0, 0, 0, 0, 0, 1)
    return {"ra_deg": float(np.degrees(ra)), "dec_deg": float(np.degrees(dec)), "flux_jy": {"X": 1.0}}


def plan_with(places, tested=None, rules=None, **keys):
    """Sources S0, S1... at these azimuths, elevations and times. A baseline's SNR is 10 × √seconds."""
    sources = {f"S{count}": source_at(*place) for count, place in enumerate(places)}
    return plan(
        start=START,
        stations=STATIONS,
        station={"TESTED": FREE | (tested or {}), "PARTNER": FREE | {"latitude_deg": LATITUDE_DEG + 1e-3}},
        sources=list(sources),
        source=sources,
        bands={"X": {"rate_mbps": 400, "efficiency": 0.5, "min_snr": 10}},
        rules=RULES | (rules or {}),
        **keys,
    )


def written(places, tested=None, rules=None, seconds=1):
    """A schedule that takes each source at its time, whether or not that can be done."""
    setup = resolve(plan_with(places, tested, rules), CATALOG)
    dwells = tuple(Dwell(name, seconds) for name in STATIONS)
    return Schedule(setup, tuple(Scan(f"S{count}", place[2], dwells) for count, place in enumerate(places)))


def refusal(places, tested=None, rules=None, seconds=None):
    """Why the search refuses these as fixed scans; "" if it takes them.

    A last fixed scan, of a source that has set, stops it before it searches for more.
    """
    places = [*places, (180, -20, 9000)]
    scans = [
        {"source": f"S{count}", "start": START + timedelta(seconds=place[2]), "seconds": seconds, "stations": STATIONS}
        for count, place in enumerate(places)
    ]
    with pytest.raises(vlbisched.InputError, match="cannot be observed") as caught:
        vlbisched.schedule(plan_with(places, tested, rules, scan=scans), catalog=CATALOG, iterations=0)
    return "" if f"of S{len(places) - 1} " in str(caught.value) else str(caught.value)


# Angles


@pytest.mark.parametrize(
    ("mount", "axes_deg"),
    [
        ("AZEL", (240, 30)),
        ("HADC", tuple(np.degrees(erfa.ae2hd(*np.radians([240, 30, LATITUDE_DEG]))))),
        # East, north and up are −0.75, −0.4330 and 0.5.
        ("XYNS", (-56.310, -25.659)),
        ("XYEW", (-40.893, -48.590)),
    ],
)
def test_the_angles_of_each_mount(mount, axes_deg):
    limits = {"axis1_deg": (0, 360)} if mount == "AZEL" else {"axis1_deg": (-90, 90), "axis2_deg": (-90, 90)}
    (pointing,) = pointings_of(written([(240, 30, 7000)], {"mount": mount, **limits}))["TESTED"]
    assert (pointing.azimuth_deg, pointing.elevation_deg) == pytest.approx((240, 30), abs=0.01)
    assert pointing.axes_deg == pytest.approx(axes_deg, abs=0.02)


# Masks and limits

LINES = {"mask": [20, 10, 100, 10, 140, 30, 300, 20]}
STEPS = {"mask": [0, 10, 100, 25, 140, 15, 360]}


@pytest.mark.parametrize(
    ("tested", "azimuth_deg", "horizon_deg"),
    [(LINES, 10, 10), (LINES, 110, 15), (LINES, 135, 27.5), (LINES, 220, 25), (LINES, 330, 20),
     (STEPS, 99, 10), (STEPS, 101, 25), (STEPS, 139, 25), (STEPS, 350, 15)],
)  # fmt: skip
def test_the_horizon_mask(tested, azimuth_deg, horizon_deg):
    above = [(azimuth_deg, horizon_deg + 0.1, 0)]
    below = [(azimuth_deg, horizon_deg - 0.1, 0)]
    assert refusal(above, tested) == ""
    assert "behind the horizon mask" in refusal(below, tested)
    assert find_faults(written(above, tested)) == []
    (fault,) = find_faults(written(below, tested))
    assert "TESTED cannot see it" in fault.words


@pytest.mark.parametrize(
    ("inside", "outside"), [((45.1, 40), (44.9, 40)), ((294.9, 40), (295.1, 40)), ((90, 22.1), (90, 21.9)),
                            ((90, 67.9), (90, 68.1))],
)  # fmt: skip
def test_the_axis_limits_less_their_margins(inside, outside):
    tested = {"axis1_deg": (40, 300), "axis2_deg": (20, 70)}
    rules = {"axis1_margin_deg": 5, "axis2_margin_deg": 2}
    assert refusal([(*inside, 0)], tested, rules) == ""
    assert "past an axis limit" in refusal([(*outside, 0)], tested, rules)
    assert find_faults(written([(*inside, 0)], tested, rules)) == []
    (fault,) = find_faults(written([(*outside, 0)], tested, rules))
    assert "TESTED passes an axis limit" in fault.words


@pytest.mark.parametrize(
    ("place", "inside", "outside"), [((180, 50, 0), (100, 182), (100, 181.8)), ((0, 60, 0), (-1, 90), (-0.8, 90))]
)
def test_the_cable_must_last_for_the_whole_scan(place, inside, outside):
    """On the meridian the azimuth moves by 15.04″/s × cos δ / cos el: in 300 s, by 1.95° and by −0.86°."""
    assert refusal([place], {"axis1_deg": inside}, seconds=300) == ""
    assert "past an axis limit" in refusal([place], {"axis1_deg": outside}, seconds=300)


def test_the_hour_angle_must_last_for_the_whole_scan():
    """It grows by 1.253° in 300 s."""
    hour_deg = float(np.degrees(erfa.ae2hd(*np.radians([220, 50, LATITUDE_DEG]))[0]))
    inside, outside = (
        {"mount": "HADC", "axis1_deg": (-90, hour_deg + room), "axis2_deg": (-80, 80)} for room in (1.3, 1.2)
    )
    assert refusal([(220, 50, 0)], inside, seconds=300) == ""
    assert "past an axis limit" in refusal([(220, 50, 0)], outside, seconds=300)


# Slews

# 2°/s after 4 s in azimuth, and 1°/s after 2 s in elevation.
DRIVE = {"slew_deg_min": (120, 60), "acceleration_deg_s2": (0.5, 0.5), "settle_s": (3, 5), "axis1_deg": (-90, 450)}


@pytest.mark.parametrize(
    ("first", "second", "seconds"),
    [
        ((150, 40), (251, 45), 101 / 2 + 4 + 3),
        ((200, 60), (190, 29.5), 30.5 / 1 + 2 + 5),
        ((150, 40), (156, 40), 2 * (6 / 0.5) ** 0.5 + 3),  # short of the 8° that reach the rate
        ((150, 40), (150, 41.5), 2 * (1.5 / 0.5) ** 0.5 + 5),
        ((260, 40), (21, 40), 121 / 2 + 4 + 3),  # on through north, to 381°
        ((100, 40), (339, 40), 121 / 2 + 4 + 3),  # back through north, to −21°
        ((100, 40), (259, 40), 159 / 2 + 4 + 3),
        ((200, 40), (79, 40), 121 / 2 + 4 + 3),  # not on to 439°
    ],
)
def test_a_slew_by_hand(first, second, seconds):
    def places(gap_s):
        return [(*first, 0), (*second, 1 + gap_s)]

    enough_s = int(np.ceil(seconds))
    assert pointings_of(written(places(enough_s), DRIVE))["TESTED"][1].slew_s == pytest.approx(seconds, abs=0.05)
    assert refusal(places(enough_s), DRIVE) == ""
    assert "cannot be there in time" in refusal(places(enough_s - 1), DRIVE)
    assert find_faults(written(places(enough_s), DRIVE)) == []
    (fault,) = find_faults(written(places(enough_s - 2), DRIVE))
    assert "TESTED arrives" in fault.words


def test_the_end_of_the_cable_forces_the_long_way_round():
    """From 440° to an azimuth of 101°, which is 21° on but past the limit."""
    places = [(260, 40, 0), (80, 40, 200), (101, 40, 201 + 177)]
    tested = DRIVE | {"axis1_deg": (90, 450)}
    assert pointings_of(written(places, tested))["TESTED"][2].slew_s == pytest.approx(339 / 2 + 4 + 3, abs=0.05)
    assert refusal(places, tested) == ""
    assert "cannot be there in time" in refusal([*places[:2], (101, 40, 201 + 176)], tested)


def test_a_cable_of_two_whole_turns():
    assert refusal([(80, 40, 0), (181, 40, 1 + 58)], DRIVE | {"axis1_deg": (-270, 450)}) == ""


@pytest.mark.parametrize(
    ("first", "second", "slow", "seconds"),
    [
        # The climb takes 37 s. Still speeding up, the azimuth covers the 2.25° to the box in 1.5 + 3 s.
        ((147.75, 10), (260, 50), (), 37 - 4.5 + 112.25 / 2 + 4 + 3),
        # Already slowing down, it leaves the box 2 + 1.5 s before it has settled. The descent takes 37 s.
        ((120, 50), (231, 10), (), 111 / 2 + 4 + 3 - 3.5 + 37),
        ((120, 50), (231, 10), (SlowZone(0, -240, -220, 60),), 111 / 2 + 4 + 3 - 3.5 + 37 + 10),
    ],
)
def test_a_keep_out_box_that_is_met_below_the_full_rate(first, second, slow, seconds):
    schedule = written([(*first, 0), (*second, 200)], DRIVE | {"axis1_deg": (-270, 80)})
    tested, partner = schedule.setup.antennas
    zoned = replace(tested, zones=SlewZones(slow, (KeepOut(150, 230, 40),)))
    schedule = Schedule(replace(schedule.setup, antennas=(zoned, partner)), schedule.scans)
    assert pointings_of(schedule)["TESTED"][1].slew_s == pytest.approx(seconds, abs=0.03)


# SNR


@pytest.mark.parametrize(
    ("elevation_terms", "factor"),
    [((1, 1, 0), 1), ((1, 0.9, 0.1), 0.9 + 0.1 * 2), ((2, 0.75, 0.25), 0.75 + 0.25 * 4), ((1, 0.5, 0.1), 1)],
)
def test_the_snr_by_hand(elevation_terms, factor):
    """0.5 × 1 Jy × √(400 Mbit/s × 100 s / (1000 Jy × 4000 Jy)) = 50. At 30°, the SEFD rises and never falls."""
    tested = {"sefd_jy": {"X": 4000}, "sefd_elevation": {"X": elevation_terms}}
    schedule = written([(90, 30, 0)], tested, {"sync_s": 3}, seconds=103)
    assert observations(schedule, tables_of(schedule.setup))[2] == pytest.approx(50 / factor**0.5, rel=1e-3)


def test_a_scan_lasts_until_the_snr_and_its_margin_are_reached():
    """((10 + 5) / 10)² × 9 = 20.25 s, and 3 s to synchronize."""
    tested = {"sefd_jy": {"X": 9000}}
    rules = {"snr_margin": 5, "sync_s": 3}
    assert refusal([(90, 30, 0)], tested, rules | {"max_scan_s": 24}) == ""
    assert "too faint" in refusal([(90, 30, 0)], tested, rules | {"max_scan_s": 23})


def snr_on_a_baseline(east_km, north_km, *fluxes):
    """In 1 s at a wavelength of 3 cm, on a baseline that the source sees so, with 2000 km more along its ray."""
    schedule = written([(130, 50, 0)])
    setup = schedule.setup
    source = replace(setup.sources[0], fluxes=fluxes)
    to_earth = erfa.c2t06a(*erfa.dtf2d("TT", *START.timetuple()[:6]) * 2, 0, 0)
    toward = to_earth @ erfa.s2c(source.ra_rad, source.dec_rad)
    east = erfa.pn(np.cross([0, 0, 1], toward))[1]
    baseline_m = 1e3 * (east_km * east + north_km * np.cross(toward, east) + 2000 * toward)
    tested, partner = setup.antennas
    setup = replace(
        setup,
        antennas=(tested, replace(partner, xyz_m=tuple(tested.xyz_m + baseline_m))),
        sources=(source,),
        bands={"X": replace(setup.bands["X"], wavelength_m=0.03)},
    )
    return observations(replace(schedule, setup=setup), tables_of(setup))[2].item()


@pytest.mark.parametrize(("length_km", "flux_jy"), [(990, 2.0), (1010, 1.5), (2990, 1.5), (3010, 0.5), (5010, 0)])
def test_a_flux_falls_in_steps_of_the_projected_baseline(length_km, flux_jy):
    steps = Flux("X", "B", (0, 2.0, 1000, 1.5, 3000, 0.5, 5000))
    assert snr_on_a_baseline(0.6 * length_km, 0.8 * length_km, steps) == pytest.approx(10 * flux_jy)


@pytest.mark.parametrize(("angle_deg", "visibility"), [(30, 1 / 2), (120, 1 / 2**0.25), (75, 1 / 2**0.625)])
def test_a_gaussian_source_is_resolved_most_along_its_major_axis(angle_deg, visibility):
    """A width of 1 mas at half power halves the flux at 2 ln 2 / π × λ / θ = 2730.6 km."""
    east_km, north_km = 2730.6 * np.sin(np.radians(angle_deg)), 2730.6 * np.cos(np.radians(angle_deg))
    ellipse = Flux("X", "M", (2.0, 1.0, 0.5, 30))
    assert snr_on_a_baseline(east_km, north_km, ellipse) == pytest.approx(10 * 2.0 * visibility, rel=1e-3)


def test_the_parts_of_a_source_add_up():
    parts = Flux("X", "B", (0, 0.3, 9000)), Flux("X", "M", (2.0, 1.0, 1, 0)), Flux("X", "M", (1.6, 2.0, 1, 0))
    assert snr_on_a_baseline(2730.6, 0, *parts) == pytest.approx(10 * (0.3 + 2.0 / 2 + 1.6 / 16), rel=1e-3)


# sked: the antennas, sources and scans of r4721.skd, which USNO made with sked 2015Aug26


def degrees_of(whole, minutes, seconds):
    return np.copysign(abs(whole) + minutes / 60 + seconds / 3600, whole)


SKED_SOURCES = {
    "0420-014": ((4, 23, 15.801), (-1, 20, 33.07)),
    "0202+319": ((2, 5, 4.925), (32, 12, 30.10)),
    "2255-282": ((22, 58, 5.963), (-27, 58, 21.26)),
}
SKED_MODEL = Flux("S", "M", (1.73, 4.00, 0.30, 40.0))  # of 2255-282
SKED_SEFDS_JY = {"FORTLEZA": 5000, "HART15M": 1050, "RAEGYEB": 1700, "YEBES40M": 1500}


@cache
def skeds_setup():
    """S band has 96 Mbit/s of one-bit samples, for which this sked's efficiency is 0.97 × 2 / π."""
    bands = {"S": {"rate_mbps": 96, "efficiency": 0.97 * 2 / np.pi, "min_snr": 15}}
    made = plan(start="2016-01-07 18:30", stations=list(SKED_SEFDS_JY), sources=["0420-014"], bands=bands, rules=RULES)
    setup = resolve(made, CATALOG)
    antennas = [replace(one, equipment=Equipment({"S": SKED_SEFDS_JY[one.name]}, {})) for one in setup.antennas]
    antennas[0] = replace(antennas[0], axes=(Axis(40, 0, 171, 709), Axis(20, 0, 5, 88)))
    sources = tuple(
        Source(name, np.radians(15 * degrees_of(*ra)), np.radians(degrees_of(*dec)), fluxes=(SKED_MODEL,))
        for name, (ra, dec) in SKED_SOURCES.items()
    )
    band = replace(setup.bands["S"], wavelength_m=0.1309)
    return replace(setup, antennas=tuple(antennas), sources=sources, bands={"S": band}, software=SKED)


def test_skeds_angles_and_slew():
    """sked lists whole degrees. It leaves Fortaleza 88 s, of which 16 s are for the source, tape and calibration."""
    dwells = (Dwell("FORTLEZA", 60), Dwell("HART15M", 60))
    found = pointings_of(Schedule(skeds_setup(), (Scan("0420-014", 0, dwells), Scan("0202+319", 148, dwells))))
    angles_deg = [(one.azimuth_deg, one.elevation_deg) for name in ("FORTLEZA", "HART15M") for one in found[name]]
    assert np.round(angles_deg).tolist() == [[451 - 360, 10], [406 - 360, 34], [391 - 360, 62], [340, 28]]
    assert np.ceil(found["FORTLEZA"][1].slew_s) == 88 - 16


@pytest.mark.parametrize(
    ("stations", "seconds"),
    [(("FORTLEZA", "RAEGYEB"), 155), (("FORTLEZA", "YEBES40M"), 136), (("HART15M", "RAEGYEB"), 69)],
)
def test_skeds_scan_lengths_just_reach_its_snr(stations, seconds):
    """The baselines that set the lengths in its scan of 2255-282, a resolved source."""
    schedule = Schedule(skeds_setup(), (Scan("2255-282", 1285, tuple(Dwell(name, seconds) for name in stations)),))
    assert observations(schedule, tables_of(schedule.setup))[2] == pytest.approx(15.05, abs=0.06)
