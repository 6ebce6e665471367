"""A setup as arrays of records, which is the form that the compiled kernels take."""

from itertools import combinations
from typing import Any, NamedTuple

import erfa
import numpy as np

from catalogs.constants import DAY_S, MAS, MJD_ZERO
from catalogs.errors import InputError
from catalogs.geodesy import fixed_axis, local_axes
from catalogs.records import Numbers
from vlbisched.scheduling.schedule import Antenna, Setup, Source

AZEL, POLAR, XY_NORTH, XY_EAST = range(4)
_MOUNTS = {"AZEL": AZEL, "HADC": POLAR, "RICH": POLAR, "XYNS": XY_NORTH, "XYEW": XY_EAST}
BANDS, _POINTS, _STEPS, _BLOBS, _DOWN = 4, 512, 32, 8, 32

ANTENNA = np.dtype([
    ("xyz", "f8", 3), ("axes", "f8", (3, 3)), ("polar", "f8", (3, 3)), ("mount", "i8"),
    ("rate", "f8", 2), ("acceleration", "f8", 2), ("settle", "f8", 2), ("low", "f8", 2), ("high", "f8", 2),
    ("flush", "f8"), ("sefd", "f8", (BANDS, 4)), ("wet", "f8", 3), ("highest_mask", "f8"),
    ("masks", "i8", 2), ("mask", "f8", (2, 2, _POINTS)), ("downs", "i8"), ("down", "f8", (_DOWN, 2)),
], align=True)  # fmt: skip
SOURCE = np.dtype([
    ("direction", "f8", 3), ("bright", "?"), ("near_sun", "f8", 2), ("steps", "i8", BANDS), ("blobs", "i8", BANDS),
    ("step", "f8", (BANDS, _STEPS, 2)), ("blob", "f8", (BANDS, _BLOBS, 4)),
], align=True)  # fmt: skip
RULES = np.dtype([
    ("angle", "f8"), ("length", "f8"), ("min_scan", "f8"), ("max_scan", "f8"), ("repeat", "f8"), ("sync", "f8"),
    ("overhead", "f8"), ("min_elevation", "f8"), ("margin", "f8", 2), ("min_stations", "i8"), ("bands", "i8"),
    ("samples", "f8", BANDS), ("min_snr", "f8", BANDS),
], align=True)  # fmt: skip


class Tables(NamedTuple):
    """Angles are in degrees and times in seconds since the session's start."""

    antennas: Any
    sources: Any
    rules: Any  # one record
    ignored: Any  # station by station


def _lines(mask: Numbers) -> np.ndarray:
    """A mask as the corners of a line, whether it came as steps or as lines."""
    if len(mask) % 2 == 0:
        return np.array([mask[::2], mask[1::2]])
    return np.array([np.repeat(mask[::2], 2)[1:-1], np.repeat(mask[1::2], 2)])


def _fill_antenna(record: Any, antenna: Antenna, setup: Setup) -> None:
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
    if antenna.write_mbps:
        record["flush"] = max(sum(band.rate_mbps for band in setup.bands.values()) / antenna.write_mbps - 1, 0)
    for i, band in enumerate(setup.bands):
        record["sefd"][i] = (
            antenna.equipment.sefd_jy.get(band, 0),
            *antenna.equipment.sefd_elevation.get(band, (1, 1, 0)),
        )
    for i, mask in enumerate((antenna.horizon, antenna.axis_mask)):
        corners = _lines(mask) if len(mask) > 1 else np.empty((2, 0))
        if corners.shape[1] > _POINTS or len(antenna.down_s) > _DOWN:
            raise InputError(f"{antenna.name}: the limits are {_POINTS // 2} points in a mask and {_DOWN} times down")
        record["masks"][i], record["mask"][i, :, : corners.shape[1]] = corners.shape[1], corners
    record["highest_mask"] = max(antenna.horizon[1::2], default=0)
    record["wet"] = 5.8e-4, 1.4e-3, 4.3e-2  # typical; the objective puts in the station's own
    record["downs"], record["down"][: len(antenna.down_s)] = (len(antenna.down_s), np.reshape(antenna.down_s, (-1, 2)))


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


def tables_of(setup: Setup) -> Tables:
    """Directions are good to half an arcminute: aberration is left out, and UT1 is taken as UTC."""
    given, mjd = setup.plan.rules, setup.day + setup.start_s / DAY_S
    antennas, sources, rules = (
        np.zeros(len(setup.antennas), ANTENNA),
        np.zeros(len(setup.sources), SOURCE),
        np.zeros(1, RULES),
    )
    for record, antenna in zip(antennas, setup.antennas, strict=True):
        _fill_antenna(record, antenna, setup)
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
    bands = list(setup.bands.values())
    rules[0] = (
        erfa.era00(MJD_ZERO, mjd), setup.length_s, given.min_scan_s, given.max_scan_s, setup.min_repeat_s, given.sync_s,
        given.setup_s + given.calibration_s, given.min_elevation_deg, (given.axis1_margin_deg, given.axis2_margin_deg),
        given.min_stations, len(bands), ([b.rate_mbps * 1e6 * b.efficiency**2 for b in bands] + [0] * BANDS)[:BANDS],
        ([b.min_snr for b in bands] + [0] * BANDS)[:BANDS],
    )  # fmt: skip
    ignored = np.zeros((len(antennas), len(antennas)), bool)
    for (i, a), (j, b) in combinations(enumerate(setup.antennas), 2):
        ignored[i, j] = ignored[j, i] = frozenset((a.name, b.name)) in setup.ignored
    return Tables(antennas, sources, rules, ignored)
