"""Results as astropy's tables."""

import json
import pickle
from dataclasses import replace
from functools import cache

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

import vlbisched
from catalogs.support.qtables import times
from solver.solution_tables import TABLES
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.plans import plan
from vlbisched import InputError

STATIONS = ("KOKEE", "NYALES20", "WETTZELL")


@cache
def day():
    planned = geometry(STATIONS, 12.0, 600.0)
    return simulated(planned, station={"KOKEE": {"clock_offset_ns": 500}}, **GENTLE).session


@cache
def solution(method=None):
    config = vlbisched.make_config(estimate={"sources": ["0059+581"], "reference_clock": "WETTZELL"})
    return vlbisched.solve(day(), config, catalog=CATALOG, method=method)


@cache
def schedule():
    return vlbisched.schedule(plan(hours=0.5, stations=["KOKEE", "WETTZELL"]), catalog=CATALOG, iterations=0)


def test_a_solution_has_these_tables_each_with_sigmas():
    assert " ".join(TABLES) == "residuals eop eop_series stations baselines sources zenith gradients clocks"
    for name in TABLES.keys() - {"eop_series"}:  # which needs `eop_minutes`
        table = solution().table(name)
        sigmas = [table[column] for column in table.colnames if column.endswith("sigma")]
        assert isinstance(table, QTable)
        assert len(table)
        assert sigmas
        assert all(sigma.unit and (sigma >= 0).all() and sigma.max() > 0 for sigma in sigmas)
    with pytest.raises(InputError, match="did you mean 'clocks'"):
        solution().table("clock")


def test_the_residuals_are_those_of_every_observation():
    table = solution().table("residuals")
    delays = vlbisched.delays(day(), catalog=CATALOG)["columns"]
    assert table["residual"].to_value(u.ps).tolist() == solution().residuals_ps.tolist()
    assert table["used"].tolist() == solution().used.tolist()
    assert table["time"].isot.tolist() == delays["utc"].tolist()
    assert table["station2"].tolist() == delays["station2"].tolist()
    assert table["elevation2"].to_value(u.deg) == pytest.approx(delays["elevation2_deg"], abs=1e-4)


def test_the_estimates_keep_their_values():
    (eop,) = solution().table("eop")
    assert (eop["ut1_utc"] / u.ms, eop["ut1_utc_sigma"] / u.ms) == solution().eop["ut1_utc_ms"]
    assert eop["time"].mjd == pytest.approx(solution().epoch_mjd, abs=1e-8)
    baseline = solution().table("baselines")[0]
    assert (baseline["length"] / u.m, baseline["sigma"] / u.m) == solution().baseline_lengths_m["KOKEE-NYALES20"]
    station = solution().table("stations")[0]
    assert (station["z"] / u.m, station["z_sigma"] / u.m) == tuple(part[2] for part in solution().stations["KOKEE"])


def test_what_is_not_estimated_has_columns_and_no_rows():
    nothing = dict.fromkeys(("zenith", "gradient", "positions", "sources"), False)
    config = vlbisched.make_config(estimate=nothing)
    bare = vlbisched.solve(day(), config, catalog=CATALOG, edits=solution().edits)
    for name in ("stations", "baselines", "sources", "zenith", "gradients"):
        assert len(bare.table(name)) == 0
        assert bare.table(name).colnames == solution().table(name).colnames


def test_a_clock_is_given_whole_against_the_reference():
    clocks = solution().table("clocks")
    kokee = clocks[clocks["station"] == "KOKEE"]
    assert np.median(kokee["offset"].to_value(u.ns)) == pytest.approx(500, abs=5)
    assert not clocks[clocks["station"] == "WETTZELL"]["offset"].value.any()


def test_a_clock_that_differencing_has_removed_has_no_sigma():
    clocks = solution("differenced").table("clocks")
    assert np.isnan(clocks[clocks["station"] == "KOKEE"]["sigma"]).all()


def test_the_filters_sigmas_are_those_of_one_dense_least_squares():
    """With every process's unit noises as further parameters, the covariance is one inverse."""
    found = solution("kalman")
    estimator = found.result.estimator
    design = found.design
    pointings = day().pointings
    processes = estimator.noise.processes
    lifts = [process.lift(np.eye(process.size)) for process in processes]
    partials = [design.delays.matrix.toarray() * design.units]
    for process, lift in zip(processes, lifts, strict=True):
        partials.append(pointings.difference[:, process.pointings] @ (process.partial[:, None] * lift))
    rows = np.hstack(partials)[found.used] / np.sqrt(estimator.noise.white[found.used, None])
    ties = estimator.constraints.toarray() * design.units
    priors = np.eye(rows.shape[1])[len(design) :]
    root = np.linalg.qr(np.vstack([rows, np.pad(ties, ((0, 0), (0, len(priors)))), priors]), mode="r")

    count = np.sum(pointings.station == 0)
    constant = np.zeros((count, len(design)))
    constant[:, design.columns("zenith", owner="KOKEE")[0]] = 1e-3
    wander = [
        lift if (process.station, process.kind, process.shape) == (0, "zenith", "walk") else np.zeros((count, size))
        for process, lift, size in zip(processes, lifts, (process.size for process in processes), strict=True)
    ]
    sigma_m = np.linalg.norm(np.linalg.solve(root.T, np.hstack([constant, *wander]).T), axis=0)
    zenith = found.table("zenith")
    assert zenith[zenith["station"] == "KOKEE"]["sigma"].to_value(u.m) == pytest.approx(sigma_m, rel=1e-3)


@pytest.mark.parametrize("name", ["zenith", "clocks"])
def test_the_filter_and_the_splines_agree_within_their_sigmas(name):
    splines = solution().table(name)
    filtered = solution("kalman").table(name)
    value = splines.colnames[2]
    estimated = splines["sigma"] > 0
    assert 0.5 < np.median(filtered["sigma"][estimated] / splines["sigma"][estimated]) < 2
    assert np.median(abs(filtered[value] - splines[value])[estimated] / splines["sigma"][estimated]) < 1.5


def test_a_leap_second_has_its_own_time():
    expected = ["2016-12-31T23:59:59.500", "2016-12-31T23:59:60.500", "2017-01-01T00:00:00.500"]
    assert times(57753, [86399.5, 86400.5, 86401.5]).isot.tolist() == expected


def test_a_schedules_tables():
    last = schedule().scans[-1]
    scans = schedule().table("scans")
    assert scans["time"][-1].isot == Time(schedule().setup.utc(last.start_s)).isot
    assert scans["duration"][-1] == (last.end_s - last.start_s) * u.s
    pointings = schedule().table("pointings")
    assert pointings["scan"].tolist() == np.repeat(scans["scan"], 2).tolist()
    assert (pointings["elevation"] > 5 * u.deg).all()
    assert schedule().table("stations")["observing"].sum() == pointings["duration"].sum()
    assert schedule().table("sources")["scans"].sum() == len(scans)
    empty = schedule().with_scans([])
    assert [len(empty.table(name)) for name in ("scans", "pointings", "stations", "sources")] == [0, 0, 2, 0]


def is_still_a_dictionary(result):
    copy = pickle.loads(pickle.dumps(result))
    return isinstance(result, dict) and type(copy) is type(result) and json.dumps(copy) == json.dumps(dict(result))


def test_a_studys_tables():
    quick = plan(stations=list(STATIONS), noise=GENTLE, estimate={"sources": ["0059+581"]})
    study = vlbisched.study(day(), quick, runs=20, catalog=CATALOG)
    assert is_still_a_dictionary(study)
    summary = study.table("summary")
    assert summary["scatter"].tolist() == ["formal", "expected", "monte_carlo", "low", "high"]
    assert summary["ut1"][1] == study["expected"]["ut1_us"] * u.us
    assert study.table("stations")["expected"][2] == study["parameters"]["KOKEE.z_mm"]["expected"] * u.mm
    assert study.table("sources")["formal"][1] == study["parameters"]["0059+581.dec_mas"]["formal"] * u.mas
    assert study.table("baselines")["length"][0] == study["baseline_km"]["KOKEE-NYALES20"] * u.km
    budget = study.table("budget")
    ut1 = budget[budget["parameter"] == "ut1_us"]
    assert sum(ut1["troposphere"] + ut1["clock"] + ut1["receiver"]) == pytest.approx(1, abs=1e-3)


def test_a_campaigns_tables_and_keywords(tmp_path):
    files = [tmp_path / "a.ngs", tmp_path / "b.ngs"]
    vlbisched.write_ngs(day(), files[0])
    later = simulated(geometry(STATIONS, 12.0, 600.0, day=58900), **GENTLE).session
    vlbisched.write_ngs(replace(later, name="LATER"), files[1])
    campaign = vlbisched.combine(files, estimate=["velocities", "sources"], method="least-squares", workers=1)
    assert is_still_a_dictionary(campaign)
    assert campaign["settings"]["estimate"] == {"method": "least-squares"}
    assert campaign.table("sessions")["session"].tolist() == ["TEST", "LATER"]
    assert campaign.table("eop")["x_pole"][1] == campaign["sessions"][1]["eop"]["x_pole_mas"]["value"] * u.mas
    assert campaign.table("stations")["vy"][0] == campaign["stations"]["KOKEE"]["velocity_m_yr"][1] * u.m / u.yr
    assert len(campaign.table("lengths")) == 2 * len(campaign.table("baselines")) == 6
    assert campaign.table("sources")["dec_sigma"].unit == u.mas


def test_a_repr_is_one_short_line():
    simulation = vlbisched.simulate(day(), plan(stations=list(STATIONS), noise=GENTLE), catalog=CATALOG)
    for result in (solution(), day(), schedule(), simulation):
        assert repr(result).startswith(f"<{type(result).__name__} ")
        assert len(repr(result)) < 160
