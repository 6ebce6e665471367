"""The climate and what was learnt, where a plan is silent."""

from functools import cache

import numpy as np
import pytest

import vlbisched
from catalogs import turbulence
from catalogs.catalog import Catalog
from simulator.clocks import allan_deviation
from tests.helpers import CATALOG, geometry
from tests.plans import EUROPE, made, plan
from vlbisched.reports.schedule import check_report
from vlbisched.reports.study import comparison, study_report
from vlbisched.scheduling.observing.to_session import truth_of

LEARNT = """\
version = 1
[station.MATERA]
cn = 9e-7
clock_allan = 5e-14
loss = 0.3
[source."0851+202"]
structure_ps = 14
"""


@cache
def hour():
    return made(hours=1, noise={})


@pytest.fixture
def learnt(tmp_path):
    (tmp_path / "learnt.toml").write_text(LEARNT)
    return Catalog([tmp_path])


def truth(catalog, **noise):
    return truth_of(geometry(("MATERA", "WETTZELL"), step_s=120.0), plan(noise=noise), catalog)


def test_each_command_tells_the_weather_and_its_origin(learnt):
    schedule = made(hours=1, noise={"station": {"MEDICINA": {"cn": 1e-7}}})
    checked = vlbisched.check(schedule, catalog=learnt)
    studied = vlbisched.study(schedule, runs=0, catalog=learnt)
    weather = checked["weather"]
    assert weather == studied["weather"] == vlbisched.simulate(schedule, catalog=learnt).truth["weather"]
    assert weather["MEDICINA"] == {"cn": 1e-7, "wind_m_s": 8, "origin": "plan"}
    assert (weather["MATERA"]["cn"], weather["MATERA"]["origin"]) == (9e-7, "learnt")
    assert weather["WETTZELL"]["origin"] == "climate"
    assert {"learnt-turbulence", "learnt-clocks", "monthly-turbulence"} <= checked["data_files"].keys()
    for lines in (check_report(schedule, checked), study_report(studied), comparison([studied, studied])):
        assert any(line.split()[:2] == ["MATERA", "9.00"] and "learnt" in line for line in lines)
    del studied["weather"]
    assert "Weather" not in study_report(studied) + comparison([studied])


def test_the_climate_counts_as_if_the_plan_gave_it():
    found = vlbisched.study(hour(), runs=0, catalog=CATALOG)
    spelt_out = {name: {"cn": air["cn"], "wind_m_s": air["wind_m_s"]} for name, air in found["weather"].items()}
    assert len({air["cn"] for air in spelt_out.values()}) > 1
    given = vlbisched.study(hour(), plan(noise={"station": spelt_out}), runs=0, catalog=CATALOG)
    assert given["expected"] == found["expected"]


def test_a_new_site_takes_its_neighbours_weather():
    new = {"NEWSITE": {"like": "WETTZELL", "latitude_deg": 47, "longitude_deg": 12}}
    schedule = made(hours=0.5, stations=["WETTZELL", "ONSALA60", "NEWSITE"], station=new, noise={})
    assert vlbisched.check(schedule, catalog=CATALOG)["weather"]["NEWSITE"]["origin"] == "neighbours"


def test_the_search_suits_each_stations_own_weather(tmp_path):
    """Each of two weathers is better served by the schedule that was made for it."""
    catalogs = []
    for stormy, calm in (("KOKEE", "WETTZELL"), ("WETTZELL", "KOKEE")):
        (folder := tmp_path / stormy).mkdir()
        text = f"version = 1\nstation.{stormy}.cn = 5e-7\nstation.{calm}.cn = 2e-8\n"
        (folder / "learnt.toml").write_text(text)
        catalogs.append(Catalog([folder]))
    wanted = plan(hours=1, stations=["KOKEE", "WETTZELL"])
    schedules = [vlbisched.schedule(wanted, catalog=catalog, iterations=1) for catalog in catalogs]
    for catalog, (own, other) in zip(catalogs, (schedules, schedules[::-1]), strict=True):
        assert vlbisched.check(own, catalog=catalog)["score"] < 0.9 * vlbisched.check(other, catalog=catalog)["score"]


def test_learnt_clocks_losses_and_structure_hold_where_the_plan_is_silent(learnt):
    silent = truth(learnt)
    session = silent.problem.session
    assert allan_deviation(silent.settings[0], 3000) / 5e-14 == pytest.approx(1)
    assert np.array_equal(silent.structure_s > 0, session.source == session.sources.index("OJ287"))
    observed = vlbisched.simulate(session, catalog=learnt).session
    assert len(observed) / len(session) == pytest.approx(0.7, abs=0.05)
    assert len(vlbisched.simulate(observed, catalog=learnt).session) == len(observed)
    keys = {"cn": 1e-7, "clock_white": 1e-15, "lost_scans": 0, "structure": False}
    assert truth(learnt, **keys).settings == [plan(noise=keys).noise.at(name) for name in session.stations]
    assert not truth(learnt, **keys).structure_s.any()


def test_checkpoints_notice_a_change_of_weather(tmp_path, monkeypatch):
    (tmp_path / "study.toml").write_text(
        f"runs = 0\niterations = 0\n[plan]\nstart = 2025-03-03T18:00:00\nhours = 1\nstations = {EUROPE[:2]}\n"
    )

    def figures():
        runs = vlbisched.study(hour(), runs=2000, catalog=CATALOG, store=tmp_path, workers=1)
        (point,) = vlbisched.sweep(tmp_path / "study.toml", catalog=CATALOG, store=tmp_path, workers=1)
        return np.array([*runs["monte_carlo"].values(), *point["expected"].values()])

    before = figures()
    monkeypatch.setattr(turbulence, "_CN_PER_UNIT", 5 * turbulence._CN_PER_UNIT)
    assert np.all(figures() > 1.2 * before)
