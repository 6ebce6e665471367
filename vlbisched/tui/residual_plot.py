"""Residuals to point at, with the keys or the mouse, as the thesis did with a light gun."""

from dataclasses import dataclass

import numpy as np
from rich.text import Text
from textual import events
from textual.message import Message
from textual.widget import Widget

from catalogs.support.arrays import Bools, Floats, Ints
from vlbisched.tui.canvas import MARGIN, Canvas, Range

_LETTERS = np.array([ord(c) for c in "ABCDEFGHJKLMNPQRSTUVWXYZabcdefghkmnpqrstuvwxyz23456789"])


@dataclass(frozen=True)
class Points:
    """In order of x."""

    rows: Ints  # of the session; -1 on a curve
    x: Floats
    y: Floats
    sigma: Floats
    source: Ints
    edited: Bools
    breaks: tuple[float, ...] = ()


class ResidualPlot(Widget, can_focus=True):
    ALLOW_SELECT = False

    class Moved(Message):
        pass

    def __init__(self) -> None:
        super().__init__()
        self.points = Points(*(np.empty(0, kind) for kind in (int, float, float, float, int, bool)))  # type: ignore[arg-type]
        self.cursor, self.x, self.y = 0, (0.0, 1.0), (-1.0, 1.0)
        self.box: tuple[Range, Range] | None = None  # two corners
        self._pressed: Range | None = None

    def put(self, points: Points, refit: bool) -> None:
        self.points, self.box, self.cursor = points, None, min(self.cursor, max(len(points.x) - 1, 0))
        if refit:
            self.fit(everything=False)
        self.step(0)

    def fit(self, everything: bool) -> None:
        points = self.points
        if len(points.x):
            y = points.y if everything or points.edited.all() else points.y[~points.edited]
            low, high = (y.min(), y.max()) if points.rows[0] < 0 else (-np.abs(y).max(), np.abs(y).max())
            self.x, self.y = _scaled((points.x[0], points.x[-1] + 1e-9), 1.02), _scaled((low, high + 1e-9), 1.1)
        self.refresh()

    def zoom(self, x: float, y: float, pan: float = 0.0) -> None:
        centre = self.points.x[self.cursor] if x != 1 and len(self.points.x) else None
        shift = pan * (self.x[1] - self.x[0])
        self.x, self.y = _scaled((self.x[0] + shift, self.x[1] + shift), x, centre), _scaled(self.y, y)
        self.refresh()

    def step(self, by: int) -> None:
        if len(self.points.x):
            self.cursor = int(np.clip(self.cursor + by, 0, len(self.points.x) - 1))
            here = self.points.x[self.cursor], self.points.y[self.cursor]
            self.box = self.box and (self.box[0], here)
            if not self.x[0] <= here[0] <= self.x[1]:
                self.x = _scaled(self.x, 1, here[0])
        self.post_message(self.Moved())
        self.refresh()

    def corner(self) -> None:
        if len(self.points.x):
            self.box = None if self.box else ((self.points.x[self.cursor], self.points.y[self.cursor]),) * 2
            self.step(0)

    @property
    def chosen(self) -> Ints:
        """The session's rows in the box, or else the one at the cursor."""
        points = self.points
        if not self.box:
            rows = points.rows[self.cursor : self.cursor + 1]
        else:
            (x0, x1), (y0, y1) = np.sort(np.transpose(self.box))
            rows = points.rows[(points.x >= x0) & (points.x <= x1) & (points.y >= y0) & (points.y <= y1)]
        return rows[rows >= 0]

    def _canvas(self) -> Canvas:
        return Canvas(self.size.width - MARGIN, self.size.height - 1, self.x, self.y)

    def render(self) -> Text:
        canvas, points = self._canvas(), self.points
        y, across, up = (
            np.clip(points.y, *self.y),
            np.linspace(*self.x, canvas.width),
            np.linspace(*self.y, canvas.height),
        )
        canvas.marks(across, 0, "─", "dim")
        for x in points.breaks:
            canvas.marks(x, up, "┃", "magenta")
        seen = (points.x >= self.x[0]) & (points.x <= self.x[1]) & ~points.edited
        if seen.sum() <= canvas.width:  # more bars than columns would hide the points
            bars = points.y[seen, None] + points.sigma[seen, None] * np.linspace(-1, 1, canvas.height)
            canvas.marks(np.repeat(points.x[seen], canvas.height), bars.ravel(), "│", "dim")
        codes = np.where(points.rows < 0, ord("•"), _LETTERS[points.source % len(_LETTERS)])
        codes = np.where(points.y > y, ord("↑"), np.where(points.y < y, ord("↓"), codes))
        canvas.marks(points.x[points.edited], y[points.edited], "·", "bold red")
        canvas.marks(points.x[seen], y[seen], codes[seen])
        if self.box:
            (x0, y0), (x1, y1) = self.box
            for corner_x, corner_y in self.box:
                canvas.marks(np.linspace(x0, x1, canvas.width), corner_y, "┄", "blue")
                canvas.marks(corner_x, np.linspace(y0, y1, canvas.height), "┆", "blue")
        here = slice(self.cursor, self.cursor + 1)
        canvas.marks(points.x[here], y[here], np.where(points.edited, ord("·"), codes)[here], "bold reverse")
        return canvas.with_axes()

    def _at(self, event: events.MouseEvent) -> Range:
        offset = event.get_content_offset_capture(self)
        return self._canvas().values(offset.x - MARGIN + 0.5, offset.y + 0.5)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._pressed, self.box = self._at(event), None
        if len(self.points.x):
            canvas = self._canvas()
            (columns, rows), (column, row) = (
                canvas.cells(self.points.x, np.clip(self.points.y, *self.y)),
                canvas.cells(*self._pressed),
            )
            self.cursor = int(np.hypot(columns - column, 2 * (rows - row)).argmin())
            self.step(0)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._pressed and event.button:
            self.box = self._pressed, self._at(event)
            self.refresh()

    def on_mouse_up(self) -> None:
        self._pressed = None
        self.post_message(self.Moved())

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self.zoom(1, 1, -0.1) if event.shift else self.zoom(0.7, 1)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self.zoom(1, 1, 0.1) if event.shift else self.zoom(1 / 0.7, 1)


def _scaled(span: Range, factor: float, centre: float | None = None) -> Range:
    centre, half = sum(span) / 2 if centre is None else centre, np.clip((span[1] - span[0]) / 2 * factor, 1e-6, 1e12)
    return float(centre - half), float(centre + half)
