"""How the weights of stations and sources steer the search.

A source's weight, and a station's weight above 1, become a favour: each of its pointings is valued higher by that
many times the usual gain of a pointing. A station's weight below 1 becomes a quota of scans, since the short
sessions' search gives every scan to every station that can take it.
"""

import numpy as np

from catalogs.constants import SHORT_S
from catalogs.support.arrays import Floats
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.model.station_limits import station_plan

# The favour for a factor of e in weight.
_SOURCE_FAVOUR = 0.4
_SHORT_SOURCE_FAVOUR = 1.2  # in a short session, where sources differ far more in what they give
_STATION_FAVOUR = 2.0
ALL_SCANS_GAIN = 0.3  # the usual gain of one scan, in the logarithm of the score, times the number of scans


def station_weights(setup: Setup) -> Floats:
    """(station,): the plan's weights. If every scheduled station has less than 1, the highest counts as 1."""
    weights = np.array([station_plan(setup, antenna).weight for antenna in setup.antennas])
    working = np.array([not antenna.tagalong for antenna in setup.antennas], bool)
    if working.any():
        weights[working] /= min(weights[working].max(), 1.0)
    return weights


def station_favours(setup: Setup) -> Floats:
    """(station,): proportional to the logarithm of a weight above 1, else 0."""
    return _STATION_FAVOUR * np.log(np.maximum(station_weights(setup), 1.0))


def source_favours(setup: Setup) -> Floats:
    """(source,): proportional to log(weight / the median weight), so that raising every weight changes nothing."""
    if not setup.sources:
        return np.zeros(0)
    logarithms = np.log([source.weight for source in setup.sources])
    favour = _SHORT_SOURCE_FAVOUR if setup.length_s < SHORT_S else _SOURCE_FAVOUR
    return favour * (logarithms - np.median(logarithms))


def scan_quotas(weights: Floats, unweighted_scans: Floats) -> Floats:
    """The most scans of each station, from the number that it has when none is held back; inf for no limit."""
    return np.where(weights < 1, np.ceil(weights * unweighted_scans), np.inf)
