import numpy as np
import pytest
from scipy.integrate import dblquad

from catalogs.support.settings import convert
from simulator import atmosphere, clocks
from simulator.covariance import _root
from simulator.settings import Noise
from solver.corrections import ionosphere_free
from solver.noise.kernels import SATURATION, structure
from tests.helpers import GENTLE, QUIET, geometry, simulated, truth_for


def station(**settings):
    return convert(settings, Noise, "the test").at("ANY")


def samples(covariance, runs):
    return _root(covariance) @ np.random.default_rng(0).standard_normal((len(covariance), runs))


@pytest.mark.parametrize(("key", "slope"), [("clock_white", -0.5), ("clock_flicker", 0.0), ("clock_walk", 0.5)])
def test_allan_deviations_follow_their_power_laws(key, slope):
    noise, times = station(clock="perfect", clock_tau_s=1000, **{key: 1e-13}), np.arange(400) * 100.0
    phase = samples(clocks.covariance(noise, times, times[-1]), 400)
    for lag in (1, 10, 60):
        second = phase[2 * lag :] - 2 * phase[lag:-lag] + phase[: -2 * lag]
        assert np.sqrt(np.mean(second**2) / 2) / (100 * lag) == pytest.approx(
            1e-13 * (lag / 10) ** slope, rel=0.04, abs=0
        )


def test_the_standards_rank_as_they_should_and_a_station_overrides_the_network():
    noise = convert(
        {"clock_allan": 1e-15, "station": {"A": {"clock": "rubidium"}, "B": {"clock": "caesium"}}}, Noise, ""
    )
    rubidium, caesium, network = (clocks.allan_deviation(noise.at(name), 20000) for name in "ABC")
    assert rubidium > caesium > 10 * network


def test_the_thesis_faults_have_their_sizes():
    times, rng = np.arange(0, 86401, 60.0), np.random.default_rng(0)

    def trend(kind):
        return clocks.trend(station(clock_faults=[{"kind": kind}]), times, 86400)[0] * 1e9

    assert np.ptp(trend("parabola")) == pytest.approx(500)
    assert np.diff(trend("jump")).max() == pytest.approx(10)
    assert np.abs(np.diff(trend("rate_break"))).max() == pytest.approx(5 / 60)
    toggled = (
        trend("toggling")
        + 1e9 * clocks.toggles(station(clock_faults=[{"kind": "toggling"}]), times, 86400, rng, 1)[:, 0]
    )
    assert set(toggled.round(6)) == {0, 10}
    wander = samples(
        clocks.covariance(station(clock="perfect", clock_faults=[{"kind": "wander"}]), times[::10], 86400), 200
    )
    assert np.ptp(wander, axis=0).mean() == pytest.approx(40e-9, rel=0.25)


def test_simulated_turbulence_has_treuhaft_and_lanyis_structure_function():
    """Their equation 7 for a zenith ray, integrated over the 2200 m that the slabs fill, saturating at 3000 km."""
    noise, times = station(cn=2e-7, wind_m_s=8, wind_azimuths_deg=[90]), np.arange(200) * 60.0
    delays = samples(atmosphere.turbulence_m2(noise, np.zeros((200, 2)), times), 1500)
    for lag in (5, 30, 150):
        apart = 8 * 60.0 * lag
        theory = (
            2
            * dblquad(
                lambda a, b, d=apart: np.cbrt(d**2 + (a - b) ** 2) - np.cbrt((a - b) ** 2), 0, 2200, 0, lambda b: b
            )[0]
        )
        assert np.mean((delays[lag:] - delays[:-lag]) ** 2) == pytest.approx(
            4e-14 * theory / (1 + np.cbrt(apart / 3e6) ** 2), rel=0.08
        )


def test_the_kernel_against_plain_numpy():
    rng = np.random.default_rng(0)
    lean, times, winds = (
        3 * rng.standard_normal((30, 2)),
        np.sort(rng.uniform(0, 5000, 30)),
        np.array([[3.0, 4.0], [-8.0, 0.0]]),
    )
    layers = np.array([[0.0, 0.2], [700.0, 0.5], [1500.0, 0.3]])
    level = lean[None, :, None] * layers[:, :1] - winds[:, None, None] * times[:, None, None]
    squares = (
        np.sum((level[:, :, :, None, None] - level[:, None, None]) ** 2, axis=-1)
        + np.subtract.outer(layers[:, 0], layers[:, 0])[:, None] ** 2
    )
    power = np.cbrt(squares) / (1 + np.cbrt(squares) / SATURATION)
    plain = np.einsum("wiajb,a,b->ij", power, layers[:, 1], layers[:, 1]) / 2
    assert structure(lean, times, winds, layers, layers, 1000.0) == pytest.approx(plain, rel=1e-5)


def test_a_radiometer_leaves_only_its_own_error():
    truth = truth_for(geometry(hours=2.0), radiometer_mm=1)
    station, mine, _ = next(truth.stations())
    assert truth.troposphere[station].matrix == pytest.approx(
        np.diag((1e-3 * truth.mapping[mine] / 299792458) ** 2), abs=1e-30
    )


def test_two_bands_cancel_the_ionosphere():
    plain, charged = (simulated(**QUIET, **extra).session for extra in ({}, {"tec": 50}))
    assert np.abs(charged.band.delay_s - plain.band.delay_s).max() > 1e-9
    assert ionosphere_free(charged, charged.edits).delay_s == pytest.approx(plain.band.delay_s, abs=1e-13)


def test_faults_come_at_their_rates():
    made = simulated(outliers=0.1, undetected=0.05, station={"KOKEE": {"lost_hours": (6, 12)}}, **GENTLE)
    session = made.session
    hours = (session.time_s[(session.ends == 2).any(axis=1)] - 64800) / 3600
    assert not ((hours >= 6) & (hours < 12)).any()
    assert len(made.truth["outliers"]) / len(session) == pytest.approx(0.1, abs=0.03)
    assert np.flatnonzero(~session.detected).tolist() == made.truth["undetected"] != []
