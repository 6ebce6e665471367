from itertools import pairwise

import numpy as np
import pytest

from simulator.error_propagation import Linear
from solver.config import make_config
from solver.edits import ClockBreak
from solver.estimate import methods
from solver.estimate.diagnose import Undetermined
from solver.estimate.differencing import pairing
from solver.estimate.differencing.estimators import Differencing
from solver.estimate.differencing.swaps import swapped
from solver.estimate.kalman import Kalman
from solver.estimate.noise import first_guess
from solver.estimate.weighting import ByScan, Dense
from solver.problem import prepare
from solver.session import planned_session
from solver.solve import solve
from tests.helpers import CATALOG, GENTLE, NETWORK, geometry, simulated, truth_for, worst_sigmas

KALMAN = make_config(estimate={"method": "kalman"})
WANDER = {"KOKEE": {"clock_faults": [{"kind": "wander"}]}}


def full_covariance(session, noise):
    by_pointing = np.zeros((noise.pointings,) * 2)
    for one in noise.processes:
        by_pointing[np.ix_(one.pointings, one.pointings)] += one.covariance()
    difference = session.pointings.difference
    return np.diag(noise.white) + difference @ (difference @ by_pointing).T


@pytest.mark.parametrize("engine", ["by scan", "dense", "kalman"])
def test_each_weighting_is_the_inverse_of_the_covariance(engine):
    """So the filter and smoother equal the batch solution."""
    session = simulated(geometry(hours=4.0), **GENTLE).session
    problem, everyone = prepare(session, catalog=CATALOG), () if engine == "by scan" else range(5)
    noise = first_guess(problem, session.edits, everyone, everyone)
    weighting = {
        "by scan": lambda: ByScan(1 / noise.white, session.pointings, noise.pointing_white),
        "dense": lambda: Dense(1 / noise.white, session.pointings.difference, noise),
        "kalman": lambda: Kalman(session, session.detected, noise),
    }[engine]()
    assert weighting.weigh(full_covariance(session, noise)) == pytest.approx(np.eye(len(session)), abs=1e-6)


def test_the_kalman_solution_equals_the_batch_one():
    session = simulated(geometry(hours=8.0), **GENTLE).session
    solution = solve(session, make_config(estimate={"method": "kalman"}), catalog=CATALOG)
    estimator, design = solution.result.covariance.__self__, solution.design
    matrix, inverse = (
        design.delays.matrix.toarray()[solution.used],
        np.linalg.inv(full_covariance(session, estimator.noise)[np.ix_(solution.used, solution.used)]),
    )
    normal = matrix.T @ inverse @ matrix + (design.constraints.T @ design.constraints).toarray()
    scale = normal.diagonal() ** -0.5
    covariance = np.linalg.inv(normal * np.outer(scale, scale)) * np.outer(scale, scale)
    batch = covariance @ matrix.T @ inverse @ solution.problem.misfit(solution.edits).delay_s[solution.used]
    assert np.abs((batch - solution.result.values) / np.sqrt(covariance.diagonal())).max() < 1e-3
    assert solution.among(np.arange(len(design))).diagonal() == pytest.approx(covariance.diagonal(), rel=1e-4, abs=0)


def test_a_process_is_lifted_and_projected_by_the_same_root():
    session = geometry(hours=3.0)
    for one in first_guess(
        prepare(session, make_config(estimate={"noise": "turbulence"}), CATALOG), session.edits, [1], [1]
    ).processes:
        root = one.partial[:, None] * one.lift(np.eye(one.size))
        assert root @ root.T == pytest.approx(one.covariance(), rel=1e-9, abs=1e-40)
        assert one.project(np.eye(len(session.pointings)))[:, one.pointings] == pytest.approx(
            root.T, rel=1e-9, abs=1e-30
        )


@pytest.mark.parametrize(
    "estimate",
    [
        {"method": "kalman"},
        {"method": "differenced", "pairing": "most", "bad_clocks": "detect"},
        {"method": "sums-differences", "pairing": "thesis", "bad_clocks": ["Kk"]},
        {"method": "differenced", "pairing": "thesis"},
    ],
)
def test_a_wandering_clock_is_overcome(estimate):
    made = simulated(station=WANDER, **GENTLE)
    solution = solve(made.session, make_config(estimate=estimate, editing={"breaks": False}), catalog=CATALOG)
    assert worst_sigmas(solution, made.truth) < 4
    assert solution.eop["x_pole_mas"].sigma < 0.5


@pytest.mark.parametrize(
    "estimate", [{"method": "kalman"}, {"method": "differenced", "pairing": "thesis"}, {"noise": "turbulence"}]
)
def test_the_sigmas_are_honest_when_the_noise_model_holds(estimate):
    noise = {"white_ps": 15} if "noise" in estimate else {**GENTLE, "clock_allan": 3e-14}
    linear = Linear(
        truth_for(
            geometry(), {**estimate, "sources": False, **({} if "noise" in estimate else {"gradient": False})}, **noise
        )
    )
    assert np.median(np.sqrt(linear.formal.diagonal() / linear.expected.diagonal())) == pytest.approx(1, abs=0.15)


def candidates(sources, minutes, breaks=()):
    count = len(sources)
    session = planned_session(
        "T",
        58000,
        ("A", "B"),
        tuple("pqrs"),
        60.0 * np.array(minutes),
        np.tile([0, 1], (count, 1)),
        np.array(["pqrs".index(s) for s in sources]),
    )
    return pairing.Candidates(session, session.detected, [ClockBreak("A", 60.0 * b) for b in breaks], 1800.0)


def test_the_thesis_scheme_drops_repeats_gaps_and_breaks():
    found = pairing.thesis_pairs(candidates("pppqrsprq", [0, 3, 6, 9, 12, 50, 53, 56, 59], breaks=[57]))
    assert found.tolist() == [[2, 3], [5, 6]]


def matchings(pairs):
    if not pairs:
        yield []
        return
    yield from matchings(pairs[1:])
    for rest in matchings([other for other in pairs[1:] if not set(other) & set(pairs[0])]):
        yield [pairs[0], *rest]


@pytest.mark.parametrize("seed", range(5))
def test_most_pairs_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    given = candidates("".join(rng.choice(list("pqr"), 9)), np.cumsum(rng.integers(2, 15, 9)))

    def merit(pairs):
        return len(pairs), -sum(given.session.time_s[b] - given.session.time_s[a] for a, b in pairs)

    assert merit(pairing.most_pairs(given).tolist()) == max(map(merit, matchings(given.pairs.tolist())))


@pytest.mark.parametrize("start", [0.0, 20000.0, 50000.0])
def test_optimal_pairs_against_brute_force(start):
    session = simulated(geometry(("KOKEE", "WETTZELL"), 1.5, 540.0, start_s=start), **GENTLE).session
    problem = prepare(session, make_config(estimate={"method": "differenced", "clock_degree": 0}), CATALOG)
    learnt = methods._filter(problem, session.edits, [0, 1], air=False)
    pairs = Differencing(learnt.design, learnt.noise, session.detected, session.detected)
    best = min(pairs.cost(np.array(one, int).reshape(-1, 2)) for one in matchings(pairs.candidates.pairs.tolist()))
    assert pairs.cost(pairs.pairs("optimal")) == pytest.approx(best, rel=1e-6, abs=0)


def test_optimal_pairs_beat_the_thesis_where_sources_come_in_runs():
    def scatter(rule):
        estimate = {"method": "differenced", "pairing": rule, "sources": False}
        linear = Linear(truth_for(geometry(NETWORK[2:], step_s=240.0, run=3), estimate, station=WANDER, **GENTLE))
        return np.exp(np.mean(np.log(linear.expected.diagonal())) / 2)

    assert scatter("optimal") < 0.9 * scatter("thesis")


@pytest.mark.parametrize(("count", "determined"), [(4, False), (5, True)])
def test_differences_need_five_sources(count, determined):
    """Appendix A: each source's curve is known only as its difference from another's."""
    sources = ("0016+731", "0059+581", "0716+714", "1044+719", "1803+784")[:count]
    session = simulated(geometry(("NYALES20", "WETTZELL"), sources=sources), **GENTLE).session
    bare = {"eop": [], "positions": True, "sources": True, "zenith": False, "gradient": False, "clock_degree": 1}
    config = make_config(estimate={"method": "differenced", "pairing": "thesis", **bare})
    if determined:
        assert solve(session, config, catalog=CATALOG).baseline_lengths_m["NYALES20-WETTZELL"].sigma < 50
    else:
        with pytest.raises(Undetermined, match="differenced delays need five sources"):
            solve(session, config, catalog=CATALOG)


def test_no_pair_spans_a_break_or_the_window():
    given = candidates("pqpqpq", [0, 10, 20, 45, 60, 95], breaks=[15])
    assert [tuple(one) for one in given.pairs] == [one for one in pairwise(range(6)) if one not in ((1, 2), (4, 5))]


def test_a_toggling_clock_costs_little_more_than_its_hours():
    def linear(faults):
        estimate = {"method": "kalman", "sources": False}
        return Linear(truth_for(geometry(NETWORK[2:]), estimate, station={"KOKEE": {"clock_faults": faults}}, **GENTLE))

    toggling, steady = linear([{"kind": "toggling", "hour": 6}]), linear([])
    assert np.sqrt(toggling.expected.diagonal() / steady.expected.diagonal()).max() < 1.3
    assert not any(one.stretches_s for one in steady.estimator.noise.processes)
    (first, last), *_ = next(one.stretches_s for one in toggling.estimator.noise.processes if one.stretches_s)
    assert 4 < first / 3600 < 6 < 8 < last / 3600 < 10


def test_swaps_lower_the_cost_of_a_network_and_keep_a_matching():
    session = simulated(geometry(hours=8.0), station=WANDER, **GENTLE).session
    learnt = methods._filter(prepare(session, KALMAN, CATALOG), session.edits, list(range(5)), air=False)
    pairs = Differencing(learnt.design, learnt.noise, session.detected, session.detected)
    start = pairing.thesis_pairs(pairs.candidates)
    found = swapped(pairs.candidates, start, learnt.noise.white, pairs._posterior(pairs.differences(start)), 0.0)
    assert len(np.unique(found)) == found.size
    assert pairs.candidates.allowed(*found.T).all()
    assert pairs.cost(found) < 0.9 * pairs.cost(start)
