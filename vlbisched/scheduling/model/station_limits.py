"""What a plan allows each station: its own settings, its bands, and how long it may record in all."""

from math import floor, inf
from typing import NamedTuple

from vlbisched.scheduling.model.plan import StationPlan
from vlbisched.scheduling.model.schedule import Antenna, Setup

_MEGABITS_IN_TERABYTE = 8e6
_CAP_DECIMALS = 6  # a cap that falls short of a whole second only by rounding still has that second


class Cap(NamedTuple):
    """How long a station may record in all."""

    seconds: float
    setting: str  # the key and the value that say so


_NO_CAP = Cap(inf, "")


def station_plan(setup: Setup, antenna: Antenna) -> StationPlan:
    """The plan's table for a station, or an empty one."""
    return setup.plan.station.get(antenna.name, StationPlan())


def min_elevation_deg(setup: Setup, antenna: Antenna) -> float:
    """The station's own elevation limit, or else the rule."""
    station_limit_deg = station_plan(setup, antenna).min_elevation_deg
    return setup.plan.rules.min_elevation_deg if station_limit_deg is None else station_limit_deg


def band_rates_mbps(setup: Setup, antenna: Antenna) -> list[float]:
    """What can be correlated of each of the setup's bands; 0 for one that the station lacks."""
    station_mbps = {letter.upper(): mbps for letter, mbps in antenna.band_mbps.items()}
    return [station_mbps.get(letter.upper(), band.rate_mbps) for letter, band in setup.bands.items()]


def terabytes(setup: Setup, antenna: Antenna, seconds: float) -> float:
    """What the station records in this time, in 10¹² bytes."""
    return seconds * setup.record_mbps(antenna) / _MEGABITS_IN_TERABYTE


def recording_cap(setup: Setup, antenna: Antenna) -> Cap:
    """The tighter of the station's caps on hours and on terabytes, in whole seconds; (inf, "") if it has neither."""
    settings = station_plan(setup, antenna)
    max_hours = settings.max_observing_hours
    max_terabytes = settings.max_terabytes or setup.plan.rules.max_terabytes
    caps = [_NO_CAP]
    if max_hours:
        caps.append(Cap(max_hours * 3600, f"max_observing_hours, {max_hours:g}"))
    if max_terabytes and setup.record_mbps(antenna):
        caps.append(Cap(max_terabytes / terabytes(setup, antenna, 1.0), f"max_terabytes, {max_terabytes:g}"))
    tightest = min(caps)
    if tightest.seconds == inf:
        return _NO_CAP
    return Cap(floor(round(tightest.seconds, _CAP_DECIMALS)), tightest.setting)


def down_spans_s(antenna: Antenna) -> list[tuple[int, int]]:
    """The times that the station is down, in order, with those that touch joined."""
    spans: list[tuple[int, int]] = []
    for start_s, end_s in sorted(antenna.down_s):
        if spans and start_s <= spans[-1][1]:
            earlier_start_s, earlier_end_s = spans.pop()
            spans.append((earlier_start_s, max(earlier_end_s, end_s)))
        else:
            spans.append((start_s, end_s))
    return spans


def down_throughout(setup: Setup, antenna: Antenna) -> bool:
    return any(start_s <= 0 and end_s >= setup.length_s for start_s, end_s in down_spans_s(antenna))
