"""`slew_zones.cat`: where an antenna cannot slew straight, or not at full rate. A row is one of

NAME  SLOW   axis (1 or 2)  from_deg  to_deg  rate_deg_min
NAME  AVOID  from_azimuth_deg  to_azimuth_deg  elevation_deg
NAME  NONE
"""

from pathlib import Path

from catalogs.records import KeepOut, SlewZones, SlowZone
from catalogs.support.files import Lines, name_of, numbers


def with_zone(zones: SlewZones, fields: list[str]) -> SlewZones:
    """The zones, and the one that these fields after the station's name describe."""
    kind = fields[0].upper()
    if kind == "SLOW":
        axis, from_deg, to_deg, rate_deg_min = numbers(fields[1:], 4)
        if axis not in (1, 2) or from_deg == to_deg or rate_deg_min <= 0:
            raise ValueError("a slow zone needs axis 1 or 2, two different angles and a positive rate")
        return SlewZones((*zones.slow, SlowZone(int(axis) - 1, from_deg, to_deg, rate_deg_min)), zones.keep_out)
    if kind == "AVOID":
        box = KeepOut(*numbers(fields[1:], 3, most=360))
        if not 0 < box.elevation_deg < 90:
            raise ValueError("the top of a zone to avoid must lie between 0 and 90°")
        return SlewZones(zones.slow, (*zones.keep_out, box))
    if kind == "NONE":
        return SlewZones()
    raise ValueError("a zone is SLOW, AVOID or NONE")


def zone_fields(zones: SlewZones) -> list[str]:
    """The inverse of `with_zone`, a zone a line."""
    slow = [f"SLOW {z.axis + 1} {z.from_deg:g} {z.to_deg:g} {z.rate_deg_min:g}" for z in zones.slow]
    return slow + [f"AVOID {z.from_azimuth_deg:g} {z.to_azimuth_deg:g} {z.elevation_deg:g}" for z in zones.keep_out]


def read_slew_zones(path: Path) -> dict[str, SlewZones]:
    found: dict[str, SlewZones] = {}
    with Lines(path, "*") as lines:
        for row in lines.rows():
            name = name_of(row[0])
            found[name] = with_zone(found.get(name, SlewZones()), row[1:])
    return found
