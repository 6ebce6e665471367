"""Loading of the crust by the oceans and the air."""

from collections import defaultdict
from pathlib import Path

from catalogs.files import Lines, name_of, number, numbers
from catalogs.records import Numbers, OceanLoading


def read_ocean_loading(path: Path) -> dict[str, OceanLoading]:
    """The BLQ format: a name, three rows of amplitudes and three of phase lags."""
    found = {}
    with Lines(path, "$") as lines:
        for line in lines:
            name = name_of(line.strip()[:8])
            rows = tuple(numbers(next(lines.rows()), 11) for _ in range(6))
            found[name] = OceanLoading(rows[:3], rows[3:])
    return found


def read_ocean_pole_tide(path: Path) -> dict[str, Numbers]:
    """Real and imaginary coefficients for up, north and east."""
    with Lines(path, "#%*") as lines:
        return {name_of(line[:8]): numbers(line[8:].split(), 6) for line in lines}


def read_atmosphere_tides(path: Path) -> dict[str, Numbers]:
    """Millimetres for east, north and up: cosine and sine of S1, then of S2. The file's S3 is left out."""
    found = {}
    with Lines(path, "#%*") as lines:
        for line in lines:
            values = numbers(line[8:].split(), 21)
            found[name_of(line[:8])] = values[9:13] + values[15:19] + values[3:7]
    return found


def read_displacements(path: Path) -> dict[str, list[Numbers]]:
    """Rows of MJD and metres east, north and up, from an EPHEDISP series of non-tidal loading."""
    found: dict[str, list[Numbers]] = defaultdict(list)
    with Lines(path, "#") as lines:
        if not next(iter(lines)).startswith("EPHEDISP"):
            raise ValueError("a loading series must be in the EPHEDISP format")
        for line in lines:
            if line.startswith("D "):
                mjd = number(line[9:14]) + number(line[15:22]) / 86400
                up, east, north = numbers(line[53:].split(), 3)
                found[name_of(line[45:53])].append((mjd, east, north, up))
    return found
