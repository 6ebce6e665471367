"""The delay model against the IERS's worked examples, astropy and Calc."""

from dataclasses import replace

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.coordinates import AltAz, EarthLocation, SkyCoord
from astropy.time import Time
from astropy.utils import iers
from msgspec import structs

from catalogs.catalog import Catalog
from catalogs.constants import MAS, MM, PS, C
from catalogs.eop import eop_table
from catalogs.records import OceanLoading
from simulator.settings import Signals
from simulator.truth import with_signals
from solver.config import make_config
from solver.model import axis_offset, deformation, galactic, mapping, ocean_loading, solid_tide, troposphere
from solver.model.apriori import LOVE_H, SHIDA_L, EopOffsets
from solver.model.delay import delay_terms
from solver.model.sky import sky_at
from solver.model.weather import weather_of
from solver.problem import prepare
from tests.helpers import CATALOG, geometry


@pytest.fixture(scope="module")
def problem():
    return prepare(geometry(hours=6.0, step_s=900.0), catalog=CATALOG)


def doodson(day, seconds):
    return sky_at(day, np.asarray(seconds, float), eop_table(CATALOG, day, day + 1, {}, [])).doodson


# The test cases of the IERS routine DEHANTTIDEINEL: MJD, station, Sun, Moon, displacement.
@pytest.mark.parametrize(
    ("day", "station", "sun", "moon", "expected"),
    [
        (54934, (4075578.385, 931852.890, 4801570.154), (137859926952.015, 54228127881.4350, 23509422341.6960),
         (-179996231.920342, -312468450.131567, -169288918.592160), (0.0770042036, 0.0630405632, 0.0551656815)),
        (56121, (1112189.660, -4842955.026, 3985352.284), (-54537460436.2357, 130244288385.279, 56463429031.5996),
         (300396716.912, 243238281.451, 120548075.939), (-0.0203683148, 0.0565825478, -0.0759767968)),
        (57218, (1112200.5696, -4842957.8511, 3985345.9122), (100210282451.6279, 103055630398.3160, 56855096480.4475),
         (369817604.4348, 1897917.5258, 120804980.8284), (0.0050957087, 0.0828663026, -0.0636634925)),
    ],
)  # fmt: skip
def test_solid_tide_against_the_iers_examples(day, station, sun, moon, expected):
    love = np.array([[LOVE_H, SHIDA_L]])
    found = solid_tide.displacement_m(np.array([station]), np.array([[sun], [moon]]), doodson(day, [0]), love)
    assert found[0] == pytest.approx(expected, abs=0.05 * MM)


def test_ocean_loading_against_the_iers_example():
    """Onsala on 2009-06-25, from the test case of HARDISP, whose outputs begin at 01:10:45."""
    amplitudes = [
        (352, 123, 80, 32, 187, 112, 63, 3, 82, 44, 37),
        (144, 35, 35, 8, 53, 49, 18, 9, 12, 5, 6),
        (86, 23, 23, 6, 29, 28, 10, 7, 4, 2, 1),
    ]
    lags = (
        (-64.7, -52.0, -96.2, -55.2, -58.8, -151.4, -65.6, -138.1, 8.4, 5.2, 2.1),
        (85.5, 114.5, 56.5, 113.6, 99.4, 19.1, 94.1, -10.4, -167.4, -170.0, -177.7),
        (109.5, 147.0, 92.7, 148.8, 50.5, -55.1, 36.4, -170.4, -15.0, 2.3, 5.2),
    )
    response = ocean_loading.response_m(OceanLoading(np.array(amplitudes) * 1e-5, lags))
    east, north, up = (response @ ocean_loading.main_tides(doodson(55007, 3600 * np.array([0, 5, 11, 18]))).T).real
    expected = [(3.513, -1.893, -1.513), (-1.639, 0.800, 0.695), (6.926, -0.510, -2.503), (-8.606, 1.637, 3.347)]
    assert np.transpose([up, -north, -east]) / MM == pytest.approx(np.array(expected), abs=0.1)


def test_elevations_agree_with_astropy(problem):
    view, session = problem.view, problem.session
    quasars = [problem.apriori.quasars[i] for i in session.pointings.source]
    with iers.conf.set_temp("auto_download", False), iers.earth_orientation_table.set(iers.IERS_B.open()):
        frame = AltAz(
            obstime=Time(session.day + session.pointings.time_s / 86400, format="mjd"),
            location=EarthLocation.from_geocentric(*view.xyz_m.T, unit=u.m),
        )
        seen = SkyCoord([q.ra_rad for q in quasars], [q.dec_rad for q in quasars], unit=u.rad).transform_to(frame)
    assert erfa.seps(seen.az.rad, seen.alt.rad, view.azimuth_rad, view.elevation_rad).max() < 100 * MAS


def test_the_mapping_function_against_the_iers_example():
    """VMF1's wet function is the same fraction with fixed b and c."""
    assert mapping.continued_fraction(np.cos(1.278564131), 0.00060955, 0.00146, 0.04391) == pytest.approx(
        3.448299714692572
    )


def test_the_climate_is_near_the_stations_own_long_term_means(problem):
    """Nothnagel's reference pressures, and values that VMF3 keeps within."""
    pressure = dict(zip(problem.session.stations, problem.apriori.climate.pressure_hpa, strict=True))
    assert [pressure[name] for name in ("HARTRAO", "KOKEE", "WETTZELL")] == pytest.approx([863.7, 884.4, 943.9], abs=8)
    assert problem.apriori.mapping[:, 0] == pytest.approx(np.tile([0.0027, 0.057], (5, 1)), rel=0.1)
    assert 0.01 < problem.apriori.climate.wet_zenith_m.min() < problem.apriori.climate.wet_zenith_m.max() < 0.25


def test_absurd_weather_is_bridged_or_replaced(problem):
    session = problem.session
    weather = np.tile([950.0, 5.0, 0.5], (len(session), 2, 1))
    weather[:, :, 0] += session.time_s[:, None] / 1e5
    wettzell = session.ends == session.stations.index("WETTZELL")
    weather[wettzell & (session.time_s == np.sort(session.time_s[wettzell.any(axis=1)])[30])[:, None], 0] = 975
    found = weather_of(replace(session, weather=weather), problem.apriori)
    at = {name: found.pressure_hpa[session.pointings.station == i] for i, name in enumerate(session.stations)}
    assert np.ptp(at["WETTZELL"]) < 1
    assert at["HARTRAO"] == pytest.approx(problem.apriori.climate.pressure_hpa[0])
    assert "HARTRAO" in found.warnings[0]


@pytest.mark.parametrize("mount", ["AZEL", "HADC", "XYNS", "XYEW", "RICH"])
def test_axis_offsets_against_the_textbook_formulas(problem, mount):
    sites = tuple(replace(s, structure=structs.replace(s.structure, mount=mount)) for s in problem.apriori.sites)
    view = replace(problem.view, apriori=replace(problem.apriori, sites=sites))
    az, el, latitude = view.azimuth_rad, view.elevation_rad, np.radians(39.06)
    sine = {
        "AZEL": np.sin(el),
        "HADC": view.direction[:, 2],
        "XYNS": np.cos(el) * np.cos(az),
        "XYEW": np.cos(el) * np.sin(az),
        "RICH": np.sin(el) * np.sin(latitude) + np.cos(el) * np.cos(latitude) * np.cos(az + np.radians(0.12)),
    }[mount]
    assert axis_offset.lever(view) == pytest.approx(np.sqrt(1 - sine**2), abs=1e-6)


def test_a_warm_antenna_is_nearer_the_source(problem):
    """Wettzell by Nothnagel's equation: 8 m of concrete and 4 m of steel, 3.7 m to the vertex, 7.9 m to the focus."""
    view = problem.view
    mine = view.station == problem.session.stations.index("WETTZELL")
    path = 10 * ((8e-5 + 4 * 1.2e-5) * view.sine + 1.2e-5 * (3.7 - 1.8 * 7.9))
    assert deformation.thermal_s(view, np.full(len(mine), 17.8))[mine] * C == pytest.approx(-path[mine], abs=1e-7)
    assert deformation.sag_s(view)[mine].max() < 12.4 * PS


def test_galactic_aberration_is_a_drift_toward_the_centre(problem):
    years, shifts = (problem.apriori.sites[0].mjd - 57023) / 365.25, {}
    for quasar in problem.apriori.quasars:
        place = quasar.ra_rad, quasar.dec_rad, np.radians(266.4), np.radians(-28.94)
        size, angle = 5.8e-3 * years * np.sin(erfa.seps(*place)), erfa.pas(*place)
        shifts[quasar.name] = size * np.sin(angle), size * np.cos(angle)
    moved = replace(problem, apriori=with_signals(problem.apriori, Signals(sources_mas=shifts)))
    assert problem.session.pointings.across(galactic.delay_s(problem.view)) == pytest.approx(
        moved.delay_s - problem.delay_s, abs=0.002 * PS
    )


def test_supplied_vmf3_and_loading_files_are_used(problem, tmp_path):
    session = problem.session
    rows = [f"WETTZELL {mjd:9.2f} 0.00121 0.00055 2.1500 0.2000 950 5 8" for mjd in np.arange(58500, 58502, 0.25)]
    (tmp_path / "2019017.vmf3_r").write_text("\n".join(rows))
    series = [
        f"D {1:5d}  {mjd:5d} {0:7.1f}  2019.01.17-00:00:00  KOKEE     0.01000  0.00000  0.00000"
        for mjd in (58500, 58502)
    ]
    (tmp_path / "air.eph").write_text("EPHEDISP  Format version of 2005.06.30\n" + "\n".join(series))
    supplied = prepare(session, catalog=Catalog([tmp_path]))
    view, station = supplied.view, np.array(session.stations)[session.pointings.station]
    assert (troposphere.wet_zenith_m(view) == 0.2).tolist() == (station == "WETTZELL").tolist()
    lifted = session.pointings.across(-0.01 * view.sine * (station == "KOKEE") / C)
    assert delay_terms(view, supplied.weather)["nontidal_loading"] == pytest.approx(lifted, abs=0.01 * PS)
    assert any("VMF3 files do not cover HARTRAO" in warning for warning in supplied.apriori.warnings)


CHANGES = {
    "x_pole_uas": (Signals(eop=EopOffsets(x_pole_mas=100)), 1e5),
    "y_pole_uas": (Signals(eop=EopOffsets(y_pole_mas=100)), 1e5),
    "ut1_us": (Signals(eop=EopOffsets(ut1_ms=10)), 1e4),
    "dx_uas": (Signals(eop=EopOffsets(dx_mas=100)), 1e5),
    "dy_uas": (Signals(eop=EopOffsets(dy_mas=100)), 1e5),
    "KOKEE.x_mm": (Signals(stations_mm={"KOKEE": (5000, 0, 0)}), 5000),
    "KOKEE.z_mm": (Signals(stations_mm={"KOKEE": (0, 0, 5000)}), 5000),
    "1803+784.ra_mas": (Signals(sources_mas={"1803+784": (100, 0)}), 100),
    "1803+784.dec_mas": (Signals(sources_mas={"1803+784": (0, 100)}), 100),
    "HARTRAO.axis_offset_mm": (Signals(axis_offsets_mm={"HARTRAO": 5000}), 5000),
    "love_h": (Signals(love_h=10), 10),
    "love_l": (Signals(love_l=10), 10),
    "gamma": (Signals(gamma=1), 1),
}


@pytest.mark.parametrize("label", CHANGES)
def test_partials_against_finite_differences(label):
    wanted = {"sources": True, "axis_offsets": True, "love": "overall", "gamma": True}
    config = make_config(
        estimate=wanted, model={"without": ["hydrostatic", "wet", "gradient", "pole_tide", "ocean_pole_tide"]}
    )
    problem = prepare(geometry(step_s=1200.0), config, CATALOG)
    design, (signals, size) = problem.design(problem.session.edits), CHANGES[label]
    moved, column = replace(problem, apriori=with_signals(problem.apriori, signals)), design.labels.index(label)
    slow = label in ("love_h", "love_l", "gamma")  # their rates leave out the orbits of the Sun and Moon
    for rows, change, tolerance, rounding in (
        (design.delays, moved.delay_s - problem.delay_s, 1e-3 if label == "gamma" else 2e-5, 0),
        (design.rates, moved.rate - problem.rate, 0.1 if slow else 2e-4, 1e-15 if label == "ut1_us" else 1e-16),
    ):
        predicted = rows.matrix[:, [column]].toarray()[:, 0] * size * design.units[column]
        assert np.abs(change).max() > 0
        assert np.abs(predicted - change).max() < tolerance * np.abs(change).max() + rounding
