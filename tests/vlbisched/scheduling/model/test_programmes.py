"""Sessions of the master schedule: their programmes, a plan's overrides, down times, and ranges."""

import json
from collections import Counter
from datetime import datetime

import pytest
from typer.testing import CliRunner

import vlbisched
from catalogs.masters import Masters
from tests.catalog_samples import PROGRAMMES
from tests.helpers import SHARED, needs_shared
from vlbisched.cli import app
from vlbisched.scheduling.model.plan_files import session_plan
from vlbisched.scheduling.model.setup import resolve
from vlbisched.scheduling.observing.to_session import planned_estimate

DAYS = """\
|IVS-R1   |20250303|r19901| 62|17:00| 6:00|KkNyWzOn -Ma|NASA|BONN| | |NASA| 0|
|IVS-CRF  |20250304|crf999| 63|17:00| 6:00|HhHoYg      |USNO|WASH| | |USNO| 0|
|VGOS-OPS |20250305|vo5064| 64|17:00| 6:00|GsK2OeWs    |DACH|HAYS| | |NASA| 0|
|NOVELTY  |20250306|nv0001| 65|17:00| 6:00|OeWsYj      |DACH|WETZ| | |NASA| 0|
|HOME-A   |20250307|hm0001| 66|17:00| 1:00|KkWz        |HOME|HOME| | |NASA| 0|
|IVS-R4   |20250310|r49901| 69|17:00| 6:00|MaMcOnWzYs  |USNO|WASH| | |USNO| 0|
|IVS-R4   |20250311|r49902| 70|17:00| 6:00|MaMcQqWzYs  |USNO|WASH| | |USNO| 0|
|IVS-R4   |20250312|r49903| 71|17:00| 6:00|MaMcOnWzYs  |USNO|WASH| | |USNO| 0|
"""
INTENSIVES = "|IVS-INT-1|20250303|i25062| 62|18:30| 1:00|KkWz|USNO|WASH| | |USNO| 0|\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "master2025.txt").write_text(DAYS)
    (tmp_path / "master2025-int.txt").write_text(INTENSIVES)
    return tmp_path


def planned(folder, code, **keys):
    return vlbisched.plan_of_session(code, keys, catalog=vlbisched.Catalog([folder]))


def test_a_sessions_type_sets_its_mode_and_goal(folder):
    assert planned(folder, "r19901").mode == "512-16(CONT11)"
    assert planned(folder, "i25062").mode == "128-16(INT)"
    assert planned(folder, "vo5064").mode == "VGOS"
    assert planned_estimate(planned(folder, "crf999")).sources
    assert not planned_estimate(planned(folder, "r19901")).sources


def test_an_unknown_type_gets_a_stated_guess(folder):
    plan = planned(folder, "nv0001")
    assert plan.mode == "VGOS"
    assert "the session type NOVELTY; the guess is VGOS-OPS" in plan.assumptions[0]


def test_a_user_adds_a_programme(folder):
    (folder / "programmes.toml").write_text(PROGRAMMES)
    plan = planned(folder, "hm0001")
    assert (plan.programme, plan.mode) == ("OURS", "128-16(INT)")
    assert (plan.rules.min_scan_s, plan.rules.max_scan_s) == (40, 90)


def test_a_plan_overrides_only_the_keys_that_it_has(folder):
    catalog = vlbisched.Catalog([folder])
    usual = resolve(planned(folder, "vo5064"), catalog)
    own = resolve(planned(folder, "vo5064", rules={"max_scan_s": 20}, bands={"b": {"min_snr": 25}}), catalog)
    assert (own.plan.rules.min_scan_s, own.plan.rules.max_scan_s) == (10, 20)
    assert own.recording == usual.recording
    assert own.bands["B"].min_snr == 25
    assert own.bands["B"].rate_mbps == usual.bands["B"].rate_mbps == 2048
    assert own.bands["A"] == usual.bands["A"]


def test_a_saved_plan_is_the_same_plan(folder):
    plan = planned(folder, "vo5064", rules={"min_scan_s": 30})
    vlbisched.write_plan(plan, folder / "plan.toml")
    assert vlbisched.read_plan(folder / "plan.toml") == plan


def test_no_station_observes_during_its_intensive(folder):
    schedule = vlbisched.schedule(planned(folder, "r19901"), iterations=0)
    first_s, last_s = (schedule.setup.seconds(datetime(2025, 3, 3, *time)) for time in ((18, 20), (19, 40)))
    during = {
        dwell.station
        for scan in schedule.scans
        for dwell in scan.dwells
        if scan.start_s < last_s and scan.start_s + dwell.seconds > first_s
    }
    assert not during & {"KOKEE", "WETTZELL"}


def test_a_plan_sets_the_padding_or_keeps_its_stations(folder):
    (outage,) = planned(folder, "r19901", intensive_padding_s=60).station["KOKEE"].down
    assert (outage.start, outage.end) == (datetime(2025, 3, 3, 18, 29), datetime(2025, 3, 3, 19, 31))
    assert planned(folder, "r19901", down_for_intensives=False).station == {}


def test_a_range_goes_on_after_a_failure_and_favours_neglected_sources(folder):
    catalog = vlbisched.Catalog([folder])
    first, failed, last = vlbisched.schedule_range("2025-03-10", "2025-03-12", catalog=catalog, iterations=0)
    assert "Qq" in str(failed.error)
    alone = vlbisched.schedule(planned(folder, "r49903"), iterations=0)
    seen = Counter(scan.source for scan in first.schedule.scans)
    fresh = [sum(not seen[scan.source] for scan in one.scans) for one in (alone, last.schedule)]
    assert fresh[1] > 1.5 * fresh[0] > 0


def test_a_range_at_the_command_line(folder):
    words = f"schedule --from 2025-03-03 --to 2025-03-11 --type ivs-int-* --type IVS-R4 --iterations 0 --data {folder}"
    result = CliRunner().invoke(app, [*words.split(), "-o", str(folder / "out"), "--json"])
    reports = [json.loads(line) for line in result.stdout.splitlines()]
    assert result.exit_code == 1
    assert [(one["schedule"], "error" in one) for one in reports] == [
        ("i25062", False),
        ("r49901", False),
        ("r49902", True),
    ]
    assert {path.name for path in (folder / "out").iterdir()} == {
        "i25062.skd",
        "i25062.vex",
        "r49901.skd",
        "r49901.vex",
    }


@pytest.mark.parametrize(
    ("first", "last", "types", "words"),
    [
        ("2025-03-05", "2025-03-04", [], "before it starts"),
        ("2025-12-30", "2026-01-02", [], "no master schedule of 2026"),
        ("2025-03-03", "2025-03-04", ["R1"], "there are IVS-CRF, IVS-INT-1, IVS-R1"),
    ],
)
def test_a_range_that_cannot_be_meant_is_refused(folder, first, last, types, words):
    with pytest.raises(vlbisched.InputError, match=words):
        vlbisched.schedule_range(first, last, types=types, catalog=vlbisched.Catalog([folder]))


@needs_shared
def test_each_type_and_network_of_a_real_master_schedule_has_a_programme():
    catalog = vlbisched.Catalog([SHARED / "schedules"])
    masters = Masters.at_hand(catalog)
    for session in {(one.kind, one.stations): one for one in masters.sessions.values()}.values():
        plan = session_plan(session.code, None, catalog, masters)
        assert not [words for words in plan.assumptions if "guess" in words]
