"""Driving a screen, and holding it to stored text. After a change that is meant, set `VLBISCHED_SNAPSHOTS=update`."""

import html
import os
import re
from pathlib import Path

from vlbisched.tui.workbench import Workbench

CELL = 12.2  # the width of a character in a screenshot


async def settle(pilot):
    """Wait until no screen has work under way."""
    calm = 0
    while calm < 2:
        await pilot.pause(0.01)
        benches = [screen for screen in pilot.app.screen_stack if isinstance(screen, Workbench)]
        calm = calm + 1 if all(bench.is_settled for bench in benches) else 0


async def press(pilot, *keys):
    for key in keys:
        await pilot.press(key)
        await settle(pilot)


def text_of(app):
    lines = {}
    pattern = r'<text class="[^"]*-r\d+" x="([\d.]+)" y="([\d.]+)"[^>]*>([^<]*)'
    for x, y, words in re.findall(pattern, app.export_screenshot()):
        lines[y] = lines.get(y, "").ljust(round(float(x) / CELL)) + html.unescape(words).replace("\xa0", " ")
    return "".join(line.rstrip() + "\n" for line in lines.values())


def assert_as_stored(name, text):
    path = Path(__file__).with_name("snapshots") / f"{name}.txt"
    if os.environ.get("VLBISCHED_SNAPSHOTS") == "update":
        path.write_text(text, "utf-8")
    assert text == path.read_text("utf-8")
