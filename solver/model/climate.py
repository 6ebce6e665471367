"""GPT3: the usual weather at a place and season (Landskron and Böhm 2018, J. Geod. 92, 349)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from catalogs.records import Numbers
from catalogs.support.arrays import Floats, Ints
from catalogs.timescales import datetime_of

_DRY_AIR = 8.3143 / 28.965e-3  # gas constant, J/(kg K)
_GRAVITY = 9.80665
_COLUMNS = 72  # of the grid, around the Earth
_GEOID = 20  # of a cell's numbers: the geoid's height
_GROUND = 21  # and the ground's, above that
_SEA_LEVEL_M = 3.0  # a cell whose ground is nearer than this to the geoid is sea
_ALL_YEAR = np.array([1.0, 0, 0, 0, 0])  # `seasons`, averaged


@dataclass(frozen=True)
class Climate:
    """A value for each station."""

    mean_pressure_hpa: Floats  # over the year; the rest are for the season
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
    total = np.zeros((7, len(longitude)))
    mean_pressure_hpa = np.zeros(len(longitude))
    for weight, keys, cell in _corners(longitude, latitude):
        cells = np.array([grid[key] for key in keys])[cell]
        total += weight * _at_height(cells, height_m, seasons(mjd))
        mean_pressure_hpa += weight * _at_height(cells, height_m, _ALL_YEAR)[0]
    return Climate(mean_pressure_hpa, *total)


def land_share(grid: Mapping[str, Numbers], longitude: Floats, latitude: Floats) -> Floats:
    """From 0 at sea to 1 inland: the blend of the four cells around each place, each of which is land or sea."""
    share = np.zeros(longitude.shape)
    for weight, keys, cell in _corners(longitude, latitude):
        is_land = np.array([abs(grid[key][_GROUND]) > _SEA_LEVEL_M for key in keys])
        share += weight * is_land[cell]
    return share


def _corners(longitude: Floats, latitude: Floats) -> Iterator[tuple[Floats, list[str], Ints]]:
    """For each corner of the places' squares: its bilinear weights, the keys of its cells, and each place's cell."""
    row = np.clip((np.degrees(latitude) + 87.5) / 5, 0, 34.999999)
    column = (np.degrees(longitude) - 2.5) / 5
    south_west = np.floor(row) * _COLUMNS + np.floor(column) % _COLUMNS
    squares, square = np.unique(south_west, return_inverse=True)
    rows, columns = np.divmod(squares, _COLUMNS)
    for north, east in ((0, 0), (0, 1), (1, 0), (1, 1)):
        corners = zip((rows + north).tolist(), (columns + east).tolist(), strict=True)
        keys = [f"{5 * i - 87.5:g} {(5 * j + 2.5) % 360:g}" for i, j in corners]
        yield np.abs(1 - north - row % 1) * np.abs(1 - east - column % 1), keys, square.reshape(row.shape)


def _at_height(cells: Floats, height_m: Floats, season: Floats) -> Floats:
    rise = height_m - cells[:, _GEOID] - cells[:, _GROUND]
    seasonal = np.delete(cells, [_GEOID, _GROUND], axis=1).reshape(len(cells), 12, 5) @ season
    pascals, kelvin, moisture, lapse, a_h, a_w, decrease, mean_kelvin, *gradients = seasonal.T
    moisture = moisture / 1e3
    thinning = np.exp(-_GRAVITY * rise / (_DRY_AIR * kelvin * (1 + 0.6077 * moisture)))
    vapour_hpa = moisture * pascals / 100 / (0.622 + 0.378 * moisture) * thinning ** (decrease + 1)
    # Askne and Nordius (1987), equation 22
    wet = 1e-6 * (16.529 + 377600 / mean_kelvin) * _DRY_AIR / (_GRAVITY * (decrease + 1)) * vapour_hpa
    north, east = (gradients[0] + gradients[2]) / 1e5, (gradients[1] + gradients[3]) / 1e5
    celsius = kelvin + lapse / 1e3 * rise - 273.15
    return np.array([pascals / 100 * thinning, celsius, wet, a_h / 1e3, a_w / 1e3, north, east])
