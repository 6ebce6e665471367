"""Screens against stored text. After a change that is meant, set `VLBISCHED_SNAPSHOTS=update` and read the diff."""

import asyncio
import html
import os
import re
from pathlib import Path

import numpy as np
import pytest
from textual.screen import Screen

from tests.helpers import CATALOG
from vlbisched.tui.app import Terminal
from vlbisched.tui.residual_plot import Points, ResidualPlot
from vlbisched.tui.setup import SetupScreen

CELL = 12.2  # the width of a character in a screenshot


class Plotted(Screen):
    def compose(self):
        yield ResidualPlot()

    def on_mount(self):
        rows = np.arange(24)
        values = np.where(rows == 7, 500, 40 * np.sin(1.3 * rows) + 60 * (rows > 15))
        self.query_one(ResidualPlot).put(
            Points(rows, rows + 0.4, values, 0 * values + 17, rows % 5, rows == 7, (15.9,)), True
        )


async def text_of(screen, size):
    async with Terminal(screen).run_test(size=size) as pilot:
        await pilot.pause(0.3)
        lines = {}
        for x, y, words in re.findall(
            r'<text class="[^"]*-r\d+" x="([\d.]+)" y="([\d.]+)"[^>]*>([^<]*)', pilot.app.export_screenshot()
        ):
            lines[y] = lines.get(y, "").ljust(round(float(x) / CELL)) + html.unescape(words).replace("\xa0", " ")
    return re.sub(r"\d{4}-\d\d-\d\d", "YYYY-MM-DD", "".join(line.rstrip() + "\n" for line in lines.values()))


@pytest.mark.parametrize(("name", "screen"), [("setup", lambda: SetupScreen(CATALOG)), ("residuals", Plotted)])
def test_a_screen_is_as_stored(name, screen):
    path, text = Path(__file__).with_name("snapshots") / f"{name}.txt", asyncio.run(text_of(screen, (80, 24)))
    if os.environ.get("VLBISCHED_SNAPSHOTS") == "update":
        path.write_text(text, "utf-8")
    assert text == path.read_text("utf-8")
