"""Choosing a source for a place: one of its ranked candidates, or any other by any of its names."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import DataTable, Input

from catalogs.support.errors import InputError
from vlbisched.tui.building.candidate_table import CandidateTable

if TYPE_CHECKING:
    from vlbisched.scheduling.manual.candidates import Candidate
    from vlbisched.scheduling.model.schedule import Schedule


class SourcePicker(ModalScreen[str | None]):
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "dismiss", "Cancel"),
        *(Binding(key, f"move({rows})") for key, rows in (("up", -1), ("down", 1), ("pageup", -10), ("pagedown", 10))),
    ]

    def __init__(
        self,
        title: str,
        candidates: Sequence["Candidate"],
        place: tuple["Schedule", int],
        label_of: Callable[[str], str],
    ) -> None:
        """`label_of` gives a source's name in the schedule from any of its names, or an `InputError`."""
        super().__init__()
        self._title = title
        self._label_of = label_of
        self._table = CandidateTable("ranked")
        self._table.fill(candidates, *place)

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog wide tall") as dialog:
            dialog.border_title = Text(self._title)
            dialog.border_subtitle = "↑ ↓ choose, Enter takes, Esc cancels"
            yield Input(placeholder="Any name of a source, or part of one", compact=True)
            yield self._table

    def _named(self, text: str) -> str:
        """The source of which this is a whole name; "" if there is none."""
        try:
            return self._label_of(text)
        except InputError:
            return ""

    def on_input_changed(self, event: Input.Changed) -> None:
        event.stop()
        part = event.value.strip().upper()
        named = self._named(part) if part else ""
        self._table.keep((lambda source, _: source == named if named else part in source) if part else None)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        """A source that is no candidate is tried all the same, so that the edit tells why it cannot be."""
        event.stop()
        scan = self._table.scan
        self.dismiss(scan.source if scan else event.value.strip() or None)

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        event.stop()
        if (scan := self._table.scan) and self.is_current:
            self.dismiss(scan.source)

    def action_move(self, rows: int) -> None:
        self._table.move_cursor(row=max(self._table.cursor_row + rows, 0))
