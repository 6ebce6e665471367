"""The observations of a vgosDB session."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from catalogs.geodesy import on_earth
from catalogs.records import Mount
from catalogs.sites import StationHeader
from catalogs.support.arrays import Bools, Floats, Ints, Texts
from catalogs.support.errors import printable
from catalogs.timescales import day_number, elapsed, full_year
from solver.edits import Edits
from solver.flaws import Flaw, first_flaws, flaws_of_codes
from solver.formats.archive import open_archive
from solver.formats.vgosdb_edits import cable_sign, with_stored_edits
from solver.formats.vgosdb_fringes import read_fringes
from solver.formats.vgosdb_own import with_own_facts
from solver.formats.wrapper import Variables, Wrapper, names_of, open_wrapper, text_of
from solver.model.ionosphere import effective_frequencies
from solver.session import Band, Delays, FringeFits, Origin, Session, indexed

MOUNTS: dict[int, Mount] = {1: "HADC", 2: "XYNS", 3: "AZEL", 4: "XYEW", 5: "RICH"}


class _StoredBand(NamedTuple):
    band: Band  # as correlated
    codes: Texts
    flaws: Ints
    ambiguities: Ints  # the analyst's


def read_vgosdb(path: Path, wrapper: str | None = None) -> Session:
    """From a folder, a tar archive, or the path of one wrapper in a folder."""
    if path.suffix.lower() == ".wrp":
        path, wrapper = path.parent, path.name
    return session_of(open_wrapper(open_archive(path), wrapper))


def session_of(chosen: Wrapper) -> Session:
    """The session as this wrapper has it."""
    try:
        with np.errstate(all="ignore"):
            return _session(chosen)
    except KeyError as error:
        raise chosen.archive.fault(chosen.name, f"a file that it lists lacks the variable {error}") from error
    except (ValueError, IndexError, TypeError, OverflowError) as error:
        cause = f"the files that it lists do not fit together ({printable(str(error))[:120]})"
        raise chosen.archive.fault(chosen.name, cause) from error


def epochs_of(table: Variables) -> tuple[Ints, Floats]:
    """MJD and seconds of the day, from a TimeUTC file."""
    when = table["ymdhm"].reshape(-1, 5).astype(int)
    dates, index = np.unique(when[:, :3], axis=0, return_inverse=True)
    days = np.array([day_number(full_year(int(y)), int(m), int(d)) for y, m, d in dates])
    seconds = when[:, 3] * 3600 + when[:, 4] * 60 + table["second"].ravel()
    if not ((seconds >= 0) & (seconds <= 86401)).all():
        raise ValueError("a time of day is impossible")
    return days[index.ravel()], seconds


def _session(wrapper: Wrapper) -> Session:
    days, seconds = epochs_of(wrapper.need("observation", "TimeUTC"))
    count, day = len(days), int(days.min())
    time_s = elapsed(day, days, seconds)
    stations, ends = indexed(names_of(wrapper.need("observation", "Baseline")["baseline"]).reshape(count, 2))
    sources, source = indexed(names_of(wrapper.need("observation", "Source")["source"]).reshape(count))
    listed = re.findall(r"/groupdelay_(?:\w+_)?b([a-z]+)", " /".join(["", *wrapper.files["observation"]]))
    letters = sorted(set(listed), key=lambda letter: (letter != "x", letter == "s", letter))[:2] or ["x"]
    bands, codes, flaws_by_band, shifts = zip(*(_band(wrapper, letter, count) for letter in letters), strict=True)
    ionosphere, corrected = _stored_ionosphere(wrapper, letters[0], count) if len(bands) == 1 else (None, True)
    flaws = np.column_stack(flaws_by_band)
    flaws[:, 0] = first_flaws(flaws[:, 0], np.where(corrected, Flaw.NONE, Flaw.NO_IONOSPHERE))
    weather, cable = np.full((count, 2, 3), np.nan), np.zeros((count, 2))
    for index, name in enumerate(stations):
        row, end = np.nonzero(ends == index)
        weather[row, end], cable[row, end] = _logged(wrapper, name, day, time_s[row])
    session = Session(
        name=_name(wrapper),
        day=day,
        stations=stations,
        sources=sources,
        time_s=time_s,
        ends=ends,
        source=source,
        band=bands[0],
        second_band=bands[1] if len(bands) > 1 else None,
        ionosphere=ionosphere,
        ionosphere_free=bool(wrapper.find("observation", "DiffTec")),
        detected=(flaws == Flaw.NONE).all(axis=1) & (ends[:, 0] != ends[:, 1]),
        weather=weather,
        cable_s=cable,
        edits=Edits(np.zeros(count, bool), np.column_stack([*shifts, np.zeros(count, int)])[:, :2]),
        station_headers=_station_headers(wrapper),
        source_headers=_source_headers(wrapper),
        fringe_fits=FringeFits(tuple(letter.upper() for letter in letters), np.column_stack(codes), flaws),
        code=_code(wrapper),
        origin=Origin(wrapper.archive.path.absolute(), wrapper.name),
    )
    is_broadband = session.ionosphere_free or (len(bands) == 1 and ionosphere is None and not session.lacks_ionosphere)
    fringes = read_fringes(wrapper, letters, count, is_broadband)
    return with_own_facts(wrapper, with_stored_edits(wrapper, replace(session, fringes=fringes)))


def _name(wrapper: Wrapper) -> str:
    """Old names are upper case (20APR06XA) and new ones lower (20230315-r41094)."""
    name = printable(re.split(r"_v\d|\.wrp", wrapper.name)[0])
    return name if re.match(r"\d{8}-", name) else name.upper()


def _code(wrapper: Wrapper) -> str:
    """The master schedule's code is the experiment's name."""
    name = wrapper.read("session", "Head").get("expname")
    code = "" if name is None else str(np.ravel(text_of(name))[0]).lower()
    return code if re.fullmatch(r"[a-z0-9]{1,12}", code) else ""


def _column(values: Any, count: int) -> Floats:
    return np.broadcast_to(np.asarray(values, float).ravel(), count)


def _band(wrapper: Wrapper, letter: str, count: int) -> _StoredBand:
    def optional(stub: str, default: float, variable: str = "") -> Floats:
        return _column(wrapper.read("observation", stub, letter).get(variable or stub.lower(), default), count)

    group = wrapper.need("observation", "GroupDelay", letter)
    delay, sigma = _column(group["groupdelay"], count), _column(group["groupdelaysig"], count)
    spacing = np.nan_to_num(optional("AmbigSize", 0))
    shifts = optional("NumGroupAmbig", 0)
    if wrapper.find("observation", "GroupDelayFull", letter):
        full = optional("GroupDelayFull", 0)
        shifts = np.nan_to_num(np.round((full - delay) / np.where(spacing > 0, spacing, np.inf)))
        delay = full - shifts * spacing
    columns = np.array([delay, sigma, optional("GroupRate", 0), optional("GroupRate", 0, "groupratesig")])
    frequencies = _frequencies(wrapper, letter, count)
    has_delay = (np.abs(columns) < 1).all(axis=0) & (sigma > 0) & (frequencies > 0).all(axis=0)
    codes = np.full(count, "")
    fit_flaws = np.full(count, Flaw.NONE)
    if stored_codes := wrapper.read("observation", "QualityCode", letter):
        codes = np.char.strip(stored_codes["qualitycode"].reshape(count, -1)[:, -1].astype("U1"))
        fit_flaws = flaws_of_codes(codes)
    flaws = first_flaws(
        np.where(optional("DataFlag", 0) == 0, Flaw.NONE, Flaw.NOT_CORRELATED),
        fit_flaws,
        np.where(has_delay, Flaw.NONE, Flaw.NO_DELAY),
    )
    columns = np.where(np.abs(columns) < 1, columns, 0)
    frequencies = np.where(frequencies > 0, frequencies, np.nan)
    typical_hz = np.nanmedian(frequencies) if (flaws == Flaw.NONE).any() else 1e9 * (1 + ord(letter[0]))
    band = Band(*np.vstack([columns, spacing, np.nan_to_num(frequencies, nan=float(typical_hz))]))
    return _StoredBand(band, codes, flaws, shifts.astype(int))


def _frequencies(wrapper: Wrapper, letter: str, count: int) -> Floats:
    """Effective frequencies for delay and rate: as stored, or from the channels, or the reference frequency."""
    stored = wrapper.read("observation", "EffFreq", letter, kind="")
    channels = {} if stored else wrapper.read("observation", "ChannelInfo", letter)
    if "channelfreq" in channels:
        samples = np.maximum(channels.get("numsamples", channels.get("numap", np.ones(2))), 0).sum(axis=-1)
        amplitude = np.abs(channels["chanampphase"][..., 0]) if "chanampphase" in channels else 1.0
        sky_hz = np.broadcast_to(channels["channelfreq"], (count, channels["channelfreq"].shape[-1])) * 1e6
        return effective_frequencies(sky_hz, samples * amplitude * (sky_hz > 0))
    if not stored and (unlisted := f"obsderived/efffreq_b{letter}.nc") in wrapper.archive.members:
        stored = wrapper.archive.variables(unlisted)
    if stored:
        return np.array([_column(stored[key], count) for key in ("freqgroupiono", "freqrateiono")]) * 1e6
    return np.array([_column(wrapper.need("observation", "RefFreq", letter)["reffreq"], count)] * 2) * 1e6


def _stored_ionosphere(wrapper: Wrapper, letter: str, count: int) -> tuple[Delays | None, Bools | bool]:
    """For a session with one band. A VGOS delay is already free of the ionosphere, and stores zeros."""
    stub = "cal-slantpathionogroup"
    stored = wrapper.read("observation", stub, letter)
    if not stored or not np.any(stored[stub]):
        return None, True
    value, sigma = (np.nan_to_num(stored[key].reshape(count, 2)) for key in (stub, stub + "sigma"))
    return Delays(value[:, 0], sigma[:, 0], value[:, 1], sigma[:, 1]), _column(
        stored.get(stub + "dataflag", 0), count
    ) == 0


def _logged(wrapper: Wrapper, station: str, day: int, time_s: Floats) -> tuple[Floats, Floats]:
    """Weather and cable delay at one station, at the times of its observations."""
    weather, cable = np.full((len(time_s), 3), np.nan), np.zeros(len(time_s))
    if times := wrapper.read(station, "TimeUTC"):
        own = elapsed(day, *epochs_of(times))
        order = np.argsort(own)
        row = order[np.searchsorted(own[order], time_s - 1e-3).clip(max=len(own) - 1)]
        met = wrapper.read(station, "Met")
        weather = np.column_stack([_column(met.get(k, np.nan), len(own))[row] for k in ("atmpres", "tempc", "relhum")])
        readings = wrapper.read(station, "Cal-Cable")
        cable = cable_sign(readings) * _column(readings.get("cal-cable", 0), len(own))[row]
    return np.where(weather > [0, -99, -1e-9], weather, np.nan), np.where(np.abs(cable) < 1e-4, cable, 0.0)


def _station_headers(wrapper: Wrapper) -> dict[str, StationHeader]:
    places, antennas = wrapper.read("session", "Station"), wrapper.read("session", "Antenna")
    if not places:
        return {}
    names = list(names_of(places.get("aprioristationlist", places.get("stationnameapriori"))))
    xyz = places["stationxyz" if "stationxyz" in places else "aprioristationxyz"].reshape(len(names), 3)
    mounts = {}
    if "antennastationlist" in antennas:
        listed = names_of(antennas["antennastationlist"])
        kinds, offsets = (_column(antennas[key], len(listed)) for key in ("antennaaxistype", "antennaaxisoffset"))
        mounts = {n: (MOUNTS.get(int(k), "AZEL"), float(o)) for n, k, o in zip(listed, kinds, offsets, strict=True)}
    return {
        str(name): StationHeader(on_earth(tuple(map(float, place))), *mounts.get(name, ()))
        for name, place in zip(names, xyz, strict=True)
    }


def _source_headers(wrapper: Wrapper) -> dict[str, tuple[float, float]]:
    table = wrapper.read("session", "Source")
    if "apriorisourcelist" not in table:
        return {}
    angles = table["apriorisource2000radec"].reshape(-1, 2)
    names = names_of(table["apriorisourcelist"])
    return {str(n): (float(ra), float(dec)) for n, (ra, dec) in zip(names, angles, strict=True) if abs(ra + dec) < 9}
