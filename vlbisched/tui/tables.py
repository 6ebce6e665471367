"""The builder's two tables."""

from typing import Any

from rich.text import Text
from textual.widgets import DataTable

from vlbisched.scheduling.manual.candidates import Candidate
from vlbisched.scheduling.model.schedule import Scan, Schedule

_COLUMNS = ("source", "%/min", "slew", "el", "s", "ago", "n", "stations")
_FALLING = ("%/min", "el", "ago", "stations")


def _codes(schedule: Schedule) -> dict[str, str]:
    return {antenna.name: antenna.code for antenna in schedule.setup.antennas}


class CandidateTable(DataTable[Any]):
    def __init__(self, id: str) -> None:
        super().__init__(id=id, cursor_type="row")
        self.order, self._wanted, self._names = 1, "", list[str]()
        self._listed: list[tuple[tuple[Any, ...], tuple[str, ...]]] = []

    def on_mount(self) -> None:
        self.add_columns(*_COLUMNS)

    @property
    def source(self) -> str | None:
        return self._names[self.cursor_row] if self._names else None

    def fill(self, candidates: list[Candidate], schedule: Schedule) -> None:
        codes, last, self._listed = _codes(schedule), {scan.source: scan.start_s for scan in schedule.scans}, []
        for one in candidates:
            scan = one.scan
            ago, seconds = (scan.start_s - last.get(scan.source, -float("inf"))) / 60, scan.end_s - scan.start_s
            keys = (
                scan.source,
                one.gain_per_minute,
                one.slew_s,
                one.lowest_elevation_deg,
                seconds,
                ago,
                one.earlier_scans,
            )
            cells = (
                scan.source, f"{100 * one.gain_per_minute:.3f}", f"{one.slew_s:3.0f} {codes[one.slowest]}",
                f"{one.lowest_elevation_deg:2.0f}", f"{seconds:3d}", f"{ago:.0f}m" if scan.source in last else "-",
                str(one.earlier_scans), "".join(codes[name] for name in scan.stations),
            )  # fmt: skip
            self._listed.append(((*keys, len(scan.dwells)), cells))
        self.sort_by(self.order)

    def keep(self, text: str) -> None:
        self._wanted = text.strip("*").lower()

    def sort_by(self, column: int) -> None:
        self.order = column % len(_COLUMNS)
        rows = sorted(self._listed, key=lambda row: row[0][self.order], reverse=_COLUMNS[self.order] in _FALLING)
        shown = [cells for _, cells in rows if self._wanted in f"{cells[0]} {cells[-1]}".lower()]
        self._names = [cells[0] for cells in shown]
        self.clear().add_rows([Text(cell) for cell in cells] for cells in shown)
        self.border_title = f"{len(shown)} candidates by {_COLUMNS[self.order]}" + ", filtered" * bool(self._wanted)

    def on_data_table_header_selected(self, event: DataTable.HeaderSelected) -> None:
        self.sort_by(event.column_index)


class ScanTable(DataTable[Any]):
    def __init__(self, id: str) -> None:
        super().__init__(id=id, cursor_type="row")
        self.shown: tuple[Scan, ...] = ()
        self._signs: list[str] = []

    def on_mount(self) -> None:
        self.add_columns("", "start", "source", "s", "stations")

    def fill(self, schedule: Schedule, marks: dict[int, str]) -> None:
        """Only new rows are added, where the old ones still stand."""
        scans, codes, row, old = schedule.scans, _codes(schedule), self.cursor_row, len(self.shown)
        signs = ["fault" if i in marks else "pin" * scan.pinned for i, scan in enumerate(scans)]
        grown = scans[:old] == self.shown and signs[:old] == self._signs
        if not grown:
            self.clear()
        for scan, sign in list(zip(scans, signs, strict=True))[old * grown :]:
            cells = sign, f"{schedule.setup.utc(scan.start_s):%H:%M:%S}", scan.source, f"{scan.end_s - scan.start_s:3d}"
            stations = "".join(codes[name] for name in scan.stations)
            self.add_row(*(Text(cell, "bold red" * (sign == "fault")) for cell in (*cells, stations)))
        self.shown, self._signs = scans, signs
        self.move_cursor(row=len(scans) - 1 if grown and len(scans) > old else min(row, len(scans) - 1))
