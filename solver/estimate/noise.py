"""The noise that is expected of a session before its residuals are seen: the prior of the variance components.

The sizes are the usual ones of the IVS's R1 and R4 sessions. Those of the atmosphere go with each station's Cn.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from catalogs.constants import HOUR_S, MM, PS, C
from catalogs.support.arrays import Floats, Ints
from solver.edits import Edits
from solver.model import troposphere
from solver.noise import structure
from solver.noise.banded import Banded
from solver.noise.clocks import instrument_covariance
from solver.noise.model import AddedNoise, NoiseModel
from solver.noise.process import Process, Shape
from solver.noise.turbulence import USUAL_HEIGHT_M, Turbulence, lean_of, unit_covariance
from solver.problem import Problem

# Where the noise of each pointing is white, and for the Kalman filter.
_CLOCK_JITTER_M = 1 * MM
_POINTING_NOISE_M = 1.5 * MM  # at the zenith
_HOURLY_CLOCK_M = 15 * MM
_HOURLY_ZENITH_M = 8 * MM
_HOURLY_GRADIENT_M = 0.3 * MM

# With turbulence.
TYPICAL_CN = 1.17e-7  # m^(-1/3): the air to which the sizes of the atmosphere belong
_TURBULENT_SHARE = 0.6  # of Cn; white noise and the zenith delay's walk make up the rest
_RAY_NOISE_M = 1.0 * MM  # at the zenith
_INSTRUMENT_JITTER_M = 1.7 * MM
_INSTRUMENT_WANDER_M = 2.4 * MM
OUTER_SCALE_M = 20e3  # what is larger is left to the zenith delay and the gradients
MEMORY_S = 3 * HOUR_S

# With turbulence, in a session too short for splines: how far each wanders in an hour.
_SHORT_CLOCK_WALK_M = 8 * MM
_SHORT_CLOCK_DRIFT_M = 5 * MM
_SHORT_ZENITH_M = 5 * MM
_SHORT_GRADIENT_M = 0.11 * MM
_GRADIENT_AGE_S = 6 * HOUR_S  # for which a gradient has wandered from the climate's when the session starts

_BASELINE_SHARE = 0.25  # of the variance that reweighting added; the processes take over the rest
_BASELINE_SHARE_BESIDE_STRUCTURE = 0.17
_LEAST_ADDED_S = 3 * PS


@dataclass(frozen=True)
class _Station:
    """The maker of one station's processes."""

    problem: Problem
    index: int
    pointings: Ints
    partials: dict[str, Floats]  # by kind: seconds for each metre

    @property
    def time_s(self) -> Floats:
        session = self.problem.session
        return session.pointings.time_s[self.pointings] - session.span_s[0]

    @property
    def wetness(self) -> float:
        return self.problem.apriori.air[self.index].cn / TYPICAL_CN

    def process(self, kind: str, shape: Shape, size: float, banded: Banded | None = None) -> Process:
        """`size` is the root of the variance; of a walk or a drift, in an hour."""
        unit_variance = {"walk": HOUR_S, "drift": HOUR_S**3 / 3}.get(shape, 1.0)
        variance = size**2 / unit_variance
        return Process(self.index, kind, shape, variance, self.pointings, self.time_s, self.partials[kind], banded)


def _stations(problem: Problem, edits: Edits) -> Iterator[_Station]:
    wet = troposphere.wet_mapping(problem.view)
    north, east = troposphere.gradient_mappings(problem.view).T
    partials = {"clock": np.ones(len(wet)), "zenith": wet, "north": north, "east": east}
    for station in np.unique(problem.session.ends[problem.used(edits)]).tolist():
        pointings = np.flatnonzero(problem.view.station == station)
        yield _Station(problem, station, pointings, {kind: all_[pointings] / C for kind, all_ in partials.items()})


def first_guess(problem: Problem, edits: Edits, clocks: Collection[int] = (), air: Collection[int] = ()) -> NoiseModel:
    """With white noise at each pointing. The stations in `clocks` and `air` have processes for those splines."""
    processes = []
    for station in _stations(problem, edits):
        processes.append(station.process("clock", "white", _CLOCK_JITTER_M))
        if problem.noise != "independent":
            processes.append(station.process("zenith", "white", _POINTING_NOISE_M))
        if station.index in clocks:  # the two share the wander in an hour
            hourly_m = edits.clock_step_m.get(problem.session.stations[station.index], _HOURLY_CLOCK_M)
            processes.append(station.process("clock", "walk", hourly_m / 2**0.5))
            processes.append(station.process("clock", "drift", hourly_m / 30**0.5))
        if station.index in air:
            processes.append(station.process("zenith", "walk", _HOURLY_ZENITH_M))
            processes.append(station.process("north", "walk", _HOURLY_GRADIENT_M))
            processes.append(station.process("east", "walk", _HOURLY_GRADIENT_M))
    return _model(problem, edits, (_baseline_noise(problem, edits, _BASELINE_SHARE),), processes)


def turbulent_guess(problem: Problem, edits: Edits, wandering: Collection[tuple[int, str]]) -> NoiseModel:
    """With turbulence and source structure.

    `wandering` names the stations whose `clock`, `zenith` or `gradient` is a process, for want of a spline.
    """
    processes = []
    for station in _stations(problem, edits):
        processes += [
            station.process("clock", "white", _INSTRUMENT_JITTER_M),
            station.process("clock", "banded", _INSTRUMENT_WANDER_M, instrument_covariance(station.time_s, MEMORY_S)),
            station.process("zenith", "white", _RAY_NOISE_M * station.wetness),
            _turbulence(station),
        ]
        if (station.index, "clock") in wandering:
            processes.append(station.process("clock", "walk", _SHORT_CLOCK_WALK_M))
            processes.append(station.process("clock", "drift", _SHORT_CLOCK_DRIFT_M))
        if (station.index, "zenith") in wandering:
            processes.append(station.process("zenith", "walk", _SHORT_ZENITH_M * station.wetness))
        if (station.index, "gradient") in wandering:
            for kind in ("north", "east"):
                walk = station.process(kind, "walk", _SHORT_GRADIENT_M * station.wetness**0.5)
                processes.append(replace(walk, time_s=walk.time_s + _GRADIENT_AGE_S))
    added = [_baseline_noise(problem, edits, _BASELINE_SHARE_BESIDE_STRUCTURE)]
    if problem.config.estimate.added_noise_mm is None:
        added.append(_structure_noise(problem))
    return _model(problem, edits, tuple(added), processes)


def _turbulence(station: _Station) -> Process:
    cn, wind_m_s = station.problem.apriori.air[station.index]
    lean = lean_of(station.problem.view, station.pointings)
    covariance = unit_covariance(lean, station.time_s, wind_m_s, OUTER_SCALE_M, MEMORY_S)
    column_m = Turbulence(_TURBULENT_SHARE * cn, USUAL_HEIGHT_M, wind_m_s).column_m
    return station.process("zenith", "banded", column_m, covariance)


def _baseline_noise(problem: Problem, edits: Edits, share: float) -> AddedNoise:
    names, baseline = problem.session.baselines
    variance = np.zeros(len(names))
    variance[baseline] = problem.added_noise_s(edits) ** 2
    if problem.config.estimate.added_noise_mm is None:
        variance = np.maximum(variance * share, _LEAST_ADDED_S**2)
    return AddedNoise("baseline", baseline, variance)


def _structure_noise(problem: Problem) -> AddedNoise:
    strengths_s = np.array([structure.strength_s(quasar) for quasar in problem.apriori.quasars])
    return AddedNoise("source", problem.session.source, strengths_s**2, structure.resolution(problem.view) ** 2)


def _model(problem: Problem, edits: Edits, added: tuple[AddedNoise, ...], processes: list[Process]) -> NoiseModel:
    return NoiseModel(problem.misfit(edits).sigma_s, added, tuple(processes), len(problem.session.pointings))
