"""What an operations centre sends out with a schedule: the notes for stations and correlator, and the SNR table."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from vlbisched.formats.names import scan_names, session_name
from vlbisched.reports.solution import wrapped
from vlbisched.reports.tables import aligned
from vlbisched.scheduling.model.schedule import Schedule, Setup
from vlbisched.scheduling.model.station_limits import down_spans_s
from vlbisched.scheduling.observing.arrays import tables_of
from vlbisched.scheduling.observing.to_session import below_target, observations

_TIME = "%j-%H:%M:%S"


def operations_notes(schedule: Schedule, report: Mapping[str, Any]) -> list[str]:
    """`report` is the schedule's check."""
    setup = schedule.setup
    sections = {
        "Notes": setup.plan.notes.splitlines(),
        "Stations": _station_lines(schedule, report),
        "Recording": _recording_lines(setup),
        "Bands, and the SEFDs that the scans are timed for (Jy)": _band_lines(setup),
        "Down times (UTC)": _down_lines(setup),
        "Fringe-finding and other fixed scans": _fixed_scan_lines(schedule),
        "Faults": wrapped(report["faults"]),
    }
    lines = [f"Operations notes for {session_name(setup.name)}", "", *_heading_lines(setup, report)]
    for title, section in sections.items():
        if section:
            lines += ["", title, *section]
    return lines


def _heading_lines(setup: Setup, report: Mapping[str, Any]) -> Iterator[str]:
    plan = setup.plan
    facts = [
        ("Description", plan.description),
        ("Programme", plan.programme),
        ("Start", f"{setup.utc(0):%Y-%m-%d %H:%M:%S} UTC, day {setup.utc(0):%j}"),
        ("End", f"{setup.utc(setup.length_s):%Y-%m-%d %H:%M:%S} UTC, day {setup.utc(setup.length_s):%j}"),
        ("Scheduler", plan.scheduler),
        ("Correlator", plan.correlator),
        *(("Contact", contact) for contact in plan.contacts),
        ("Size", f"{report['scans']} scans, {report['observations']} observations, {report['sources']} sources"),
    ]
    return (f"  {label:<12} {value}" for label, value in facts if value)


def _station_lines(schedule: Schedule, report: Mapping[str, Any]) -> list[str]:
    setup = schedule.setup
    rows = []
    for antenna in setup.antennas:
        own = [(scan, dwell) for scan in schedule.scans for dwell in scan.dwells if dwell.station == antenna.name]
        span = ["", "", ""]
        if own:
            first = own[0][0]
            end_s = max(scan.start_s + dwell.seconds for scan, dwell in own)
            span = [f"{setup.utc(first.start_s):{_TIME}}", first.source, f"{setup.utc(end_s):{_TIME}}"]
        terabytes = report["stations"][antenna.name]["terabytes"]
        rows.append((antenna.name, antenna.code, len(own), f"{terabytes:.2f}", *span))
    return aligned(("station", "code", "scans", "TB", "first start", "on", "last stop"), rows)


def _recording_lines(setup: Setup) -> list[str]:
    rows = [
        (
            antenna.name,
            recording.name,
            antenna.equipment.rack,
            antenna.equipment.recorder,
            mode.data_format,
            len(mode.sidebands),
            f"{mode.rate_mbps:g}",
        )
        for recording in setup.recordings
        for antenna in setup.antennas
        if (mode := recording.stations.get(antenna.name))
    ]
    return aligned(("station", "mode", "rack", "recorder", "format", "channels", "Mbit/s"), rows) if rows else []


def _band_lines(setup: Setup) -> list[str]:
    if not setup.bands:
        return []
    rows = [
        ("least SNR", *(f"{band.min_snr:g}" for band in setup.bands.values())),
        ("Mbit/s", *(f"{band.rate_mbps:g}" for band in setup.bands.values())),
    ]
    for antenna in setup.antennas:
        sefds_jy = antenna.equipment.sefd_jy
        rows.append((antenna.name, *(f"{sefds_jy[band]:.0f}" if band in sefds_jy else "" for band in setup.bands)))
    return aligned(("", *setup.bands), rows)


def _down_lines(setup: Setup) -> list[str]:
    rows = [
        (antenna.name, f"{setup.utc(start_s):{_TIME}}", f"{setup.utc(end_s):{_TIME}}")
        for antenna in setup.antennas
        for start_s, end_s in down_spans_s(antenna)
    ]
    return aligned(("station", "from", "to"), rows) if rows else []


def _fixed_scan_lines(schedule: Schedule) -> list[str]:
    setup = schedule.setup
    codes = {antenna.name: antenna.code for antenna in setup.antennas}
    rows = [
        (name, scan.source, scan.end_s - scan.start_s, "".join(codes[station] for station in scan.stations))
        for name, scan in zip(scan_names(schedule), schedule.scans, strict=True)
        if scan.pinned
    ]
    return aligned(("scan", "source", "s", "stations"), rows) if rows else []


def snr_table(schedule: Schedule) -> list[str]:
    """The predicted SNR in each band: each baseline's lowest and median, then every observation's."""
    setup = schedule.setup
    tables = tables_of(setup)
    scan, ends, snr = observations(schedule, tables)
    weak = below_target(setup, tables, ends, snr)
    baselines = np.array([f"{setup.antennas[a].name}-{setup.antennas[b].name}" for a, b in ends])

    by_baseline = []
    for baseline in np.unique(baselines):
        own = snr[baselines == baseline]
        cells = [cell for column in own.T for cell in _lowest_and_median(column[np.isfinite(column)].tolist())]
        by_baseline.append((baseline, len(own), *cells))
    statistics = [f"{band} {word}" for band in setup.bands for word in ("lowest", "median")]

    names = scan_names(schedule)
    by_observation = [
        (
            names[row],
            schedule.scans[row].source,
            baseline,
            *(f"{value:.1f}" if np.isfinite(value) else "-" for value in values),
            "low" if is_weak else "",
        )
        for row, baseline, values, is_weak in zip(scan, baselines, snr, weak, strict=True)
    ]
    return [
        f"Predicted SNR of {session_name(setup.name)}; `low` marks an observation below its target",
        "",
        *aligned(("baseline", "observations", *statistics), by_baseline, ""),
        "",
        *aligned(("scan", "source", "baseline", *setup.bands, ""), by_observation, ""),
    ]


def _lowest_and_median(known: list[float]) -> tuple[str, str]:
    return (f"{min(known):.1f}", f"{np.median(known):.1f}") if known else ("-", "-")
