"""How fast the builder and the editor answer; and the manual's screenshots.

python -m benchmarks.terminal REFERENCE_FOLDER [SCREENSHOT_FOLDER]
"""

import asyncio
import re
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import vlbisched
from benchmarks.common import show
from vlbisched.editors.schedule import Draft
from vlbisched.editors.session import Review
from vlbisched.tui.app import Terminal
from vlbisched.tui.builder import BuilderScreen
from vlbisched.tui.editor import EditorScreen


def milliseconds(*steps):
    began = time.perf_counter()
    for step in steps:
        step()
    return 1e3 * (time.perf_counter() - began)


async def drive(screen, keys, measure, picture=None):
    async with Terminal(screen).run_test(size=(160, 44)) as pilot:
        for key in ["escape", *keys]:
            await pilot.press(key)
            while pilot.app.screen.busy:
                await pilot.pause(0.05)
        await pilot.pause(0.3)
        if picture:
            drawn = pilot.app.export_screenshot(simplify=True)
            picture.write_text(re.sub(r"@font-face \{.*?\}", "", drawn, flags=re.S))  # no font is fetched
        return measure(pilot.app.screen)


def main(reference, pictures, scratch):
    catalog, sessions = vlbisched.Catalog(), reference / "sessions" / "vgosdb"
    whole = vlbisched.schedule(vlbisched.read_plan(reference / "benchmark/global/case.toml"), iterations=0)
    draft = Draft(whole.with_scans(whole.scans[:1000]), catalog, scratch / "x.draft.json")

    def pick(screen):
        return milliseconds(lambda: draft.take(screen.candidates.source), screen.prepare, screen.show)

    asyncio.run(drive(lambda: BuilderScreen(draft), "2", pick, pictures and pictures / "builder.svg"))
    show("a pick after 1000 scans", ms=asyncio.run(drive(lambda: BuilderScreen(draft), ["enter"], pick)))
    for name, keys, picture in (
        ("20APR06XA", ["down", "plus"], pictures and pictures / "editor.svg"),
        ("14MAY06XA", "gg", None),
    ):
        review = Review(vlbisched.read_session(sessions / f"{name}.tgz"), None, catalog, scratch / f"{name}.toml")
        redraw = asyncio.run(
            drive(lambda own=review: EditorScreen(lambda: own), keys, lambda s: milliseconds(s.plot.render), picture)
        )
        show(name, redraw_ms=redraw, solve_ms=milliseconds(review.solve))


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None, Path(folder))
