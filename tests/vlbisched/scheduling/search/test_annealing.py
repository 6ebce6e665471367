"""The annealer's kernels, held to the solver's own estimators; and what it makes of short sessions."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from msgspec import structs

import vlbisched
from tests.helpers import CATALOG
from tests.plans import made, plan, score
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.objective.score import log_score_of
from vlbisched.scheduling.objective.short_arrays import empty_work
from vlbisched.scheduling.objective.short_model import model_of
from vlbisched.scheduling.objective.short_scans import store_scan
from vlbisched.scheduling.objective.short_variance import log_score
from vlbisched.scheduling.observing.timeline import link
from vlbisched.scheduling.observing.timeline_scans import board_of, linked_slots
from vlbisched.scheduling.search.driver import search_tables

BASELINE = ("KOKEE", "WETTZELL")
TRIANGLE = ("ISHIOKA", "KOKEE", "WETTZELL")
RUBIDIUM = {"station": {"KOKEE": {"clock": "rubidium"}}}
THESIS = {"method": "differenced", "pairing": "thesis", "bad_clocks": ["KOKEE"]}
UNPAIRED = {
    "equal weights": {"estimate": {"added_noise_mm": 5}},
    "the default": {},
    "both": {"optimize": {"preset": "intensive"}},
    "stations": {"estimate": {"noise": "stations"}},
    "kalman": {"estimate": {"method": "kalman"}},
}
PAIRED = {
    "thesis": {"estimate": THESIS},
    "most": {"estimate": {"method": "differenced", "pairing": "most"}},
    "sums": {"estimate": {**THESIS, "method": "sums-differences"}},
}


@cache
def hour(stations):
    return made(hours=1, stations=stations)


def under(schedule, **keys):
    """The same scans, with other keys in their plan."""
    other = plan(hours=1, stations=schedule.setup.plan.stations, **keys)
    changed = structs.replace(schedule.setup.plan, **{key: getattr(other, key) for key in keys})
    return replace(schedule, setup=replace(schedule.setup, plan=changed))


def appraised(schedule):
    tables = search_tables(schedule.setup)
    board = board_of(schedule.setup, tables, schedule.scans)
    return board, Objective(schedule.setup, tables, CATALOG).appraise(board)


def stored(board, appraisal, model, slots):
    work = empty_work(model, len(board.slots))
    for index, slot in enumerate(slots):
        store_scan(board, appraisal.objective.tables, model, work, int(slot), index)
    return work


def kernels_log_score(board, appraisal, model):
    """Less that of the appraised board."""
    slots = linked_slots(board)
    return log_score(model, stored(board, appraisal, model, slots), 0, len(slots)) - log_score_of(0.5)


@pytest.mark.parametrize("stations", [BASELINE, TRIANGLE])
@pytest.mark.parametrize("analysis", UNPAIRED | PAIRED)
def test_the_kernels_score_is_that_of_the_solvers_estimator(stations, analysis):
    """With a zenith delay that walks, for which the kernels have the exact covariance."""
    noise = {"troposphere": "random-walk", **(RUBIDIUM if analysis in PAIRED else {})}
    board, appraisal = appraised(under(hour(stations), noise=noise, **(UNPAIRED | PAIRED)[analysis]))
    model = model_of(appraisal)
    assert kernels_log_score(board, appraisal, model) == pytest.approx(0, abs=0.01)

    link(board, appraisal.objective.tables.rules[0], linked_slots(board)[3], False)
    loss = np.log(appraisal.objective.appraise(board).blended_score / appraisal.blended_score)
    tolerance = 0.02 if analysis == "sums" else 0.01  # the model keeps the first board's weights of the sums
    assert kernels_log_score(board, appraisal, model) == pytest.approx(loss, abs=tolerance, rel=0.05)


@pytest.mark.parametrize("analysis", ["equal weights", "the default"])
def test_the_kernels_turbulence_is_near_the_simulators(analysis):
    board, appraisal = appraised(under(hour(BASELINE), **UNPAIRED[analysis]))
    assert kernels_log_score(board, appraisal, model_of(appraisal)) == pytest.approx(0, abs=0.08)


@pytest.mark.parametrize("stations", [BASELINE, TRIANGLE])
def test_a_change_to_the_stored_scans_scores_as_if_it_were_stored_anew(stations):
    board, appraisal = appraised(under(hour(stations), **UNPAIRED["both"]))
    model = model_of(appraisal)
    slots = linked_slots(board)
    added_last = np.append(np.delete(slots, [4, 9]), slots[[4, 9]])
    work = stored(board, appraisal, model, added_last)
    known = len(slots) - 2
    log_score(model, work, 0, known)
    work.scans["is_left_out"][2] = True
    updated = log_score(model, work, known, len(slots)) - log_score_of(0.5)

    link(board, appraisal.objective.tables.rules[0], slots[2], False)
    assert updated == pytest.approx(kernels_log_score(board, appraisal, model), abs=1e-4)


@pytest.mark.parametrize("keys", [UNPAIRED["equal weights"], {}, {"estimate": THESIS, "noise": RUBIDIUM}])
def test_the_appraisal_of_an_hour_is_checks(keys):
    schedule = under(hour(BASELINE), **keys)
    assert appraised(schedule)[1].score == pytest.approx(score(schedule), rel=0.03)


def test_the_search_lays_down_the_thesiss_pairs():
    keys = {"hours": 1, "stations": BASELINE, "noise": RUBIDIUM}
    for_pairs = made(iterations=1, estimate=THESIS, **keys)
    assert score(for_pairs) < 0.9 * score(under(hour(BASELINE), estimate=THESIS, noise=RUBIDIUM))


def test_the_annealer_waits_for_a_source_where_there_are_few():
    sources = ["0016+731", "1039+811", "1803+784", "3C371", "3C418"]
    wanted = plan(hours=1, stations=BASELINE, sources=sources, rules={"min_repeat_s": 900})
    first, annealed = (vlbisched.schedule(wanted, catalog=CATALOG, iterations=rounds) for rounds in (0, 1))
    assert vlbisched.check(annealed, catalog=CATALOG)["faults"] == []
    assert len(annealed.scans) >= 0.7 * len(first.scans)
    assert score(annealed) < score(first)
