"""How a fresh vgosDB numbers its scans, stations and sources, and the files that say so."""

from dataclasses import dataclass

import numpy as np

from catalogs.support.arrays import Floats, Ints
from catalogs.timescales import datetime_of, day_and_seconds
from solver.formats.vgosdb_writer.netcdf import DataFile, Variable, doubles, integers, names, shorts, text
from solver.session import Session

_LAST_MINUTE = 1439  # of a day; a leap second belongs to it
_SCAN_NAME_WIDTH = 10
_FULL_SCAN_NAME_WIDTH = 30


@dataclass(frozen=True)
class Scans:
    """Stations and sources are indices into the session's. Only the observed ones are listed, in alphabetical order."""

    stations: list[int]
    sources: list[int]
    of_observation: Ints  # its scan, from 0
    first_observation: Ints  # of each scan
    of_pointing: Ints
    pointings: dict[str, Ints]  # by station, in the order of the scans


def scans_of(session: Session) -> Scans:
    """Of a session whose observations come scan by scan."""
    pointings = session.pointings
    begins_scan = np.diff(pointings.scan[pointings.ends[:, 0]], prepend=-1) != 0
    of_observation = np.cumsum(begins_scan) - 1
    of_pointing = pointings.gather(np.column_stack([of_observation, of_observation])).astype(int)
    in_order = np.argsort(of_pointing, kind="stable")
    stations = sorted(np.unique(session.ends).tolist(), key=session.stations.__getitem__)
    return Scans(
        stations=stations,
        sources=sorted(np.unique(session.source).tolist(), key=session.sources.__getitem__),
        of_observation=of_observation,
        first_observation=np.flatnonzero(begins_scan),
        of_pointing=of_pointing,
        pointings={session.stations[own]: in_order[pointings.station[in_order] == own] for own in stations},
    )


def station_list(session: Session, scans: Scans) -> Variable:
    return names(np.array(session.stations)[scans.stations])


def source_list(session: Session, scans: Scans) -> Variable:
    return names(np.array(session.sources)[scans.sources])


def calendar(day: int, time_s: Floats) -> tuple[Ints, Floats]:
    """(time, 5): year, month, day, hour and minute in UTC; and the seconds."""
    days, seconds = day_and_seconds(day, time_s)
    distinct, index = np.unique(days, return_inverse=True)
    dates = np.array([datetime_of(mjd).timetuple()[:3] for mjd in distinct.tolist()])
    minutes = np.minimum(seconds // 60, _LAST_MINUTE).astype(int)
    return np.column_stack([dates[index], *np.divmod(minutes, 60)]), seconds - 60 * minutes


def time_tags(day: int, time_s: Floats) -> dict[str, Variable]:
    """The variables of a TimeUTC file."""
    minutes, seconds = calendar(day, time_s)
    return {"YMDHM": shorts(minutes), "Second": doubles(seconds, "second")}


def scan_files(session: Session, scans: Scans) -> list[DataFile]:
    """The head, the scans' times and names, and the cross references, which count from 1."""
    time_s = session.time_s[scans.first_observation]
    source = session.source[scans.first_observation]
    observations = {
        "Obs2Scan": integers(scans.of_observation + 1),
        "Obs2Baseline": shorts(_numbers(scans.stations)[session.ends]),
    }
    sources = {
        "CrossRefSourceList": source_list(session, scans),
        "Scan2Source": integers(_numbers(scans.sources)[source]),
    }
    return [
        DataFile("Session", "", "Head", _head(session, scans)),
        DataFile("Session", "CrossReference", "StationCrossRef", _station_references(session, scans)),
        DataFile("Session", "CrossReference", "SourceCrossRef", sources),
        DataFile("Scan", "Scan", "TimeUTC", time_tags(session.day, time_s)),
        DataFile("Scan", "Scan", "ScanName", _scan_names(session, time_s, source)),
        DataFile("Observation", "CrossReference", "ObsCrossRef", observations),
    ]


def _numbers(listed: list[int]) -> Ints:
    """By the session's index: the place in the list, from 1."""
    numbers = np.zeros(max(listed) + 1, int)
    numbers[listed] = np.arange(1, len(listed) + 1)
    return numbers


def _head(session: Session, scans: Scans) -> dict[str, Variable]:
    span, _ = calendar(session.day, np.array(session.span_s))
    return {
        "NumStation": shorts(len(scans.stations)),
        "NumSource": shorts(len(scans.sources)),
        "NumScan": integers(len(scans.first_observation)),
        "NumObs": integers(len(session)),
        "StationList": station_list(session, scans),
        "SourceList": source_list(session, scans),
        "iUTCInterval": shorts(span),
        "ExpName": text(session.code.upper()),
        "ExpDescription": text("Simulated" if session.simulated else "Converted"),
        "Correlator": text("NONE" if session.simulated else "UNKNOWN"),
        "CorrelatorType": text("MK4     "),
    }


def _station_references(session: Session, scans: Scans) -> dict[str, Variable]:
    counts = [len(own) for own in scans.pointings.values()]
    station_to_scan = np.zeros((max(counts), len(counts)), int)
    scan_to_station = np.zeros((len(scans.first_observation), len(counts)), int)
    for column, own in enumerate(scans.pointings.values()):
        station_to_scan[: len(own), column] = scans.of_pointing[own] + 1
        scan_to_station[scans.of_pointing[own], column] = np.arange(1, len(own) + 1)
    return {
        "CrossRefStationList": station_list(session, scans),
        "NumScansPerStation": integers(counts),
        "Station2Scan": integers(station_to_scan),
        "Scan2Station": integers(scan_to_station),
    }


def _scan_names(session: Session, time_s: Floats, source: Ints) -> dict[str, Variable]:
    """The short name is the scan's number, which no two share."""
    minutes, seconds = calendar(session.day, time_s)
    full_names = [
        f"{year}/{month:02d}/{day:02d}-{hour:02d}:{minute:02d}:{second:04.1f} {session.sources[index]}"
        for (year, month, day, hour, minute), second, index in zip(minutes, seconds, source, strict=True)
    ]
    return {
        "ScanName": names([f"no{number + 1:05d}" for number in range(len(time_s))], _SCAN_NAME_WIDTH),
        "ScanNameFull": names(full_names, _FULL_SCAN_NAME_WIDTH),
    }
