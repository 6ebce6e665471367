"""The weather of each station by month, as VieSched++ AUTO keeps it: a name, a code and twelve figures a row."""

from pathlib import Path

from catalogs.records import Numbers
from catalogs.support.files import Lines, name_of, numbers

_MONTHS = 12
_MOST = 100.0  # no Cn, in 10⁻⁷ m^(-1/3), and no monthly wind, in m/s, comes near


def read_monthly(path: Path) -> dict[str, Numbers]:
    """From January on, in the file's own unit."""
    found = {}
    with Lines(path, "*") as lines:
        for name, *fields in lines.rows():
            if name.upper() == "NAME":
                continue
            months = numbers(fields[1:], _MONTHS, _MOST)
            if min(months) <= 0:
                raise ValueError("every month needs a figure above zero")
            found[name_of(name)] = months
    return found
