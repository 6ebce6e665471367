"""Source structure, and fluxes and SEFDs that differ from the scheduled ones."""

from functools import cache

import numpy as np
import pytest

import vlbisched
from catalogs.constants import PS
from simulator.error_propagation import Linear
from simulator.simulate import simulate_once
from solver.noise.structure import resolution, strength_s
from tests.helpers import CATALOG, QUIET, geometry, truth_for
from tests.plans import made, plan
from vlbisched.reports.study import study_report
from vlbisched.scheduling.observing.to_session import session_of

TRIANGLE = ("KOKEE", "NYALES20", "WETTZELL")
PLAIN = {"added_noise_mm": 5, "sources": False}
RECEIVERS_ONLY = {"clock": "perfect", "troposphere": "none"}


@cache
def hour():
    return made(hours=1)


def simulated(**noise):
    return vlbisched.simulate(hour(), plan(noise=noise), catalog=CATALOG)


def studied(**noise):
    return vlbisched.study(hour(), plan(noise=noise), runs=0, catalog=CATALOG)


def test_structure_shows_in_closures_and_not_in_sigmas():
    session = geometry(TRIANGLE, step_s=120.0)
    truth = truth_for(session, **QUIET | {"clock": "rubidium"}, structure=2)
    observed = simulate_once(truth, 0).session.band
    strengths_s = np.array([strength_s(quasar) for quasar in truth.problem.apriori.quasars])
    sigma_s = 2 * strengths_s[session.source] * resolution(truth.problem.view)
    scan = np.unique(session.time_s, return_inverse=True)[1]
    sign = np.where(np.ptp(session.ends, axis=1) == 2, -1, 1)
    closures = np.bincount(scan, sign * (observed.delay_s - truth.delay_s)) / np.sqrt(np.bincount(scan, sigma_s**2))
    assert closures[np.bincount(scan) == 3].std() == pytest.approx(1, rel=0.12)
    assert observed.sigma_s / PS == pytest.approx(0.01)


def test_a_sources_own_structure_holds_alone():
    session = geometry(TRIANGLE, step_s=120.0)
    truth = truth_for(session, source={"OJ287": {"structure_ps": 50}})
    own = session.source == session.sources.index("OJ287")
    assert truth.structure_s / PS == pytest.approx(own * 50 * resolution(truth.problem.view))


@pytest.mark.parametrize("noise", [{"structure": 3}, {"flux_error": 0.5}, {"sefd_factor": 2}], ids=str)
def test_the_exact_scatter_is_that_of_simulated_sessions_and_of_linear_runs(noise):
    truth = truth_for(geometry(TRIANGLE, 6.0), PLAIN, **RECEIVERS_ONLY, white_ps=5, **noise)
    linear = Linear(truth)
    expected = np.sqrt(linear.expected.diagonal())
    errors_s = [simulate_once(truth, seed).session.band.delay_s - truth.delay_s for seed in range(250)]
    assert np.mean((errors_s @ linear.gain).std(axis=0) / expected) == pytest.approx(1, abs=0.1)
    assert linear.errors(np.random.default_rng(0), 2000).std(axis=1) == pytest.approx(expected, rel=0.07)


def test_the_budget_has_structure_only_where_there_is_some():
    found = studied(structure=5)
    shares = next(iter(found["budget"].values())).values()
    assert sum(sum(own.values()) for own in shares) == pytest.approx(1, abs=1e-3)
    assert all(own["structure"] > 0 for own in shares)
    assert any("structure" in line.split() for line in study_report(found))
    assert not any("structure" in line.split() for line in study_report(studied()))


@pytest.mark.parametrize("white_ps", [25, "snr"])
def test_sigmas_follow_the_true_sefds_and_fluxes(white_ps):
    usual = simulated(white_ps=white_ps).session
    worse = simulated(white_ps=white_ps, station={"Wz": {"sefd_factor": 1.44}}, flux_error=0.05)
    with_wettzell = (usual.ends == usual.stations.index("WETTZELL")).any(axis=1)
    fluxes = np.array([worse.truth["flux_factors"][name] for name in usual.sources])[usual.source]
    assert worse.session.band.sigma_s / usual.band.sigma_s == pytest.approx(np.where(with_wettzell, 1.2, 1) / fluxes)


def test_what_falls_below_the_detection_limit_is_lost():
    snr = session_of(hour()).fringes.snr.min(axis=1)
    factor = float(np.median(snr)) / 7.01
    noise = {"sefd_factor": factor, "cn": 1e-7}
    kept = np.sum(snr / factor >= 7)
    found = vlbisched.study(hour(), plan(noise=noise, estimate=PLAIN), runs=0, catalog=CATALOG)
    assert len(simulated(**noise).session) == found["observations"] == kept < len(snr)
    assert f"{len(snr) - kept} of {len(snr)} observations are too weak" in "".join(found["warnings"])
    as_noisy = plan(noise={"white_ps": 25 * factor, "cn": 1e-7}, estimate=PLAIN)
    without = vlbisched.study(simulated(**noise).session, as_noisy, runs=0, catalog=CATALOG)
    assert found["formal"] == pytest.approx(without["formal"], rel=0.02)
    with pytest.raises(vlbisched.VlbiError, match="no observation is detected"):
        studied(sefd_factor=1000)


def test_the_fringes_of_a_simulation_tell_the_true_flux_and_sefds():
    """The correlation coefficient is about flux / √(SEFD₁ SEFD₂)."""
    level = {"sefd_jy": {"X": 500, "S": 500}, "sefd_elevation": {band: [1, 1, 0] for band in "XS"}}
    keys = {"sources": ["0716+714"], "source": {"0716+714": {"flux_jy": {"X": 2, "S": 2}}}}
    schedule = made(hours=0.3, stations=TRIANGLE[1:], station=dict.fromkeys(TRIANGLE[1:], level), **keys)
    fringes = vlbisched.simulate(schedule, plan(noise={"sefd_factor": 1.5}), catalog=CATALOG).session.fringes
    assert fringes.amplitude == pytest.approx(2 / 750, rel=0.03)
    assert fringes.snr / np.sqrt(fringes.bits) == pytest.approx(0.62 * 2 / 750)


def test_the_schedule_does_not_know_of_them():
    sources = {"3C84": {"flux_factor": 0.1}}
    assert (
        made(hours=1, noise={"cn": 1.8e-7, "sefd_factor": 2, "flux_error": 0.5, "source": sources}).scans
        == hour().scans
    )


def test_sources_go_by_any_name():
    session = geometry(TRIANGLE, 6.0)
    assert "OJ287" in session.sources

    def truth(**tables):
        return vlbisched.simulate(session, plan(noise={"source": tables}), catalog=CATALOG).truth

    assert truth(**{"0851+202": {"flux_factor": 0.5}})["flux_factors"] == {"OJ287": 0.5}
    assert "no such source is observed" in truth(**{"3c84": {}})["warnings"][0]
    with pytest.raises(vlbisched.InputError, match="two tables for OJ287"):
        truth(**{"0851+202": {}, "oj287": {}})
    with pytest.raises(vlbisched.InputError, match=r"unknown source 'OJ28X'.*OJ287"):
        truth(OJ28X={})
    with pytest.raises(vlbisched.InputError, match="unknown source 'OJ28X'"):
        made(noise={"source": {"OJ28X": {}}})
