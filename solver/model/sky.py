"""Earth orientation and the solar system, once for each epoch (IERS Conventions 2010, chapter 5).

Precession-nutation is IAU 2006/2000A in its CIO form. It and the ephemerides change slowly, so they are
evaluated every two hours and interpolated, which costs less than 0.01 µas.
"""

from dataclasses import dataclass

import erfa
import numpy as np

from catalogs.constants import AU_M, DAY_S, GM_MOON, GM_SUN, J2000_MJD, MJD_ZERO
from catalogs.eop import DX, DY, UT1, X_POLE, Y_POLE, EopTable
from catalogs.support.arrays import Floats, lagrange
from catalogs.timescales import TT_MINUS_TAI_S, tai_minus_utc

_STEP_S = 7200.0
# Planet number -> the Sun's mass over its own (IAU 2009 system of constants)
_PLANETS = {1: 6023600.0, 2: 408523.719, 4: 3098703.59, 5: 1047.348644, 6: 3497.9018, 7: 22902.98, 8: 19412.26}
SUN, MOON = 0, 1
BODY_GM = np.array([GM_SUN, GM_MOON, *(GM_SUN / ratio for ratio in _PLANETS.values())])


@dataclass(frozen=True)
class Sky:
    """A row for each epoch."""

    mjd: Floats  # UTC
    centuries: Floats  # of TT since J2000
    ut1_days: Floats  # since the midnight of the session's first day
    eop: Floats
    to_terrestrial: Floats  # rotates GCRS to ITRS
    cip: Floats  # the axis of rotation, in the GCRS
    earth_velocity: Floats  # barycentric
    bodies_m: Floats  # geocentric: the Sun, the Moon, the planets
    body_velocity: Floats  # barycentric
    delaunay: Floats  # GMST + π, l, l', F, D, Ω

    @property
    def doodson(self) -> Floats:
        """τ, s, h, p, N' and p_s."""
        gamma, l_moon, l_sun, f, d, node = self.delaunay.T
        s = f + node
        return np.column_stack([gamma - s, s, s - d, s - l_moon, -node, s - d - l_sun])


def sky_at(day: int, time_s: Floats, table: EopTable) -> Sky:
    tai_s = time_s + tai_minus_utc(day)
    midnight, tt = MJD_ZERO + day, (tai_s + TT_MINUS_TAI_S) / DAY_S
    first = np.floor(tt.min() * DAY_S / _STEP_S) - 2
    position = tt * DAY_S / _STEP_S - first
    nodes = (first + np.arange(int(position.max()) + 4)) * _STEP_S / DAY_S
    x, y, s = lagrange(np.transpose(erfa.xys06a(midnight, nodes)), position, 6).T
    states = lagrange(_solar_system(midnight, nodes), position, 6)

    mjd = day + time_s / DAY_S
    eop = table.at(mjd)
    ut1 = (tai_s + eop[:, UT1]) / DAY_S
    to_intermediate = erfa.c2ixys(x + eop[:, DX], y + eop[:, DY], s)
    wobble = erfa.pom00(eop[:, X_POLE], eop[:, Y_POLE], erfa.sp00(midnight, tt))
    centuries = (day - J2000_MJD + tt) / 36525
    arguments = [f(centuries) for f in (erfa.fal03, erfa.falp03, erfa.faf03, erfa.fad03, erfa.faom03)]
    return Sky(
        mjd=mjd,
        centuries=centuries,
        ut1_days=ut1,
        eop=eop,
        to_terrestrial=erfa.c2tcio(to_intermediate, _rotation_angle(midnight, ut1), wobble),
        cip=to_intermediate[:, 2],
        earth_velocity=states[:, 0, 1],
        bodies_m=states[:, 1:, 0] - states[:, :1, 0],
        body_velocity=states[:, 1:, 1],
        delaunay=np.column_stack([erfa.gmst06(midnight, ut1, midnight, tt) + np.pi, *arguments]),
    )


def _rotation_angle(midnight: float, ut1_days: Floats) -> Floats:
    """Equation 5.14, counted from midnight, so that rounding leaves delay rates smooth."""
    return erfa.era00(midnight, 0.0) + 2 * np.pi * 1.00273781191135448 * ut1_days


def _solar_system(midnight: float, tt: Floats) -> Floats:
    """Barycentric position and velocity of the Earth, then of each body."""

    def si(pv: np.ndarray) -> Floats:
        return np.stack([pv["p"] * AU_M, pv["v"] * AU_M / DAY_S], axis=1)

    from_sun, earth = map(si, erfa.epv00(midnight, tt))
    sun = earth - from_sun
    planets = [sun + si(erfa.plan94(midnight, tt, number)) for number in _PLANETS]
    return np.stack([earth, sun, earth + si(erfa.moon98(midnight, tt)), *planets], axis=1)
