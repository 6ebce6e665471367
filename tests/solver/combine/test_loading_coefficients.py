"""Each station's pressure loading from a stack, and normal points that were made without it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from solver.combine.campaign import campaign, stack_of
from solver.combine.normal_equations import read_normal_point
from solver.combine.reduce import normal_point
from solver.config import Combine, make_config
from solver.solve import solve
from tests.helpers import CATALOG, ROOT, geometry, simulated

LEAN = {"clock": False, "zenith": False, "gradient": False, "sources": False, "added_noise_mm": 0}


@cache
def point(unusual_hpa, without=()):
    """A day on which Wettzell's pressure is this far from the season's."""
    calm = {"clock": "perfect", "troposphere": "none", "white_ps": 2}
    usual = simulated(geometry(), **calm).session
    at_wettzell = usual.ends == usual.stations.index("WETTZELL")
    weather = usual.weather.copy()
    weather[at_wettzell, 0] += unusual_hpa + np.broadcast_to(usual.time_s[:, None], usual.ends.shape)[at_wettzell] / 1e5
    session = simulated(replace(usual, weather=weather), 100 + unusual_hpa, **calm).session
    config = make_config(estimate=LEAN, model={"without": without})
    return normal_point(solve(session, config, catalog=CATALOG, edits=session.edits))


def combined(points, **wanted):
    return campaign(stack_of(lambda: points, Combine(**wanted), CATALOG), lambda: points)


def test_a_stack_finds_the_coefficient_that_its_model_lacks():
    true_mm_hpa = point(12).apriori[point(12).place["WETTZELL.loading_mm_hpa"]]
    points = [point(-12, ("pressure_loading",)), point(12, ("pressure_loading",))]
    ((label, found),) = combined(points, pressure_loading=("Wz",))["other_parameters"].items()
    assert (label, found["apriori"]) == ("WETTZELL.loading_mm_hpa", 0)
    assert abs(found["value"] - true_mm_hpa) < 3 * found["sigma"] < 0.1


def test_a_point_without_the_effect_is_referred_to_the_others():
    first = point(-12)
    alike = combined([first, point(12)])
    mixed = combined([first, point(12, ("pressure_loading",))])
    assert mixed["stations"]["WETTZELL"]["xyz_m"] == pytest.approx(alike["stations"]["WETTZELL"]["xyz_m"], abs=1e-5)
    assert not mixed["warnings"]


def test_a_released_point_is_stacked_with_a_warning_only_among_newer_ones():
    (old,) = map(read_normal_point, (ROOT / "tests" / "released" / "0.1").glob("*.normal.npz"))
    assert not any("pressure" in words for words in combined([old])["warnings"])
    assert any("without pressure loading" in words for words in combined([old, point(12)])["warnings"])
