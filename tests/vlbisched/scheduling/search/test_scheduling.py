from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vlbisched
from tests.helpers import CATALOG
from tests.plans import EUROPE, made, plan, score, usual

EVERY_MOUNT = ["HARTRAO", "HOBART26", "KOKEE", "ISHIOKA", "WETTZELL", "WESTFORD", "NYALES20", "YARRA12M", "MATERA"]


@settings(max_examples=10)
@given(
    stations=st.lists(st.sampled_from(EVERY_MOUNT), min_size=4, max_size=6, unique=True),
    hour=st.integers(0, 3 * 8766),
    hours=st.sampled_from([1, 3]),
    elevation=st.integers(3, 15),
    shortest=st.integers(20, 60),
    iterations=st.sampled_from([0, 2]),
)
def test_a_random_plan_gives_a_full_schedule_with_no_fault(stations, hour, hours, elevation, shortest, iterations):
    rules = {"min_elevation_deg": elevation, "min_scan_s": shortest}
    start = datetime(2022, 1, 1) + timedelta(hours=hour)
    schedule = made(iterations, stations=stations, start=start, hours=hours, rules=rules)
    assert max(scan.end_s for scan in schedule.scans) > hours * 3600 - 400


@pytest.mark.parametrize("keys", [{}, {"hours": 1, "stations": ["KOKEE", "WETTZELL"]}])
def test_the_search_gains_and_a_seed_repeats_it(keys):
    first, again = made(5, **keys), made(5, **keys)
    assert first.scans == again.scans
    assert score(first) < score(made(0, **keys))


@pytest.mark.parametrize("rule", ["interleave", "sky-coverage"])
def test_the_covariance_beats_the_rules_of_thumb(rule):
    assert score(made(3)) < score(made(optimize={"rule": rule}))


def test_stations_that_are_down_late_or_tagged_along():
    station = {
        "MATERA": {"down": [{"start": "2025-03-03 19:00", "end": "2025-03-03 20:00"}]},
        "MEDICINA": {"late": "2025-03-03 19:30"},
        "YEBES40M": {"tagalong": True},
    }
    scans = made(2, station=station).scans
    starts = {name: [scan.start_s for scan in scans if name in scan.stations] for name in EUROPE}
    assert all(starts.values())
    assert not [start for start in starts["MATERA"] if 3600 <= start < 7200]
    assert min(starts["MEDICINA"]) >= 5400
    assert all(len(scan.stations) >= 3 for scan in scans if "YEBES40M" in scan.stations)


def test_fixed_scans_blocks_and_groups():
    scans = made(
        3,
        scan=[{"source": "0059+581", "start": "2025-03-03 19:00", "seconds": 100}],
        block=[{"at_hours": [0, 2], "scans": 2, "seconds": 150}],
        group=[{"sources": ["0016+731"], "least": 4}, {"sources": ["1803+784", "0552+398"], "most": 0}],
    ).scans
    counts = Counter(scan.source for scan in scans)
    assert ("0059+581", 3600) in {(scan.source, scan.start_s) for scan in scans}
    assert sum(scan.pinned and scan.end_s - scan.start_s >= 150 for scan in scans) >= 4
    assert counts["0016+731"] >= 4
    assert counts["1803+784"] == counts["0552+398"] == 0


def test_floors_are_kept():
    scans = made(20, optimize={"floors": {"stations_in_scan": 4, "sources": 50, "scans_per_source": 1}}).scans
    assert min(len(scan.dwells) for scan in scans) >= 4
    assert len({scan.source for scan in scans}) >= 50


def test_twins_and_ignored_baselines_give_no_observation():
    schedule = made(
        stations=["ONSALA60", "WETTZELL", "WETTZ13N", "MATERA"],
        twins=[["WETTZELL", "WETTZ13N"]],
        ignore_baselines=[["MATERA", "ONSALA60"]],
    )
    session = vlbisched.simulate(schedule, catalog=CATALOG).session
    pairs = {frozenset(session.stations[i] for i in pair) for pair in session.ends.tolist()}
    assert len(pairs) == 4
    assert not pairs & {frozenset(["WETTZELL", "WETTZ13N"]), frozenset(["MATERA", "ONSALA60"])}


def test_a_plan_defines_a_station_and_a_source():
    schedule = made(
        stations=[*EUROPE[:3], "CRETE"],
        station={"CRETE": {"like": "WETTZELL", "latitude_deg": 35.2, "longitude_deg": 24.9}},
        source={"NEW1": {"ra_deg": 90, "dec_deg": 70, "flux_jy": {"X": 3, "S": 3}}},
        group=[{"sources": ["NEW1"], "least": 2}],
    )
    assert any(scan.source == "NEW1" and "CRETE" in scan.stations for scan in schedule.scans)


@pytest.mark.parametrize("preset", ["network", "astrometry"])
def test_presets(preset):
    assert len(made(1, hours=8, optimize={"preset": preset}).scans) > 100


def test_a_schedule_for_differenced_analysis():
    assert len(made(2, estimate={"method": "differenced", "pairing": "most"}).scans) > 50


def test_improving_never_loses():
    assert score(vlbisched.improve(usual(), catalog=CATALOG, iterations=3)) < score(usual())


def test_improving_the_start_of_a_day_fills_it():
    day = made(hours=8)
    better = vlbisched.improve(day.with_scans(day.scans[:40]), catalog=CATALOG, iterations=0)
    assert better.scans[-1].start_s > 7.8 * 3600


def test_replanning_keeps_the_past_and_drops_the_station():
    after = vlbisched.replan(usual(), datetime(2025, 3, 3, 19, 30), ("Ma",), catalog=CATALOG, iterations=2)
    assert [s for s in after.scans if s.end_s < 5000] == [s for s in usual().scans if s.end_s < 5000]
    later = [scan for scan in after.scans if scan.start_s >= 5400]
    assert later
    assert not any("MATERA" in scan.stations for scan in later)
    assert vlbisched.check(after, catalog=CATALOG)["faults"] == []


@pytest.mark.parametrize(("rules", "cause"), [({"min_elevation_deg": 88}, "elevation"), ({"min_flux_jy": 500}, "flux")])
def test_an_impossible_plan_names_the_rule(rules, cause):
    with pytest.raises(vlbisched.VlbiError, match=cause):
        vlbisched.schedule(plan(rules=rules), catalog=CATALOG, iterations=0)


def test_a_misspelt_station_is_refused_with_the_nearest():
    with pytest.raises(vlbisched.InputError, match="WETTZELL"):
        vlbisched.schedule(plan(stations=["KOKEE", "WETZELL"]), catalog=CATALOG, iterations=0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda scan: replace(scan, source="1057-797"), "elevation|horizon"),
        (lambda scan: replace(scan, start_s=scan.start_s - 25), "late"),
        (lambda scan: replace(scan, dwells=tuple(d._replace(seconds=1) for d in scan.dwells)), "SNR|short"),
    ],
)
def test_check_finds_a_fault(change, words):
    scans = list(usual().scans)
    scans[10] = change(scans[10])
    faults = " ".join(vlbisched.check(usual().with_scans(scans), catalog=CATALOG)["faults"])
    assert any(word in faults for word in words.split("|"))
