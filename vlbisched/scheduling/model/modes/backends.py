"""What each kind of rack and recorder can do, as the Field System's drudg demands it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import inf

from catalogs.records import Equipment
from vlbisched.scheduling.model.modes.records import LOWER, UPPER, Channel, Sideband, StationMode

BROADBAND_RACK = "BB"  # set up by the station's own procedures
NO_RACK = "none"
MARK4 = "Mark4"
VLBA = "VLBA"
MARK5B = "Mark5B"
VDIF = "VDIF"
VDIF_FRAME_BYTES = 8032
HEADSTACK_TRACKS = 32
TRACK_MBPS = 16.0
_HZ_DECIMALS = 6  # of a frequency in MHz

StreamOrder = tuple[tuple[int, int], ...]  # converter and side, as they stand in a sample word


def _sides(side: int, *converters: int) -> StreamOrder:
    return tuple((converter, side) for converter in converters)


def _both_sides(*converters: int) -> StreamOrder:
    return _sides(UPPER, *converters) + _sides(LOWER, *converters)


# The fixed orders in which a rack can hand its sidebands to a recorder.
GEO = _sides(UPPER, *range(1, 9)) + _sides(LOWER, 1, 8) + _sides(UPPER, *range(9, 15))
ASTRO = _both_sides(*range(1, 9))
_DBBC_ORDERS = (
    GEO,
    ASTRO,
    _both_sides(1, 2, 3, 4, 9, 10, 11, 12),
    _both_sides(*range(1, 17, 2)),
    _sides(UPPER, *range(1, 17)),
)
_DBBC_ZONE_MHZ = 512.0  # each input has one filter, for one Nyquist zone


@dataclass(frozen=True)
class Rack:
    inputs: str = r".*"  # a pattern for the names of its IF inputs
    input_names: tuple[str, ...] = ("A", "B", "C", "D")
    if_mhz: tuple[float, float] = (0.0, inf)  # what a converter can tune
    widest_mhz: float = inf
    converters: int = 128
    per_input: int = 0  # the converters wired to each input; 0 if any can take any
    filtered: bool = False  # whether the converters of an input must share a Nyquist zone
    orders: tuple[StreamOrder, ...] = ()  # none if it is free to choose
    formatter: str = ""  # the format of a rack that writes tracks itself
    headstacks: int = 1

    def zone(self, if_mhz: float) -> int:
        return int(if_mhz // _DBBC_ZONE_MHZ) if self.filtered else 0


def _mark4_like(if_mhz: tuple[float, float], widest_mhz: float, orders: tuple[StreamOrder, ...] = ()) -> Rack:
    return Rack(r"[123][NA]|3[IO]", ("1N", "3N", "2N"), if_mhz, widest_mhz, 16, orders=orders, headstacks=2)


def _vlba_like(converters: int = 16, orders: tuple[StreamOrder, ...] = (), formatter: str = "") -> Rack:
    headstacks = 1 if formatter == VLBA else 2
    return Rack(
        r"[A-D].?",
        if_mhz=(450.0, 1050.0),
        converters=converters,
        orders=orders,
        formatter=formatter,
        headstacks=headstacks,
    )


_DBBC = Rack(r"[A-D][1-4]", if_mhz=(10.0, 2200.0), converters=16, per_input=4, filtered=True, orders=_DBBC_ORDERS)
_RACKS = {  # the first pattern that fits the start of a rack's name counts
    "DBBC3": Rack(r"[A-H][12]", tuple("ABCDEFGH"), (0.0, 4096.0), per_input=8),
    "DBBC_PFB": Rack(),
    "DBBC": _DBBC,
    "MARK3": _mark4_like((0.0, 500.0), 4.0),
    "MARK4": _mark4_like((0.0, 500.0), 16.0),
    "MARK5": _mark4_like((0.0, 500.0), 16.0, (GEO, ASTRO)),
    "K4-1": _mark4_like((99.99, 511.99), 4.0),
    "K4-2": _mark4_like((499.99, 999.99), 16.0),
    "VLBA5": _vlba_like(orders=(GEO, ASTRO)),
    "VLBAC|CDAS": _vlba_like(),
    "VLBA4/8": _vlba_like(8),
    "VLBA4": _vlba_like(),
    "VLBA/8": _vlba_like(8, formatter=VLBA),
    "VLBA": _vlba_like(formatter=VLBA),
}
_KNOWN_RACKS = re.compile(
    r"NONE|BB|LBA|RDBE|DVP|CDAS|MARK(3A|4|5)|VLBA[45GC]?|VLBA4?/8|K4-[12](/K3|/M4)?"
    r"|DBBC(_DDC|_PFB)?(/FILA10G)?|DBBC_DDC/VSI2|DBBC3_DDC"
)
_RECORDER_NAMES = ("Mark5A", "Mark5B", "Mark5C", "FlexBuff", "Mark6", "K5", "none", "Mark3A", "Mark4", "VLBA", "VLBA4",
                   "S2", "K4-1", "K4-2", "Mark5P", "Mk5APigW")  # fmt: skip
_RECORDERS = {name.upper(): name for name in _RECORDER_NAMES}
_FORMATS = {"MARK5B": MARK5B, "K5": MARK5B, "MARK5C": VDIF, "FLEXBUFF": VDIF, "MARK6": VDIF}
_FAMILY_PATTERNS = {VDIF: "VDIF", MARK5B: "MARK5B", MARK4: "MARK[34]|MK|MARK5A", VLBA: "VLBA"}
DISK_RECORDERS = ("MARK5A", "MARK5B", "MARK5C", "FLEXBUFF", "MARK6")  # those that drudg starts and stops


def rack_of(equipment: Equipment) -> Rack:
    """A rack that drudg does not set up, such as `none`, demands nothing."""
    for pattern, rack in _RACKS.items():
        if re.match(pattern, equipment.rack.upper()):
            return rack
    return Rack()


def is_broadband(equipment: Equipment) -> bool:
    return equipment.rack.upper() == BROADBAND_RACK


def recorder_name(equipment: Equipment) -> str:
    """As the Field System spells it."""
    return _RECORDERS.get(equipment.recorder.upper(), equipment.recorder)


def format_family(data_format: str) -> str:
    """`MARK4`, `VLBA`, `MARK5B` or `VDIF` for any spelling of those; any other format as it is."""
    for family, pattern in _FAMILY_PATTERNS.items():
        if re.search(pattern, data_format.upper()):
            return family
    return data_format


def recorded_family(equipment: Equipment) -> str:
    """The format that this recorder holds. One that only stores tracks holds what the rack's formatter writes."""
    if equipment.recorder.upper() in _FORMATS:
        return _FORMATS[equipment.recorder.upper()]
    if equipment.rack.upper() in ("DVP", "RDBE") and equipment.recorder.upper() == "NONE":
        return VDIF
    return rack_of(equipment).formatter or MARK4


def data_format(family: str, channels: Sequence[Channel]) -> str:
    """VEX's `track_frame_format`. DiFX needs a VDIF frame's bytes and a sample's bits with it."""
    if not family.startswith(VDIF):
        return family
    sidebands = StationMode(tuple(channels), 0.0, family).sidebands
    bits = max((sideband.bits for sideband in sidebands), default=2)
    return f"{family}/{VDIF_FRAME_BYTES}/{bits}"


def stream_order(rack: Rack, sidebands: Sequence[Sideband]) -> StreamOrder | None:
    """The first of the rack's orders that has all these sidebands; for a rack with none, of the usual ones."""
    wanted = {sideband.at_converter for sideband in sidebands}
    return next((order for order in rack.orders or _DBBC_ORDERS if wanted <= set(order)), None)


def unknown_equipment(equipment: Equipment) -> Iterator[str]:
    if not _KNOWN_RACKS.fullmatch(equipment.rack.upper()):
        yield f"drudg knows no rack called {equipment.rack}"
    if equipment.recorder.upper() not in _RECORDERS:
        yield f"drudg knows no recorder called {equipment.recorder}"


def misnamed_inputs(equipment: Equipment, mode: StationMode) -> list[str]:
    """The mode's IF inputs whose names the rack does not have."""
    pattern = rack_of(equipment).inputs
    names = {channel.input for channel in mode.channels if channel.input}
    return sorted(name for name in names if not re.fullmatch(pattern, name.upper()))


def obstacles(equipment: Equipment, mode: StationMode) -> Iterator[str]:
    """Each reason why this rack and recorder cannot run the mode as it is wired."""
    rack = rack_of(equipment)
    subject = f"its {equipment.rack} rack"
    widest_mhz = max(channel.bandwidth_mhz for channel in mode.channels)
    if widest_mhz > rack.widest_mhz:
        yield f"{subject} has no channels of {widest_mhz:g} MHz, only up to {rack.widest_mhz:g} MHz"
    if max(channel.converter for channel in mode.channels) > rack.converters:
        yield f"{subject} has only {rack.converters} converters"
    tuned = [channel for channel in mode.channels if channel.oscillator_mhz]
    yield from _beyond_tuning(rack, tuned, subject)
    if rack.filtered:
        yield from _shared_inputs(rack, tuned, subject)
    if rack.orders and stream_order(rack, mode.sidebands) is None:
        yield f"{subject} has no bit mask for this choice of converters and sidebands"
    most_mbps = rack.headstacks * HEADSTACK_TRACKS * TRACK_MBPS
    if equipment.recorder.upper() == "MARK5A" and mode.rate_mbps > most_mbps:
        yield f"{subject} and Mark5A record at most {most_mbps:g} Mbit/s, not {mode.rate_mbps:g}"


def _beyond_tuning(rack: Rack, channels: Sequence[Channel], subject: str) -> Iterator[str]:
    """The words for the first channel that lies outside what a converter can tune."""
    low_mhz, high_mhz = rack.if_mhz
    for channel in channels:
        if not low_mhz <= round(channel.if_mhz, _HZ_DECIMALS) <= high_mhz:
            yield (
                f"{subject} tunes {low_mhz:g} to {high_mhz:g} MHz from an oscillator, and {channel.sky_mhz:g} MHz lies "
                f"{channel.if_mhz:.2f} MHz from {channel.oscillator_mhz:g} MHz"
            )
            return


def _shared_inputs(rack: Rack, channels: Sequence[Channel], subject: str) -> Iterator[str]:
    """The words for each input whose converters need more than one oscillator or Nyquist zone."""
    in_order = sorted(channels, key=lambda channel: channel.converter)
    for block, members in groupby(in_order, key=lambda channel: (channel.converter - 1) // rack.per_input):
        if len({(channel.oscillator_mhz, rack.zone(channel.if_mhz)) for channel in members}) > 1:
            first = block * rack.per_input + 1
            last = first + rack.per_input - 1
            yield f"converters {first} to {last} of {subject} must share an oscillator and a filter"
