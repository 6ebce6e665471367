"""Loading of the crust by the oceans and the air."""

from collections import defaultdict
from pathlib import Path

from catalogs.records import Numbers, OceanLoading
from catalogs.support.files import Lines, name_of, number, numbers


def read_ocean_loading(path: Path) -> dict[str, OceanLoading]:
    """The BLQ format: a name, three rows of amplitudes and three of phase lags."""
    found = {}
    with Lines(path, "$") as lines:
        for line in lines:
            name = name_of(line.strip()[:8])
            rows = tuple(numbers(lines.row(), 11, most) for most in (1, 1, 1, 360, 360, 360))
            found[name] = OceanLoading(rows[:3], rows[3:])
    return found


def read_ocean_pole_tide(path: Path) -> dict[str, Numbers]:
    """Real and imaginary coefficients for up, north and east."""
    with Lines(path, "#%*") as lines:
        return {name_of(line[:8]): numbers(line[8:].split(), 6, 10) for line in lines}


def read_atmosphere_tides(path: Path) -> dict[str, Numbers]:
    """Millimetres for east, north and up: cosine and sine of S1, then of S2. The file's S3 is left out."""
    found = {}
    with Lines(path, "#%*") as lines:
        for line in lines:
            values = numbers(line[8:].split(), 21, 1e4)
            found[name_of(line[:8])] = values[9:13] + values[15:19] + values[3:7]
    return found


def read_displacements(path: Path) -> dict[str, list[Numbers]]:
    """Rows of MJD and metres east, north and up, from an EPHEDISP series of non-tidal loading."""
    found: dict[str, list[Numbers]] = defaultdict(list)
    with Lines(path, "#") as lines:
        if not lines.row()[0].upper().startswith("EPHEDISP"):
            raise ValueError("a loading series must be in the EPHEDISP format")
        for line in lines:
            if (row := line.split())[0].upper() == "D":
                up, east, north = numbers(row[-3:], 3, 1)
                found[name_of(" ".join(row[5:-3]))].append((number(row[2]) + number(row[3]) / 86400, east, north, up))
    return found
