"""A setup's times and directions, in the form that ERFA takes."""

from typing import TypeVar

import erfa
import numpy as np

from catalogs.constants import DAY_S
from catalogs.support.arrays import Floats
from vlbisched.scheduling.model.schedule import Setup

Times = TypeVar("Times", float, Floats)


def mjd_at(setup: Setup, time_s: Times) -> Times:
    """The MJD in UTC, at so many seconds since the session's start."""
    return setup.day + setup.start_s / DAY_S + time_s / DAY_S


def source_directions(setup: Setup) -> Floats:
    """(source, 3): unit vectors in the celestial frame."""
    ra_rad = np.array([source.ra_rad for source in setup.sources])
    dec_rad = np.array([source.dec_rad for source in setup.sources])
    return erfa.s2c(ra_rad, dec_rad)
