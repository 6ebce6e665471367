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
from vlbisched.scheduling.model.learnt import learnt_antenna
from vlbisched.scheduling.model.modes import broadband
from vlbisched.scheduling.model.plan import Interval, StationPlan
from vlbisched.scheduling.model.schedule import Antenna, Setup

_NO_OCCUPATION = "00000000"
_PLAIN_AXES = (Axis(1, 0, -90, 450), Axis(1, 0, 5, 90))  # of a new station, whose plan gives the rates
_PLAIN_DIAMETER_M = 13.0
_POSITION_DECIMALS = 4  # of a metre


def catalog_antenna(name: str, catalog: Catalog, origins: Origins, vgos: bool = False) -> Antenna | None:
    """The antenna as the catalogs have it, or None. With `vgos`, the VGOS catalogs come before sked's.

    What was learnt of it comes before both.
    """
    drive = catalog.get(facts.VGOS_DRIVES, name, origins, name) if vgos else None
    drive = drive or catalog.get(facts.DRIVES, name, origins, name)
    place = drive and catalog.get(facts.PLACES, drive.code, origins, name)
    if not (drive and place):
        return None
    equipment = _equipment(facts.VGOS_EQUIPMENT, name, drive.equipment, catalog, origins) if vgos else None
    equipment = equipment or _equipment(facts.EQUIPMENT, name, drive.equipment, catalog, origins)
    listed = Antenna(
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
    return learnt_antenna(listed, catalog, origins, vgos)


def _equipment(
    fact: facts.Fact[Equipment], name: str, key: str, catalog: Catalog, origins: Origins
) -> Equipment | None:
    """The entry that the antenna's row points to, or else its first."""
    entries = [entry for entry in catalog.table(fact) if entry.startswith(f"{name}/")]
    for entry in (f"{name}/{key.upper()}", *entries):
        if equipment := catalog.get(fact, entry, origins, name):
            return equipment
    return None


def planned_antenna(name: str, shell: Setup, catalog: Catalog, origins: Origins, vgos: bool) -> Antenna:
    """The catalogs' antenna, with what the plan's table for it overrides.

    `shell` is a setup that has only its plan yet. A fault of the plan is a `ValueError`.
    """
    settings = shell.plan.station.get(name, StationPlan())
    xyz_m = _planned_position(settings)
    base = catalog_antenna(name, catalog, origins, vgos)
    if base is None or settings.like:
        if xyz_m is None and base is None:
            site = find_site(catalog, name, mjd_of(shell.plan.start), None, origins, [])
            xyz_m = tuple(site.xyz_m)
        base = _new_antenna(name, settings, base, catalog, vgos)
    if settings != StationPlan():
        note(origins, "plan", "the plan", name)
    is_second_twin = any(name == second for _, second in shell.plan.twins)
    return replace(
        base,
        code=settings.code or base.code,
        xyz_m=on_earth(xyz_m) if xyz_m else base.xyz_m,
        mount=settings.mount or base.mount,
        axis_offset_m=base.axis_offset_m if settings.axis_offset_m is None else settings.axis_offset_m,
        axes=_planned_axes(settings, base.axes),
        diameter_m=settings.diameter_m or base.diameter_m,
        equipment=_planned_equipment(settings, base.equipment, vgos),
        horizon=base.horizon if settings.mask is None else settings.mask,
        acceleration_deg_s2=settings.acceleration_deg_s2 or (),
        write_mbps=settings.write_mbps or 0.0,
        down_s=_planned_outages(name, settings, shell),
        tagalong=settings.tagalong or is_second_twin,
    )


def _planned_position(settings: StationPlan) -> Numbers | None:
    """x, y and z in metres, if the plan gives them, or a place on the GRS80 ellipsoid."""
    if settings.latitude_deg is None or settings.longitude_deg is None:
        return settings.xyz_m
    longitude_rad = np.radians(settings.longitude_deg)
    latitude_rad = np.radians(settings.latitude_deg)
    xyz_m = erfa.gd2gc(erfa.GRS80, longitude_rad, latitude_rad, settings.height_m)
    return tuple(xyz_m.round(_POSITION_DECIMALS).tolist())


def _new_antenna(name: str, settings: StationPlan, listed: Antenna | None, catalog: Catalog, vgos: bool) -> Antenna:
    """The antenna that it is `like`, or a plain one, without what belongs to that one's site."""
    model = catalog_antenna(station_name(catalog, settings.like), catalog, {}, vgos) if settings.like else None
    if not (model or settings.slew_deg_min):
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


def _planned_axes(settings: StationPlan, listed: tuple[Axis, Axis]) -> tuple[Axis, Axis]:
    axes = []
    for i, (axis, limits_deg) in enumerate(zip(listed, (settings.axis1_deg, settings.axis2_deg), strict=True)):
        low_deg, high_deg = limits_deg or (axis.low_deg, axis.high_deg)
        rate_deg_min = settings.slew_deg_min[i] if settings.slew_deg_min else axis.rate_deg_min
        settle_s = settings.settle_s[i] if settings.settle_s else axis.settle_s
        axes.append(Axis(rate_deg_min, settle_s, low_deg, high_deg))
    return axes[0], axes[1]


def _planned_equipment(settings: StationPlan, listed: Equipment, vgos: bool) -> Equipment:
    """In four bands, a value for S or X stands for the bands near it."""
    given = Equipment(
        {band.upper(): jy for band, jy in settings.sefd_jy.items()},
        {band.upper(): terms for band, terms in settings.sefd_elevation.items()},
    )
    if vgos:
        listed = broadband.four_band_equipment(listed)
        given = broadband.four_band_equipment(given)
    return structs.replace(
        listed,
        sefd_jy=listed.sefd_jy | given.sefd_jy,
        sefd_elevation=listed.sefd_elevation | given.sefd_elevation,
        rack=settings.rack or listed.rack,
        recorder=settings.recorder or listed.recorder,
    )


def _planned_outages(name: str, settings: StationPlan, shell: Setup) -> tuple[tuple[int, int], ...]:
    """When the station is down, or has not yet joined, in seconds of the session."""
    lateness = [Interval(end=settings.late)] if settings.late else []
    spans = sorted(spans_s(shell, [*settings.down, *lateness]))
    if any(start_s >= end_s or end_s <= 0 or start_s >= shell.length_s for start_s, end_s in spans):
        raise ValueError(
            f"[station.{name}]: a time that it is down or late lies outside the session, or ends before it starts"
        )
    return tuple(spans)


def spans_s(setup: Setup, intervals: Iterable[Interval]) -> list[tuple[int, int]]:
    """In seconds of the session. An open end is the session's."""
    spans = []
    for interval in intervals:
        start_s = setup.seconds(interval.start) if interval.start else 0
        end_s = setup.seconds(interval.end) if interval.end else setup.length_s
        spans.append((start_s, end_s))
    return spans


def with_codes(antennas: Sequence[Antenna]) -> list[Antenna]:
    """With a two-letter code made up for each antenna that has none, or that of an earlier one."""
    taken = {antenna.code.upper() for antenna in antennas}
    coded: list[Antenna] = []
    for antenna in antennas:
        earlier_codes = {earlier.code.upper() for earlier in coded}
        if not antenna.code or antenna.code.upper() in earlier_codes:
            antenna = replace(antenna, code=_free_code(antenna.name, taken))
            taken.add(antenna.code.upper())
        coded.append(antenna)
    return coded


def _free_code(name: str, taken: set[str]) -> str:
    """The first code that is not taken in any letter case, beginning if possible as the name does."""
    codes = (first.upper() + second for first in name[0] + ascii_lowercase for second in ascii_lowercase)
    return next(code for code in codes if code.upper() not in taken)
