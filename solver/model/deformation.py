"""An antenna grows with temperature (Nothnagel 2009, equations 1 to 5) and sags under its own weight."""

import numpy as np

from catalogs.constants import PS, C
from catalogs.support.arrays import Floats
from solver.model.axis_offset import lever
from solver.model.view import View


def thermal_s(view: View, temperature_c: Floats) -> Floats:
    builds = [site.structure for site in view.apriori.sites]
    reference, pedestal, offset, optics = np.transpose(
        [
            (
                b.reference_c,
                b.pedestal_m_k,
                b.offset_m_k,
                b.vertex_m_k - (0.9 if b.prime_focus else 1.8) * b.subreflector_m_k,
            )
            for b in builds
        ]
    )[:, view.station]
    return -(temperature_c - reference) * (pedestal * view.sine + offset * lever(view) + optics) / C


def sag_s(view: View) -> Floats:
    delay = np.zeros(len(view.station))
    for station, site in enumerate(view.apriori.sites):
        if site.sag:
            mine = view.station == station
            delay[mine] = np.interp(np.degrees(view.elevation_rad[mine]), site.sag.elevation_deg, site.sag.delay_ps)
    return delay * PS
