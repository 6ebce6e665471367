import csv

import erfa
import numpy as np
import pytest

from catalogs.constants import ARCSEC, NS, PS
from catalogs.eop import EopTable
from catalogs.quasars import find_quasar
from solver.combine.series import mean_and_scatter
from solver.config import make_config
from solver.model import consensus
from solver.model.delay import delay_terms
from solver.model.sky import sky_at
from solver.model.thesis import barycentric, media, nutation, orientation
from solver.problem import prepare
from tests.helpers import CATALOG, SHARED, geometry, needs_shared


def problem(name, **model):
    return prepare(geometry(day=42050, step_s=1200.0), make_config(model={"name": name, **model}), CATALOG)


def table(name):
    return list(csv.DictReader((SHARED / "thesis" / name).read_text().splitlines()))


def test_the_difference_from_the_consensus_model_is_explained():
    view = problem("iers2010").view
    difference = consensus.geometric_s(view) - barycentric.equations_s(view, view.celestial_m, view.sky.cip, np.eye(3))
    assert np.abs(difference).max() > 300 * PS
    assert np.abs(difference - sum(barycentric.omitted_s(view).values())).max() < 1 * PS


def test_each_term_is_near_todays():
    old, new = (delay_terms(one.view, one.weather) for one in (problem("thesis"), problem("iers2010")))
    miss = old["geometric"] - new["geometric"]
    assert np.std(miss + old["diurnal_polar_motion"]) < 0.5 * np.std(miss) < 1 * NS
    assert np.std(old["solid_tide"] - new["solid_tide"]) < 0.25 * np.std(new["solid_tide"])
    assert np.std(old["hydrostatic"] - new["hydrostatic"]) < 0.15 * np.std(new["hydrostatic"])
    assert not old["ionosphere"].any()


def test_woolards_nutation_is_near_that_of_1980():
    sky = sky_at(42050, np.arange(0, 400, 3.3) * 86400, EopTable(42040, np.zeros((420, 5))))
    misses = np.subtract(nutation.angles_rad(sky), erfa.nut80(2451545.0, 36525 * sky.centuries)) / ARCSEC
    # He has a rigid Earth. The liquid core's share of the four largest terms adds up to 0.12″ and 0.04″.
    assert np.abs(misses[0]).max() < 0.15
    assert np.abs(misses[1]).max() < 0.05
    assert 0.45 < np.hypot(*nutation.polar_motion_rad(sky).T).max() * 6.357e6 < 0.65  # he gives "~50 cm"


def test_with_diurnal_polar_motion_the_earth_turns_about_woolards_axis():
    def miss_mas(diurnal):
        sky = sky_at(42050, np.array([3e4 - 300, 3e4, 3e4 + 300]), EopTable(42040, np.zeros((20, 5))))
        sky.eop[:, :2] += diurnal * nutation.polar_motion_rad(sky)
        matrices, pole = orientation.matrices(sky, 42050)
        turn = matrices[2] @ matrices[0].T
        axis = (turn - turn.T)[[2, 0, 1], [1, 2, 0]]
        return np.linalg.norm(np.cross(axis, pole[1])) / np.linalg.norm(axis) / ARCSEC * 1e3

    assert miss_mas(1) < 0.05 < 3 < miss_mas(0)


def test_the_ionosphere_is_rectified():
    view = problem("thesis", noon_ionosphere_ns=1).view
    delays = media.ionosphere_s(view)
    assert 0.4 < np.mean(delays == 0) < 0.6
    assert 1 * NS < delays.max() < 3.2 * NS


@needs_shared
def test_icrf_in_1950_is_the_thesis_catalog():
    """His positions keep no elliptic aberration, and his right ascensions hang on that of 3C273."""
    misses = []
    for row in table("table5_means.csv"):
        quasar = find_quasar(CATALOG, row["iers_name"], None, {})
        ra, dec = erfa.c2s(orientation.to_1950(erfa.s2c(quasar.ra_rad, quasar.dec_rad)))
        his_ra, his_dec = (
            np.radians(np.abs(np.array(row[key].split(), float)) @ [1, 1 / 60, 1 / 3600])
            for key in ("ra_b1950_hms", "dec_b1950_dms")
        )
        misses.append([(ra - 15 * his_ra + np.pi) % (2 * np.pi) - np.pi, abs(dec) - his_dec])
    misses = np.array(misses) / ARCSEC
    assert np.median(np.abs(misses - np.median(misses, axis=0) * [1, 0]), axis=0).max() < 0.1


@needs_shared
def test_table_4():
    rows = table("table4_sessions.csv")
    for mean in table("table4_means.csv"):
        key = mean["baseline"], mean["component"]
        own = [(float(r["value_cm"]), float(r["sigma_cm"])) for r in rows if (r["baseline"], r["component"]) == key]
        if key != ("HA", "z"):  # the scan has a damaged digit there
            wanted = float(mean["weighted_mean_cm"]), float(mean["scatter_cm"])
            assert mean_and_scatter(*np.transpose(own)) == pytest.approx(wanted, abs=0.05)
