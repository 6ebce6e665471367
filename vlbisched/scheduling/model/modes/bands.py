"""From channels to what the SNR depends on."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from msgspec import structs

from catalogs.constants import C
from catalogs.support.errors import InputError
from vlbisched.scheduling.model.modes import broadband
from vlbisched.scheduling.model.modes.records import RecordedBand, Recording, Sideband, StationMode
from vlbisched.scheduling.model.plan import BandPlan, Plan

MOST_BANDS = 4
EFFICIENCY = {1: 0.57, 2: 0.62}  # by the bits of a sample: for each bit recorded, with the correlator's losses
_MIN_SNR = {"S": 15.0, **dict.fromkeys(broadband.BANDS, 12.0)}
_OTHER_MIN_SNR = 20.0
_WAVELENGTH_DECIMALS = 4  # of a metre
_SHORTEST_WAVELENGTH_M = 1e-4
_WHOLLY_COVERED = 1 - 1e-6  # the share of a band's bit streams that counts as all, in spite of rounding


def reference_mode(recording: Recording, plan: Plan | None = None) -> StationMode:
    """What most stations record, leaving out those that the plan gives a mode of their own."""
    apart = {name for name, station in plan.station.items() if station.mode} if plan else set()
    modes = [mode for name, mode in recording.stations.items() if name not in apart] or [*recording.stations.values()]
    stations_by_signal = Counter(map(_signal, modes))
    return max(modes, key=lambda mode: (stations_by_signal[_signal(mode)], mode.rate_mbps))


def _signal(mode: StationMode) -> tuple[tuple[tuple[float, float], int], ...]:
    """What is recorded, whatever the wiring: each sideband's span and bits."""
    return tuple(sorted((sideband.span_mhz, sideband.bits) for sideband in mode.sidebands))


def bands_of(mode: StationMode) -> dict[str, RecordedBand]:
    """X comes first, as the band whose delays are used."""
    letters = {channel.band for channel in mode.channels if channel.streams}
    in_order = sorted(letters, key=lambda letter: (letter != "X", letter))
    return {letter: _band(mode, letter) for letter in in_order[:MOST_BANDS]}


def _band(mode: StationMode, letter: str) -> RecordedBand:
    """The rms spread is that of the channels' frequencies, and at least that within one channel, width / √12."""
    channels = [channel for channel in mode.channels if channel.band == letter and channel.streams]
    sky_mhz = np.array([channel.sky_mhz for channel in channels])
    bits = max((sideband.bits for sideband in mode.sidebands if sideband.channel.band == letter), default=1)
    wavelength_m = round(C / float(sky_mhz.mean()) / 1e6, _WAVELENGTH_DECIMALS)
    spread_mhz = max(float(sky_mhz.std()), channels[0].bandwidth_mhz / 12**0.5)
    return RecordedBand(
        rate_mbps=mode.sample_mhz * sum(channel.streams for channel in channels),
        efficiency=EFFICIENCY[bits],
        min_snr=_MIN_SNR.get(letter, _OTHER_MIN_SNR),
        wavelength_m=max(wavelength_m, _SHORTEST_WAVELENGTH_M),
        bandwidth_mhz=round(spread_mhz, 1),
    )


def planned_bands(plan: Plan, recording: Recording | None) -> dict[str, RecordedBand]:
    """The plan's own bands; or else the mode's, with the keys that the plan gives."""
    if plan.own_bands:
        return {letter.upper(): RecordedBand(**_given(band)) for letter, band in plan.bands.items()}
    if recording is None:
        return {}
    bands = bands_of(reference_mode(recording, plan))
    for letter, band in plan.bands.items():
        if letter.upper() not in bands:
            raise InputError(f"the plan sets [bands.{letter}], but the mode's bands are {', '.join(bands)}")
        bands[letter.upper()] = replace(bands[letter.upper()], **_given(band))
    return bands


def _given(band: BandPlan) -> dict[str, float]:
    return {key: value for key, value in structs.asdict(band).items() if value is not None}


def shared_mbps(mode: StationMode, reference: StationMode, bands: Mapping[str, RecordedBand]) -> dict[str, float]:
    """For each band in which a station records less than the reference does: the rate that can be correlated.

    Each of the reference's sidebands counts by the part of it that the station covers, at the fewer bits of the two.
    """
    recorded = mode.sidebands
    rates_mbps = {}
    for letter, band in bands.items():
        wanted = [sideband for sideband in reference.sidebands if sideband.channel.band == letter]
        covered = sum(_covered_streams(sideband, recorded) for sideband in wanted)
        whole = sum(sideband.bits for sideband in wanted)
        if covered < whole * _WHOLLY_COVERED:
            rates_mbps[letter] = round(band.rate_mbps * covered / whole, 3)
    return rates_mbps


def _covered_streams(wanted: Sideband, recorded: list[Sideband]) -> float:
    """How much of a sideband's bit streams these sidebands cover together."""
    return min(sum(_overlap(wanted, other) for other in recorded), wanted.bits)


def _overlap(wanted: Sideband, other: Sideband) -> float:
    """In bit streams of `wanted`."""
    low_mhz = max(wanted.span_mhz[0], other.span_mhz[0])
    high_mhz = min(wanted.span_mhz[1], other.span_mhz[1])
    return max(high_mhz - low_mhz, 0) / wanted.channel.bandwidth_mhz * min(wanted.bits, other.bits)
