"""Galactic aberration: every source drifts toward the Galactic centre (ICRF3; Charlot and others 2020, section 3.2)."""

import erfa
import numpy as np

from catalogs.constants import UAS, YEAR_DAYS, C
from catalogs.support.arrays import Floats, dot
from solver.model.view import View

_A_YEAR = 5.8 * UAS * erfa.s2c(np.radians(266.4), np.radians(-28.94))
_EPOCH_MJD = 57023.0  # 2015.0


def delay_s(view: View) -> Floats:
    source = view.celestial_source
    drift = _A_YEAR - source * (source @ _A_YEAR)[:, None]
    return -dot(drift, view.celestial_m) / C * (view.sky.mjd[view.epoch] - _EPOCH_MJD) / YEAR_DAYS
