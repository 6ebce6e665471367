"""Recording modes: S/X from the sked catalogs, and four-band VGOS."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from catalogs import facts
from catalogs.catalog import Catalog, Origins
from catalogs.constants import C
from catalogs.errors import InputError, unknown
from catalogs.records import Converter
from vlbisched.scheduling.plan import Band
from vlbisched.scheduling.schedule import Antenna, Channel, Recording

VGOS, USUAL_MODE = "VGOS", "512-16(CONT11)"
# The lowest channel of each VGOS band, and the steps of 32 MHz above it (Niell and others 2018).
_VGOS_BANDS = {"A": 3032.4, "B": 5272.4, "C": 6392.4, "D": 10232.4}
_VGOS_STEPS = (14, 13, 11, 9, 6, 2, 1, 0)
_TYPICAL_MODES = ("128-16(INT)", "256-16(R1-R4)", USUAL_MODE, "1024-16(AU)")


def parse_tracks(text: str) -> tuple[int | None, ...]:
    found = re.match(r"\d+\(([-\d,\s]*)\)", text)
    if not found:
        raise ValueError(f"'{text[:20]}' is not a list of tracks")
    tracks = [int(part) if part.strip() else None for part in found[1].split(",")]
    return (*tracks, None, None, None)[:4]


def mode_names(catalog: Catalog) -> list[str]:
    return [VGOS, *catalog.table(facts.MODES)]


def nearest_mode(catalog: Catalog, antennas: Sequence[Antenna], bands: dict[str, Band]) -> str:
    """The usual mode whose data rate is nearest to that of a plan's own bands."""
    rate = sum(band.rate_mbps for band in bands.values())
    if rate > 3000:
        return VGOS
    rates = {
        name: sum(b.rate_mbps for b in bands_of(find_recording(catalog, name, antennas, {}, [])).values())
        for name in _TYPICAL_MODES
    }
    return min(rates, key=lambda name: abs(np.log(rates[name] / rate)))


def find_recording(
    catalog: Catalog, name: str, antennas: Sequence[Antenna], origins: Origins, warnings: list[str]
) -> Recording:
    """A station that the catalogs do not list for the mode borrows the set-up of one with the same rack."""
    if name.upper() == VGOS:
        return vgos_recording(antennas)
    mode = catalog.get(facts.MODES, name.upper(), origins)
    if mode is None:
        raise InputError(unknown("mode", name, mode_names(catalog)))
    sequence = catalog.get(facts.SEQUENCES, mode.sequence, origins)
    receivers = sequence and catalog.get(facts.RECEIVERS, sequence.receivers, origins)
    recordings = catalog.get(facts.RECORDINGS, mode.recording, origins)
    if not (sequence and receivers and recordings):
        raise InputError(f"the catalogs lack the frequencies, receivers or tracks of the mode {name}")
    converters, layouts = catalog.table(facts.CONVERTERS), catalog.table(facts.TRACKS)
    receivers = {station: key for station, key in receivers.items() if key in converters}
    recordings = {station: one for station, one in recordings.items() if one.tracks in layouts}
    racks = {key.split("/")[0]: one.rack.upper() for key, one in catalog.table(facts.EQUIPMENT).items()}
    channels, formats, borrowed = {}, {}, []
    for antenna in antennas:
        peers = [
            antenna.name,
            *(s for s, rack in racks.items() if rack == antenna.equipment.rack.upper()),
            *receivers,
            *recordings,
        ]
        receiver, recorder = (next((s for s in peers if s in table), "") for table in (receivers, recordings))
        if not (receiver and recorder):
            raise InputError(f"the catalogs lack the receivers or tracks of the mode {name}")
        if {receiver, recorder} != {antenna.name}:
            borrowed.append(antenna.name)
        own, recording = converters[receivers[receiver]], recordings[recorder]
        tracks = layouts[recording.tracks]
        fan = re.search(r"-(\d)-\d$", recording.tracks)
        formats[antenna.name] = recording.format + (f"1:{fan[1]}" if fan else "")
        channels[antenna.name] = tuple(
            Channel(
                one.band, one.sky_mhz, mode.bandwidth_mhz, used.number, used.input, used.oscillator_mhz, used.sideband,
                parse_tracks(tracks[one.number]), one.polarization, one.phase_cal_hz,
            )
            for one in sequence.channels
            if one.number in tracks and (used := _converter(own, one.converter, one.band))
        )  # fmt: skip
        if antenna.equipment.rack.upper().startswith("DBBC"):
            channels[antenna.name] = _with_digital_inputs(channels[antenna.name])
    if borrowed:
        warnings.append(
            f"the catalogs have no set-up of mode {name} for {', '.join(borrowed)}; "
            "a like station's is written, so check it"
        )
    return Recording(mode.sequence, sequence.code, mode.sample_mhz, channels, formats)


def _converter(converters: Sequence[Converter], number: int, band: str) -> Converter | None:
    same_band = [one for one in converters if one.band == band]
    exact = next((one for one in same_band if one.number == number), None)
    return exact or (structs.replace(same_band[-1], number=number) if same_band else None)


def vgos_recording(antennas: Sequence[Antenna]) -> Recording:
    """Four bands of eight channels in two polarizations, with two bits: 8 Gbit/s.

    The catalogs know two bands, so the lowest is reckoned as S and the other three as X.
    """
    channels: list[Channel] = []
    for letter, lowest in _VGOS_BANDS.items():
        for side, polarization in enumerate("XY", 1):
            for step in _VGOS_STEPS:
                count = len(channels)
                channels.append(
                    Channel(
                        "S" if letter == "A" else "X", round(lowest + 32 * step, 2), 32.0, count + 1, f"{letter}{side}",
                        round(lowest - 560, 2), "U", (None, 2 * count - 1, None, 2 * count), polarization, 5e6,
                    )
                )  # fmt: skip
    return Recording(VGOS, "VG", 64.0, {a.name: tuple(channels) for a in antennas}, {a.name: "VDIF" for a in antennas})


def bands_of(recording: Recording) -> dict[str, Band]:
    """What the SNR of each band depends on, for the station with the most channels."""
    channels = max(recording.channels.values(), key=len)
    bands = {}
    for letter in sorted({channel.band for channel in channels}, key=lambda band: band != "X"):
        own = [channel for channel in channels if channel.band == letter and channel.streams]
        if own:
            sky = np.array([channel.sky_mhz for channel in own])
            two_bits = any(track is not None for channel in own for track in channel.tracks[2:])
            bands[letter] = Band(
                rate_mbps=recording.sample_mhz * sum(channel.streams for channel in own),
                efficiency=0.62 if two_bits else 0.57,  # for each bit recorded, with the correlator's losses
                min_snr=15.0 if letter == "S" else 20.0,
                wavelength_m=round(C / sky.mean() / 1e6, 4),
                bandwidth_mhz=round(max(float(sky.std()), own[0].bandwidth_mhz / 12**0.5), 1),
            )
    return bands


def _with_digital_inputs(channels: tuple[Channel, ...]) -> tuple[Channel, ...]:
    """The catalogs keep the inputs of an older rack for some stations. A DBBC's are lettered, one for each LO."""
    if all(re.fullmatch(r"[A-H]\d?", one.input.upper()) for one in channels):
        return channels
    oscillators = list(dict.fromkeys(one.oscillator_mhz for one in channels))
    return tuple(replace(one, input=f"{chr(65 + oscillators.index(one.oscillator_mhz))}1") for one in channels)
