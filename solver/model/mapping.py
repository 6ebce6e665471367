"""Mapping functions from the zenith to a slant: VMF3 (Landskron and Böhm 2018) and gradients.

They take the sine of the elevation, which may be complex: see `solver.model.partials`.
"""

from collections.abc import Mapping

import numpy as np

from catalogs.readers.coefficients import VMF3_ROWS
from catalogs.records import Numbers
from catalogs.support.arrays import Floats
from solver.model.climate import seasons

_DEGREE = 12


def continued_fraction(sine: Floats, a: Floats | float, b: Floats | float, c: Floats | float) -> Floats:
    """IERS Conventions 2010, equation 9.13."""
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))


def height_correction(sine: Floats, height_m: Floats) -> Floats:
    """What the hydrostatic function gains above sea level (Niell 1996, equations 6 and 7)."""
    return (1 / sine - continued_fraction(sine, 2.53e-5, 5.49e-3, 1.14e-3)) * height_m / 1e3


def gradient_mapping(sine: Floats) -> Floats:
    """Times the direction's north or east component, this is equation 9.12's m_g cos(az) or m_g sin(az)."""
    return 1 / (sine**2 + 0.0032 * np.sqrt(1 + 1e-12 - sine**2))


def _legendre(latitude: Floats) -> Floats:
    """(n, m, station): the unnormalised associated Legendre functions of the latitude's sine, by their recurrences."""
    sine = np.sin(latitude)
    values = np.zeros((_DEGREE + 1, _DEGREE + 1, len(latitude)))
    values[0, 0] = 1
    for n in range(1, _DEGREE + 1):
        m = np.arange(n)[:, None]
        two_before = values[n - 2, :n] if n > 1 else 0
        values[n, :n] = ((2 * n - 1) * sine * values[n - 1, :n] - (n + m - 1) * two_before) / (n - m)
        values[n, n] = (2 * n - 1) * np.cos(latitude) * values[n - 1, n - 1]
    return values


def vmf3_coefficients(table: Mapping[str, Numbers], longitude: Floats, latitude: Floats, mjd: float) -> Floats:
    """By station: [[b, c] hydrostatic, [b, c] wet], from unnormalised spherical harmonics."""
    orders = [(n, m) for n in range(_DEGREE + 1) for m in range(n + 1)]
    legendre = _legendre(latitude)[np.tril_indices(_DEGREE + 1)]
    angles = np.outer([m for _, m in orders], longitude)
    terms = np.array([table[name] for name in VMF3_ROWS]).reshape(2, 4, len(orders), 5) @ seasons(mjd)
    bh, bw, ch, cw = terms[0] @ (legendre * np.cos(angles)) + terms[1] @ (legendre * np.sin(angles))
    return np.array([[bh, ch], [bw, cw]]).transpose(2, 0, 1)
