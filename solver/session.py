"""One VLBI session, real, simulated or only planned, as columns of arrays."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from catalogs.constants import DAY_S
from catalogs.sites import StationHeader
from catalogs.support import limits
from catalogs.support.arrays import Bools, Floats, Ints, Texts
from catalogs.support.errors import InputError
from catalogs.timescales import iso, utc_mjd
from solver.edits import Edits, Pair, pair

T = TypeVar("T")

_BROADBAND_HZ = (5.5e9, 6.5e9)  # VGOS refers its delays, which are free of the ionosphere, to 6 GHz
_S_BAND_HZ = (2.0e9, 2.5e9)
_X_BAND_HZ = (7.5e9, 9.5e9)
BROADBAND_LETTERS = "ABCD"
DETECTION_SNR = 7.0  # below this, a fringe cannot be told from the noise
FRINGE_EFFICIENCY = 0.611  # fourfit's SNR over amplitude × √bits: 0.618 for one-bit samples, and 0.604 for two-bit ones


@dataclass(frozen=True)
class Delays:
    """Group delays (arrival at station 2 less arrival at station 1) and their rates, in s and s/s."""

    delay_s: Floats
    sigma_s: Floats
    rate: Floats
    rate_sigma: Floats


@dataclass(frozen=True)
class Band(Delays):
    ambiguity_s: Floats  # 0 where the spacing is not known
    frequency_hz: Floats  # effective, for the ionosphere's group delay
    rate_frequency_hz: Floats


@dataclass(frozen=True)
class Fringes:
    """How strong each observation was. The arrays are (observation, band), with NaN for what the file does not tell."""

    bands: tuple[str, ...]  # letters; `BROADBAND_LETTERS` where only the fringe of all four together is known
    amplitude: Floats  # the correlation coefficient
    snr: Floats
    seconds: Floats  # of integration
    bits: Floats  # of each station, that were correlated
    sample_bits: Floats

    @classmethod
    def of_amplitudes(cls, amplitude: Floats, frequency_hz: float) -> "Fringes | None":
        """Of one band, which its reference frequency tells. None if it is another, or if there are no amplitudes."""
        band = _band_at(frequency_hz)
        known = (amplitude > 0) & (amplitude < 1)
        if not (band and known.any()):
            return None
        unknown = np.full((len(amplitude), 1), np.nan)
        return cls((band,), np.where(known, amplitude, np.nan)[:, None], unknown, unknown, unknown, unknown)

    def amplitudes_at(self, frequency_hz: float) -> Floats:
        """(observation,): what `of_amplitudes` takes; 0 where it is not known. For VGOS, the mean of its bands."""
        columns = [column for column, letters in enumerate(self.bands) if letters in _band_at(frequency_hz)]
        if not columns:
            return np.zeros(len(self.amplitude))
        return np.nan_to_num(self.amplitude[:, columns].mean(axis=1))


def _band_at(frequency_hz: float) -> str:
    """The letter, or letters, of the band that has this reference frequency; "" if it is none of ours."""
    spans_hz = {"S": _S_BAND_HZ, BROADBAND_LETTERS: _BROADBAND_HZ, "X": _X_BAND_HZ}
    return next((band for band, (low, high) in spans_hz.items() if low < frequency_hz < high), "")


@dataclass(frozen=True)
class FringeFits:
    """How each band's fringe fit came out. The arrays are (observation, band), with the main band first."""

    bands: tuple[str, ...]  # letters; "" where the file does not tell
    codes: Texts  # the fringe fitter's quality codes; "" where the file has none
    flaws: Ints  # of `Flaw`


class Origin(NamedTuple):
    """The vgosDB that a session was read from, whole and in its order."""

    path: Path
    wrapper: str  # its name, in lower case


@dataclass(frozen=True)
class Pointings:
    """One station in one scan. They are sorted by time, then source, then station."""

    time_s: Floats
    source: Ints
    station: Ints
    scan: Ints
    ends: Ints  # each observation's two pointings

    def __len__(self) -> int:
        return len(self.station)

    @cached_property
    def difference(self) -> sparse.csr_array:
        """The matrix that turns a value for each pointing into one for each observation."""
        count = len(self.ends)
        entries = np.tile([-1.0, 1.0], count), self.ends.ravel().copy(), 2 * np.arange(count + 1)
        return sparse.csr_array(entries, shape=(count, len(self)))

    def across(self, values: Floats) -> Floats:
        return values[self.ends[:, 1]] - values[self.ends[:, 0]]

    def gather(self, by_end: Floats) -> Floats:
        """A value for each pointing, from one for each end of each observation."""
        values = np.empty((len(self), *by_end.shape[2:]))
        values[self.ends] = by_end
        return values


@dataclass(frozen=True)
class Session:
    """The observations of one session. Read one with `read_session`, or make one with `simulate`."""

    name: str
    day: int  # times count SI seconds from 0h UTC of this MJD
    stations: tuple[str, ...]
    sources: tuple[str, ...]
    time_s: Floats  # of arrival at station 1
    ends: Ints  # stations 1 and 2
    source: Ints
    band: Band
    detected: Bools
    weather: Floats  # at each end: pressure (hPa), temperature (°C), humidity (0 to 1); NaN if missing
    cable_s: Floats  # at each end
    edits: Edits
    second_band: Band | None = None
    ionosphere: Delays | None = None  # the main band's share, where only that was stored
    station_headers: dict[str, StationHeader] = field(default_factory=dict)
    source_headers: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    simulated: bool = field(default=False, kw_only=True)  # so the a-priori model has only the errors asked for
    ionosphere_free: bool = False  # the one band needs no correction: a broadband delay, or a simulation without any
    fringes: Fringes | None = None
    fringe_fits: FringeFits | None = field(default=None, kw_only=True)
    code: str = field(default="", kw_only=True)  # the master schedule's, in lower case, where the file gives it
    origin: Origin | None = field(default=None, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        if not len(self):
            raise InputError(f"{self.name}: there are no observations")
        sizes: list[tuple[str, float, int]] = [
            ("stations", len(self.stations), limits.STATIONS),
            ("sources", len(self.sources), limits.SOURCES),
            ("observations", len(self), limits.OBSERVATIONS),
            ("days", np.ptp(self.time_s) / DAY_S, limits.DAYS),
        ]
        for what, size, limit in sizes:
            if size > limit:
                raise InputError(f"{self.name}: {size:.0f} {what} are more than the limit of {limit}")

    def __len__(self) -> int:
        return len(self.time_s)

    def __repr__(self) -> str:
        first_s, last_s = self.span_s
        span = f"{(last_s - first_s) / 3600:.1f} h from {iso(self.day, first_s)}"
        sizes = f"{len(self.stations)} stations, {len(self.sources)} sources, {len(self)} observations"
        return f"<Session {self.name}: {span}, {sizes}>"

    @cached_property
    def pointings(self) -> Pointings:
        epochs, epoch = np.unique(self.time_s, return_inverse=True)
        scans, scan = np.unique(epoch * len(self.sources) + self.source, return_inverse=True)
        keys, ends = np.unique(scan[:, None] * len(self.stations) + self.ends, return_inverse=True)
        own_scan, station = np.divmod(keys, len(self.stations))
        own_epoch, source = np.divmod(scans[own_scan], len(self.sources))
        return Pointings(epochs[own_epoch], source, station, own_scan, ends.reshape(-1, 2))

    @cached_property
    def baselines(self) -> tuple[tuple[Pair, ...], Ints]:
        """The baselines' names, each in alphabetical order, and each observation's place among them."""
        keys, index = np.unique(np.sort(self.ends, axis=1) @ [len(self.stations), 1], return_inverse=True)
        ends = zip(*np.divmod(keys, len(self.stations)), strict=True)
        return tuple(pair(self.stations[a], self.stations[b]) for a, b in ends), index

    @cached_property
    def forward(self) -> Floats:
        """1 where an observation runs from the first of its baseline's names to the second, else -1."""
        rank = np.argsort(np.argsort(self.stations))
        return np.where(rank[self.ends[:, 0]] < rank[self.ends[:, 1]], 1.0, -1.0)

    @property
    def span_s(self) -> tuple[float, float]:
        return float(self.time_s.min()), float(self.time_s.max())

    @property
    def middle_s(self) -> float:
        return round(sum(self.span_s) / 2)

    @property
    def lacks_ionosphere(self) -> bool:
        """Whether nothing takes the ionosphere out of the delays."""
        if self.second_band is not None or self.ionosphere is not None or self.ionosphere_free:
            return False
        return not _BROADBAND_HZ[0] < np.median(self.band.frequency_hz) < _BROADBAND_HZ[1]

    @cached_property
    def repeats(self) -> Bools:
        """The measurements with the time, source and baseline of an earlier one, or of one that is not flagged."""
        measured = np.flatnonzero(self.detected & (self.band.delay_s != 0))
        keys = np.column_stack([np.round(self.time_s * 1e3), self.source, np.sort(self.ends, axis=1)])
        order = measured[np.lexsort((self.edits.rejected[measured], *keys[measured].T))]
        repeats = np.zeros(len(self), bool)
        repeats[order[1:]] = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
        return repeats

    def mjd(self, time_s: float) -> float:
        return float(utc_mjd(self.day, time_s))

    def select(self, chosen: Bools | Ints) -> "Session":
        """The session with only some of its observations."""
        return replace(_rows(self, chosen), origin=None)


def _rows(table: Any, chosen: Bools | Ints) -> Any:
    changes = {}
    for column in fields(table):
        value = getattr(table, column.name)
        if isinstance(value, np.ndarray):
            changes[column.name] = value[chosen]
        elif isinstance(value, Delays | Edits | Fringes | FringeFits):
            changes[column.name] = _rows(value, chosen)
    return replace(table, **changes)


def indexed(names: Any) -> tuple[tuple[str, ...], Ints]:
    """The distinct names in order, and each entry's place among them."""
    distinct, index = np.unique(names, return_inverse=True)
    return tuple(map(str, distinct)), index.reshape(np.shape(names))


def planned_session(
    name: str, day: int, stations: tuple[str, ...], sources: tuple[str, ...], time_s: Floats, ends: Ints, source: Ints
) -> Session:
    """A session with geometry but no measurements yet."""
    count = len(time_s)
    zero = np.zeros(count)
    return Session(
        name, day, stations, sources, time_s, ends, source,
        band=Band(zero, zero, zero, zero, zero, zero + 8.57e9, zero + 8.6e9),
        detected=np.ones(count, bool),
        weather=np.full((count, 2, 3), np.nan),
        cable_s=np.zeros((count, 2)),
        edits=Edits.none(count),
    )  # fmt: skip
