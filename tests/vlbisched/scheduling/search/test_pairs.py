"""Laying down the pairs of a long session."""

import numpy as np
import pytest

from tests.plans import made
from tests.vlbisched.scheduling.search.test_values import appraised
from vlbisched.scheduling.search.common import Span
from vlbisched.scheduling.search.ruin_recreate.pairs import left_out, with_pairs_laid

KEYS = {
    "hours": 8,
    "stations": ["HART15M", "KOKEE", "WESTFORD", "WETTZELL"],
    "noise": {"cn": 1.8e-7, "station": {"KOKEE": {"clock": "rubidium"}}},
    "estimate": {"method": "differenced", "pairing": "thesis", "bad_clocks": ["KOKEE"]},
}


@pytest.mark.parametrize(
    ("worths", "is_near", "can_drop", "dropped"),
    [
        ([9, 1, 9], [1, 1, 1], [1, 1, 1, 1], []),
        ([1, 9, 1, 9], [1, 1, 1, 1], [1, 1, 1, 1, 1], [0]),
        ([1, 9, 1, 9], [1, 1, 1, 1], [0, 1, 1, 1, 1], [2]),
        ([1, 9, 1, 9], [0, 1, 1, 1], [1, 1, 1, 1, 1], []),
    ],
)
def test_a_scan_is_dropped_where_that_brings_the_better_pairs_into_step(worths, is_near, can_drop, dropped):
    assert left_out(np.array(worths, float), np.array(is_near, bool), np.array(can_drop, bool)) == dropped


def test_fewer_scans_in_the_right_pairs_score_better():
    schedule = made(**KEYS)
    board, appraisal = appraised(schedule)
    laid = appraisal.objective.appraise(with_pairs_laid(board, appraisal, Span(0.0, schedule.setup.length_s)))
    assert len(laid.problem.session) < len(appraisal.problem.session)
    assert laid.score < 0.99 * appraisal.score
