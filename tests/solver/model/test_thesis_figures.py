"""Robertson's (1975) model against astropy, erfa and his own equations worked by hand."""

from dataclasses import replace
from itertools import product

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.coordinates import FK4NoETerms, SkyCoord
from astropy.time import Time

from catalogs.constants import ARCSEC, EARTH_RATE, GM_SUN, MAS, MM, NS, C
from catalogs.eop import EopTable
from solver.model.apriori import Model, apriori_for
from solver.model.sky import SUN, sky_at
from solver.model.thesis import barycentric, media, nutation, orientation, tide
from solver.model.view import view_of
from tests.helpers import CATALOG
from tests.solver.model.views import displacement_mm, looking, session_with

DAY = 42050  # 1974 January 3


def thesis_view(time_s=0.0, day=DAY, stations=("WETTZELL", "NYALES20")):
    session = session_with(stations, [time_s], day)
    return view_of(apriori_for(session, CATALOG, Model("thesis", noon_ionosphere_ns=2)), session.pointings)


@pytest.mark.parametrize(("elevation_deg", "ratio"), [(30, 1.990844), (5, 10.205122)])
def test_chaos_mapping_by_hand(elevation_deg, ratio):
    """Equation 3-26, 1 / (sin θ + 0.00143 / (tan θ + 0.0445)), with 7 ns at the zenith."""
    assert media.atmosphere_s(looking(thesis_view(), 0, elevation_deg))[0] / NS == pytest.approx(7 * ratio, rel=1e-6)


def test_the_ionosphere_by_hand():
    """At an elevation of 30° the ray meets a shell at 350 km 55.183° from its zenith, whose secant is 1.75143."""
    view = looking(thesis_view(8 * 3600.0), 0, 30)
    sun_longitude, _ = erfa.c2s(view.to_terrestrial[0] @ view.sky.bodies_m[0, SUN])
    hour_angle = erfa.c2s(view.xyz_m[0])[0] - sun_longitude
    assert media.ionosphere_s(view)[0] / NS == pytest.approx(2 * np.cos(hour_angle) * 1.75143, rel=1e-4)


# Equation 3-28 as waves of Doodson's arguments τ, s, h and p: multipliers, amplitude, and phase in degrees.
WAVES = [
    ((2, 0, 0, 0), 0.908, 0), ((2, -1, 0, 1), 0.174, 0), ((2, 2, -2, 0), 0.423, 0), ((2, 2, 0, 0), 0.115, 0),
    ((1, 1, 0, 0), 0.531, 90), ((1, -1, 0, 0), 0.377, -90), ((1, 1, -2, 0), 0.176, -90),
    ((0, 0, 0, 0), 0.739, 0), ((0, 1, 0, -1), 0.083, 0), ((0, 2, 0, 0), 0.156, 0), ((0, 0, 2, 0), 0.073, 0),
]  # fmt: skip


@pytest.mark.parametrize(("day", "time_s"), [(DAY, 5000.0), (DAY + 130, 40000.0)])
def test_the_tide_with_todays_arguments_and_exact_slopes(day, time_s):
    """Equation 3-27, with h = 0.584, l = 0.045 and Doodson's constant of 26.7 cm."""
    view = thesis_view(time_s, day)
    longitude, latitude = erfa.c2s(view.xyz_m[0])
    sin, cos = np.sin(latitude), np.cos(latitude)
    shapes = [0.5 - 1.5 * sin**2, 2 * sin * cos, cos**2]
    slopes = [-3 * sin * cos, 2 * (cos**2 - sin**2), -2 * sin * cos]
    expected = np.zeros(3)
    for multipliers, amplitude, phase_deg in WAVES:
        order = multipliers[0]
        angle = view.sky.doodson[0, :4] @ multipliers + order * longitude + np.radians(phase_deg)
        east = -0.045 * order * shapes[order] * np.sin(angle) / cos
        north = 0.045 * slopes[order] * np.cos(angle)
        up = 0.584 * shapes[order] * np.cos(angle)
        expected += 0.267 / MM * amplitude * np.array([east, north, up])
    tilt = erfa.gc2gd(2, view.xyz_m[0])[1] - latitude  # of the geodetic vertical
    assert displacement_mm(tide.delay_s, view) == pytest.approx(erfa.rx(-tilt, np.eye(3)) @ expected, abs=0.15)


def sky_with(day, x_pole=0.0, y_pole=0.0):
    """At 6h, with UT1 = TAI."""
    return sky_at(day, np.array([21600.0]), EopTable(day - 10, np.tile([x_pole, y_pole, 0, 0, 0], (20, 1))))


def precession_to_1950(mjd):
    """Equation 3-17."""
    t = (mjd - 33281.92346) / 36524.21988
    zeta = (2304.948 * t + 0.302 * t**2 + 0.0179 * t**3) * ARCSEC
    z = (2304.948 * t + 1.093 * t**2 + 0.0192 * t**3) * ARCSEC
    theta = (2004.255 * t - 0.426 * t**2 - 0.0416 * t**3) * ARCSEC
    return erfa.rz(zeta, erfa.ry(-theta, erfa.rz(z, np.eye(3))))


def test_the_precession_is_newcombs_as_astropy_has_it():
    axes = SkyCoord(
        [0, 90, 0] * u.deg, [0, 0, 90] * u.deg, frame=FK4NoETerms(equinox=Time(DAY, format="mjd", scale="tt"))
    )
    expected = axes.transform_to(FK4NoETerms(equinox="B1950")).cartesian.xyz.value
    assert precession_to_1950(DAY) == pytest.approx(expected, abs=2 * MAS)


@pytest.mark.parametrize("day", [DAY, 84000])
def test_the_orientation_by_his_equations(day):
    """The obliquity is equation 3-19, and the sidereal time 3-20. erfa turns them into matrices."""
    sky = sky_with(day, 0.02 * ARCSEC, 0.03 * ARCSEC)
    t = sky.centuries[0] + 1
    obliquity = (23 * 3600 + 27 * 60 + 8.26 - 46.845 * t - 0.0059 * t**2 + 0.00181 * t**3) * ARCSEC
    (in_longitude,), (in_obliquity,) = nutation.angles_rad(sky)
    true_to_mean = erfa.numat(obliquity, in_longitude, in_obliquity).T

    t = (day + sky.ut1_days[0] - 15019.5) / 36525
    sidereal_s = 6 * 3600 + 38 * 60 + 45.836 + 8640184.542 * t + 0.0929 * t**2 + 86400 * sky.ut1_days[0]
    sidereal = sidereal_s * 15 * ARCSEC + in_longitude * np.cos(obliquity + in_obliquity)
    to_earth = erfa.c2teqx(np.eye(3), sidereal, erfa.pom00(0.02 * ARCSEC, 0.03 * ARCSEC, 0))

    matrices, _ = orientation.matrices(sky, day)
    expected = precession_to_1950(51544.5 + 36525 * sky.centuries[0]) @ true_to_mean @ to_earth.T
    assert matrices[0] @ orientation.left_handed(np.eye(3)) == pytest.approx(expected, abs=0.0002 * MAS)


def test_woolards_main_term_in_1900():
    """−17.2327″ sin Ω in longitude and 9.2100″ cos Ω in obliquity. The other terms cancel over a grid of arguments."""
    grid = np.array(list(product(np.arange(5) * 2 * np.pi / 5, repeat=5)))
    sky = replace(sky_with(DAY), centuries=np.full(len(grid), -1.0), delaunay=np.column_stack([grid[:, 0], grid]))
    in_longitude, in_obliquity = nutation.angles_rad(sky)
    node = grid[:, -1]
    assert 2 * np.mean(in_longitude * np.sin(node)) / ARCSEC == pytest.approx(-17.2327)
    assert 2 * np.mean(in_obliquity * np.cos(node)) / ARCSEC == pytest.approx(9.2100)


def test_his_series_for_the_delay_solves_the_light_time_equation():
    """The wave front is followed until it meets station 2, which turns with the Earth and falls toward the Sun.

    Equation 3-10 then gives the clocks' reading. Their mean rate is L_C of the IERS Conventions 2010, table 1.1.
    """
    view = looking(thesis_view(stations=("HARTRAO", "KOKEE")), 300, 70)
    first, second = view.celestial_m
    source, pole, earth = view.celestial_source[0], view.sky.cip[0], view.sky.earth_velocity[0]
    sun_m, towards_sun = erfa.pn(view.sky.bodies_m[0, SUN])
    pull = GM_SUN / sun_m**2 * towards_sun
    coordinate_s = 0.0
    for _ in range(5):
        turned = second @ erfa.rv2m(pole * EARTH_RATE * coordinate_s)
        coordinate_s = -source @ (turned - first + earth * coordinate_s + pull * coordinate_s**2 / 2) / C
    velocity = EARTH_RATE * np.cross(pole, second)
    slowing = (GM_SUN / sun_m + pull @ second + earth @ earth / 2 + earth @ velocity) / C**2 - 1.48082686741e-8
    expected_s = coordinate_s * (1 - slowing) - earth @ (second - first) / C**2
    # His series stops at the square of the speed toward the source.
    expected_s -= source @ (second - first) / C * (source @ (earth + velocity) / C) ** 3
    found_s = barycentric.equations_s(view, view.celestial_m, view.sky.cip, np.eye(3))
    assert found_s == pytest.approx(expected_s, abs=2e-16)


def test_the_frame_of_1950_is_astropys_fk4_without_e_terms():
    sources = SkyCoord([10, 100, 200, 300] * u.deg, [-40, 5, 35, 70] * u.deg, frame="fk5")
    expected = sources.transform_to(FK4NoETerms(equinox="B1950", obstime="B1974")).cartesian.xyz.value.T
    assert orientation.to_1950(sources.cartesian.xyz.value.T) == pytest.approx(expected, abs=5 * MAS)


def test_the_steady_part_of_diurnal_polar_motion_is_the_precessions():
    """Oppolzer's constant term: 20.04″ a year over 2π × 366.24 radians a year is 8.71 mas."""
    days = np.arange(0, 6798, 2.9)  # a turn of the Moon's node
    sky = replace(sky_with(DAY), centuries=days / 36525)
    arguments = [f(sky.centuries) for f in (erfa.fal03, erfa.falp03, erfa.faf03, erfa.fad03, erfa.faom03)]
    sky = replace(sky, delaunay=np.column_stack([np.full(len(days), np.pi), *arguments]))
    assert nutation.polar_motion_rad(sky).mean(axis=0) / MAS == pytest.approx([0, -8.71], abs=0.02)
