"""Plots in character cells. Drawing is done on arrays, so its cost hardly depends on the number of points."""

from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike
from rich.text import Text

from catalogs.support.arrays import Floats, Ints

Range = tuple[float, float]
Ticks = list[tuple[float, str]]
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_EIGHTHS = np.array([ord(block) for block in " ▁▂▃▄▅▆▇█"])
_TICK_COLUMNS = 10  # at least, from one tick to the next
_MOST_DOTS = 1000  # of one piece of a path, which may run far beyond the canvas
_DAY_S = 86400
_CLOCK_STEPS_S = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
MARGIN = 8  # columns for the labels of the y axis


class Canvas:
    def __init__(self, width: int, height: int, x: Range, y: Range) -> None:
        self.width, self.height, self.x, self.y = max(width, 1), max(height, 1), x, y
        self.chars = np.full((self.height, self.width), ord(" "))
        self.styles = np.full((self.height, self.width), "", object)

    def cells(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Columns and rows, with their fractions."""
        across = (np.atleast_1d(x) - self.x[0]) / ((self.x[1] - self.x[0]) or 1)
        down = (self.y[1] - np.atleast_1d(y)) / ((self.y[1] - self.y[0]) or 1)
        column, row = np.broadcast_arrays(across * (self.width - 1e-6), down * (self.height - 1e-6))
        return column, row

    def values(self, column: float, row: float) -> tuple[float, float]:
        x = self.x[0] + column / self.width * (self.x[1] - self.x[0])
        return x, self.y[1] - row / self.height * (self.y[1] - self.y[0])

    def _inside(self, column: Floats, row: Floats) -> Ints:
        return np.flatnonzero((column >= 0) & (column < self.width) & (row >= 0) & (row < self.height))

    def marks(self, x: ArrayLike, y: ArrayLike, codes: str | Ints, style: str = "") -> None:
        column, row = self.cells(x, y)
        kept = self._inside(column, row)
        where = row[kept].astype(int), column[kept].astype(int)
        self.chars[where], self.styles[where] = ord(codes) if isinstance(codes, str) else codes[kept], style

    def dots(self, x: ArrayLike, y: ArrayLike, style: str = "") -> None:
        """Eight to a cell, in Braille."""
        column, row = self.cells(x, y)
        kept = self._inside(column, row)
        column, row = column[kept], row[kept]
        where = row.astype(int), column.astype(int)
        self.chars[where] = np.where(self.chars[where] >> 8 == 0x28, self.chars[where], 0x2800)
        np.bitwise_or.at(self.chars, where, _BRAILLE_BITS[(row % 1 * 4).astype(int), (column % 1 * 2).astype(int)])
        self.styles[where] = style

    def path(self, x: ArrayLike, y: ArrayLike, style: str = "") -> None:
        """Dots along straight lines from each point to the next. A NaN breaks the path."""
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        column, row = self.cells(x, y)
        lengths = np.nan_to_num(np.maximum(2 * np.abs(np.diff(column)), 4 * np.abs(np.diff(row))))
        counts = np.minimum(np.ceil(lengths), _MOST_DOTS).astype(int) + 1
        piece = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(len(piece)) - np.repeat(np.cumsum(counts) - counts, counts)) / counts[piece]
        self.dots(x[piece] + along * np.diff(x)[piece], y[piece] + along * np.diff(y)[piece], style)
        self.dots(x, y, style)

    def bars(self, top: int, height: int, shares: Floats) -> None:
        """In each column a bar that fills this share of some rows, from below."""
        eighths = np.ceil(np.clip(shares, 0, 1) * 8 * height - 1e-6) - 8 * np.arange(height)[::-1, None]
        self.chars[top : top + height] = _EIGHTHS[np.clip(eighths, 0, 8).astype(int)]

    def write(self, column: int, row: int, words: str, style: str = "") -> None:
        """From this cell on, as far as the words lie within the canvas."""
        if 0 <= row < self.height:
            shown = words[max(-column, 0) : max(self.width - column, 0)]
            cells = slice(max(column, 0), max(column, 0) + len(shown))
            self.chars[row, cells] = list(map(ord, shown))
            self.styles[row, cells] = style

    def label(self, x: float, y: float, words: str, style: str = "") -> None:
        step = (self.x[1] - self.x[0]) / self.width
        self.marks(x + step * (np.arange(len(words)) + 0.5), y, np.array(list(map(ord, words))), style)

    def lines(self) -> list[Text]:
        found = []
        for chars, styles in zip(self.chars.tolist(), self.styles.tolist(), strict=True):
            runs = groupby(zip(chars, styles, strict=True), key=lambda cell: cell[1])
            found.append(Text.assemble(*(("".join(chr(cell[0]) for cell in run), style) for style, run in runs)))
        return found

    def with_axes(self, x_ticks: Ticks | None = None) -> Text:
        """One row higher and `MARGIN` columns wider. Without `x_ticks`, they are round numbers."""
        heights = _round_values(self.y, self.height / 3)
        labels = {int(row): f"{y:g}"[: MARGIN - 1] for y, row in zip(heights, self.cells(0, heights)[1], strict=True)}
        lines = [
            Text.assemble((f"{labels.get(row, ''):>{MARGIN - 1}}{'┤' if row in labels else '│'}", "dim"), line)
            for row, line in enumerate(self.lines())
        ]
        if x_ticks is None:
            x_ticks = [(x, f"{x:g}") for x in _round_values(self.x, self.width / _TICK_COLUMNS)]
        return stacked([*lines, Text(" " * MARGIN + self.tick_line(x_ticks), "dim")])

    def tick_line(self, ticks: Ticks) -> str:
        """A tick whose words would be cut off is left out."""
        line = ""
        for x, words in ticks:
            column = int(self.cells(x, 0)[0][0])
            if len(line) <= column < self.width - len(words):
                line = line.ljust(column) + f"╵{words}"
        return line


def clock_ticks(span_s: Range, columns: int) -> Ticks:
    """At round times of day, for an axis in seconds since some midnight."""
    least_s = (span_s[1] - span_s[0]) * _TICK_COLUMNS / max(columns, 1)
    step_s = next((step for step in _CLOCK_STEPS_S if step >= least_s), _DAY_S * int(least_s // _DAY_S + 1))
    ticks = []
    for time_s in range(int(-(-span_s[0] // step_s)) * step_s, int(span_s[1]) + 1, step_s):
        minutes, seconds = divmod(time_s % _DAY_S, 60)
        words = f"{minutes // 60:02d}:{minutes % 60:02d}"
        ticks.append((float(time_s), words if step_s >= 60 else f"{words}:{seconds:02d}"))
    return ticks


def _round_values(span: Range, most: float) -> Floats:
    least = max(span[1] - span[0], 1e-9) / max(most, 2)
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(steps >= least)]
    return step * np.arange(np.ceil(span[0] / step), np.floor(span[1] / step) + 1) + 0.0


def stacked(lines: list[Text]) -> Text:
    return Text("\n", no_wrap=True, overflow="crop").join(lines)
