"""VEX's $MODE, and the blocks that it refers to: $FREQ, $BBC, $IF and $TRACKS or their VEX 2 kin."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from string import ascii_uppercase, digits

from catalogs.support.files import name_of, whole
from vlbisched.formats.sections import decimal
from vlbisched.formats.vex_syntax import Blocks, Definition, quantity
from vlbisched.scheduling.model.modes import backends, broadband
from vlbisched.scheduling.model.modes.records import (
    LOWER,
    MAGNITUDE,
    UPPER,
    VEX_TRACK_OFFSET,
    Channel,
    Recording,
    StationMode,
)
from vlbisched.scheduling.model.modes.tracks import FIRST_TRACK, in_recorded_order
from vlbisched.scheduling.model.schedule import Antenna

_BAND_TOPS_MHZ = {"L": 2000.0, "S": 4000.0, "C": 7500.0, "X": 12000.0, "U": 18000.0, "K": 35000.0, "Q": 60000.0}
_BITS = ("sign", "mag")
_BROADBAND_PHASE_CAL_HZ = 5e6

Place = tuple[int, int]  # headstack and track


def read_modes(
    blocks: Blocks, titles: list[str], antennas: Mapping[str, Antenna], warnings: list[str]
) -> dict[str, Recording]:
    """By upper-case title, those of these modes that have channels. `antennas` are by their key in $STATION."""
    found: dict[str, Recording] = {}
    for title in titles:
        if (mode := blocks["$MODE"].get(title)) is None:
            continue
        doubled = [one.name for key, one in antennas.items() if len(blocks.references(mode, "$FREQ", key)) > 1]
        if doubled:
            warnings.append(
                f"mode {mode.name} gives more than one $FREQ to {', '.join(doubled)}; only the first is used"
            )
        modes = {one.name: broadband.as_read(_station_mode(blocks, mode, key, one)) for key, one in antennas.items()}
        if stations := {name: one for name, one in modes.items() if one.rate_mbps > 0}:
            name, _, code = re.sub(r"[^\w.+-]", "_", mode.name, flags=re.ASCII).partition(".")
            taken = [recording.code for recording in found.values()]
            found[title] = Recording(name or "MODE", _free_code(code, taken), stations)
    return found


def _free_code(wanted: str, taken: list[str]) -> str:
    """sked's two letters for a mode, which its VEX files put after a dot."""
    own = [wanted[:2].upper()] if re.match(r"[A-Za-z0-9]{2}", wanted) else []
    others = (letter + digit for letter in "M" + ascii_uppercase for digit in digits[2:] + ascii_uppercase)
    return next(code for code in (*own, "SX", *others) if code not in taken)


def _station_mode(blocks: Blocks, mode: Definition, station: str, antenna: Antenna) -> StationMode:
    frequencies = blocks.referred(mode, "$FREQ", station, most=1)
    tracks = blocks.referred(mode, "$TRACKS", station)
    bit_streams = blocks.referred(mode, "$BITSTREAMS", station)
    data_streams = blocks.referred(mode, "$DATASTREAMS", station)
    places = _places(tracks, bit_streams)
    wiring = {row[0].upper(): row for row in blocks.referred(mode, "$BBC", station).each("bbc_assign")}
    inputs = {row[0].upper(): row for row in blocks.referred(mode, "$IF", station).each("if_def")}
    channels: dict[tuple[int, float], Channel] = {}
    for count, row in enumerate(frequencies.each("chan_def")):
        _, converter, feed = wiring.get(row[5].upper(), ["", str(count + 1), ""])[:3]
        channel = _bare_channel(row, whole(converter), inputs.get(feed.upper()))
        channel = channels.get((channel.converter, channel.sky_mhz), channel)
        packed = {bit: (1, FIRST_TRACK + 2 * count + i) for i, bit in enumerate(_BITS)}
        own = places.get(row[4].upper(), {}) if places else packed
        channels[channel.converter, channel.sky_mhz] = _with_sideband(channel, row[2], own)
    recorded = tuple(channel for channel in channels.values() if channel.streams)
    rates = [
        *(row[0] for own in (frequencies, tracks) for row in own.each("sample_rate")),
        *(row[0] for row in bit_streams.each("stream_sample_rate")),
        *(row[4] for row in data_streams.each("thread")),
    ]
    formats = [
        *(row[0] for row in tracks.each("track_frame_format")),
        *(row[1] for row in data_streams.each("datastream")),
    ]
    usual = backends.MARK5B if bit_streams.statements else backends.recorded_family(antenna.equipment)
    widest_mhz = max((channel.bandwidth_mhz for channel in recorded), default=0.0)
    return StationMode(
        channels=recorded,
        sample_mhz=(quantity(rates[0]) if rates else 0) or 2 * widest_mhz,
        data_format=re.sub(r"[^\w/-]", "_", formats[0]) if formats else backends.data_format(usual, recorded),
        fan_out=max((len(row) - 4 for row in tracks.each("fanout_def")), default=1),
    )


def _places(tracks: Definition, bit_streams: Definition) -> dict[str, dict[str, Place]]:
    """By a channel's link, where its sign and its magnitude lie."""
    places: dict[str, dict[str, Place]] = {}
    for row in tracks.each("fanout_def"):
        place = min(max(whole(row[3]), 1), 2), whole(row[4]) - VEX_TRACK_OFFSET
        places.setdefault(row[1].upper(), {}).setdefault(row[2].lower(), place)
    for row in bit_streams.each("stream_def"):
        places.setdefault(row[0].upper(), {})[row[1].lower()] = 1, whole(row[2]) + FIRST_TRACK
    return places


def _bare_channel(row: list[str], converter: int, feed: list[str] | None) -> Channel:
    """From a `chan_def`, and its `if_def` if it has one. A band that has no one-letter name is named by frequency."""
    sky_mhz = quantity(row[1])
    bandwidth_mhz = quantity(row[3])
    if sky_mhz <= 0 or bandwidth_mhz <= 0:
        raise ValueError("a channel needs a positive frequency and bandwidth")
    band = row[0].lstrip("&").upper()
    if not re.fullmatch("[A-Z]", band):
        band = next((letter for letter, top_mhz in _BAND_TOPS_MHZ.items() if sky_mhz < top_mhz), "W")
    channel = Channel(band, sky_mhz, bandwidth_mhz, (None,) * 4, converter)
    if feed is None:
        return channel
    oscillator_mhz = quantity(feed[3])
    spacing_hz = quantity(feed[5]) * 1e6 if feed[5:6] and feed[5] else 0.0
    return replace(
        channel,
        input=name_of(feed[1] or feed[0].rpartition("_")[2].lstrip("&")) if oscillator_mhz else "",
        oscillator_mhz=oscillator_mhz,
        polarization=name_of(feed[2]),
        phase_cal_hz=spacing_hz if spacing_hz >= _BROADBAND_PHASE_CAL_HZ else channel.phase_cal_hz,
    )


def _with_sideband(channel: Channel, sideband: str, places: Mapping[str, Place]) -> Channel:
    side = LOWER if sideband.upper() == "L" else UPPER
    tracks = list(channel.tracks)
    headstack = channel.headstack
    for count, bit in enumerate(_BITS):
        if bit in places and _BITS[0] in places:
            headstack, tracks[side + MAGNITUDE * count] = places[bit]
    return replace(channel, tracks=tuple(tracks), headstack=headstack)


def mode_statements(mode: StationMode) -> dict[str, list[str]]:
    """By block. Channels are listed and numbered in the order of the recording, which is how DiFX finds VDIF's."""
    sidebands = in_recorded_order(mode)
    width = max(len(str(len(sidebands))), 2)
    links = [f"&CH{count:0{width}d}" for count in range(1, len(sidebands) + 1)]
    feeds = dict(_feeds(mode))
    letters = {
        one.band: as_written.band
        for one, as_written in zip(mode.channels, broadband.as_written(mode).channels, strict=True)
    }
    frequencies = []
    tracks = [f"track_frame_format = {mode.data_format}"]
    for link, (channel, side) in zip(links, sidebands, strict=True):
        frequencies.append(
            f"chan_def = &{letters[channel.band]} : {decimal(channel.sky_mhz)} MHz : {'UL'[side]} : "
            f"{decimal(channel.bandwidth_mhz)} MHz : {link} : &BBC{channel.converter:02d} : &{'UL'[side]}_cal"
        )
        for count, bit in enumerate(_BITS):
            if (first := channel.tracks[side + MAGNITUDE * count]) is not None:
                fanned = " : ".join(f"{first + VEX_TRACK_OFFSET + 2 * i:02d}" for i in range(mode.fan_out))
                tracks.append(f"fanout_def = A : {link} : {bit} : {channel.headstack} : {fanned}")
    converters = (
        f"BBC_assign = &BBC{one.converter:02d} : {one.converter:02d} : {feeds[one][0]}" for one in mode.channels
    )
    return {
        "FREQ": [*frequencies, f"sample_rate = {decimal(mode.sample_mhz)} Ms/sec"],
        "BBC": list(dict.fromkeys(converters)),
        "IF": list(dict.fromkeys(f"if_def = {link} : {fields}" for link, fields in feeds.values())),
        "TRACKS": tracks,
        "HEAD_POS": ["headstack_pos = 1 : 0 um"],
        "PASS_ORDER": ["pass_order = 1A"],
        "ROLL": ["roll = off"],
        "PHASE_CAL_DETECT": ["phase_cal_detect = &U_cal : 1", "phase_cal_detect = &L_cal : 1"],
    }


def _feeds(mode: StationMode) -> Iterator[tuple[Channel, tuple[str, str]]]:
    """Each channel's IF: its link, and the other fields of its `if_def`. An oscillator at 0 MHz is one not stated."""
    links: dict[str, str] = {}
    bands = list(dict.fromkeys(channel.band for channel in mode.channels))
    for channel in mode.channels:
        name = (
            channel.input or f"{ascii_uppercase[bands.index(channel.band)]}{2 if channel.polarization in 'YL' else 1}"
        )
        spacing_mhz = channel.phase_cal_hz / 1e6 if channel.phase_cal_hz >= _BROADBAND_PHASE_CAL_HZ else 1.0
        fields = (
            f"{name} : {channel.polarization} : {decimal(channel.oscillator_mhz)} MHz : "
            f"{'L' if channel.inverted else 'U'} : {spacing_mhz:g} MHz : 0 Hz"
        )
        if fields not in links:
            link = f"&IF_{name}"
            links[fields] = link if link not in links.values() else f"&IF{len(links) + 1}_{name}"
        yield channel, (links[fields], fields)
