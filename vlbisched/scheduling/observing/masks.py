"""An antenna's two masks.

The horizon mask gives the least elevation (y) at each azimuth (x). The axis mask gives how far the first axis may go
from zero (y) at each angle of the second (x). Catalogs and plans write a mask as x, y, x, y...: an odd count of
numbers is steps, and an even one is lines. Here both become the corners of a line.
"""

import numpy as np

from catalogs.records import Numbers
from catalogs.support.arrays import Floats
from catalogs.support.errors import InputError
from vlbisched.scheduling.jit import inner
from vlbisched.scheduling.model.schedule import Antenna
from vlbisched.scheduling.observing.records import ANTENNA, MAX_MASK_CORNERS, AntennaRecord

HORIZON_MASK, AXIS_MASK = range(2)
_X, _Y = range(2)


def _corners(mask: Numbers) -> Floats:
    """(x or y, corner). A step has a corner at each of its ends."""
    if len(mask) < 2:
        return np.empty((2, 0))
    x = mask[::2]
    y = mask[1::2]
    if len(x) == len(y):
        return np.array([x, y])
    return np.array([np.repeat(x, 2)[1:-1], np.repeat(y, 2)])


def fill_masks(record: AntennaRecord, antenna: Antenna) -> None:
    for which, mask in ((HORIZON_MASK, antenna.horizon), (AXIS_MASK, antenna.axis_mask)):
        corners = _corners(mask)
        count = corners.shape[1]
        if count > MAX_MASK_CORNERS:
            raise InputError(f"{antenna.name}: the limit is {MAX_MASK_CORNERS // 2} points in a mask")
        record["masks"][which] = count
        record["mask"][which, :, :count] = corners
    record["highest_mask"] = max(antenna.horizon[1::2], default=0)


@inner
def mask_at(antenna: AntennaRecord, which: int, x: float) -> float:
    """The y of `HORIZON_MASK` or `AXIS_MASK`: linear between corners, level beyond them, and 0 with no mask."""
    corners = antenna.masks[which]
    if corners == 0:
        return 0.0
    for right in range(corners):
        right_x = antenna.mask[which, _X, right]
        if x < right_x:
            right_y = antenna.mask[which, _Y, right]
            if right == 0:
                return right_y
            left_x = antenna.mask[which, _X, right - 1]
            left_y = antenna.mask[which, _Y, right - 1]
            share = (x - left_x) / (right_x - left_x)
            return left_y * (1 - share) + right_y * share
    return antenna.mask[which, _Y, corners - 1]


def horizon_of(antenna: Antenna, azimuth_deg: Floats) -> Floats:
    """The horizon mask's elevation at these azimuths, in degrees."""
    record = np.zeros(1, ANTENNA)[0]
    fill_masks(record, antenna)
    return np.array([mask_at(record, HORIZON_MASK, float(azimuth)) for azimuth in azimuth_deg])
