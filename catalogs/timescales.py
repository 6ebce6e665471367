"""Time inside a session: SI seconds since 0h UTC of one day, so that a leap second is no jump."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import cache

import astropy_iers_data
import erfa
import numpy as np
from numpy.typing import ArrayLike

from catalogs.constants import DAY_S, MJD_ZERO
from catalogs.support import limits
from catalogs.support.arrays import Floats, Ints

TT_MINUS_TAI_S = 32.184
_MJD_ORIGIN = datetime(1858, 11, 17)
_WHOLE_SECONDS_MJD = 41317  # 1972 January 1, since when TAI − UTC is a whole number of seconds
_LAST_MJD = 1e6  # far ahead, yet within ERFA's calendar
_CLOCK = r"(?:[T\s_/-]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d*)?))?)?\s*(?:Z|UTC?|[+-]00:?00)?"
_CALENDAR = re.compile(r"(\d{4})[-./](\d{1,2})[-./](\d{1,2})" + _CLOCK, re.IGNORECASE)
_DAY_OF_YEAR = re.compile(r"(\d{4})[-./:](\d{3})" + _CLOCK.replace("_/", "_/.:"), re.IGNORECASE)


@cache
def _update_leap_seconds() -> None:
    """Add to ERFA's table any that the IERS has announced since, as astropy does, so that they match the EOP."""
    columns = [("month", int), ("year", int), ("tai_utc", float)]
    erfa.leap_seconds.update(np.loadtxt(astropy_iers_data.IERS_LEAP_SECOND_FILE, dtype=columns, usecols=(2, 3, 4)))


def tai_minus_utc(mjd: ArrayLike) -> Floats:
    """Before 1972 this gives the value of January 1972."""
    _update_leap_seconds()
    within = np.fmin(np.fmax(mjd, _WHOLE_SECONDS_MJD), _LAST_MJD)
    # The bare ufuncs give no warning of a year that is far ahead of the table.
    year, month, day, fraction, _ = erfa.ufunc.jd2cal(MJD_ZERO, np.floor(within))
    seconds, _ = erfa.ufunc.dat(year, month, day, fraction)
    return seconds


def mjd_of(when: date) -> float:
    if not isinstance(when, datetime):
        when = datetime(when.year, when.month, when.day)
    if when.tzinfo:
        when = when.astimezone(UTC).replace(tzinfo=None)
    return (when - _MJD_ORIGIN) / timedelta(days=1)


def datetime_of(mjd: float) -> datetime:
    """To the nearest millisecond."""
    return _MJD_ORIGIN + timedelta(milliseconds=round(mjd * DAY_S * 1e3))


def full_year(year: int) -> int:
    """Two digits mean 1970 to 2069."""
    return year if year >= 100 else year + (1900 if year >= 70 else 2000)


def day_number(year: int, month: int, day: int) -> int:
    """The MJD of a calendar date."""
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        raise ValueError(f"the year {year} is outside {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    return int(mjd_of(date(year, month, day)))


def elapsed(origin: int, day: ArrayLike, seconds_of_day: ArrayLike) -> Floats:
    """Seconds since 0h UTC of MJD `origin`."""
    leaps = tai_minus_utc(day) - tai_minus_utc(origin)
    return (np.asarray(day) - origin) * DAY_S + np.asarray(seconds_of_day) + leaps


def day_and_seconds(origin: int, time_s: ArrayLike) -> tuple[Ints, Floats]:
    """The inverse of `elapsed`. A leap second is second 86400 of its day."""
    time_s = np.asarray(time_s, float)
    day = origin + np.floor(time_s / DAY_S).astype(int)
    day = day - (time_s < elapsed(origin, day, 0))
    day = day + (time_s >= elapsed(origin, day + 1, 0))
    return day, time_s - elapsed(origin, day, 0)


def utc_mjd(origin: int, time_s: ArrayLike) -> Floats:
    day, seconds = day_and_seconds(origin, time_s)
    return day + np.minimum(seconds, DAY_S - 1e-3) / DAY_S


def seconds_since(origin: int, when: datetime) -> float:
    day = int(mjd_of(when))
    return float(elapsed(origin, day, round((mjd_of(when) - day) * DAY_S, 3)))


@cache
def _is_leap_near(origin: int, day: int) -> bool:
    return bool(np.ptp(tai_minus_utc([origin, day - 1, day + 1])))


def utc_of(origin: int, time_s: float) -> datetime:
    days, seconds = divmod(float(time_s), DAY_S)
    if not _is_leap_near(origin, origin + int(days)):  # the usual case, and twenty times as quick
        return datetime_of(origin + days + min(seconds, DAY_S - 1e-3) / DAY_S)
    return datetime_of(float(utc_mjd(origin, time_s)))


def iso(origin: int, time_s: float) -> str:
    return utc_of(origin, round(time_s)).isoformat(timespec="seconds")


def parse_utc(text: str) -> datetime:
    """A UTC date with the year first: 2025-03-03 18:00, 2025.03.03, 2025-062-18:00."""
    calendar, ordinal = _CALENDAR.fullmatch(text.strip()), _DAY_OF_YEAR.fullmatch(text.strip())
    try:
        if calendar:
            day, clock = datetime(*map(int, calendar.groups()[:3])), calendar.groups()[3:]  # type: ignore[arg-type]
        elif ordinal:
            day, clock = (datetime(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1), ordinal.groups()[2:])
            if day.year != int(ordinal[1]):
                raise ValueError("that year has no such day")
        else:
            return _with_offset(text)
        hour, minute, second = (float(part or 0) for part in clock)
        return day.replace(hour=int(hour), minute=int(minute), second=int(second)) + timedelta(0, second % 1)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"'{text[:40]}' is not a date ({error})") from error


def _with_offset(text: str) -> datetime:
    try:
        return datetime_of(mjd_of(datetime.fromisoformat(text.strip())))
    except ValueError:
        raise ValueError("put the year first, as in 2025-03-03 18:00 or 2025-062-18:00") from None
