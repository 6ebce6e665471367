"""A quick form of `benchmarks/random_plans.py`, and the kinds of plan that it has found to be hard."""

from collections import Counter
from random import Random

import msgspec
import numpy as np
import pytest

import vlbisched
from benchmarks.plan_dice import PlanDice
from benchmarks.random_plans import ANALYSES, tried
from solver.config import Config, Editing
from tests.helpers import CATALOG
from tests.plans import made, plan
from vlbisched.plots.study import study_figure
from vlbisched.plots.style import save
from vlbisched.plots.sweep import plot_sweep
from vlbisched.reports.schedule import loss_lines
from vlbisched.scheduling.objective.score import Terms


def test_random_plans_give_no_traceback(tmp_path_factory):
    trials = [tried(seed, tmp_path_factory.mktemp("plan"), quick=True) for seed in range(len(ANALYSES))]
    assert [(trial.plan, trial.tracebacks) for trial in trials if trial.tracebacks] == []
    assert Counter(command for trial in trials for command in trial.done)["study"] > len(trials) / 4


def keys_in(value):
    if isinstance(value, dict):
        return {*value, *keys_in(list(value.values()))}
    return {key for item in value for key in keys_in(item)} if isinstance(value, list) else set()


def test_the_random_plans_use_every_key():
    plans = [PlanDice(Random(seed), False).plan(ANALYSES[seed % len(ANALYSES)]) for seed in range(2000)]
    tables = msgspec.json.schema(vlbisched.Plan)["$defs"].values()
    known = {key for table in tables for key in table.get("properties", ())}
    assert known - keys_in(plans) == {"version"}


def test_a_session_that_its_block_fills_leaves_the_search_nothing_to_do():
    wanted = plan(hours=0.45, stations=["KOKEE", "WETTZELL"], block=[{"scans": 50, "seconds": 60}])
    assert vlbisched.schedule(wanted, catalog=CATALOG, iterations=1).scans


@pytest.mark.parametrize(
    "estimate", [{"positions": ["MATERA"], "datum": []}, {"eop": [], "gamma": True}], ids=["one position", "gamma"]
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_study_of_few_parameters_is_plotted(tmp_path, estimate):
    found = vlbisched.study(made(hours=1), plan(estimate=estimate), runs=0, catalog=CATALOG)
    study_figure(found).savefig(tmp_path / "study.png")
    save(plot_sweep([found, found]), tmp_path / "sweep.png")


def test_a_target_without_variance_has_a_slope_that_single_precision_holds():
    terms = Terms(np.eye(2), np.arange(2), np.arange(2), np.full(2, 0.5))
    assert np.all(terms.slopes(np.array([0.0, 1.0])) < np.finfo(np.float32).max)


def test_the_cost_of_losses_is_reported_for_a_session_without_noise():
    assert "KOKEE" in "".join(loss_lines({"ut1_us": 0.0}, {"KOKEE": {"ut1_us": 0.0}}))


def test_a_pairing_stands_where_no_swap_can_be_judged(monkeypatch):
    def singular(*arguments):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("solver.estimate.differencing.estimators.swapped", singular)
    brief = made(hours=1, stations=["KOKEE", "WETTZELL"], estimate={"method": "differenced"})
    assert vlbisched.study(brief, runs=0, catalog=CATALOG)["expected"]["ut1_us"] > 0


def test_a_session_of_which_the_editor_keeps_nothing_is_refused():
    session = vlbisched.simulate(made(hours=1, stations=["KOKEE", "WETTZELL"])).session
    with pytest.raises(vlbisched.VlbiError, match="no observation fits"):
        vlbisched.solve(session, Config(editing=Editing(outlier_sigma=1e-12)), catalog=CATALOG)
