"""A schedule is judged by what `solve` would do, unless its plan says otherwise, and the analysis is named."""

from functools import cache

import numpy as np
import pytest
from msgspec import structs

import vlbisched
from benchmarks.one_analysis import errors_of
from simulator.error_propagation import Linear
from solver.config import Config
from tests.helpers import CATALOG
from tests.plans import made, plan
from vlbisched.reports.schedule import check_report
from vlbisched.reports.study import comparison, study_report
from vlbisched.scheduling.observing.to_session import session_of, truth_of

NAMES = {
    "least squares with turbulence": {},
    "least squares with independent observations and 5 mm of added noise": {"added_noise_mm": 5},
    "Kalman filter with station noise": {"method": "kalman"},
    "differences of the most pairs, with station noise": {"method": "differenced", "pairing": "most"},
}


@cache
def intensive():
    return made(hours=1, stations=["KOKEE", "WETTZELL"])


@pytest.mark.parametrize("name", NAMES)
def test_check_and_study_name_the_analysis_that_solve_runs(name, tmp_path):
    judging = structs.replace(intensive().setup.plan, estimate=plan(estimate=NAMES[name]).estimate)
    vlbisched.write_schedule(intensive(), tmp_path / "x.skd")
    schedule = vlbisched.read_schedule(tmp_path / "x.skd", judging, catalog=CATALOG)
    check = vlbisched.check(schedule, catalog=CATALOG)
    study = vlbisched.study(schedule, runs=0, catalog=CATALOG)
    session = vlbisched.simulate(schedule, catalog=CATALOG).session
    solved = vlbisched.solve(session, Config(estimate=judging.estimate), catalog=CATALOG).to_dict()
    assert check["analysis"] == study["analysis"]
    assert (check["analysis"]["method"], check["analysis"]["noise"]) == (solved["method"], solved["noise"])
    for lines in (check_report(schedule, check), study_report(study), comparison([study, study])):
        assert f"Analysis: {name}" in lines


def test_a_study_errs_as_solve_does_on_the_same_sessions():
    linear = Linear(truth_of(session_of(intensive()), intensive().setup.plan, CATALOG))
    solved, mapped = errors_of(linear, runs=10)
    assert np.linalg.norm(solved - mapped) < 0.3 * np.linalg.norm(solved)


def test_a_result_that_names_no_analysis_is_still_reported():
    study = vlbisched.study(intensive(), runs=0, catalog=CATALOG)
    del study["analysis"]
    assert "Analys" not in "".join(study_report(study) + comparison([study]))


def test_a_checkpoint_of_an_earlier_default_is_not_used(tmp_path, monkeypatch):
    options = {"runs": 2, "full": True, "workers": 1, "store": tmp_path, "catalog": CATALOG}
    vlbisched.study(intensive(), **options)
    monkeypatch.setattr("vlbisched.api.checkpoints._EDITION", 1)
    vlbisched.study(intensive(), **options)
    assert len(list(tmp_path.iterdir())) == 2
