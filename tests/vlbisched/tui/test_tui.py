import asyncio
import random
from pathlib import Path

import pytest

import vlbisched
from tests.helpers import CATALOG, GENTLE, simulated
from tests.plans import plan
from vlbisched.editors.schedule import Draft
from vlbisched.editors.session import Review
from vlbisched.scheduling.model.setup import resolve
from vlbisched.tui.app import Terminal
from vlbisched.tui.builder import BuilderScreen
from vlbisched.tui.dialogs import Prompt
from vlbisched.tui.editor import EditorScreen
from vlbisched.tui.setup import SetupScreen
from vlbisched.tui.workbench import Workbench


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def short_naps(monkeypatch):
    """The pilot naps three times or more for each key, to see whether the app is idle."""
    monkeypatch.setattr("textual._wait.SLEEP_GRANULARITY", 0.004)


def drive(first, keys, size=(80, 24)):
    """Press each key once the last has had its effect. A tuple is the answer to a prompt. Gives the last screen."""

    async def run():
        async with Terminal(first).run_test(size=size) as pilot:
            for key in [None, *keys]:
                if isinstance(key, tuple) and isinstance(pilot.app.screen, Prompt):
                    pilot.app.screen.query_one("Input").value = key[0]
                    await pilot.press("enter")
                elif isinstance(key, str):
                    await pilot.press(key)
                elif key is not None:  # an answer that nothing has asked for
                    continue
                await pilot.pause()
                while any(isinstance(screen, Workbench) and screen.busy for screen in pilot.app.screen_stack):
                    await pilot.pause(0.01)
            return pilot.app.screen

    return asyncio.run(run())


def draft():
    return Draft(vlbisched.Schedule(resolve(plan(hours=0.5), CATALOG)), CATALOG)


def review():
    return Review(simulated(**GENTLE).session, None, CATALOG)


def test_a_first_schedule_takes_four_keys():
    drive(lambda: SetupScreen(CATALOG), ["enter", "f", "x", "enter"])
    (path,) = Path().glob("*/*.skd")
    report = vlbisched.check(vlbisched.read_schedule(path), catalog=CATALOG)
    assert (report["faults"], report["scans"] > 15) == ([], True)


def test_the_work_is_saved_as_it_goes_and_can_be_undone():
    made = draft()
    drive(lambda: BuilderScreen(made), ["enter", "enter", "enter", "p", "l", ("90",), "d", "u", "u", "U"])
    again = Draft.open(made.path, CATALOG).schedule
    assert again == made.schedule
    assert [scan.pinned for scan in again.scans] == [False, False, True]
    assert again.scans[2].end_s - again.scans[2].start_s >= 90


def test_the_editor_saves_what_solve_replays():
    made = review()
    drive(lambda: EditorScreen(lambda: made), ["w", "e", "right", "b", ("Kk jump",), "c", ('method = "kalman"',), "r"])
    edits, config = vlbisched.read_edits(made.path, made.session)
    replayed = vlbisched.solve(made.session, config, edits=edits, catalog=CATALOG)
    assert (len(edits.breaks), config.estimate.method) == (1, "kalman")
    assert edits.rejected.sum() == made.before.edits.rejected.sum() + 1
    assert replayed.eop["ut1_utc_ms"] == pytest.approx(made.solution.eop["ut1_utc_ms"], abs=1e-6)


@pytest.mark.parametrize(("screen", "size"), [(BuilderScreen, (80, 24)), (EditorScreen, (160, 50))])
def test_a_random_walk_never_crashes(screen, size):
    rng, made = random.Random(1), draft() if screen is BuilderScreen else review()
    names = [one.key for one in screen.BINDINGS if one.key not in ("q", "o", "x" * (screen is BuilderScreen), "S")]
    answers = ["0059+581", "Wz", "Ma Mc", "45", "[/bold]", "KOKEE remove", "1057-797", "x ="]
    keys = [key for _ in range(45) for key in (rng.choice([*names, "tab", "enter"]), (rng.choice(answers),), "escape")]
    drive(
        lambda: BuilderScreen(made) if screen is BuilderScreen else EditorScreen(lambda: made),
        ["enter"] * 4 + keys,
        size,
    )
    assert made.path.exists()
    if screen is BuilderScreen:
        faults = vlbisched.check(made.schedule, catalog=CATALOG)["faults"]
        assert bool(faults) == bool(made.marks())
