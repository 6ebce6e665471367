"""The Kalman filter of the forward pass. It carries a covariance only, since there are no data yet.

Its state is the static states of `Outlook`, then each station's clock, zenith delay and two gradients, in metres.
Clocks and zenith delays are random walks, and gradients Gauss-Markov processes. White noise on each pointing stands in
for small-scale turbulence. Each source's position has a covariance of its own, uncorrelated with the state.

The filter only approximates the objective, which judges each finished pass.
"""

from math import exp
from typing import NamedTuple

import numpy as np

from catalogs.constants import MAS, MM
from catalogs.support.arrays import Floats
from vlbisched.scheduling.jit import Record, Records, allocating_step, inlined, inner, kernel, step
from vlbisched.scheduling.objective.estimators import POINTING_PER_STRENGTH
from vlbisched.scheduling.objective.influence import pointing_variance
from vlbisched.scheduling.objective.partials import EOP, FEATURES, POSITION, ZENITH, features_of
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.pointing import earth_fixed
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.search.greedy.outlook import EOP_STATES, Outlook
from vlbisched.scheduling.search.greedy.tuning import Tuning
from vlbisched.scheduling.search.offers import Direction

# A station's states, in the order of the features in `objective.partials`.
_CLOCK_STATE, _ZENITH_STATE, _NORTH_STATE, _EAST_STATE = range(4)
_STATION_STATES = 4
_UT1_FEATURE = EOP + 2

# Empirical factors from the strength of the turbulence, in m² per m^(2/3), to the filter's variances.
_GRADIENT_PER_STRENGTH = 2  # m^(2/3)
_ZENITH_WALK_PER_STRENGTH = 0.35  # m^(2/3) per second

_LEAST_STRENGTH = (0.3 * MM / 10) ** 2  # keeps the filter regular under a plan with no turbulence
_LEAST_CLOCK_WALK = 1e-12  # m²/s, likewise for perfect clocks
_CLOCK_LAG_S = 1800  # the lag at which a random walk of the clock's rate is matched by one of its offset
_FIRST_CLOCK_M = 0.03  # the standard deviations at the start
_FIRST_ZENITH_M = 0.02
_FIRST_SOURCE_RAD = 0.5 * MAS
_TINY = 1e-30  # keeps a source at the pole from dividing by zero

STATION_NOISE = np.dtype(
    [
        ("pointing", "f8"),  # m², of the turbulence in a pointing at the zenith
        ("clock", "f8"),  # m²/s
        ("zenith", "f8"),  # m²/s
        ("gradient", "f8"),  # m²
        ("gradient_s", "f8"),  # the gradients' correlation time
        ("trust", "f8"),  # the share of `pointing` that the estimator's weights allow for
    ],
    align=True,
)


class Filter(NamedTuple):
    covariance: Floats  # (state, state)
    targets: Floats  # (static state, target), as in `Outlook`
    station_noise: Records  # (station,) of STATION_NOISE
    source_covariance: Floats  # (source, 2, 2): rad², east and north; 0 if sources are no targets


def new_filter(air: Records, sources: int, outlook: Outlook, tuning: Tuning) -> Filter:
    """The filter before any scan. `air` is the objective's noise, by station."""
    stations = len(air)
    noise = _station_noise(air, tuning)
    statics = EOP_STATES + 3 * stations

    variances = np.zeros((stations, _STATION_STATES))
    variances[:, _ZENITH_STATE] = _FIRST_ZENITH_M**2
    variances[:, _NORTH_STATE] = noise["gradient"]
    variances[:, _EAST_STATE] = noise["gradient"]
    covariance = np.diag(np.concatenate([np.zeros(statics), variances.ravel()]))
    clocks = slice(statics + _CLOCK_STATE, None, _STATION_STATES)
    covariance[clocks, clocks] = _FIRST_CLOCK_M**2 * (np.eye(stations) - 1 / stations)  # their mean is known
    covariance[:statics, :statics] = outlook.covariance * tuning.memory

    source_variance = _FIRST_SOURCE_RAD**2 if outlook.source_weight > 0 else 0.0
    source_covariance = np.tile(source_variance * np.eye(2), (sources, 1, 1))
    return Filter(covariance, outlook.targets, noise, source_covariance)


def _station_noise(air: Records, tuning: Tuning) -> Records:
    strength = air["strength"] + _LEAST_STRENGTH
    clock_walk = air["clock_white"] + air["clock_walk"] * _CLOCK_LAG_S**2
    noise = np.zeros(len(air), STATION_NOISE)
    noise["pointing"] = POINTING_PER_STRENGTH * strength * tuning.pointing
    noise["clock"] = clock_walk * tuning.clock + _LEAST_CLOCK_WALK
    noise["zenith"] = (strength * _ZENITH_WALK_PER_STRENGTH + air["walk"]) * tuning.zenith
    noise["gradient"] = _GRADIENT_PER_STRENGTH * strength * tuning.gradient
    noise["gradient_s"] = tuning.gradient_s
    noise["trust"] = min(tuning.trust, 1.0)
    return noise


@inner
def state_index(stations: int, station: int, feature: int) -> int:
    """The state that a station's feature, as numbered in `objective.partials`, is the partial for."""
    if feature >= EOP:
        return feature - EOP
    if feature >= POSITION:
        return EOP_STATES + 3 * station + feature - POSITION
    return EOP_STATES + 3 * stations + _STATION_STATES * station + feature


@inner
def source_partials(features: Floats, direction: Direction, antenna: Record) -> tuple[float, float]:
    """Metres of path for a radian of the source's position, east and north.

    features: float (FEATURES,), the pointing's other partials.
    """
    x, y, z = direction
    cos_declination = (x * x + y * y) ** 0.5 + _TINY
    east = -features[_UT1_FEATURE] / cos_declination
    north = z * (antenna.xyz[0] * x + antenna.xyz[1] * y) / cos_declination - antenna.xyz[2] * cos_declination
    return east, north


@inlined
def times_source_covariance(covariance: Floats, east: float, north: float) -> tuple[float, float]:
    """A source's covariance, float (2, 2), times a vector."""
    return covariance[0, 0] * east + covariance[0, 1] * north, covariance[1, 0] * east + covariance[1, 1] * north


@inlined
def small_scale_variance(noise: Record, features: Floats) -> float:
    """The white noise, in m², that stands in for a pointing's turbulence. `noise` is a record of `STATION_NOISE`."""
    return noise.pointing * features[ZENITH] ** 2


@kernel
def predict(kalman: Filter, seconds: float) -> None:
    """Let time pass: P ← Φ P Φᵀ + Q."""
    covariance = kalman.covariance
    stations = len(kalman.station_noise)
    mean_clock_walk = np.mean(kalman.station_noise["clock"])
    for station in range(stations):
        noise = kalman.station_noise[station]
        clock = state_index(stations, station, _CLOCK_STATE)
        for other in range(stations):  # only differences of clocks are ever seen, so their mean is held still
            in_mean = (noise.clock + kalman.station_noise[other].clock - mean_clock_walk) / stations
            walk = noise.clock if other == station else 0.0
            covariance[clock, state_index(stations, other, _CLOCK_STATE)] += seconds * (walk - in_mean)

        zenith = state_index(stations, station, _ZENITH_STATE)
        covariance[zenith, zenith] += seconds * noise.zenith

        decay = exp(-seconds / noise.gradient_s)
        for component in (_NORTH_STATE, _EAST_STATE):
            gradient = state_index(stations, station, component)
            for state in range(len(covariance)):  # a slice would take seconds to compile
                covariance[gradient, state] *= decay
                covariance[state, gradient] *= decay
            covariance[gradient, gradient] += noise.gradient * (1 - decay * decay)


@kernel
def update(kalman: Filter, board: Board, tables: Tables, slot: int, white: float) -> None:
    """Take in the scan in a slot. `white` is the white noise of an observation, in m².

    Each pointing is differenced against the weighted mean of those before it, which makes the equations independent.
    """
    partials, by_source, variances = _pointing_equations(kalman, board, tables, slot, white)
    source_covariance = kalman.source_covariance[board.slots[slot].source]
    mean = partials[0].copy()
    mean_by_source = by_source[0].copy()
    mean_variance = variances[0]
    for i in range(1, len(variances)):
        difference = partials[i] - mean
        source_difference = by_source[i] - mean_by_source
        innovation_variance = _update_states(kalman.covariance, difference, variances[i] + mean_variance)
        _update_source(source_covariance, source_difference[0], source_difference[1], innovation_variance)

        share = mean_variance / (mean_variance + variances[i])
        mean += share * difference
        mean_by_source += share * source_difference
        mean_variance *= 1 - share


@allocating_step
def _pointing_equations(
    kalman: Filter, board: Board, tables: Tables, slot: int, white: float
) -> tuple[Floats, Floats, Floats]:
    """A scan's partials by the state (pointing, state) and by the source (pointing, 2), and variances (pointing,)."""
    rules = tables.rules[0]
    stations = len(tables.antennas)
    start_s = board.slots[slot].start
    direction = earth_fixed(rules, tables.sources[board.slots[slot].source], start_s)
    members = np.flatnonzero(board.dwells[slot]["seconds"] > 0)
    partials = np.zeros((len(members), len(kalman.covariance)))
    by_source = np.zeros((len(members), 2))
    variances = np.zeros(len(members))
    features = np.zeros(FEATURES)
    for i in range(len(members)):
        station = members[i]
        features_of(tables.antennas[station], rules, direction, start_s, features)
        for feature in range(FEATURES):
            partials[i, state_index(stations, station, feature)] = features[feature]
        by_source[i, 0], by_source[i, 1] = source_partials(features, direction, tables.antennas[station])
        turbulence = small_scale_variance(kalman.station_noise[station], features)
        variances[i] = pointing_variance(turbulence, white, len(members))
    return partials, by_source, variances


@allocating_step
def _update_states(covariance: Floats, partials: Floats, variance: float) -> float:
    """P ← P − P h hᵀ P / s for one equation of noise r. Returns s = r + hᵀ P h.

    covariance: float (state, state), P.
    partials: float (state,), h, which is mostly zeros.
    """
    states = len(covariance)
    projected = np.zeros(states)  # P h
    for i in range(states):
        if partials[i] != 0:
            for j in range(states):
                projected[j] += covariance[i, j] * partials[i]
    for i in range(states):
        variance += projected[i] * partials[i]
    for i in range(states):
        for j in range(states):
            covariance[i, j] -= projected[i] / variance * projected[j]
    return variance


@step
def _update_source(covariance: Floats, east: float, north: float, variance: float) -> None:
    """The same update of a source's covariance, float (2, 2), to which all the rest is noise of this variance."""
    projected_east, projected_north = times_source_covariance(covariance, east, north)
    variance += projected_east * east + projected_north * north
    covariance[0, 0] -= projected_east * projected_east / variance
    covariance[1, 1] -= projected_north * projected_north / variance
    covariance[0, 1] -= projected_east * projected_north / variance
    covariance[1, 0] = covariance[0, 1]
