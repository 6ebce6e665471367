"""The default estimator: its windows against the exact inverse, and what it learns of known noise."""

from dataclasses import replace

import numpy as np
import pytest

from catalogs.constants import MM, PS, C
from solver.config import make_config
from solver.estimate import windows
from solver.estimate.strengths import noise_strengths
from solver.estimate.weighting import Dense
from solver.formats.ngs import read_ngs
from solver.formats.ngs_writer import write_ngs
from solver.model.troposphere import wet_mapping
from solver.noise import structure
from solver.problem import prepare
from solver.solve import solve
from tests.helpers import CATALOG, NETWORK, geometry, simulated

RAW = {"breaks": False, "outliers": False}
CN = dict(zip(NETWORK, (3.5e-7, 1.2e-7, 2.5e-7, 1.5e-7, 1.8e-7), strict=True))


def solved(session, **estimate):
    return solve(session, make_config(estimate=estimate, editing=RAW), catalog=CATALOG)


def with_added(session, delay_s):
    return replace(session, band=replace(session.band, delay_s=session.band.delay_s + delay_s))


@pytest.fixture(scope="module")
def day():
    planned = geometry(step_s=180.0)
    climate = prepare(planned, catalog=CATALOG).apriori.air
    stations = {name: {"cn": CN[name], "wind_m_s": air.wind_m_s} for name, air in zip(NETWORK, climate, strict=True)}
    return solved(simulated(planned, white_ps=10, station=stations).session)


def test_the_windows_lose_nothing_against_the_exact_inverse(day):
    estimator = day.result.estimator
    difference = day.problem.session.pointings.difference
    assert len(estimator.weighting._whiteners) > 10
    exact = replace(estimator, weighting_for=lambda noise: Dense(day.used / noise.white, difference, noise))
    columns = day.design.columns("eop", "position")
    least = exact.covariance(columns).diagonal()
    assert estimator.covariance(columns).diagonal() == pytest.approx(least, rel=0.02, abs=0)
    assert replace(estimator, exact=False).covariance(columns).diagonal() == pytest.approx(least, rel=0.01, abs=0)


def test_two_windows_are_exact_with_lost_observations_and_a_baseline_clock(monkeypatch):
    session = simulated(geometry(hours=1.0, step_s=150.0)).session
    session = replace(session, detected=np.random.default_rng(0).random(len(session)) > 0.5)
    monkeypatch.setattr(windows, "_ONE_WINDOW", 0)
    solution = solved(session, baseline_clocks=[NETWORK[:2]])
    estimator = solution.result.estimator
    assert len(estimator.weighting._whiteners) == 2
    assert len(solution.design.columns("baseline_clock")) == 1
    weights = solution.used / estimator.noise.white
    exact = replace(estimator, weighting_for=lambda noise: Dense(weights, session.pointings.difference, noise))
    assert estimator.factor.variances() == pytest.approx(exact.factor.variances(), rel=1e-4, abs=0)


def test_each_stations_turbulence_is_found(day):
    found = {name: strength.cn for name, strength in noise_strengths(day.result).stations.items()}
    assert found == pytest.approx(CN, rel=0.25, abs=0)
    assert any("Cn" in words and "KOKEE" in words for words in day.to_dict()["decisions"])


def test_a_source_with_structure_is_found_and_weighted_down(day):
    session = day.problem.session
    source = np.bincount(session.source).argmax()
    on_source = session.source == source
    noise_s = 80 * PS * structure.resolution(day.problem.view) * np.random.default_rng(1).normal(size=len(session))
    spoiled = solved(with_added(session, noise_s * on_source))
    strengths = noise_strengths(spoiled.result).sources
    assert strengths.pop(session.sources[source]).structure_s == pytest.approx(80 * PS, rel=0.3, abs=0)
    assert np.median([strength.structure_s for strength in strengths.values()]) < 6 * PS
    assert np.median(spoiled.sigmas_ps[on_source] / day.sigmas_ps[on_source]) > 1.3


def test_a_rough_spell_is_weighted_down(day):
    session = day.problem.session
    pointings = session.pointings
    hours = (pointings.time_s - session.span_s[0]) / 3600
    at_station = pointings.station == session.stations.index("ISHIOKA")
    is_rough = at_station & (np.abs(hours - 12) < 2)
    storm_s = 8 * MM / C * wet_mapping(day.problem.view) * np.random.default_rng(2).normal(size=len(pointings))
    noise = solved(with_added(session, pointings.across(storm_s * is_rough))).result.estimator.noise
    growth = noise.pointing_scatter / day.result.estimator.noise.pointing_scatter
    assert np.median(growth[is_rough]) > 2 * np.median(growth[at_station & (np.abs(hours - 12) > 6)])


def test_the_choice_of_the_reference_clock_moves_nothing():
    session = simulated(geometry(hours=17.0), clock_allan=3e-14).session

    def moves(**estimate):
        first, second = (solved(session, reference_clock=name, **estimate).eop for name in NETWORK[:2])
        return max(abs(first[key].value - second[key].value) / first[key].sigma for key in first)

    assert moves() < 0.1 < moves(reference_clock_wanders=False)


def test_an_intensives_sigma_has_the_errors_of_what_is_held():
    made = simulated(geometry(("KOKEE", "WETTZELL"), 1.0, 120.0)).session
    assert solved(made).eop == solved(made).formal.eop
    real = replace(made, simulated=False)
    solution = solved(real)
    _, sigma_ms = solution.eop["ut1_utc_ms"]
    formal_ms = solution.to_dict()["formal_sigmas"]["eop"]["ut1_utc_ms"]
    assert formal_ms == solved(made).eop["ut1_utc_ms"].sigma
    # 2 mm east and north at each end of 10 000 km, 0.06 mas of the pole and the sub-daily UT1 make about 6 µs.
    assert 4e-3 < np.sqrt(sigma_ms**2 - formal_ms**2) < 10e-3
    assert np.sqrt(solution.covariance(["ut1_us"])[0, 0]) == pytest.approx(1e3 * sigma_ms)


def test_an_error_of_the_held_pole_moves_ut1_by_what_the_sigma_allows_for():
    real = replace(simulated(geometry(("ISHIOKA", "WETTZELL"), 1.0, 120.0)).session, simulated=False)
    solution = solved(real)
    config = make_config(editing=RAW, model={"eop_offset": {"x_pole_mas": 0.06}})
    moved_s = 1e-3 * (solve(real, config, catalog=CATALOG).eop["ut1_utc_ms"].value - solution.eop["ut1_utc_ms"].value)
    errors_s = solution.result.unmodelled[solution.parameters.index("ut1_us")]
    assert np.abs(errors_s + moved_s).min() < 0.02 * abs(moved_s)


def test_the_error_of_a_position_in_the_datum_is_no_error_of_its_baselines(day):
    real = solve(replace(day.problem.session, simulated=False), edits=day.edits, catalog=CATALOG)
    for name, length in real.baseline_lengths_m.items():
        assert 1.02 < length.sigma / real.formal.baseline_lengths_m[name].sigma < 2
    first, second = (real.design.columns("position", owner=name) for name in NETWORK[:2])
    along = np.subtract(*(real.stations[name][0] for name in NETWORK[:2]))
    of_catalog_m = (real.result.unmodelled[first] - real.result.unmodelled[second])[:, : 3 * len(NETWORK)]
    assert np.abs(along @ of_catalog_m).max() / np.linalg.norm(along) < 1e-3 * MM


def test_simulated_cards_say_so(tmp_path):
    session = simulated(geometry(hours=1.0)).session
    for simulation in (True, False):
        write_ngs(replace(session, simulated=simulation), tmp_path / "cards.ngs")
        assert read_ngs(tmp_path / "cards.ngs").simulated == simulation
