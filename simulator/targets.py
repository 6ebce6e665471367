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

HEADLINE = ("ut1_us", "x_pole_uas", "y_pole_uas", "dx_uas", "dy_uas")


@dataclass(frozen=True)
class Targets:
    """`labels` name the parameters of `columns`, and then the baseline lengths, which follow from them."""

    labels: list[str]
    columns: Ints
    units: Floats
    lengths: Floats  # a row for each baseline, over the parameters
    lengths_km: dict[str, float]

    @classmethod
    def of(cls, design: Design) -> "Targets":
        columns = design.columns(*kinds.LASTING)
        columns = columns[~design.fixed[columns]]
        labels = [design.labels[column] for column in columns]
        names, xyz = design.session.stations, design.partials.view.apriori.xyz_m
        place, rows, km = {label: i for i, label in enumerate(labels)}, [], {}
        for a, b in combinations(design.choices.positions, 2):
            length, row = np.linalg.norm(xyz[b] - xyz[a]), np.zeros(len(labels))
            for station, sign in ((a, -1), (b, 1)):
                for axis, part in zip("xyz", (xyz[b] - xyz[a]) / max(length, MM), strict=True):
                    if (label := f"{names[station]}.{axis}_mm") in place:
                        row[place[label]] = sign * part
            rows.append(row)
            km["-".join(pair(names[a], names[b]))] = float(length / 1e3)
        lengths = np.array(rows).reshape(len(rows), len(labels))
        return cls([*labels, *(f"{name}.length_mm" for name in km)], columns, design.units[columns], lengths, km)

    def picks(self, parameters: int) -> Floats:
        """A column for each of `columns`, which gives it in its label's unit."""
        return picks(parameters, self.columns) / self.units

    def extended(self, values: Floats) -> Floats:
        """Rows for the parameters, with rows for the lengths added."""
        return np.concatenate([values, self.lengths @ values])

    def sigmas(self, covariance: Floats) -> Floats:
        variances = np.append(covariance.diagonal(), np.sum((self.lengths @ covariance) * self.lengths, axis=1))
        return np.sqrt(np.maximum(variances, 0))


def summary(labels: list[str], sigmas: Floats) -> dict[str, float]:
    """The EOP, the mean over stations of the scatter in space, and like means for sources and lengths."""
    by_label = dict(zip(labels, map(float, sigmas), strict=True))
    found = {name: by_label[name] for name in (*HEADLINE, "lod_us", "x_rate_uas", "y_rate_uas") if name in by_label}
    for key, parts in [
        ("station_3d_mm", (".x_mm", ".y_mm", ".z_mm")),
        ("baseline_length_mm", (".length_mm",)),
        ("source_2d_mas", (".ra_mas", ".dec_mas")),
    ]:
        owners = {label.removesuffix(part) for label in labels for part in parts if label.endswith(part)}
        if owners:
            sizes = [np.linalg.norm([by_label.get(owner + part, 0.0) for part in parts]) for owner in sorted(owners)]
            found[key] = float(np.mean(sizes))
    return found
