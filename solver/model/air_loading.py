"""Loading by the atmosphere's S1 and S2 tides (IERS Conventions 2010, equation 7.19), and non-tidal loading."""

import numpy as np

from catalogs.constants import MM
from catalogs.support.arrays import Floats, rotate
from solver.model.view import View


def tidal_s(view: View) -> Floats:
    table = np.array([site.atmosphere_tides or np.zeros(12) for site in view.apriori.sites]).reshape(-1, 3, 4)
    angle = 2 * np.pi * (view.sky.mjd % 1)[view.epoch]
    waves = np.column_stack([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])
    return view.moved_locally(rotate(table[view.station], waves) * MM)


def nontidal_s(view: View) -> Floats:
    local = np.zeros((len(view.station), 3))
    for station, tables in enumerate(view.apriori.loading):
        mine = view.station == station
        for table in tables:
            mjd = view.sky.mjd[view.epoch[mine]]
            local[mine] += np.column_stack([np.interp(mjd, table[:, 0], column) for column in table.T[1:]])
    return view.moved_locally(local)


def per_metre_up(view: View) -> Floats:
    """Seconds of delay for each metre that the station rises."""
    return view.moved(view.apriori.axes[view.station, 2])


def pressure_s(view: View, load_hpa: Floats | float) -> Floats:
    """`load_hpa` is the local pressure less its long-term mean. `pressure_loading.py` gives the coefficients."""
    return view.apriori.pressure_loading_m_hpa[view.station] * load_hpa * per_metre_up(view)
