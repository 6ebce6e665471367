"""A setup as arrays of records, which is the form that the compiled kernels take."""

from itertools import combinations
from typing import Any, NamedTuple

import erfa
import numpy as np

from catalogs.constants import DAY_S, MAS, MJD_ZERO
from catalogs.geodesy import fixed_axis, local_axes
from catalogs.records import Numbers
from catalogs.support.errors import InputError
from vlbisched.scheduling.model import station_limits as limits
from vlbisched.scheduling.model.schedule import Antenna, Setup, Source
from vlbisched.scheduling.observing.favours import source_favours, station_favours

AZEL, POLAR, XY_NORTH, XY_EAST = range(4)
_MOUNTS = {"AZEL": AZEL, "HADC": POLAR, "RICH": POLAR, "XYNS": XY_NORTH, "XYEW": XY_EAST}
BANDS = 6  # S, X and the four of VGOS
_POINTS = 512  # corners of a mask
_STEPS = 32  # of a flux profile
_BLOBS = 8  # components of a flux model
_DOWN = 256  # times that a station is down
_ZONES = 16  # of each kind

# `direction` is 1 if the zone slows a rising angle, else -1.
_SLOW_ZONE = np.dtype(
    [("axis", "i8"), ("direction", "f8"), ("low", "f8"), ("high", "f8"), ("lost_s_deg", "f8")], align=True
)
_KEEP_OUT = np.dtype([("azimuth", "f8"), ("width", "f8"), ("top", "f8")], align=True)
# `flush` is the seconds that the recorder needs after each second recorded. `samples` is bits a second times the
# efficiency squared. `min_snr`, `max_slew` and `max_seconds` are inf where the plan gives the station none.
ANTENNA = np.dtype([
    ("xyz", "f8", 3), ("axes", "f8", (3, 3)), ("polar", "f8", (3, 3)), ("mount", "i8"),
    ("rate", "f8", 2), ("acceleration", "f8", 2), ("settle", "f8", 2), ("low", "f8", 2), ("high", "f8", 2),
    ("slow_zones", "i8"), ("keep_outs", "i8"), ("max_slew", "f8"), ("min_elevation", "f8"), ("favour", "f8"),
    ("max_seconds", "f8"), ("flush", "f8"), ("samples", "f8", BANDS), ("min_snr", "f8", BANDS),
    ("sefd", "f8", (BANDS, 4)), ("wet", "f8", 3), ("highest_mask", "f8"), ("masks", "i8", 2), ("downs", "i8"),
    ("mask", "f8", (2, 2, _POINTS)), ("down", "f8", (_DOWN, 2)),
    ("slow", _SLOW_ZONE, _ZONES), ("keep_out", _KEEP_OUT, _ZONES),
], align=True)  # fmt: skip
SOURCE = np.dtype([
    ("direction", "f8", 3), ("bright", "?"), ("near_sun", "f8", 2), ("favour", "f8"),
    ("steps", "i8", BANDS), ("blobs", "i8", BANDS),
    ("step", "f8", (BANDS, _STEPS, 2)), ("blob", "f8", (BANDS, _BLOBS, 4)),
], align=True)  # fmt: skip
RULES = np.dtype([
    ("angle", "f8"), ("length", "f8"), ("min_scan", "f8"), ("max_scan", "f8"), ("repeat", "f8"), ("sync", "f8"),
    ("overhead", "f8"), ("margin", "f8", 2), ("min_stations", "i8"), ("bands", "i8"),
    ("min_snr", "f8", BANDS), ("snr_margin", "f8"),
], align=True)  # fmt: skip


class Tables(NamedTuple):
    """Angles are in degrees and times in seconds since the session's start."""

    antennas: Any
    sources: Any
    rules: Any  # one record
    ignored: Any  # station by station: not correlated, by the plan or for want of a common band


def _lines(mask: Numbers) -> np.ndarray:
    """A mask as the corners of a line, whether it came as steps or as lines."""
    if len(mask) % 2 == 0:
        return np.array([mask[::2], mask[1::2]])
    return np.array([np.repeat(mask[::2], 2)[1:-1], np.repeat(mask[1::2], 2)])


def _fill_mount(record: Any, antenna: Antenna) -> None:
    record["xyz"], record["axes"], record["mount"] = (antenna.xyz_m, local_axes(antenna.xyz_m), _MOUNTS[antenna.mount])
    if _MOUNTS[antenna.mount] == POLAR:  # rows: the meridian on the mount's equator, west, the polar axis
        pole = fixed_axis(antenna.mount, record["axes"])
        west = np.cross([0, 0, 1], pole) / np.hypot(*pole[:2])
        record["polar"] = np.array([np.cross(pole, west), west, pole]) @ record["axes"]
    rate = np.array([axis.rate_deg_min for axis in antenna.axes]) / 60
    record["rate"], record["acceleration"] = rate, antenna.acceleration_deg_s2 or rate
    # A slow antenna is a heavy one: it takes a second more to come to rest.
    record["settle"] = np.array([axis.settle_s for axis in antenna.axes]) + (rate[0] < 0.86 or rate[1] < 0.57)
    record["low"], record["high"] = np.transpose([(axis.low_deg, axis.high_deg) for axis in antenna.axes])
    for i, mask in enumerate((antenna.horizon, antenna.axis_mask)):
        corners = _lines(mask) if len(mask) > 1 else np.empty((2, 0))
        if corners.shape[1] > _POINTS:
            raise InputError(f"{antenna.name}: the limit is {_POINTS // 2} points in a mask")
        record["masks"][i], record["mask"][i, :, : corners.shape[1]] = corners.shape[1], corners
    record["highest_mask"] = max(antenna.horizon[1::2], default=0)
    record["wet"] = 5.8e-4, 1.4e-3, 4.3e-2  # typical; the objective puts in the station's own


def _fill_receiver(record: Any, antenna: Antenna, setup: Setup) -> None:
    own_snr = {letter.upper(): snr for letter, snr in limits.station_plan(setup, antenna).min_snr.items()}
    rates_mbps = limits.band_rates_mbps(setup, antenna)
    for i, (letter, band) in enumerate(setup.bands.items()):
        elevation_terms = antenna.equipment.sefd_elevation.get(letter, (1, 1, 0))
        record["sefd"][i] = antenna.equipment.sefd_jy.get(letter, 0), *elevation_terms
        record["samples"][i] = rates_mbps[i] * 1e6 * band.efficiency**2
        record["min_snr"][i] = own_snr.get(letter.upper(), np.inf)
    if antenna.write_mbps:
        record["flush"] = max(setup.record_mbps(antenna) / antenna.write_mbps - 1, 0)


def _fill_limits(record: Any, antenna: Antenna, setup: Setup) -> None:
    record["min_elevation"] = limits.min_elevation_deg(setup, antenna)
    record["max_slew"] = limits.station_plan(setup, antenna).max_slew_s or np.inf
    record["max_seconds"] = limits.recording_cap(setup, antenna)[0]
    down = limits.down_spans_s(antenna)
    if len(down) > _DOWN:
        raise InputError(f"{antenna.name} is down {len(down)} times, and the limit is {_DOWN}")
    record["downs"] = len(down)
    record["down"][: len(down)] = np.reshape(down, (-1, 2))


def _zone_offset_deg(antenna: Antenna) -> int:
    """The whole turns that bring the slow zones into the azimuth's range: -90° to 450° is also written 270° to 810°."""
    axis = antenna.axes[0]
    spans = [sorted((zone.from_deg, zone.to_deg)) for zone in antenna.zones.slow if zone.axis == 0]

    def outside(offset: int) -> int:
        return sum(high + offset < axis.low_deg or low + offset > axis.high_deg for low, high in spans)

    return min((0, 360, -360), key=outside) if antenna.mount == "AZEL" else 0


def _fill_zones(record: Any, antenna: Antenna) -> None:
    """Keep-out boxes are in azimuth and elevation, so only a mount with those axes heeds them."""
    slow = antenna.zones.slow
    boxes = antenna.zones.keep_out if antenna.mount == "AZEL" else ()
    if max(len(slow), len(boxes)) > _ZONES:
        raise InputError(f"{antenna.name}: the limit is {_ZONES} slew zones of each kind")
    record["slow_zones"] = len(slow)
    record["keep_outs"] = len(boxes)
    for i, zone in enumerate(slow):
        offset = _zone_offset_deg(antenna) if zone.axis == 0 else 0
        low, high = sorted((zone.from_deg + offset, zone.to_deg + offset))
        lost_s_deg = max(60 / zone.rate_deg_min - 1 / record["rate"][zone.axis], 0.0)
        record["slow"][i] = zone.axis, np.sign(zone.to_deg - zone.from_deg), low, high, lost_s_deg
    for i, box in enumerate(boxes):
        width = (box.to_azimuth_deg - box.from_azimuth_deg) % 360
        record["keep_out"][i] = box.from_azimuth_deg, width, box.elevation_deg


def _fill_flux(record: Any, source: Source, setup: Setup) -> None:
    peak = 0.0
    for i, (letter, band) in enumerate(setup.bands.items()):
        own = [flux for flux in source.fluxes if flux.band == letter]
        profiles = [flux.values for flux in own if flux.kind == "B"]
        edges = sorted({km for values in profiles for km in values[::2]})
        if len(edges) > _STEPS or len(own) > _BLOBS:
            raise InputError(f"{source.label}: the limits of a flux model are {_STEPS} steps and {_BLOBS} components")
        record["steps"][i] = len(edges)
        for count, km in enumerate(edges):
            levels = [(0.0, *values[1::2], 0.0)[sum(edge <= km for edge in values[::2])] for values in profiles]
            record["step"][i, count] = km * 1e3, sum(levels)
        for jy, size_mas, ratio, angle_deg in (flux.values[:4] for flux in own if flux.kind == "M"):
            # A Gaussian of this width at half power has the visibility exp(−(a u² + b uv + c v²)).
            scale = (np.pi * size_mas * MAS / band.wavelength_m) ** 2 / np.log(16)
            sin, cos = np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))
            form = sin**2 + (ratio * cos) ** 2, 2 * sin * cos * (1 - ratio**2), cos**2 + (ratio * sin) ** 2
            record["blob"][i, record["blobs"][i]] = jy, *(scale * term for term in form)
            record["blobs"][i] += 1
        peak = max([peak, *(jy for flux in own for jy in (flux.values[1::2] if flux.kind == "B" else flux.values[:1]))])
    record["bright"] = peak >= setup.plan.rules.min_flux_jy


def _fill_rules(record: Any, setup: Setup, mjd: float) -> None:
    given = setup.plan.rules
    record["angle"] = erfa.era00(MJD_ZERO, mjd)
    record["length"] = setup.length_s
    record["min_scan"] = given.min_scan_s
    record["max_scan"] = given.max_scan_s
    record["repeat"] = setup.min_repeat_s
    record["sync"] = given.sync_s
    record["overhead"] = given.setup_s + given.calibration_s
    record["margin"] = given.axis1_margin_deg, given.axis2_margin_deg
    record["min_stations"] = given.min_stations
    record["bands"] = len(setup.bands)
    record["min_snr"][: len(setup.bands)] = [band.min_snr for band in setup.bands.values()]
    record["snr_margin"] = given.snr_margin


def _ignored(setup: Setup, antennas: Any) -> np.ndarray:
    has_band = antennas["samples"] > 0
    ignored = np.zeros((len(antennas), len(antennas)), bool)
    for (i, a), (j, b) in combinations(enumerate(setup.antennas), 2):
        no_common_band = bool(setup.bands) and not (has_band[i] & has_band[j]).any()
        ignored[i, j] = ignored[j, i] = no_common_band or frozenset((a.name, b.name)) in setup.ignored
    return ignored


def tables_of(setup: Setup) -> Tables:
    """Directions are good to half an arcminute: aberration is left out, and UT1 is taken as UTC."""
    if len(setup.bands) > BANDS:
        raise InputError(f"{setup.name} has {len(setup.bands)} bands, and the limit is {BANDS}")
    given, mjd = setup.plan.rules, setup.day + setup.start_s / DAY_S
    antennas, sources, rules = (
        np.zeros(len(setup.antennas), ANTENNA),
        np.zeros(len(setup.sources), SOURCE),
        np.zeros(1, RULES),
    )
    for record, antenna in zip(antennas, setup.antennas, strict=True):
        _fill_mount(record, antenna)
        _fill_zones(record, antenna)
        _fill_receiver(record, antenna, setup)
        _fill_limits(record, antenna, setup)
    antennas["favour"] = station_favours(setup)
    sources["favour"] = source_favours(setup)
    for record, source in zip(sources, setup.sources, strict=True):
        _fill_flux(record, source, setup)
    directions = erfa.s2c(*np.reshape([(source.ra_rad, source.dec_rad) for source in setup.sources], (-1, 2)).T)
    sources["direction"] = directions @ erfa.c2i06a(MJD_ZERO, mjd).T
    times = np.arange(-600, setup.length_s + 1800, 1200.0)
    sun = -erfa.epv00(MJD_ZERO, mjd + times / DAY_S)[0]["p"]
    near = directions @ (sun.T / np.linalg.norm(sun, axis=1)) > np.cos(np.radians(given.min_sun_deg))
    sources["near_sun"] = np.column_stack(
        [np.where(near, times - 1200, np.inf).min(axis=1), np.where(near, times + 1200, -np.inf).max(axis=1)]
    )
    _fill_rules(rules[0], setup, mjd)
    return Tables(antennas, sources, rules, _ignored(setup, antennas))
