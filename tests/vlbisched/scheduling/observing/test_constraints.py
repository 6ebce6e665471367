"""A constraint filters the search, reports a fault, and explains a refusal. The Moon's places are astropy's."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import EarthLocation, SkyCoord, get_body
from astropy.time import Time
from astropy.utils import iers
from msgspec import structs

import vlbisched
from tests.helpers import CATALOG
from tests.plans import START, made, plan
from vlbisched.scheduling.model.schedule import Dwell, Scan, Schedule
from vlbisched.scheduling.model.setup import resolve
from vlbisched.scheduling.observing import reasons
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.constraints import EXPLANATIONS, REASONS
from vlbisched.scheduling.observing.faults import find_faults
from vlbisched.scheduling.observing.masks import horizon_of
from vlbisched.scheduling.observing.timeline import barred, empty_board

STATIONS = ["HARTRAO", "ONSALA60"]  # at START both see the Moon, and 1.2° apart


@cache
def moon(station=None, time_s=0):
    """Where a station sees the Moon, or the Earth's centre does."""
    xyz_m = (0, 0, 0)
    if station:
        xyz_m = resolve(plan(stations=STATIONS), CATALOG).antennas[STATIONS.index(station)].xyz_m
    with iers.conf.set_temp("auto_download", False):
        seen = get_body("moon", Time(START) + time_s * units.s, EarthLocation.from_geocentric(*xyz_m, unit="m"))
    return SkyCoord(seen.ra, seen.dec)


def with_source_at(place, min_moon_deg, jy=5.0, **keys):
    source = {"ra_deg": float(place.ra.deg), "dec_deg": float(place.dec.deg), "flux_jy": {"X": jy, "S": jy}}
    keys = {"hours": 1, "rules": {"min_moon_deg": min_moon_deg}, **keys}
    return plan(stations=STATIONS, sources=["NEAR"], source={"NEAR": source}, **keys)


def moon_faults(schedule):
    return [fault.words.split(": ", 1)[1] for fault in find_faults(schedule) if "Moon" in fault.words]


def one_scan(setup, start_s=0, seconds=60):
    return Schedule(setup, (Scan("NEAR", start_s, tuple(Dwell(name, seconds) for name in STATIONS)),))


def refusals(setup, times_s):
    tables = tables_of(setup)
    board = empty_board(tables, 1)
    return [REASONS[barred(board, tables.rules[0], tables.sources[0], 0, float(time_s))] for time_s in times_s]


@pytest.mark.parametrize("station", STATIONS)
def test_the_moon_is_judged_from_each_station(station):
    assert moon(station).separation(moon()).deg > 0.6
    setup = resolve(with_source_at(moon(station), min_moon_deg=0.5), CATALOG)
    assert moon_faults(one_scan(setup)) == [f"{station} sees it 0.0° from the Moon, and min_moon_deg is 0.5"]
    assert refusals(setup, [0]) == ["too near the Moon"]


def test_by_default_the_moon_bars_nothing():
    assert plan().rules.min_moon_deg == 0
    setup = resolve(with_source_at(moon("HARTRAO"), min_moon_deg=0), CATALOG)
    assert moon_faults(one_scan(setup)) == []
    assert refusals(setup, [0]) == [""]


def test_a_source_is_barred_each_time_that_the_moon_passes():
    setup = resolve(with_source_at(moon(), min_moon_deg=10, hours=31 * 24), CATALOG)
    days = [0, 2, 14, 25, 27.3, 30]
    near = "too near the Moon"
    assert refusals(setup, np.multiply(days, 86400)) == [near, "", "", "", near, ""]


def test_no_scan_that_may_start_comes_too_near_before_it_ends():
    rules = {"min_moon_deg": 2, "max_scan_s": 7200}
    setup = resolve(with_source_at(moon(time_s=12 * 3600), 2, hours=24, rules=rules), CATALOG)
    starts_s = range(0, 22 * 3600, 1200)
    allowed = [refusal == "" for refusal in refusals(setup, starts_s)]
    faulty = [bool(moon_faults(one_scan(setup, start_s, 7200))) for start_s in starts_s]
    assert any(allowed)
    assert any(faulty)
    assert not np.logical_and(allowed, faulty).any()


def test_the_search_keeps_away_from_the_moon_and_check_sees_when_it_did_not():
    wary = made(hours=1, rules={"min_moon_deg": 60})
    sources = [wary.setup.sources[wary.setup.source_index[scan.source]] for scan in wary.scans]
    places = SkyCoord([source.ra_rad for source in sources], [source.dec_rad for source in sources], unit="rad")
    assert places.separation(moon()).deg.min() > 60
    heedless = made(hours=1)
    assert moon_faults(replace(heedless, setup=wary.setup))


def test_a_refusal_names_the_moon():
    near = with_source_at(moon(), min_moon_deg=5)
    with pytest.raises(vlbisched.VlbiError, match=r"1 are too near the Moon \(min_moon_deg\)"):
        vlbisched.schedule(near, catalog=CATALOG, iterations=0)
    fixed = [{"source": "NEAR", "start": near.start + timedelta(minutes=1)}]
    with pytest.raises(vlbisched.VlbiError, match="cannot be observed: too near the Moon"):
        vlbisched.schedule(with_source_at(moon(), 5, scan=fixed), catalog=CATALOG, iterations=0)


@pytest.mark.parametrize("suffix", [".skd", ".vex"])
def test_a_file_keeps_the_distance_from_the_moon(tmp_path, suffix):
    vlbisched.write_schedule(made(hours=1, rules={"min_moon_deg": 20}), tmp_path / f"x{suffix}")
    assert vlbisched.read_schedule(tmp_path / f"x{suffix}").setup.plan.rules.min_moon_deg == 20


def test_of_two_bars_the_later_constraint_gives_the_reason():
    setup = resolve(with_source_at(moon(), min_moon_deg=5, jy=0.001), CATALOG)
    assert refusals(setup, [0]) == ["fainter than min_flux_jy"]


def test_every_reason_has_its_words():
    codes = {code for name, code in vars(reasons).items() if name.isupper()}
    assert codes <= set(EXPLANATIONS)
    assert len(set(REASONS.values())) == len(REASONS)


def test_the_faults_of_a_scan_are_told_station_by_station():
    setup = resolve(with_source_at(SkyCoord(moon().ra, -60 * units.deg), min_moon_deg=0), CATALOG)
    down = replace(setup.antennas[0], down_s=((0, 600),))
    rules = structs.replace(setup.plan.rules, min_stations=3)
    setup = replace(setup, antennas=(down, setup.antennas[1]), plan=structs.replace(setup.plan, rules=rules))
    words = [fault.words.split(": ", 1)[1] for fault in find_faults(one_scan(setup)) if "SNR" not in fault.words]
    assert [text[:15] for text in words] == ["it has 2 statio", "HARTRAO is down", "ONSALA60 cannot"]


@pytest.mark.parametrize(
    ("mask", "elevations_deg"),
    [((), [0, 0, 0, 0]), ((0, 10, 180, 30, 360), [10, 10, 30, 30]), ((0, 10, 180, 30, 360, 10), [10, 20, 30, 10])],
)
def test_a_mask_is_steps_or_lines(mask, elevations_deg):
    antenna = replace(resolve(plan(), CATALOG).antennas[0], horizon=mask)
    assert horizon_of(antenna, np.array([0, 90, 180, 360])).tolist() == elevations_deg
