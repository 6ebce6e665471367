"""A schedule as a session without measurements, which is what the solver and the simulator take."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from msgspec import structs

from catalogs.arrays import Floats, Ints
from catalogs.catalog import Catalog
from catalogs.constants import C
from catalogs.errors import VlbiError
from catalogs.sites import StationHeader
from simulator.truth import Truth
from solver.config import Config, Estimate
from solver.problem import prepare
from solver.session import Band, Session, planned_session
from vlbisched.scheduling.antenna import earth_fixed
from vlbisched.scheduling.compiled import kernel
from vlbisched.scheduling.plan import Plan
from vlbisched.scheduling.schedule import Schedule, Setup
from vlbisched.scheduling.signal import snr_squared_a_second
from vlbisched.scheduling.tables import Tables, tables_of

SNR_TOLERANCE = 0.97  # programs differ by this much in their efficiencies and rounding
_ADDED_NOISE_MM = 5.0
_SPREADS_MHZ = {"X": 280.0, "S": 52.0}  # of the usual S/X channels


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
    rules, antennas = tables.rules[0], tables.antennas
    snr = np.zeros((len(time), rules.bands))
    for i in range(len(time)):
        record = tables.sources[source[i]]
        k = earth_fixed(rules, record, time[i])
        for band in range(rules.bands):
            gain = snr_squared_a_second(rules, record, band, antennas[ends[i, 0]], antennas[ends[i, 1]], k)
            snr[i, band] = (gain * max(seconds[i] - rules.sync, 0.0)) ** 0.5
    return snr


def observations(schedule: Schedule, tables: Tables) -> tuple[Ints, Ints, Floats]:
    """Each observation's scan, its two stations, and its SNR in each band: NaN where the flux or an SEFD is unknown."""
    setup = schedule.setup
    seconds = np.zeros((len(schedule.scans), len(setup.antennas)))
    for row, one in zip(seconds, schedule.scans, strict=True):
        row[[setup.station_index[name] for name in one.stations]] = [dwell.seconds for dwell in one.dwells]
    scan, ends = baselines_of(seconds, tables.ignored)
    time = np.array([one.start_s for one in schedule.scans], float)[scan]
    source = np.array([setup.source_index[one.source] for one in schedule.scans], int)[scan]
    snr = _snr(tables, time, ends, source, seconds[scan[:, None], ends].min(axis=1))
    described = np.array([bool(one.fluxes) for one in setup.sources], bool)[source, None]
    described = described & (tables.antennas["sefd"][:, : len(setup.bands), 0][ends] > 0).all(axis=1)
    return scan, ends, np.where(described, snr, np.nan)


def session_of(schedule: Schedule, tables: Tables | None = None) -> Session:
    """The observations that reach their SNR, with the sigmas that it gives."""
    setup = schedule.setup
    scan, ends, snr = observations(schedule, tables or tables_of(setup))
    wanted = np.array([band.min_snr for band in setup.bands.values()])
    detected = ~(snr < SNR_TOLERANCE * wanted).any(axis=1)
    if not detected.any():
        raise VlbiError(
            f"{setup.name}: no baseline of any scan reaches its SNR" if len(scan) else f"{setup.name} has no scans"
        )
    scan, ends, snr = scan[detected], ends[detected], np.where(np.isnan(snr), wanted, snr)[detected]
    used = {scan.source for scan in schedule.scans} | set(setup.plan.noise.signals.sources_mas)
    setup = replace(setup, sources=tuple(one for one in setup.sources if one.label in used))
    time = np.array([one.start_s for one in schedule.scans], float)[scan]
    session = bare_session(
        setup, time, ends, np.array([setup.source_index[one.source] for one in schedule.scans])[scan]
    )
    bands, zero = [], np.zeros(len(scan))
    for column, (letter, band) in enumerate(list(setup.bands.items())[:2]):
        sigma = 1 / (
            2e6 * np.pi * (band.bandwidth_mhz or _SPREADS_MHZ.get(letter, 280.0)) * np.maximum(snr[:, column], 1)
        )
        hz = zero + C / band.wavelength_m
        bands.append(Band(zero, sigma, zero, zero, zero, hz, hz))
    bands.sort(key=lambda band: -band.frequency_hz[0])
    apart = len(bands) == 2 and bands[0].frequency_hz[0] > 1.2 * bands[1].frequency_hz[0]
    return replace(session, band=bands[0] if bands else session.band, second_band=bands[1] if apart else None)


def truth_of(session: Session, plan: Plan, catalog: Catalog) -> Truth:
    return Truth(prepare(session, Config(estimate=planned_estimate(plan)), catalog), plan.noise)
