"""One record type for each kind of catalog fact. The bundled tables are these, as JSON."""

from typing import Literal

from msgspec import Struct

Numbers = tuple[float, ...]
Mount = Literal["AZEL", "HADC", "XYNS", "XYEW", "RICH"]
MOUNTS: dict[str, Mount] = {
    "AZEL": "AZEL", "HADC": "HADC", "EQUA": "HADC", "RICH": "RICH",
    "XYNS": "XYNS", "X-YN": "XYNS", "XYNO": "XYNS", "XYEW": "XYEW", "X-YE": "XYEW", "XYEA": "XYEW",
    "SEST": "AZEL", "ALGO": "AZEL",
}  # fmt: skip


def mount_of(text: str) -> Mount:
    if text.upper() not in MOUNTS:
        raise ValueError(f"'{text[:12]}' is not a mount (AZEL, HADC, XYNS, XYEW or RICH)")
    return MOUNTS[text.upper()]


class Record(Struct, frozen=True, array_like=True):
    pass


class Codes(Record, frozen=True):
    code: str
    domes: str
    cdp: str


class Segment(Record, frozen=True):
    """A station's linear motion between two discontinuities."""

    first_mjd: float
    last_mjd: float
    epoch_mjd: float
    xyz_m: Numbers
    velocity_m_yr: Numbers
    sigma_m: float
    sigma_m_yr: float


class Relaxation(Record, frozen=True):
    """One post-seismic term, along east (0), north (1) or up (2)."""

    quake_mjd: float
    axis: int
    shape: Literal["log", "exp"]
    amplitude_m: float
    years: float


class Eccentricity(Record, frozen=True):
    first_mjd: float
    last_mjd: float
    frame: Literal["XYZ", "NEU"]
    vector_m: Numbers


class Structure(Record, frozen=True):
    """An antenna's build. Each `*_m_k` is a length times its expansion coefficient."""

    mount: Mount
    axis_offset_m: float
    reference_c: float = 0.0
    prime_focus: bool = False
    pedestal_m_k: float = 0.0
    offset_m_k: float = 0.0
    vertex_m_k: float = 0.0
    subreflector_m_k: float = 0.0


class Sag(Record, frozen=True):
    """Extra path through a dish that bends under its own weight."""

    first_mjd: float
    last_mjd: float
    elevation_deg: Numbers
    delay_ps: Numbers


class OceanLoading(Record, frozen=True):
    """Rows up, west and south; columns M2 S2 N2 K2 K1 O1 P1 Q1 Mf Mm Ssa."""

    amplitude_m: tuple[Numbers, ...]
    lag_deg: tuple[Numbers, ...]


class Position(Record, frozen=True):
    """A source in the celestial frame."""

    ra_rad: float
    dec_rad: float
    sigma_mas: float
    defining: bool


class Names(Record, frozen=True):
    """A source's IERS designation and other names, and where it is for want of a better position."""

    iers: str
    aliases: tuple[str, ...]
    ra_rad: float
    dec_rad: float


class Listed(Record, frozen=True):
    """A source in a list to schedule from."""

    common: str
    ra_rad: float
    dec_rad: float


class Flux(Record, frozen=True):
    """B: km, Jy, km, ... km, steps in projected baseline. M: Jy, size (mas), axial ratio, angle (deg)."""

    band: str
    kind: Literal["B", "M"]
    values: Numbers


class Axis(Record, frozen=True):
    rate_deg_min: float
    settle_s: float
    low_deg: float
    high_deg: float


class Drive(Record, frozen=True):
    """How an antenna moves, and the keys of its position, equipment and mask."""

    letter: str
    mount: Mount
    axis_offset_m: float
    axes: tuple[Axis, Axis]
    diameter_m: float
    code: str
    equipment: str
    mask: str


class SlowZone(Record, frozen=True):
    """An axis (0 or 1) keeps to this rate between two of its angles, while it moves from the first to the second."""

    axis: int
    from_deg: float
    to_deg: float
    rate_deg_min: float


class KeepOut(Record, frozen=True):
    """Sky that a slew must pass over: below this elevation, clockwise from one azimuth to the other."""

    from_azimuth_deg: float
    to_azimuth_deg: float
    elevation_deg: float


class SlewZones(Record, frozen=True):
    """Where an antenna cannot slew straight, or not at full rate."""

    slow: tuple[SlowZone, ...] = ()
    keep_out: tuple[KeepOut, ...] = ()


class Place(Record, frozen=True):
    name: str
    xyz_m: Numbers
    occupation: str


class Equipment(Record, frozen=True):
    """By band: the zenith SEFD, and (power, flat, slant) of SEFD × (flat + slant / sin(el)^power)."""

    sefd_jy: dict[str, float]
    sefd_elevation: dict[str, Numbers]
    rack: str = "none"
    recorder: str = "none"


class Broadband(Record, frozen=True):
    """How a VGOS station records: its VDIF flavour, the order of a band's channels, and how fast it can write."""

    data_format: Literal["VDIF", "VDIFC"] = "VDIF"  # real or complex samples
    order: Literal["falling", "rising"] = "falling"
    write_mbps: float = 0.0  # 0 if it keeps up with the data


class Mode(Record, frozen=True):
    sequence: str
    bandwidth_mhz: float
    sample_mhz: float
    recording: str


class Channel(Record, frozen=True):
    band: str
    polarization: str
    sky_mhz: float
    sideband: str
    number: int
    converter: int
    phase_cal_hz: float


class Sequence(Record, frozen=True):
    code: str
    receivers: str
    channels: tuple[Channel, ...]


class Converter(Record, frozen=True):
    number: int
    input: str
    band: str
    oscillator_mhz: float
    sideband: str


class Recording(Record, frozen=True):
    heads: str
    tracks: str
    format: str
