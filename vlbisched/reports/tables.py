"""Tables as plain text, and as CSV that a spreadsheet will not mistake for formulas."""

import csv
import io
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from tabulate import tabulate

from catalogs.support.errors import printable
from catalogs.support.files import write_text


def _cell(value: str) -> str:
    text = printable(value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    safe = cache(_cell)  # a long table has few distinct names
    cells = ([safe(cell) if isinstance(cell, str) else cell for cell in row] for row in (header, *rows))
    csv.writer(text, lineterminator="\n").writerows(cells)
    write_text(path, text.getvalue())


def aligned(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "  ") -> list[str]:
    """Plain text: the first column to the left and the others to the right."""
    cells = [[printable(str(value)) for value in row] for row in (header, *rows)]
    alignment = ["left"] + ["right"] * (len(header) - 1)
    # The header goes as a row, since tabulate would pad a real one.
    text = tabulate(cells, tablefmt="plain", colalign=alignment, disable_numparse=True, preserve_whitespace=True)
    return [(indent + line).rstrip() for line in text.split("\n")]
