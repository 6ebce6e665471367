"""A session's SINEX file, as a combination centre would use it."""

from dataclasses import replace
from functools import cache

import erfa
import numpy as np
import pytest

import vlbisched
from catalogs.quasars import Quasar, j2000_names
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.solver.formats.sinex_reading import blocks_of, column, matrix, solved, statistics

STATIONS = ("HART15M", "KOKEE", "NYALES20", "WETTZELL")
AUTHOR = {"agency": "abc", "centre": "A Centre", "contact": "vlbi@example.org"}


@cache
def day():
    """HART15M comes six hours late."""
    planned = geometry(STATIONS, 18.0, 600.0)
    is_early = (planned.ends == 0).any(axis=1) & (planned.time_s < planned.span_s[0] + 6 * 3600)
    return replace(simulated(planned.select(~is_early), **GENTLE).session, code="r1999")


@cache
def hour():
    return simulated(geometry(("KOKEE", "WETTZELL"), 1.0, 120.0), **GENTLE).session


@cache
def solution_of(session, **options):
    return vlbisched.solve(session(), vlbisched.make_config(submit=AUTHOR), catalog=CATALOG, **options)


def written(tmp_path, session=day, **options):
    solution = solution_of(session, **options)
    vlbisched.write_sinex(solution, tmp_path / "x.snx", catalog=CATALOG)
    return solution, blocks_of(tmp_path / "x.snx")


@pytest.mark.parametrize(
    ("session", "options"),
    [(day, {}), (hour, {}), (day, {"method": "least-squares", "rates": True}), (day, {"eop_minutes": 180})],
)
def test_the_equations_and_constraints_give_the_estimates_and_the_variance_factor(tmp_path, session, options):
    _, blocks = written(tmp_path, session, **options)
    vector = column(blocks, "NORMAL_EQUATION_VECTOR")
    corrections = solved(matrix(blocks, "NORMAL_EQUATION_MATRIX L") + matrix(blocks, "MATRIX_APRIORI L INFO"), vector)
    misses = column(blocks, "APRIORI") + corrections - column(blocks, "ESTIMATE")
    assert np.all(np.abs(misses) < 1e-3 * column(blocks, "ESTIMATE", 69, 80) + 1e-9)
    figures = statistics(blocks)
    squares = figures["WEIGHTED SQUARE SUM OF O-C"] - vector @ corrections
    assert squares == pytest.approx(figures["SQUARE SUM OF RESIDUALS (VTPV)"], rel=1e-3)
    assert squares / figures["NUMBER OF DEGREES OF FREEDOM"] == pytest.approx(figures["VARIANCE FACTOR"], rel=1e-3)


def test_the_statistics_are_the_solutions(tmp_path):
    solution, blocks = written(tmp_path)
    figures = statistics(blocks)
    assert figures["NUMBER OF OBSERVATIONS"] == solution.used.sum()
    assert figures["VARIANCE FACTOR"] == pytest.approx(solution.chi2_per_dof, rel=0.15)
    assert figures["WRMS OF POSTFIT RESIDUALS"] == pytest.approx(solution.wrms_ps * 1e-12)
    # Beside those listed: three terms of each clock but the reference. Every node of a spline is tied.
    assert figures["NUMBER OF UNKNOWNS"] == len(blocks["SOLUTION/ESTIMATE"]) + 3 * 3


def test_the_equations_leave_both_frames_free(tmp_path):
    """A shift of all stations costs nothing, and nor does a turn of the sky that UT1 follows."""
    _, blocks = written(tmp_path)
    types = np.array([line[7:13].strip() for line in blocks["SOLUTION/ESTIMATE"]])
    normal = matrix(blocks, "NORMAL_EQUATION_MATRIX L")
    constraints = matrix(blocks, "MATRIX_APRIORI L INFO")
    turn_rad = 1000 * erfa.DMAS2R
    ut1_ms = turn_rad / 7.2921151e-5 * 1e3
    for motion in (0.1 * (types == "STAX"), turn_rad * (types == "RS_RA") + ut1_ms * (types == "UT")):
        assert abs(motion @ normal @ motion) < 1e-5 * motion**2 @ normal.diagonal()
        assert motion @ constraints @ motion > 1e3


def test_the_file_names_its_agency_session_and_models(tmp_path):
    _, blocks = written(tmp_path)
    text = (tmp_path / "x.snx").read_text()
    assert text.split()[2] == text.split()[4] == "ABC"
    reference = {line[:19].strip(): line[20:] for line in blocks["FILE/REFERENCE"]}
    assert (reference["DESCRIPTION"], reference["CONTACT"]) == ("A Centre", "vlbi@example.org")
    assert reference["INPUT"] == "VLBI session r1999, database TEST"
    comment = " ".join(" ".join(blocks["FILE/COMMENT"]).split())
    assert all(words in comment for words in ("ITRF2020", "ICRF3", "ocean loading", "a node every 20 min"))
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80


def test_a_station_has_its_own_span(tmp_path):
    _, blocks = written(tmp_path)
    starts = [line.split()[4] for line in blocks["SOLUTION/EPOCHS"]]
    hours = [24 * int(start[3:6]) + int(start[7:]) / 3600 for start in starts]
    assert hours[0] - min(hours) == pytest.approx(6, abs=0.5)


def test_an_hour_lists_what_it_holds(tmp_path):
    _, blocks = written(tmp_path, hour)
    codes = {line[7:13].strip(): line[45] for line in blocks["SOLUTION/ESTIMATE"]}
    assert codes == dict.fromkeys(("STAX", "STAY", "STAZ", "XPO", "YPO", "XPOR", "YPOR", "LOD"), "0") | {"UT": "2"}
    assert len(blocks["SOURCE/ID"]) == len(set(hour().source))


def test_sources_have_their_icrf_designations():
    """The second is ICRF3's 0048-097, under a name that no table has."""
    assert j2000_names(CATALOG, Quasar("OJ287", 0.0, 0.0)) == ("J085448.8+200630", "J0854+2006")
    new = Quasar("NEW", erfa.tf2a("+", 0, 50, 41.31738), erfa.af2a("-", 9, 29, 5.2103))
    assert j2000_names(CATALOG, new) == ("J005041.3-092905", "J0050-0929")
