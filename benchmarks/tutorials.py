"""Run the tutorials' commands, and put their output and figures into the pages. `tests/manual.py` tells how.

python -m benchmarks.tutorials [PAGE.md ...]

Read the text around any output that changes.
"""

import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from tests.manual import TUTORIALS, Figure, Output, run_page

WIDTH_PIXELS = 1100
COLOURS = 128


def shrink(figure: Figure) -> None:
    with Image.open(figure.written) as written:
        image = written.convert("RGB")
    image.thumbnail((WIDTH_PIXELS, image.height), Image.Resampling.LANCZOS)
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(figure.image, optimize=True)


def remake(page: Path, folder: Path) -> None:
    outputs: list[Output] = []
    for part in run_page(page, folder):
        if isinstance(part, Figure):
            shrink(part)
        else:
            outputs.append(part)
    text = page.read_text("utf-8")
    for output in reversed(outputs):
        start, end = output.span
        text = text[:start] + output.printed + text[end:]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    os.environ.pop("VLBISCHED_DATA", None)
    os.environ["VLBISCHED_QUIET"] = "1"
    for page in [Path(name).resolve() for name in sys.argv[1:]] or TUTORIALS:
        started_s = time.process_time()
        with TemporaryDirectory() as cache, TemporaryDirectory() as scratch:
            os.environ["VLBISCHED_CACHE"] = cache
            remake(page, Path(scratch))
        print(f"{page.name}: {time.process_time() - started_s:.0f} s of processor time")
