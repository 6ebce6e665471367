"""The curve that is customarily fitted to the scatter of baselines' lengths: σ² = a² + (b·L)²."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from catalogs.support.arrays import Floats
from vlbisched.plots.marks import legend_above_data
from vlbisched.plots.style import BLACK, LOWER_IS_BETTER

_LEAST_BASELINES = 3
_TRIALS = 2000  # of the ratio of the two terms
_PPB = 1e-3  # mm a km


class Repeatability(NamedTuple):
    floor_mm: float
    slope_ppb: float

    def at(self, length_km: Floats) -> Floats:
        return np.hypot(self.floor_mm, self.slope_ppb * _PPB * length_km)


def fitted(length_km: ArrayLike, scatter_mm: ArrayLike, weights: ArrayLike = 1.0) -> Repeatability | None:
    """By least squares in the logarithm, since a scatter's own error is in proportion to it. None from too few."""
    columns = np.array(np.broadcast_arrays(length_km, scatter_mm, weights), float)
    length_km, scatter_mm, weights = columns[:, (columns > 0).all(axis=0)]
    longest_km = np.max(length_km, initial=0)
    if len(np.unique(length_km)) < _LEAST_BASELINES:
        return None

    # Each angle shares the curve between its two terms. For each, the best scale is a weighted mean.
    angles = np.linspace(0, np.pi / 2, _TRIALS)[:, None]
    log_ratios = np.log(scatter_mm / np.hypot(np.cos(angles), np.sin(angles) * length_km / longest_km))
    log_scales = np.average(log_ratios, axis=1, weights=weights)
    best = np.argmin((log_ratios - log_scales[:, None]) ** 2 @ weights)
    scale_mm = np.exp(log_scales[best])
    angle = angles[best, 0]
    return Repeatability(float(scale_mm * np.cos(angle)), float(scale_mm * np.sin(angle) / longest_km / _PPB))


def finish_repeatability(axes: Axes, length_km: Floats, scatter_mm: Floats, weights: ArrayLike = 1.0) -> None:
    """Add the fitted curve and the words to a panel that has its points."""
    reach_km = 1.04 * max(length_km.max(), 1e-3)
    if curve := fitted(length_km, scatter_mm, weights):
        along_km = np.linspace(0, reach_km, 100)
        label = f"Fit: √[({curve.floor_mm:.1f} mm)² + ({curve.slope_ppb:.2f} ppb × length)²]"
        axes.plot(along_km, curve.at(along_km), color=BLACK, label=label)
    axes.set(xlim=(0, reach_km), ylim=(0, None), xlabel="Baseline length (km)", ylabel="Scatter of the length (mm)")
    axes.set_title(f"Length repeatability; {LOWER_IS_BETTER}")
    legend_above_data(axes)
