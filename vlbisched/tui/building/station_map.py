"""The world, with the stations that can be scheduled and those that are chosen."""

from collections.abc import Mapping

import numpy as np
from rich.text import Text
from textual import events
from textual.message import Message
from textual.widget import Widget

from catalogs.coastlines import coastlines
from vlbisched.tui.canvas import Canvas, stacked
from vlbisched.tui.palette import palette_of

_LONGITUDES_DEG = (-180.0, 180.0)
_LATITUDES_DEG = (-72.0, 84.0)
_MOST_COLUMNS_A_ROW = 5.5  # a wider map would be stretched out of shape, and so would one with under 3
_LEAST_COLUMNS_A_ROW = 3.0
_LEAST_NAMED_COLUMNS = 90  # a narrower map has codes in place of names
_CLICK_CELLS = 2.5


class StationMap(Widget):
    ALLOW_SELECT = False

    class Clicked(Message):
        def __init__(self, station: str) -> None:
            super().__init__()
            self.station = station

    def __init__(self, places: Mapping[str, tuple[float, float]], codes: Mapping[str, str], chosen: set[str]) -> None:
        super().__init__()
        self._places = places
        self._codes = codes
        self._chosen = chosen

    def _canvas(self) -> tuple[Canvas, int, int]:
        """And the columns and rows before it."""
        width = min(self.size.width, int(_MOST_COLUMNS_A_ROW * self.size.height))
        height = min(self.size.height, int(width / _LEAST_COLUMNS_A_ROW))
        canvas = Canvas(width, height, _LONGITUDES_DEG, _LATITUDES_DEG)
        return canvas, max(self.size.width - canvas.width, 0) // 2, max(self.size.height - canvas.height, 0) // 2

    def render(self) -> Text:
        palette = palette_of(self.app)
        canvas, left, top = self._canvas()
        gap = np.full((1, 2), np.nan)
        coasts = np.vstack([part for ring in coastlines() for part in (ring, gap)])
        canvas.path(coasts[:, 0], coasts[:, 1], palette.faint)
        places = np.array(list(self._places.values()))
        canvas.marks(places[:, 0], places[:, 1], "•", palette.points)
        chosen = sorted(self._chosen & self._places.keys())
        taken = np.zeros((canvas.height, canvas.width), bool)
        cells = {name: [int(part[0]) for part in canvas.cells(*self._places[name])] for name in chosen}
        for column, row in cells.values():
            canvas.write(column, row, "●", f"bold {palette.chosen}")
            taken[row : row + 1, column] = True
        for name, (column, row) in cells.items():
            _name(canvas, taken, column, row, name if canvas.width >= _LEAST_NAMED_COLUMNS else self._codes[name])
        return stacked([*[Text()] * top, *(Text(" " * left) + line for line in canvas.lines())])

    def on_click(self, event: events.Click) -> None:
        if offset := event.get_content_offset(self):
            canvas, left, top = self._canvas()
            columns, rows = canvas.cells(*np.transpose(list(self._places.values())))
            distances = np.hypot(columns + left - offset.x - 0.5, 2 * (rows + top - offset.y - 0.5))
            if distances.min() < _CLICK_CELLS:
                self.post_message(self.Clicked(list(self._places)[distances.argmin()]))


def _name(canvas: Canvas, taken: np.ndarray, column: int, row: int, words: str) -> None:
    """Beside its cell, or above or below it, wherever there is room."""
    for down in (0, -1, 1, -2, 2):
        for first in (column + 1, column - len(words)):
            is_inside = 0 <= row + down < canvas.height and 0 <= first <= canvas.width - len(words)
            if is_inside and not taken[row + down, first : first + len(words)].any():
                canvas.write(first, row + down, words, "bold")
                taken[row + down, max(first - 1, 0) : first + len(words) + 1] = True
                return
