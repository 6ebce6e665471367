"""The true scatter of a board's schedule, under the solver's own estimator, and its derivative.

Under any estimator the targets' error is Gᵀ × the pointings' errors, so its covariance is Gᵀ S G, where S is
the true covariance of the pointings. S is the plan's, over a spread of winds, and is taken in two parts. The near part
is exact between scans less than `REACH_S` apart. The far part keeps only the dependence on time, which the estimator's
splines leave next to nothing of. A short session has no such splines, and its score takes S whole, from `all_pairs`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from msgspec import structs
from scipy import sparse
from scipy.linalg import matmul_toeplitz

from catalogs.catalog import Catalog
from catalogs.constants import MM, SHORT_S, C
from catalogs.support.arrays import Floats, Ints
from simulator.sites import site_noises
from simulator.targets import Targets
from solver.config import DIFFERENCING, Config, Estimate, Spline
from solver.estimate.cholesky import Factor
from solver.estimate.design import Design
from solver.estimate.estimator import Estimator
from solver.model.troposphere import wet_mapping
from solver.noise.banded import pairs_within
from solver.noise.turbulence import lean_of
from solver.problem import Problem, prepare
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.objective.all_pairs import station_covariance
from vlbisched.scheduling.objective.customary import (
    customary_estimate,
    customary_share,
    has_equal_weights,
    without_pairs,
)
from vlbisched.scheduling.objective.estimators import equal_weights, expected_estimator
from vlbisched.scheduling.objective.fields import field_of
from vlbisched.scheduling.objective.partials import (
    CLOCK,
    LEAN_EAST,
    LEAN_NORTH,
    MAPPING,
    RAY,
    TIME,
    ZENITH,
    structure_row,
)
from vlbisched.scheduling.objective.score import Terms, terms_for
from vlbisched.scheduling.objective.station_noise import air_records, white_variance_m2
from vlbisched.scheduling.objective.turbulence import REACH_S, near_sums, taper
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.observing.timeline_scans import linked_slots
from vlbisched.scheduling.observing.to_session import USUAL_ADDED_NOISE_MM, bare_session, baselines_of, planned_estimate

_LEAST_ADDED_NOISE_MM = 0.1
_FINE_GRID_S = 30.0
_COARSE_GRID_S = 150.0
_LONGEST_FINE_S = 4 * 3600
# For what a short session has as processes. `True` is a day's spline, whose stiffness follows the true noise.
_SHORT_SPLINES: dict[str, Spline | bool] = {
    "clock": True,
    "zenith": True,
    "gradient": Spline(minutes=180, step_mm=0.25, sigma_mm=0.4),
}
_NEGLIGIBLE = 1e-6  # of the largest singular value
_SLOW_FEATURES = (CLOCK, ZENITH)  # the noise that has a far part


class Objective:
    """What stays the same for all boards of one setup.

    noises: by station, the true noise.
    air: (station,) of `AIR`, the same for the kernels.
    white: the true variance of one observation, in m².
    assumed: the variance that an analysis with equal weights gives each observation, in m².
    estimate: the plan's analysis.
    customary_share: the weight of the customary analysis beside it, in the logarithm of the score.
    grid_s: the times of the tables, since the session's start, `step_s` apart.
    """

    def __init__(self, setup: Setup, tables: Tables, catalog: Catalog) -> None:
        self.setup = setup
        self.tables = tables
        # Two observations at the session's ends are enough to gather the a-priori values.
        ends = bare_session(setup, np.array([0.0, setup.length_s]), np.array([[0, 1]] * 2), np.zeros(2, int))
        planned = prepare(ends, Config(estimate=planned_estimate(setup.plan)), catalog)
        apriori = planned.apriori
        sites = site_noises(apriori, catalog)
        self.noises = [setup.plan.noise.at(antenna.name, sites[antenna.name]) for antenna in setup.antennas]
        self.air = air_records(setup, sites)
        self.white = white_variance_m2(setup)
        self.estimate = planned.config.estimate
        self.method = planned.method
        self.customary_share = customary_share(setup.plan)
        given_mm = self.estimate.added_noise_mm if has_equal_weights(self.estimate) else None
        added_m = max((given_mm or USUAL_ADDED_NOISE_MM) * MM, _LEAST_ADDED_NOISE_MM * MM)
        self.assumed = self.white + added_m**2
        self.step_s = _COARSE_GRID_S if setup.length_s > _LONGEST_FINE_S else _FINE_GRID_S
        self.grid_s = np.arange(setup.length_s // self.step_s + 2) * self.step_s
        self._empty_problem = planned
        tables.antennas["wet"] = np.column_stack([apriori.climate.a_wet, apriori.mapping[:, 1]])

    def problem(self, board: Board) -> Problem:
        slots = linked_slots(board)
        scan, ends = baselines_of(board.dwells["seconds"][slots], self.tables.ignored)
        session = bare_session(self.setup, board.slots["start"][slots][scan], ends, board.slots["source"][slots][scan])
        return replace(self._empty_problem, session=session)

    def appraise(self, board: Board) -> "Appraisal":
        return Appraisal(self, self.problem(board))

    def field(self, design: Design, values: Floats) -> Floats:
        """Columns of parameter values as a table on the grid; see `field_of`."""
        return field_of(design, values, self.grid_s + self.setup.start_s)


@dataclass(frozen=True)
class Appraisal:
    """One board under one analysis: that of the problem's settings. N is its normal matrix."""

    objective: Objective
    problem: Problem

    @property
    def has_equal_weights(self) -> bool:
        return has_equal_weights(self.problem.config.estimate)

    @cached_property
    def estimator(self) -> Estimator:
        if self.has_equal_weights:
            return equal_weights(self.problem, self.objective.assumed)
        return expected_estimator(self.problem, self.objective.air, self.objective.white)

    @property
    def design(self) -> Design:
        return self.estimator.design

    @property
    def factor(self) -> Factor:
        """Of N, with the constraints."""
        return self.estimator.factor

    def _under(self, estimate: Estimate) -> "Appraisal":
        return Appraisal(self.objective, self.problem.with_estimate(**structs.asdict(estimate)))

    @property
    def customary(self) -> "Appraisal":
        """The same board under equal weights. It is not cached as itself, since that cycle would hold its memory."""
        return self if self.has_equal_weights else self._customary

    @cached_property
    def _customary(self) -> "Appraisal":
        return self._under(customary_estimate(self.objective.estimate, self.objective.setup.length_s))

    @property
    def for_ranking(self) -> "Appraisal":
        """Itself, but the Kalman filter's in a day of optimal pairs, which lose little and take 30 times as long."""
        estimate = self.problem.config.estimate
        has_optimal_pairs = self.problem.method in DIFFERENCING and estimate.pairing == "optimal"
        if has_optimal_pairs and self.objective.setup.length_s >= SHORT_S:
            return self._under(structs.replace(without_pairs(estimate), method="kalman"))
        return self

    @property
    def weighted(self) -> "Appraisal":
        """The same board under least squares with turbulence, and with all that wanders as splines, for a table."""
        objective = self.objective
        splines = _SHORT_SPLINES if objective.setup.length_s < SHORT_S else {}
        splines = {key: spline for key, spline in splines.items() if getattr(objective.estimate, key) is None}
        if self.problem.noise == "turbulence" and not splines:
            return self
        return self._under(
            structs.replace(without_pairs(objective.estimate), **splines, method=None, noise="turbulence")
        )

    @cached_property
    def blended_score(self) -> float:
        """What the search lowers: the geometric mean of the score and the customary analysis's, by their shares."""
        share = self.objective.customary_share
        return self.score ** (1 - share) * self.customary.score**share if share else self.score

    @cached_property
    def targets(self) -> Targets:
        return Targets.of(self.design)

    @cached_property
    def terms(self) -> Terms:
        return terms_for(self.objective.setup.plan.optimize, self.targets)

    @cached_property
    def influence(self) -> Floats:
        """(parameter, target): the columns of N⁻¹ that belong to the targets."""
        return self.factor.solve(self.targets.picks(len(self.design)))

    @cached_property
    def _scan_laplacian(self) -> sparse.csr_array:
        """(pointing, pointing): DᵀD."""
        difference = self.problem.session.pointings.difference
        return difference.T @ difference

    @cached_property
    def _observation_gain(self) -> Floats:
        """(observation, target): how a metre in each observation moves each target."""
        estimator = self.estimator
        return estimator.spread(estimator.weighting.weigh(estimator.rows.matrix @ self.influence)) / C

    @cached_property
    def gain(self) -> Floats:
        """(pointing, target): G, how a metre at each pointing moves each target."""
        return self.problem.session.pointings.difference.T @ self._observation_gain

    def noise(self, gain: Floats, stiffness: Floats | None = None) -> tuple[Floats, Floats]:
        """S × `gain`, as (pointing, column); and its far part as a table, (station, time, clock or zenith, column).

        `stiffness` is (station, clock or zenith), in m². It moves that much noise from the far part to the near one.
        """
        objective = self.objective
        stations = self.problem.session.pointings.station
        product = np.zeros_like(gain)
        far = np.zeros((len(objective.air), len(objective.grid_s), len(_SLOW_FEATURES), gain.shape[1]))
        if stiffness is None:
            stiffness = np.zeros((len(objective.air), len(_SLOW_FEATURES)))
        for station in np.unique(stations):
            rows = np.flatnonzero(stations == station)
            product[rows], far[station] = self._station_noise(station, rows, gain[rows], stiffness[station])
        return product, far

    def _station_noise(self, station: int, rows: np.ndarray, gain: Floats, stiffness: Floats) -> tuple[Floats, Floats]:
        """As `noise`, for the pointings `rows` of one station."""
        objective = self.objective
        air = objective.air[station]
        rays = self._rays(rows)
        time_s, mapping = rays[[TIME, MAPPING]].astype(float)
        product = near_sums(air, stiffness, rays, np.ascontiguousarray(gain, np.float32)).astype(float)

        # Each pointing is shared between the two times of the grid around it. An edit can push scans past the end.
        steps = np.clip(time_s / objective.step_s, 0, len(objective.grid_s) - 1.001)
        before = steps.astype(int)
        share = steps - before
        far = np.zeros((len(objective.grid_s), len(_SLOW_FEATURES), gain.shape[1]))
        for feature, partial in ((CLOCK, np.ones(len(rows))), (ZENITH, mapping)):
            on_grid = np.zeros((len(objective.grid_s), gain.shape[1]))
            np.add.at(on_grid, before, gain * (partial * (1 - share))[:, None])
            np.add.at(on_grid, before + 1, gain * (partial * share)[:, None])
            by_lag = _FAR_COVARIANCES[feature](air, objective.grid_s, stiffness[feature])
            far[:, feature] = matmul_toeplitz(by_lag, on_grid)
            interpolated = far[before, feature] * (1 - share)[:, None] + far[before + 1, feature] * share[:, None]
            product += partial[:, None] * interpolated
        product += air["clock_white"] * objective.step_s * (_bridges(before, share) @ gain)
        return product, far

    @cached_property
    def covariance(self) -> Floats:
        """(target, target): the true one, in the labels' units."""
        of_white = self.objective.white * self._observation_gain.T @ self._observation_gain
        if self.objective.setup.length_s >= SHORT_S:
            return self.gain.T @ self.noise(self.gain)[0] + of_white
        stations = self.problem.session.pointings.station
        by_station = []
        for station in np.unique(stations):
            rows = np.flatnonzero(stations == station)
            noise = station_covariance(self.objective.noises[station], self.objective.air[station], self._rays(rows))
            by_station.append(self.gain[rows].T @ noise @ self.gain[rows])
        return np.sum(by_station, axis=0) + of_white

    def _rays(self, rows: np.ndarray) -> np.ndarray:
        """(RAY, pointing), of some pointings of one station."""
        rays = np.zeros((RAY, len(rows)), np.float32)
        rays[TIME] = self.problem.session.pointings.time_s[rows] - self.objective.setup.start_s
        rays[[LEAN_EAST, LEAN_NORTH]] = lean_of(self.problem.view, rows).T
        rays[MAPPING] = self.problem.partials(wet_mapping, False)[rows, 0]
        return rays

    @cached_property
    def score(self) -> float:
        return self.terms.value(self.terms.of(self.covariance))

    @cached_property
    def importance(self) -> Floats:
        """(target, column): sums of targets whose variances add up, to first order, to the logarithm of the score."""
        slopes = self.terms.slopes(self.terms.of(self.covariance))
        _, sizes, directions = np.linalg.svd(self.terms.rows * np.sqrt(slopes)[:, None], full_matrices=False)
        return (directions.T * sizes)[:, sizes > _NEGLIGIBLE * sizes[0]]

    def responses(self, importance: Floats) -> Floats:
        """A table with a column for each of `importance`: a pointing's partials times those columns of N⁻¹."""
        return self.objective.field(self.design, self.influence @ importance)

    def prices(self, stiffness: Floats) -> Floats:
        """Under equal weights: a table of the price of a new pointing's gain, with a column for each of `importance`.

        The price is the far noise that the pointing would meet, less the share of all noise that the fit absorbs.
        """
        objective = self.objective
        influence = self.influence @ self.importance
        noise, far = self.noise(self.gain @ self.importance, stiffness)
        noise += self.design.pointing_matrix @ influence * C * objective.white / objective.assumed
        pull = self.design.pointing_matrix.T @ (self._scan_laplacian @ noise) * C / objective.assumed
        price = -objective.field(self.design, self.factor.solve(pull))
        price[:, :, : len(_SLOW_FEATURES)] += far
        return price


def _bridges(step: Ints, share: Floats) -> sparse.csr_array:
    """(pointing, pointing): the covariance that interpolation leaves of a walk which gains 1 in a step of the grid.

    The pointings are in order of time, and each is a `share` of the way through its `step`.
    """
    earlier, later = pairs_within(step, 0.5)
    covariance = share[earlier] * (1 - share[later])
    covariance[earlier == later] /= 2
    upper = sparse.csr_array((covariance, (earlier, later)), shape=(len(step), len(step)))
    return upper + upper.T


def _near_share(lag_s: Floats) -> Floats:
    return np.array([taper(lag) for lag in lag_s.astype(np.float32)])


def _far_clock_m2(air: np.void, lag_s: Floats, stiffness_m2: float) -> Floats:
    """Generalized covariances of a walk and of its integral, which suffice since the offset and rate are estimated."""
    return -air["clock_white"] * lag_s / 2 + air["clock_walk"] * lag_s**3 / 12 - stiffness_m2 * _near_share(lag_s)


def _far_zenith_m2(air: np.void, lag_s: Floats, stiffness_m2: float) -> Floats:
    """−D / 2 between two zenith rays, less the near part, which is counted from D at half the reach."""
    zenith_rays = np.zeros((RAY, len(lag_s) + 1), np.float32)
    zenith_rays[TIME] = *lag_s, REACH_S / 2
    structure_m2 = np.zeros(len(lag_s) + 1, np.float32)
    structure_row(air, 0.0, 0.0, 0.0, zenith_rays, len(structure_m2), structure_m2)
    near = _near_share(lag_s)
    return -structure_m2[:-1] * (1 - near) / 2 - near * (structure_m2[-1] / 2 + stiffness_m2)


_FAR_COVARIANCES = {CLOCK: _far_clock_m2, ZENITH: _far_zenith_m2}
