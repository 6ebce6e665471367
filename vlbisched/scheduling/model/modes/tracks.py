"""Where each bit stream lies in the recording. The correlator finds the channels by this."""

import re
from collections.abc import Sequence
from dataclasses import replace

from catalogs.records import Equipment
from vlbisched.scheduling.model.modes import backends
from vlbisched.scheduling.model.modes.backends import HEADSTACK_TRACKS, TRACK_MBPS
from vlbisched.scheduling.model.modes.records import MAGNITUDE, Channel, Sideband, StationMode, Tracks

FIRST_TRACK = -1
SECOND_HEADSTACK = 100  # sked adds this to the pass
_STREAMS_OF_A_CHANNEL = 4  # two sidebands of two bits
_FAN_OUTS = (4, 2, 1)

Place = tuple[int, int]  # headstack and track


def parse_tracks(text: str) -> tuple[Tracks, int]:
    """From sked's `pass(upper, lower, upper magnitude, lower magnitude)`: the tracks, and the headstack."""
    match = re.match(r"(\d+)\(([-\d,\s]*)\)", text)
    if not match:
        raise ValueError(f"'{text[:20]}' is not a list of tracks")
    tracks = [int(part) if part.strip() else None for part in match[2].split(",")]
    tracks += [None] * _STREAMS_OF_A_CHANNEL
    headstack = 2 if int(match[1]) > SECOND_HEADSTACK else 1
    return tuple(tracks[:_STREAMS_OF_A_CHANNEL]), headstack


def tracks_text(channel: Channel) -> str:
    tracks = ",".join("" if track is None else str(track) for track in channel.tracks).rstrip(",")
    return f"{1 + SECOND_HEADSTACK * (channel.headstack - 1)}({tracks})"


def in_recorded_order(mode: StationMode) -> list[Sideband]:
    """A formatter fills its even tracks before its odd ones; any other recording is in the order of its bits."""
    formatted = backends.format_family(mode.data_format) in (backends.MARK4, backends.VLBA)

    def place(sideband: Sideband) -> tuple[int, int, int]:
        track = (sideband.channel.tracks[sideband.side] or 0) - FIRST_TRACK
        return sideband.channel.headstack, track % 2 if formatted else 0, track

    return sorted(mode.sidebands, key=place)


def laid_out(mode: StationMode, equipment: Equipment) -> StationMode:
    """The mode with the tracks that this rack will really write.

    The catalogs keep the tracks of a station's earlier equipment. Those of a rack that drudg does not set up are
    left as they are, unless they are a formatter's.
    """
    rack = backends.rack_of(equipment)
    if backends.format_family(mode.data_format) in (backends.MARK4, backends.VLBA):
        return _formatted(mode, rack.headstacks)
    if not rack.orders and not rack.per_input and mode.fan_out == 1 and _is_packed(mode):
        return mode
    in_order = _in_rack_order(rack, mode.sidebands)
    streams = sum(sideband.bits for sideband in in_order)
    places = [(1, FIRST_TRACK + stream) for stream in range(streams)]
    return _placed(mode, in_order, places, fan_out=1)


def _in_rack_order(rack: backends.Rack, sidebands: Sequence[Sideband]) -> list[Sideband]:
    """In the fixed order that suits them, if there is one; else by converter."""
    by_converter = rack.per_input and not rack.orders
    order = None if by_converter else backends.stream_order(rack, sidebands)
    if order:
        return sorted(sidebands, key=lambda sideband: order.index(sideband.at_converter))
    return sorted(sidebands, key=lambda sideband: sideband.at_converter)


def _is_packed(mode: StationMode) -> bool:
    """Whether the bits fill the word from its start, with each magnitude beside its sign."""
    tracks = [
        sideband.channel.tracks[sideband.side + MAGNITUDE * bit]
        for sideband in in_recorded_order(mode)
        for bit in range(sideband.bits)
    ]
    return tracks == list(range(FIRST_TRACK, FIRST_TRACK + len(tracks)))


def _formatted(mode: StationMode, most_headstacks: int) -> StationMode:
    """With the widest fan-out that the tracks allow, on one headstack if that can take the rate."""
    streams = sum(channel.streams for channel in mode.channels)
    two_needed = mode.rate_mbps > HEADSTACK_TRACKS * TRACK_MBPS or streams > HEADSTACK_TRACKS
    headstacks = most_headstacks if two_needed else 1
    fan_out = next((fan for fan in _FAN_OUTS if fan * streams <= headstacks * HEADSTACK_TRACKS), 1)
    places = [
        (headstack, FIRST_TRACK + parity + track)
        for headstack in range(1, streams * fan_out // HEADSTACK_TRACKS + 2)
        for parity in (0, 1)
        for track in range(0, HEADSTACK_TRACKS, 2 * fan_out)
    ]
    return _placed(mode, mode.sidebands, places, fan_out)


def _placed(mode: StationMode, in_order: Sequence[Sideband], places: Sequence[Place], fan_out: int) -> StationMode:
    """Give the sign and the magnitude of each sideband in turn the next place."""
    moved = {channel: channel for channel in mode.channels}
    free = iter(places)
    for sideband in in_order:
        for bit in range(sideband.bits):
            headstack, track = next(free)
            tracks = list(moved[sideband.channel].tracks)
            tracks[sideband.side + MAGNITUDE * bit] = track
            moved[sideband.channel] = replace(sideband.channel, tracks=tuple(tracks), headstack=headstack)
    return replace(mode, channels=tuple(moved.values()), fan_out=fan_out)
