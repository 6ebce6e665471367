"""Piecewise-linear EOP: what they recover, what they leave as it was, and where they are written."""

from functools import cache

import numpy as np
import pytest

import vlbisched
from benchmarks.subdaily import UNITS, subdaily_part
from catalogs.constants import DAY_S
from solver.model.sky import sky_at
from solver.model.subdaily import variations
from tests.helpers import CATALOG, geometry, simulated
from tests.plans import plan
from vlbisched.reports.solution import solution_report

LEAN = {"clock": False, "zenith": False, "gradient": False, "sources": False, "added_noise_mm": 0}
CALM = {"clock": "perfect", "troposphere": "none", "white_ps": 2}


@cache
def session():
    return simulated(geometry(), **CALM).session


@cache
def solved(minutes, without=(), **estimate):
    config = vlbisched.make_config(estimate=LEAN | estimate, model={"without": without})
    return vlbisched.solve(session(), config, catalog=CATALOG, edits=session().edits, eop_minutes=minutes)


def test_hourly_nodes_recover_the_ocean_tides_that_the_model_lacks():
    solution = solved(60, ("tidal_eop",))
    apriori = solution.problem.apriori
    days = np.array(solution.eop_series["ut1_utc_ms"]["mjd"]) - session().day
    tides = variations(apriori.tidal_eop, sky_at(session().day, days * DAY_S, apriori.eop).delaunay)
    expected = subdaily_part(days, (tides / [*UNITS.values()]).T)
    found = subdaily_part(days, np.array([solution.eop_series[key]["less_apriori"] for key in UNITS]))
    assert ((found - expected).std(axis=1) < 0.2 * expected.std(axis=1)).all()


def test_the_days_values_keep_their_meaning_and_nutation_is_not_lost_to_the_pole():
    daily = solved(None)
    assert "eop_series" not in daily.to_dict()
    assert not len(daily.table("eop_series"))
    assert solved(120).eop.keys() == daily.eop.keys()
    for key, (value, sigma) in solved(120).eop.items():
        assert value == pytest.approx(daily.eop[key].value, abs=2 * sigma)
        assert sigma < 3 * daily.eop[key].sigma


def test_tight_steps_give_the_straight_line():
    solution = solved(120, eop_step_uas=1)
    series = solution.eop_series["ut1_utc_ms"]
    days = np.array(series["mjd"]) - solution.epoch_mjd
    line = solution.eop_corrections["ut1_utc_ms"] - solution.eop_corrections["lod_ms"] * days
    assert series["less_apriori"] == pytest.approx(line, abs=1e-4)
    assert series["value"][6] == pytest.approx(solution.eop["ut1_utc_ms"].value, abs=0.01)


def test_the_series_is_in_the_report_and_the_table():
    series = solved(120).to_dict()["eop_series"]["x_pole_mas"]
    assert solved(120).table("eop_series")["x_pole_sigma"].to_value("mas") == pytest.approx(series["sigma"])
    assert any(f"{series['value'][3]:.4f}" in line for line in solution_report(solved(120)))


def sinex_block(text, name):
    return [line.split() for line in text.split(f"+SOLUTION/{name}\n")[1].split("\n-")[0].splitlines()]


def test_sinex_has_the_nodes(tmp_path):
    solution = solved(120, ("tidal_eop",))
    vlbisched.write_sinex(solution, tmp_path / "x.snx", catalog=CATALOG)
    text = (tmp_path / "x.snx").read_text()
    estimates = sinex_block(text, "ESTIMATE")
    ut1 = [row for row in estimates if row[1] == "UT"]
    assert [float(row[8]) for row in ut1] == pytest.approx(solution.eop_series["ut1_utc_ms"]["value"])
    assert [float(row[9]) for row in ut1] == pytest.approx(solution.eop_series["ut1_utc_ms"]["sigma"], rel=1e-4)
    assert [row[5] for row in ut1[:2]] == ["19:017:64800", "19:017:72000"]
    assert "LOD" not in [row[1] for row in estimates]


@pytest.mark.parametrize("method", ["kalman", "sums-differences"])
def test_other_methods_give_the_series(method):
    short = simulated(geometry(("KOKEE", "WETTZELL"), 4.0), **CALM).session
    solution = vlbisched.solve(short, catalog=CATALOG, edits=short.edits, method=method, eop_minutes=60)
    ((key, series),) = solution.eop_series.items()
    assert key == "ut1_utc_ms"
    assert (np.abs(series["less_apriori"]) < 4 * np.array(series["sigma"])).all()


def test_a_stack_keeps_the_days_values(tmp_path):
    config = vlbisched.make_config(estimate={**LEAN, "eop_minutes": 120})
    vlbisched.write_ngs(session(), tmp_path / "x.ngs")
    (stacked,) = vlbisched.combine([tmp_path / "x.ngs"], config, catalog=CATALOG, workers=1)["sessions"]
    value, sigma = solved(120).eop["ut1_utc_ms"]
    assert stacked["eop"]["ut1_utc_ms"]["value"] == pytest.approx(value, abs=3 * sigma)


def test_a_study_gives_the_formal_error_with_the_nodes_estimated():
    wanted = plan(estimate={**LEAN, "eop_minutes": 120}, noise=CALM)
    formal = vlbisched.study(geometry(), wanted, runs=0, catalog=CATALOG)["parameters"]["ut1_us"]["formal"]
    assert formal == pytest.approx(1e3 * solved(120).eop["ut1_utc_ms"].sigma, rel=0.1)


def test_settings_without_effect_are_named():
    assert any("eop_minutes has no effect" in words for words in solved(60, eop=()).warnings)
    with pytest.raises(vlbisched.InputError, match="eop_step_uas goes with eop_minutes"):
        vlbisched.solve(session(), vlbisched.make_config(estimate={"eop_step_uas": 100}), catalog=CATALOG)
