"""Random keys and clicks in the schedule builder. It must neither crash nor make a fault, and its draft must reopen.

python -m benchmarks.builder_keys X.skd [STEPS [SEED]]
"""

import asyncio
import contextlib
import random
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import vlbisched
from benchmarks.common import show
from benchmarks.editor_keys import LIST_KEYS, SIZES, Outcome, Watched, use_mouse
from vlbisched.editors.schedule import Draft
from vlbisched.tui.builder import BuilderScreen
from vlbisched.tui.dialogs import Prompt

LONG_KEYS = ("o", "k", "x", "S", "c", "f", "F", "5")  # seconds of work each on a day, so they come seldom
EDIT_KEYS = ("i", "r", "l", "t", "d", "left_square_bracket", "right_square_bracket")
NONSENSE = ("[/bold]", "x =", "-3", "1e99", "*", "1057-797", "25:00")
PATIENCE_S = 1.5  # then Esc


def answer(rng, setup):
    codes = [antenna.code for antenna in setup.antennas]
    sensible = (
        str(rng.randint(20, 400)),
        " ".join(rng.sample(codes, rng.randint(1, min(len(codes), 4)))),
        rng.choice(setup.sources).label,
        f"{setup.utc(rng.randrange(setup.length_s)):%H:%M}",
    )
    return rng.choice((*sensible, rng.choice(NONSENSE)))


async def take_step(pilot, rng, keys, setup, long_share):
    screen = pilot.app.screen
    chance = rng.random()
    if isinstance(screen, Prompt) and chance < 0.9:
        screen.query_one("Input").value = answer(rng, setup)
        await pilot.press("enter")
    elif not isinstance(screen, BuilderScreen) and chance < 0.8:
        await pilot.press(rng.choice(("enter", "enter", "down", "escape", "q")))
    elif chance < long_share:
        await pilot.press(rng.choice(LONG_KEYS))
    elif chance < 0.75:
        await pilot.press(rng.choice(EDIT_KEYS if chance < 0.15 else keys))
    elif chance < 0.99:
        await use_mouse(pilot, rng)
    else:
        await pilot.resize_terminal(*rng.choice(SIZES))


class Staying(Watched):
    def action_leave(self):
        if not isinstance(self.screen, BuilderScreen):
            self.pop_screen()


async def use_builder(draft, rng, steps, outcome, long_share):
    screen = BuilderScreen(draft)
    keys = [key for key in (*(one.key for one in screen.commands), *LIST_KEYS, "up", "down") if key not in LONG_KEYS]
    async with Staying(lambda: screen, outcome.messages).run_test(size=rng.choice(SIZES[:2])) as pilot:
        while screen.scene.survey is None:
            await pilot.pause(0.02)
        screen.scene.index = len(draft.schedule.scans) // 2
        for _ in range(steps):
            await take_step(pilot, rng, keys, draft.schedule.setup, long_share)
            outcome.steps += 1
            began_s = time.monotonic()
            while screen.busy and rng.random() < 0.99:  # so some keys come while the work is under way
                await pilot.pause(0.02)
                if time.monotonic() > began_s + PATIENCE_S:
                    screen.action_stop()
        screen.action_stop()


def walk(draft, steps, seed, sitting=100, long_share=0.01):
    """After each `sitting` of steps the builder is left, and opened again on its draft. Gives the last draft too."""
    rng = random.Random(seed)
    outcome = Outcome()
    while outcome.steps < steps:
        draft.pin(0, False)  # so that there is a file
        asyncio.run(use_builder(draft, rng, min(sitting, steps - outcome.steps), outcome, long_share))
        left = draft.schedule
        draft = Draft.open(draft.path, draft.catalog)
        assert draft.schedule.scans == left.scans
        outcome.reopened += 1
    return outcome, draft


def main(path, steps=2000, seed=1):
    path = Path(path).resolve()
    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        first = Draft.open(path, vlbisched.Catalog())
        scans = set(first.schedule.scans)
        outcome, draft = walk(first, int(steps), int(seed))
    for words, count in outcome.messages.most_common():
        print(f"{count:5d}  {words}")
    faults = sum(outcome.faults.values())
    show(
        path.name,
        steps=outcome.steps,
        reopened=outcome.reopened,
        faults_of_the_program=faults,
        scans_changed=len(set(draft.schedule.scans) - scans),
        faulty_scans=len(draft.marks()),
    )
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
