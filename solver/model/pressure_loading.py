"""Loading by the weather, from the local pressure p (Rabbel and Zschau 1985; van Dam and Herring 1994):

    up = coefficient · (p − the site's long-term mean pressure)

The sea yields to the air like an inverted barometer and passes no load on, so the coefficient follows the share of land
around the site. A point load lowers the ground as 1/r, so each ring about the site counts by its width and not by its
area, until the weather there has nothing in common with the site's.
"""

from collections.abc import Mapping

import erfa
import numpy as np

from catalogs.constants import MM
from catalogs.geodesy import axes_at
from catalogs.records import Numbers
from catalogs.support.arrays import Floats
from solver.model.climate import land_share

# The ends of the range of published regressions of height on local pressure.
_INLAND_M_HPA = -0.5 * MM
_ISLAND_M_HPA = -0.1 * MM
_REACH_RAD = np.radians(4.5)  # 500 km: a ring's weight falls off as exp(−r / reach)
_RINGS = 8
_SPOKES = 12


def coefficients_m_hpa(grid: Mapping[str, Numbers], longitude: Floats, latitude: Floats) -> Floats:
    """(station,): how far each rises with the local pressure. `grid` is GPT3's."""
    quantiles = (np.arange(_RINGS) + 0.5) / _RINGS
    distance = -_REACH_RAD * np.log(1 - quantiles)  # rings of equal weight
    bearing = 2 * np.pi * np.arange(_SPOKES) / _SPOKES
    east_north_up = erfa.s2c(bearing, np.pi / 2 - distance[:, None]).reshape(-1, 3)
    around_longitude, around_latitude = erfa.c2s(east_north_up @ axes_at(longitude, latitude))  # (station, point)
    land = land_share(grid, around_longitude, around_latitude).mean(axis=1)
    return _ISLAND_M_HPA + (_INLAND_M_HPA - _ISLAND_M_HPA) * land
