"""The codes by which a kernel says why a scan cannot be made. The constraints have the words for them.

The higher the code, the closer the scan has come to being made.
"""

FINE = 0
LOW = 1  # below the elevation limit
MASKED = 2  # behind the horizon mask
LIMIT = 3  # past the limit of an axis
DOWN = 4  # the station is down
WEAK = 5  # short of the SNR in the longest scan
FIRST_BAR = 6  # the codes from here to RECENT are given out to the constraints that bar sources
RECENT = 100  # the source was observed too recently
FEW = 101  # too few stations
LATE = 102  # the antenna cannot be there in time
CROWDED = 103  # the antenna would be late for its next scan
OVER = 104  # past the end of the session
FAR = 105  # the slew is too long
SPENT = 106  # the station may record no more
ALONE = 107  # none of the station's baselines is correlated
