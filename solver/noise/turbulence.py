"""Turbulence of the wet troposphere: Kolmogorov's two-thirds law in a frozen flow (Treuhaft and Lanyi 1987).

A ray reaches the height h at the level distance h × `lean` from its station. The wind carries the air past unchanged,
so a lag in time is one more distance. Two rays' zenith-equivalent delays then differ by the structure function

    D = (Cn × depth)² × the mean over both rays' heights of distance^(2/3).

There are three forms, for three needs. `covariance_m2` is exact, and is the truth of a simulation. `unit_covariance`
has three layers and an outer scale, and weights real observations. The scheduler's `structure_row` has the three
layers of `equivalent_layers`, in single precision.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats, Ints
from solver.model.view import View
from solver.noise.banded import Banded, pairs_within, taper

# The weather that is assumed where none is given.
USUAL_CN = 1.8e-7  # m^(-1/3)
USUAL_HEIGHT_M = 2000.0
USUAL_WIND_M_S = 8.0

_SLAB_M = 200.0
_NEAR_M = 28800.0  # of air blown past; between rays further apart, three heights stand for the slabs
_LEAST_WIND_M_S = 1e-3


class Turbulence(NamedTuple):
    cn: float
    height_m: float
    wind_m_s: float
    wind_azimuths_deg: Sequence[float] = (0.0,)  # toward which it blows; results are the mean over them

    @property
    def slabs_m(self) -> Floats:
        """Heights of the turbulent slabs, each 200 m thick, from the ground up (as in Nilsson and others 2007)."""
        return np.arange(round(self.height_m / _SLAB_M) + 1) * _SLAB_M

    @property
    def column_m(self) -> float:
        """Cn × depth, in m^(2/3)."""
        return self.cn * _SLAB_M * len(self.slabs_m)


def lean_of(view: View, pointings: Ints) -> Floats:
    """(pointing, 2): the level step east and north for each metre of height."""
    return view.local[pointings, :2] / view.sine[pointings, None]


def covariance_m2(turbulence: Turbulence, lean: Floats, time_s: Floats) -> Floats:
    """(ray, ray): the covariance of the zenith-equivalent delays, (D(∞) − D) / 2. Times must not decrease."""
    from solver.noise.kernels import SATURATION, structure  # numba is slow to load, so only where it is needed

    heights_m = turbulence.slabs_m
    slabs = np.column_stack([heights_m, np.full(len(heights_m), 1 / len(heights_m))])
    toward_rad = np.radians(turbulence.wind_azimuths_deg)
    winds_m_s = turbulence.wind_m_s * np.column_stack([np.sin(toward_rad), np.cos(toward_rad)])
    near_s = _NEAR_M / max(turbulence.wind_m_s, _LEAST_WIND_M_S)
    mean_power = structure(np.ascontiguousarray(lean), time_s, winds_m_s, slabs, _gauss_rule(heights_m), near_s)
    return turbulence.column_m**2 / 2 * (SATURATION - mean_power)


def _gauss_rule(heights_m: Floats) -> Floats:
    """(3, 2): Gauss's heights and weights for equal slabs, from the discrete Chebyshev polynomials."""
    order = np.array([1.0, 2.0])
    off_diagonal = _SLAB_M * np.sqrt(order**2 * (len(heights_m) ** 2 - order**2) / (4 * (4 * order**2 - 1)))
    nodes_m, vectors = np.linalg.eigh(np.diag(off_diagonal, 1) + np.diag(off_diagonal, -1))
    return np.column_stack([nodes_m + heights_m.mean(), vectors[0] ** 2])


def zenith_change_m(turbulence: Turbulence, lag_s: float) -> float:
    """The rms change of the zenith delay over a lag: √D between two vertical rays."""
    heights_m = turbulence.slabs_m
    rises_m2 = np.subtract.outer(heights_m, heights_m) ** 2
    blown_m2 = (turbulence.wind_m_s * lag_s) ** 2
    return float(turbulence.column_m * np.sqrt(np.mean(np.cbrt(rises_m2 + blown_m2) - np.cbrt(rises_m2))))


def equivalent_layers(turbulence: Turbulence) -> tuple[Floats, float]:
    """Three heights with the slabs' mean and variance; and a blur, in m², that two points of one layer are apart.

    The blur makes a ray meet itself as it does in the slabs.
    """
    slabs_m = turbulence.slabs_m
    layers_m = slabs_m.mean() + slabs_m.std() * 1.5**0.5 * np.array([-1, 0, 1])
    in_slabs = np.cbrt(np.subtract.outer(slabs_m, slabs_m) ** 2).mean()
    in_layers = np.cbrt(np.subtract.outer(layers_m, layers_m) ** 2).mean()
    return layers_m, max(3 * (in_slabs - in_layers), 1.0) ** 3


def _distance_powers(lean: Floats, time_s: Floats, wind_m_s: float, earlier: Ints, later: Ints) -> Floats:
    """(pair of layers, pair of rays): distance^(2/3), in single precision.

    The wind's direction is not known, so its drift is taken at right angles to the rays' separation.
    """
    layers_m, blur_m2 = equivalent_layers(Turbulence(USUAL_CN, USUAL_HEIGHT_M, wind_m_s))
    squares = np.sum(lean**2, axis=1)
    east, north = lean.T
    products = east[earlier] * east[later] + north[earlier] * north[later]
    blown_m2 = (wind_m_s * (time_s[later] - time_s[earlier])) ** 2 + blur_m2
    terms = np.array([squares[earlier], squares[later], products, blown_m2, np.ones(len(later))])
    factors = np.array([(a**2, b**2, -2 * a * b, 1, (a - b) ** 2) for a in layers_m for b in layers_m])
    return np.cbrt((factors @ terms).astype(np.float32))


def unit_structure(lean: Floats, time_s: Floats, wind_m_s: float, earlier: Ints, later: Ints) -> Floats:
    """D between these pairs of rays, for a `column_m` of 1."""

    def mean_power(first: Ints, second: Ints) -> Floats:
        return _distance_powers(lean, time_s, wind_m_s, first, second).mean(axis=0, dtype=float)

    return mean_power(earlier, later) - (mean_power(earlier, earlier) + mean_power(later, later)) / 2


def unit_covariance(lean: Floats, time_s: Floats, wind_m_s: float, outer_scale_m: float, memory_s: float) -> Banded:
    """(ray, ray), for a `column_m` of 1: the mean of L^(2/3) / 2 × exp(−(distance / L)^(2/3)) over three layers.

    Well within the outer scale L that has Kolmogorov's structure function. It is tapered to zero at a lag of
    `memory_s`. Times must not decrease.
    """
    earlier, later = pairs_within(time_s, memory_s)
    outer_power = outer_scale_m ** (2 / 3)
    powers = _distance_powers(lean, time_s, wind_m_s, earlier, later)
    correlation = np.exp(powers / -outer_power).mean(axis=0, dtype=float)
    return Banded.of_pairs(
        earlier, later, outer_power / 2 * correlation * taper(time_s[later] - time_s[earlier], memory_s)
    )
