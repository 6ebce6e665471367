"""Estimators on differences of observations, and on their sums as well (Robertson 1975, §2.3.2)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy import sparse

from catalogs.support.arrays import Bools, Floats, Ints
from catalogs.support.errors import VlbiError
from solver.estimate.cholesky import picks
from solver.estimate.design import Design
from solver.estimate.differencing import pairing
from solver.estimate.differencing.swaps import Posterior, swapped
from solver.estimate.estimator import Estimator
from solver.estimate.kinds import LASTING
from solver.estimate.rows import Rows
from solver.estimate.weighting import Dense, Independent, Weighting
from solver.noise.model import NoiseModel

_SWEEPS = 8
_SWEPT_POINTINGS = 4500  # the most for which one sweep is worth its time
_FEW_POINTINGS = 200  # with fewer, every start is polished
_WINDOW_PHASE = 0.618  # of a window in each sweep: the golden section, so that no edge comes back
_LEAST_FALL = 1e-9  # of the cost, for a sweep to count
_WIDENINGS = (2, 20, 200)  # tried on the variance of the sums
_CLOCK_TERMS = 3  # of the polynomial that is estimated beside the wander
_DRIFT_LEFT = 15  # the polynomial leaves of a drift's rate this part of the variance that it gains in the session


@dataclass(frozen=True)
class Differencing:
    design: Design
    noise: NoiseModel
    used: Bools
    bad: Bools  # the observations to be paired: those of baselines with a bad clock

    @cached_property
    def candidates(self) -> pairing.Candidates:
        design = self.design
        return pairing.Candidates(
            design.session, self.used & self.bad, design.choices.breaks, design.estimate.pair_minutes * 60
        )

    def _matrix(self, pairs: Ints, factors: Floats) -> sparse.csr_array:
        """(pair, observation): each pair's two observations, in their baseline's direction, times these factors."""
        values = (factors * self.design.session.forward[pairs]).ravel()
        row_starts = 2 * np.arange(len(pairs) + 1)
        return sparse.csr_array((values, pairs.flatten(), row_starts), shape=(len(pairs), len(self.used)))

    def _equations(self, pairs: Ints) -> tuple[sparse.csr_array, Floats]:
        """The differences, then the observations of good clocks as they are; and the time of each."""
        whole = np.flatnonzero(self.used & ~self.bad)
        parts = [self._matrix(pairs, np.array([-1.0, 1.0])), sparse.eye_array(len(self.used), format="csr")[whole]]
        return sparse.vstack(parts, format="csr"), self.design.session.time_s[np.concatenate([pairs[:, 1], whole])]

    def _estimator(
        self, combine: sparse.csr_array, time_s: Floats, correlated: Bools, extra: Floats | float = 0
    ) -> Estimator:
        """Only the `correlated` equations are weighted as sharing their pointings' noise. `extra` is a variance."""
        sensitivity = sparse.csr_array((combine @ self.design.session.pointings.difference) * correlated[:, None])

        def weighting(noise: NoiseModel) -> Weighting:
            return Dense(1 / (combine**2 @ noise.white + extra), sensitivity, noise)

        rows = Rows(combine @ self.design.delays.matrix, time_s)
        return Estimator(self.design, self.noise, weighting, rows, combine, exact=bool(correlated.all()))

    def differences(self, pairs: Ints) -> Estimator:
        """Differences that share a clock, or a pointing, are correlated; the estimator carries that."""
        combine, time_s = self._equations(pairs)
        if not len(time_s):
            raise VlbiError(
                f"{self.design.session.name}: no two observations of different sources are close enough to pair"
            )
        return self._estimator(combine, time_s, np.ones(len(time_s), bool))

    def _wander_variance(self) -> Floats:
        """(pointing,): the mean variance of its station's processes, less what a clock polynomial takes up."""
        variance = np.zeros(self.noise.pointings)
        for process in self.noise.processes:
            powers = np.vander(process.time_s / max(process.time_s[-1], 1), _CLOCK_TERMS)
            basis, _ = np.linalg.qr(powers)
            covariance = process.covariance()
            left = np.trace(covariance) - np.sum(basis * (covariance @ basis))
            variance[process.pointings] += max(left, 0) / len(covariance)
        return variance

    def with_sums(self, pairs: Ints) -> Estimator:
        """The sums, and what found no partner, join as independent equations with the clocks' variance added.

        Sums near in time share their clock error, so that variance is widened by the factor that gives the
        least true covariance. The sigmas are those of the true noise, not of the weights.
        """
        session = self.design.session
        differences, difference_s = self._equations(pairs)
        alone = np.setdiff1d(np.flatnonzero(self.used & self.bad), pairs)
        summed = np.vstack([pairs, np.column_stack([alone, alone])])
        white = self.noise.white[summed]
        # A weighted mean is uncorrelated with the difference.
        sums = self._matrix(summed, white[:, ::-1] / white.sum(axis=1, keepdims=True))
        sum_variance = self._wander_variance()[session.pointings.ends[summed[:, 0]]].sum(axis=1)

        combine = sparse.vstack([differences, sums], format="csr")
        time_s = np.append(difference_s, session.time_s[summed[:, 1]])
        is_difference = np.arange(len(time_s)) < len(difference_s)
        variance = np.append(np.zeros(len(difference_s)), sum_variance)
        trials = (self._estimator(combine, time_s, is_difference, widening * variance) for widening in _WIDENINGS)
        return min(trials, key=self._cost)

    @cached_property
    def wanted(self) -> tuple[Ints, Floats]:
        """The columns that the pairs are chosen for, and a (column, group) matrix of each one's group's weight.

        Each kind is a group and counts alike. Each EOP is a group too, and they share the weight of one kind.
        """
        design = self.design
        eop = [span for _, span in design.each("eop")]
        by_kind = [design.columns(kind) for kind in LASTING if kind not in ("eop", "source")]
        others = [columns for columns in by_kind if len(columns)]
        if design.estimate.sources or not (eop or others):
            others.append(design.columns("source") if design.choices.sources else np.arange(len(design)))
        groups = eop + others
        weights = [1 / len(eop) for _ in eop] + [1.0] * len(others)
        group_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        return np.concatenate(groups), np.eye(len(groups))[group_of] * weights

    def _cost(self, estimator: Estimator) -> float:
        """The weighted geometric mean of the wanted parameters' variances."""
        columns, groups = self.wanted
        weights = groups.max(axis=0)
        group_variances = estimator.covariance(columns).diagonal() @ groups
        return float(np.exp(np.log(group_variances) @ weights / weights.sum()))

    def cost(self, pairs: Ints) -> float:
        try:
            return self._cost(self.differences(pairs))
        except VlbiError:
            return np.inf

    @cached_property
    def _all_pairs(self) -> Estimator:
        """Every candidate pair at once, each weighted by its own variance alone."""
        pairs = self.candidates.pairs
        ends = self.design.session.pointings.ends
        combine, time_s = self._equations(pairs)
        variance = combine**2 @ (self.noise.white + self.noise.pointing_white[ends].sum(axis=1))
        for process in self.noise.processes:
            if process.shape not in ("walk", "drift"):
                continue
            process_s = np.zeros(self.noise.pointings)
            process_s[process.pointings] = process.time_s
            gap_s = process_s[ends].sum(axis=1)[pairs] @ [-1, 1]  # 0 on other stations' baselines
            growth = gap_s if process.shape == "walk" else gap_s**2 * process.time_s[-1] / _DRIFT_LEFT
            variance[: len(pairs)] += process.variance * process.partial[0] ** 2 * growth
        rows = Rows(combine @ self.design.delays.matrix, time_s)
        return Estimator(self.design, self.noise, lambda _: Independent(1 / variance), rows, combine)

    def _wanted_cross(self, estimator: Estimator) -> Floats:
        """The covariance of every parameter with the wanted ones, each scaled by its share of the cost."""
        columns, groups = self.wanted
        weights = groups.max(axis=0)
        covariance = estimator.factor.solve(picks(len(self.design), columns))
        group_variances = covariance[columns].diagonal() @ groups
        return covariance * np.sqrt(groups @ (weights / weights.sum() / group_variances))

    def gains(self, shares: Floats) -> Floats:
        """How fast the cost falls with each candidate pair's share, when all are used with these shares of weight."""
        estimator = self._all_pairs
        equations = estimator.rows.matrix.shape[0]
        full_weights = estimator.weighting.weigh(np.ones((equations, 1)))[:, 0]
        weights = full_weights * np.append(shares, np.ones(equations - len(shares)))
        cross = self._wanted_cross(replace(estimator, weighting_for=lambda _: Independent(weights)))
        gains = full_weights * np.sum((estimator.rows.matrix @ cross) ** 2, axis=1)
        return gains[: len(shares)]

    def _posterior(self, estimator: Estimator) -> Posterior:
        """Of each pointing's fitted delay, from the parameters and its noise together."""
        noise_covariance, absorbed = cast(Dense, estimator.weighting).pointing_noise(estimator.rows)
        partials = self.design.pointing_matrix.toarray() - absorbed
        whitened = estimator.factor.whiten(partials.T)
        covariance = np.ascontiguousarray(noise_covariance + whitened.T @ whitened)
        return Posterior(covariance, partials @ self._wanted_cross(estimator))

    def _polished(self, pairs: Ints) -> tuple[float, Ints]:
        """The cost and the pairs after some sweeps of swaps: many for a small session, and none for a huge one."""
        sweeps = min(int((_SWEPT_POINTINGS / self.noise.pointings) ** 2), _SWEEPS)
        best_cost = np.inf
        best_pairs = pairs
        for sweeps_left in range(sweeps, -1, -1):
            try:
                estimator = self.differences(pairs)
                cost = self._cost(estimator)
            except VlbiError:
                break
            if not cost < best_cost * (1 - _LEAST_FALL):
                break
            best_cost = cost
            best_pairs = pairs
            if not sweeps_left:
                break
            try:
                posterior = self._posterior(estimator)
                pairs = swapped(self.candidates, pairs, self.noise.white, posterior, _WINDOW_PHASE * sweeps_left)
            except np.linalg.LinAlgError:  # a swap would break a pair without which some parameter is undetermined
                break
        return best_cost, best_pairs

    def pairs(self, rule: str) -> Ints:
        """The `optimal` pairs never cost more than the thesis's."""
        if rule == "thesis" or not len(self.candidates.pairs):
            return pairing.thesis_pairs(self.candidates)
        if rule == "most":
            return pairing.most_pairs(self.candidates)
        starts = [pairing.thesis_pairs(self.candidates), *pairing.weighted_matchings(self.candidates, self.gains)]
        if self.noise.pointings > _FEW_POINTINGS:
            starts = [min(starts, key=self.cost)]
        _, best = min(map(self._polished, starts), key=lambda polished: polished[0])
        return best
