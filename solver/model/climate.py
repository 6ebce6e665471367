"""GPT3: the usual weather at a place and season (Landskron and Böhm 2018, J. Geod. 92, 349)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from catalogs.records import Numbers
from catalogs.support.arrays import Floats
from catalogs.timescales import datetime_of

_DRY_AIR = 8.3143 / 28.965e-3  # gas constant, J/(kg K)
_GRAVITY = 9.80665


@dataclass(frozen=True)
class Climate:
    """A value for each station."""

    pressure_hpa: Floats
    temperature_c: Floats
    wet_zenith_m: Floats
    a_hydrostatic: Floats  # for sea level
    a_wet: Floats
    north_gradient_m: Floats
    east_gradient_m: Floats


def seasons(mjd: float) -> Floats:
    """The mean, annual and semi-annual terms that GPT3 and VMF3 are expanded in."""
    angle = 2 * np.pi * (datetime_of(mjd).timetuple().tm_yday + mjd % 1) / 365.25
    return np.array([1, np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])


def climate_at(
    grid: Mapping[str, Numbers], longitude: Floats, latitude: Floats, height_m: Floats, mjd: float
) -> Climate:
    """Each of the four cells around a station is brought to its height; then they are blended."""
    row = np.clip((np.degrees(latitude) + 87.5) / 5, 0, 34.999999)
    column = (np.degrees(longitude) - 2.5) / 5
    total = np.zeros((7, len(row)))
    for north, east in ((0, 0), (0, 1), (1, 0), (1, 1)):
        corners = zip(np.floor(row) + north, np.floor(column) + east, strict=True)
        cells = np.array([grid[f"{5 * i - 87.5:g} {(5 * j + 2.5) % 360:g}"] for i, j in corners])
        total += np.abs(1 - north - row % 1) * np.abs(1 - east - column % 1) * _at_height(cells, height_m, mjd)
    return Climate(*total)


def _at_height(cells: Floats, height_m: Floats, mjd: float) -> Floats:
    rise = height_m - cells[:, 20] - cells[:, 21]  # less the geoid and the cell's own ground
    seasonal = np.delete(cells, [20, 21], axis=1).reshape(len(cells), 12, 5) @ seasons(mjd)
    pascals, kelvin, moisture, lapse, a_h, a_w, decrease, mean_kelvin, *gradients = seasonal.T
    moisture = moisture / 1e3
    thinning = np.exp(-_GRAVITY * rise / (_DRY_AIR * kelvin * (1 + 0.6077 * moisture)))
    vapour_hpa = moisture * pascals / 100 / (0.622 + 0.378 * moisture) * thinning ** (decrease + 1)
    # Askne and Nordius (1987), equation 22
    wet = 1e-6 * (16.529 + 377600 / mean_kelvin) * _DRY_AIR / (_GRAVITY * (decrease + 1)) * vapour_hpa
    north, east = (gradients[0] + gradients[2]) / 1e5, (gradients[1] + gradients[3]) / 1e5
    celsius = kelvin + lapse / 1e3 * rise - 273.15
    return np.array([pascals / 100 * thinning, celsius, wet, a_h / 1e3, a_w / 1e3, north, east])
