"""The axes of a residual plot. However low the plot is, two of its rows have numbers, so that its scale can be read."""

import numpy as np
from rich.text import Text

from vlbisched.tui.canvas import MARGIN, Canvas, Range, Ticks, clock_ticks, stacked
from vlbisched.tui.palette import Palette

_MOST_PER_ROW = 1 / 3  # ticks
_MOST_PER_COLUMN = 1 / 10
_LEAST_STEPS = 5.0  # of the smallest size in a span. A round step is at most 2.5 times that, so two ticks fit.
_CLOCK_DENSITY = 1.25  # over the usual one, so that in 80 columns a day has a tick every three hours


def with_axes(canvas: Canvas, is_clock: bool, palette: Palette) -> Text:
    """One row higher and `MARGIN` columns wider."""
    y_ticks = _round_ticks(canvas.y, _MOST_PER_ROW * canvas.height)
    labels = {int(canvas.cells(0, y)[1][0]): words for y, words in y_ticks}
    lines = []
    for row, line in enumerate(canvas.lines()):
        label = labels.get(row, "").rjust(MARGIN - 1)
        lines.append(Text.assemble((label, palette.muted), ("┤" if row in labels else "│", palette.faint), line))
    if is_clock:
        x_ticks = clock_ticks(canvas.x, round(_CLOCK_DENSITY * canvas.width))
    else:
        x_ticks = _round_ticks(canvas.x, _MOST_PER_COLUMN * canvas.width)
    return stacked([*lines, Text(" " * MARGIN + canvas.tick_line(x_ticks), palette.muted)])


def _round_ticks(span: Range, most: float) -> Ticks:
    least = (span[1] - span[0]) / max(most, _LEAST_STEPS)
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(steps >= least)]
    values = step * np.arange(np.ceil(span[0] / step), np.floor(span[1] / step) + 1) + 0.0
    return [(value, _words(value)) for value in values.tolist()]


def _words(value: float) -> str:
    """With as many digits as the margin holds."""
    forms = (f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e") for digits in range(MARGIN - 1, 0, -1))
    return next((words for words in forms if len(words) < MARGIN), "")
