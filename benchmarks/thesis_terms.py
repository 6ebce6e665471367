"""The delay model of 1975 against today's, term by term.

python -m benchmarks.thesis_terms
"""

import numpy as np

from benchmarks.common import show
from catalogs.constants import PS
from solver.config import make_config
from solver.model.delay import delay_terms
from solver.model.thesis.barycentric import omitted_s
from solver.problem import prepare
from tests.helpers import geometry

if __name__ == "__main__":
    session = geometry(day=42050, step_s=1200.0)
    then, now = (prepare(session, make_config(model={"name": name})) for name in ("thesis", "iers2010"))
    old, new = (delay_terms(one.view, one.weather) for one in (then, now))
    misses = omitted_s(now.view) | {name: old.get(name, 0) - new[name] for name in new}
    misses["geometric, with diurnal polar motion"] = misses["geometric"] + old["diurnal_polar_motion"]
    for name, miss in misses.items():
        show(name, rms_ps=float(np.sqrt(np.mean(miss**2)) / PS))
