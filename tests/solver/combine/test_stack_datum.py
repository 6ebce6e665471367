"""Stacks whose sessions are short, unconnected, doubled or wrong."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import vlbisched
from solver.combine.campaign import campaign, stack_of
from solver.combine.reduce import normal_point
from solver.config import Combine
from solver.solve import solve
from tests.helpers import CATALOG, GENTLE, NETWORK, geometry, simulated

WEST = ("FORTLEZA", "MATERA", "ONSALA60", "WESTFORD")


@cache
def session(stations, day=58500, hours=24.0, **moves_mm):
    planned = geometry(stations, hours, 360.0 if hours > 5 else 120.0, day=day)
    return replace(simulated(planned, day, signals={"stations_mm": moves_mm}, **GENTLE).session, name=f"D{day}")


def stacked(*sessions):
    alone = [solve(one, catalog=CATALOG) for one in sessions]
    points = [normal_point(one) for one in alone]
    return alone, campaign(stack_of(lambda: points, Combine(), CATALOG), lambda: points)


def assert_same_eop(alone, found, sigmas):
    for solution, row in zip(alone, found["sessions"], strict=True):
        for key, own in solution.eop.items():
            assert row["eop"][key]["value"] == pytest.approx(own.value, abs=sigmas * own.sigma)
            assert row["eop"][key]["sigma"] < 2.5 * own.sigma


def worst_sigma_m(found):
    return max(max(one["sigma_m"]) for one in found["stations"].values())


def test_networks_with_no_common_station_each_get_a_datum():
    alone, found = stacked(session(NETWORK), session(WEST, 58501))
    assert_same_eop(alone, found, 0.1)
    assert worst_sigma_m(found) < 0.02
    assert "each has its own datum" in found["warnings"][0]


@pytest.mark.parametrize("shared", [("WETTZELL",), ("NYALES20", "WETTZELL")])
def test_networks_that_can_turn_about_their_common_stations(shared):
    alone, found = stacked(session(NETWORK), session((*WEST, *shared), 58501))
    assert_same_eop(alone, found, 3)
    assert worst_sigma_m(found) < 0.02


def test_one_session_in_two_parts():
    whole = session((*NETWORK, *WEST))
    apart = whole.select(np.isin(np.array(whole.stations)[whole.ends], WEST).sum(axis=1) != 1)
    _, found = stacked(apart)
    assert worst_sigma_m(found) < 0.03
    assert len(found["baselines"]) == 10 + 6


def test_intensives_free_no_position():
    alone, found = stacked(session(("KOKEE", "WETTZELL"), 58500, 1.0), session(("ISHIOKA", "WETTZELL"), 58501, 1.0))
    assert_same_eop(alone, found, 0.3)
    assert found["stations"] == {}


def test_an_intensive_takes_the_positions_that_a_day_gives():
    hour = session(("KOKEE", "WETTZELL"), 58502, 1.0, KOKEE=(200, -200, 0))
    alone, found = stacked(session(NETWORK, KOKEE=(200, -200, 0)), hour)
    assert abs(alone[1].eop_corrections["ut1_utc_ms"]) > 0.1
    assert abs(found["sessions"][1]["eop_less_iers"]["ut1_utc_ms"]) < 0.04


def test_a_station_that_is_off_on_one_day_does_not_drag_its_position():
    _, found = stacked(session(NETWORK), session(NETWORK, 58501), session(NETWORK, 58502, KOKEE=(600, -500, 620)))
    assert np.abs([one["less_apriori_m"] for one in found["stations"].values()]).max() < 0.02
    assert [one["quality"] for one in found["sessions"]] == ["good", "good", "doubtful"]


def test_repeated_and_failed_sessions_stay_out(tmp_path):
    hour = session(("KOKEE", "WETTZELL"), 58500, 1.0)
    files = {
        "first": hour,
        "part": replace(hour.select(np.arange(len(hour)) > 8), name="OTHER"),
        "late": replace(hour, name="LATE", time_s=hour.time_s + 1),
        "replica": replace(simulated(geometry(("KOKEE", "WETTZELL"), 1.0, 120.0), 7, **GENTLE).session, name="AGAIN"),
    }
    for name, one in files.items():
        vlbisched.write_ngs(one, tmp_path / name)
    found = vlbisched.combine([tmp_path / name for name in files], workers=1)
    assert {one["session"] for one in found["sessions"]} == {"D58500", "AGAIN"}
    late, part = (one["error"] for one in found["failed"])
    assert "LATE has failed" in late
    assert "is the same session as" in part
