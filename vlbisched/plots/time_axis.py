"""An axis of UTC."""

from datetime import UTC

import numpy as np
from matplotlib import dates
from matplotlib.axis import Axis
from numpy.typing import ArrayLike

from catalogs.support.arrays import Floats
from catalogs.timescales import datetime_of

_MJD_ORIGIN = np.datetime64("1858-11-17")
_LEAST_TICKS = 3
# For ticks that are years, months, days, hours, minutes and seconds apart; then for those that begin a larger unit.
_FORMATS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
_ZERO_FORMATS = ["", "%Y", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
# The steps between ticks. Each list reaches the next unit, so that a narrow panel always finds one.
_STEPS = {
    dates.MONTHLY: [1, 2, 3, 6, 12],
    dates.DAILY: [1, 2, 7, 14, 31],
    dates.HOURLY: [1, 2, 3, 6, 12, 24],
    dates.MINUTELY: [1, 2, 5, 10, 15, 30, 60],
    dates.SECONDLY: [1, 5, 15, 30, 60],
}
_LONGEST_IN_HOURS_DAYS = 3  # a longer span has ticks that give the date


def on_time_axis(mjd: ArrayLike) -> Floats:
    """Matplotlib's numbers for these times."""
    return np.asarray(mjd, float) + dates.date2num(_MJD_ORIGIN)


def mark_utc(axis: Axis, most_ticks: int = 6) -> None:
    """Ticks in UTC, whatever the time zone of the user's matplotlib."""
    locator = dates.AutoDateLocator(UTC, minticks=_LEAST_TICKS, maxticks=most_ticks)
    locator.intervald.update(_STEPS)
    axis.set_major_locator(locator)
    formatter = dates.ConciseDateFormatter(locator, UTC, _FORMATS, zero_formats=_ZERO_FORMATS, show_offset=False)
    axis.set_major_formatter(formatter)


def utc_label(first_mjd: float, last_mjd: float) -> str:
    """It has the part of the date that the ticks lack."""
    first = datetime_of(first_mjd)
    last = datetime_of(last_mjd)
    if last_mjd - first_mjd < _LONGEST_IN_HOURS_DAYS:
        return f"Time (UTC), {'on' if first.date() == last.date() else 'from'} {first:%Y-%m-%d}"
    years = f"{first.year}" if first.year == last.year else f"{first.year} to {last.year}"
    return f"Date (UTC), {years}"
