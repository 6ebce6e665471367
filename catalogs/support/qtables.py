"""Results as astropy's tables. This module is slow to load, so import it only when a table is asked for."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from astropy.table import QTable
from astropy.time import Time
from astropy.units import Quantity
from numpy.typing import ArrayLike

from catalogs.constants import DAY_S
from catalogs.support.arrays import Floats
from catalogs.support.errors import InputError, unknown
from catalogs.support.units import split_unit
from catalogs.timescales import day_and_seconds, elapsed

T = TypeVar("T")
_MJD = "_mjd"  # the ending of a column of UTC epochs


def named_table(makers: Mapping[str, Callable[[T], QTable]], name: str, result: T) -> QTable:
    if name not in makers:
        raise InputError(unknown("table", str(name), makers))
    return makers[name](result)


def from_columns(columns: Mapping[str, Any]) -> QTable:
    """A name's ending becomes its column's unit: `sigma_ps` gives `sigma` in ps, and `time_mjd` the `Time` `time`."""
    table = QTable()
    for key, values in columns.items():
        name, unit = split_unit(key)
        if isinstance(values, Time):
            table[key] = values
        elif key.endswith(_MJD):
            table[key.removesuffix(_MJD)] = _epochs(values)
        elif unit:
            table[name] = Quantity(values, unit, dtype=float)
        else:
            table[name] = np.array(values) if len(values) else np.empty(0, str)
    return table


def from_rows(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> QTable:
    """The header is read as in `from_columns`. A table without rows still has its columns."""
    listed = list(rows)
    return from_columns({key: [row[place] for row in listed] for place, key in enumerate(header)})


def sigma_key(key: str) -> str:
    """`ut1_utc_ms` gives `ut1_utc_sigma_ms`."""
    name, _ = split_unit(key)
    return f"{name}_sigma{key.removeprefix(name)}"


def times(origin: int, time_s: ArrayLike) -> Time:
    """From SI seconds since 0h UTC of the MJD `origin`."""
    return _utc(*day_and_seconds(origin, time_s))


def _epochs(mjd: ArrayLike) -> Time:
    day, fraction = np.divmod(np.asarray(mjd, float), 1)
    return _utc(day, fraction * DAY_S)


def _utc(day: Floats, seconds: Floats) -> Time:
    """Astropy counts a day with a leap second as 86401 s. No time scale is changed, which could start a download."""
    length_s = elapsed(0, day + 1, 0) - elapsed(0, day, 0)
    utc = Time(day.astype(float), seconds / length_s, format="mjd", scale="utc")
    utc.format = "isot"
    return utc
