"""Loading from the local pressure, against the published range, and with barometers that are off."""

from dataclasses import replace

import numpy as np
import pytest

from catalogs.constants import MM
from solver.model import air_loading
from solver.model.apriori import Model, apriori_for
from solver.model.pressure_loading import coefficients_m_hpa
from solver.model.weather import weather_of
from tests.helpers import CATALOG
from tests.solver.model.views import DAY, displacement_mm, session_with, view_from


def weather_at(station, unusual_hpa, model=None, **changes):
    """The weather of one observation, whose first station's barometer is this far from the season's pressure."""
    session = session_with((station, "NYALES20"))
    apriori = replace(apriori_for(session, CATALOG, model), **changes)
    readings = np.tile([0.0, 5.0, 0.5], (1, 2, 1))
    readings[0, :, 0] = apriori.climate.pressure_hpa + np.array([unusual_hpa, 0])
    return weather_of(replace(session, weather=readings), apriori)


@pytest.mark.parametrize(
    ("stations", "least", "most"),
    [(("WETTZELL", "GILCREEK", "BADARY", "HARTRAO", "ALGOPARK"), -0.55, -0.3), (("KOKEE", "MK-VLBA"), -0.15, -0.05)],
)
def test_coefficients_are_in_the_published_ranges_inland_and_on_islands(stations, least, most):
    """Van Dam and Herring (1994); MacMillan and Gipson (1994)."""
    mm_hpa = apriori_for(session_with(stations), CATALOG).pressure_loading_m_hpa / MM
    assert least < mm_hpa.min() <= mm_hpa.max() < most


def test_the_mean_pressure_is_near_nothnagels_reference():
    climate = apriori_for(session_with(("BADARY", "ONSALA60", "WETTZELL")), CATALOG).climate
    assert climate.mean_pressure_hpa == pytest.approx([917.2, 1010.7, 943.9], abs=0.5)


def test_the_middle_of_a_continent_against_a_convolution():
    """Sun, Ducarme and Dehant (1995), J. Geod. 70, 131: 0.539 mm/hPa for a load of more than 1000 km."""
    mm_hpa = apriori_for(session_with(("URUMQI", "KOKEE")), CATALOG).pressure_loading_m_hpa[0] / MM
    assert mm_hpa == pytest.approx(-0.539, rel=0.1)


@pytest.mark.parametrize(("latitude_deg", "mm_hpa"), [(-40, -0.1), (0, -0.3), (4.5, -0.458), (40, -0.5)])
def test_a_straight_coast_by_hand(latitude_deg, mm_hpa):
    """Land north of the equator. 500 km inland, the sea's share is ∫K₀(x) dx / π from 1 on, which is 0.105."""
    cells = ((north, east) for north in np.arange(-87.5, 90, 5) for east in np.arange(2.5, 360, 5))
    grid = {f"{north:g} {east:g}": [100.0 * (north > 0)] * 62 for north, east in cells}
    found = coefficients_m_hpa(grid, np.zeros(1), np.radians([latitude_deg]))
    assert found / MM == pytest.approx([mm_hpa], abs=0.01)


def test_high_pressure_lowers_an_inland_station():
    east, north, up = displacement_mm(lambda view: air_loading.pressure_s(view, 10.0), view_from("WETTZELL"))
    assert (east, north) == pytest.approx((0, 0), abs=1e-3)
    assert -5.5 < up < -3


def test_ordinary_weather_loads_without_a_warning():
    weather = weather_at("WETTZELL", 10)
    assert weather.load_hpa - weather_at("WETTZELL", 0).load_hpa == pytest.approx([10, 0])
    assert not weather.warnings


def test_an_offset_that_could_be_weather_is_applied_and_reported():
    (warning,) = weather_at("WETTZELL", 20).warnings
    assert "WETTZELL reads +20 hPa" in warning
    assert "moves its height by -9 mm" in warning


def test_an_offset_that_is_no_weather_is_left_out():
    weather = weather_at("HARTRAO", 20)
    assert weather.load_hpa == pytest.approx(weather_at("HARTRAO", 0).load_hpa)
    assert "leaves that offset out" in weather.warnings[0]


def test_a_loading_series_takes_its_place():
    series = np.array([[DAY - 1, 0, 0, 0.003], [DAY + 1, 0, 0, 0.001]])
    weather = weather_at("WETTZELL", 20, loading=[[series], []])
    assert (weather.load_hpa[0], weather.warnings) == (0, ())


@pytest.mark.parametrize("model", [Model(name="thesis"), Model(without=("pressure_loading",))])
def test_a_model_without_it_has_no_coefficient_and_no_warning(model):
    assert not apriori_for(session_with(("WETTZELL", "KOKEE")), CATALOG, model).pressure_loading_m_hpa.any()
    assert not weather_at("HARTRAO", 20, model).warnings
