"""The score of a schedule: the weighted geometric mean of the scatters that the plan asks for. Lower is better."""

from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats
from catalogs.support.errors import InputError
from simulator.error_propagation import Linear
from simulator.targets import Targets
from vlbisched.scheduling.model.plan import Optimize, Weights

_PRESETS = {
    "intensive": Weights(ut1=1),
    "network": Weights(ut1=1, pole=2, nutation=2, stations=5),
    "astrometry": Weights(sources=8, nutation=1, stations=1),
}
# In mm², µs², µas² or mas². What the datum alone fixes has no variance, and would have an infinite slope.
_LEAST_VARIANCE = 1e-12
_EOP = {"ut1": ("ut1_us",), "pole": ("x_pole_uas", "y_pole_uas"), "nutation": ("dx_uas", "dy_uas")}


class Terms(NamedTuple):
    """The score is the product over `terms` of (the mean over a term's items of √variance) to its weight.

    An item's variance is the sum over its `rows`, each a weighted sum of the targets.
    """

    rows: Floats
    item: np.ndarray  # of each row
    term: np.ndarray  # of each item
    weights: Floats  # of each term; they add up to 1

    def value(self, variances: Floats) -> float:
        """From the variance of each row."""
        scatter = np.sqrt(np.maximum(np.bincount(self.item, variances), 1e-300))
        return float(np.exp(np.log(np.bincount(self.term, scatter) / np.bincount(self.term)) @ self.weights))

    def slopes(self, variances: Floats) -> Floats:
        """How the logarithm of the score changes with each row's variance."""
        scatter = np.sqrt(np.maximum(np.bincount(self.item, variances), _LEAST_VARIANCE))
        return ((self.weights / np.bincount(self.term, scatter))[self.term] / (2 * scatter))[self.item]

    def of(self, covariance: Floats) -> Floats:
        return np.sum((self.rows @ covariance) * self.rows, axis=1)


def terms_for(optimize: Optimize, targets: Targets) -> Terms:
    """With no weights and no preset, the estimated EOP together weigh as much as the stations."""
    labels = targets.labels[: len(targets.columns)]
    unit = dict(zip(labels, np.eye(len(labels)), strict=True))

    def owners(*parts: str) -> list[list[Floats]]:
        names = dict.fromkeys(label.removesuffix(part) for label in labels for part in parts if label.endswith(part))
        return [[unit[name + part] for part in parts if name + part in unit] for name in names]

    found: dict[str, list[list[list[Floats]]]] = {
        key: [[[unit[name]]] for name in names if name in unit] for key, names in _EOP.items()
    }
    lengths = [[row] for row in targets.lengths]
    for key, items in (
        ("stations", owners(".x_mm", ".y_mm", ".z_mm")),
        ("baselines", lengths),
        ("sources", owners(".ra_mas", ".dec_mas")),
    ):
        found[key] = [items] if items else []
    weights = optimize.weights or _PRESETS.get(optimize.preset or "")
    if weights is None:
        eop = {key: len(found[key]) for key in _EOP}
        share = max(sum(eop.values()), 1)
        weights = Weights(**eop, stations=share * bool(found["stations"]), sources=share * bool(found["sources"]))
    elif optimize.weights and (missing := [key for key in found if getattr(weights, key) and not found[key]]):
        raise InputError(f"the plan weighs {missing[0]}, which its [estimate] does not estimate in this session")
    terms = [
        (getattr(weights, key) / len(own), items)
        for key, own in found.items()
        if getattr(weights, key)
        for items in own
    ]
    if not terms:
        raise InputError("the plan gives no weight to anything that is estimated, so there is nothing to optimize")
    items = [item for _, own in terms for item in own]
    sizes = np.array([weight for weight, _ in terms], float)
    return Terms(
        np.array([row for item in items for row in item]),
        np.repeat(np.arange(len(items)), [len(item) for item in items]),
        np.repeat(np.arange(len(terms)), [len(own) for _, own in terms]),
        sizes / sizes.sum(),
    )


def score_of(linear: Linear, wanted: Optimize) -> float:
    terms = terms_for(wanted, linear.targets)
    return terms.value(terms.of(linear.expected))
