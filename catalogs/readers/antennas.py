"""How antennas are built and how they bend: antenna-info.txt and the gravitational deformation file."""

from pathlib import Path

from catalogs.records import Sag, Structure, mount_of
from catalogs.support.files import Lines, name_of, number, numbers, whole
from catalogs.timescales import mjd_of, parse_utc


def read_structures(path: Path) -> dict[str, Structure]:
    found = {}
    with Lines(path, "#$") as lines:
        for line in lines:
            if not line.upper().startswith("ANTENNA_INFO"):
                continue
            focus, mount, _, _, *rest = line[22:].upper().split()
            v = numbers(rest[:16], 16, 2000)
            growth = [v[5] * v[7] + v[8] * v[9], v[10] * v[11], v[12] * v[13], v[14] * v[15]]
            found[name_of(line[12:22])] = Structure(
                mount_of(mount.removeprefix("MO_")), v[10], v[0], focus == "FO_PRIM",
                *(round(metres_per_kelvin, 10) for metres_per_kelvin in growth),
            )  # fmt: skip
    return found


def read_sag(path: Path) -> dict[str, tuple[Sag, ...]]:
    found: dict[str, tuple[Sag, ...]] = {}
    with Lines(path, "#") as lines:
        for head in lines.rows():
            if head[0].upper() == "VERSION":
                continue
            name, to_ps = name_of(head[0]), number(head[2]) if len(head) > 2 else 1.0
            span, points = [0.0, 99999.0], []
            for _ in range(whole(head[1])):
                row = lines.row()
                if row[0].upper() == "EPOCH":
                    span, row = [mjd_of(parse_utc(row[i])) for i in (1, 2)], lines.row()
                points.append((number(row[0]), round(number(row[1]) * to_ps, 2)))
            elevations, delays = zip(*sorted(points), strict=True)
            found[name] = (*found.get(name, ()), Sag(span[0], span[1], elevations, delays))
    return found
