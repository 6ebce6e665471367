"""A plan's stations as antennas: the catalogs' values, under the plan's own."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from string import ascii_lowercase

import erfa
import numpy as np
from msgspec import structs

from catalogs import facts
from catalogs.catalog import Catalog, Origins, note
from catalogs.geodesy import on_earth
from catalogs.records import Axis, Equipment, Numbers, SlewZones
from catalogs.sites import find_site, station_name
from catalogs.timescales import mjd_of
from vlbisched.scheduling.model.modes import broadband
from vlbisched.scheduling.model.plan import Interval, StationPlan
from vlbisched.scheduling.model.schedule import Antenna, Setup

_NO_OCCUPATION = "00000000"
_PLAIN_AXES = (Axis(1, 0, -90, 450), Axis(1, 0, 5, 90))  # of a new station, whose plan gives the rates
_PLAIN_DIAMETER_M = 13.0


def catalog_antenna(name: str, catalog: Catalog, origins: Origins, vgos: bool = False) -> Antenna | None:
    """With `vgos`, the VGOS catalogs come before sked's."""
    drive = catalog.get(facts.VGOS_DRIVES, name, origins, name) if vgos else None
    drive = drive or catalog.get(facts.DRIVES, name, origins, name)
    place = drive and catalog.get(facts.PLACES, drive.code, origins, name)
    if not (drive and place):
        return None
    equipment = _equipment(facts.VGOS_EQUIPMENT, name, drive.equipment, catalog, origins) if vgos else None
    equipment = equipment or _equipment(facts.EQUIPMENT, name, drive.equipment, catalog, origins)
    return Antenna(
        name=name,
        code=drive.code,
        xyz_m=place.xyz_m,
        mount=drive.mount,
        axis_offset_m=drive.axis_offset_m,
        axes=drive.axes,
        diameter_m=drive.diameter_m,
        equipment=equipment or Equipment({}, {}),
        horizon=catalog.get(facts.MASKS, f"H/{drive.mask.upper()}", origins, name) or (),
        axis_mask=catalog.get(facts.MASKS, f"C/{drive.mask.upper()}", origins, name) or (),
        occupation=place.occupation,
        zones=catalog.get(facts.SLEW_ZONES, name, origins, name) or SlewZones(),
    )


def _equipment(
    fact: facts.Fact[Equipment], name: str, key: str, catalog: Catalog, origins: Origins
) -> Equipment | None:
    """The entry that the antenna's row points to, or else its first."""
    keys = [f"{name}/{key.upper()}", *(other for other in catalog.table(fact) if other.startswith(f"{name}/"))]
    return next(filter(None, (catalog.get(fact, one, origins, name) for one in keys)), None)


def planned_antenna(name: str, shell: Setup, catalog: Catalog, origins: Origins, vgos: bool) -> Antenna:
    """`shell` is a setup that has only its plan yet. A fault of the plan is a `ValueError`."""
    own = shell.plan.station.get(name, StationPlan())
    xyz_m = _planned_position(own)
    base = catalog_antenna(name, catalog, origins, vgos)
    if base is None or own.like:
        if xyz_m is None and base is None:
            xyz_m = tuple(find_site(catalog, name, mjd_of(shell.plan.start), None, origins, []).xyz_m)
        base = _new_antenna(name, own, base, catalog, vgos)
    if own != StationPlan():
        note(origins, "plan", "the plan", name)
    return replace(
        base,
        code=own.code or base.code,
        xyz_m=on_earth(xyz_m) if xyz_m else base.xyz_m,
        mount=own.mount or base.mount,
        axis_offset_m=base.axis_offset_m if own.axis_offset_m is None else own.axis_offset_m,
        axes=_planned_axes(own, base.axes),
        diameter_m=own.diameter_m or base.diameter_m,
        equipment=_planned_equipment(own, base.equipment, vgos),
        horizon=base.horizon if own.mask is None else own.mask,
        acceleration_deg_s2=own.acceleration_deg_s2 or (),
        write_mbps=own.write_mbps or 0.0,
        down_s=_planned_outages(name, own, shell),
        tagalong=own.tagalong or any(name == second for _, second in shell.plan.twins),
    )


def _planned_position(own: StationPlan) -> Numbers | None:
    if own.latitude_deg is None or own.longitude_deg is None:
        return own.xyz_m
    longitude_rad, latitude_rad = np.radians([own.longitude_deg, own.latitude_deg])
    return tuple(erfa.gd2gc(erfa.GRS80, longitude_rad, latitude_rad, own.height_m).round(4).tolist())


def _new_antenna(name: str, own: StationPlan, listed: Antenna | None, catalog: Catalog, vgos: bool) -> Antenna:
    """The antenna that it is `like`, or a plain one, without what belongs to that one's site."""
    model = catalog_antenna(station_name(catalog, own.like), catalog, {}, vgos) if own.like else None
    if not (model or own.slew_deg_min):
        raise ValueError(f"no catalog has the slew rates of {name}; under [station.{name}] give `like` or slew_deg_min")
    model = model or Antenna(name, "", (), "AZEL", 0.0, _PLAIN_AXES, _PLAIN_DIAMETER_M, Equipment({}, {}))
    return replace(
        model,
        name=name,
        code=listed.code if listed else "",
        xyz_m=listed.xyz_m if listed else (),
        horizon=(),
        occupation=_NO_OCCUPATION,
        zones=SlewZones(slow=model.zones.slow),
    )


def _planned_axes(own: StationPlan, listed: tuple[Axis, Axis]) -> tuple[Axis, Axis]:
    axes = []
    for i, (axis, limits_deg) in enumerate(zip(listed, (own.axis1_deg, own.axis2_deg), strict=True)):
        low_deg, high_deg = limits_deg or (axis.low_deg, axis.high_deg)
        rate_deg_min = own.slew_deg_min[i] if own.slew_deg_min else axis.rate_deg_min
        settle_s = own.settle_s[i] if own.settle_s else axis.settle_s
        axes.append(Axis(rate_deg_min, settle_s, low_deg, high_deg))
    return axes[0], axes[1]


def _planned_equipment(own: StationPlan, listed: Equipment, vgos: bool) -> Equipment:
    """In four bands, a value for S or X stands for the bands near it."""
    given = Equipment(
        {band.upper(): jy for band, jy in own.sefd_jy.items()},
        {band.upper(): terms for band, terms in own.sefd_elevation.items()},
    )
    if vgos:
        listed = broadband.four_band_equipment(listed)
        given = broadband.four_band_equipment(given)
    return structs.replace(
        listed,
        sefd_jy=listed.sefd_jy | given.sefd_jy,
        sefd_elevation=listed.sefd_elevation | given.sefd_elevation,
        rack=own.rack or listed.rack,
        recorder=own.recorder or listed.recorder,
    )


def _planned_outages(name: str, own: StationPlan, shell: Setup) -> tuple[tuple[int, int], ...]:
    lateness = [Interval(end=own.late)] if own.late else []
    spans = sorted(spans_s(shell, [*own.down, *lateness]))
    if any(first >= last or last <= 0 or first >= shell.length_s for first, last in spans):
        raise ValueError(
            f"[station.{name}]: a time that it is down or late lies outside the session, or ends before it starts"
        )
    return tuple(spans)


def spans_s(setup: Setup, intervals: Iterable[Interval]) -> list[tuple[int, int]]:
    """In seconds of the session. An open end is the session's."""
    return [
        (setup.seconds(one.start) if one.start else 0, setup.seconds(one.end) if one.end else setup.length_s)
        for one in intervals
    ]


def with_codes(antennas: Sequence[Antenna]) -> list[Antenna]:
    """With a two-letter code made up for each antenna that has none of its own."""
    taken = {antenna.code.upper() for antenna in antennas}
    coded: list[Antenna] = []
    for antenna in antennas:
        if not antenna.code or antenna.code.upper() in {earlier.code.upper() for earlier in coded}:
            choices = (a.upper() + b for a in antenna.name[0] + ascii_lowercase for b in ascii_lowercase)
            antenna = replace(antenna, code=next(code for code in choices if code.upper() not in taken))
            taken.add(antenna.code.upper())
        coded.append(antenna)
    return coded
