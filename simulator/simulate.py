"""One synthetic session: the solver's own model, plus noise, faults and signals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from catalogs.constants import MAS, NS, PS
from catalogs.eop import UT1
from catalogs.sites import StationHeader
from catalogs.support.arrays import Bools, Floats
from catalogs.support.errors import VlbiError
from catalogs.support.settings import plain
from catalogs.timescales import iso, tai_minus_utc
from simulator import atmosphere, clocks
from simulator.truth import Truth
from solver.edits import Edits
from solver.model.ionosphere import share
from solver.session import Band, Session

_SCAN_S = 60.0  # over which a delay rate is averaged
_SECOND_BAND_HZ = 2.29e9
_SECOND_BAND_NOISE = 3.0  # times the main band's: it is narrower


@dataclass(frozen=True)
class Simulation:
    """A synthetic `session`, and its `truth` as plain data."""

    session: Session
    truth: dict[str, Any]


def _chance(truth: Truth, key: str, rng: np.random.Generator) -> Bools:
    """A fault strikes an observation with the larger of its two stations' chances."""
    chances = np.array([getattr(own, key) or 0.0 for own in truth.settings])
    return rng.random(len(truth.problem.session)) < chances[truth.problem.session.ends].max(axis=1)


def _present(truth: Truth, rng: np.random.Generator) -> Bools:
    session = truth.problem.session
    hours, present = (session.time_s - session.span_s[0]) / 3600, np.ones(len(session), bool)
    for station, own in enumerate(truth.settings):
        first, last = (0, np.inf) if rng.random() < (own.lost_chance or 0) else own.lost_hours or (0, 0)
        present &= ~((session.ends == station).any(axis=1) & (hours >= first) & (hours < last))
    if not present.any():
        raise VlbiError(f"{session.name}: the lost stations leave no observation")
    return present


def _bands(truth: Truth, delay: Floats, rate: Floats, rng: np.random.Generator) -> list[Band]:
    """One band, or two where there is an ionosphere. The noise of their combination is the white noise asked for."""
    session, zeros = truth.problem.session, np.zeros(len(delay))
    noon = np.array([own.tec or 0.0 for own in truth.settings])
    frequencies, noises = [session.band.frequency_hz], [truth.white_s]
    tec = zeros
    if noon.any():
        frequencies.append(session.second_band.frequency_hz if session.second_band else zeros + _SECOND_BAND_HZ)
        f = share(*frequencies)
        main = truth.white_s / np.hypot(1 + f, f * _SECOND_BAND_NOISE)
        noises = [main, main * _SECOND_BAND_NOISE]
        tec = session.pointings.across(atmosphere.slant_tec(truth.problem.view, noon))
    bands = []
    for hz, sigma, spacing_ns in zip(frequencies, noises, truth.noise.ambiguity_ns, strict=False):
        rate_sigma = sigma * 0.1 / _SCAN_S  # the fringe phase is some thirty times finer than the group delay
        observed = delay + atmosphere.ionosphere_s(tec, hz) + sigma * rng.standard_normal(len(delay))
        observed += _chance(truth, "ambiguous", rng) * rng.choice([-2, -1, 1, 2], len(delay)) * spacing_ns * NS
        rates = rate + rate_sigma * rng.standard_normal(len(delay))
        bands.append(
            Band(
                observed,
                np.maximum(sigma, 0.01 * PS),
                rates,
                np.maximum(rate_sigma, 1e-17),
                zeros + spacing_ns * NS,
                hz,
                hz,
            )
        )
    return bands


def simulate_once(truth: Truth, seed: int | np.random.SeedSequence, keep_undetected: bool = False) -> Simulation:
    """With `keep_undetected`, what the planned session marks as undetected stays in it, so marked."""
    rng, session = np.random.default_rng(seed), truth.problem.session
    pointings, count = session.pointings, len(session)
    sizes = np.array(
        [(clocks.allan_deviation(s, _SCAN_S), atmosphere.wet_rate_sigma(s, _SCAN_S)) for s in truth.settings]
    )
    jitter = np.hypot(sizes[pointings.station, 0], sizes[pointings.station, 1] * truth.mapping)
    delay = truth.delay_s + truth.trends[0] + pointings.across(truth.by_pointing(rng, 1)[:, 0])
    rate = truth.rate + truth.trends[1] + pointings.across(jitter * rng.standard_normal(len(pointings)))
    wild, missed = _chance(truth, "outliers", rng), _chance(truth, "undetected", rng)
    reach = np.array([own.outlier_ns or 10.0 for own in truth.settings])[session.ends].max(axis=1) * NS
    delay = delay + wild * rng.choice([-1, 1], count) * reach * rng.uniform(0.05, 1, count)
    delay = delay + missed * rng.uniform(-1e-6, 1e-6, count)
    bands = _bands(truth, delay, rate, rng)
    present = _present(truth, rng) & (session.detected | keep_undetected)
    weather, apriori = truth.problem.weather, truth.problem.apriori
    readings = np.column_stack([weather.pressure_hpa, weather.temperature_c, np.full(len(pointings), 0.5)])
    made = replace(
        session,
        band=bands[0],
        second_band=bands[1] if len(bands) > 1 else None,
        ionosphere=None,
        ionosphere_free=len(bands) == 1,
        detected=session.detected & ~missed,
        weather=readings[pointings.ends],
        cable_s=np.zeros((count, 2)),
        edits=Edits.none(count),
        station_headers={
            s.name: StationHeader(tuple(s.xyz_m), s.structure.mount, s.structure.axis_offset_m) for s in apriori.sites
        },
        source_headers={q.name: (q.ra_rad, q.dec_rad) for q in apriori.quasars},
        warnings=(),
    ).select(present)
    faults = {
        "outliers": np.flatnonzero(wild[present]).tolist(),
        "undetected": np.flatnonzero(missed[present]).tolist(),
    }
    return Simulation(made, {**_described(truth, made), **faults})


def _described(truth: Truth, made: Session) -> dict[str, Any]:
    apriori, epoch = truth.view.apriori, made.mjd(round(sum(made.span_s) / 2))
    eop = apriori.eop.at(epoch)
    eop[UT1] = (eop[UT1] + tai_minus_utc(epoch)) * 1e3 * MAS
    return {
        "format": "vlbisched-truth",
        "version": 1,
        "session": made.name,
        "epoch_mjd": epoch,
        "eop": dict(
            zip(("x_pole_mas", "y_pole_mas", "ut1_utc_ms", "dx_mas", "dy_mas"), (eop / MAS).tolist(), strict=True)
        ),
        "stations": {
            s.name: {"xyz_m": s.xyz_m.tolist(), "axis_offset_m": s.structure.axis_offset_m} for s in apriori.sites
        },
        "sources": {
            q.name: {"ra_deg": np.degrees(q.ra_rad), "dec_deg": np.degrees(q.dec_rad)} for q in apriori.quasars
        },
        "love_h": float(apriori.love[0, 0]),
        "love_l": float(apriori.love[0, 1]),
        "gamma": apriori.gamma,
        "clock_breaks": [{"station": b.station, "utc": iso(made.day, b.time_s), "kind": b.kind} for b in truth.breaks],
        "noise": plain(truth.noise),
        "data_files": apriori.origins,
    }
