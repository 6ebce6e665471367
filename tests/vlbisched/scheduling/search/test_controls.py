"""A plan's controls by station and source, rates by station, broadband delays, and notes on what fell short."""

from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

import vlbisched
from catalogs.constants import C
from tests.helpers import CATALOG
from tests.plans import EUROPE, made, plan, usual
from vlbisched.scheduling.model.schedule import Dwell, Scan, Schedule
from vlbisched.scheduling.model.setup import resolve
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.broadband import broadband_sigma_s
from vlbisched.scheduling.observing.faults import find_faults
from vlbisched.scheduling.observing.robustness import snr_robustness
from vlbisched.scheduling.observing.statistics import pointings_of, statistics
from vlbisched.scheduling.observing.to_session import observations, session_of, undetected
from vlbisched.scheduling.search.driver import Budget, optimize

DAY = {"hours": 6}
INTENSIVE = {"hours": 1, "stations": ["KOKEE", "NYALES20", "WETTZELL"]}
BOTH_SEARCHES = pytest.mark.parametrize("keys", [DAY, INTENSIVE], ids=["day", "intensive"])
VGOS_HZ = np.array([3.256e9, 5.496e9, 6.616e9, 10.456e9])


def scans_at(schedule, station):
    return sum(station in scan.stations for scan in schedule.scans)


def with_antennas(setup, **changes):
    return replace(setup, antennas=tuple(replace(a, **changes.get(a.name, {})) for a in setup.antennas))


def searched(setup, iterations=1):
    schedule = optimize(Schedule(setup), CATALOG, Budget(iterations=iterations))
    assert find_faults(schedule) == []
    return schedule


def one_scan(bands, jy=1.0, **keys):
    """100 s on a point source by stations with an SEFD of 1000 Jy, so that SNR = 0.5 × Jy × √(Mbit/s × 100)."""
    stations = ["ONSALA60", "WETTZELL"]
    flat = {"sefd_jy": dict.fromkeys(bands, 1000), "sefd_elevation": dict.fromkeys(bands, (1, 1, 0))}
    setup = resolve(
        plan(
            stations=stations,
            sources=["1803+784"],
            source={"1803+784": {"flux_jy": dict.fromkeys(bands, jy)}},
            station={name: flat | keys.get(name, {}) for name in stations},
            bands={letter: {"efficiency": 0.5, **band} for letter, band in bands.items()},
            rules={"sync_s": 0},
        ),
        CATALOG,
    )
    return Schedule(setup, (Scan("1803+784", 0, tuple(Dwell(name, 100) for name in stations)),))


@BOTH_SEARCHES
def test_a_stations_weight_moves_its_scans(keys):
    counts = [scans_at(made(1, station={"WETTZELL": {"weight": w}}, **keys), "WETTZELL") for w in (0.3, 1, 5)]
    assert counts[0] < 0.7 * counts[1]
    assert counts[2] > 1.1 * counts[1]


@BOTH_SEARCHES
def test_a_sources_weight_moves_its_scans(keys):
    plain = made(1, **keys)
    chosen = sorted({scan.source for scan in plain.scans})[::3]
    light, heavy = (made(1, source={name: {"weight": w} for name in chosen}, **keys) for w in (0.2, 5))
    counts = [sum(scan.source in chosen for scan in schedule.scans) for schedule in (light, plain, heavy)]
    assert counts[0] < 0.7 * counts[1]
    assert counts[2] > 1.3 * counts[1]


def test_equal_weights_below_one_change_nothing():
    assert made(station={name: {"weight": 0.5} for name in EUROPE}).scans == usual().scans


@pytest.mark.parametrize("tagalong", [False, True])
@BOTH_SEARCHES
def test_observing_time_is_capped_and_spread(keys, tagalong):
    keys = {**keys, "stations": EUROPE[1:]}
    cap_hours = keys["hours"] / 8
    schedule = made(2, station={"WETTZELL": {"max_observing_hours": cap_hours, "tagalong": tagalong}}, **keys)
    own = pointings_of(schedule)["WETTZELL"]
    assert 0.8 * cap_hours * 3600 < sum(p.seconds for p in own) <= cap_hours * 3600
    thirds = Counter(3 * p.start_s // schedule.setup.length_s for p in own)
    assert min(thirds[third] for third in range(3)) > 0.2 * len(own)


def test_terabytes_are_capped_at_each_stations_own_rate():
    capped = plan(rules={"max_terabytes": 0.2}, station={"MATERA": {"max_terabytes": 0.1}}, **DAY)
    schedule = searched(with_antennas(resolve(capped, CATALOG), WETTZELL={"record_mbps": 1000.0}), 2)
    stations = statistics(schedule)["stations"]
    assert 0.09 < stations["MATERA"]["terabytes"] <= 0.1
    assert 0.18 < stations["WETTZELL"]["terabytes"] <= 0.2
    assert stations["WETTZELL"]["observing_hours"] * 3600 / 8000 == pytest.approx(
        stations["WETTZELL"]["terabytes"], abs=1e-3
    )
    assert schedule.scans[-1].start_s > 0.95 * schedule.setup.length_s


@BOTH_SEARCHES
def test_a_stations_lowest_elevation_and_longest_slew(keys):
    block = [{"at_hours": [0.5], "seconds": 60}]
    own = {"min_elevation_deg": 25, "max_slew_s": 30}
    pointings = pointings_of(made(3, station={"WETTZELL": own}, block=block, **keys))
    limited = pointings.pop("WETTZELL")
    others = [p for own in pointings.values() for p in own]
    assert len(limited) >= 10 * keys["hours"]
    assert min(p.elevation_deg for p in limited) >= 25 > min(p.elevation_deg for p in others)
    assert max(p.slew_s for p in limited) <= 30 < max(p.slew_s for p in others)


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ({"min_elevation_deg": 30}, "cannot see"),
        ({"max_slew_s": 20}, "max_slew_s is 20"),
        ({"max_observing_hours": 0.5}, "past its max_observing_hours, 0.5"),
        ({"max_terabytes": 0.1}, "past its max_terabytes, 0.1"),
        ({"min_snr": {"x": 300}}, "in X, not 300"),
    ],
)
def test_check_holds_a_schedule_to_a_stations_limits(own, words):
    faults = find_faults(Schedule(resolve(plan(station={"WETTZELL": own}), CATALOG), usual().scans))
    assert faults
    assert all("WETTZELL" in fault.words and words in fault.words for fault in faults)


def test_scans_are_timed_for_a_stations_snr_and_the_margin():
    station = {"MATERA": {"min_snr": {"x": 60}}, "MEDICINA": {"min_snr": {"X": 30}}}
    schedule = made(station=station, rules={"snr_margin": 5, "fill_idle": False, "min_scan_s": 5})
    _, ends, snr = observations(schedule, tables_of(schedule.setup))
    x_band = snr[:, list(schedule.setup.bands).index("X")]
    least = {pair: x_band[(ends == pair).all(axis=1)].min() for pair in ((0, 1), (0, 3), (2, 3))}
    assert 35 <= least[0, 1] < 60  # the lower of the two
    assert 65 <= least[0, 3] < 70
    assert 25 <= least[2, 3] < 30


def test_a_baseline_has_the_bits_of_the_station_with_fewer():
    schedule = one_scan({"X": {"rate_mbps": 400}, "S": {"rate_mbps": 100, "min_snr": 1000}})
    np.testing.assert_allclose(observations(schedule, tables_of(schedule.setup))[2], [[100, 50]])
    setup = with_antennas(schedule.setup, WETTZELL={"band_mbps": {"X": 64.0, "S": 0.0}})
    np.testing.assert_allclose(observations(schedule, tables_of(setup))[2], [[40, np.nan]])
    assert find_faults(Schedule(setup, schedule.scans)) == []


def test_stations_with_no_common_band_form_no_observation():
    setup = with_antennas(usual().setup, MATERA={"band_mbps": {"S": 0.0}}, MEDICINA={"band_mbps": {"X": 0.0}})
    schedule = searched(setup)
    baselines = statistics(schedule)["observations_by_baseline"]
    assert len(baselines) == 9
    assert "MATERA-MEDICINA" not in baselines
    assert ("MATERA", "MEDICINA") not in {scan.stations for scan in schedule.scans}
    assert len(session_of(schedule)) == sum(baselines.values())


def test_a_slow_recorder_flushes_between_scans():
    setup = with_antennas(usual().setup, WETTZELL={"record_mbps": 3000.0, "write_mbps": 1000.0})
    own = pointings_of(searched(setup))["WETTZELL"]
    assert min((later.start_s - p.start_s) / p.seconds for p, later in pairwise(own)) == pytest.approx(3, abs=0.02)
    assert any("flushing" in fault.words for fault in find_faults(Schedule(setup, usual().scans)))


def test_a_broadband_delay_is_the_fit_to_every_channels_phase():
    offsets_hz = 32e6 * (np.array([0, 1, 2, 6, 9, 11, 13, 14]) - 7)
    snr = np.array([20.0, 30.0, 25.0, 10.0])
    ghz = (VGOS_HZ[:, None] + offsets_hz).ravel() / 1e9
    design = np.column_stack([2 * np.pi * ghz, 1 / ghz, np.ones(32)]) * np.repeat(snr / 8**0.5, 8)[:, None]
    by_channel_s = np.linalg.norm(np.linalg.pinv(design)[0]) * 1e-9
    assert broadband_sigma_s(snr[None], VGOS_HZ, np.full(4, offsets_hz.std())) == pytest.approx(
        by_channel_s, rel=0.005, abs=0
    )


def test_a_baseline_with_fewer_bands_has_their_group_delays():
    snr = np.array([[0, 0, 0, 50.0], [20.0, 0, 0, 50.0]])
    low_s, high_s = 1 / (2 * np.pi * 1e8 * np.array([20, 50]))
    share = VGOS_HZ[0] ** 2 / (VGOS_HZ[3] ** 2 - VGOS_HZ[0] ** 2)
    expected = [high_s, np.hypot((1 + share) * high_s, share * low_s)]
    np.testing.assert_allclose(broadband_sigma_s(snr, VGOS_HZ, np.full(4, 1e8)), expected)


def four_bands(min_snr):
    return {
        letter: {"rate_mbps": 1600, "wavelength_m": C / hz, "min_snr": min_snr, "bandwidth_mhz": 165}
        for letter, hz in zip("ABCD", VGOS_HZ.tolist(), strict=True)
    }


def test_four_bands_give_one_delay():
    session = session_of(one_scan(four_bands(10), jy=0.1))
    assert session.second_band is None
    np.testing.assert_allclose(
        session.band.sigma_s, broadband_sigma_s(np.full((1, 4), 20.0), VGOS_HZ, np.full(4, 165e6))
    )
    assert 2e-12 < session.band.sigma_s[0] < 5e-12


@pytest.mark.parametrize(("jy", "below_target", "below_detection"), [(0.6, 0, 0), (0.5, 1, 0), (0.18, 1, 1)])
def test_robustness_to_worse_sefds(jy, below_target, below_detection):
    """The SNR is 50 × Jy / 1.3."""
    assert snr_robustness(one_scan({"X": {"rate_mbps": 100, "min_snr": 20}}, jy)) == {
        "sefd_factor": 1.3,
        "observations": 1,
        "below_target": below_target,
        "below_detection": below_detection,
    }


def test_a_broadband_fringe_is_detected_in_all_bands_together():
    snr = np.array([[4, 4, 4, 4], [3, 3, 3, 3], [30, 6, np.nan, np.nan], [np.nan] * 4])
    assert undetected(snr).tolist() == [False, True, True, False]


def test_a_station_may_be_down_many_times():
    starts = [datetime(2025, 3, 3, 18) + timedelta(seconds=150 * i) for i in range(70)]
    down = [{"start": start, "end": start + timedelta(seconds=20)} for start in starts]
    assert scans_at(made(station={"WETTZELL": {"down": down}}), "WETTZELL") > 20


def test_a_station_that_is_down_throughout_is_told_so():
    halves = {"down": [{"end": "2025-03-03 18:30"}, {"start": "2025-03-03 18:30"}]}
    assert made(station={"KOKEE": halves}, **INTENSIVE).notes == ("KOKEE never observes: it is down throughout",)
    with pytest.raises(vlbisched.VlbiError, match="KOKEE is down throughout"):
        made(stations=["KOKEE", "WETTZELL"], station={"KOKEE": halves})


def test_an_empty_end_is_explained():
    notes = made(stations=["MATERA", "MEDICINA"], hours=6, sources=["0229+131"], rules={"min_repeat_s": 0}).notes
    assert any("minutes are empty" in note and "never high enough" in note for note in notes)
    assert usual().notes == ()


def test_a_named_source_without_flux_is_told():
    notes = made(source={"NEW1": {"ra_deg": 90, "dec_deg": 70, "flux_jy": {"X": 3}}}).notes
    assert [note.split(",")[0] for note in notes] == ["NEW1 has no flux in S"]


def test_a_plan_with_no_correlated_baseline_is_refused():
    with pytest.raises(vlbisched.InputError, match="no baseline is correlated"):
        made(stations=["KOKEE", "WETTZELL"], ignore_baselines=[["KOKEE", "WETTZELL"]])


def test_a_late_calibrator_scan_leaves_no_empty_stretch_before_it():
    schedule = made(25, programme="VGOS-INT", hours=1, stations=["KOKEE12M", "WETTZ13S"])
    assert schedule.scans[-1].start_s > 3300
    assert max(later.start_s - scan.end_s for scan, later in pairwise(schedule.scans)) < 300
