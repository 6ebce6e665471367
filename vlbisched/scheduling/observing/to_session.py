"""A schedule as a session without measurements, which is what the solver and the simulator take."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.constants import C
from catalogs.sites import StationHeader
from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.support.errors import VlbiError
from simulator.sensitivity import LEAST_BANDS, undetected
from simulator.sites import site_noises
from simulator.truth import Truth
from solver.config import Config, Estimate
from solver.problem import prepare
from solver.session import FRINGE_EFFICIENCY, Band, Fringes, Session, planned_session
from vlbisched.scheduling.model.modes.bands import EFFICIENCY
from vlbisched.scheduling.model.plan import Plan
from vlbisched.scheduling.model.schedule import Schedule, Setup
from vlbisched.scheduling.model.source_noise import with_source_labels
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.broadband import broadband_sigma_s
from vlbisched.scheduling.observing.observations import (
    baselines_of,
    below_target,
    common_bands,
    in_main_mode,
    integration_times_s,
    lost,
    observations,
    scan_sources,
    scan_starts_s,
)

__all__ = [
    "bare_session",
    "baselines_of",
    "below_target",
    "observations",
    "planned_estimate",
    "session_of",
    "truth_of",
    "undetected",
]

USUAL_ADDED_NOISE_MM = 5.0  # what reweighting would find
_SPREADS_MHZ = {"X": 280.0, "S": 52.0}  # the rms spread of the usual S/X channels
_BROADBAND_SPREAD_MHZ = 165.0  # of the eight channels of a VGOS band
_LEAST_FREQUENCY_RATIO = 1.2  # of two bands that are far enough apart to give the ionosphere
_LEAST_SNR = 1  # which keeps a delay's sigma finite


def planned_estimate(plan: Plan) -> Estimate:
    """Unless a plan says otherwise, it is judged by what `solve` would do. Its sources are exact, so they are held."""
    estimate = plan.estimate
    if estimate.sources is None:
        weights = plan.optimize.weights
        for_astrometry = plan.optimize.preset == "astrometry" or bool(weights and weights.sources)
        estimate = structs.replace(estimate, sources=for_astrometry)
    return estimate


def bare_session(setup: Setup, time_s: Floats, ends: Ints, source: Ints) -> Session:
    """The geometry of these observations, with all the setup's stations and sources, observed or not."""
    station_names = tuple(antenna.name for antenna in setup.antennas)
    source_names = tuple(listed.label for listed in setup.sources)
    session = planned_session(setup.name, setup.day, station_names, source_names, time_s + setup.start_s, ends, source)
    station_headers = {
        antenna.name: StationHeader(antenna.xyz_m, antenna.mount, antenna.axis_offset_m) for antenna in setup.antennas
    }
    source_headers = {listed.label: (listed.ra_rad, listed.dec_rad) for listed in setup.sources}
    return replace(session, station_headers=station_headers, source_headers=source_headers)


def _planned_band(sigma_s: Floats, frequency_hz: float) -> Band:
    zero = np.zeros(len(sigma_s))
    return Band(zero, sigma_s, zero, zero, zero, zero + frequency_hz, zero + frequency_hz)


def _with_separate_bands(session: Session, setup: Setup, snr: Floats) -> Session:
    """A delay in each of one or two bands, with σ = 1 / (2π × the channels' rms spread × SNR)."""
    bands = []
    for column, (letter, band) in enumerate(setup.bands.items()):
        spread_mhz = band.bandwidth_mhz or _SPREADS_MHZ.get(letter, _SPREADS_MHZ["X"])
        sigma_s = 1 / (2e6 * np.pi * spread_mhz * np.maximum(snr[:, column], _LEAST_SNR))
        bands.append(_planned_band(sigma_s, C / band.wavelength_m))
    if not bands:
        return replace(session, second_band=None)
    bands.sort(key=lambda band: -band.frequency_hz[0])
    upper = bands[0]
    lower = bands[-1]
    far_apart = upper.frequency_hz[0] > _LEAST_FREQUENCY_RATIO * lower.frequency_hz[0]
    return replace(session, band=upper, second_band=lower if far_apart else None)


def _with_broadband(session: Session, setup: Setup, snr: Floats, common: Bools) -> Session:
    """One delay from all the bands that a baseline has, free of the ionosphere."""
    frequency_hz = np.array([C / band.wavelength_m for band in setup.bands.values()])
    spread_mhz = [
        band.bandwidth_mhz or _SPREADS_MHZ.get(letter, _BROADBAND_SPREAD_MHZ) for letter, band in setup.bands.items()
    ]
    common_snr = np.where(common, np.maximum(snr, _LEAST_SNR), 0.0)
    sigma_s = broadband_sigma_s(common_snr, frequency_hz, np.array(spread_mhz) * 1e6)
    return replace(session, band=_planned_band(sigma_s, float(frequency_hz.mean())), second_band=None)


def _planned_fringes(setup: Setup, tables: Tables, ends: Ints, snr: Floats, seconds: Floats) -> Fringes | None:
    """What a correlator would report: SNR = `FRINGE_EFFICIENCY` × amplitude × √bits."""
    if not setup.bands:
        return None
    efficiencies = [band.efficiency for band in setup.bands.values()]
    bit_rates = tables.antennas["samples"][:, : len(setup.bands)] / np.square(efficiencies)
    bits = bit_rates[ends].min(axis=1) * seconds[:, None]
    bits[bits == 0] = np.nan
    bits_by_efficiency = {efficiency: count for count, efficiency in EFFICIENCY.items()}
    sample_bits = [bits_by_efficiency.get(efficiency, np.nan) for efficiency in efficiencies]
    return Fringes(
        bands=tuple(setup.bands),
        amplitude=snr / np.sqrt(bits) / FRINGE_EFFICIENCY,
        snr=snr,
        seconds=np.outer(seconds, np.ones(len(setup.bands))),
        bits=bits,
        sample_bits=np.outer(np.ones(len(ends)), sample_bits),
    )


def _with_used_sources(schedule: Schedule) -> Setup:
    """The setup with only the sources that are observed, or that the plan's signals move."""
    setup = schedule.setup
    used = {scan.source for scan in schedule.scans} | set(setup.plan.noise.signals.sources_mas)
    return replace(setup, sources=tuple(source for source in setup.sources if source.label in used))


def session_of(schedule: Schedule, tables: Tables | None = None) -> Session:
    """The observations in the setup's mode that reach their SNR, with the sigmas that it gives."""
    tables = tables or tables_of(schedule.setup)
    setup = _with_used_sources(schedule)
    scan, ends, snr = observations(schedule, tables)
    if not len(scan):
        raise VlbiError(f"{setup.name} has no scans")
    counts = in_main_mode(schedule)[scan] & ~lost(setup, tables, ends, snr)
    if not counts.any():
        raise VlbiError(f"{setup.name}: no baseline of any scan reaches its SNR")
    scan = scan[counts]
    ends = ends[counts]
    assumed_snr = [band.min_snr for band in setup.bands.values()]
    snr = np.where(np.isnan(snr), assumed_snr, snr)[counts]
    session = bare_session(setup, scan_starts_s(schedule)[scan], ends, scan_sources(schedule, setup)[scan])
    common = common_bands(tables, ends)
    seconds = integration_times_s(schedule, scan, ends)
    fringes = _planned_fringes(setup, tables, ends, np.where(common, snr, np.nan), seconds)
    session = replace(session, fringes=fringes)
    if len(setup.bands) < LEAST_BANDS:
        return _with_separate_bands(session, setup, snr)
    return _with_broadband(session, setup, snr, common)


def truth_of(session: Session, plan: Plan, catalog: Catalog) -> Truth:
    """The session under the plan's noise and analysis, ready to be simulated or to have its errors propagated.

    The climate and what was learnt hold where the plan is silent. A session that was observed has had its losses.
    """
    problem = prepare(session, Config(estimate=planned_estimate(plan)), catalog)
    noise = with_source_labels(plan.noise, {name: name for name in session.sources}, catalog)
    was_observed = bool(session.band.delay_s.any())
    return Truth(problem, noise, sites=site_noises(problem.apriori, catalog, with_losses=not was_observed))
