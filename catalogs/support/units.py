"""The unit that a key's name carries, and astropy's objects as plain values.

Only a caller who has imported astropy can hand us one of its objects, so this module never loads it first.
"""

import sys
from typing import Any

# The end of a name -> its unit, as astropy spells it.
_ENDINGS = {
    "_s": "s",
    "_ms": "ms",
    "_us": "us",
    "_ns": "ns",
    "_ps": "ps",
    "_hours": "h",
    "_minutes": "min",
    "_km": "km",
    "_m": "m",
    "_mm": "mm",
    "_deg": "deg",
    "_mas": "mas",
    "_uas": "uas",
    "_jy": "Jy",
    "_mhz": "MHz",
    "_mbps": "Mbit / s",
    "_terabytes": "Tbyte",
    "_m_s": "m / s",
    "_m_yr": "m / yr",
    "_deg_min": "deg / min",
    "_deg_s2": "deg / s2",
    "_ns_day": "ns / d",
    "_ns_day2": "ns / d2",
    "_mas_day": "mas / d",
}
# The names whose ending does not give their unit -> the name without a unit, and the unit.
_EXCEPTIONS = {
    "hour": ("hour", "h"),
    "hours": ("hours", "h"),
    "minutes": ("minutes", "min"),
    "seconds": ("seconds", "s"),
    "mask": ("mask", "deg"),
    "cn": ("cn", "m(-1/3)"),
    "tec": ("tec", "1e16 / m2"),
    "x_rate_uas": ("x_rate", "uas / d"),
    "y_rate_uas": ("y_rate", "uas / d"),
}
_DIGITS = 15  # a conversion's rounding lies beyond these, so 0.1 h is a whole number of seconds


def split_unit(name: str) -> tuple[str, str]:
    """`slew_deg_min` gives `slew` and `deg / min`. The unit of a pure number is empty."""
    if name in _EXCEPTIONS:
        return _EXCEPTIONS[name]
    ending = max((ending for ending in _ENDINGS if name.endswith(ending)), key=len, default="")
    return name.removesuffix(ending), _ENDINGS.get(ending, "")


def unit_of_parameter(label: str) -> str:
    """The unit of a parameter's label or pattern, such as `KOKEE.zenith_mm.3` or `*_mas`."""
    units = (split_unit(part.rstrip("*"))[1] for part in reversed(label.lower().split(".")))
    return next(filter(None, units), "")


def is_astropy(value: object, module: str, kind: str) -> bool:
    """Whether this is an `astropy.<module>.<kind>`."""
    loaded = sys.modules.get(f"astropy.{module}")
    return loaded is not None and isinstance(value, getattr(loaded, kind, ()))


def has_unit(value: object) -> bool:
    return is_astropy(value, "units", "Quantity") or is_astropy(value, "time", "TimeDelta")


def in_unit(value: Any, unit: str) -> Any:
    """A quantity as a number, or a list of numbers, in this unit. A `ValueError` says why it cannot be."""
    if is_astropy(value, "coordinates", "EarthLocation"):
        raise ValueError("an EarthLocation goes in a station's `position`")
    quantity = value.to("s") if is_astropy(value, "time", "TimeDelta") else value
    if not quantity.unit.is_equivalent(unit):
        given = str(quantity.unit) or "a pure number"
        wanted = f"{unit}, or a unit that converts to it" if unit else "no unit"
        raise ValueError(f"it takes {wanted}, not {given}")
    converted = quantity.to_value(unit)
    return _rounded(float(converted) if quantity.isscalar else converted.tolist())


def _rounded(value: float | list[Any]) -> Any:
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    number = float(f"{value:.{_DIGITS}g}")
    return int(number) if number.is_integer() else number
