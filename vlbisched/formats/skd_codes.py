"""The $CODES section of a `.skd` file: each mode's channels, tracks and oscillators, by station."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from catalogs.support.files import name_of, number, whole
from vlbisched.formats.sections import Sections, decimal
from vlbisched.scheduling.model.modes import backends, broadband
from vlbisched.scheduling.model.modes.records import Channel, Recording, StationMode
from vlbisched.scheduling.model.modes.tracks import parse_tracks, tracks_text
from vlbisched.scheduling.model.schedule import Antenna

_TITLE_LETTERS = 8
_TRACKS = re.compile(r"\d+\([^)]*\)")


@dataclass
class _Code:
    """One mode while its rows are being read."""

    title: str
    sample_mhz: float = 0.0
    channels: dict[str, list[Channel]] = field(default_factory=lambda: defaultdict(list))
    formats: dict[str, str] = field(default_factory=dict)


def read_codes(sections: Sections, antennas: Mapping[str, Antenna], unread: list[str]) -> list[Recording]:
    """`antennas` are by letter."""
    by_name = {antenna.name: antenna for antenna in antennas.values()}
    codes: dict[str, _Code] = {}
    group: list[str] = []
    for row in sections.rows("$CODES"):
        kind = row[0].upper()
        if kind == "F":
            codes.setdefault(name_of(row[2]), _Code(re.sub(r"[^\w.+-]", "_", row[1], flags=re.ASCII)))
            group = [name for name in [field.upper() for field in row[3:]] or by_name if name in by_name]
        elif kind == "C" and (code := codes.get(row[1].upper())):
            channel = _channel(row, unread)
            for name in group:
                code.channels[name].append(channel)
                code.formats[name] = row[6]
        elif kind == "R" and (code := codes.get(row[1].upper())):
            code.sample_mhz = number(row[2])
        elif kind == "L" and row[1] in antennas and (code := codes.get(row[2].upper())):
            _wire(code.channels[antennas[row[1]].name], row)
    recordings = (
        Recording(
            code.title, key, {name: _station_mode(code, by_name[name]) for name in by_name if code.channels[name]}
        )
        for key, code in codes.items()
        if all(min(one.sky_mhz, one.bandwidth_mhz) > 0 for channels in code.channels.values() for one in channels)
    )
    return [one for one in recordings if one.stations and all(mode.rate_mbps for mode in one.stations.values())]


def _channel(row: list[str], unread: list[str]) -> Channel:
    """C code band sky phase-cal channel format bandwidth tracks... [converter]"""
    rest = " ".join(row[8:])
    passes = _TRACKS.findall(rest) or [rest or "1(0)"]
    if len(passes) > 1 and "the tape passes of $CODES" not in unread:
        unread.append("the tape passes of $CODES")
    tracks, headstack = parse_tracks(passes[0])
    converter = [*_TRACKS.sub("", rest).split(), row[5]][0]
    return Channel(
        band=name_of(row[2]),
        sky_mhz=number(row[3]),
        bandwidth_mhz=number(row[7]),
        tracks=tracks,
        converter=whole(converter),
        phase_cal_hz=number(row[4]),
        headstack=headstack,
    )


def _wire(channels: list[Channel], row: list[str]) -> None:
    """L letter code band input oscillator [converters...]. An old row names none, and is for its whole band."""
    converters = [int(found[1]) for text in row[6:] if (found := re.fullmatch(r"(\d+)[HL]?", text.upper()))]
    for i, channel in enumerate(channels):
        meant = channel.converter in converters if converters else channel.band == row[3].upper()
        if meant and not channel.input:
            feed = name_of(row[4]).removeprefix("IF")
            channels[i] = replace(channel, input=feed, oscillator_mhz=number(row[5]))


def _station_mode(code: _Code, antenna: Antenna) -> StationMode:
    """The format follows the recorder, unless the rows name VDIF, or a VLBA formatter."""
    channels = code.channels[antenna.name]
    written = code.formats[antenna.name].upper()
    family = backends.recorded_family(antenna.equipment)
    if written.startswith(backends.VDIF):
        family = "VDIFC" if written.startswith("VDIFC") else backends.VDIF
        channels = list(_with_polarizations(channels))
    elif written.startswith(backends.VLBA) and family == backends.MARK4:
        family = backends.VLBA
    fan_out = re.search(r"1:([124])$", written)
    mode = StationMode(
        channels=tuple(channels),
        sample_mhz=code.sample_mhz if code.sample_mhz > 0 else 2 * channels[0].bandwidth_mhz,
        data_format=backends.data_format(family, channels),
        fan_out=int(fan_out[1]) if fan_out else 1,
    )
    return broadband.as_read(mode)


def _with_polarizations(channels: Sequence[Channel]) -> Iterator[Channel]:
    """The format has no place for them. Of two channels at one frequency, the first is X and the second Y."""
    frequencies = [channel.sky_mhz for channel in channels]
    for i, channel in enumerate(channels):
        if frequencies.count(channel.sky_mhz) == 2:
            channel = replace(channel, polarization="X" if frequencies.index(channel.sky_mhz) == i else "Y")
        yield channel


def code_lines(recordings: Sequence[Recording], letters: Mapping[str, str]) -> list[str]:
    """`letters` are by station."""
    lines = ["$CODES"]
    for recording in recordings:
        code = recording.code
        groups = defaultdict(list)
        for name, mode in recording.stations.items():
            groups[tuple(_channel_lines(code, broadband.as_written(mode)))].append(name)
        for rows, names in groups.items():
            lines += [f"F {recording.name[:_TITLE_LETTERS]} {code} {' '.join(names)}", *rows]
        # There is one rate for all stations. Without it, each samples at twice its bandwidth.
        if len(rates := {mode.sample_mhz for mode in recording.stations.values()}) == 1:
            lines.append(f"R {code} {decimal(rates.pop())}")
        lines.append(f"B {code}")
        for name, mode in recording.stations.items():
            lines += [
                f"L {letters[name]} {code} {one.band[0]} {one.input} {decimal(one.oscillator_mhz)} {one.converter} "
                f"{'L' if one.inverted else 'U'}"
                for one in broadband.as_written(mode).channels
                if one.input and one.oscillator_mhz
            ]
    heads = [f"{letters[name]} {recording.code} 11(0)" for recording in recordings for name in recording.stations]
    return [*lines, "$HEAD", *heads] if heads else lines


def _channel_lines(code: str, mode: StationMode) -> Iterator[str]:
    family = backends.format_family(mode.data_format)
    layout = f"{'VLBA' if family == backends.VLBA else 'Mk34'}1:{mode.fan_out}"
    if family == backends.VDIF and not any(channel.oscillator_mhz for channel in mode.channels):
        layout = mode.data_format.split("/")[0]
    for count, one in enumerate(mode.channels, 1):
        yield (
            f"C {code} {one.band[0]} {decimal(one.sky_mhz)} {decimal(one.phase_cal_hz)} {count} {layout} "
            f"{decimal(one.bandwidth_mhz)} {tracks_text(one)}" + (f" {one.converter}" if one.converter != count else "")
        )


def lost_in_codes(recordings: Sequence[Recording]) -> Iterator[str]:
    """What $CODES cannot hold of these modes."""
    for recording in recordings:
        modes = list(recording.stations.values())
        differ = len({mode.sample_mhz for mode in modes}) > 1
        if differ and any(mode.sample_mhz != 2 * mode.channels[0].bandwidth_mhz for mode in modes):
            yield f"the stations' own sample rates in mode {recording.name}"
        wired = [one for mode in modes for one in mode.channels if one.oscillator_mhz or "VDIF" not in mode.data_format]
        if any(channel.polarization != "R" for channel in wired):
            yield f"the polarizations of mode {recording.name}"
