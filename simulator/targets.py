"""The quantities whose precision a study reports, each a weighted sum of parameters."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from catalogs.constants import MM
from catalogs.support.arrays import Floats, Ints
from solver.edits import pair
from solver.estimate import kinds
from solver.estimate.cholesky import picks
from solver.estimate.design import Design

_SUMMARY_EOP = ("ut1_us", "x_pole_uas", "y_pole_uas", "dx_uas", "dy_uas", "lod_us", "x_rate_uas", "y_rate_uas")
_POSITION_SUFFIXES = (".x_mm", ".y_mm", ".z_mm")
_SUMMARY_MEANS = {  # each with the ends of its components' labels
    "station_3d_mm": _POSITION_SUFFIXES,
    "baseline_length_mm": (".length_mm",),
    "source_2d_mas": (".ra_mas", ".dec_mas"),
}
_KM = 1e3


@dataclass(frozen=True)
class Targets:
    """`labels` name the parameters of `columns`, and then the baseline lengths, which follow from them."""

    labels: list[str]
    columns: Ints  # (parameter,): its column in the design matrix
    units: Floats  # (parameter,): its label's unit, in SI
    lengths: Floats  # (baseline, parameter): the partials of the baselines' lengths
    lengths_km: dict[str, float]

    @classmethod
    def of(cls, design: Design) -> "Targets":
        """The lasting parameters that are free, and the baselines between the stations that are estimated."""
        columns = design.columns(*kinds.LASTING)
        columns = columns[~design.fixed[columns]]
        labels = [design.labels[column] for column in columns]
        lengths, lengths_km = _baseline_lengths(design, labels)
        length_labels = [f"{baseline}.length_mm" for baseline in lengths_km]
        return cls(labels + length_labels, columns, design.units[columns], lengths, lengths_km)

    @property
    def parameter_labels(self) -> list[str]:
        """The labels of `columns`."""
        return self.labels[: len(self.columns)]

    def picks(self, parameters: int) -> Floats:
        """(design column, parameter): picks out each of `columns`, in its label's unit."""
        return picks(parameters, self.columns) / self.units

    def extended(self, values: Floats) -> Floats:
        """Rows for the parameters, with rows for the lengths added."""
        return np.concatenate([values, self.lengths @ values])

    def sigmas(self, covariance: Floats) -> Floats:
        """(target,), from the parameters' covariance C. A length with the partials l has the variance l·C·lᵀ."""
        length_variances = np.sum((self.lengths @ covariance) * self.lengths, axis=1)
        variances = np.append(covariance.diagonal(), length_variances)
        return np.sqrt(np.maximum(variances, 0))


def _baseline_lengths(design: Design, labels: list[str]) -> tuple[Floats, dict[str, float]]:
    """The lengths' partials, as (baseline, label), and the lengths in km by the baselines' names.

    A length changes by the move of its second end less that of its first, along the baseline.
    """
    names = design.session.stations
    xyz_m = design.partials.view.apriori.xyz_m
    place = {label: index for index, label in enumerate(labels)}
    baselines = list(combinations(design.choices.positions, 2))
    partials = np.zeros((len(baselines), len(labels)))
    lengths_km = {}
    for row, (first, second) in enumerate(baselines):
        vector_m = xyz_m[second] - xyz_m[first]
        length_m = np.linalg.norm(vector_m)
        direction = vector_m / max(length_m, MM)
        for station, sign in ((first, -1), (second, 1)):
            for suffix, cosine in zip(_POSITION_SUFFIXES, direction, strict=True):
                label = names[station] + suffix
                if label in place:
                    partials[row, place[label]] = sign * cosine
        baseline = "-".join(pair(names[first], names[second]))
        lengths_km[baseline] = float(length_m / _KM)
    return partials, lengths_km


def summary(labels: list[str], sigmas: Floats) -> dict[str, float]:
    """The EOP, the mean over stations of the scatter in space, and like means for sources and lengths."""
    by_label = dict(zip(labels, map(float, sigmas), strict=True))
    figures = {name: by_label[name] for name in _SUMMARY_EOP if name in by_label}
    for key, suffixes in _SUMMARY_MEANS.items():
        sizes = _root_sum_squares(by_label, suffixes)
        if sizes:
            figures[key] = float(np.mean(sizes))
    return figures


def _root_sum_squares(by_label: dict[str, float], suffixes: tuple[str, ...]) -> list[float]:
    """Of these components, for each station, baseline or source that has any of them."""
    owners = {label.removesuffix(suffix) for label in by_label for suffix in suffixes if label.endswith(suffix)}
    sizes = []
    for owner in sorted(owners):
        components = [by_label.get(owner + suffix, 0.0) for suffix in suffixes]
        sizes.append(float(np.linalg.norm(components)))
    return sizes
