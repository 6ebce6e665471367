"""What a plan allows each station: its own settings, its bands, and how long it may record in all."""

from math import floor, inf

from vlbisched.scheduling.model.plan import StationPlan
from vlbisched.scheduling.model.schedule import Antenna, Setup

_MEGABITS_IN_TERABYTE = 8e6


def station_plan(setup: Setup, antenna: Antenna) -> StationPlan:
    return setup.plan.station.get(antenna.name, StationPlan())


def min_elevation_deg(setup: Setup, antenna: Antenna) -> float:
    own = station_plan(setup, antenna).min_elevation_deg
    return setup.plan.rules.min_elevation_deg if own is None else own


def band_rates_mbps(setup: Setup, antenna: Antenna) -> list[float]:
    """What can be correlated of each of the setup's bands; 0 for one that the station lacks."""
    own = {letter.upper(): mbps for letter, mbps in antenna.band_mbps.items()}
    return [own.get(letter.upper(), band.rate_mbps) for letter, band in setup.bands.items()]


def terabytes(setup: Setup, antenna: Antenna, seconds: float) -> float:
    """What the station records in this time, in 10¹² bytes."""
    return seconds * setup.record_mbps(antenna) / _MEGABITS_IN_TERABYTE


def recording_cap(setup: Setup, antenna: Antenna) -> tuple[float, str]:
    """The whole seconds that the station may record in all, and the setting that says so; (inf, "") if none does."""
    own = station_plan(setup, antenna)
    max_terabytes = own.max_terabytes or setup.plan.rules.max_terabytes
    caps = []
    if own.max_observing_hours:
        caps.append((own.max_observing_hours * 3600, f"max_observing_hours, {own.max_observing_hours:g}"))
    if max_terabytes and setup.record_mbps(antenna):
        caps.append((max_terabytes / terabytes(setup, antenna, 1.0), f"max_terabytes, {max_terabytes:g}"))
    seconds, setting = min(caps, default=(inf, ""))
    if seconds == inf:
        return inf, ""
    return floor(round(seconds, 6)), setting


def down_spans_s(antenna: Antenna) -> list[tuple[int, int]]:
    """The times that the station is down, in order, with those that touch joined."""
    spans: list[tuple[int, int]] = []
    for start, end in sorted(antenna.down_s):
        if spans and start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], end)
        else:
            spans.append((start, end))
    return spans


def down_throughout(setup: Setup, antenna: Antenna) -> bool:
    return any(start <= 0 and end >= setup.length_s for start, end in down_spans_s(antenna))
