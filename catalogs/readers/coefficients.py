"""Coefficients of the troposphere and of sub-daily Earth orientation."""

from collections import defaultdict
from pathlib import Path

from catalogs.records import Numbers
from catalogs.support.files import Lines, name_of, numbers

VMF3_ROWS = ("cos bh", "cos bw", "cos ch", "cos cw", "sin bh", "sin bw", "sin ch", "sin cw")


def read_gpt3(path: Path) -> dict[str, Numbers]:
    """The 5° grid, keyed by `latitude longitude`. `solver.model.climate` names the columns."""
    found = {}
    with Lines(path, "%") as lines:
        for row in lines.rows():
            values = numbers(row, 64, 2e5)
            if values[0] % 5 != 2.5 or values[1] % 5 != 2.5:
                raise ValueError("this is not a point of the 5° GPT3 grid")
            if min(values[7], values[39]) < 150:
                raise ValueError("the temperatures must be in kelvin")
            found[f"{values[0]:g} {values[1] % 360:g}"] = values[2:]
    return found


def read_vmf3_harmonics(path: Path) -> dict[str, Numbers]:
    """For each of b and c, five seasonal terms of 91 spherical harmonics."""
    with Lines(path) as lines:
        return {name: tuple(float(f"{x:.9g}") for x in numbers(lines.row(), 455, 1)) for name in VMF3_ROWS}


def read_vmf3_days(path: Path) -> dict[str, list[Numbers]]:
    """Rows of MJD, a (hydrostatic), a (wet), and the two zenith delays in metres, by station."""
    found = defaultdict(list)
    with Lines(path, "#!%") as lines:
        for line in lines:
            values = numbers(line[8:].split()[:5], 5)
            if not (5e-4 < values[1] < 2e-3 and 0 < values[2] < 2e-3 and 1 < values[3] < 3):
                raise ValueError("expected station, MJD, a_h, a_w and the zenith delays in metres")
            found[name_of(line[:8])].append(values)
    return found


def read_subdaily_eop(path: Path) -> dict[str, Numbers]:
    """Keyed by the six multipliers: sine and cosine of x, of y (µas) and of UT1 (µs)."""
    found: dict[str, Numbers] = {}
    with Lines(path, "%#") as lines:
        for line in lines:
            values = numbers(line.replace(",", " ").split()[:12], 12, 1e4)
            key = " ".join(str(int(multiplier)) for multiplier in values[:6])
            earlier = found.get(key, (0.0,) * 6)
            found[key] = tuple(round(a + b, 6) for a, b in zip(earlier, values[6:], strict=True))
    return found
