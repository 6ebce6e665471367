from dataclasses import replace

import numpy as np
import pytest

from catalogs.support.errors import VlbiError
from tests.helpers import CATALOG
from tests.plans import made, score, usual
from vlbisched.scheduling.manual.candidates import Adviser
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.faults import find_faults
from vlbisched.scheduling.observing.timeline_scans import board_of


def grown(pick):
    schedule = usual().with_scans(usual().scans[:5])
    adviser, scans = Adviser(schedule, CATALOG), list(schedule.scans)
    while ranked := adviser.candidates():
        scans.append(adviser.take(ranked[pick].scan.source))
        assert scans[-1] == ranked[pick].scan
    return schedule.with_scans(scans)


def test_the_best_candidates_make_a_better_schedule_than_the_worst():
    best, worst = grown(0), grown(-1)
    assert find_faults(best) == find_faults(worst) == []
    assert score(best) < 0.8 * score(worst)


def appraised(schedule):
    """The score with no pilot session, whose random weights move `check`'s about as much as one scan does."""
    tables = tables_of(schedule.setup)
    return Objective(schedule.setup, tables, CATALOG).appraise(board_of(schedule.setup, tables, schedule.scans)).score


def test_the_gains_are_the_shares_by_which_the_scans_lower_the_score():
    """The filter is right only on average and roughly, so the gains are summed."""
    scans = list(usual().scans[:70])
    adviser = Adviser(usual().with_scans(scans), CATALOG)
    gains = {}
    while ranked := adviser.candidates():
        gains[len(scans)] = ranked[0].gain
        scans.append(adviser.take(ranked[0].scan.source))
    finished = appraised(usual().with_scans(scans))
    tried = list(gains)[::3]
    scores_without = np.array([appraised(usual().with_scans(scans[:i] + scans[i + 1 :])) for i in tried])
    assert 1 / 3 < sum(gains[i] for i in tried) / np.sum(1 - finished / scores_without) < 3


def test_a_session_without_noise_has_candidates():
    quiet = made(hours=1, noise={"troposphere": "none", "clock": "perfect", "white_ps": 0})
    ranked = Adviser(quiet.with_scans(quiet.scans[:10]), CATALOG).candidates()
    assert ranked
    assert np.isfinite([candidate.gain for candidate in ranked]).all()


def test_scans_past_the_sessions_end_are_faults_and_no_crash():
    late = usual().with_scans([replace(scan, start_s=scan.start_s + 1500) for scan in usual().scans])
    assert Adviser(late, CATALOG).candidates() == []
    assert any("outside the session" in fault.words for fault in find_faults(late))


def test_a_missing_source_is_explained():
    adviser = Adviser(usual().with_scans(usual().scans[:5]), CATALOG)
    assert "recent" in adviser.why_not(usual().scans[4].source)
    with pytest.raises(VlbiError, match="below the elevation limit"):
        adviser.take("1057-797")
