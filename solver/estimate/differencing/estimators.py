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
from solver.estimate.noise import NoiseModel
from solver.estimate.rows import Rows
from solver.estimate.weighting import Dense, Independent, Weighting

_SWEEPS = 8
_SWEPT_POINTINGS = 4500  # the most for which one sweep is worth its time
_FEW_POINTINGS = 200  # with fewer, every start is polished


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

    def _matrix(self, pairs: Ints, values: Floats) -> sparse.csr_array:
        entries = (
            (values * self.design.session.forward[pairs]).ravel(),
            pairs.flatten(),
            2 * np.arange(len(pairs) + 1),
        )
        return sparse.csr_array(entries, shape=(len(pairs), len(self.used)))

    def _equations(self, pairs: Ints) -> tuple[sparse.csr_array, Floats]:
        """The differences, then the observations of good clocks as they are; and the time of each."""
        whole = np.flatnonzero(self.used & ~self.bad)
        parts = [self._matrix(pairs, np.array([-1.0, 1.0])), sparse.eye_array(len(self.used), format="csr")[whole]]
        return sparse.vstack(parts, format="csr"), self.design.session.time_s[np.concatenate([pairs[:, 1], whole])]

    def _estimator(
        self, combine: sparse.csr_array, time_s: Floats, correlated: Bools, extra: Floats | float = 0
    ) -> Estimator:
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

    def with_sums(self, pairs: Ints) -> Estimator:
        """The sums, and what found no partner, join as independent equations with the clocks' variance added.

        Sums near in time share their clock error, so that variance is widened by the factor that gives the
        least true covariance. The sigmas are those of the true noise, not of the weights.
        """
        session = self.design.session
        combine, time_s = self._equations(pairs)
        alone = np.setdiff1d(np.flatnonzero(self.used & self.bad), pairs)
        others = np.vstack([pairs, np.column_stack([alone, alone])])
        white = self.noise.white[others]
        sums = self._matrix(
            others, white[:, ::-1] / white.sum(axis=1, keepdims=True)
        )  # uncorrelated with the difference
        wander = np.zeros(self.noise.pointings)
        for one in self.noise.processes:
            polynomial = np.linalg.qr(np.vander(one.time_s / max(one.time_s[-1], 1), 3))[0]
            covariance = one.covariance()
            wander[one.pointings] += max(
                np.trace(covariance) - np.sum(polynomial * (covariance @ polynomial)), 0
            ) / len(covariance)
        variance = wander[session.pointings.ends[others[:, 0]]].sum(axis=1)
        combine, time_s = (
            sparse.vstack([combine, sums], format="csr"),
            np.append(time_s, session.time_s[others[:, 1]]),
        )
        correlated = np.arange(len(time_s)) < len(time_s) - len(others)
        trials = (
            self._estimator(combine, time_s, correlated, np.append(np.zeros(correlated.sum()), widening * variance))
            for widening in (2, 20, 200)
        )
        return min(trials, key=self._cost)

    @cached_property
    def wanted(self) -> tuple[Ints, Floats]:
        """The parameters that the pairs are chosen for, and their weights: each kind counts alike."""
        groups = [span for _, span in self.design.each("eop")]
        eop = len(groups)
        groups += [
            own for kind in ("position", "axis_offset", "love", "gamma") if len(own := self.design.columns(kind))
        ]
        if self.design.estimate.sources or not groups:
            groups.append(self.design.columns("source") if self.design.choices.sources else np.arange(len(self.design)))
        weights = [1 / eop if count < eop else 1.0 for count in range(len(groups))]
        member = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        return np.concatenate(groups), np.eye(len(groups))[member] * weights

    def _cost(self, estimator: Estimator) -> float:
        """The weighted geometric mean of the wanted parameters' variances."""
        columns, groups = self.wanted
        weights = groups.max(axis=0)
        return float(np.exp(np.log(estimator.covariance(columns).diagonal() @ groups) @ weights / weights.sum()))

    def cost(self, pairs: Ints) -> float:
        try:
            return self._cost(self.differences(pairs))
        except VlbiError:
            return np.inf

    @cached_property
    def _all_pairs(self) -> Estimator:
        """Every candidate pair at once, each weighted by its own variance alone."""
        pairs, ends = self.candidates.pairs, self.design.session.pointings.ends
        combine, time_s = self._equations(pairs)
        variance = combine**2 @ (self.noise.white + self.noise.pointing_white[ends].sum(axis=1))
        for one in self.noise.processes:
            if one.shape in ("walk", "drift"):
                own_s = np.zeros(self.noise.pointings)
                own_s[one.pointings] = one.time_s
                gap = own_s[ends].sum(axis=1)[pairs] @ [-1, 1]
                # The rate that the polynomial leaves of a drift is a fifteenth of the session's walk.
                unit = gap if one.shape == "walk" else gap**2 * one.time_s[-1] / 15
                variance[: len(pairs)] += one.variance * one.partial[0] ** 2 * unit
        return Estimator(
            self.design,
            self.noise,
            lambda _: Independent(1 / variance),
            Rows(combine @ self.design.delays.matrix, time_s),
            combine,
        )

    def _wanted_cross(self, estimator: Estimator) -> Floats:
        """The covariance of every parameter with the wanted ones, each scaled by its share of the cost."""
        columns, groups = self.wanted
        covariance, weights = estimator.factor.solve(picks(len(self.design), columns)), groups.max(axis=0)
        return covariance * np.sqrt(groups @ (weights / weights.sum() / (covariance[columns].diagonal() @ groups)))

    def gains(self, shares: Floats) -> Floats:
        everything = self._all_pairs
        full = everything.weighting.weigh(np.ones((everything.rows.matrix.shape[0], 1)))[:, 0]
        weights = full * np.append(shares, np.ones(len(full) - len(shares)))
        cross = self._wanted_cross(replace(everything, weighting_for=lambda _: Independent(weights)))
        return (full * np.sum((everything.rows.matrix @ cross) ** 2, axis=1))[: len(shares)]

    def _posterior(self, estimator: Estimator) -> Posterior:
        covariance, taken = cast(Dense, estimator.weighting).pointing_noise(estimator.rows)
        partials = self.design.pointing_matrix.toarray() - taken
        white = estimator.factor.whiten(partials.T)
        return Posterior(np.ascontiguousarray(covariance + white.T @ white), partials @ self._wanted_cross(estimator))

    def _polished(self, pairs: Ints) -> tuple[float, Ints]:
        """The cost and the pairs after some sweeps of swaps: many for a small session, and none for a huge one."""
        best = np.inf, pairs
        for sweep in range(min(int((_SWEPT_POINTINGS / self.noise.pointings) ** 2), _SWEEPS), -1, -1):
            try:
                estimator = self.differences(pairs)
                cost = self._cost(estimator)
            except VlbiError:
                break
            if not cost < best[0] * (1 - 1e-9):
                break
            best = cost, pairs
            if not sweep:
                break
            try:
                pairs = swapped(self.candidates, pairs, self.noise.white, self._posterior(estimator), 0.618 * sweep)
            except np.linalg.LinAlgError:  # a swap would break a pair without which some parameter is undetermined
                break
        return best

    def pairs(self, rule: str) -> Ints:
        """The `optimal` pairs never cost more than the thesis's."""
        if rule == "thesis" or not len(self.candidates.pairs):
            return pairing.thesis_pairs(self.candidates)
        if rule == "most":
            return pairing.most_pairs(self.candidates)
        starts = [pairing.thesis_pairs(self.candidates), *pairing.weighted_matchings(self.candidates, self.gains)]
        if self.noise.pointings > _FEW_POINTINGS:
            starts = [min(starts, key=self.cost)]
        return min(map(self._polished, starts), key=lambda found: found[0])[1]
