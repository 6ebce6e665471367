"""The offset between an antenna's two axes (Nothnagel 2009, section 2).

The direction is the aberrated one in a vacuum, as in Calc 11, with which the published offsets were estimated.
Refraction cancels for a vertical fixed axis, and would change the other mounts by up to 1.5 mm.
"""

import numpy as np

from catalogs.constants import C
from catalogs.geodesy import fixed_axis
from catalogs.support.arrays import Floats, dot
from solver.model.view import View


def lever(view: View) -> Floats:
    """The part of one metre of offset that lies toward the source."""
    sites, axes = view.apriori.sites, view.apriori.axes
    fixed = np.array([fixed_axis(site.structure.mount, own) for site, own in zip(sites, axes, strict=True)])
    return np.sqrt(1 + 1e-12 - dot(fixed[view.station], view.local) ** 2)


def delay_s(view: View) -> Floats:
    offsets = np.array([site.structure.axis_offset_m for site in view.apriori.sites])
    return -offsets[view.station] * lever(view) / C
