"""The files that hold the decisions about stations and baselines: breaks, weights, cables and Solve's set-up."""

from typing import NamedTuple

import numpy as np

from catalogs.constants import MM, PS, C
from solver.config import Spline
from solver.edits import Edits, Pair
from solver.formats.vgosdb_edits import cable_sign
from solver.formats.vgosdb_own import REVERSED_CABLE
from solver.formats.vgosdb_writer.analysis import Analysis
from solver.formats.vgosdb_writer.breaks import standard_breaks
from solver.formats.vgosdb_writer.netcdf import DataFile, Variable, doubles, names, shorts, text
from solver.formats.wrapper import Variables, Wrapper, file_name, names_of, text_of
from solver.session import Session

_BREAK_IN_ALL_TERMS = 7  # ClockBreakFlag
_SOURCE_ON, _SOURCE_ESTIMATED = 3, 12  # SourceSelectionFlag
# BaselineSelectionFlag: below the diagonal, in use, and with a clock offset.
_BASELINE_REVERSED, _BASELINE_ON, _BASELINE_CLOCK = 1, 6, 24
_IONOSPHERE_APPLIED = 9  # IonoSolveFlag
_CLOCK_RATE_UNIT = 1e-14
# For a station without such a spline: what the IVS's analysts usually store.
_USUAL_CLOCK = Spline(minutes=60, step_mm=22)
_USUAL_ZENITH = Spline(minutes=60, step_mm=12)
# The calibrations by their names in Solve. A flag has a bit for each, in this order.
_STATION_CALIBRATIONS = ("CABL DEL", "UNPHASCL", "NDRYCONT", "NWETCONT", "", "WVR DELY")
_APPLIED_CALIBRATIONS = (
    "PTD CONT", "WOBXCONT", "WOBYCONT", "ETD CONT", "OCE CONT", "UT1ORTHO", "WOBORTHO", "WOBLIBRA", "UT1LIBRA",
    "OPTLCONT",
)  # fmt: skip
_UNAPPLIED_CALIBRATIONS = ("FEED.COR", "OCE_OLD", "TILTRMVR", "PTOLDCON")


class _Roster(NamedTuple):
    """The vgosDB's own lists, which its tables go by."""

    spellings: dict[str, str]  # of the stations, in its order, by our names
    sources: list[str]

    @property
    def stations(self) -> Variable:
        return names(list(self.spellings.values()))

    def spelt(self, station: str) -> str:
        return self.spellings.get(station, station)

    def baselines(self, pairs: tuple[Pair, ...]) -> Variable:
        return names([[self.spelt(first), self.spelt(second)] for first, second in pairs])


def session_edits(analysis: Analysis, base: Wrapper, stored: Edits) -> list[DataFile]:
    """`base` lists the files that these are to go with, and `stored` are its edits. An empty file is left out.

    Weights fit the splines that they were found with, so an analyst's splines stay as long as the weights do.
    """
    edits = analysis.edits
    has_old_weights = bool(stored.noise_s) and all(
        edits.noise_s.get(names, 0) == stored.noise_s.get(names, 0) for names in analysis.session.baselines[0]
    )
    keeps_atmosphere = has_old_weights and base.find("session", "AtmSetup")
    keeps_clocks = has_old_weights and analysis.reference_clocks == (stored.reference_clock,)
    roster = _roster(base, analysis.session)
    files = [
        _weights(analysis, roster),
        _breaks(analysis, roster),
        _calibration_setup(analysis, roster, base),
        None if keeps_clocks else _clock_setup(analysis, roster),
        None if keeps_atmosphere else _atmosphere_setup(analysis, roster),
        _ionosphere_setup(roster),
        _baseline_clock_setup(analysis, roster),
        _selection(analysis, roster),
        *(_cable(analysis, base, station) for station in analysis.session.stations),
    ]
    return [file for file in files if file]


def _roster(base: Wrapper, session: Session) -> _Roster:
    head = base.read("session", "Head")
    stations = base.read("session", "Station").get("aprioristationlist", head.get("stationlist"))
    sources = base.read("session", "Source").get("apriorisourcelist", head.get("sourcelist"))
    spellings = {}
    if stations is not None:
        spellings = dict(zip(names_of(stations).tolist(), np.atleast_1d(text_of(stations)).tolist(), strict=True))
    spellings |= {name: name for name in session.stations if name not in spellings}
    return _Roster(spellings, list(session.sources if sources is None else names_of(sources)))


def _solve_file(stub: str, variables: dict[str, Variable]) -> DataFile:
    return DataFile("Session", "Solve", stub, variables, program="Solve")


def _weights(analysis: Analysis, roster: _Roster) -> DataFile | None:
    edits = analysis.edits
    if not (edits.noise_s or edits.rate_noise):
        return None
    session = analysis.session
    baselines, baseline = session.baselines
    # Each in the direction of its observations, and in both if they run both ways.
    directed, first = np.unique(session.ends, axis=0, return_index=True)
    pairs = tuple((session.stations[one], session.stations[other]) for one, other in directed)
    noises = [
        [noise.get(baselines[index], 0) for index in baseline[first]] for noise in (edits.noise_s, edits.rate_noise)
    ]
    variables = {"GroupBLWeightStationList": roster.baselines(pairs), "GroupBLWeights": doubles(noises)}
    return DataFile("Session", "Session", "GroupBLWeights", variables)


def _breaks(analysis: Analysis, roster: _Roster) -> DataFile | None:
    breaks = standard_breaks(analysis)
    if not breaks:
        return None
    variables = {
        "CLKBREAK": text("YE"),
        "BRK_NUMB": shorts(len(breaks)),
        "ClockBreakStationList": names([roster.spelt(one.station) for one in breaks]),
        "ClockBreakEpoch": doubles([analysis.session.mjd(one.time_s) for one in breaks], "day"),
        "ClockBreakFlag": shorts([_BREAK_IN_ALL_TERMS] * len(breaks)),
    }
    return DataFile("Session", "Session", "ClockBreak", variables)


def _calibration_setup(analysis: Analysis, roster: _Roster, base: Wrapper) -> DataFile:
    is_cable_used = [
        bool(base.find(name, "Cal-Cable") and analysis.edits.cable.get(name, 1)) for name in roster.spellings
    ]
    variables = {
        "StatCalList": names(_STATION_CALIBRATIONS),
        "StatCalStationList": roster.stations,
        "StatCalFlag": shorts(is_cable_used),
        "ObsCalList": names([*_APPLIED_CALIBRATIONS, *_UNAPPLIED_CALIBRATIONS]),
        "ObsCalFlag": shorts(2 ** len(_APPLIED_CALIBRATIONS) - 1),
    }
    return _solve_file("CalibrationSetup", variables | _calc_choices(base.read("session", "CalibrationSetup")))


def _calc_choices(earlier: Variables) -> dict[str, Variable]:
    """Which of Calc's contributions and mapping functions to apply. We use none, so an analyst's choice stays."""
    kept = {}
    for listed, flags in (("ObsCalList", "ObsCalFlag"), ("FlybyList", "FlybyFlag")):
        if listed.lower() in earlier and flags.lower() in earlier:
            kept[listed] = Variable(np.array(earlier[listed.lower()]))
            kept[flags] = shorts(earlier[flags.lower()])
    return kept


def _splines(analysis: Analysis, roster: _Roster, kind: str) -> list[Spline | None]:
    """Each station's `clock` or `zenith` spline."""
    return [getattr(analysis.splines.get(name), kind, None) for name in roster.spellings]


def _clock_setup(analysis: Analysis, roster: _Roster) -> DataFile:
    """The format has one interval for all clocks, so each station's step is scaled to that as a random walk's."""
    own = _splines(analysis, roster, "clock")
    minutes = min((spline.minutes for spline in own if spline), default=_USUAL_CLOCK.minutes)
    splines = [spline or _USUAL_CLOCK for spline in own]
    steps_m = np.array([spline.step_mm * MM * (minutes / spline.minutes) ** 0.5 for spline in splines])
    rates = steps_m / C / (minutes * 60)
    variables = {
        "ClockInterval": doubles(minutes / 60, "hour"),
        "ClockRateConstraint": doubles(rates / _CLOCK_RATE_UNIT, "1e-14"),
        "ClockRateConstraintStationList": roster.stations,
    }
    if references := [roster.spelt(name) for name in analysis.reference_clocks]:
        variables["ReferenceClock"] = names(references) if len(references) > 1 else text(f"{references[0]:8}")
    return _solve_file("ClockSetup", variables)


def _atmosphere_setup(analysis: Analysis, roster: _Roster) -> DataFile:
    splines = [spline or _USUAL_ZENITH for spline in _splines(analysis, roster, "zenith")]
    hours = np.array([spline.minutes / 60 for spline in splines])
    steps_ps = np.array([spline.step_mm * MM / C / PS for spline in splines])
    variables = {
        "AtmInterval": doubles(hours, "hour"),
        "AtmRateConstraint": doubles(steps_ps / hours, "ps/hour"),
        "AtmRateStationList": roster.stations,
    }
    return _solve_file("AtmSetup", variables)


def _ionosphere_setup(roster: _Roster) -> DataFile:
    flags = shorts([_IONOSPHERE_APPLIED] * len(roster.spellings))
    return _solve_file("IonoSetup", {"IonoSolveFlag": flags, "IonoStationList": roster.stations})


def _baseline_clock_setup(analysis: Analysis, roster: _Roster) -> DataFile | None:
    if not analysis.baseline_clocks:
        return None
    return _solve_file("BaselineClockSetup", {"BaselineClock": roster.baselines(analysis.baseline_clocks)})


def _selection(analysis: Analysis, roster: _Roster) -> DataFile:
    """Every source and baseline is on, so that the flags alone say what is used."""
    stations = list(roster.spellings)
    flags = _BASELINE_ON + _BASELINE_REVERSED * np.tri(len(stations), k=-1, dtype=int)
    np.fill_diagonal(flags, 0)
    for ends in analysis.baseline_clocks:
        if set(ends) <= set(stations):
            rows = [stations.index(name) for name in ends]
            flags[rows, rows[::-1]] |= _BASELINE_CLOCK
    variables = {
        "SourceSelectionFlag": shorts(_SOURCE_ON + _SOURCE_ESTIMATED * np.isin(roster.sources, analysis.free_sources)),
        "BaselineSelectionFlag": shorts(flags),
    }
    return _solve_file("SelectionStatus", variables)


def _cable(analysis: Analysis, base: Wrapper, station: str) -> DataFile | None:
    """The format has no flag for a reversed cable, so the readings are written with the sign that is to be used."""
    member = base.find(station, "Cal-Cable")
    readings = base.read(station, "Cal-Cable")
    sign = analysis.edits.cable.get(station, 1)
    if member is None or "cal-cable" not in readings or sign in (0, cable_sign(readings)):
        return None
    variables = {"Cal-Cable": doubles(-readings["cal-cable"].ravel(), "second")}
    if sign < 0:
        variables[REVERSED_CABLE] = text("Y")
    kind = file_name(member).kind.capitalize()
    return DataFile("Station", station, "Cal-Cable", variables, kind=kind, station=station)
