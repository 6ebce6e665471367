"""Troubled sessions: each gives the right result, or says why it cannot be trusted."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import vlbisched
from catalogs.constants import MM
from solver.config import make_config
from solver.solve import solve
from tests.helpers import CATALOG, GENTLE, NETWORK, SHARED, geometry, needs_shared, simulated, worst_sigmas
from vlbisched.reports.solution import solution_report

SEVEN = (*NETWORK, "FORTLEZA", "YARRA12M")
BASELINE = ("KOKEE", "WETTZELL")


def day(stations=NETWORK, **moves_mm):
    return simulated(geometry(stations), signals={"stations_mm": moves_mm}, **GENTLE)


@cache
def hour(**moves_mm):
    return simulated(geometry(BASELINE, 1.0, 120.0), signals={"stations_mm": moves_mm}, **GENTLE).session


def solved(session, **tables):
    return solve(session, make_config(**tables), catalog=CATALOG)


def said(solution):
    return " | ".join(solution.quality_reasons)


def renamed(session, old, new):
    stations = tuple(new if name == old else name for name in session.stations)
    return replace(session, stations=stations, station_headers={new: session.station_headers[old]})


@pytest.mark.parametrize("method", [None, "least-squares", "kalman", "differenced", "sums-differences"])
def test_a_healthy_session_is_good(method):
    summary = solved(hour(), estimate={"method": method}).to_dict()
    assert (summary["quality"], summary["quality_reasons"]) == ("good", [])


@pytest.mark.parametrize("station", NETWORK[1:])
def test_one_of_four_stations_is_a_metre_off(station):
    made = day(NETWORK[1:], **{station: (600, -500, 620)})
    solution = solved(made.session)
    assert set(solution.to_dict()["datum"]) == set(NETWORK[1:]) - {station}
    assert said(solution).startswith(f"{station} is left out of the datum")
    assert worst_sigmas(solution, made.truth) < 3.5


def test_two_of_seven_stations_are_far_off():
    made = day(SEVEN, KOKEE=(30000, 0, 9000), FORTLEZA=(0, 80, 0))
    solution = solved(made.session)
    assert set(SEVEN) - set(solution.to_dict()["datum"]) == {"KOKEE", "FORTLEZA"}
    assert worst_sigmas(solution, made.truth) < 3.5


def test_a_warning_has_the_figures_of_the_table():
    solution = solved(day(KOKEE=(600, -500, 620)).session)
    row = next(line for line in solution_report(solution) if line.split()[:1] == ["KOKEE"])
    moves_mm, sigmas_mm = np.array(re.findall(r"([-+][\d.]+) ± +([\d.]+)", row), float).T
    told_mm = re.search(r"it is (\d+) ± (\d+) mm", said(solution)).groups()
    assert list(map(float, told_mm)) == pytest.approx([np.linalg.norm(moves_mm), np.linalg.norm(sigmas_mm)], abs=0.6)


def test_three_stations_of_which_one_is_off_tie_nothing():
    solution = solved(day(NETWORK[2:], KOKEE=(3000, -2500, -3100)).session)
    assert solution.quality == "failed"
    assert re.search("baselines of KOKEE differ.*the EOP are not tied to the frame", said(solution))


def test_a_datum_that_the_user_names_is_kept_but_checked():
    solution = solved(day(KOKEE=(600, -500, 620)).session, estimate={"datum": NETWORK})
    assert len(solution.to_dict()["datum"]) == len(NETWORK)
    assert "baselines of KOKEE differ" in said(solution)


def test_a_misnamed_antenna_of_a_network_is_recognised():
    made = day()
    solution = solved(renamed(made.session, "KOKEE", "KOKEE12M"))
    assert "that is where KOKEE stands" in said(solution)
    assert worst_sigmas(solution, made.truth) < 3.5


def test_a_misnamed_antenna_fails_an_intensive():
    solution = solved(renamed(hour(), "KOKEE", "KOKEE12M"))
    assert solution.quality == "failed"
    assert re.match("KOKEE12M is held.*that is where KOKEE stands", said(solution))


def test_on_one_baseline_either_end_may_have_moved():
    assert "KOKEE or WETTZELL is held" in said(solved(hour(KOKEE=(1000, 0, 0))))


def test_a_misspelt_station():
    solution = solved(renamed(hour(), "WETTZELL", "WETZELL"))
    assert solution.quality == "doubtful"
    assert re.search("UT1 rests on the position of WETZELL.*header.*did you mean 'WETTZELL'", said(solution))


def test_time_tags_a_second_late():
    solution = solved(replace(hour(), time_s=hour().time_s + 1))
    assert solution.quality == "failed"
    assert "the time tags may be 1 s late" in said(solution)


def test_an_offset_that_the_user_adds_to_the_apriori_eop_is_no_fault():
    assert solved(hour(), model={"eop_offset": {"ut1_ms": 0.5}}).quality == "good"


def test_eop_beyond_the_end_of_the_table_may_be_far_off():
    made = simulated(geometry(BASELINE, 1.0, 120.0, day=66000), signals={"eop": {"ut1_ms": 30}}, **GENTLE)
    assert "a-priori EOP" not in said(solved(made.session))


def test_doubled_observations_count_once():
    plain = {"estimate": {"method": "least-squares"}}
    once = solved(hour(), **plain)
    twice = solved(hour().select(np.repeat(np.arange(len(hour())), 2)), **plain)
    assert twice.eop["ut1_utc_ms"] == pytest.approx(once.eop["ut1_utc_ms"], rel=1e-3)
    assert twice.used.sum() == once.used.sum()
    assert f"{len(hour())} observations are doubled" in said(twice)


def test_swapped_stations_are_the_named_cause():
    with pytest.raises(vlbisched.VlbiError, match="as if the names of KOKEE and WETTZELL were swapped"):
        solved(replace(hour(), ends=hour().ends[:, ::-1].copy()))


def test_flags_are_not_blamed_on_the_model():
    flagged = replace(hour(), edits=replace(hour().edits, rejected=np.ones(len(hour()), bool)))
    with pytest.raises(vlbisched.VlbiError, match="the session flags all"):
        solved(flagged)


def test_a_source_that_loses_its_observations_is_named():
    session = day().session
    source = session.sources.index("1803+784")
    spoilt_s = session.band.delay_s + (session.source == source) * np.random.default_rng(0).normal(
        0, 1e-5, len(session)
    )
    assert "most observations of 1803+784" in said(
        solved(replace(session, band=replace(session.band, delay_s=spoilt_s)))
    )


def test_a_station_that_loses_its_observations_is_named():
    session = day().session
    of_kokee = (session.ends == session.stations.index("KOKEE")).any(axis=1)
    edits = replace(session.edits, rejected=of_kokee & (np.arange(len(session)) % 4 > 0))
    assert "most observations of KOKEE" in said(solve(session, catalog=CATALOG, edits=edits))


def test_most_observations_rejected():
    session = day().session
    edits = replace(session.edits, rejected=np.arange(len(session)) % 3 > 0)
    solution = solve(session, catalog=CATALOG, edits=edits)
    assert solution.quality == "failed"
    assert "do not fit, and are rejected" in solution.quality_reasons[0]


def test_outliers_that_are_ambiguities_are_named_until_they_are_resolved():
    def advice(session, auto):
        return [words for words in vlbisched.solve(session, auto=auto).warnings if "--auto resolves them" in words]

    hours = geometry(("KOKEE", "NYALES20", "WETTZELL"), 4.0)
    raw = simulated(hours, tec=30, ambiguous=0.1, **GENTLE).session
    assert advice(raw, auto=False)
    assert not advice(raw, auto=True)
    assert not advice(simulated(hours, tec=30, outliers=0.1, **GENTLE).session, auto=False)


def test_hardly_any_degrees_of_freedom():
    solution = solved(hour().select(np.arange(0, len(hour()), 6)))
    assert solution.quality == "failed"
    assert "degrees of freedom" in said(solution)


def test_a_rejected_observation_does_not_move_the_epoch():
    time_s = hour().time_s.copy()
    time_s[-1] += 86400
    edits = replace(hour().edits, rejected=time_s == time_s[-1])
    solution = solved(replace(hour(), time_s=time_s, edits=edits))
    assert solution.epoch_mjd == pytest.approx(solved(hour()).epoch_mjd, abs=0.002)
    assert "would move the epoch" in said(solution)


@pytest.mark.parametrize("free", [True, False])
def test_cards_keep_whether_the_ionosphere_is_missing(tmp_path, free):
    vlbisched.write_ngs(replace(hour(), ionosphere_free=free), tmp_path / "x.ngs")
    assert ("the ionosphere is not corrected" in said(solved(vlbisched.read_session(tmp_path / "x.ngs")))) != free


@pytest.mark.parametrize("method", [None, "kalman"])
def test_the_gradients_come_back(method):
    """3 mm toward the north at one station, by Chen and Herring's mapping function."""
    session = day().session
    plain = solved(session, estimate={"method": method})
    view = plain.problem.view
    mapped = view.local[:, 1] / np.hypot(*view.local[:, :2].T) / (view.sine * np.tan(view.elevation_rad) + 0.0032)
    change_s = session.pointings.across(mapped * (view.station == session.stations.index("WETTZELL"))) * 3 * MM / 3e8
    spoilt = replace(session, band=replace(session.band, delay_s=session.band.delay_s + change_s))
    curves = [one.curve("WETTZELL", "gradient")[1] for one in (plain, solved(spoilt, estimate={"method": method}))]
    assert np.mean(curves[1] - curves[0], axis=0) == pytest.approx([2.5, 0], abs=0.7)  # it is tied to zero
    with pytest.raises(vlbisched.InputError, match="did you mean 'zenith'"):
        plain.curve("WETTZELL", "zenit")


def test_a_stepped_spline_gives_a_stepped_curve():
    solution = solved(hour(), estimate={"zenith": {"minutes": 30, "step_mm": 20, "stepped": True}})
    assert len(set(solution.curve("KOKEE", "zenith")[1].round(6))) == 2


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"estimate": {"pairing": "thesis"}}, "pairing goes with the method differenced"),
        ({"estimate": {"method": "kalman", "bad_clocks": "detect"}}, "bad_clocks goes with"),
        ({"estimate": {"added_noise_mm": 5}, "editing": {"reweight": True}}, "reweight contradicts"),
        ({"editing": {"outliers": False, "outlier_sigma": 3}}, "outlier_sigma has no effect"),
        ({"model": {"noon_ionosphere_ns": 1}}, "goes with the model"),
    ],
)
def test_a_setting_without_effect_is_refused(tables, words):
    with pytest.raises(vlbisched.InputError, match=words):
        solved(hour(), **tables)


@needs_shared
def test_a_real_intensive_is_good():
    assert solved(vlbisched.read_session(SHARED / "sessions/vgosdb/20APR07VI.tgz")).quality == "good"


def test_edits_that_reject_everything_are_blamed_and_not_the_names():
    session = hour()
    edits = replace(session.edits, rejected=np.ones(len(session), bool))
    with pytest.raises(vlbisched.VlbiError, match=r"the edits reject all \d+ usable observations; restore some$"):
        solve(session, catalog=CATALOG, edits=edits)
    editor = vlbisched.SessionEditor(session)
    editor.reject(edits.rejected)
    with pytest.raises(vlbisched.VlbiError, match="the edits reject all"):
        editor.solve()
