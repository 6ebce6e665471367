import pytest

from solver.combine.campaign import campaign, stack_of
from solver.config import Combine
from tests.helpers import CATALOG
from vlbisched.demos.thesis import _experiment


def test_an_experiment_with_a_toggling_clock_gives_its_baseline_both_ways():
    found, lengths = _experiment((3, 0, ())), {}
    for way, point in found.items():
        points = [point].copy
        baselines = campaign(stack_of(points, Combine(sources=True), CATALOG), points)["baselines"]
        (row,) = baselines["GILCREEK-HAYSTACK"]["series"]
        lengths[way] = row["value_m"][0], row["sigma_m"][0]
    assert lengths["today"][1] < lengths["1975"][1] < 1
    for length, sigma in lengths.values():
        assert length == pytest.approx(5039482.2, abs=4 * sigma + 0.3)
