"""One synthetic session: the solver's own model, plus noise, faults and signals."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from catalogs.constants import HOUR_S, MAS, NS, PS
from catalogs.eop import UT1
from catalogs.sites import StationHeader
from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import VlbiError
from catalogs.support.settings import plain
from catalogs.timescales import iso, tai_minus_utc
from simulator import atmosphere, clocks, sensitivity
from simulator.settings import StationNoise
from simulator.truth import Truth
from solver.edits import Edits
from solver.model.apriori import Apriori
from solver.model.ionosphere import share
from solver.session import Band, Fringes, Session

_SCAN_S = 60.0  # over which a delay rate is averaged
_SECOND_BAND_HZ = 2.29e9
_SECOND_BAND_NOISE = 3.0  # times the main band's: it is narrower
_RATE_NOISE = 0.1  # the rate's sigma over (the delay's sigma / the scan): the fringe phase is far finer than the delay
LEAST_SIGMA_S = 0.01 * PS  # these two keep the weights finite in a session without noise
_LEAST_RATE_SIGMA = 1e-17
_AMBIGUITY_STEPS = (-2, -1, 1, 2)  # in spacings
_USUAL_OUTLIER_NS = 10.0  # the largest outlier
_LEAST_OUTLIER = 0.05  # as a share of the largest
_SEARCH_WINDOW_S = 1e-6  # an undetected fringe has any delay within this of the true one
_HUMIDITY = 0.5
_EOP_KEYS = ("x_pole_mas", "y_pole_mas", "ut1_utc_ms", "dx_mas", "dy_mas")


@dataclass(frozen=True)
class Simulation:
    """A synthetic `session`, and its `truth` as plain data."""

    session: Session
    truth: dict[str, Any]


class _Receiver(NamedTuple):
    """What one band adds to the delays. Each array is by observation."""

    frequency_hz: Floats
    sigma_s: Floats
    ionosphere_s: Floats


def simulate_once(
    truth: Truth, seed: int | np.random.SeedSequence, keep_undetected: bool = False, model_rates: bool = True
) -> Simulation:
    """With `keep_undetected`, what the planned session marks as undetected stays in it, so marked.

    Without `model_rates` the delay rates are noise alone, which is quicker, and the delays are the same.

    A seed's session depends on the order in which the steps draw their random numbers. Flux errors,
    structure and lost scans have a stream of their own, so that the rest of the noise is the same with and without.
    """
    rng = np.random.default_rng(seed)
    side_rng = np.random.Generator(np.random.PCG64(seed).jumped())
    planned = truth.problem.session
    flux_factors = sensitivity.drawn_flux_factors(truth.noise.flux_error, len(planned.sources), side_rng)
    snr_factor = truth.snr_factor * flux_factors[planned.source]
    white_s = truth.white_s / flux_factors[planned.source]
    delay_s = _noisy_delay_s(truth, rng)
    delay_s += truth.structure_s * side_rng.standard_normal(len(planned))
    rate = _noisy_rate(truth, truth.rate if model_rates else np.zeros(len(planned)), rng)
    is_outlier = _struck(truth, "outliers", rng)
    is_undetected = _struck(truth, "undetected", rng)
    delay_s += is_outlier * _outlier_errors_s(truth, rng)
    delay_s += is_undetected * rng.uniform(-_SEARCH_WINDOW_S, _SEARCH_WINDOW_S, len(planned))
    bands = [
        _observed_band(truth, receiver, spacing_ns, delay_s, rate, rng)
        for receiver, spacing_ns in zip(_receivers(truth, white_s), truth.noise.ambiguity_ns, strict=False)
    ]
    is_faded = sensitivity.faded(planned, snr_factor)
    is_found = planned.detected & ~is_faded
    kept = _present(truth, rng) & _in_kept_scans(truth, side_rng) & (is_found | keep_undetected)
    if not kept.any():
        raise VlbiError(f"{planned.name}: the lost scans and the true SEFDs and fluxes leave no observation")
    recorded = _as_recorded(truth, bands, is_found & ~is_undetected)
    session = replace(recorded, fringes=_true_fringes(planned.fringes, snr_factor)).select(kept)
    faults = {
        "outliers": np.flatnonzero(is_outlier[kept]).tolist(),
        "undetected": np.flatnonzero(is_undetected[kept]).tolist(),
        "below_detection": int(is_faded.sum()),
        "flux_factors": _described_fluxes(truth, flux_factors),
    }
    return Simulation(session, _described(truth, session) | faults)


def _noisy_delay_s(truth: Truth, rng: np.random.Generator) -> Floats:
    """(observation,): the model's delay, plus the clocks and the wet troposphere."""
    pointing_noise_s = truth.by_pointing(rng, runs=1)[:, 0]
    return truth.delay_s + truth.trends.delay_s + truth.problem.session.pointings.across(pointing_noise_s)


def _noisy_rate(truth: Truth, model_rate: Floats, rng: np.random.Generator) -> Floats:
    """(observation,): the model's rate, plus that of the clocks and the wet troposphere, white from scan to scan."""
    pointings = truth.problem.session.pointings
    clock_sigma = np.array([clocks.allan_deviation(noise, _SCAN_S) for noise in truth.settings])
    zenith_sigma = np.array([atmosphere.wet_rate_sigma(noise, _SCAN_S) for noise in truth.settings])
    sigma = np.hypot(clock_sigma[pointings.station], zenith_sigma[pointings.station] * truth.mapping)
    pointing_noise = sigma * rng.standard_normal(len(pointings))
    return model_rate + truth.trends.rate + pointings.across(pointing_noise)


def _struck(truth: Truth, fault: str, rng: np.random.Generator) -> Bools:
    """(observation,): a fault strikes with the larger of the two stations' chances. `fault` is a key of `[noise]`."""
    session = truth.problem.session
    station_chances = np.array([getattr(noise, fault) or 0.0 for noise in truth.settings])
    chances = station_chances[session.ends].max(axis=1)
    return rng.random(len(session)) < chances


def _outlier_errors_s(truth: Truth, rng: np.random.Generator) -> Floats:
    """(observation,): its error if it is an outlier: of either sign, and up to its stations' larger `outlier_ns`."""
    session = truth.problem.session
    station_largest_ns = np.array([noise.outlier_ns or _USUAL_OUTLIER_NS for noise in truth.settings])
    largest_s = station_largest_ns[session.ends].max(axis=1) * NS
    signs = rng.choice([-1, 1], len(session))
    return signs * largest_s * rng.uniform(_LEAST_OUTLIER, 1, len(session))


def _receivers(truth: Truth, white_s: Floats) -> list[_Receiver]:
    """One band, or two where there is an ionosphere. The noise of their combination is `white_s`.

    That combination is (1 + f)·τ₁ − f·τ₂, where f is the ionosphere's `share`.
    """
    session = truth.problem.session
    main_hz = session.band.frequency_hz
    noon_tec = np.array([noise.tec or 0.0 for noise in truth.settings])
    if not noon_tec.any():
        return [_Receiver(main_hz, white_s, atmosphere.ionosphere_s(np.zeros(len(session)), main_hz))]
    second_hz = session.second_band.frequency_hz if session.second_band else np.full(len(session), _SECOND_BAND_HZ)
    f = share(main_hz, second_hz)
    main_sigma_s = white_s / np.hypot(1 + f, f * _SECOND_BAND_NOISE)
    tec = session.pointings.across(atmosphere.slant_tec(truth.problem.view, noon_tec))
    return [
        _Receiver(main_hz, main_sigma_s, atmosphere.ionosphere_s(tec, main_hz)),
        _Receiver(second_hz, main_sigma_s * _SECOND_BAND_NOISE, atmosphere.ionosphere_s(tec, second_hz)),
    ]


def _observed_band(
    truth: Truth, receiver: _Receiver, spacing_ns: float, delay_s: Floats, rate: Floats, rng: np.random.Generator
) -> Band:
    """The delays and rates that all bands share, plus this band's ionosphere, white noise and ambiguities."""
    count = len(delay_s)
    observed_s = delay_s + receiver.ionosphere_s + receiver.sigma_s * rng.standard_normal(count)
    is_ambiguous = _struck(truth, "ambiguous", rng)
    steps = is_ambiguous * rng.choice(_AMBIGUITY_STEPS, count)
    observed_s += steps * spacing_ns * NS
    rate_sigma = receiver.sigma_s * _RATE_NOISE / _SCAN_S
    observed_rate = rate + rate_sigma * rng.standard_normal(count)
    return Band(
        delay_s=observed_s,
        sigma_s=np.maximum(receiver.sigma_s, LEAST_SIGMA_S),
        rate=observed_rate,
        rate_sigma=np.maximum(rate_sigma, _LEAST_RATE_SIGMA),
        ambiguity_s=np.full(count, spacing_ns * NS),
        frequency_hz=receiver.frequency_hz,
        rate_frequency_hz=receiver.frequency_hz,
    )


def _present(truth: Truth, rng: np.random.Generator) -> Bools:
    """(observation,): neither of its stations is lost at the time."""
    session = truth.problem.session
    hours = (session.time_s - session.span_s[0]) / HOUR_S
    present = np.ones(len(session), bool)
    for station, noise in enumerate(truth.settings):
        first_hour, last_hour = _lost_hours(noise, rng)
        takes_part = (session.ends == station).any(axis=1)
        present &= ~(takes_part & (hours >= first_hour) & (hours < last_hour))
    if not present.any():
        raise VlbiError(f"{session.name}: the lost stations leave no observation")
    return present


def _in_kept_scans(truth: Truth, rng: np.random.Generator) -> Bools:
    """(observation,): neither of its stations loses this scan."""
    pointings = truth.problem.session.pointings
    station_chances = np.array([noise.lost_scans or 0.0 for noise in truth.settings])
    is_kept = rng.random(len(pointings)) >= station_chances[pointings.station]
    return np.asarray(is_kept[pointings.ends].all(axis=1))


def _lost_hours(noise: StationNoise, rng: np.random.Generator) -> tuple[float, float]:
    """From when to when a station is lost in this run."""
    if rng.random() < (noise.lost_chance or 0):
        return 0, np.inf
    return noise.lost_hours or (0, 0)


def _as_recorded(truth: Truth, bands: list[Band], detected: Bools) -> Session:
    """The planned session with these bands, the model's weather, and the a-priori values in its headers."""
    planned = truth.problem.session
    weather = truth.problem.weather
    apriori = truth.problem.apriori
    humidity = np.full(len(planned.pointings), _HUMIDITY)
    readings = np.column_stack([weather.pressure_hpa, weather.temperature_c, humidity])  # (pointing, 3)
    station_headers = {
        site.name: StationHeader(tuple(site.xyz_m), site.structure.mount, site.structure.axis_offset_m)
        for site in apriori.sites
    }
    return replace(
        planned,
        band=bands[0],
        second_band=bands[1] if len(bands) > 1 else None,
        ionosphere=None,
        ionosphere_free=len(bands) == 1,
        simulated=True,
        detected=detected,
        weather=readings[planned.pointings.ends],
        cable_s=np.zeros((len(planned), 2)),
        edits=Edits.none(len(planned)),
        station_headers=station_headers,
        source_headers={quasar.name: (quasar.ra_rad, quasar.dec_rad) for quasar in apriori.quasars},
        warnings=(),
        fringe_fits=None,
        origin=None,
    )


def _true_fringes(planned: Fringes | None, snr_factor: Floats) -> Fringes | None:
    if planned is None:
        return None
    factor = snr_factor[:, None]
    return replace(planned, amplitude=planned.amplitude * factor, snr=planned.snr * factor)


def _described_fluxes(truth: Truth, drawn_factors: Floats) -> dict[str, float]:
    """The true flux over the scheduled one, of each source where they differ."""
    factors = drawn_factors * [noise.flux_factor for noise in truth.source_settings]
    by_source = zip(truth.problem.session.sources, factors.tolist(), strict=True)
    return {name: factor for name, factor in by_source if factor != 1}


def _described(truth: Truth, session: Session) -> dict[str, Any]:
    """The true values at the middle of the simulated session, as plain data."""
    true_values = truth.view.apriori
    epoch_mjd = session.mjd(round(sum(session.span_s) / 2))
    stations = {
        site.name: {"xyz_m": site.xyz_m.tolist(), "axis_offset_m": site.structure.axis_offset_m}
        for site in true_values.sites
    }
    sources = {
        quasar.name: {"ra_deg": np.degrees(quasar.ra_rad), "dec_deg": np.degrees(quasar.dec_rad)}
        for quasar in true_values.quasars
    }
    clock_breaks = [
        {"station": clock_break.station, "utc": iso(session.day, clock_break.time_s), "kind": clock_break.kind}
        for clock_break in truth.breaks
    ]
    return {
        "format": "vlbisched-truth",
        "version": 1,
        "session": session.name,
        "epoch_mjd": epoch_mjd,
        "eop": _described_eop(true_values, epoch_mjd),
        "stations": stations,
        "sources": sources,
        "love_h": float(true_values.love[0, 0]),
        "love_l": float(true_values.love[0, 1]),
        "gamma": true_values.gamma,
        "clock_breaks": clock_breaks,
        "noise": plain(truth.noise),
        "weather": truth.weather,
        "data_files": true_values.origins,
    }


def _described_eop(true_values: Apriori, epoch_mjd: float) -> dict[str, float]:
    eop = true_values.eop.at(epoch_mjd)
    ut1_utc_ms = (eop[UT1] + tai_minus_utc(epoch_mjd)) * 1e3
    eop[UT1] = ut1_utc_ms * MAS  # so that it comes out in ms where the angles come out in mas
    return dict(zip(_EOP_KEYS, (eop / MAS).tolist(), strict=True))
