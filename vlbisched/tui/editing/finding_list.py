"""The overview's list of problems, or of proposals."""

import re
from typing import TYPE_CHECKING

from rich.table import Table
from rich.text import Text
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from catalogs.support.errors import printable
from vlbisched.tui.palette import Palette, palette_of

if TYPE_CHECKING:
    from vlbisched.editors.inspection.findings import Finding

_YEAR = re.compile(r"\b\d{4}-(?=\d\d-\d\d )")  # of a date, for which the list has no room


class FindingList(OptionList):
    def __init__(self, title: str, name: str) -> None:
        super().__init__(id=name)
        self.findings: list[Finding] = []
        self._title = title
        self._drawn: object = None
        self.border_title = title

    def put(self, findings: list["Finding"], otherwise: str) -> None:
        """The words `otherwise` stand in for an empty list."""
        palette = palette_of(self.app)
        self.findings = findings
        if (findings, otherwise, palette) == self._drawn:
            return
        self._drawn = (findings, otherwise, palette)
        self.border_title = f"{self._title} ({len(findings)})" if findings else self._title
        options = [Option(_row(finding, palette)) for finding in findings]
        with self.prevent(OptionList.OptionHighlighted):
            self.set_options(options or [Option(Text(printable(otherwise), palette.muted), disabled=True)])
            self.highlighted = 0 if findings else None

    @property
    def finding(self) -> "Finding | None":
        """That at the cursor."""
        return self.findings[self.highlighted] if self.findings and self.highlighted is not None else None


def _row(finding: "Finding", palette: Palette) -> Table:
    marks = {
        "failed": Text("✗", palette.fault),
        "doubtful": Text("▲", palette.warning),
        "problem": Text("●", palette.warning),
        "note": Text("○", palette.muted),
        "proposal": Text("→", palette.points),
    }
    row = Table.grid(padding=(0, 1))
    row.add_row(marks[finding.kind], Text(printable(_YEAR.sub("", finding.words))))
    return row
