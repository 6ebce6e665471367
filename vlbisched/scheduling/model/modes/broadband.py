"""The VGOS mode: four bands of eight 32 MHz channels, in two polarizations with two bits, which is 8 Gbit/s."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from msgspec import structs

from catalogs.records import Broadband, Equipment, Flux
from vlbisched.scheduling.model.modes import backends
from vlbisched.scheduling.model.modes.records import Channel, StationMode
from vlbisched.scheduling.model.modes.tracks import FIRST_TRACK

T = TypeVar("T")

NAME = "VGOS"
CODE = "VG"
RATE_MBPS = 8192.0
BAND_MHZ = 512.0
MARK6_WRITE_MBPS = 4096.0  # onto one module of disks
PHASE_CAL_SPACING_HZ = 5e6
# The top of each band's lowest channel, and the channels' steps above it (Niell and others 2018).
_LOWEST_MHZ = {"A": 3032.4, "B": 5272.4, "C": 6392.4, "D": 10232.4}
_STEPS = (0, 1, 2, 6, 9, 11, 13, 14)
_CHANNEL_MHZ = 32.0
BANDS = tuple(_LOWEST_MHZ)
_LETTER_IN_FILES = "X"
_BAND_GAP_MHZ = 400.0  # channels further apart than this lie in different bands
_LEAST_SPAN_MHZ = 5000.0  # from band A to band D
_NEAREST_LEGACY_BAND = {"A": "S", "B": "X", "C": "X", "D": "X"}


def usual_station(equipment: Equipment) -> Broadband:
    """For a station that the table of set-ups lacks. An RDBE's samples are complex."""
    return Broadband(
        data_format="VDIFC" if equipment.rack.upper() == "RDBE" else "VDIF",
        write_mbps=MARK6_WRITE_MBPS if equipment.recorder.upper() == "MARK6" else 0.0,
    )


def station_mode(station: Broadband) -> StationMode:
    """Inputs and oscillators are left open: the station's procedures set them."""
    steps = _STEPS if station.order == "rising" else _STEPS[::-1]
    channels: list[Channel] = []
    for band, lowest_mhz in _LOWEST_MHZ.items():
        for polarization in "XY":
            for step in steps:
                sign_track = FIRST_TRACK + 2 * len(channels)
                channel = Channel(
                    band=band,
                    sky_mhz=round(lowest_mhz + _CHANNEL_MHZ * step, 2),
                    bandwidth_mhz=_CHANNEL_MHZ,
                    tracks=(None, sign_track, None, sign_track + 1),
                    converter=len(channels) + 1,
                    polarization=polarization,
                    phase_cal_hz=PHASE_CAL_SPACING_HZ,
                )
                channels.append(channel)
    return StationMode(tuple(channels), 2 * _CHANNEL_MHZ, backends.data_format(station.data_format, channels))


def as_written(mode: StationMode) -> StationMode:
    """Schedule files call all four bands X: drudg takes no more than two letters, and fringe fitting wants one."""
    if {channel.band for channel in mode.channels} != set(BANDS):
        return mode
    return replace(mode, channels=tuple(replace(channel, band=_LETTER_IN_FILES) for channel in mode.channels))


def as_read(mode: StationMode) -> StationMode:
    """Channels of one letter that lie in four groups over several GHz are the bands A to D."""
    sky_mhz = sorted({channel.sky_mhz for channel in mode.channels})
    starts_mhz = [high for low, high in pairwise(sky_mhz) if high - low > _BAND_GAP_MHZ]
    one_letter = {channel.band for channel in mode.channels} == {_LETTER_IN_FILES}
    if not one_letter or len(starts_mhz) != len(BANDS) - 1 or sky_mhz[-1] - sky_mhz[0] < _LEAST_SPAN_MHZ:
        return mode
    channels = (replace(channel, band=BANDS[bisect_right(starts_mhz, channel.sky_mhz)]) for channel in mode.channels)
    return replace(mode, channels=tuple(channels))


def in_mixed_network(legacy: StationMode, station: Broadband) -> StationMode:
    """A VGOS station among S/X ones: the channels that will be correlated, which its own must be tuned to cover."""
    channels = [replace(channel, phase_cal_hz=PHASE_CAL_SPACING_HZ) for channel in legacy.channels]
    return replace(legacy, channels=tuple(channels), data_format=backends.data_format(station.data_format, channels))


def by_band(values: Mapping[str, T]) -> dict[str, T]:
    """The values of bands A to D. A missing one is that of the nearest of S and X."""
    nearest = {band: values.get(band, values.get(legacy)) for band, legacy in _NEAREST_LEGACY_BAND.items()}
    return {band: value for band, value in nearest.items() if value is not None}


def four_band_equipment(equipment: Equipment) -> Equipment:
    return structs.replace(
        equipment, sefd_jy=by_band(equipment.sefd_jy), sefd_elevation=by_band(equipment.sefd_elevation)
    )


def four_band_fluxes(fluxes: Sequence[Flux]) -> tuple[Flux, ...]:
    """The flux models of bands A to D. A missing one is that of the nearest of S and X."""
    models: dict[str, list[Flux]] = {}
    for flux in fluxes:
        models.setdefault(flux.band, []).append(flux)
    return tuple(structs.replace(flux, band=band) for band, model in by_band(models).items() for flux in model)
