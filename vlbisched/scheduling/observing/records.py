"""The records that the compiled kernels take: an antenna, a source and the rules, and the `Tables` that hold them.

Each class here is the type of one element of a structured array, and `dtype_of` makes the array's dtype from it. A
kernel reads a field as `antenna.rate`, and plain Python as `antenna["rate"]`.

Angles are in degrees, and times in seconds since the session's start, unless a field says otherwise.
"""

from inspect import get_annotations
from typing import Annotated, Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from catalogs.support.arrays import Bools, Floats, Ints

Records = NDArray[Any]  # a structured array

AZEL, POLAR, XY_NORTH, XY_EAST = range(4)  # mounts
FIRST_AXIS, SECOND_AXIS = range(2)  # of a mount: azimuth and elevation, hour angle and declination, or X and Y
EAST, NORTH, UP = range(3)  # the rows of `AntennaRecord.axes`

# A record has a fixed size, so each list in it has a capacity.
BANDS = 6  # S, X and the four of VGOS
MAX_MASK_CORNERS = 512
MAX_DOWN_SPANS = 256
MAX_ZONES = 16  # of each kind
MAX_FLUX_STEPS = 32
MAX_FLUX_COMPONENTS = 8
MAX_BARS = 16


class Record:
    """Only a type: what is passed at run time is an element of a structured array."""

    def __getitem__(self, field: str) -> Any: ...

    def __setitem__(self, field: str, value: Any) -> None: ...


def dtype_of(record: type[Record]) -> np.dtype[np.void]:
    """The dtype of a class whose fields are `float`, `int`, `bool`, or `Annotated[array type, element, shape]`."""
    fields = []
    for name, annotation in get_annotations(record).items():
        element, *shape = get_args(annotation)[1:] or [annotation]
        fields.append((name, element, tuple(shape)))
    return np.dtype(fields, align=True)


class SlowZoneRecord(Record):
    """A range of one axis in which it turns more slowly."""

    axis: int
    direction: float  # 1 if the zone slows a rising angle, else -1
    low: float
    high: float
    lost_s_deg: float  # 1 / the zone's rate − 1 / the axis's rate


class KeepOutRecord(Record):
    """A box in azimuth and elevation that a slew must pass over."""

    azimuth: float  # of its counter-clockwise edge
    width: float
    top: float


class AntennaRecord(Record):
    # The mount. A pair is (first axis, second axis).
    xyz: Annotated[Floats, float, 3]  # m, Earth-fixed
    axes: Annotated[Floats, float, 3, 3]  # rows: the unit vectors east, north and up, Earth-fixed
    polar: Annotated[Floats, float, 3, 3]  # rows: the meridian on a polar mount's equator, west, and its polar axis
    mount: int
    rate: Annotated[Floats, float, 2]  # °/s
    acceleration: Annotated[Floats, float, 2]  # °/s²
    settle: Annotated[Floats, float, 2]
    low: Annotated[Floats, float, 2]  # the limits of the axes, with the azimuth unwrapped
    high: Annotated[Floats, float, 2]
    slow_zones: int  # how many of `slow` are in use
    keep_outs: int  # how many of `keep_out` are in use

    # What the plan allows it.
    max_slew: float  # s; inf for no limit
    min_elevation: float
    favour: float  # see favours.py
    max_seconds: float  # of recording in all; inf for no limit

    # The receiver and the recorder.
    flush: float  # the seconds that the recorder needs after each second recorded
    samples: Annotated[Floats, float, BANDS]  # bits a second × efficiency²; 0 for a band that it lacks
    min_snr: Annotated[Floats, float, BANDS]  # inf where the plan gives the station none
    sefd: Annotated[Floats, float, BANDS, 4]  # Jy at the zenith, then y, c₀ and c₁ of `snr.sefd_jy`
    wet: Annotated[Floats, float, 3]  # a, b and c of the wet mapping function

    # The long lists come last, so that the fields above lie close together in memory.
    highest_mask: float  # of the horizon mask
    masks: Annotated[Ints, int, 2]  # how many corners of each `mask` are in use
    downs: int  # how many of `down` are in use
    mask: Annotated[Floats, float, 2, 2, MAX_MASK_CORNERS]  # (mask, x or y, corner); see masks.py
    down: Annotated[Floats, float, MAX_DOWN_SPANS, 2]  # (span, start or end), in order of time
    slow: Annotated[Records, dtype_of(SlowZoneRecord), MAX_ZONES]
    keep_out: Annotated[Records, dtype_of(KeepOutRecord), MAX_ZONES]


class BarRecord(Record):
    """A span of time, ends included, in which no scan of a source may start."""

    start: float
    end: float
    reason: int  # of the constraint that bars it


class SourceRecord(Record):
    direction: Annotated[Floats, float, 3]  # a unit vector in the celestial intermediate frame
    bright: bool  # whether it reaches `min_flux_jy`
    favour: float  # see favours.py
    bars: int  # how many of `bar` are in use
    bar: Annotated[Records, dtype_of(BarRecord), MAX_BARS]  # the highest reason first

    # The flux in a band is a profile in steps plus Gaussian components; see `snr.flux_jy`.
    steps: Annotated[Ints, int, BANDS]  # how many of `step` are in use
    blobs: Annotated[Ints, int, BANDS]  # how many of `blob` are in use
    step: Annotated[Floats, float, BANDS, MAX_FLUX_STEPS, 2]  # from this projected baseline in m, this flux in Jy
    blob: Annotated[Floats, float, BANDS, MAX_FLUX_COMPONENTS, 4]  # Jy, then a, b and c in 1 / m²


class RulesRecord(Record):
    angle: float  # rad: the Earth rotation angle at the session's start
    length: float  # of the session
    min_scan: float
    max_scan: float
    repeat: float  # the least time between the starts of two scans of one source
    sync: float  # lost at the start of each recording
    overhead: float  # set-up and calibration, between two scans
    margin: Annotated[Floats, float, 2]  # to be kept from the limits of each axis
    min_stations: int
    bands: int  # how many are in use
    min_snr: Annotated[Floats, float, BANDS]
    snr_margin: float


ANTENNA = dtype_of(AntennaRecord)
SOURCE = dtype_of(SourceRecord)
RULES = dtype_of(RulesRecord)


class Tables(NamedTuple):
    """A setup in the form that the kernels take. `arrays.tables_of` makes it."""

    antennas: Records  # (station,) of AntennaRecord
    sources: Records  # (source,) of SourceRecord
    rules: Records  # (1,) of RulesRecord
    ignored: Bools  # (station, station): not correlated, by the plan or for want of a common band
