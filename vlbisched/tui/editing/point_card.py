"""The selected observation: as a card where there is room, and else in two lines."""

from typing import TYPE_CHECKING

from rich.table import Table
from rich.text import Text
from textual.widgets import Static

from catalogs.support.errors import printable
from vlbisched.tui.palette import Palette, palette_of

if TYPE_CHECKING:
    from vlbisched.editors.inspection.details import Details

_UNKNOWN = "–"
_LABEL_COLUMNS = 16


class PointCard(Static):
    def put(self, details: "Details") -> None:
        palette = palette_of(self.app)
        rows = {
            "UTC": Text(details.utc),
            "source": Text(printable(details.source)),
            "from, to": Text(printable(" → ".join(details.ends))),
            details.label: Text(details.value, "bold"),
            "SNR": Text(details.snr or _UNKNOWN),
            "quality code": Text(printable(details.codes) or _UNKNOWN),
            "state": _state(details, palette),
        }
        table = Table.grid(padding=(0, 1))
        table.add_column(style=palette.muted, width=_LABEL_COLUMNS)
        for label, words in rows.items():
            table.add_row(Text(label), words)
        self.border_title = f"Observation {details.number}"
        self.update(table, layout=False)


def in_two_lines(details: "Details", palette: Palette) -> Text:
    number = Text(f"#{details.number}", f"bold {palette.chosen}")
    place = Text(printable(f"{details.utc.partition(' ')[2]}  {details.source}  {' → '.join(details.ends)}"))
    second = [Text(details.value, "bold"), _state(details, palette)]
    for label, words in (("SNR ", details.snr), ("code ", details.codes)):
        if words:
            second.append(Text.assemble((label, palette.muted), printable(words)))
    # The reason may be long, so the state goes where there is most room.
    first = [number, place]
    if details.unused:
        first.append(second.pop(0))
    return Text("\n", no_wrap=True, overflow="ellipsis").join(Text("  ").join(line) for line in (first, second))


def _state(details: "Details", palette: Palette) -> Text:
    return Text(f"unused: {details.unused}", palette.fault) if details.unused else Text("used", palette.good)
