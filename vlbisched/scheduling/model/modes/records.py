"""A recording mode, station by station."""

from dataclasses import dataclass
from typing import NamedTuple

Tracks = tuple[int | None, ...]  # upper sign, lower sign, upper magnitude, lower magnitude; None if not recorded

UPPER, LOWER = range(2)  # sidebands, as indices of `Tracks`
MAGNITUDE = 2  # added to a sideband, the index of its second bit
VEX_TRACK_OFFSET = 3  # sked counts tracks as the Mark III did, and VEX from three higher
_HIGHEST_SKY_MHZ = 1e6


@dataclass(frozen=True)
class RecordedBand:
    """What a band's SNR and the sigma of its delay depend on."""

    rate_mbps: float
    efficiency: float
    min_snr: float
    wavelength_m: float
    bandwidth_mhz: float | None = None  # the rms spread of the channels


@dataclass(frozen=True)
class Channel:
    """One converter of one station. Its sidebands are those on the sky, whichever side the oscillator is on."""

    band: str
    sky_mhz: float
    bandwidth_mhz: float
    tracks: Tracks  # the first track of each bit stream
    converter: int
    input: str = ""  # the rack's IF input; "" if the station's own procedures choose it
    oscillator_mhz: float = 0.0  # 0 likewise
    polarization: str = "R"
    phase_cal_hz: float = 10000.0
    headstack: int = 1

    def __post_init__(self) -> None:
        if self.sky_mhz > _HIGHEST_SKY_MHZ:
            raise ValueError(f"a channel at {self.sky_mhz:g} MHz is beyond any radio receiver")

    @property
    def streams(self) -> int:
        """How many bit streams it records."""
        return sum(track is not None for track in self.tracks)

    @property
    def inverted(self) -> bool:
        """Whether the oscillator lies above the sky frequency, so that the converter sees the sidebands swapped."""
        return self.oscillator_mhz > self.sky_mhz

    @property
    def if_mhz(self) -> float:
        return abs(self.sky_mhz - self.oscillator_mhz)


class Sideband(NamedTuple):
    """One recorded side of a channel."""

    channel: Channel
    side: int

    @property
    def bits(self) -> int:
        return 1 if self.channel.tracks[self.side + MAGNITUDE] is None else 2

    @property
    def span_mhz(self) -> tuple[float, float]:
        low_mhz = self.channel.sky_mhz - (self.channel.bandwidth_mhz if self.side == LOWER else 0)
        return low_mhz, low_mhz + self.channel.bandwidth_mhz

    @property
    def at_converter(self) -> tuple[int, int]:
        """The converter, and the side of it that carries this signal."""
        other_side = LOWER if self.side == UPPER else UPPER
        return self.channel.converter, other_side if self.channel.inverted else self.side


@dataclass(frozen=True)
class StationMode:
    channels: tuple[Channel, ...]
    sample_mhz: float
    data_format: str  # as VEX's track_frame_format: Mark4, VLBA, Mark5B, VDIF/8032/2...
    fan_out: int = 1  # the tracks that share a bit stream

    @property
    def sidebands(self) -> list[Sideband]:
        return [
            Sideband(channel, side)
            for channel in self.channels
            for side in (UPPER, LOWER)
            if channel.tracks[side] is not None
        ]

    @property
    def rate_mbps(self) -> float:
        return self.sample_mhz * sum(channel.streams for channel in self.channels)


@dataclass(frozen=True)
class Recording:
    name: str
    code: str  # two letters, by which a scan names it
    stations: dict[str, StationMode]
