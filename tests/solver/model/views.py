"""Views of one observation, with the station and the source put where a figure is known."""

from dataclasses import replace
from functools import cache

import erfa
import numpy as np

from catalogs.constants import MM, C
from solver.model.apriori import apriori_for
from solver.model.view import view_of
from solver.session import planned_session
from tests.helpers import CATALOG

DAY = 58849  # 2020 January 1


def session_with(stations, times_s=(0.0,), day=DAY):
    count = len(times_s)
    ends = np.tile([0, 1], (count, 1))
    return planned_session("TEST", day, stations, ("0059+581",), np.array(times_s, float), ends, np.zeros(count, int))


@cache
def view_from(station, time_s=0.0, day=DAY):
    """One observation, whose first pointing is this station's."""
    session = session_with((station, "NYALES20"), [time_s], day)
    return view_of(apriori_for(session, CATALOG), session.pointings)


def with_apriori(view, **changes):
    return view_of(replace(view.apriori, **changes), view.pointings)


def with_site(view, **changes):
    first, second = view.apriori.sites
    return with_apriori(view, sites=(replace(first, **changes), second))


def placed(view, longitude_deg, latitude_deg, height_m):
    xyz_m = erfa.gd2gc(2, np.radians(longitude_deg), np.radians(latitude_deg), height_m)
    return with_site(view, xyz_m=xyz_m, velocity_m_yr=np.zeros(3))


def looking(view, azimuth_deg, elevation_deg):
    """The view with its source in this direction from the first station, and no aberration."""
    north, east, up = erfa.s2c(np.radians(azimuth_deg), np.radians(elevation_deg))
    celestial = np.array([east, north, up]) @ view.apriori.axes[0] @ view.to_terrestrial[0]
    both = np.tile(celestial, (2, 1))
    return replace(view, celestial_source=both, celestial_apparent=both)


def displacement_mm(effect, view):
    """East, north and up at the first station, from the delays toward them; aberration leaves 2 parts in 10⁴."""
    return [-effect(looking(view, *toward))[0] * C / MM for toward in ((90, 0), (0, 0), (0, 90))]
