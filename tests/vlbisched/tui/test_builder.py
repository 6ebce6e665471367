"""The set-up and the schedule builder, by key and by mouse."""

import asyncio
import gzip
import re
from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path

import pytest

import vlbisched
from benchmarks.builder_keys import walk
from tests.helpers import CATALOG, SHARED, needs_shared
from tests.plans import made, plan
from tests.vlbisched.tui.screens import assert_as_stored, press, settle, text_of
from vlbisched.editors.schedule import Draft
from vlbisched.scheduling.model.setup import resolve
from vlbisched.tui.app import Terminal
from vlbisched.tui.builder import BuilderScreen
from vlbisched.tui.setup import SetupScreen

SMALL, LARGE = (80, 24), (160, 50)
SOURCES = "0133+476 0059+581 0016+731 2229+695 1803+784 0716+714 0955+476 0552+398 0229+131"
STATIONS = ["MATERA", "ONSALA60", "WETTZELL", "YEBES40M"]
MASTER = """## Master file format version 2.0
 2025 MULTI-AGENCY INTENSIVES SCHEDULE
|IVS-INT-1 |20250303|i25062 | 62|18:30|1:00|KkWz |NASA|WASH|20250304| XU |NASA|
"""


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("textual._wait.SLEEP_GRANULARITY", 0.004)  # the pilot naps thrice for each key
    monkeypatch.setattr("vlbisched.tui.setup._now", lambda: datetime(2025, 3, 1))
    monkeypatch.setattr("vlbisched.editors.export.write_extras", lambda *_: None)


@cache
def by_hand():
    """Its sources are named, so that its screens do not depend on the search. MATERA is down at the end."""
    down = {"MATERA": {"down": [{"start": "2025-03-03 18:42"}]}}
    starts_s = {source: 300 * count for count, source in enumerate(SOURCES.split())}
    scans = [
        {"source": source, "start": datetime(2025, 3, 3, 18, start_s // 60), "stations": STATIONS[count % 3 // 2 :]}
        for count, (source, start_s) in enumerate(starts_s.items())
    ]
    whole = made(hours=0.75, stations=STATIONS, station=down, scan=scans)
    named = [replace(scan, pinned=False) for scan in whole.scans if starts_s.get(scan.source) == scan.start_s]
    return whole.with_scans(named)


def draft():
    return Draft(by_hand(), CATALOG)


def driven(screen, steps, size=SMALL):
    async def run():
        async with Terminal(lambda: screen).run_test(size=size) as pilot:
            await settle(pilot)
            await steps(pilot)

    asyncio.run(run())


async def answer(pilot, key, words):
    await press(pilot, key)
    pilot.app.screen.query_one("Input").value = words
    await pilot.pause()
    await press(pilot, "enter")


def assert_screen(pilot, name):
    """The decimals of what is estimated may differ between machines."""
    assert_as_stored(name, re.sub(r"\d+\.\d+", lambda found: "#" * len(found[0]), text_of(pilot.app)))


def test_every_small_screen_is_as_stored():
    async def steps(pilot):
        await press(pilot, "down", "down", "down")
        for key, name in enumerate(("scans", "sky", "timeline", "elevation", "precision", "detail"), 1):
            await press(pilot, str(key))
            assert_screen(pilot, f"builder_{name}")
        for keys, name in (("1r", "picker"), ("?", "help"), ("t", "prompt")):
            await press(pilot, *keys)
            assert_screen(pilot, f"builder_{name}")
            await press(pilot, "escape")
        await answer(pilot, "l", "150")
        assert_screen(pilot, "builder_change")

    driven(BuilderScreen(draft()), steps)


@pytest.mark.parametrize("size", [SMALL, LARGE])
def test_the_set_up_is_as_stored(size):
    async def steps(pilot):
        await press(pilot, "down", "down")
        assert_screen(pilot, f"setup_{size[0]}")

    driven(SetupScreen(CATALOG), steps, size)


def test_a_click_in_one_view_chooses_in_all():
    screen = BuilderScreen(draft())

    async def steps(pilot):
        await pilot.click("#scans", offset=(50, 4))
        await settle(pilot)
        assert (screen.scene.index, screen.scene.station) == (2, 2)
        assert_screen(pilot, "builder_large")
        row = next(line for line in text_of(pilot.app).splitlines() if line.startswith("│MATERA "))
        await pilot.click("#timeline", offset=(row.index("0133+") - 1, 2))
        await settle(pilot)
        assert (screen.scene.scan.source, screen.scene.station) == ("0133+476", 0)
        await answer(pilot, "g", "J0102+5824")
        assert screen.scene.scan.source == "0059+581"

    driven(screen, steps, LARGE)


def test_an_edit_is_kept_only_when_it_is_accepted_and_is_then_saved():
    edited = draft()

    async def steps(pilot):
        await press(pilot, "down", "d", "escape")
        assert edited.schedule is by_hand()
        await answer(pilot, "r", "J0854+2006")
        await press(pilot, "enter", "p", "d", "enter", "u", "u", "U")

    driven(BuilderScreen(edited), steps)
    again = Draft.open(edited.path, CATALOG).schedule
    assert again == edited.schedule
    assert [scan.source for scan in again.scans if scan.pinned] == ["OJ287"]


def test_candidates_are_taken_by_enter():
    edited = Draft(vlbisched.Schedule(resolve(plan(hours=0.5), CATALOG)), CATALOG)
    driven(BuilderScreen(edited), lambda pilot: press(pilot, "enter", "down", "enter", "enter"))
    assert (len(edited.schedule.scans), edited.marks()) == (3, {})


@pytest.mark.parametrize(("code", "name"), [("", "v25061"), ("i25062", "i25062")])
def test_a_first_schedule_takes_four_keys_and_a_sessions_code(code, name):
    Path("master2025-int.txt").write_text(MASTER)
    driven(SetupScreen(vlbisched.Catalog(["."])), lambda pilot: press(pilot, *code, "enter", "f", "x", "enter"))
    assert Path(name, f"{name}.vex").exists()
    report = vlbisched.check(vlbisched.read_schedule(Path(name, f"{name}.skd")), catalog=CATALOG)
    assert (report["faults"], report["scans"] > 15) == ([], True)


def test_a_draft_with_scans_past_its_end_opens_with_them_marked():
    edited = draft()
    edited.keep(by_hand().with_scans([replace(scan, start_s=scan.start_s + 1500) for scan in by_hand().scans]))
    screen = BuilderScreen(lambda: Draft.open(edited.path, CATALOG))
    driven(screen, lambda pilot: press(pilot, "n", "2", "3", "4"))
    assert screen.scene.index in screen.scene.marks
    assert len(by_hand().scans) - 1 in screen.scene.marks


@needs_shared
def test_the_draft_of_a_day_that_overran_opens():
    path = Path("overrun.draft.json")
    path.write_bytes(gzip.decompress((SHARED / "faults" / "schedules" / "overrun.draft.json.gz").read_bytes()))
    opened = Draft.open(path, CATALOG)
    assert len(opened.schedule.scans) - 1 in opened.survey(opened.schedule).marks


def test_random_keys_and_clicks_cause_no_fault():
    outcome, last = walk(draft(), steps=80, seed=2, sitting=40, long_share=0)
    assert (outcome.reopened, outcome.faults, last.marks()) == (2, {}, {})
    assert last.schedule.scans != by_hand().scans
