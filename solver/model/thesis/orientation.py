"""From the left-handed Earth frame to the mean equator and equinox of 1950.0 (§3.5)."""

import erfa
import numpy as np

from catalogs.constants import ARCSEC, DAY_S, J2000_MJD
from catalogs.eop import X_POLE, Y_POLE
from catalogs.support.arrays import Floats
from solver.model.sky import Sky
from solver.model.thesis import nutation

_B1950_MJD, _J1900_MJD = 33281.92346, 15019.5
_E_TERMS = np.array([-1.62557, -0.31919, -0.13843]) * 1e-6
_CATALOG_EPOCH = 1974.0  # the FK4 frame turns; this is the middle of his observations


def to_1950(icrs: Floats) -> Floats:
    """Vectors in the frame of the FK4, without its elliptic aberration."""
    axes = erfa.s2c(*erfa.fk54z(*erfa.c2s(np.eye(3)), _CATALOG_EPOCH)[:2]) - _E_TERMS
    left, _, right = np.linalg.svd(axes + axes * (axes @ _E_TERMS)[:, None])
    return icrs @ (left @ right)


def left_handed(xyz_m: Floats) -> Floats:
    """His y points to 90° west."""
    return xyz_m * [1, -1, 1]


def matrices(sky: Sky, day: int) -> tuple[Floats, Floats]:
    """[P][N][S][W] at each epoch, and the pole of rotation."""
    tt = J2000_MJD + 36525 * sky.centuries
    t, since_1900 = (tt - _B1950_MJD) / 36524.21988, (tt - _J1900_MJD) / 36525
    zeta, z, theta = (
        t * np.polyval(series, t) * ARCSEC
        for series in ((0.0179, 0.302, 2304.948), (0.0192, 1.093, 2304.948), (-0.0416, -0.426, 2004.255))
    )  # 3-17
    precession = erfa.rz(-z, erfa.ry(theta, erfa.rz(-zeta, np.eye(3))))
    obliquity = np.polyval((0.00181, -0.0059, -46.845, 84428.26), since_1900) * ARCSEC  # 3-19
    longitude, tilt = nutation.angles_rad(sky)
    of_date = np.swapaxes(erfa.numat(obliquity, longitude, tilt) @ precession, 1, 2)

    midnight = (day - _J1900_MJD) / 36525
    sidereal = np.polyval((0.0929, 8640184.542, 23925.836), midnight) % DAY_S / DAY_S
    sidereal += (1.002737909265 + 0.589e-10 * midnight) * sky.ut1_days
    spin = erfa.rz(-(2 * np.pi * sidereal + longitude * np.cos(obliquity + tilt)), np.eye(3))  # 3-20
    x, y, one = sky.eop[:, X_POLE], sky.eop[:, Y_POLE], np.ones(len(tt))
    wobble = np.transpose([[one, 0 * x, -x], [0 * x, -one, y], [x, y, one]], (2, 0, 1))
    return of_date @ spin @ wobble, of_date[:, :, 2]
