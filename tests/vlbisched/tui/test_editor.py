"""The residual editor, by key and by mouse, and each of its screens against stored text."""

import asyncio
import re
from threading import Event, current_thread

import numpy as np
import pytest
from textual import events

import vlbisched
from benchmarks.editor_keys import walk
from catalogs.support.errors import InputError
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.vlbisched.tui.editor_session import CONFIG, LOST, SPOILED, review, session
from tests.vlbisched.tui.screens import assert_as_stored, press, settle, text_of
from vlbisched.editors.session import Review, Solved, Target
from vlbisched.tui.app import Terminal
from vlbisched.tui.editor import EditorScreen

SMALL = (80, 24)
LARGE = (160, 50)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def short_naps(monkeypatch):
    """The pilot naps three times or more for each key, to see whether the app is idle."""
    monkeypatch.setattr("textual._wait.SLEEP_GRANULARITY", 0.004)


@pytest.fixture
def made(tmp_path):
    return review(tmp_path)


def in_the_editor(made, steps, size=SMALL, proposing=False):
    """The automatic editor takes longer than most of these tests, so it runs only where it is looked at."""
    if not proposing:
        made.proposals = lambda _: []

    async def run():
        async with Terminal(lambda: EditorScreen(lambda: made)).run_test(size=size, notifications=True) as pilot:
            await settle(pilot)
            await steps(pilot, pilot.app.screen)

    asyncio.run(run())


async def answer(pilot, key, words):
    await press(pilot, key)
    pilot.app.screen.query_one("Input").value = words
    await press(pilot, "enter")


async def assert_screen(pilot, name):
    """Without decimals, which may differ from one machine to the next."""
    await pilot.pause()
    assert_as_stored(f"editor_{name}", re.sub(r"(?<=\d\.)\d+", lambda digits: "#" * len(digits[0]), text_of(pilot.app)))


def test_every_small_screen_is_as_stored(made):
    async def steps(pilot, screen):
        await assert_screen(pilot, "overview")
        for name, keys in {"station": ["enter"], "all": "g", "source": "g", "baseline": "g"}.items():
            await press(pilot, *keys)
            await assert_screen(pilot, name)
        screen.inspector.select("station", session().stations.index("KOKEE"))
        for name in ("rate", "clock", "zenith", "main_band", "second_band", "snr", "ionosphere", "closure", "cable"):
            await press(pilot, "y")
            await assert_screen(pilot, name)
        await press(pilot, "2", "x")
        await assert_screen(pilot, "elevation")
        dialogs = {
            "results": "R",
            "proposals": "p",
            "break": "b",
            "setting": "c",
            "write": "W",
            "help": "question_mark",
        }
        for name, key in dialogs.items():
            await press(pilot, key)
            await assert_screen(pilot, name)
            await press(pilot, "escape")

    in_the_editor(made, steps, proposing=True)


def test_every_large_screen_is_as_stored(made):
    async def steps(pilot, _):
        for name, key in {"overview": "1", "delays": "2", "bands": "4", "weather": "8"}.items():
            await press(pilot, key)
            await assert_screen(pilot, f"large_{name}")

    in_the_editor(made, steps, LARGE)


def test_the_editor_saves_what_solve_replays(made):
    async def steps(pilot, _):
        await press(pilot, "w", "e", "right")
        await answer(pilot, "b", "Kk jump")
        await answer(pilot, "c", 'method = "kalman"')
        await press(pilot, "r")
        assert "Solved: UT1 " in text_of(pilot.app)

    in_the_editor(made, steps)
    edits, config = vlbisched.read_edits(made.path, made.session)
    replayed = vlbisched.solve(made.session, config, edits=edits, catalog=CATALOG)
    assert (len(edits.breaks), config.estimate.method) == (1, "kalman")
    assert np.flatnonzero(edits.rejected != made.before.edits.rejected).tolist() == [SPOILED]
    assert replayed.eop["ut1_utc_ms"] == pytest.approx(made.solution.eop["ut1_utc_ms"], abs=1e-6)


def test_a_click_on_a_row_plots_it_and_a_click_on_a_point_selects_it_in_the_overview(made):
    async def steps(pilot, screen):
        baselines = screen.overview.rankings["baseline"]
        await pilot.click(baselines, offset=(4, 3))
        await settle(pilot)
        assert screen.plot.series.owner == baselines.standings[2].name
        await pilot.click(screen.plot, offset=(78, 8))
        await settle(pilot)
        row = screen.inspector.selection.row
        assert row in screen.plot.series.rows[-4:]
        await press(pilot, "R", "escape")
        assert screen.focused is None
        await press(pilot, "escape")
        sources = screen.overview.rankings["source"]
        assert sources.standings[sources.highlighted].member == session().source[row]
        assert (screen.focused, screen.inspector.selection.row) == (baselines, row)

    in_the_editor(made, steps)


def test_a_dragged_box_is_edited_in_another_view(made):
    async def steps(pilot, screen):
        await press(pilot, "enter", "g")
        left, top, width, height = screen.plot.region
        corner = (left + width - 1, top + height - 1)
        for kind, (x, y) in ((events.MouseDown, (45, top + 1)), (events.MouseMove, corner), (events.MouseUp, corner)):
            pilot.app.post_message(kind(None, x, y, 0, 0, 1, False, False, False, x, y))
            await settle(pilot)
        await press(pilot, "6", "e")

    in_the_editor(made, steps)
    late = (session().time_s - session().middle_s) / 3600
    assert made.edits.rejected[late > 1].all()
    assert np.array_equal(made.edits.rejected[late < -1], session().edits.rejected[late < -1])


def test_the_proposals_mend_the_session_which_is_written_in_part_and_then_submitted_by_one_key(made, tmp_path):
    def written():
        return {path.suffix for path in (tmp_path / "submit").iterdir()}

    async def steps(pilot, _):
        await press(pilot, "2", "p", "enter", "W")
        choice = pilot.app.screen.query_one("SelectionList")
        choice.deselect_all().select([str(option.prompt) for option in choice.options].index("sinex"))
        await answer(pilot, "enter", "XYZ")
        assert written() == {".snx"}
        await press(pilot, "S")

    in_the_editor(made, steps, proposing=True)
    assert not made.is_stale
    assert not made.solution.used[[LOST, SPOILED]].any()
    assert {".tgz", ".snx", ".eops", ".tro", ".txt", ".csv"} <= written()


def test_esc_stops_long_work_and_leaves_no_trace_and_an_error_is_a_message(made, tmp_path, monkeypatch):
    made.target = Target(tmp_path / "out", "XYZ")
    first = made.solution
    released = Event()
    threads = []

    def held(state):
        threads.append(current_thread())
        released.wait(10)
        return Solved(state, first)

    async def steps(pilot, screen):
        await press(pilot, "w", "e")
        monkeypatch.setattr(made, "solved", held)
        for key in "rS":
            await pilot.press(key)
            assert screen.busy
            await pilot.press("escape")
            assert not screen.busy
        released.set()
        while len(threads) < 2 or any(thread.is_alive() for thread in threads):
            await pilot.pause(0.02)
        monkeypatch.setattr(made, "solved", lambda _: [][0])
        await press(pilot, "r")
        await pilot.pause(0.05)
        assert "IndexError" in text_of(pilot.app)

    in_the_editor(made, steps)
    assert made.is_stale
    assert not list(tmp_path.glob("out/*"))


def test_the_first_screen_does_not_wait_for_the_session_and_a_refusal_ends_the_program():
    released = Event()

    def opener():
        released.wait(10)
        raise InputError("no such session")

    async def run():
        app = Terminal(lambda: EditorScreen(opener))
        async with app.run_test(size=SMALL) as pilot:
            await pilot.press("e", "2", "enter", "right")
            await assert_screen(pilot, "opening")
            released.set()
            while app.return_value is None:
                await asyncio.sleep(0.01)
        return app.return_value

    assert str(asyncio.run(run())) == "no such session"


def test_a_session_says_what_it_lacks():
    bare = simulated(geometry(("KOKEE", "WETTZELL"), hours=2.0, step_s=180.0), **GENTLE).session

    async def steps(pilot, _):
        for keys, what in (("44", "second band"), ("5", "ionosphere"), ("6", "closure"), ("7", "cable")):
            await press(pilot, *keys)
            assert f"has no {what} in this session" in text_of(pilot.app)

    in_the_editor(Review(bare, CONFIG, CATALOG), steps)


def test_random_keys_and_clicks_cause_no_fault(tmp_path):
    outcome = walk(session(), CATALOG, tmp_path, steps=25, seed=1, config=CONFIG)
    assert (outcome.faults, outcome.reopened) == ({}, 1)
