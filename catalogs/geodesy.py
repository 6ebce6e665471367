"""Positions on the GRS80 ellipsoid."""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from catalogs.support.arrays import Floats


def geodetic(xyz_m: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """East longitude and latitude in radians, and height in metres."""
    return erfa.gc2gd(erfa.GRS80, np.asarray(xyz_m, float))


def axes_at(longitude_rad: Floats, latitude_rad: Floats) -> Floats:
    """Rows east, north and up, as Earth-fixed unit vectors."""
    up = erfa.s2c(longitude_rad, latitude_rad)
    east = erfa.s2c(longitude_rad + np.pi / 2, 0.0)
    return np.stack([east, np.cross(up, east), up], axis=-2)


def local_axes(xyz_m: ArrayLike) -> Floats:
    return axes_at(*geodetic(xyz_m)[:2])


def on_earth(xyz_m: tuple[float, ...]) -> tuple[float, ...]:
    """The position itself, if it can be a station's."""
    if len(xyz_m) != 3 or max(map(abs, xyz_m)) > 1e7 or not 6.34e6 < np.linalg.norm(xyz_m) < 6.39e6:
        raise ValueError("the position is not on the Earth's surface (give x, y and z in metres)")
    return xyz_m


def fixed_axis(mount: str, axes: Floats) -> Floats:
    """East, north and up components of the axis that is fixed to the ground."""
    if mount == "HADC":
        return axes[:, 2]
    # Richmond's equatorial mount was built for another latitude, and stands 0.12° west of north.
    azimuth, elevation = np.radians({"XYNS": (0, 0), "XYEW": (90, 0), "RICH": (-0.12, 39.06)}.get(mount, (0, 90)))
    return np.array([np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)])
