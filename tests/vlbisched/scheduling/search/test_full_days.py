"""The `network` preset's floors, and the search under the default analysis."""

from dataclasses import replace

import numpy as np
import pytest

import vlbisched
from tests.helpers import CATALOG
from tests.plans import made
from vlbisched.scheduling.objective.quotas import CLOSURES, Demands
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.timeline_scans import board_of
from vlbisched.scheduling.search.ruin_recreate.steering import Steering

WIDE = {"hours": 6, "stations": ["HART15M", "ISHIOKA", "MATERA", "NYALES20", "WETTZELL", "YARRA12M"]}


def closures(schedule):
    return sum((len(scan.stations) - 1) * (len(scan.stations) - 2) // 2 for scan in schedule.scans)


@pytest.fixture(scope="module")
def full():
    return made(6, **WIDE, optimize={"preset": "network"})


def test_the_preset_gives_many_more_closures_than_precision_alone(full):
    assert closures(full) > 1.3 * closures(made(6, **WIDE, optimize={"preset": "network", "floors": {"closures": 0}}))
    assert not [words for words in vlbisched.check(full, catalog=CATALOG)["warnings"] if "floor" in words]


def test_a_price_rises_below_its_floor_and_is_zero_without_one(full):
    board = board_of(full.setup, tables_of(full.setup), full.scans)

    def price(floor):
        demands = Demands.of(full.setup)
        demands = replace(demands, floors=np.where(np.arange(4) == CLOSURES, floor, demands.floors))
        steered = Steering(demands, board).steered(demands, board)
        assert steered.observation == 0
        return steered.closure

    assert price(1.05 * closures(full)) > 3 * price(closures(full)) > 30 * price(0.8 * closures(full)) > 0
    assert price(0) == 0
