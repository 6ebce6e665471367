"""The search's own algebra, held to the solver's partials and the simulator's exact scatter."""

import weakref

import numpy as np
import pytest

from catalogs.constants import C
from tests.helpers import CATALOG
from tests.plans import made, score
from vlbisched.scheduling.objective import partials as rays
from vlbisched.scheduling.objective.covariance import Objective
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.timeline_scans import board_of

WIDE = ["HART15M", "ISHIOKA", "KOKEE", "WETTZELL"]
WINDS = {"wind_azimuths_deg": list(range(0, 360, 45))}


def appraised(**keys):
    schedule = made(noise=WINDS, **keys)
    tables = tables_of(schedule.setup)
    return schedule, Objective(schedule.setup, tables, CATALOG).appraise(
        board_of(schedule.setup, tables, schedule.scans)
    )


@pytest.mark.parametrize("keys", [{"hours": 24, "stations": WIDE}, {"hours": 1, "stations": ["KOKEE", "WETTZELL"]}])
def test_the_searchs_score_is_the_exact_one(keys):
    schedule, appraisal = appraised(**keys, estimate={"added_noise_mm": 5})
    assert appraisal.score == pytest.approx(score(schedule), rel=0.06)


@pytest.mark.parametrize(
    "estimate",
    [{}, {"noise": "stations"}, {"method": "kalman"}, {"method": "differenced", "pairing": "thesis"}],
    ids=str,
)
def test_the_search_judges_by_the_plans_own_method(estimate):
    schedule, appraisal = appraised(hours=8, stations=WIDE, estimate=estimate, rules={"min_scan_s": 120})
    assert appraisal.score == pytest.approx(score(schedule), rel=0.03)


def test_the_kernels_partials_are_the_solvers():
    _, appraisal = appraised(hours=24, stations=WIDE, estimate={"added_noise_mm": 5})
    objective, design, pointings = appraisal.objective, appraisal.design, appraisal.problem.session.pointings
    tables, features, found = objective.tables, np.zeros(rays.FEATURES), []
    values = appraisal.influence[:, :8]
    field, rules = objective.field(design, values), tables.rules[0]
    for station, source, time in zip(pointings.station, pointings.source, pointings.time_s, strict=True):
        time, path_m = time - objective.setup.start_s, np.zeros(8, np.float32)
        k = earth_fixed(rules, tables.sources[source], time)
        rays.features_of(tables.antennas[station], rules, k, time, features)
        rays.look_up(field, station, time / objective.step_s, features, path_m)
        found.append(path_m)
    exact = pointings.across(design.pointing_matrix @ values * C)
    assert (np.std(pointings.across(np.array(found)) - exact, axis=0) < 0.02 * np.std(exact, axis=0)).all()


@pytest.mark.parametrize("estimate", [{}, {"added_noise_mm": 5}], ids=str)
def test_an_appraisal_is_freed_without_the_garbage_collector(estimate):
    """A search makes hundreds, of many megabytes each."""
    _, appraisal = appraised(hours=6, stations=WIDE, estimate=estimate, rules={"min_scan_s": 120})
    assert appraisal.customary.score > 0.9 * appraisal.weighted.score
    parts = [weakref.ref(part) for part in (appraisal, appraisal.estimator, appraisal.design, appraisal.problem.view)]
    del appraisal
    assert [part() for part in parts] == [None] * 4


def test_a_rubidium_clocks_walk_between_the_times_of_the_grid_counts():
    schedule = made(hours=8, stations=WIDE, noise={**WINDS, "station": {"KOKEE": {"clock": "rubidium"}}})
    tables = tables_of(schedule.setup)
    appraisal = Objective(schedule.setup, tables, CATALOG).appraise(board_of(schedule.setup, tables, schedule.scans))
    assert appraisal.score == pytest.approx(score(schedule), rel=0.03)
