"""Kernels for what one pointing measures, and for the turbulence that two of a station's pointings share.

The searches need these a hundred million times, so they are kept apart from the solver's partials and the
simulator's turbulence; tests hold them to both.
"""

from math import cos, sin, sqrt
from typing import Any

import numpy as np

from catalogs.constants import EARTH_RATE
from simulator.kernels import inverse_cube_root
from vlbisched.scheduling.jit import inlined, inner
from vlbisched.scheduling.observing.pointing import Vector, along

# Metres of path for a metre of clock, zenith delay, two gradients and x, y, z, and for a radian of each EOP.
CLOCK, ZENITH, NORTH, EAST, POSITION, EOP, FEATURES = 0, 1, 2, 3, 4, 7, 12
TIME, LEAN_EAST, LEAN_NORTH, MAPPING, REFERENCE, RAY = 0, 1, 2, 3, 4, 5
# A station's noise. The wind blows at two `speeds`, from any side, so that no schedule leans on one weather.
AIR = np.dtype([
    ("strength", "f8"), ("layers", "f4", 3), ("blur", "f4"), ("speeds", "f4", 2), ("walk", "f8"),
    ("clock_white", "f8"), ("clock_walk", "f8"),
], align=True)  # fmt: skip
f32 = np.float32


@inner
def features_of(antenna: Any, rules: Any, k: Vector, time: float, out: Any) -> tuple[float, float]:
    """Fill `out` with the partials, and give the ray's level step for each metre of height, east and north."""
    east, north, up = (along(antenna.axes, 0, k), along(antenna.axes, 1, k), max(along(antenna.axes, 2, k), 0.0175))
    a, b, c = antenna.wet[0], antenna.wet[1], antenna.wet[2]
    tilt = 1 / (up * up + 0.0032 * sqrt(max(1 - up * up, 0.0)))
    out[CLOCK], out[ZENITH] = 1.0, (1 + a / (1 + b / (1 + c))) / (up + a / (up + b / (up + c)))
    out[NORTH], out[EAST] = north * tilt, east * tilt
    out[POSITION], out[POSITION + 1], out[POSITION + 2] = -k[0], -k[1], -k[2]
    x, y, z = antenna.xyz[0], antenna.xyz[1], antenna.xyz[2]
    about_x, about_y, angle = k[1] * z - k[2] * y, k[2] * x - k[0] * z, rules.angle + EARTH_RATE * time
    out[EOP], out[EOP + 1], out[EOP + 2] = -about_y, -about_x, k[0] * y - k[1] * x
    out[EOP + 3] = about_x * sin(angle) + about_y * cos(angle)
    out[EOP + 4] = about_y * sin(angle) - about_x * cos(angle)
    return east / up, north / up


@inner
def look_up(field: Any, station: int, steps: float, features: Any, out: Any) -> None:
    """The partials times a field, which is tabulated by station, step of time, feature and column."""
    row = min(max(int(steps), 0), field.shape[1] - 2)
    out[:] = 0
    for feature in range(FEATURES):
        early, late = f32(features[feature] * (row + 1 - steps)), f32(features[feature] * (steps - row))
        for column in range(len(out)):
            out[column] += (
                early * field[station, row, feature, column] + late * field[station, row + 1, feature, column]
            )


@inner
def structure_row(air: Any, time: float, east: float, north: float, rays: Any, count: int, out: Any) -> None:
    """The structure function of the zenith-equivalent delay, in m², between one ray and the first `count` of `rays`."""
    own, now, x, y = f32(east * east + north * north), f32(time), f32(east), f32(north)
    z, blur, slow, fast = air.layers, air.blur, air.speeds[0], air.speeds[1]
    z0, z1, z2, strength, walk = z[0], z[1], z[2], f32(air.strength / 18), f32(air.walk)
    for j in range(count):
        lag, other = (
            rays[TIME, j] - now,
            rays[LEAN_EAST, j] * rays[LEAN_EAST, j] + rays[LEAN_NORTH, j] * rays[LEAN_NORTH, j],
        )
        cross = f32(2) * (x * rays[LEAN_EAST, j] + y * rays[LEAN_NORTH, j])
        # Two points of one layer are still apart by part of its thickness.
        same = blur * (f32(1) + f32(0.5) * (own + other))
        near, far = slow * slow * lag * lag, fast * fast * lag * lag
        total = _pair(z0, z0, own, other, cross, same, near, far) + _pair(z1, z1, own, other, cross, same, near, far)
        total += _pair(z2, z2, own, other, cross, same, near, far)
        total += _both(z0, z1, own, other, cross, near, far) + _both(z0, z2, own, other, cross, near, far)
        total += _both(z1, z2, own, other, cross, near, far)
        out[j] = strength * total + walk * abs(lag)


@inlined
def _power(level: Any, rise: Any, blown: Any) -> Any:
    """The mean of distance^(2/3) over the wind's directions, to second order. All three are squares."""
    square = level + rise + blown
    root = inverse_cube_root(square)
    inverse = root * root * root
    return square * root * root * (f32(1) - f32(2 / 9) * (level * inverse) * (blown * inverse))


@inlined
def _pair(a: Any, b: Any, own: Any, other: Any, cross: Any, rise: Any, near: Any, far: Any) -> Any:
    level = abs(a * a * own + b * b * other - a * b * cross)
    return _power(level, rise, near) + _power(level, rise, far)


@inlined
def _both(a: Any, b: Any, own: Any, other: Any, cross: Any, near: Any, far: Any) -> Any:
    rise = (a - b) * (a - b)
    return _pair(a, b, own, other, cross, rise, near, far) + _pair(b, a, own, other, cross, rise, near, far)
