"""The solid Earth tide (IERS Conventions 2010, section 7.1.1), in the conventional tide-free frame."""

import erfa
import numpy as np

from catalogs.catalog import standard_table
from catalogs.constants import EARTH_RADIUS_M, GM_EARTH, MM
from catalogs.geodesy import axes_at
from catalogs.support.arrays import Floats, dot, rotate, rotate_back
from solver.model.sky import BODY_GM, MOON, SUN
from solver.model.view import View


def sun_and_moon_m(view: View) -> Floats:
    """Earth-fixed, as (body, pointing, xyz)."""
    return np.array([rotate(view.to_terrestrial, view.sky.bodies_m[view.epoch, b]) for b in (SUN, MOON)])


def _strength_m(bodies_m: Floats) -> Floats:
    return BODY_GM[[SUN, MOON], None] / GM_EARTH * EARTH_RADIUS_M**4 / np.linalg.norm(bodies_m, axis=-1) ** 3


def _geometry(xyz_m: Floats, bodies_m: Floats) -> tuple[Floats, Floats, Floats]:
    """The radial direction, the cosine of each body's zenith angle, and the level direction toward it."""
    up, toward = (v / np.linalg.norm(v, axis=-1, keepdims=True) for v in (xyz_m, bodies_m))
    cosine = dot(toward, up)[..., None]
    return up, cosine, toward - cosine * up


def degree_two_m(xyz_m: Floats, bodies_m: Floats) -> Floats:
    """The displacements for h = 1 and for l = 1 (equation 7.5)."""
    up, cosine, level = _geometry(xyz_m, bodies_m)
    return np.sum(_strength_m(bodies_m)[..., None] * [up * (1.5 * cosine**2 - 0.5), 3 * cosine * level], axis=1)


def displacement_m(xyz_m: Floats, bodies_m: Floats, doodson: Floats, love: Floats) -> Floats:
    longitude, latitude = erfa.c2s(xyz_m)
    love = love + np.outer(1.5 * np.sin(latitude) ** 2 - 0.5, [-0.0006, 0.0002])  # equation 7.2
    total = np.sum(degree_two_m(xyz_m, bodies_m) * love.T[..., None], axis=0)

    up, cosine, level = _geometry(xyz_m, bodies_m)
    third = 0.292 * up * (2.5 * cosine**3 - 1.5 * cosine) + 0.015 * (7.5 * cosine**2 - 1.5) * level  # equation 7.6
    nearness = EARTH_RADIUS_M / np.linalg.norm(bodies_m, axis=-1)
    total += np.sum((_strength_m(bodies_m) * nearness)[..., None] * third, axis=0)

    local = _small_terms(longitude, latitude, bodies_m) + _by_frequency(longitude, latitude, doodson)
    return total + rotate_back(axes_at(longitude, latitude), local)


def _small_terms(longitude: Floats, latitude: Floats, bodies_m: Floats) -> Floats:
    """East, north and up from l⁽¹⁾ and from the imaginary parts of h and l (equations 7.8 to 7.11)."""
    body_longitude, declination = erfa.c2s(bodies_m)
    turn = np.exp(1j * (longitude - body_longitude))
    daily = np.sum(_strength_m(bodies_m) * np.sin(2 * declination) * turn, axis=0)
    twice = np.sum(_strength_m(bodies_m) * np.cos(declination) ** 2 * turn**2, axis=0)
    sin, cos, sin2, cos2 = np.sin(latitude), np.cos(latitude), np.sin(2 * latitude), np.cos(2 * latitude)
    east = 0.0012 * sin * cos2 * daily.imag - 0.0024 * sin**2 * cos * twice.imag
    east += 0.0007 * (sin * daily.real + cos * twice.real)
    north = -0.0012 * sin**2 * daily.real - 0.0024 * sin * cos * twice.real
    north += 0.0007 * (cos2 * daily.imag - sin2 / 2 * twice.imag)
    up = (0.0025 * sin2 * daily.imag + 0.0022 * cos**2 * twice.imag) / 2
    return 1.5 * np.column_stack([east, north, up])


def _by_frequency(longitude: Floats, latitude: Floats, doodson: Floats) -> Floats:
    """Step 2 (equations 7.12 and 7.13)."""
    table = standard_table("solid-tide-bands")
    waves = np.exp(1j * (doodson @ table[:, :6].T + np.outer(longitude, table[:, 0])))
    amplitudes = (table[:, 6::2] + 1j * table[:, 7::2]) * MM  # radial, transverse
    diurnal = table[:, 0] == 1
    daily, slow = waves[:, diurnal] @ amplitudes[diurnal], waves[:, ~diurnal] @ amplitudes[~diurnal].conj()
    sin, sin2 = np.sin(latitude), np.sin(2 * latitude)
    north = daily[:, 1].imag * np.cos(2 * latitude) + slow[:, 1].real * sin2
    up = daily[:, 0].imag * sin2 + slow[:, 0].real * (1.5 * sin**2 - 0.5)
    return np.column_stack([daily[:, 1].real * sin, north, up])


def delay_s(view: View) -> Floats:
    doodson, love = view.sky.doodson[view.epoch], view.apriori.love[view.station]
    return view.moved(displacement_m(view.xyz_m, sun_and_moon_m(view), doodson, love))
