"""The scans, with a column for each station. Only the rows in sight are drawn, so a day costs no more than an hour."""

from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType

from vlbisched.tui.building.scene import Chosen, Scene, View, window_around
from vlbisched.tui.canvas import stacked

if TYPE_CHECKING:
    from vlbisched.scheduling.model.schedule import Setup

_HEADER = f"  {'UTC':8} {'source':8} {'obs':>3}"
_NARROWEST, _WIDEST = 4, 10  # of a station's column
_WHEEL_ROWS = 3
_FAR = 10**6  # rows


class ScanTable(View, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", show=False),
        Binding("pageup", "turn(-1)", show=False),
        Binding("pagedown", "turn(1)", show=False),
        Binding("home", f"move(-{_FAR})", show=False),
        Binding("end", f"move({_FAR})", show=False),
    ]

    def __init__(self, scene: Scene, id: str) -> None:
        super().__init__(scene, id)
        self._top = 0

    @property
    def _rows(self) -> int:
        return max(self.size.height - 1, 1)

    def _columns(self, setup: "Setup") -> tuple[range, int]:
        """The stations in sight, and the width of each."""
        room = self.size.width - len(_HEADER)
        width = min(max(room // len(setup.antennas), _NARROWEST), _WIDEST)
        return window_around(self.scene.station, len(setup.antennas), room // width), width

    def render(self) -> Text:
        scene = self.scene
        if scene.schedule is None or not scene.scans:
            return self.hint("No scan yet. Enter takes a candidate, and f fills the session." if scene.schedule else "")
        setup = scene.schedule.setup
        if not self._top <= scene.index < self._top + self._rows:
            is_next = self._top - 1 <= scene.index <= self._top + self._rows  # else it is put in the middle
            self._top += (
                (1 if scene.index > self._top else -1) if is_next else scene.index - self._rows // 2 - self._top
            )
        self._top = max(min(self._top, len(scene.scans) - self._rows), 0)
        shown = range(self._top, min(self._top + self._rows, len(scene.scans)))
        return stacked([self._header(setup), *(self._row(setup, index) for index in shown)])

    def _header(self, setup: "Setup") -> Text:
        stations, width = self._columns(setup)
        line = Text(_HEADER, f"bold {self.palette.muted}")
        for station in stations:
            antenna = setup.antennas[station]
            title = antenna.name if len(antenna.name) < width >= _WIDEST - 1 else antenna.code
            line.append(" " * (width - len(title)))
            line.append(title, self.palette.of_series(station) + (" reverse" if station == self.scene.station else ""))
        return line

    def _row(self, setup: "Setup", index: int) -> Text:
        palette = self.palette
        scan = self.scene.scans[index]
        has_fault = index in self.scene.marks
        count = len(scan.dwells)
        line = Text("✗ " if has_fault else "◆ " if scan.pinned else "  ", palette.fault if has_fault else "")
        line.append(f"{setup.utc(scan.start_s):%H:%M:%S} {scan.source:8.8} {count * (count - 1) // 2:3d}")
        seconds = {dwell.station: dwell.seconds for dwell in scan.dwells}
        stations, width = self._columns(setup)
        for station in stations:
            antenna = setup.antennas[station]
            if antenna.name in seconds:
                line.append(f"{seconds[antenna.name]:{width}d}", palette.of_series(station))
            else:
                is_down = any(first_s <= scan.start_s < last_s for first_s, last_s in antenna.down_s)
                line.append(("╱" if is_down else "·").rjust(width), palette.faint)
        if index == self.scene.index:
            line.pad_right(self.size.width - len(line))
            line.stylize(f"bold on {palette.cursor}")
        return line

    def action_move(self, rows: int) -> None:
        self.post_message(Chosen(self.scene.index + rows))

    def action_turn(self, pages: int) -> None:
        self.action_move(pages * self._rows)

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        if offset is None or self.scene.schedule is None:
            return
        stations, width = self._columns(self.scene.schedule.setup)
        column = (offset.x - len(_HEADER)) // width
        station = stations[column] if 0 <= column < len(stations) else None
        self.post_message(Chosen(self._top + offset.y - 1 if offset.y else None, station))

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-_WHEEL_ROWS)

    def on_mouse_scroll_down(self) -> None:
        self.action_move(_WHEEL_ROWS)
