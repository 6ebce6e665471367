"""The score of a schedule: the weighted geometric mean of the scatters that the plan asks for. Lower is better."""

from math import log
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import InputError
from simulator.error_propagation import Linear
from simulator.targets import Targets
from vlbisched.scheduling.jit import inlined
from vlbisched.scheduling.model.plan import Optimize, Weights

_PRESETS = {
    "intensive": Weights(ut1=1),
    "network": Weights(ut1=1, pole=2, nutation=2, stations=5),
    "astrometry": Weights(sources=8, nutation=1, stations=1),
}
# In mm², µs², µas² or mas². What the datum alone fixes has no variance, and would have an infinite slope.
_LEAST_VARIANCE = 1e-12
_TINY = 1e-300  # keeps a logarithm finite
_EOP = {"ut1": ("ut1_us",), "pole": ("x_pole_uas", "y_pole_uas"), "nutation": ("dx_uas", "dy_uas")}


Item = list[Floats]  # such as a station: its rows, each a weighted sum of the targets
Term = list[Item]  # such as all the stations


class Terms(NamedTuple):
    """score = Π over terms of (the mean over the term's items of √variance) ^ weight.

    An item's variance is the sum of those of its rows, as a station's is of its three coordinates.
    """

    rows: Floats  # (row, target)
    item: Ints  # (row,)
    term: Ints  # (item,)
    weights: Floats  # (term,); they add up to 1

    def value(self, variances: Floats) -> float:
        """From the variance of each row."""
        scatters = np.sqrt(np.maximum(np.bincount(self.item, variances), _TINY))
        means = np.bincount(self.term, scatters) / np.bincount(self.term)
        return float(np.exp(np.log(means) @ self.weights))

    def slopes(self, variances: Floats) -> Floats:
        """(row,): ∂ ln score / ∂ variance = weight / (the term's sum of scatters × 2 × the item's scatter)."""
        scatters = np.sqrt(np.maximum(np.bincount(self.item, variances), _LEAST_VARIANCE))
        by_term = self.weights / np.bincount(self.term, scatters)
        return (by_term[self.term] / (2 * scatters))[self.item]

    def of(self, covariance: Floats) -> Floats:
        """(row,): the variances, from the covariance of the targets."""
        return np.sum((self.rows @ covariance) * self.rows, axis=1)


@inlined
def log_score_of(summed_variance: float) -> float:
    """The logarithm of the score, but for a constant, from the rows' variances summed with their `Terms.slopes`.

    It is exact to first order about the variances that gave the slopes, and where all of them change in proportion.
    """
    return log(summed_variance) / 2


def log_score_slope(summed_variance: float) -> float:
    """The derivative of `log_score_of`. It is 1 at the variances that gave the slopes, where their sum is ½."""
    return 1 / (2 * summed_variance)


def terms_for(optimize: Optimize, targets: Targets) -> Terms:
    """A key's weight is shared among its terms, as the pole's between x and y."""
    offered = _terms_by_key(targets)
    weights = _weights(optimize, offered)
    terms = []
    shares = []
    for key, own_terms in offered.items():
        for term in own_terms if getattr(weights, key) else ():
            terms.append(term)
            shares.append(getattr(weights, key) / len(own_terms))
    if not terms:
        raise InputError("the plan gives no weight to anything that is estimated, so there is nothing to optimize")
    items = [item for term in terms for item in term]
    return Terms(
        rows=np.array([row for item in items for row in item]),
        item=np.repeat(np.arange(len(items)), [len(item) for item in items]),
        term=np.repeat(np.arange(len(terms)), [len(term) for term in terms]),
        weights=np.array(shares) / np.sum(shares),
    )


def _terms_by_key(targets: Targets) -> dict[str, list[Term]]:
    """For each key of `Weights`, the terms that are estimated. Each of the EOP is a term by itself."""
    labels = targets.labels[: len(targets.columns)]
    row_of = dict(zip(labels, np.eye(len(labels)), strict=True))

    def by_owner(*parts: str) -> Term:
        owners = dict.fromkeys(label.removesuffix(part) for label in labels for part in parts if label.endswith(part))
        return [[row_of[owner + part] for part in parts if owner + part in row_of] for owner in owners]

    terms = {key: [[[row_of[name]]] for name in names if name in row_of] for key, names in _EOP.items()}
    pooled = {
        "stations": by_owner(".x_mm", ".y_mm", ".z_mm"),
        "baselines": [[row] for row in targets.lengths],
        "sources": by_owner(".ra_mas", ".dec_mas"),
    }
    return terms | {key: [term] if term else [] for key, term in pooled.items()}


def _weights(optimize: Optimize, offered: dict[str, list[Term]]) -> Weights:
    """With no weights and no preset, the estimated EOP together weigh as much as the stations."""
    if optimize.weights:
        for key, terms in offered.items():
            if getattr(optimize.weights, key) and not terms:
                raise InputError(f"the plan weighs {key}, which its [estimate] does not estimate in this session")
        return optimize.weights
    if optimize.preset:
        return _PRESETS[optimize.preset]
    of_eop = {key: len(offered[key]) for key in _EOP}
    all_eop = max(sum(of_eop.values()), 1)
    return Weights(**of_eop, **{key: all_eop for key in ("stations", "sources") if offered[key]})


def score_of(linear: Linear, wanted: Optimize) -> float:
    """By the exact scatter of the plan's own analysis."""
    terms = terms_for(wanted, linear.targets)
    return terms.value(terms.of(linear.expected))
