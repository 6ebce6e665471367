"""The ranked candidates for the next scan, or for some place in the schedule."""

from collections.abc import Callable, Sequence
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

from rich.text import Text
from textual.widgets import DataTable

if TYPE_CHECKING:
    from vlbisched.scheduling.manual.candidates import Candidate
    from vlbisched.scheduling.model.schedule import Scan, Schedule

_COLUMNS = ("source", "%/min", "slew", "el", "s", "ago", "n", "stations")
_FALLING = ("%/min", "el", "ago", "stations")


class _Row(NamedTuple):
    scan: "Scan"
    keys: tuple[Any, ...]  # to sort by, for each column
    cells: tuple[str, ...]


def _row(candidate: "Candidate", codes: dict[str, str], last_start_s: float) -> _Row:
    scan = candidate.scan
    ago_minutes = (scan.start_s - last_start_s) / 60
    seconds = scan.end_s - scan.start_s
    columns = (
        (scan.source, scan.source),
        (candidate.gain_per_minute, f"{100 * candidate.gain_per_minute:.3f}"),
        (candidate.slew_s, f"{candidate.slew_s:3.0f} {codes[candidate.slowest]}"),
        (candidate.lowest_elevation_deg, f"{candidate.lowest_elevation_deg:2.0f}°"),
        (seconds, f"{seconds:3d}"),
        (ago_minutes, f"{ago_minutes:.0f}m" if ago_minutes < inf else "-"),
        (candidate.earlier_scans, str(candidate.earlier_scans)),
        (len(scan.dwells), "".join(codes[name] for name in scan.stations)),
    )
    keys, cells = zip(*columns, strict=True)
    return _Row(scan, keys, cells)


class CandidateTable(DataTable[Any]):
    def __init__(self, id: str) -> None:
        super().__init__(id=id, cursor_type="row")
        self.order = _COLUMNS.index("%/min")
        self._is_wanted: Callable[[str, str], bool] | None = None
        self._all: list[_Row] = []
        self._shown: list[_Row] = []

    def on_mount(self) -> None:
        self.add_columns(*_COLUMNS)
        self.sort_by(self.order)

    @property
    def scan(self) -> "Scan | None":
        """At the cursor."""
        return self._shown[self.cursor_row].scan if self.cursor_row < len(self._shown) else None

    def fill(self, candidates: Sequence["Candidate"], schedule: "Schedule", scans_before: int | None = None) -> None:
        codes = {antenna.name: antenna.code for antenna in schedule.setup.antennas}
        last_starts_s = {scan.source: scan.start_s for scan in schedule.scans[:scans_before]}
        self._all = [_row(one, codes, last_starts_s.get(one.scan.source, -inf)) for one in candidates]
        if self.columns:
            self.sort_by(self.order)

    def keep(self, is_wanted: Callable[[str, str], bool] | None) -> None:
        """Show only those for which it holds, of their source and their stations' codes; or all."""
        self._is_wanted = is_wanted
        self.sort_by(self.order)

    def sort_by(self, column: int) -> None:
        self.order = column % len(_COLUMNS)
        title = _COLUMNS[self.order]
        rows = sorted(self._all, key=lambda row: row.keys[self.order], reverse=title in _FALLING)
        self._shown = [row for row in rows if not self._is_wanted or self._is_wanted(row.cells[0], row.cells[-1])]
        self.clear().add_rows([Text(cell) for cell in row.cells] for row in self._shown)
        self.border_title = f"{len(self._shown)} candidates by {title}{', filtered' if self._is_wanted else ''}"

    def on_data_table_header_selected(self, event: DataTable.HeaderSelected) -> None:
        self.sort_by(event.column_index)
