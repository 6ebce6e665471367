import numpy as np
import pytest

from simulator import budget, covariance, monte_carlo
from simulator.error_propagation import Linear
from simulator.settings import Signals
from tests.helpers import geometry, truth_for

PLAIN = {"added_noise_mm": 5, "sources": False}


@pytest.fixture(scope="module")
def linear():
    return Linear(truth_for(geometry(), PLAIN))


def test_monte_carlo_meets_the_exact_scatter(linear):
    tally = sum(
        (monte_carlo.linear_batch(linear, 0, batch, 1000) for batch in range(1, 10)),
        monte_carlo.linear_batch(linear, 0, 0, 1000),
    )
    exact = linear.targets.sigmas(linear.expected)
    assert tally.scatter == pytest.approx(exact, rel=0.03)
    assert np.mean((tally.interval[0] < exact) & (exact < tally.interval[1])) > 0.8


def test_with_white_noise_alone_the_scatter_is_the_formal_error():
    bare = {**PLAIN, "added_noise_mm": 0, "clock": False, "zenith": False, "gradient": False}
    linear = Linear(truth_for(geometry(), bare, clock="perfect", troposphere="none"))
    assert linear.expected.diagonal() == pytest.approx(linear.formal.diagonal(), rel=1e-3)  # the datum adds 10⁻⁴


def test_the_budget_adds_up_and_finds_the_culprit():
    shares = budget.error_budget(Linear(truth_for(geometry(), PLAIN, station={"KOKEE": {"clock": "rubidium"}})))[
        "ut1_us"
    ]
    assert sum(share for own in shares.values() for share in own.values()) == pytest.approx(1, abs=1e-3)
    assert shares["KOKEE"]["clock"] > 0.7


def test_an_unestimated_error_is_a_bias_and_consider_analysis_foretells_it(linear):
    moves = [linear.response(Signals(axis_offsets_mm={name: 1.0})) for name in linear.truth.problem.session.stations]
    ut1 = linear.targets.labels.index("ut1_us")
    assert budget.consider(linear)["axis offsets, 1 mm"]["ut1_us"] == pytest.approx(
        np.linalg.norm(np.array(moves)[:, ut1]), rel=1e-3
    )
    estimated = Linear(truth_for(geometry(), PLAIN, signals={"eop": {"ut1_ms": 0.1}}))
    assert np.abs(estimated.bias).max() < 0.02


def test_losing_a_station_costs(linear):
    losses = budget.station_losses(linear)
    whole = linear.targets.sigmas(linear.expected)[linear.targets.labels.index("x_pole_uas")]
    assert losses["HARTRAO"]["x_pole_uas"] > 1.2 * whole


def test_full_runs_go_through_the_editor():
    linear = Linear(
        truth_for(geometry(), {"method": "least-squares", "sources": False}, outliers=0.1, troposphere="random-walk")
    )
    tally = monte_carlo.solve_batch(monte_carlo.simulated_batch(linear, 0, 0, 6, linear.truth.problem.config))
    assert (tally.failed, tally.runs.min()) == (0, 6)
    assert np.median(tally.scatter / linear.targets.sigmas(linear.expected)) == pytest.approx(1, abs=0.45)


def test_a_long_session_in_pieces_has_the_scatter_of_the_whole(monkeypatch):
    session = geometry(("KOKEE", "NYALES20", "WETTZELL"), hours=60.0, step_s=200.0)
    chained = Linear(truth_for(session, {"added_noise_mm": 5, "sources": False}, clock="rubidium"))
    expected, errors = chained.expected.diagonal(), chained.errors(np.random.default_rng(0), 1000)
    assert isinstance(chained.truth.troposphere[0], covariance.Chained)
    assert errors.var(axis=1) == pytest.approx(expected, rel=0.2)
    for clock in ("rubidium", "maser"):
        scatters = []
        for longest_s in (0, np.inf):
            monkeypatch.setattr(covariance, "_LONG_S", longest_s)
            scatters.append(Linear(truth_for(session, {"added_noise_mm": 5, "sources": False}, clock=clock)).expected)
        assert np.sqrt(scatters[0].diagonal() / scatters[1].diagonal()) == pytest.approx(1, abs=0.02)
