"""A schedule as a session without measurements, which is what the solver and the simulator take."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.constants import C
from catalogs.sites import StationHeader
from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.support.errors import VlbiError
from simulator.truth import Truth
from solver.config import Config, Estimate
from solver.problem import prepare
from solver.session import Band, Session, planned_session
from vlbisched.scheduling.jit import kernel
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import OURS, Schedule, Setup
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.broadband import LEAST_BANDS, broadband_sigma_s
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.snr import projected_m, snr_squared_a_second, target_snr

DETECTION_SNR = 7.0  # below this, a fringe cannot be told from the noise
_SNR_TOLERANCE = 0.97  # programs differ by this much in their rounding
_FOREIGN_SNR_TOLERANCE = 0.88  # and a file does not state its efficiency: for one bit sked has used 0.57 to 0.64
_ADDED_NOISE_MM = 5.0
_SPREADS_MHZ = {"X": 280.0, "S": 52.0}  # of the usual S/X channels
_BROADBAND_SPREAD_MHZ = 165.0  # of the eight channels of a VGOS band


def planned_estimate(plan: Plan) -> Estimate:
    """Unless a plan says otherwise, it is judged by the customary analysis, with equal weights."""
    own = plan.estimate
    unsaid = own.method is None and own.noise is None and own.added_noise_mm is None
    wanted = plan.optimize.preset == "astrometry" or bool(plan.optimize.weights and plan.optimize.weights.sources)
    return structs.replace(
        own,
        added_noise_mm=_ADDED_NOISE_MM if unsaid else own.added_noise_mm,
        sources=wanted if own.sources is None else own.sources,
    )


def baselines_of(seconds: Floats, ignored: np.ndarray) -> tuple[Ints, Ints]:
    """From each scan's seconds by station: each observation's scan, and its two stations."""
    pairs = np.array([pair for pair in combinations(range(len(ignored)), 2) if not ignored[pair]], int).reshape(-1, 2)
    scan, pair = np.nonzero((seconds[:, pairs[:, 0]] > 0) & (seconds[:, pairs[:, 1]] > 0))
    return scan, pairs[pair]


def bare_session(setup: Setup, time_s: Floats, ends: Ints, source: Ints) -> Session:
    """With all the setup's stations and sources, observed or not."""
    names = tuple(antenna.name for antenna in setup.antennas), tuple(one.label for one in setup.sources)
    return replace(
        planned_session(setup.name, setup.day, *names, time_s + setup.start_s, ends, source),
        station_headers={a.name: StationHeader(a.xyz_m, a.mount, a.axis_offset_m) for a in setup.antennas},
        source_headers={s.label: (s.ra_rad, s.dec_rad) for s in setup.sources},
    )


@kernel
def _snr(tables: Tables, time: Floats, ends: Ints, source: Ints, seconds: Floats) -> Floats:
    """Observation by band, from each one's start, two stations, source and seconds of integration."""
    rules = tables.rules[0]
    snr = np.zeros((len(time), rules.bands))
    for i in range(len(time)):
        record = tables.sources[source[i]]
        a = tables.antennas[ends[i, 0]]
        b = tables.antennas[ends[i, 1]]
        k = earth_fixed(rules, record, time[i])
        u, v = projected_m(a, b, k)
        for band in range(rules.bands):
            snr[i, band] = (snr_squared_a_second(record, band, a, b, k, u, v) * seconds[i]) ** 0.5
    return snr


@kernel
def target_snrs(tables: Tables, ends: Ints) -> Floats:
    """What each observation must reach in each band, with no margin; 0 where a station lacks the band."""
    rules = tables.rules[0]
    targets = np.zeros((len(ends), rules.bands))
    for i in range(len(ends)):
        for band in range(rules.bands):
            targets[i, band] = target_snr(rules, band, tables.antennas[ends[i, 0]], tables.antennas[ends[i, 1]])
    return targets


def least_snrs(setup: Setup, tables: Tables, ends: Ints) -> Floats:
    """Observation by band: the SNR below which it has missed its target."""
    tolerance = _SNR_TOLERANCE if setup.software == OURS else _FOREIGN_SNR_TOLERANCE
    return tolerance * target_snrs(tables, ends)


def below_target(setup: Setup, tables: Tables, ends: Ints, snr: Floats) -> Bools:
    """Whether each observation misses its SNR in some band. `snr` is by observation and band, NaN where unknown."""
    return np.asarray((snr < least_snrs(setup, tables, ends)).any(axis=1))


def undetected(snr: Floats) -> Bools:
    """From the SNR by observation and band, NaN where unknown.

    A broadband fringe is sought in all bands together, so its SNR is √Σ SNR². Otherwise each band needs its own.
    """
    broadband = np.isfinite(snr).sum(axis=1) >= LEAST_BANDS
    combined = np.sqrt(np.nansum(snr**2, axis=1))
    return np.where(broadband, combined < DETECTION_SNR, (snr < DETECTION_SNR).any(axis=1))


def lost(setup: Setup, tables: Tables, ends: Ints, snr: Floats) -> Bools:
    """Whether each observation is too weak to count.

    Other programs let a weak baseline join a scan, so in their files it counts as long as it is detected.
    """
    weak = below_target(setup, tables, ends, snr)
    return weak if setup.software == OURS else weak & undetected(snr)


def common_bands(tables: Tables, ends: Ints) -> Bools:
    """Observation by band: whether both stations record it."""
    return (tables.antennas["samples"][:, : tables.rules[0]["bands"]] > 0)[ends].all(axis=1)


def _in_own_mode(schedule: Schedule) -> Bools:
    return np.array([not scan.mode for scan in schedule.scans], bool)


def observations(schedule: Schedule, tables: Tables) -> tuple[Ints, Ints, Floats]:
    """Each observation's scan, its two stations, and its SNR in each band, over the seconds that are good at both.

    The SNR is NaN where the flux or an SEFD is unknown, a station lacks the band, or the scan is in another mode.
    """
    setup = schedule.setup
    seconds = np.zeros((len(schedule.scans), len(setup.antennas)))
    good_s = np.zeros_like(seconds)
    for row, one in enumerate(schedule.scans):
        stations = [setup.station_index[name] for name in one.stations]
        seconds[row, stations] = [dwell.seconds for dwell in one.dwells]
        good_s[row, stations] = [dwell.good_s for dwell in one.dwells]
    scan, ends = baselines_of(seconds, tables.ignored)
    time = np.array([one.start_s for one in schedule.scans], float)[scan]
    source = np.array([setup.source_index[one.source] for one in schedule.scans], int)[scan]
    first_s = np.maximum(good_s[scan[:, None], ends].max(axis=1), setup.plan.rules.sync_s)
    last_s = seconds[scan[:, None], ends].min(axis=1)
    snr = _snr(tables, time, ends, source, np.maximum(last_s - first_s, 0.0))
    has_flux = np.array([bool(one.fluxes) for one in setup.sources], bool)[source]
    has_sefds = (tables.antennas["sefd"][:, : len(setup.bands), 0][ends] > 0).all(axis=1)
    known = (has_flux & _in_own_mode(schedule)[scan])[:, None] & has_sefds & common_bands(tables, ends)
    return scan, ends, np.where(known, snr, np.nan)


def _planned_band(sigma_s: Floats, frequency_hz: float) -> Band:
    zero = np.zeros(len(sigma_s))
    return Band(zero, sigma_s, zero, zero, zero, zero + frequency_hz, zero + frequency_hz)


def _with_separate_bands(session: Session, setup: Setup, snr: Floats) -> Session:
    """A delay in each of one or two bands, with σ = 1 / (2π × the channels' rms spread × SNR)."""
    bands = []
    for column, (letter, band) in enumerate(setup.bands.items()):
        spread_mhz = band.bandwidth_mhz or _SPREADS_MHZ.get(letter, _SPREADS_MHZ["X"])
        sigma_s = 1 / (2e6 * np.pi * spread_mhz * np.maximum(snr[:, column], 1))
        bands.append(_planned_band(sigma_s, C / band.wavelength_m))
    bands.sort(key=lambda band: -band.frequency_hz[0])
    apart = len(bands) == 2 and bands[0].frequency_hz[0] > 1.2 * bands[1].frequency_hz[0]
    return replace(session, band=bands[0] if bands else session.band, second_band=bands[1] if apart else None)


def _with_broadband(session: Session, setup: Setup, snr: Floats, common: Bools) -> Session:
    """One delay from all the bands that a baseline has, free of the ionosphere."""
    frequency_hz = np.array([C / band.wavelength_m for band in setup.bands.values()])
    spread_mhz = [
        band.bandwidth_mhz or _SPREADS_MHZ.get(letter, _BROADBAND_SPREAD_MHZ) for letter, band in setup.bands.items()
    ]
    sigma_s = broadband_sigma_s(np.where(common, np.maximum(snr, 1), 0.0), frequency_hz, np.array(spread_mhz) * 1e6)
    return replace(session, band=_planned_band(sigma_s, float(frequency_hz.mean())), second_band=None)


def session_of(schedule: Schedule, tables: Tables | None = None) -> Session:
    """The observations in the setup's mode that reach their SNR, with the sigmas that it gives."""
    setup = schedule.setup
    tables = tables or tables_of(setup)
    scan, ends, snr = observations(schedule, tables)
    detected = _in_own_mode(schedule)[scan] & ~lost(setup, tables, ends, snr)
    if not detected.any():
        raise VlbiError(
            f"{setup.name}: no baseline of any scan reaches its SNR" if len(scan) else f"{setup.name} has no scans"
        )
    scan = scan[detected]
    ends = ends[detected]
    snr = np.where(np.isnan(snr), [band.min_snr for band in setup.bands.values()], snr)[detected]
    used = {scan.source for scan in schedule.scans} | set(setup.plan.noise.signals.sources_mas)
    setup = replace(setup, sources=tuple(one for one in setup.sources if one.label in used))
    time = np.array([one.start_s for one in schedule.scans], float)[scan]
    session = bare_session(
        setup, time, ends, np.array([setup.source_index[one.source] for one in schedule.scans])[scan]
    )
    if len(setup.bands) < LEAST_BANDS:
        return _with_separate_bands(session, setup, snr)
    return _with_broadband(session, setup, snr, common_bands(tables, ends))


def truth_of(session: Session, plan: Plan, catalog: Catalog) -> Truth:
    return Truth(prepare(session, Config(estimate=planned_estimate(plan)), catalog), plan.noise)
