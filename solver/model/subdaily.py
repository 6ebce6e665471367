"""Diurnal and semi-diurnal polar motion and UT1, from the ocean tides (Desai and Sibois 2016) and from
libration (IERS Conventions 2010, sections 5.5.1.3 and 5.5.3.3).
"""

import numpy as np

from catalogs.catalog import standard_table
from catalogs.constants import UAS
from catalogs.support.arrays import Floats, dot
from solver.model.partials import eop_partials
from solver.model.view import View


def variations(table: Floats, delaunay: Floats) -> Floats:
    """x and y in radians and UT1 in seconds, from rows of six multipliers and three sine-cosine pairs."""
    angles = delaunay @ table[:, :6].T
    return (np.sin(angles) @ table[:, 6::2] + np.cos(angles) @ table[:, 7::2]) * [UAS, UAS, 1e-6]


def _delay_s(view: View, table: Floats) -> Floats:
    return dot(eop_partials(view)[:, :3], variations(table, view.sky.delaunay)[view.epoch])


def tidal_s(view: View) -> Floats:
    return _delay_s(view, view.apriori.tidal_eop)


def libration_s(view: View) -> Floats:
    return _delay_s(view, standard_table("libration"))
