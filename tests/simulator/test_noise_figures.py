"""The noise against its definitions and figures worked by hand. Variances are compared exactly, not by sampling."""

from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad

from catalogs.constants import MM, NS, C
from solver.model.sky import SUN
from solver.noise import turbulence
from solver.noise.clocks import instrument_covariance
from solver.session import planned_session
from tests.helpers import QUIET, simulated, truth_for

HOUR_S = 3600.0


def session_at(times_s, sources=("1803+784",), stations=("WETTZELL", "ONSALA60")):
    """One baseline, which takes the sources in turn."""
    count = len(times_s)
    ends = np.tile([0, 1], (count, 1))
    return planned_session(
        "TEST", 58500, stations, sources, np.array(times_s, float), ends, np.arange(count) % len(sources)
    )


def clock_covariance(times_s, **noise):
    """In a session of a day."""
    return truth_for(session_at([0, 86400]), **noise).clock(0, np.array(times_s, float)).matrix


def allan_deviation(tau_s, **noise):
    """By its definition: σ² = ⟨(x₂ − 2 x₁ + x₀)²⟩ / 2τ²."""
    second_difference = np.array([1, -2, 1])
    covariance = clock_covariance(5000 + tau_s * np.arange(3), **noise)
    return np.sqrt(second_difference @ covariance @ second_difference / 2) / tau_s


@pytest.mark.parametrize(
    ("noise", "at_300_s", "at_30000_s"),
    [
        ({"clock": "perfect", "clock_white": 1e-13, "clock_tau_s": 300}, 1e-13, 1e-14),
        ({"clock": "perfect", "clock_flicker": 1e-13, "clock_tau_s": 300}, 1e-13, 1e-13),
        ({"clock": "perfect", "clock_walk": 1e-13, "clock_tau_s": 300}, 1e-13, 1e-12),
        ({"clock_allan": 1e-15, "clock_tau_s": 300}, 1.41421e-15, 1.00005e-14),
        # Petrachenko and others (2009): a random walk and its integral, each 10⁻¹⁴ at 50 minutes. So √(10 + 0.1).
        ({"clock": "maser"}, 3.17805e-14, 3.17805e-14),
        ({}, 3.17805e-14, 3.17805e-14),
        ({"clock": "caesium"}, 4.74447e-13, 4.84768e-14),  # √(2250 + 1) and √(22.5 + 1)
        ({"clock": "rubidium"}, 6.41093e-13, 3.37639e-13),  # √(40 + 1 + 0.1) and √(0.4 + 1 + 10)
    ],
)
def test_a_clock_has_the_allan_deviation_that_it_was_given(noise, at_300_s, at_30000_s):
    found = [allan_deviation(tau_s, **noise) for tau_s in (300, 30000)]
    assert found == pytest.approx([at_300_s, at_30000_s], rel=1e-5, abs=0)


def test_a_walking_frequency_starts_from_rest():
    """Its integral has the variance q t³ / 3, and its Allan variance is q τ / 3: so at t = τ the error is σ τ."""
    covariance = clock_covariance([0, 3000], clock="perfect", clock_walk=1e-13)
    assert np.sqrt(covariance.diagonal()) / NS == pytest.approx([0, 0.3])


def test_flicker_noise_is_held_at_the_ends_of_the_session():
    """The middle is then half a second difference, so its error is σ τ / √2 with τ = 12 h."""
    covariance = clock_covariance([0, 43200, 86400], clock="perfect", clock_flicker=1e-13)
    assert covariance / NS**2 == pytest.approx(np.diag([0, 4.32**2 / 2, 0]), abs=1e-9)


def test_wander_is_a_matern_process():
    """σ is a third of 40 ns, and the correlation (1 + u) exp(−u) is 0.735759 after 2 h and 0.406006 after 4 h."""
    covariance = clock_covariance([0, 7200, 14400], clock="perfect", clock_faults=[{"kind": "wander"}])
    assert covariance[0] / NS**2 == pytest.approx((40 / 3) ** 2 * np.array([1, 0.735759, 0.406006]), rel=1e-5)


def test_toggling_is_a_telegraph_signal():
    """±5 ns from hour 3 to hour 5. With a toggle every 600 s on average, the correlation after 300 s is 1/e."""
    times_s = [0, 3 * HOUR_S - 1, 3 * HOUR_S + 1, 3 * HOUR_S + 301, 5 * HOUR_S - 1, 5 * HOUR_S + 1]
    expected = np.diag([0, 0, 25.0, 25.0, 25.0, 0])
    expected[2, 3] = expected[3, 2] = 25 / np.e
    truth = truth_for(session_at(times_s), **QUIET, clock_faults=[{"kind": "toggling", "hour": 3}])
    assert truth.clock(0, np.array(times_s)).matrix / NS**2 == pytest.approx(expected, abs=1e-6)
    drawn_ns = truth.by_pointing(np.random.default_rng(0), 10000)[::2] / NS
    assert drawn_ns @ drawn_ns.T / 10000 == pytest.approx(expected, abs=1)


def test_toggling_starts_at_either_level():
    truth = truth_for(session_at([0, 1]), **QUIET, clock_faults=[{"kind": "toggling", "hour": 0}])
    assert np.mean(truth.by_pointing(np.random.default_rng(0), 1000)[2] > 0) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("noise", "delays_ns", "rates_ns_hour"),
    [
        (
            {"clock_offset_ns": 1, "clock_rate_ns_day": 24, "clock_drift_ns_day2": 576},
            [1, 1 + 6 + 36, 1 + 13 + 169, 1 + 24 + 576],
            [1, 1 + 12, 1 + 26, 1 + 48],
        ),
        ({"clock_faults": [{"kind": "jump"}]}, [0, 0, 10, 10], [0, 0, 0, 0]),
        ({"clock_faults": [{"kind": "rate_break", "hour": 4}]}, [0, 10, 45, 100], [0, 5, 5, 5]),
        (
            {"clock_faults": [{"kind": "parabola"}]},
            [500, 125, 500 / 144, 500],
            [-1000 / 12, -500 / 12, 1000 / 144, 1000 / 12],
        ),
        ({"clock_faults": [{"kind": "toggling"}]}, [0, 0, 5, 0], [0, 0, 0, 0]),
    ],
)
def test_a_clocks_trend_by_hand(noise, delays_ns, rates_ns_hour):
    """The faults have the sizes that Robertson saw (1975, §4.4), and come in the middle unless an hour is given."""
    delay_s, rate = truth_for(session_at(np.array([0, 6, 13, 24]) * HOUR_S), station={"ONSALA60": noise}).trends
    assert delay_s / NS == pytest.approx(delays_ns, abs=1e-9)
    assert rate * HOUR_S / NS == pytest.approx(rates_ns_hour, abs=1e-9)


def zenith_covariance_mm2(truth):
    """Of the first station."""
    mapping = truth.mapping[::2]
    return truth.troposphere[0].matrix / np.outer(mapping, mapping) * (C / MM) ** 2


def test_a_walking_zenith_delay_and_a_radiometer():
    session = session_at([0, HOUR_S, 4 * HOUR_S])
    walking = zenith_covariance_mm2(truth_for(session, zenith_walk_mm=3))
    assert walking == pytest.approx(9 * np.array([[0, 0, 0], [0, 1, 1], [0, 1, 4]]))
    assert zenith_covariance_mm2(truth_for(session, radiometer_mm=3)) == pytest.approx(9 * np.eye(3))


def parcels_m(lean, time_s, heights_m, wind_m_s):
    """Where the air that a ray crosses at each height was at time 0: east, north and up."""
    return np.column_stack([np.outer(heights_m, lean) - np.multiply(wind_m_s, time_s), heights_m])


def distances_m(first, second):
    return np.linalg.norm(first[:, None] - second, axis=-1)


@pytest.mark.parametrize(("lag_s", "height_m"), [(40, 1000), (3500, 1000), (3700, 3000)])
def test_turbulence_is_the_double_sum_of_nilsson_and_others(lag_s, height_m):
    """Nilsson and others (2007): Cn² × the sum over both rays' slabs of d^(2/3) / (1 + (d / 3000 km)^(2/3)).

    Once the wind has blown for an hour, three heights stand for the slabs.
    """
    session = session_at([0, lag_s], sources=("0059+581", "OJ287"))
    truth = truth_for(session, cn=2e-7, height_m=height_m, wind_m_s=8, wind_azimuths_deg=[30, 270])
    local = truth.problem.view.local[::2]
    heights_m = np.arange(0, height_m + 1, 200)
    expected_mm2 = np.zeros((2, 2))
    for wind_m_s, i, j in product([(4, 48**0.5), (-8, 0)], range(2), range(2)):
        rays = [parcels_m(local[k, :2] / local[k, 2], k * lag_s, heights_m, wind_m_s) for k in (i, j)]
        apart_m = distances_m(*rays)
        saturated = apart_m ** (2 / 3) / (1 + (apart_m / 3e6) ** (2 / 3))
        expected_mm2[i, j] += (2e-7 * 200 / MM) ** 2 * np.sum(3e6 ** (2 / 3) - saturated) / 2 / 2
    found_mm2 = zenith_covariance_mm2(truth)
    assert found_mm2 == pytest.approx(expected_mm2, rel=1e-5)
    step = np.array([-1, 1])
    assert step @ found_mm2 @ step == pytest.approx(step @ expected_mm2 @ step, rel=1e-6)


def test_three_heights_have_the_slabs_moments_up_to_the_fifth():
    """That is what makes them Gauss's rule."""
    slabs_m = np.arange(11) * 200.0
    heights_m, weights = turbulence._gauss_rule(slabs_m).T
    assert [weights @ heights_m**n for n in range(6)] == pytest.approx([np.mean(slabs_m**n) for n in range(6)])


def test_still_air_never_changes():
    truth = truth_for(session_at([0, 86164.1]), wind_m_s=0, height_m=1000, wind_azimuths_deg=[0])
    covariance = zenith_covariance_mm2(truth)
    assert covariance[0, 1] == pytest.approx(covariance[0, 0], rel=1e-6)


def test_the_usual_weather_has_treuhaft_and_lanyis_structure_function():
    """Their integral for the zenith, with Cn = 1.8 × 10⁻⁷ and 8 m/s, over the 2200 m that the usual slabs fill."""
    usual = truth_for(session_at([0])).settings[0]
    weather = turbulence.Turbulence(usual.cn, usual.height_m, usual.wind_m_s)
    integral, _ = quad(lambda z: 2 * (2200 - z) * (np.cbrt(4800**2 + z**2) - np.cbrt(z**2)), 0, 2200)
    assert turbulence.zenith_change_m(weather, 600) == pytest.approx(1.8e-7 * np.sqrt(integral), rel=0.01)


def test_three_layers_stand_for_the_slabs():
    """Eleven slabs have the mean 1000 m and the variance 400 000 m², as have three layers 774.6 m apart."""
    layers_m, blur_m2 = turbulence.equivalent_layers(turbulence.Turbulence(1e-7, 2000, 8))
    assert layers_m == pytest.approx([225.403, 1000, 1774.597], abs=1e-3)
    in_slabs = sum(2 * (11 - n) * (200 * n) ** (2 / 3) for n in range(11)) / 121
    in_layers = (3 * blur_m2 ** (1 / 3) + 4 * 774.597 ** (2 / 3) + 2 * 1549.193 ** (2 / 3)) / 9
    assert in_layers == pytest.approx(in_slabs)


def test_the_covariance_that_weights_real_observations():
    """L^(2/3) / 2 × exp(−(d / L)^(2/3)) over the three layers, with 800 m of wind at right angles, and the taper."""
    lean = np.array([[1.0, -2.0], [0.5, 3.0]])
    layers_m, blur_m2 = turbulence.equivalent_layers(turbulence.Turbulence(1e-7, 2000.0, 8.0))
    rays = [parcels_m(own, 0, layers_m, (0, 0)) for own in lean]
    expected = np.zeros((2, 2))
    for i, j in product(range(2), range(2)):
        apart_m = np.sqrt(distances_m(rays[i], rays[j]) ** 2 + (800 * (i - j)) ** 2 + blur_m2)
        tapered = 1.0 if i == j else 0.75**3 * 1.75  # 100 s of 400
        expected[i, j] = 400 / 2 * np.exp(-((apart_m / 8000) ** (2 / 3))).mean() * tapered
    root = turbulence.unit_covariance(lean, np.array([50.0, 150.0]), 8.0, 8000.0, 400.0).root.toarray()
    assert root @ root.T == pytest.approx(expected, rel=2e-5)


def test_three_layers_have_the_structure_function_of_the_slabs():
    lean = np.random.default_rng(1).normal(size=(12, 2)) * 2
    time_s = np.arange(12) * 150.0
    air = turbulence.Turbulence(1e-7, 2000.0, 8.0, (0.0, 90.0, 180.0, 270.0))
    exact = turbulence.covariance_m2(air, lean, time_s)
    earlier, later = np.triu_indices(12, 1)
    changes = exact[earlier, earlier] + exact[later, later] - 2 * exact[earlier, later]
    layered = air.column_m**2 * turbulence.unit_structure(lean, time_s, 8.0, earlier, later)
    assert layered.mean() == pytest.approx(changes.mean(), rel=0.12, abs=0)  # so 6% of Cn


def test_the_instrument_forgets_in_a_quarter_of_an_hour():
    root = instrument_covariance(np.array([0.0, 900.0, 4000.0]), 3600.0).root.toarray()
    assert (root @ root.T)[0] == pytest.approx([1, np.exp(-1) * 0.75**3 * 1.75, 0], abs=2e-5)


def rate_noise(session, **noise):
    """What this noise at the first station adds to the rates."""
    quiet = simulated(session, **QUIET).session.band.rate
    return simulated(session, **QUIET, station={"WETTZELL": noise}).session.band.rate - quiet


def test_the_noise_of_a_rate_is_that_of_a_minutes_mean():
    """With one seed, each kind of noise scales the same draws. Flicker noise has one size at every τ."""
    session = session_at([0, 600])
    draws = rate_noise(session, clock_flicker=1e-13) / 1e-13
    mapping = truth_for(session).mapping[::2]
    clock = rate_noise(session, clock_white=3e-13, clock_flicker=4e-13, clock_walk=12e-13, clock_tau_s=60)
    assert clock / draws * 1e13 == pytest.approx([13, 13], rel=1e-5)
    walking = rate_noise(session, troposphere="random-walk", zenith_walk_mm=6)
    assert walking / draws / mapping * 60 * C / MM == pytest.approx([6 / 60**0.5] * 2, rel=1e-5)
    # Two slabs 200 m apart, and 150 m of wind: the distances are 150 m and 250 m, where they were 0 and 200 m.
    turbulent = rate_noise(session, troposphere="turbulence", cn=1e-6, height_m=200, wind_m_s=2.5)
    change_mm = 1e-6 * 200 * np.sqrt(2 * (28.23108 + 39.68503 - 34.19952)) / MM
    assert turbulent / draws / mapping * 60 * C / MM == pytest.approx([change_mm] * 2, rel=1e-5)


def test_the_ionosphere_by_day_and_by_night():
    """A TEC unit delays 1 GHz by 1.3445 ns (IERS Conventions 2010, §9.4). The shell is at 350 km."""
    session = session_at([0, 11.3 * HOUR_S], sources=("OJ287", "1741-038"))
    charged, plain = (simulated(session, **QUIET, station={"WETTZELL": {"tec": tec}}).session for tec in (50, 0))
    view = truth_for(session).problem.view
    sun = view.apriori.axes[0] @ view.to_terrestrial[2] @ view.sky.bodies_m[1, SUN]
    vertical = 50 * np.array([0.1, 0.1 + 0.9 * sun[2] / np.linalg.norm(sun)])
    zenith_angle_at_shell = np.arcsin(6378.137 / 6728.137 * np.cos(view.elevation_rad[::2]))
    expected_ns = 1.3445 * vertical / np.cos(zenith_angle_at_shell) / 8.57**2
    assert (plain.band.delay_s - charged.band.delay_s) / NS == pytest.approx(expected_ns, rel=1e-3)
