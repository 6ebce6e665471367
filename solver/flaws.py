"""Why a band of an observation is no measurement, as its file tells."""

from enum import IntEnum

import numpy as np

from catalogs.support.arrays import Ints, Texts

_LEAST_QUALITY = "5"  # fringe quality codes below this are not used, as in Calc/Solve


class Flaw(IntEnum):
    NONE = 0
    NO_FRINGE = 1  # quality code 0
    POOR_FRINGE = 2  # quality codes 1 to 4
    FRINGE_ERROR = 3  # a letter in place of the code, such as G for a weak channel
    NOT_CORRELATED = 4  # in this band
    NO_DELAY = 5  # or no sigma, or no frequency
    NO_IONOSPHERE = 6  # of a session that stores only the correction


def flaws_of_codes(codes: Texts) -> Ints:
    """Of the fringe fitter's quality codes. A blank stands where a band has no fringe fit."""
    return np.select(
        [(codes >= _LEAST_QUALITY) & (codes <= "9"), codes == "0", np.char.isdigit(codes), np.char.isalpha(codes)],
        [Flaw.NONE, Flaw.NO_FRINGE, Flaw.POOR_FRINGE, Flaw.FRINGE_ERROR],
        Flaw.NOT_CORRELATED,
    )


def first_flaws(*candidates: Ints) -> Ints:
    """For each observation, the first of its flaws in these arrays."""
    return np.select([flaws != Flaw.NONE for flaws in candidates], candidates, Flaw.NONE)
