"""Wiring a mode's channels to a rack, from the oscillators that the station is known to have."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, takewhile
from typing import NamedTuple

from catalogs.records import Converter
from vlbisched.scheduling.model.modes.backends import Rack
from vlbisched.scheduling.model.modes.records import Channel

_WIDEST_IF_MHZ = 2200.0  # what is assumed of a rack that states no limit
_MARK4_S_INPUT = "2N"


class Feed(NamedTuple):
    """What one input of a rack takes."""

    row: Converter  # of the catalogs, for its oscillator
    channels: list[Channel]


def wired(channels: Sequence[Channel], rack: Rack, known: Sequence[Converter]) -> tuple[Channel, ...] | None:
    """The channels with converters, inputs and oscillators; None if these oscillators and inputs are too few."""
    feeds = _feeds(channels, rack, known)
    if feeds is None or len(feeds) > len(rack.input_names):
        return None
    names = _input_names(feeds, rack, known)
    connected: list[Channel] = []
    for number, (feed, name) in enumerate(zip(feeds, names, strict=True)):
        converters_before = number * rack.per_input if rack.per_input else len(connected)
        for converter, channel in enumerate(feed.channels, converters_before + 1):
            connected.append(replace(channel, converter=converter, input=name, oscillator_mhz=feed.row.oscillator_mhz))
    return tuple(connected)


def _feeds(channels: Sequence[Channel], rack: Rack, known: Sequence[Converter]) -> list[Feed] | None:
    """Each input takes as many channels in a row as one oscillator can bring within the rack's range.

    None if no oscillator can bring some channel within it.
    """
    feeds = []
    for band, members in groupby(channels, key=lambda channel: channel.band):
        waiting = list(members)
        first_rows: dict[float, Converter] = {}  # by oscillator, since the catalogs list each many times
        for row in known:
            if row.band == band:
                first_rows.setdefault(row.oscillator_mhz, row)
        while waiting:
            offers = [Feed(row, _served(waiting, row.oscillator_mhz, rack)) for row in first_rows.values()]
            best = max(offers, key=_merit, default=None)
            if best is None or not best.channels:
                return None
            feeds.append(best)
            waiting = waiting[len(best.channels) :]
    return feeds


def _merit(feed: Feed) -> tuple[int, bool]:
    """The most channels, and then an oscillator that leaves the sidebands as they are."""
    upright = all(feed.row.oscillator_mhz < channel.sky_mhz for channel in feed.channels)
    return len(feed.channels), upright


def _served(channels: Sequence[Channel], oscillator_mhz: float, rack: Rack) -> list[Channel]:
    """Those at the head of the list that one input can take from this oscillator."""
    low_mhz, high_mhz = rack.if_mhz
    first = replace(channels[0], oscillator_mhz=oscillator_mhz)

    def fits(channel: Channel) -> bool:
        tuned = replace(channel, oscillator_mhz=oscillator_mhz)
        in_range = low_mhz <= tuned.if_mhz <= min(high_mhz, _WIDEST_IF_MHZ)
        return in_range and tuned.inverted == first.inverted and rack.zone(tuned.if_mhz) == rack.zone(first.if_mhz)

    return list(takewhile(fits, channels))[: rack.per_input or None]


def _input_names(feeds: Sequence[Feed], rack: Rack, known: Sequence[Converter]) -> list[str]:
    if rack.per_input:
        return [letter + _socket(letter, row, known) for letter, (row, _) in zip(rack.input_names, feeds, strict=False)]
    names: list[str] = []
    for row, _ in feeds:
        listed = [row.input.upper()] if re.fullmatch(rack.inputs, row.input.upper()) else []
        usual = [_MARK4_S_INPUT] if row.band == "S" and _MARK4_S_INPUT in rack.input_names else []
        names.append(next(name for name in (*listed, *usual, *rack.input_names) if name not in names))
    return names


def _socket(letter: str, feed: Converter, known: Sequence[Converter]) -> str:
    """Which of a DBBC input's sockets has this oscillator's signal: as the catalogs have it, or else the first."""
    same = [row.input.upper() for row in known if (row.band, row.oscillator_mhz) == (feed.band, feed.oscillator_mhz)]
    return next((name[1] for name in same if re.fullmatch(rf"{letter}[1-4]", name)), "1")
