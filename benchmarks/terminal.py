"""How fast the builder and the editor answer; and the manual's picture of the builder.

python -m benchmarks.terminal REFERENCE_FOLDER [PICTURE.svg]
"""

import asyncio
import contextlib
import gc
import os
import pty
import random
import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import vlbisched
from benchmarks.common import show
from tests.vlbisched.tui.screens import press, settle
from vlbisched.cli import OBJECTS_BETWEEN_COLLECTIONS
from vlbisched.tui.app import Terminal
from vlbisched.tui.builder import BuilderScreen
from vlbisched.tui.building.change_dialog import ChangeDialog
from vlbisched.tui.building.scene import Chosen
from vlbisched.tui.setup import SetupScreen

SESSION = "r11242"
KEYS = (*SESSION, "enter", "f", "x", "enter")
EDITS = {
    "delete": ("d",),
    "move": ("right_square_bracket",),
    "length": ("l", *"300", "enter"),
    "replace": ("r", "enter"),
}


def seconds_until(words, *arguments):
    """Of a command in a terminal of its own: when each of these words first shows."""
    ours, theirs = pty.openpty()
    began_s = time.perf_counter()
    command = [sys.executable, "-m", "vlbisched", *map(str, arguments)]
    environment = {**os.environ, "COLUMNS": "160", "LINES": "50"}
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as running:
        shown, seconds = b"", []
        for word in words:
            while word.encode() not in shown:
                shown += os.read(ours, 1 << 16)
            seconds.append(time.perf_counter() - began_s)
        running.kill()
    return seconds


async def time_edit(pilot, builder, index, keys):
    """From the last key until the change is shown, and until its score is; None if it is refused."""
    builder.post_message(Chosen(index))
    await press(pilot, *keys[:-1])
    await settle(pilot)
    began_s = time.perf_counter()
    pilot.app.simulate_key(keys[-1])
    while builder.busy or time.perf_counter() < began_s + 0.05:
        await asyncio.sleep(0.005)
    if not isinstance(pilot.app.screen, ChangeDialog):
        return None
    drawn = asyncio.Event()
    pilot.app.screen.call_after_refresh(drawn.set)
    await drawn.wait()
    shown_s = time.perf_counter() - began_s
    await settle(pilot)
    scored_s = time.perf_counter() - began_s
    await press(pilot, "escape")
    return shown_s, scored_s


async def build(catalog, picture):
    async with Terminal(lambda: SetupScreen(catalog)).run_test(size=(160, 50)) as pilot:
        await settle(pilot)
        await press(pilot, *KEYS)
        builder = pilot.app.screen
        assert isinstance(builder, BuilderScreen)
        show(f"from an empty screen to {SESSION}", keys=len(KEYS), files=len(list(Path(SESSION).iterdir())))
        rng = random.Random(0)
        count = len(builder.scene.scans)
        for name, keys in EDITS.items():
            times = [await time_edit(pilot, builder, rng.randrange(count // 3, 2 * count // 3), keys) for _ in range(5)]
            shown_s, scored_s = np.transpose([one for one in times if one])
            show(name, shown_median_s=np.median(shown_s), shown_most_s=shown_s.max(), scored_s=np.median(scored_s))
        if picture:
            middle = range(count // 2, count // 2 + 40)
            builder.post_message(Chosen(max(middle, key=lambda index: len(builder.scene.scans[index].dwells))))
            pilot.app.clear_notifications()
            await settle(pilot)
            drawn = pilot.app.export_screenshot(simplify=True)
            picture.write_text(re.sub(r"@font-face \{.*?\}", "", drawn, flags=re.S), "utf-8")  # no font is fetched


def main(reference, picture):
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # as in the command
    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        asyncio.run(build(vlbisched.Catalog([reference / "schedules"]), picture))
        show("build", first_screen_s=seconds_until(["Start from"], "build")[0])
        first_s, scans_s = seconds_until(["timeline", "Scan 1 of"], "build", f"{SESSION}/{SESSION}.skd")
        show("build with a day's schedule", first_screen_s=first_s, scans_shown_s=scans_s)
        first_s, solved_s = seconds_until(["Quit", "UT1"], "edit", reference / "sessions" / "vgosdb" / "20APR06XA.tgz")
        show("edit 20APR06XA", first_screen_s=first_s, solved_s=solved_s)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve() if sys.argv[2:] else None)
