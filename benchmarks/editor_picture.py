"""The manual's picture of the residual editor, on a simulated session with a few faults.

python -m benchmarks.editor_picture docs/editor.svg
"""

import asyncio
import re
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import vlbisched
from tests.helpers import CATALOG, NETWORK, geometry, simulated
from tests.vlbisched.tui.screens import press, settle
from vlbisched.editors.session import Review
from vlbisched.tui.app import Terminal
from vlbisched.tui.editor import EditorScreen

SIZE = (150, 42)
STATIONS = tuple(sorted((*NETWORK, "BADARY", "FORTLEZA", "MATERA", "YARRA12M")))
FAULTS = {
    "FORTLEZA": {"white_ps": 90, "undetected": 0.3},
    "HARTRAO": {"lost_hours": (5, 9)},
    "KOKEE": {"clock_faults": [{"kind": "jump", "size_ns": 0.9, "hour": 14}]},
}


def review(folder):
    """As an analyst has left it, who found the outliers but not the clock's jump."""
    session = simulated(geometry(STATIONS, step_s=200.0), outliers=0.01, outlier_ns=1.0, station=FAULTS).session
    edits = replace(vlbisched.solve(session, catalog=CATALOG).edits, breaks=())
    return Review(replace(session, name="SIMULATED", edits=edits), None, CATALOG, folder / "picture.edits.toml")


async def picture(folder):
    async with Terminal(lambda: EditorScreen(lambda: review(folder))).run_test(size=SIZE) as pilot:
        await settle(pilot)
        await press(pilot, "left", "right", "right")  # to the proposed break, and on to its baseline
        drawn = pilot.app.export_screenshot(simplify=True)
    return re.sub(r"@font-face \{.*?\}", "", drawn, flags=re.S)  # no font is fetched


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        Path(sys.argv[1]).write_text(asyncio.run(picture(Path(scratch))), "utf-8")
