"""From a setup to the `Tables` that the compiled kernels take.

What the antennas and sources are is filled in here. What the plan allows them is filled in by the constraints.
"""

from functools import lru_cache

import erfa
import numpy as np

from catalogs.constants import MAS, MJD_ZERO
from catalogs.geodesy import fixed_axis, local_axes
from catalogs.records import Flux, Numbers
from catalogs.support.errors import InputError
from vlbisched.scheduling.model.schedule import Antenna, Setup, Source
from vlbisched.scheduling.model.station_limits import band_rates_mbps
from vlbisched.scheduling.observing.constraints import restrict
from vlbisched.scheduling.observing.favours import source_favours, station_favours
from vlbisched.scheduling.observing.masks import fill_masks
from vlbisched.scheduling.observing.records import (
    ANTENNA,
    AZEL,
    BANDS,
    FIRST_AXIS,
    MAX_FLUX_COMPONENTS,
    MAX_FLUX_STEPS,
    MAX_ZONES,
    POLAR,
    RULES,
    SECOND_AXIS,
    SOURCE,
    XY_EAST,
    XY_NORTH,
    AntennaRecord,
    Records,
    SourceRecord,
    Tables,
)
from vlbisched.scheduling.observing.sky import mjd_at, source_directions

__all__ = ["Tables", "drive_record", "gaussian", "profile_jy", "tables_of"]

_MOUNTS = {"AZEL": AZEL, "HADC": POLAR, "RICH": POLAR, "XYNS": XY_NORTH, "XYEW": XY_EAST}
# An antenna that is slower than this on either axis is a heavy one, and takes longer to come to rest.
_HEAVY_BELOW_DEG_S = (0.86, 0.57)
_HEAVY_SETTLE_S = 1.0
_TYPICAL_WET_MAPPING = (5.8e-4, 1.4e-3, 4.3e-2)  # the objective puts in the station's own
_KEPT_PROFILES = 4096  # a sweep or a map builds the same sources again for each of its schedules
_LEVEL_SEFD = (1, 1, 0)  # y, c₀ and c₁ of an SEFD that is the same at every elevation


def tables_of(setup: Setup) -> Tables:
    """The setup for the kernels.

    Directions are good to half an arcminute: aberration is left out, and UT1 is taken as UTC.
    """
    if len(setup.bands) > BANDS:
        raise InputError(f"{setup.name} has {len(setup.bands)} bands, and the limit is {BANDS}")
    start_mjd = mjd_at(setup, 0.0)

    antennas: Records = np.zeros(len(setup.antennas), ANTENNA)
    for record, antenna in zip(antennas, setup.antennas, strict=True):
        _fill_mount(record, antenna)
        _fill_drives(record, antenna)
        fill_masks(record, antenna)
        _fill_zones(record, antenna)
        _fill_receiver(record, antenna, setup)
    antennas["wet"] = _TYPICAL_WET_MAPPING
    antennas["favour"] = station_favours(setup)

    sources: Records = np.zeros(len(setup.sources), SOURCE)
    for record, source in zip(sources, setup.sources, strict=True):
        _fill_flux(record, source, setup)
    sources["direction"] = source_directions(setup) @ erfa.c2i06a(MJD_ZERO, start_mjd).T
    sources["favour"] = source_favours(setup)

    rules = np.zeros(1, RULES)
    rules["angle"] = erfa.era00(MJD_ZERO, start_mjd)
    rules["bands"] = len(setup.bands)

    tables = Tables(antennas, sources, rules, ignored=np.zeros((len(antennas), len(antennas)), bool))
    restrict(setup, tables)
    return tables


def drive_record(antenna: Antenna) -> AntennaRecord:
    """An antenna with only what its slews depend on."""
    record: AntennaRecord = np.zeros(1, ANTENNA)[0]
    _fill_drives(record, antenna)
    _fill_zones(record, antenna)
    return record


def _fill_mount(record: AntennaRecord, antenna: Antenna) -> None:
    record["xyz"] = antenna.xyz_m
    record["axes"] = local_axes(antenna.xyz_m)
    record["mount"] = _MOUNTS[antenna.mount]
    if record["mount"] == POLAR:
        pole = fixed_axis(antenna.mount, record["axes"])  # in east, north and up, as are the two below
        west = np.cross([0, 0, 1], pole) / np.hypot(*pole[:2])
        meridian = np.cross(pole, west)
        record["polar"] = np.array([meridian, west, pole]) @ record["axes"]


def _fill_drives(record: AntennaRecord, antenna: Antenna) -> None:
    rate_deg_s = np.array([axis.rate_deg_min for axis in antenna.axes]) / 60
    record["rate"] = rate_deg_s
    record["acceleration"] = antenna.acceleration_deg_s2 or rate_deg_s  # by default, full rate in a second
    record["settle"] = [axis.settle_s for axis in antenna.axes]
    if (rate_deg_s < _HEAVY_BELOW_DEG_S).any():
        record["settle"] += _HEAVY_SETTLE_S
    record["low"] = [axis.low_deg for axis in antenna.axes]
    record["high"] = [axis.high_deg for axis in antenna.axes]


def _zone_offset_deg(antenna: Antenna) -> int:
    """The whole turns that bring the slow zones into the azimuth's range: -90° to 450° is also written 270° to 810°."""
    if antenna.mount != "AZEL":
        return 0
    axis = antenna.axes[FIRST_AXIS]
    spans = [sorted((zone.from_deg, zone.to_deg)) for zone in antenna.zones.slow if zone.axis == FIRST_AXIS]

    def zones_out_of_range(offset: int) -> int:
        return sum(high + offset < axis.low_deg or low + offset > axis.high_deg for low, high in spans)

    return min((0, 360, -360), key=zones_out_of_range)


def _fill_zones(record: AntennaRecord, antenna: Antenna) -> None:
    """Keep-out boxes are in azimuth and elevation, so only a mount with those axes heeds them."""
    slow_zones = antenna.zones.slow
    boxes = antenna.zones.keep_out if antenna.mount == "AZEL" else ()
    if max(len(slow_zones), len(boxes)) > MAX_ZONES:
        raise InputError(f"{antenna.name}: the limit is {MAX_ZONES} slew zones of each kind")
    record["slow_zones"] = len(slow_zones)
    for row, zone in zip(record["slow"], slow_zones, strict=False):
        offset_deg = 0 if zone.axis == SECOND_AXIS else _zone_offset_deg(antenna)
        row["axis"] = zone.axis
        row["direction"] = np.sign(zone.to_deg - zone.from_deg)
        row["low"] = min(zone.from_deg, zone.to_deg) + offset_deg
        row["high"] = max(zone.from_deg, zone.to_deg) + offset_deg
        row["lost_s_deg"] = max(60 / zone.rate_deg_min - 1 / record["rate"][zone.axis], 0.0)
    record["keep_outs"] = len(boxes)
    for row, box in zip(record["keep_out"], boxes, strict=False):
        row["azimuth"] = box.from_azimuth_deg
        row["width"] = (box.to_azimuth_deg - box.from_azimuth_deg) % 360
        row["top"] = box.elevation_deg


def _fill_receiver(record: AntennaRecord, antenna: Antenna, setup: Setup) -> None:
    rates_mbps = band_rates_mbps(setup, antenna)
    for column, (letter, band) in enumerate(setup.bands.items()):
        zenith_jy = antenna.equipment.sefd_jy.get(letter, 0)
        elevation_terms = antenna.equipment.sefd_elevation.get(letter, _LEVEL_SEFD)
        record["sefd"][column] = (zenith_jy, *elevation_terms)
        record["samples"][column] = rates_mbps[column] * 1e6 * band.efficiency**2
    if antenna.write_mbps:
        record["flush"] = max(setup.record_mbps(antenna) / antenna.write_mbps - 1, 0)


def _fill_flux(record: SourceRecord, source: Source, setup: Setup) -> None:
    for column, (letter, band) in enumerate(setup.bands.items()):
        fluxes = [flux for flux in source.fluxes if flux.band == letter]
        steps = _summed_profile(tuple(flux.values for flux in fluxes if flux.kind == "B"))
        if len(steps) > MAX_FLUX_STEPS or len(fluxes) > MAX_FLUX_COMPONENTS:
            limits = f"{MAX_FLUX_STEPS} steps and {MAX_FLUX_COMPONENTS} components"
            raise InputError(f"{source.label}: the limits of a flux model are {limits}")
        components = [gaussian(flux, band.wavelength_m) for flux in fluxes if flux.kind == "M"]
        if steps:
            record["steps"][column] = len(steps)
            record["step"][column, : len(steps)] = steps
        if components:
            record["blobs"][column] = len(components)
            record["blob"][column, : len(components)] = components


@lru_cache(_KEPT_PROFILES)
def _summed_profile(profiles: tuple[Numbers, ...]) -> tuple[tuple[float, float], ...]:
    """The steps of the sum of the profiles: from this projected baseline in metres on, this flux in Jy."""
    edges_km = sorted({km for profile in profiles for km in profile[::2]})
    return tuple((km * 1e3, sum(profile_jy(profile, km) for profile in profiles)) for km in edges_km)


def profile_jy(profile: Numbers, baseline_km: float) -> float:
    """A profile is km, Jy, km, Jy... km, and has no flux beyond its ends."""
    levels_jy = (0.0, *profile[1::2], 0.0)
    edges_passed = sum(edge_km <= baseline_km for edge_km in profile[::2])
    return levels_jy[edges_passed]


def gaussian(component: Flux, wavelength_m: float) -> tuple[float, float, float, float]:
    """S, a, b and c of the visibility S exp(−(a u² + b uv + c v²)) of an elliptical Gaussian, for u and v in metres."""
    total_jy, half_power_width_mas, axial_ratio, position_angle_deg = component.values[:4]
    scale = (np.pi * half_power_width_mas * MAS / wavelength_m) ** 2 / np.log(16)
    sin = np.sin(np.radians(position_angle_deg))
    cos = np.cos(np.radians(position_angle_deg))
    a = sin**2 + (axial_ratio * cos) ** 2
    b = 2 * sin * cos * (1 - axial_ratio**2)
    c = cos**2 + (axial_ratio * sin) ** 2
    return total_jy, scale * a, scale * b, scale * c
