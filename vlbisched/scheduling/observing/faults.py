"""Every reason why a schedule could not be observed as written, and what is only marginal in it.

Our own schedules are held to every rule. Another program's is timed by that program's slew model, and what it
treats as a preference, or what costs no observation, is marginal.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import erfa
import numpy as np

from catalogs.constants import DAY_S, MJD_ZERO
from vlbisched.scheduling.model.schedule import OURS, Antenna, Schedule
from vlbisched.scheduling.model.station_limits import recording_cap
from vlbisched.scheduling.observing import pointing as why
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.arrivals import Arrival, arrivals
from vlbisched.scheduling.observing.timeline import HEAD
from vlbisched.scheduling.observing.timeline_scans import written_board
from vlbisched.scheduling.observing.to_session import (
    below_target,
    least_snrs,
    lost,
    observations,
    target_snrs,
    undetected,
)

# Programs round differently, and differ in aberration and UT1.
_ANGLE_DEG = 0.05
_SLEW_S = 0.5
_SECTOR_DEG = 2.0  # they also choose a wrap code at different moments of the slew
_NEAR_SECTOR_DEG = 30.0  # or by other limits of the cable than those that they write
_MARGINAL_S = 5.0  # of data, which a late antenna may miss if its baselines keep their SNR


class Fault(NamedTuple):
    scan: int
    words: str


class _Finding(NamedTuple):
    scan: int
    words: str
    marginal: bool = False


def find_faults(schedule: Schedule, tables: Tables | None = None) -> list[Fault]:
    """In order of scans."""
    return _described(schedule, (finding for finding in _findings(schedule, tables) if not finding.marginal))


def find_marginal(schedule: Schedule, tables: Tables | None = None) -> list[Fault]:
    """What deserves a warning in another program's schedule, in order of scans. In ours, all of it is a fault."""
    if schedule.setup.software == OURS:
        return []
    return _described(schedule, (finding for finding in _findings(schedule, tables) if finding.marginal))


def _findings(schedule: Schedule, tables: Tables | None) -> Iterator[_Finding]:
    tables = tables or tables_of(schedule.setup)
    for rule in (_of_scans, _of_baselines, _of_antennas, _of_wraps, _of_arrivals):
        yield from rule(schedule, tables)
    yield from _of_caps(schedule)


def _described(schedule: Schedule, findings: Iterable[_Finding]) -> list[Fault]:
    faults = []
    for finding in sorted(findings, key=lambda finding: finding.scan):
        scan = schedule.scans[finding.scan]
        when = schedule.setup.utc(scan.start_s)
        faults.append(Fault(finding.scan, f"{when:%Y-%m-%d %H:%M:%S} {scan.source}: {finding.words}"))
    return faults


def _of_scans(schedule: Schedule, tables: Tables) -> Iterator[_Finding]:
    setup = schedule.setup
    rules = setup.plan.rules
    foreign = setup.software != OURS
    last_seen: dict[str, int] = {}
    times = np.linspace(0, setup.length_s, setup.length_s // 7200 + 2)
    sun = -erfa.epv00(MJD_ZERO, setup.day + (setup.start_s + times) / DAY_S)[0]["p"]
    longest = max(
        [
            rules.max_scan_s,
            *(block.seconds for block in setup.plan.block),
            *(scan.seconds or 0 for scan in setup.plan.scan),
        ]
    )
    for i, scan in enumerate(schedule.scans):
        index = setup.source_index[scan.source]
        source = setup.sources[index]
        if scan.start_s < 0 or scan.end_s > setup.length_s:
            yield _Finding(i, "it lies outside the session")
        if len(scan.dwells) < rules.min_stations:
            words = f"it has {len(scan.dwells)} stations, and min_stations is {rules.min_stations}"
            yield _Finding(i, words, marginal=foreign and len(scan.dwells) >= 2)
        for dwell in scan.dwells:
            if not rules.min_scan_s <= dwell.seconds <= longest:
                words = f"{dwell.station} records {dwell.seconds} s, outside {rules.min_scan_s} to {longest} s"
                yield _Finding(i, words, marginal=foreign and dwell.seconds > 0)
            if 0 < dwell.seconds <= dwell.good_s:
                words = f"{dwell.station} has no good data: it stops at {dwell.seconds} s, before they begin"
                yield _Finding(i, words, marginal=foreign)
        since_s = scan.start_s - last_seen.get(scan.source, -np.inf)
        if since_s < setup.min_repeat_s:
            words = f"it is repeated after {since_s} s, and min_repeat_s is {setup.min_repeat_s}"
            yield _Finding(i, words, marginal=foreign)
        last_seen[scan.source] = scan.start_s
        if (
            tables.sources["near_sun"][index, 0] <= scan.start_s <= tables.sources["near_sun"][index, 1]
            or not 0 <= scan.start_s <= setup.length_s
        ):
            apart = np.degrees(
                erfa.sepp(
                    [np.interp(scan.start_s, times, part) for part in sun.T], erfa.s2c(source.ra_rad, source.dec_rad)
                )
            )
            if apart < rules.min_sun_deg - _ANGLE_DEG:
                yield _Finding(i, f"it is {apart:.1f}° from the Sun, and min_sun_deg is {rules.min_sun_deg:g}")
        if not tables.sources["bright"][index] and not scan.mode:
            faint = f"it is fainter than min_flux_jy, {rules.min_flux_jy:g} Jy"
            yield _Finding(i, faint if source.fluxes else "no flux is known for it")


def _of_baselines(schedule: Schedule, tables: Tables) -> Iterator[_Finding]:
    setup = schedule.setup
    scan, ends, snr = observations(schedule, tables)
    targets = target_snrs(tables, ends)
    missed = snr < least_snrs(setup, tables, ends)
    counts = ~lost(setup, tables, ends, snr)
    for column, letter in enumerate(setup.bands):
        for row in np.flatnonzero(missed[:, column]):
            baseline = "-".join(setup.antennas[end].name for end in ends[row])
            words = f"{baseline} reaches an SNR of {snr[row, column]:.1f} in {letter}, not {targets[row, column]:g}"
            yield _Finding(int(scan[row]), words, marginal=bool(counts[row]))


def _of_antennas(schedule: Schedule, tables: Tables) -> Iterator[_Finding]:
    setup = schedule.setup
    rules = tables.rules[0]
    board = written_board(schedule, tables)
    for slot, scan in enumerate(schedule.scans, 2):
        source = tables.sources[setup.source_index[scan.source]]
        for dwell in scan.dwells:
            if 0 < dwell.seconds <= dwell.good_s:
                continue
            station = setup.station_index[dwell.station]
            antenna = tables.antennas[station]
            own = board.dwells[slot, station]
            start_s = float(scan.start_s + dwell.good_s)
            end_s = float(scan.start_s + dwell.seconds)
            problem = _out_of_reach(antenna, rules, source, start_s, own["first"].tolist())
            problem = problem or _out_of_reach(antenna, rules, source, end_s, own["last"].tolist())
            if problem:
                yield _Finding(slot - 2, f"{dwell.station} {problem}")
            if why.down_until(antenna, start_s, end_s):
                yield _Finding(slot - 2, f"{dwell.station} is down")


def _out_of_reach(antenna: Any, rules: Any, source: Any, time_s: float, axes: list[float]) -> str:
    """Why the antenna cannot point at the source with its axes at these angles; "" if it can."""
    azimuth, elevation, _, _ = why.angles(antenna, why.earth_fixed(rules, source, time_s))
    mask = min(why.mask_at(antenna, 0, (azimuth + side) % 360) for side in (-_ANGLE_DEG, _ANGLE_DEG))
    if elevation < max(antenna["min_elevation"], mask) - _ANGLE_DEG:
        return f"cannot see it at azimuth {azimuth:.1f}°, elevation {elevation:.1f}°"
    room = min(*(axes - antenna["low"] - rules["margin"]), *(antenna["high"] - rules["margin"] - axes))
    if antenna["masks"][1]:
        room = min(room, why.mask_at(antenna, 1, axes[1]) - abs(axes[0]))
    if room < -_ANGLE_DEG:
        return f"passes an axis limit or its margin at {axes[0]:.1f}°, {axes[1]:.1f}°"
    return ""


def _of_wraps(schedule: Schedule, tables: Tables) -> Iterator[_Finding]:
    """Wrap codes that name a turn of the cable for an azimuth that the antenna reaches on one turn only.

    Just short of the sector, the antenna goes where it was meant to. Just past its far end, it goes a turn astray.
    """
    setup = schedule.setup
    board = written_board(schedule, tables)
    for slot, scan in enumerate(schedule.scans, 2):
        for dwell in scan.dwells:
            station = setup.station_index[dwell.station]
            antenna = setup.antennas[station]
            azimuth = float(board.dwells["first"][slot, station, 0])
            if dwell.wrap not in ("W", "C") or _near_overlap(antenna, azimuth):
                continue
            # The code may have been chosen for any moment from the start of the slew on.
            before = board.dwells["before"][slot, station]
            left_s = board.slots["start"][before] + board.dwells["seconds"][before, station]
            times_s = (float(scan.start_s) if before == HEAD else left_s, float(scan.start_s + dwell.seconds))
            source = tables.sources[setup.source_index[scan.source]]
            directions = [why.earth_fixed(tables.rules[0], source, time_s) for time_s in times_s]
            if any(_near_overlap(antenna, why.angles(tables.antennas[station], k)[0]) for k in directions):
                continue
            if dwell.wrap == "C":
                sector = "clockwise (C, &cw)"
                short_deg = antenna.axes[0].low_deg + 360 - azimuth
            else:
                sector = "counter-clockwise (W, &ccw)"
                short_deg = azimuth - (antenna.axes[0].high_deg - 360)
            words = f"{dwell.station} cannot have azimuth {azimuth % 360:.1f}° in its {sector} sector"
            yield _Finding(slot - 2, words, marginal=setup.software != OURS and short_deg < _NEAR_SECTOR_DEG)


def _near_overlap(antenna: Antenna, azimuth: float) -> bool:
    """Whether an azimuth is on two turns of the cable, or nearly. True for a mount on which codes say nothing."""
    axis = antenna.axes[0]
    overlap = axis.high_deg - axis.low_deg - 360
    if antenna.mount != "AZEL" or overlap <= 0:
        return True
    return (azimuth - axis.low_deg + _SECTOR_DEG) % 360 <= overlap + 2 * _SECTOR_DEG


def _of_arrivals(schedule: Schedule, tables: Tables) -> Iterator[_Finding]:
    setup = schedule.setup
    calibration_s = setup.plan.rules.calibration_s
    max_slew_s = tables.antennas["max_slew"].tolist()
    for arrival in arrivals(schedule, tables):
        name = arrival.dwell.station
        if arrival.slew_s > max_slew_s[arrival.station] + _SLEW_S:
            words = f"{name} slews for {arrival.slew_s:.1f} s, and max_slew_s is {max_slew_s[arrival.station]:g}"
            yield _Finding(arrival.scan, words)
        if max(arrival.late_s, arrival.flush_late_s) > _SLEW_S:
            yield _lateness(schedule, tables, arrival)
        elif arrival.zoned_late_s > calibration_s + _MARGINAL_S:
            words = f"{name} would arrive {arrival.zoned_late_s:.1f} s late by our model of its slews and their zones"
            yield _Finding(arrival.scan, words, marginal=True)


def _lateness(schedule: Schedule, tables: Tables, arrival: Arrival) -> _Finding:
    """A late antenna misses its calibration first, and then data. A recorder that is not ready misses data at once."""
    setup = schedule.setup
    dwell = arrival.dwell
    foreign = setup.software != OURS
    missed_s = arrival.late_s - setup.plan.rules.calibration_s
    words = f"{dwell.station} arrives {arrival.late_s:.1f} s late"
    if arrival.flush_late_s > max(missed_s, _SLEW_S):
        missed_s = arrival.flush_late_s
        words = f"{dwell.station} is {missed_s:.1f} s late in flushing its recorder"
    if missed_s <= 0:
        return _Finding(arrival.scan, f"{words}, within its calibration time", marginal=foreign)
    good_s = dwell.seconds - dwell.good_s
    weakened, lost = _cost_of_missing(schedule, tables, arrival, missed_s)
    if lost or missed_s >= good_s:
        return _Finding(arrival.scan, f"{words}: the scan is lost to it")
    words += f", and misses {missed_s:.1f} of its {good_s} s"
    if weakened:
        return _Finding(arrival.scan, f"{words}, which takes a baseline below its SNR")
    return _Finding(arrival.scan, words, marginal=foreign and missed_s <= _MARGINAL_S)


def _cost_of_missing(schedule: Schedule, tables: Tables, arrival: Arrival, missed_s: float) -> tuple[bool, bool]:
    """Whether missing the first data takes any of a station's baselines below its target, and all below detection."""
    scan = schedule.scans[arrival.scan]
    shortened = arrival.dwell._replace(good_s=arrival.dwell.good_s + round(missed_s))
    late_scan = replace(scan, dwells=tuple(shortened if dwell == arrival.dwell else dwell for dwell in scan.dwells))
    row, ends, snr = observations(replace(schedule, scans=(scan, late_scan)), tables)
    weak = below_target(schedule.setup, tables, ends, snr)
    own = (ends == arrival.station).any(axis=1)
    planned = own & (row == 0)
    late = own & (row == 1)
    all_lost = undetected(snr[late]).all() and not undetected(snr[planned]).all()
    return bool((weak[late] & ~weak[planned]).any()), bool(all_lost)


def _of_caps(schedule: Schedule) -> Iterator[_Finding]:
    """Each scan that a station would record after it has reached its cap."""
    setup = schedule.setup
    caps = {antenna.name: recording_cap(setup, antenna) for antenna in setup.antennas}
    recorded_s = dict.fromkeys(caps, 0)
    for i, scan in enumerate(schedule.scans):
        for dwell in scan.dwells:
            recorded_s[dwell.station] += dwell.seconds
            cap_s, setting = caps[dwell.station]
            if recorded_s[dwell.station] > cap_s:
                yield _Finding(i, f"{dwell.station} is past its {setting}")
