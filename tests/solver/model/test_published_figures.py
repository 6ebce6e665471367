"""The terms that Calc's figures do not settle, against published test cases, erfa and formulas worked by hand."""

from dataclasses import replace

import erfa
import numpy as np
import pytest

from catalogs import facts
from catalogs.catalog import standard_table
from catalogs.constants import ARCSEC, MAS, MM, PS, UAS, C
from catalogs.eop import EopTable
from catalogs.quasars import Quasar
from catalogs.records import Structure
from solver.model import (
    air_loading,
    deformation,
    gravity,
    mapping,
    ocean_loading,
    partials,
    pole_tide,
    subdaily,
    troposphere,
)
from solver.model.apriori import EopOffsets, apriori_for
from solver.model.climate import climate_at
from solver.model.delay import delay_terms
from solver.model.sky import sky_at
from solver.model.weather import Weather, weather_of
from solver.problem import prepare
from tests.helpers import CATALOG, geometry
from tests.solver.model.views import (
    DAY,
    displacement_mm,
    looking,
    placed,
    session_with,
    view_from,
    with_apriori,
    with_site,
)


def still_sky(mjd):
    """With UT1 = TT = this date, as the IERS's routines take it."""
    day = int(mjd)
    tai_less_utc_s = erfa.dat(*erfa.jd2cal(2400000.5, day))
    table = EopTable(day - 10, np.tile([0, 0, 32.184, 0, 0], (20, 1)))
    return sky_at(day, np.array([mjd % 1 * 86400 - 32.184 - tai_less_utc_s]), table)


# Earth orientation and the solar system


def test_the_fundamental_arguments_against_the_iers_example():
    """The test case of FUNDARG."""
    sky = still_sky(54465.0)
    assert sky.centuries == pytest.approx(0.07995893223819302, abs=1e-12)
    expected = [2.291187512612, 6.212931111004, 3.658025792051, 4.554139562402, -0.516737921723]
    assert np.exp(1j * sky.delaunay[0, 1:]) == pytest.approx(np.exp(1j * np.array(expected)), abs=1e-8)


def test_doodsons_arguments_at_j2000():
    """τ, s, h, p, N' and p_s in degrees, from the constant terms in the IERS routine STEP2DIU."""
    expected = [280.4606184 + 180 - 218.3166456, 218.3166456, 280.46645, 83.3532431, 234.9554450, 282.9373410]
    assert np.degrees(still_sky(51544.5).doodson[0]) % 360 == pytest.approx(expected, abs=1e-3)


def test_libration_against_the_iers_examples():
    """The test cases of PMSDNUT2 and UTLIBR."""

    def libration(mjd):
        return subdaily.variations(standard_table("libration"), still_sky(mjd).delaunay)[0]

    assert libration(54335.0)[:2] / UAS == pytest.approx([24.83144, -14.09241], abs=0.01)
    assert libration(44239.1)[2] * 1e6 == pytest.approx(2.44114, abs=0.015)
    assert libration(55227.4)[2] * 1e6 == pytest.approx(-2.65571, abs=0.015)


def test_the_earths_attitude_against_erfa():
    """erfa evaluates the series at each epoch, where we interpolate."""
    x_pole, y_pole, ut1_tai_s, dx, dy = row = [100 * MAS, 300 * MAS, -37.2, 0.3 * MAS, -0.2 * MAS]
    times_s = np.array([10.0, 3333.0, 50000.0, 89999.0])
    sky = sky_at(DAY, times_s, EopTable(DAY - 10, np.tile(row, (20, 1))))
    midnight = 2400000.5 + DAY
    tt, ut1 = (times_s + 69.184) / 86400, (times_s + 37 + ut1_tai_s) / 86400
    x, y, _ = erfa.xys06a(midnight, tt)
    assert sky.cip[:, :2] == pytest.approx(np.column_stack([x + dx, y + dy]), abs=0.01 * UAS)
    expected = erfa.c2txy(midnight, tt, midnight, ut1, x + dx, y + dy, x_pole, y_pole)
    assert sky.to_terrestrial == pytest.approx(expected, abs=2 * UAS)


def test_the_partials_by_the_celestial_pole_against_erfas_rotation():
    """In 2006, when Y is at its largest and X still small, so that the turn about the pole shows."""
    view = view_from("KOKEE", day=53900)
    x, y, _ = view.sky.cip[0]
    gradient = view.per_metre[0] @ view.to_terrestrial[0]
    intermediate_m = erfa.c2ixys(x, y, 0) @ view.celestial_m[0]
    expected = [
        intermediate_m @ (erfa.c2ixys(x + dx, y + dy, 0) - erfa.c2ixys(x - dx, y - dy, 0)) @ gradient / (2 * ARCSEC)
        for dx, dy in np.eye(2) * ARCSEC
    ]
    assert partials.eop_partials(view)[0, 3:] == pytest.approx(expected, abs=1e-8)


def test_offsets_of_the_eop_come_in_si_units():
    radians_a_mas = 4.848136811e-9
    expected = [radians_a_mas, 2 * radians_a_mas, 0.003, 4 * radians_a_mas, 5 * radians_a_mas]
    assert EopOffsets(1, 2, 3, 4, 5).si() == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_station_drifts_with_its_plate():
    view = view_from("WETTZELL")
    moving = with_site(view, mjd=DAY - 730.5, velocity_m_yr=np.array([0.01, -0.02, 0.03]))
    assert moving.xyz_m[0] - view.apriori.xyz_m[0] == pytest.approx([0.02, -0.04, 0.06], abs=1e-8)


def test_azimuths_run_from_north_through_east():
    assert np.degrees(looking(view_from("WETTZELL"), 250, 30).azimuth_rad[0]) == pytest.approx(250)


def test_the_elevation_is_kept_above_one_degree():
    assert looking(view_from("WETTZELL"), 0, -5).sine[0] == pytest.approx(np.sin(np.radians(1)), rel=0.01)
    assert looking(view_from("WETTZELL"), 0, 1.5).sine[0] == pytest.approx(np.sin(np.radians(1.5)))


# erfa's number for each planet, and its system's GM in km³/s² in JPL's DE430
PLANETS = {1: 22031.78, 2: 324858.59, 4: 42828.375, 5: 126712764.8, 6: 37940585.2, 7: 5794548.6, 8: 6836527.1}


@pytest.mark.parametrize("planet", PLANETS)
def test_a_planets_delay_is_its_bending_of_the_ray_in_erfa(planet):
    """For a ray that passes 300 000 km from the planet, as seen from the middle of the baseline."""
    view = view_from("WETTZELL")
    date = 2400000.5 + DAY, 69.184 / 86400
    from_sun, earth = erfa.epv00(*date)
    body = erfa.pvppv(erfa.plan94(*date, planet), erfa.pvmpv(earth, from_sun))
    toward = body["p"] - earth["p"]
    aside = erfa.pn(np.cross(toward, [1, 1, 1]))[1]
    source = erfa.pn(toward + 3e8 / erfa.DAU * aside)[1]
    deflector = np.array([(PLANETS[planet] / 132712440041.9, 1e-20, body)], erfa.dt_eraLDBODY)
    bent = erfa.ldn(deflector, earth["p"] + view.celestial_m.mean(axis=0) / erfa.DAU, source)
    expected_s = -(bent - source) @ (view.celestial_m[1] - view.celestial_m[0]) / C

    seen = with_apriori(view, quasars=(Quasar("NEAR", *erfa.c2s(source)),))
    found_s = seen.pointings.across(gravity.body_delays_s(seen))[0, 2 + list(PLANETS).index(planet)]
    assert found_s == pytest.approx(expected_s, rel=0.01, abs=0)


def test_the_earths_own_delay():
    """Conventions, equation 11.2: from the zenith to the horizon it grows by 2 GM/c³ × ln 2 = 29.587 ps × 0.6931."""
    view = placed(view_from("WETTZELL"), 0, 0, 0)
    zenith_s, horizon_s = (gravity.body_delays_s(looking(view, 0, elevation))[0, -1] for elevation in (90, 0))
    assert (horizon_s - zenith_s) / PS == pytest.approx(20.508, abs=0.005)


# Displacements


def test_the_pole_tide_by_hand():
    """Conventions, equations 7.24 and 7.26, at a colatitude of 60° and 30° east.

    In 2020.0 the secular pole of the 2018 update is at 88.54 and 389.70 mas. The pole is put at m₁ = 0.2″ and
    m₂ = −0.1″ from it, so m₁ cos λ + m₂ sin λ = 0.12321″ and m₁ sin λ − m₂ cos λ = 0.18660″.
    """
    pole = np.array([0.08854 + 0.2, 0.38970 + 0.1]) * ARCSEC
    view = with_site(view_from("WETTZELL"), xyz_m=6.37e6 * erfa.s2c(np.radians(30), np.radians(30)))
    view = with_apriori(view, eop=EopTable(DAY - 10, np.tile([*pole, -37, 0, 0], (20, 1))))
    east = 9 * 0.5 * 0.18660
    south = -9 * -0.5 * 0.12321
    up = -33 * 0.86603 * 0.12321
    assert displacement_mm(pole_tide.solid_s, view) == pytest.approx([east, -south, up], abs=0.003)


def test_the_atmospheres_tides_by_hand():
    """Conventions, equation 7.19, at 1h UT, with Wettzell's row of TU Wien's table."""
    waves = [0.96593, 0.25882, 0.86603, 0.5]  # cos 15°, sin 15°, cos 30°, sin 30°
    east, north, up = (-0.45, 0.03, 0.16, 0.02), (0.08, 0.31, -0.01, -0.05), (-0.13, -0.35, -0.12, 0.45)
    found = displacement_mm(air_loading.tidal_s, view_from("WETTZELL", 3600.0))
    assert found == pytest.approx(np.dot([east, north, up], waves), abs=1e-3)


def test_minor_ocean_tides_follow_their_neighbours_in_frequency():
    """Conventions, section 7.1.2. A response of 1 at P1 falls to 0 at O1 and at K1, linearly in frequency."""
    before, after = (still_sky(DAY + days).doodson[0] for days in (0, 0.25))
    speeds = (after - before) % (2 * np.pi)
    table = standard_table("tide-potential")
    multipliers, heights = table[:, :6], table[:, 6]
    main = np.array([(1, -1, 0, 0, 0, 0), (1, 1, -2, 0, 0, 0), (1, 1, 0, 0, 0, 0)])  # O1, P1, K1
    shares = np.interp(multipliers @ speeds, main @ speeds, [0, 1, 0])
    expected = 1j * np.sum(shares * heights * np.exp(1j * multipliers @ before))
    expected /= abs(heights[(multipliers == main[1]).all(axis=1)].item())
    assert ocean_loading.main_tides(before[None])[0, 6] == pytest.approx(expected, abs=1e-7)


def test_two_series_of_loading_add_up():
    air = np.array([[DAY - 1, 0.001, 0.002, 0.003], [DAY + 1, 0.003, 0.002, 0.001]])
    water = np.array([[DAY - 1, 0, 0, -0.005], [DAY + 1, 0, 0, -0.005]])
    view = with_apriori(view_from("WETTZELL"), loading=[[air, water], []])
    assert displacement_mm(air_loading.nontidal_s, view) == pytest.approx([2, 2, -3], abs=1e-3)


@pytest.mark.parametrize(("prime_focus", "optics_mm"), [(True, 0.4 - 0.9), (False, 0.4 - 1.8)])
def test_thermal_expansion_by_hand(prime_focus, optics_mm):
    """Nothnagel (2009), at an elevation of 30°.

    Ten degrees add 2 mm to the pedestal, 0.6 to the axis offset, 0.4 up to the vertex and 1 up to the focus.
    """
    build = Structure("AZEL", 5.0, 8.0, prime_focus, 2e-4, 6e-5, 4e-5, 1e-4)
    view = looking(with_site(view_from("WETTZELL"), structure=build), 0, 30)
    nearer_mm = 2 * 0.5 + 0.6 * 0.866025 + optics_mm
    assert deformation.thermal_s(view, np.full(2, 18.0))[0] * C / MM == pytest.approx(-nearer_mm, abs=1e-5)


@pytest.mark.parametrize(("elevation_deg", "path_mm"), [(10, 9.154), (45, 6.484), (80, 4.744)])
def test_onsalas_sag(elevation_deg, path_mm):
    """The IVS's table of gravitational deformation, which adds to the delay at 3.336 ps a millimetre."""
    found_s = deformation.sag_s(looking(view_from("ONSALA60"), 0, elevation_deg))[0]
    assert found_s / PS == pytest.approx(3.336 * path_mm, abs=0.01)


# The troposphere


@pytest.mark.parametrize(
    ("pressure_hpa", "latitude_deg", "height_m", "zenith_m"),
    [
        (1000.0, 45, 0, 2.276800),
        (1013.25, 0, 0, 2.313121),  # 2.306968 / 0.99734
        (800.0, 60, 2000, 1.820039),  # 1.821440 / (1 + 0.00133 − 0.00056)
    ],
)
def test_saastamoinen_by_hand(pressure_hpa, latitude_deg, height_m, zenith_m):
    """Conventions, equation 9.11. Toward the zenith, every mapping function is 1."""
    view = looking(placed(view_from("WETTZELL"), 0, latitude_deg, height_m), 0, 90)
    weather = Weather(np.full(2, pressure_hpa), np.zeros(2), np.ones(2, bool))
    assert troposphere.hydrostatic_s(view, weather)[0] * C == pytest.approx(zenith_m, abs=1e-6)


def test_the_height_correction_against_the_iers_examples():
    """The test cases of VMF1_HT and VMF1 differ only by Green Bank's height."""
    expected = 3.425088087972572 - 3.424342122738071
    assert mapping.height_correction(np.cos(1.278564131), 824.17) == pytest.approx(expected, rel=1e-9, abs=0)


def green_bank(elevation_deg):
    """The point of VMF3's grid at 37.5° north, 277.5° east and 824 m, on 2018 November 25."""
    view = placed(view_from("WETTZELL", day=58447), 277.5, 37.5, 824.0)
    b_and_c = mapping.vmf3_coefficients(CATALOG.table(facts.VMF3), *np.radians([[277.5] * 2, [37.5] * 2]), 58447.0)
    return looking(with_apriori(view, mapping=b_and_c), 0, elevation_deg)


@pytest.mark.parametrize(("elevation_deg", "hydrostatic", "wet"), [(5, 10.132802, 10.879154), (38, 1.621024, 1.623023)])
def test_vmf3_against_its_authors_program(elevation_deg, hydrostatic, wet):
    """TU Wien's grid for that day and the results of their vmf3.m, as Orekit's ViennaThreeTest quotes them."""
    view = green_bank(elevation_deg)
    daily = np.array([[mjd, 0.00123462, 0.00047101, 2.1993, 0.0690] for mjd in (58446, 58448)])
    view = replace(view, apriori=replace(view.apriori, vmf3=[daily, None]))
    no_barometer = Weather(np.full(2, 1000.0), np.zeros(2), np.zeros(2, bool))
    assert troposphere.hydrostatic_s(view, no_barometer)[0] * C / 2.1993 == pytest.approx(hydrostatic, abs=1e-6)
    assert troposphere.wet_s(view)[0] * C / 0.0690 == pytest.approx(wet, abs=1e-6)


def test_gpt3s_hydrostatic_function_is_raised_to_the_station():
    """At 5°, Niell's correction is (11.473713 − 11.451741) a kilometre."""
    view = green_bank(5)
    climate = replace(view.apriori.climate, a_hydrostatic=np.full(2, 0.00123462))
    view = replace(view, apriori=replace(view.apriori, climate=climate))
    assert troposphere.hydrostatic_mapping(view)[0] == pytest.approx(10.132802 + 0.824 * 0.021972, abs=1e-5)


def test_gradients_by_hand():
    """Conventions, equation 9.12: at 10°, m_g = 1 / (0.173648 × 0.176327 + 0.0032) = 29.5693."""
    view = view_from("WETTZELL")
    climate = replace(view.apriori.climate, north_gradient_m=np.full(2, 1e-3), east_gradient_m=np.full(2, -2e-3))
    found_s = troposphere.gradient_s(looking(with_apriori(view, climate=climate), 30, 10))[0]
    assert found_s * C / MM == pytest.approx(29.5693 * (0.866025 - 2 * 0.5), rel=1e-5)


def test_the_baseline_turns_while_the_air_delays_the_signal():
    """Conventions, equation 11.11: the delay at station 1, times K · (w₂ − w₁) / c."""
    view = looking(placed(view_from("WETTZELL"), 0, 0, 0), 90, 30)
    view = replace(view, celestial_velocity=view.celestial_velocity * [[1], [0]])
    weather = Weather(np.full(2, 1000.0), np.zeros(2), np.ones(2, bool))
    first_s, second_s = troposphere.hydrostatic_s(view, weather)
    coupling_s = delay_terms(view, weather)["hydrostatic"][0] - (second_s - first_s)
    assert coupling_s / first_s == pytest.approx(-465.10 * 0.866025 / C, rel=1e-4, abs=0)


def climate_of(longitude_deg, latitude_deg, height_m, mjd, grid=None):
    place = np.radians([[longitude_deg], [latitude_deg]])
    return climate_at(grid or CATALOG.table(facts.GPT3), *place, np.array([height_m]), mjd)


def test_the_climate_of_vienna_against_the_iers_example():
    """The test case of GPT2, for 2012 August 2. GPT3 has its pressure and temperature, and a new fit of the a's."""
    climate = climate_of(16.37, 48.20, 156.0, 56141.0)
    assert climate.pressure_hpa == pytest.approx(1002.56, abs=0.05)
    assert climate.temperature_c == pytest.approx(22.12, abs=0.1)
    assert climate.a_hydrostatic == pytest.approx(0.0012647, rel=0.01)
    assert climate.a_wet == pytest.approx(0.0005726, rel=0.01)


def test_gpt3_by_hand():
    """A world of cells at 1000 hPa, 290 K and 10 g/kg, for a station 1000 m above their ground.

    On day 30.4375 the annual angle is 30°. The virtual temperature is 291.762 K, so the pressure falls by
    exp(−9.80665 × 1000 / (287.046 × 291.762)) = 0.889500. The vapour's 15.9801 hPa fall by its fourth power, to
    10.0037 hPa. Askne and Nordius (1987) then give 10⁻⁶ × (16.529 + 377600 / 280) × 287.046 / (4 × 9.80665) m a hPa.
    """

    def steady(*means):
        return [term for mean in means for term in (mean, 0, 0, 0, 0)]

    seasonal = [10, 1, 2, 3, 4]
    cell = [*steady(100000, 290, 10, -6), 40, 160, *steady(1.2, 0.5, 3, 280), *seasonal, *steady(20, 5, -8)]
    climate = climate_of(16.0, 48.0, 1200.0, DAY + 29.4375, dict.fromkeys(CATALOG.table(facts.GPT3), cell))
    assert climate.pressure_hpa == pytest.approx(889.500, abs=0.002)
    assert climate.temperature_c == pytest.approx(290 - 6 - 273.15)
    assert climate.wet_zenith_m == pytest.approx(0.00998931 * 10.0037, rel=2e-5)
    assert climate.north_gradient_m / MM == pytest.approx((10 + 0.866025 + 1 + 1.5 + 3.464102 + 5) / 100)
    assert climate.east_gradient_m / MM == pytest.approx((20 - 8) / 100)


@pytest.mark.parametrize(("longitude_deg", "latitude_deg"), [(16.0, 48.0), (-70.0, -33.3), (200.0, 87.0), (9.0, 89.0)])
def test_the_climate_is_interpolated_between_the_right_cells(longitude_deg, latitude_deg):
    """In a world whose pressure is linear in the coordinates. The last cells are at 87.5°."""
    grid = {}
    for key in CATALOG.table(facts.GPT3):
        latitude, longitude = map(float, key.split())
        grid[key] = [90000 + 100 * latitude + 10 * longitude, 0, 0, 0, 0, *[290, 0, 0, 0, 0] * 3, 0, 0]
        grid[key] += [1, 0, 0, 0, 0] * 8
    expected_hpa = 900 + min(latitude_deg, 87.5) + longitude_deg % 360 / 10
    assert climate_of(longitude_deg, latitude_deg, 0.0, DAY, grid).pressure_hpa == pytest.approx(expected_hpa)


def test_a_sessions_climate_is_that_of_its_middle():
    climate = apriori_for(session_with(("WETTZELL", "NYALES20"), [0, 2 * 86400]), CATALOG).climate
    assert climate.pressure_hpa == pytest.approx(view_from("WETTZELL", 86400.0).apriori.climate.pressure_hpa, rel=1e-9)


def believed(kind, offsets, hours=1.0):
    """Whether each reading of the pressure (0) or the temperature (1), so far from the climate's, is kept."""
    apriori = view_from("WETTZELL").apriori
    session = session_with(("WETTZELL", "NYALES20"), np.linspace(0, hours * 3600, len(offsets)))
    readings = (apriori.climate.pressure_hpa, apriori.climate.temperature_c)[kind][0] + np.array(offsets)
    session.weather[:, 0, kind] = readings
    weather = weather_of(session, apriori)
    return ((weather.pressure_hpa, weather.temperature_c)[kind][::2] == readings).tolist()


@pytest.mark.parametrize(("kind", "furthest", "spike"), [(0, 70, 4), (1, 40, 10)])
def test_which_readings_of_the_weather_are_believed(kind, furthest, spike):
    assert all(believed(kind, [furthest - 1] * 9))
    assert not any(believed(kind, [furthest + 1] * 9))
    assert all(believed(kind, [1] * 4 + [spike + 0.5] + [1] * 4))
    assert believed(kind, [1] * 4 + [spike + 1.5] + [1] * 4) == [True] * 4 + [False] + [True] * 4


def test_a_reading_that_never_changes_in_six_hours_is_a_default():
    assert all(believed(0, [0.15] * 9, hours=5.9))
    assert not any(believed(0, [0.15] * 9, hours=6.1))
    assert all(believed(0, [0.05] * 9, hours=6.1))  # the climate's own, rounded, as a simulation writes it


def test_warm_air_lowers_the_mapping_function_by_most_of_what_herring_found():
    """His MTT function has a = 1.2320e-3 + 2.15e-6 (T − 10), which is 4.4 mm of slant delay for each kelvin at 5°."""
    session = geometry(("KOKEE", "WETTZELL"))
    usual = prepare(session, catalog=CATALOG)
    climate = usual.apriori.climate
    logged = np.stack([climate.pressure_hpa, climate.temperature_c + 5, climate.pressure_hpa * 0], axis=1)[session.ends]
    logged[:, :, :2] += 1e-3 * np.sin(session.time_s)[:, None, None]  # a constant reading would be taken for a default
    weather = prepare(replace(session, weather=logged), catalog=CATALOG).weather
    assert weather.warmth_k == pytest.approx(5, abs=0.01)
    change_m = 2.3 * (troposphere.hydrostatic_mapping(usual.view, 5.0) - troposphere.hydrostatic_mapping(usual.view))
    at_five_degrees_m = change_m / (C * troposphere.mapping_error_partials(usual.view))
    assert at_five_degrees_m == pytest.approx(-5 * 4.4e-3 * 0.7, rel=0.1)
    hour = replace(session, weather=logged).select(session.time_s < session.span_s[0] + 3600)
    assert not prepare(hour, catalog=CATALOG).weather.warmth_k.any()
