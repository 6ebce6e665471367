"""Total zenith delays and gradients as troposphere SINEX."""

from functools import cache

import numpy as np
import pytest

import vlbisched
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.solver.formats.sinex_reading import blocks_of

WETTZELL = "7224"


@cache
def session():
    """WETTZELL misses the third and the fourth hour."""
    planned = geometry(("KOKEE", "NYALES20", "WETTZELL"), 6.0, 300.0, start_s=0.0)
    is_missed = (planned.ends == 2).any(axis=1) & (planned.time_s > 7200) & (planned.time_s < 14400)
    return simulated(planned.select(~is_missed), **GENTLE).session


def rows(tmp_path, **tables):
    """Wettzell's: seconds of the day, and the six figures."""
    solution = vlbisched.solve(session(), vlbisched.make_config(**tables), catalog=CATALOG)
    vlbisched.write_troposphere(solution, tmp_path / "x.tro", catalog=CATALOG)
    lines = [line for line in blocks_of(tmp_path / "x.tro")["TROP/SOLUTION"] if line[1:5] == WETTZELL]
    return solution, np.array([[line[13:18], *line[19:].split()] for line in lines], float)


def test_the_totals_are_the_solutions_wet_delay_and_that_of_the_pressure(tmp_path):
    solution, table = rows(tmp_path)
    time_s, wet_mm = solution.curve("WETTZELL", "zenith")
    pressure_hpa = session().weather[session().ends == 2][:, 0].mean()
    shared_s, in_file, in_curve = np.intersect1d(table[:, 0], time_s, return_indices=True)
    assert len(shared_s) > 5
    assert table[in_file, 1] - wet_mm[in_curve] == pytest.approx(2.2768 * pressure_hpa, abs=1.5)
    gradients = solution.table("gradients")
    gradients = gradients[gradients["station"] == "WETTZELL"][in_curve]
    for place, name in enumerate(("north", "north_sigma", "east", "east_sigma"), 3):
        assert table[in_file, place] == pytest.approx(gradients[name].value, abs=1e-3)


def test_a_gap_in_the_observations_has_no_values(tmp_path):
    _, table = rows(tmp_path)
    assert np.diff(table[:, 0]).max() >= 6000


def test_the_total_is_the_same_without_an_apriori_wet_delay(tmp_path):
    _, usual = rows(tmp_path)
    _, dry = rows(tmp_path, model={"without": ["wet"]})
    assert dry[:, 1] == pytest.approx(usual[:, 1], abs=1.0)


def test_a_solution_without_zenith_delays_is_refused(tmp_path):
    with pytest.raises(vlbisched.VlbiError, match="no zenith delay is estimated"):
        rows(tmp_path, estimate={"zenith": False, "method": "least-squares"})
