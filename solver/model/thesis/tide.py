"""The solid tide from eleven waves of Doodson's potential and two Love numbers (equations 3-27 and 3-28)."""

import erfa
import numpy as np

from catalogs.geodesy import axes_at
from catalogs.support.arrays import Floats, rotate_back
from solver.model.view import View

_DOODSON_M = 0.267
_STEP_RAD = 1e-4


def _potential_m(sidereal: Floats, latitude: Floats, centuries: Floats) -> Floats:
    """`sidereal` is the local sidereal time. The scan has a sine in the last wave, where Doodson has a cosine."""
    moon, sun, perigee = (
        a + b * centuries for a, b in ((4.719967, 8399.709), (4.881628, 628.3319), (5.835152, 71.01803))
    )
    lunar, solar = sidereal - moon, sidereal - sun
    twice = 0.908 * np.cos(2 * lunar) + 0.174 * np.cos(2 * lunar - moon + perigee)
    twice += 0.423 * np.cos(2 * solar) + 0.115 * np.cos(2 * sidereal)
    daily = 0.531 * np.sin(sidereal) - 0.377 * np.sin(lunar - moon) - 0.176 * np.sin(solar - sun)
    slow = 0.739 + 0.083 * np.cos(moon - perigee) + 0.156 * np.cos(2 * moon) + 0.073 * np.cos(2 * sun)
    sine = np.sin(latitude)
    return _DOODSON_M * ((1 - sine**2) * twice + np.sin(2 * latitude) * daily - (1.5 * sine**2 - 0.5) * slow)


def delay_s(view: View) -> Floats:
    longitude, latitude = erfa.c2s(view.xyz_m)
    sidereal, centuries = view.sky.delaunay[view.epoch, 0] - np.pi + longitude, view.sky.centuries[view.epoch] + 1

    def slope(east: float, north: float) -> Floats:
        late, early = (
            _potential_m(sidereal + s * east, latitude + s * north, centuries) for s in (_STEP_RAD, -_STEP_RAD)
        )
        return (late - early) / (2 * _STEP_RAD)

    h, shida = view.apriori.love[view.station].T
    local = [
        shida * slope(1, 0) / np.cos(latitude),
        shida * slope(0, 1),
        h * _potential_m(sidereal, latitude, centuries),
    ]
    return view.moved(rotate_back(axes_at(longitude, latitude), np.column_stack(local)))
