"""The best shares of the possible scans, by Frank and Wolfe's method, and the bound that its duality gap gives."""

from itertools import combinations

import numpy as np
from scipy import linalg

from benchmarks.relaxed.partials import Model, Partials
from benchmarks.relaxed.scans import Scans
from catalogs.support.arrays import Floats, Ints

_STEPS = 24
_PRICE_ROUNDS = 10
_PRICE_PACE = 0.3  # the first step of a price's logarithm, for each of that of its station's load
_LOADS = (0.3, 3.0)  # the least and the most that a step heeds


class Information:
    """What scans tell of the parameters.

    A pointing in a scan of m stations has the weight u = 1 / (white / m + remainder). The scan's normal matrix is that
    of its baselines, as if they were independent with the weights uᵢ uⱼ / Σu.
    """

    def __init__(self, model: Model, scans: Scans, partials: list[Partials], with_remainder: bool) -> None:
        self.model = model
        self.scans = scans
        self._partials = partials
        remainder = np.zeros((len(scans.time_s), len(partials)))
        for station, own in enumerate(partials):
            remainder[own.looks, station] = own.remainder * with_remainder
        sizes = scans.takes_part.sum(axis=1, keepdims=True)
        weights = scans.takes_part / (model.white_mm2 / sizes + remainder[scans.look])
        self._weights = weights / np.sqrt(weights.sum(axis=1, keepdims=True))
        self._baselines = []  # its stations, and its scans with their looks and weights
        for a, b in combinations(range(len(partials)), 2):
            (own,) = np.nonzero(scans.takes_part[:, a] & scans.takes_part[:, b])
            self._baselines.append((a, b, own, scans.look[own], self._weights[own, a] * self._weights[own, b]))

    def normal(self, chosen: Ints) -> Floats:
        """Of these scans, without the prior."""
        weights = self._weights[chosen]
        looks = self.scans.look[chosen]
        normal = np.zeros((len(self.model.prior),) * 2)
        for a, first in enumerate(self._partials):
            for b, second in enumerate(self._partials[: a + 1]):
                others = weights.sum(axis=1) - weights[:, a] if a == b else -weights[:, b]
                products = weights[:, a] * others
                both = products != 0
                left, right = (own.values[np.searchsorted(own.looks, looks[both])] for own in (first, second))
                block = (left.T * products[both]) @ right
                normal[np.ix_(first.columns, second.columns)] += block
                if a != b:
                    normal[np.ix_(second.columns, first.columns)] += block.T
        return normal

    def appraise(self, normal: Floats) -> tuple[float, Floats]:
        """The log score, and the influence F: a further normal matrix H lowers it by the trace of FᵀHF."""
        model = self.model
        factor = linalg.cho_factor(normal + np.diag(model.prior), overwrite_a=True, check_finite=False)
        influence = linalg.cho_solve(factor, model.targets, check_finite=False)
        log_score, slopes = model.log_score(np.sum(model.targets * influence, axis=0))
        return log_score, influence * np.sqrt(slopes)

    def gains(self, influence: Floats) -> Floats:
        """(scan,): the fall of the log score for each share of it."""
        responses = np.zeros((len(self._partials), len(self.scans.time_s), influence.shape[1]))
        for station, own in enumerate(self._partials):
            responses[station, own.looks] = own.values @ influence[own.columns]
        gains = np.zeros(len(self.scans.look))
        for a, b, own, looks, weights in self._baselines:
            gains[own] += weights * np.sum((responses[a] - responses[b]) ** 2, axis=1)[looks]
        return gains

    def score_of_all(self) -> float:
        return float(np.exp(self.appraise(self.normal(np.arange(len(self.scans.look))))[0]))


def _best_scans(scans: Scans, gains: Floats, prices: Floats, budget_s: float) -> tuple[Ints, float, Floats]:
    """The scans of most gain that about fit in the stations' time; a sum of gains that none can pass; and the prices.

    At any prices of the stations' time, the worth of that time plus each period's best profit is such a sum.
    """
    _, firsts, sizes = np.unique(scans.period, return_index=True, return_counts=True)
    rounds = []
    for count in range(_PRICE_ROUNDS):
        profits = gains - scans.cost_s @ prices.astype(np.float32)
        best = np.maximum(np.maximum.reduceat(profits, firsts), 0)
        (chosen,) = np.nonzero(profits >= np.repeat(best, sizes))
        rounds.append((chosen, best.sum() + prices.sum() * budget_s, prices))
        loads = np.clip(scans.cost_s[chosen].sum(axis=0) / budget_s, *_LOADS)
        prices = prices * loads ** (_PRICE_PACE / (1 + count / 2))
    return min(rounds, key=lambda result: result[1])


def least_score(information: Information) -> tuple[float, float]:
    """A score that no design can pass, and that of the last design. The latter's loads are only about right."""
    scans = information.scans
    rules = information.model.setup.plan.rules
    budget_s = information.model.setup.length_s + rules.setup_s + rules.calibration_s
    share = min(budget_s / scans.cost_s.sum(axis=0).mean(), 1)
    normal = information.normal(np.flatnonzero(np.random.default_rng(0).random(len(scans.look)) < share))
    prices = None
    bound = -np.inf
    for step in range(_STEPS):
        log_score, influence = information.appraise(normal)
        gains = information.gains(influence)
        present_gain = np.sum(influence * (normal @ influence))
        if prices is None:
            prices = np.full(scans.cost_s.shape[1], 2 * present_gain / (budget_s * scans.cost_s.shape[1]))
        chosen, most_gain, prices = _best_scans(scans, gains, prices, budget_s)
        bound = max(bound, log_score + present_gain - most_gain)
        normal += 2 / (step + 4) * (information.normal(chosen) - normal)
    return float(np.exp(bound)), float(np.exp(log_score))
