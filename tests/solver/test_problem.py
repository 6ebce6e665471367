"""What a changed problem keeps of its evaluated model."""

from dataclasses import replace

import numpy as np

from solver.problem import prepare
from tests.helpers import CATALOG, geometry


def test_other_flags_and_parameters_keep_the_model():
    problem = prepare(geometry(step_s=3600.0), catalog=CATALOG)
    assert problem.usable.all()
    detected = np.arange(len(problem.session)) % 2 == 0
    other = problem.with_detected(detected).with_estimate(gamma=True)
    assert other.view is problem.view
    assert other.partials is problem.partials
    assert (other.usable == detected).all()
    assert problem.usable.all()


def test_other_apriori_values_do_not():
    problem = prepare(geometry(step_s=3600.0), catalog=CATALOG).with_estimate(gamma=True)
    other = replace(problem, apriori=replace(problem.apriori, gamma=0.0))
    assert (other.delay_s != problem.delay_s).any()
