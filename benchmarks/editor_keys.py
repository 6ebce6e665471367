"""Random keys and clicks in the residual editor. It must neither crash nor fail, and its edit file must reopen.

python -m benchmarks.editor_keys SESSION [STEPS [SEED]]
"""

import asyncio
import contextlib
import random
import sys
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from textual import events

import vlbisched
from benchmarks.common import show
from vlbisched.editors.session import Review, Target
from vlbisched.tui import editor
from vlbisched.tui.app import Terminal
from vlbisched.tui.dialogs import Prompt

FAULT = "a fault of the program"
SIZES = ((80, 24), (160, 50), (132, 36), (100, 40), (40, 12))
LIST_KEYS = ("tab", "shift+tab", "enter", "escape", "space", "home", "end", "pagedown", "pageup")
SETTINGS = (
    'method = "kalman"',
    'method = "least-squares"',
    'noise = "independent"',
    "min_elevation_deg = 15",
    "min_elevation_deg = 89",
    "positions = false",
    "clock = {minutes = 20, step_mm = 50}",
)
NONSENSE = ("x =", "[/bold]", "45", "BKG", "NOWHERE jump")


@dataclass
class Outcome:
    steps: int = 0
    reopened: int = 0
    unsolvable: int = 0  # of those, the times that the edits gave no solution
    messages: Counter = field(default_factory=Counter)

    @property
    def faults(self):
        return {words: count for words, count in self.messages.items() if FAULT in words}


class Watched(Terminal):
    """It counts its messages, and a click on Quit does not end it."""

    CSS_PATH = [Path(editor.__file__).with_name(name) for name in Terminal.CSS_PATH]  # noqa: RUF012

    def __init__(self, first, messages):
        super().__init__(first)
        self.messages = messages

    def notify(self, message, **_):
        self.messages[message] += 1

    def action_leave(self):
        pass


def answer(rng, stations):
    """Mostly one that some prompt accepts."""
    station = rng.choice(stations)
    break_words = f"{station} {rng.choice(('jump', 'rate', 'both', 'move', 'remove'))}"
    return rng.choice((break_words, rng.choice(SETTINGS), f'reference_clock = "{station}"', rng.choice(NONSENSE)))


async def use_mouse(pilot, rng):
    """A click, a drag or a turn of the wheel, sent as a terminal sends them."""
    width, height = pilot.app.size
    here = (rng.randrange(width), rng.randrange(height))
    there = (rng.randrange(width), rng.randrange(height))
    click = [(events.MouseDown, here), (events.MouseUp, here)]
    drag = [(events.MouseDown, here), (events.MouseMove, there), (events.MouseUp, there)]
    wheel = [(rng.choice((events.MouseScrollUp, events.MouseScrollDown)), here)]
    for kind, (x, y) in rng.choice((click, click, drag, wheel)):
        pilot.app.post_message(kind(None, x, y, 0, 0, 1, rng.random() < 0.2, False, False, x, y))
        await pilot.pause()


async def take_step(pilot, rng, keys, stations):
    chance = rng.random()
    if isinstance(pilot.app.screen, Prompt) and chance < 0.9:
        if chance < 0.7:
            pilot.app.screen.query_one("Input").value = answer(rng, stations)
        await pilot.press("enter")
    elif not isinstance(pilot.app.screen, editor.EditorScreen) and chance < 0.6:
        await pilot.press(rng.choice(("enter", "escape")))
    elif chance < 0.75:
        await pilot.press(rng.choice(keys))
    elif chance < 0.99:
        await use_mouse(pilot, rng)
    else:
        await pilot.resize_terminal(*rng.choice(SIZES))


async def use_editor(review, rng, steps, outcome):
    screen = editor.EditorScreen(lambda: review)
    keys = [*(binding.key for binding in screen.commands), *LIST_KEYS]
    async with Watched(lambda: screen, outcome.messages).run_test(size=rng.choice(SIZES[:2])) as pilot:
        await pilot.pause()
        while screen.busy:
            await pilot.pause(0.02)
        for _ in range(steps):
            await take_step(pilot, rng, keys, review.session.stations)
            outcome.steps += 1
            while screen.busy and rng.random() < 0.95:  # so some keys come while the work is under way
                await pilot.pause(0.05)
        while not screen.is_settled:
            await pilot.pause(0.02)


def walk(session, catalog, folder, steps, seed, sitting=100, config=None):
    """After each `sitting` of steps the editor is left, and opened again on its file."""
    rng = random.Random(seed)
    outcome = Outcome()
    review = Review(session, config, catalog, folder / "walk.edits.toml")
    while outcome.steps < steps:
        review.target = Target(folder / "submit", "XYZ")
        asyncio.run(use_editor(review, rng, min(sitting, steps - outcome.steps), outcome))
        if not review.path.exists():
            review.save()
        left = review.edits
        review = Review(session, None, catalog, review.path)
        assert np.array_equal(review.edits.rejected, left.rejected)
        assert np.array_equal(review.edits.ambiguities, left.ambiguities)
        assert len(review.edits.breaks) == len(left.breaks)
        outcome.reopened += 1
        if review.unsolvable:  # go on from edits that can be solved, as the editor advises
            outcome.unsolvable += 1
            review.history.undo()
    return outcome


def main(path, steps=2000, seed=1):
    session = vlbisched.read_session(Path(path).resolve())
    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        outcome = walk(session, vlbisched.Catalog(), Path(folder), int(steps), int(seed))
    for words, count in outcome.messages.most_common():
        print(f"{count:5d}  {words}")
    faults = sum(outcome.faults.values())
    show(session.name, steps=outcome.steps, reopened=outcome.reopened, unsolvable=outcome.unsolvable, faults=faults)
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
