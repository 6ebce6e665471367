"""A bad clock in an hour's session: too short for a spline, and for variance components alone."""

import numpy as np

from solver.estimate import methods
from solver.estimate.strengths import noise_strengths
from solver.solve import solve
from tests.helpers import CATALOG, geometry, simulated

TRIANGLE = ("ISHIOKA", "KOKEE", "WETTZELL")
RUBIDIUM_ALLAN = 2.45e-13  # at 3000 s: √(4 + 1 + 1) × 10⁻¹³, of its three kinds of noise


def solutions(clock, count):
    planned = geometry(TRIANGLE, hours=1.0, step_s=120.0)
    sessions = [simulated(planned, seed, station={"KOKEE": {"clock": clock}}).session for seed in range(count)]
    return [solve(session, catalog=CATALOG) for session in sessions]


def hours_that_find_the_rubidium():
    found = [noise_strengths(one.result).stations["KOKEE"].clock_allan for one in solutions("rubidium", 12)]
    return np.sum(np.abs(np.log(np.divide(found, RUBIDIUM_ALLAN))) < np.log(1.5))


def unaware(monkeypatch):
    monkeypatch.setattr(methods, "with_rough_clocks", lambda estimator, *_: estimator)


def test_a_rubidiums_wander_is_not_taken_for_white_noise(monkeypatch):
    assert hours_that_find_the_rubidium() >= 7
    unaware(monkeypatch)
    assert hours_that_find_the_rubidium() == 0


def test_a_maser_is_left_alone(monkeypatch):
    aware = [one.eop for one in solutions("maser", 4)]
    unaware(monkeypatch)
    assert aware == [one.eop for one in solutions("maser", 4)]
