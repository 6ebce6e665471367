"""Kernels for what one pointing measures, and for the turbulence that two of a station's pointings share.

The searches need these a hundred million times, so they are kept apart from the solver's partials and from
`solver.noise.turbulence`; tests hold them to both.
"""

from math import cos, sin, sqrt
from typing import Any

import numpy as np

from catalogs.constants import EARTH_RATE
from solver.noise.kernels import inverse_cube_root
from vlbisched.scheduling.jit import Float32s, Record, inlined, inner
from vlbisched.scheduling.observing.pointing import Vector, along

# A pointing's features: the metres of path for a metre of each of these, or for a radian of each EOP.
CLOCK = 0
ZENITH = 1
NORTH = 2  # gradient
EAST = 3
POSITION = 4  # x, y, z
EOP = 7  # x pole, y pole, UT1 as an angle, dX, dY
FEATURES = 12

# The rows of an array of rays, which has a column for each pointing of one station.
TIME = 0  # in seconds since the session's start
LEAN_EAST = 1  # the level step for each metre of height
LEAN_NORTH = 2
MAPPING = 3  # the wet mapping function
REFERENCE = 4  # see `turbulence.set_reference`
RAY = 5

# A station's noise, in metres of path.
AIR = np.dtype(
    [
        ("strength", "f8"),  # (Cn × depth)², in m^(4/3)
        ("layers", "f4", 3),  # heights, in m
        ("blur", "f4"),  # m²
        ("speeds", "f4", 2),  # of the wind, in m/s; it blows from any side
        ("walk", "f8"),  # of the zenith delay, in m²/s
        ("clock_white", "f8"),  # m²/s
        ("clock_walk", "f8"),  # m²/s³
    ],
    align=True,
)
f32 = np.float32

_LEAST_SINE = 0.0175  # of 1° of elevation
_GRADIENT_C = 0.0032  # of Chen and Herring's (1997) mapping function
_STRUCTURE_TERMS = 18  # nine pairs of layers, at two speeds


@inner
def features_of(antenna: Any, rules: Any, k: Vector, time: float, out: np.ndarray) -> tuple[float, float]:
    """Fill `out`, (FEATURES,), with the partials of a pointing, and give its lean east and north.

    `k` points to the source in the Earth's frame, at `time`.
    """
    east = along(antenna.axes, 0, k)
    north = along(antenna.axes, 1, k)
    up = max(along(antenna.axes, 2, k), _LEAST_SINE)
    a = antenna.wet[0]  # a, b and c of Marini's continued fraction
    b = antenna.wet[1]
    c = antenna.wet[2]
    gradient_mapping = 1 / (up * up + _GRADIENT_C * sqrt(max(1 - up * up, 0.0)))
    out[CLOCK] = 1.0
    out[ZENITH] = (1 + a / (1 + b / (1 + c))) / (up + a / (up + b / (up + c)))
    out[NORTH] = north * gradient_mapping
    out[EAST] = east * gradient_mapping
    for axis in range(3):
        out[POSITION + axis] = -k[axis]

    # A small turn of the Earth about an axis changes the path by that component of k × position.
    x = antenna.xyz[0]
    y = antenna.xyz[1]
    z = antenna.xyz[2]
    about_x = k[1] * z - k[2] * y
    about_y = k[2] * x - k[0] * z
    about_z = k[0] * y - k[1] * x
    earth_angle = rules.angle + EARTH_RATE * time
    out[EOP] = -about_y
    out[EOP + 1] = -about_x
    out[EOP + 2] = about_z
    out[EOP + 3] = about_x * sin(earth_angle) + about_y * cos(earth_angle)
    out[EOP + 4] = about_y * sin(earth_angle) - about_x * cos(earth_angle)
    return east / up, north / up


@inlined
def set_ray(
    antenna: Record, rules: Record, k: Vector, time: float, features: np.ndarray, rays: Float32s, ray: int
) -> None:
    """Fill `features` as `features_of` does, and the column `ray` of `rays`, (RAY, pointing), but for its reference."""
    lean_east, lean_north = features_of(antenna, rules, k, time, features)
    rays[TIME, ray] = time
    rays[LEAN_EAST, ray] = lean_east
    rays[LEAN_NORTH, ray] = lean_north
    rays[MAPPING, ray] = features[ZENITH]


@inner
def look_up(field: np.ndarray, station: int, steps: float, features: np.ndarray, out: np.ndarray) -> None:
    """Fill `out`, (column,), with a pointing's features times a field, at a time given in steps of the field's grid.

    field: (station, time, feature, column), single precision.
    """
    row = min(max(int(steps), 0), field.shape[1] - 2)
    out[:] = 0
    for feature in range(FEATURES):
        early = f32(features[feature] * (row + 1 - steps))
        late = f32(features[feature] * (steps - row))
        for column in range(len(out)):
            out[column] += (
                early * field[station, row, feature, column] + late * field[station, row + 1, feature, column]
            )


@inner
def structure_row(
    air: Any, time: float, east: float, north: float, rays: np.ndarray, count: int, out: np.ndarray
) -> None:
    """Fill `out[:count]` with the structure function, in m², between one ray and each of the first `count` of `rays`.

    The one ray leans by `east` and `north` at `time`. `air` is a record of `AIR`, and `rays` is (RAY, pointing).
    """
    own = f32(east * east + north * north)
    now = f32(time)
    lean_east = f32(east)
    lean_north = f32(north)
    blur = air.blur
    slow = air.speeds[0]
    fast = air.speeds[1]
    low = air.layers[0]
    middle = air.layers[1]
    high = air.layers[2]
    strength = f32(air.strength / _STRUCTURE_TERMS)
    walk = f32(air.walk)
    for j in range(count):
        lag = rays[TIME, j] - now
        other = rays[LEAN_EAST, j] * rays[LEAN_EAST, j] + rays[LEAN_NORTH, j] * rays[LEAN_NORTH, j]
        cross = f32(2) * (lean_east * rays[LEAN_EAST, j] + lean_north * rays[LEAN_NORTH, j])
        within = blur * (f32(1) + f32(0.5) * (own + other))  # two points of one layer are apart by part of its depth
        near = slow * slow * lag * lag
        far = fast * fast * lag * lag
        total = _pair(low, low, own, other, cross, within, near, far)
        total += _pair(middle, middle, own, other, cross, within, near, far)
        total += _pair(high, high, own, other, cross, within, near, far)
        total += _both(low, middle, own, other, cross, near, far) + _both(low, high, own, other, cross, near, far)
        total += _both(middle, high, own, other, cross, near, far)
        out[j] = strength * total + walk * abs(lag)


@inlined
def _power(level: Any, rise: Any, blown: Any) -> Any:
    """The mean of distance^(2/3) over the wind's directions, to second order. All three are squares of distances."""
    square = level + rise + blown
    root = inverse_cube_root(square)
    inverse = root * root * root
    return square * root * root * (f32(1) - f32(2 / 9) * (level * inverse) * (blown * inverse))


@inlined
def _pair(a: Any, b: Any, own: Any, other: Any, cross: Any, rise: Any, near: Any, far: Any) -> Any:
    """Between one ray at the height `a` and the other at `b`, summed over both winds.

    `own` and `other` are the squares of the rays' leans, and `cross` twice their product. `near` and `far` are the
    squares of how far each wind has blown.
    """
    level = abs(a * a * own + b * b * other - a * b * cross)
    return _power(level, rise, near) + _power(level, rise, far)


@inlined
def _both(a: Any, b: Any, own: Any, other: Any, cross: Any, near: Any, far: Any) -> Any:
    """Two different layers, each way round."""
    rise = (a - b) * (a - b)
    return _pair(a, b, own, other, cross, rise, near, far) + _pair(b, a, own, other, cross, rise, near, far)
