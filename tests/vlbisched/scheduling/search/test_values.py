"""What the searches take a schedule or a scan to be worth, held to the objective."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.helpers import CATALOG
from tests.plans import made, usual
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.objective.quotas import Demands
from vlbisched.scheduling.objective.score import Terms, log_score_of, log_score_slope
from vlbisched.scheduling.objective.short_variance import estimator_of, target_variances
from vlbisched.scheduling.observing.timeline import link
from vlbisched.scheduling.observing.timeline_scans import board_of, compacted, linked_slots
from vlbisched.scheduling.search.driver import search_tables
from vlbisched.scheduling.search.greedy.outlook import Outlook
from vlbisched.scheduling.search.ruin_recreate import pricing
from vlbisched.scheduling.search.ruin_recreate.rounds import _landscape_of
from vlbisched.scheduling.search.subnet import choose_subnet


def appraised(schedule):
    tables = search_tables(schedule.setup)
    board = compacted(board_of(schedule.setup, tables, schedule.scans), 1)
    return board, Objective(schedule.setup, tables, CATALOG).appraise(board)


def without(board, appraisal, slot):
    """A copy of the board that lacks one scan, and by how much its log score is higher."""
    fewer = board.copy()
    link(fewer, appraisal.objective.tables.rules[0], slot, False)
    return fewer, np.log(appraisal.objective.appraise(fewer).blended_score / appraisal.blended_score)


def test_the_summed_variance_follows_the_log_score():
    terms = Terms(np.eye(4), np.array([0, 1, 1, 2]), np.array([0, 1, 1]), np.array([0.3, 0.7]))
    variances = np.array([4.0, 1.0, 9.0, 0.25])
    slopes = terms.slopes(variances)
    assert log_score_slope(slopes @ variances) == pytest.approx(1)
    for changed in (3 * variances, variances * [1.0003, 1, 0.9999, 1.0001]):
        change = log_score_of(slopes @ changed) - log_score_of(slopes @ variances)
        assert change == pytest.approx(np.log(terms.value(changed) / terms.value(variances)), rel=1e-3)


@pytest.mark.parametrize("stations", [["KOKEE", "WETTZELL"], ["ISHIOKA", "KOKEE", "WETTZELL"]])
@pytest.mark.parametrize(("noise", "tolerance"), [({"troposphere": "random-walk"}, 0.01), ({}, 0.25)])
def test_the_annealers_variance_is_the_objectives(stations, noise, tolerance):
    """They agree closely but for turbulence, which each approximates in its own way."""
    board, appraisal = appraised(made(hours=1, stations=stations, noise=noise))
    estimator = estimator_of(appraisal)

    def summed_variance(board):
        return sum(target_variances(board, appraisal.objective.tables, estimator, linked_slots(board)))

    assert summed_variance(board) == pytest.approx(0.5, rel=tolerance)
    boards, losses = zip(*(without(board, appraisal, slot) for slot in linked_slots(board)[1:-1:3]), strict=True)
    found = [log_score_of(summed_variance(fewer)) - log_score_of(summed_variance(board)) for fewer in boards]
    assert np.linalg.norm(np.subtract(found, losses)) < tolerance * np.linalg.norm(losses)


def test_the_forward_passs_targets_carry_the_whole_score():
    outlook = Outlook.after(appraised(usual())[1])
    assert np.trace(outlook.targets.T @ outlook.covariance @ outlook.targets) == pytest.approx(0.5, rel=1e-3)


ANALYSES = {
    "equal weights": {"estimate": {"added_noise_mm": 5}},
    "the default": {},
    "both": {"optimize": {"preset": "network", "weights": {"ut1": 1}}},
}


@cache
def priced_scans(analysis):
    """(scan, 3): a scan's worth to the local search, the gain of its subnet, and the loss of log score without it."""
    schedule = made(**ANALYSES[analysis])
    board, appraisal = appraised(schedule)
    tables = appraisal.objective.tables
    slots = linked_slots(board)
    landscape = _landscape_of(board, len(slots), appraisal, replace(Demands.of(schedule.setup), closure=0.0))
    landscape.prices["together"] = True
    work = pricing.empty_workspace(board, landscape)
    pricing.store_pointings(board, tables, landscape, work, len(slots))
    work.offers.rows["latest_s"] = np.inf
    rows = []
    for slot in slots[1:-1:6]:
        fewer, loss = without(board, appraisal, slot)
        size = pricing.value_scan(fewer, tables, landscape, work, slot)
        worth = pricing.scan_worth(fewer, tables, landscape, work, slot, size)
        gain, _ = choose_subnet(work.offers, size, tables.rules[0], landscape.prices[0])
        rows.append((worth, gain, loss))
    return np.array(rows)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_subnets_gain_is_the_worth_of_its_scan(analysis):
    worth, gain, _ = priced_scans(analysis).T
    assert gain == pytest.approx(worth, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_the_local_search_prices_a_scan_at_what_the_score_loses_without_it(analysis):
    worth, _, loss = priced_scans(analysis).T
    print(np.corrcoef(worth, loss)[0, 1], worth @ loss / (loss @ loss))
    assert np.corrcoef(worth, loss)[0, 1] > 0.93
    assert worth @ loss / (loss @ loss) == pytest.approx(1, rel=0.15)
