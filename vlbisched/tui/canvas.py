"""Plots in character cells. Drawing is done on arrays, so its cost hardly depends on the number of points."""

from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike
from rich.text import Text

from catalogs.support.arrays import Floats, Ints

Range = tuple[float, float]
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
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

    def label(self, x: float, y: float, words: str, style: str = "") -> None:
        step = (self.x[1] - self.x[0]) / self.width
        self.marks(x + step * (np.arange(len(words)) + 0.5), y, np.array(list(map(ord, words))), style)

    def lines(self) -> list[Text]:
        found = []
        for chars, styles in zip(self.chars.tolist(), self.styles.tolist(), strict=True):
            runs = groupby(zip(chars, styles, strict=True), key=lambda cell: cell[1])
            found.append(Text.assemble(*(("".join(chr(cell[0]) for cell in run), style) for style, run in runs)))
        return found

    def with_axes(self) -> Text:
        heights, places = _round_values(self.y, self.height / 3), _round_values(self.x, self.width / 10)
        labels = {int(row): f"{y:g}"[: MARGIN - 1] for y, row in zip(heights, self.cells(0, heights)[1], strict=True)}
        lines = [
            Text.assemble((f"{labels.get(row, ''):>{MARGIN - 1}}{'┤' if row in labels else '│'}", "dim"), line)
            for row, line in enumerate(self.lines())
        ]
        ticks = ""
        for x, column in zip(places, self.cells(places, 0)[0], strict=True):
            ticks = ticks.ljust(int(column))[: int(column)] + f"╵{x:g}"
        return stacked([*lines, Text(" " * MARGIN + ticks[: self.width], "dim")])


def _round_values(span: Range, most: float) -> Floats:
    least = max(span[1] - span[0], 1e-9) / max(most, 2)
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(steps >= least)]
    return step * np.arange(np.ceil(span[0] / step), np.floor(span[1] / step) + 1) + 0.0


def stacked(lines: list[Text]) -> Text:
    return Text("\n", no_wrap=True, overflow="crop").join(lines)
