"""An astropy `EarthLocation` or `SkyCoord` in a plan, as the keys that a plan file would have."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from catalogs.support.errors import in_file
from catalogs.support.units import is_astropy

_KEY = "position"
_GEODETIC_KEYS = ("latitude_deg", "longitude_deg", "height_m")


def _station_keys(location: Any) -> dict[str, Any]:
    if not is_astropy(location, "coordinates", "EarthLocation") or not location.isscalar:
        raise ValueError("position must be one EarthLocation; in a file, give xyz_m or latitude_deg and longitude_deg")
    return {"xyz_m": [float(part.to_value("m")) for part in location.geocentric]}


def _source_keys(direction: Any) -> dict[str, Any]:
    if not is_astropy(direction, "coordinates", "SkyCoord") or not direction.isscalar:
        raise ValueError("position must be one SkyCoord; in a file, give ra_deg and dec_deg")
    try:
        icrs = direction.icrs.spherical
    except (AttributeError, TypeError, ValueError) as error:  # a frame that lacks its time or its place
        raise ValueError(f"position cannot be turned from {direction.frame.name} into the ICRS") from error
    return {"ra_deg": float(icrs.lon.deg), "dec_deg": float(icrs.lat.deg)}


_TABLES: dict[str, Callable[[Any], dict[str, Any]]] = {"station": _station_keys, "source": _source_keys}


def with_positions(keys: Mapping[str, Any], path: Path | str) -> dict[str, Any]:
    """A plan's keys, with the `position` of each station and source spelt out in numbers."""
    plain = dict(keys)
    for table, entries in keys.items():
        if table.lower() not in _TABLES or not isinstance(entries, Mapping):
            continue
        plain[table] = {}
        for name, entry in entries.items():
            try:
                plain[table][name] = _spelt_out(entry, _TABLES[table.lower()])
            except ValueError as error:
                raise in_file(path, f"{table}.{name}: {error}") from error
    return plain


def _spelt_out(entry: Any, keys_of: Callable[[Any], dict[str, Any]]) -> Any:
    """An entry that needs nothing but its position may be that position itself."""
    if is_astropy(entry, "coordinates", "EarthLocation") or is_astropy(entry, "coordinates", "SkyCoord"):
        return keys_of(entry)
    if not isinstance(entry, Mapping) or _KEY not in entry:
        return entry
    position = keys_of(entry[_KEY])
    for key in entry:
        if key.lower() in (*position, *_GEODETIC_KEYS):
            raise ValueError(f"it has both a position and {key}; give one")
    return {key: value for key, value in entry.items() if key != _KEY} | position
