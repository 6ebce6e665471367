"""The blocks of a SINEX file that describe its sites."""

import numpy as np

from solver.formats.sinex import Contents, write_contents
from tests.helpers import CATALOG


def test_a_site_is_placed_by_its_position_where_velocities_lie_between(tmp_path):
    labels = [f"WETTZELL.{name}" for axis in "xyz" for name in (f"{axis}_mm", f"v{axis}_mm_yr")]
    apriori = np.array([4075539.5e3, -16, 931735.7e3, 17, 4801629.6e3, 10])
    zero = np.zeros(6)
    contents = Contents(labels, 60000.0, (59000.0, 61000.0), apriori, zero, np.eye(6), 1, (np.eye(6), zero))
    write_contents(contents, tmp_path / "stack.snx", CATALOG)
    lines = (tmp_path / "stack.snx").read_text().splitlines()
    assert " 12 52 38.8  49  8 42.0 " in lines[lines.index("+SITE/ID") + 1]
