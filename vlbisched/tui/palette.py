"""The colours of the plots, for a dark and for a light terminal.

The series' colours are after those of Okabe and Ito (2008) and of Tol (2021), which the colour-blind tell apart.
"""

from dataclasses import dataclass
from typing import Any

from textual.app import App

_BLOCK_COLOURS = 6  # the seventh of each palette is a red


@dataclass(frozen=True)
class Palette:
    series: tuple[str, ...]  # for stations or sources
    on_series: str  # text on a background of one of those
    faint: str  # grids, outlines, and what is long past
    muted: str  # labels
    points: str
    chosen: str
    cursor: str  # the background of a table's chosen row
    cursor_block: str  # stands out among blocks of the series' colours
    good: str
    warning: str
    fault: str

    def of_series(self, place: int) -> str:
        return self.series[place % len(self.series)]

    def of_block(self, place: int) -> str:
        """A series' colour that cannot be taken for a fault's."""
        return self.series[place % _BLOCK_COLOURS]


DARK = Palette(
    series=("#56B4E9", "#E69F00", "#2FC79B", "#E58FC0", "#F0E442", "#9C9CFF", "#FF8866", "#99DDFF", "#BBCC33"),
    on_series="#101010",
    faint="#4A5058",
    muted="#8C949E",
    points="#56B4E9",
    chosen="#FFD24A",
    cursor="#28405C",
    cursor_block="#FFFFFF",
    good="#2FC79B",
    warning="#E69F00",
    fault="#FF6655",
)
LIGHT = Palette(
    series=("#0072B2", "#B87400", "#00805C", "#AA4499", "#77771A", "#4B3AA8", "#C84B00", "#2A8CA0", "#882255"),
    on_series="#FFFFFF",
    faint="#A9AFB7",
    muted="#5F6770",
    points="#0072B2",
    chosen="#C2008C",
    cursor="#C4DAF2",
    cursor_block="#000000",
    good="#00805C",
    warning="#A66300",
    fault="#C62820",
)


def palette_of(app: App[Any]) -> Palette:
    return DARK if app.current_theme.dark else LIGHT
