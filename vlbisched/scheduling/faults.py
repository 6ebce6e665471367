"""Every reason why a schedule could not be observed as written."""

from collections.abc import Iterator
from typing import NamedTuple

import erfa
import numpy as np

from catalogs.constants import DAY_S, MJD_ZERO
from vlbisched.scheduling import antenna as why
from vlbisched.scheduling.board import HEAD, Board, ready_s
from vlbisched.scheduling.boards import written_board
from vlbisched.scheduling.schedule import Schedule
from vlbisched.scheduling.sessions import SNR_TOLERANCE, observations
from vlbisched.scheduling.tables import Tables, tables_of

# Programs round differently, and differ in aberration and UT1.
_ANGLE_DEG, _SLEW_S = 0.05, 0.5


class Fault(NamedTuple):
    scan: int
    words: str


def find_faults(schedule: Schedule, tables: Tables | None = None) -> list[Fault]:
    setup = schedule.setup
    tables = tables or tables_of(setup)
    board = written_board(schedule, tables)
    found = sorted(
        [*_of_scans(schedule, tables), *_of_baselines(schedule, tables), *_of_antennas(schedule, tables, board)],
        key=lambda fault: fault.scan,
    )
    return [
        Fault(i, f"{setup.utc(schedule.scans[i].start_s):%Y-%m-%d %H:%M:%S} {schedule.scans[i].source}: {words}")
        for i, words in found
    ]


def _of_scans(schedule: Schedule, tables: Tables) -> Iterator[Fault]:
    setup, rules, last_seen = schedule.setup, schedule.setup.plan.rules, dict[str, int]()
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
            yield Fault(i, "it lies outside the session")
        if len(scan.dwells) < rules.min_stations:
            yield Fault(i, f"it has {len(scan.dwells)} stations, and min_stations is {rules.min_stations}")
        for dwell in scan.dwells:
            if not rules.min_scan_s <= dwell.seconds <= longest:
                yield Fault(i, f"{dwell.station} records {dwell.seconds} s, outside {rules.min_scan_s} to {longest} s")
        if scan.source in last_seen and scan.start_s - last_seen[scan.source] < setup.min_repeat_s:
            yield Fault(
                i,
                f"it is repeated after {scan.start_s - last_seen[scan.source]} "
                f"s, and min_repeat_s is {setup.min_repeat_s}",
            )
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
                yield Fault(i, f"it is {apart:.1f}° from the Sun, and min_sun_deg is {rules.min_sun_deg:g}")
        if not tables.sources["bright"][index]:
            yield Fault(
                i,
                f"it is fainter than min_flux_jy, {rules.min_flux_jy:g} Jy"
                if source.fluxes
                else "no flux is known for it",
            )


def _of_baselines(schedule: Schedule, tables: Tables) -> Iterator[Fault]:
    setup = schedule.setup
    scan, ends, snr = observations(schedule, tables)
    for column, (letter, band) in enumerate(setup.bands.items()):
        for row in np.flatnonzero(snr[:, column] < SNR_TOLERANCE * band.min_snr):
            baseline = "-".join(setup.antennas[end].name for end in ends[row])
            yield Fault(
                int(scan[row]), f"{baseline} reaches an SNR of {snr[row, column]:.1f} in {letter}, not {band.min_snr:g}"
            )


def _of_antennas(schedule: Schedule, tables: Tables, board: Board) -> Iterator[Fault]:
    setup, rules = schedule.setup, tables.rules[0]
    for slot, scan in enumerate(schedule.scans, 2):
        source = tables.sources[setup.source_index[scan.source]]
        for dwell in scan.dwells:
            station = setup.station_index[dwell.station]
            antenna, own, start = tables.antennas[station], board.dwells[slot, station], float(scan.start_s)
            problems = []
            for time, axes in ((start, own["first"].tolist()), (start + dwell.seconds, own["last"].tolist())):
                azimuth, elevation, _, _ = why.angles(antenna, why.earth_fixed(rules, source, time))
                mask = min(why.mask_at(antenna, 0, (azimuth + side) % 360) for side in (-_ANGLE_DEG, _ANGLE_DEG))
                room = min(*(axes - antenna["low"] - rules["margin"]), *(antenna["high"] - rules["margin"] - axes))
                if antenna["masks"][1]:
                    room = min(room, why.mask_at(antenna, 1, axes[1]) - abs(axes[0]))
                if elevation < max(rules["min_elevation"], mask) - _ANGLE_DEG:
                    problems.append(f"cannot see it at azimuth {azimuth:.1f}°, elevation {elevation:.1f}°")
                elif room < -_ANGLE_DEG:
                    problems.append(f"passes an axis limit or its margin at {axes[0]:.1f}°, {axes[1]:.1f}°")
            problems = problems[:1]
            if why.down_until(antenna, start, start + dwell.seconds):
                problems.append("is down")
            if own["before"] != HEAD:
                late = (
                    ready_s(
                        antenna,
                        rules,
                        board.slots["start"][own["before"]],
                        board.dwells[own["before"], station],
                        *own["first"],
                    )
                    - start
                )
                problems += [f"arrives {late:.1f} s late"] * bool(late > _SLEW_S)
            yield from (Fault(slot - 2, f"{dwell.station} {problem}") for problem in problems)
