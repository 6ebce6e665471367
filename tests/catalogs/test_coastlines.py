"""The outlines of the land."""

import numpy as np
import pytest

from catalogs.coastlines import on_land


def test_wettzell_and_alice_springs_are_on_land_and_the_oceans_and_the_caspian_are_not():
    longitudes, latitudes = [12.9, 133.9, 262.0, -30.0, 200.0, 51.0], [49.1, -23.7, 38.0, 20.0, 0.0, 41.0]
    assert on_land(longitudes, latitudes).tolist() == [True, True, True, False, False, False]


def test_the_land_is_29_percent_of_the_earth():
    longitudes, sines = np.meshgrid(np.arange(-178.5, 180, 5), np.linspace(-0.99, 0.99, 40))
    assert on_land(longitudes, np.degrees(np.arcsin(sines))).mean() == pytest.approx(0.29, abs=0.015)
