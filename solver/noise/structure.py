"""Source structure as noise of each observation, which grows as the baseline resolves the source.

A source's strength is the rms of its structure delays on a baseline of `REFERENCE_BASELINE_M`, across the line of
sight. The structure index is 1 + 2 log₁₀ of their median in ps, over all baselines (Ma and others 2009).
"""

import numpy as np

from catalogs.constants import PS
from catalogs.quasars import Quasar
from catalogs.support.arrays import Floats
from solver.model.view import View

REFERENCE_BASELINE_M = 8e6
_USUAL_INDEX = 2.5  # of a source that has no image
_RMS_PER_MEDIAN = 1.4  # as real sessions have it


def strength_s(quasar: Quasar) -> float:
    """What the catalogs lead one to expect, unless it was learnt from real sessions."""
    if quasar.structure_s is not None:
        return quasar.structure_s
    index = _USUAL_INDEX if quasar.structure_index is None else quasar.structure_index
    return _RMS_PER_MEDIAN * 10 ** ((index - 1) / 2) * PS


def resolution(view: View) -> Floats:
    """(observation,): the factor on a source's strength, which is in proportion to the projected baseline."""
    ends = view.pointings.ends
    xyz_m = view.apriori.xyz_m[view.station]
    baseline_m = xyz_m[ends[:, 1]] - xyz_m[ends[:, 0]]
    across_m = np.linalg.norm(np.cross(baseline_m, view.direction[ends[:, 0]]), axis=1)
    return across_m / REFERENCE_BASELINE_M
