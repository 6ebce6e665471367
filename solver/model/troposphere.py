"""The neutral atmosphere (IERS Conventions 2010, section 9.2): zenith delays, mapped to the line of sight.

The coefficients are GPT3's, or those of the VMF3 files where the user has supplied them.
"""

import numpy as np

from catalogs.constants import C
from catalogs.geodesy import geodetic
from catalogs.support.arrays import Floats
from solver.model.mapping import continued_fraction, gradient_mapping, height_correction
from solver.model.thesis.media import chao_mapping
from solver.model.view import View
from solver.model.weather import Weather

_A_HYDROSTATIC, _A_WET, _ZENITH_HYDROSTATIC, _ZENITH_WET = range(1, 5)
# For each kelvin by which the day's mean temperature at the ground is above the climate's. Herring (1992) has 2.15e-6
# for all changes, the seasons' included; a few days' weather reaches less high.
_A_PER_KELVIN = 1.5e-6
_LOW_SINE = np.sin(np.radians(5.0))


def saastamoinen_m(pressure_hpa: Floats, latitude_rad: Floats, height_m: Floats) -> Floats:
    """Equation 9.11."""
    return 0.0022768 * pressure_hpa / (1 - 0.00266 * np.cos(2 * latitude_rad) - 0.28e-6 * height_m)


def _daily(view: View, column: int, otherwise: Floats) -> Floats:
    """A column of the VMF3 files at each pointing whose station has them."""
    values = np.array(otherwise)
    for station, table in enumerate(view.apriori.vmf3):
        if table is not None:
            mine = view.station == station
            values[mine] = np.interp(view.sky.mjd[view.epoch[mine]], table[:, 0], table[:, column])
    return values


def hydrostatic_mapping(view: View, warmth_k: Floats | float = 0.0) -> Floats:
    """`warmth_k` is how much warmer than the climate the air is. Warm air reaches higher, which raises `a`."""
    apriori = view.apriori
    a = _daily(view, _A_HYDROSTATIC, apriori.climate.a_hydrostatic[view.station] + _A_PER_KELVIN * warmth_k)
    # A VMF3 file is for the station's own height; GPT3 is for sea level.
    height = geodetic(apriori.xyz_m)[2] * [table is None for table in apriori.vmf3]
    b, c = apriori.mapping[view.station, 0].T
    return continued_fraction(view.sine, a, b, c) + height_correction(view.sine, height[view.station])


def mapping_error_partials(view: View) -> Floats:
    """Seconds for each metre by which a wrong height of the atmosphere changes the delay at 5° of elevation."""
    a = view.apriori.climate.a_hydrostatic[view.station]
    b, c = view.apriori.mapping[view.station, 0].T

    def change(sine: Floats) -> Floats:
        return continued_fraction(sine, a + _A_PER_KELVIN, b, c) - continued_fraction(sine, a, b, c)

    return change(view.sine) / change(_LOW_SINE) / C


def wet_mapping(view: View) -> Floats:
    if view.apriori.model.name == "thesis":
        return chao_mapping(view)
    b, c = view.apriori.mapping[view.station, 1].T
    return continued_fraction(view.sine, _daily(view, _A_WET, view.apriori.climate.a_wet[view.station]), b, c)


def gradient_mappings(view: View) -> Floats:
    """Columns north and east."""
    return view.local[:, [1, 0]] * gradient_mapping(view.sine)[:, None]


def wet_zenith_m(view: View) -> Floats:
    return _daily(view, _ZENITH_WET, view.apriori.climate.wet_zenith_m[view.station])


def hydrostatic_zenith_m(view: View, weather: Weather) -> Floats:
    _, latitude, height = (column[view.station] for column in geodetic(view.apriori.xyz_m))
    zenith = saastamoinen_m(weather.pressure_hpa, latitude, height)
    return np.where(weather.logged, zenith, _daily(view, _ZENITH_HYDROSTATIC, zenith))


def hydrostatic_s(view: View, weather: Weather) -> Floats:
    return hydrostatic_zenith_m(view, weather) * hydrostatic_mapping(view, weather.warmth_k) / C


def wet_s(view: View) -> Floats:
    return wet_zenith_m(view) * wet_mapping(view) / C


def gradient_s(view: View) -> Floats:
    climate = view.apriori.climate
    gradients = np.column_stack([climate.north_gradient_m, climate.east_gradient_m])[view.station]
    return np.sum(gradients * gradient_mappings(view), axis=1) / C
