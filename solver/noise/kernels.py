"""Compiled sums of Kolmogorov's two-thirds law over pairs of rays."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from catalogs.support.arrays import Floats
from catalogs.support.jit import cached_jit

SATURATION = 3e6 ** (2 / 3)  # the structure function levels off at 3000 km


def _reinterpreter(source: Any, target: Any) -> Any:
    def typed(_context: Any, _value: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(typed)


_bits, _number = _reinterpreter(types.float32, types.int32), _reinterpreter(types.int32, types.float32)


@cached_jit(forceinline=True, fastmath=True)
def inverse_cube_root(x: np.float32) -> np.float32:
    """To 10⁻⁵, by a guess from the exponent bits and two Newton steps. Unlike libm's, it vectorises."""
    y = _number(np.int32(np.float32(1419967116.0) - np.float32(_bits(x)) * np.float32(1 / 3)))
    for _ in range(2):
        y = y * (np.float32(4 / 3) - np.float32(1 / 3) * x * y * y * y)
    return y


@cached_jit(fastmath=True, error_model="numpy", nogil=True)
def structure(lean: Floats, time_s: Floats, winds: Floats, fine: Floats, coarse: Floats, near_s: float) -> Floats:
    """The mean of distance^(2/3) between two rays, over their heights and over the winds.

    `lean` is the level step for each metre of height. `fine` and `coarse` have rows of height and weight, for
    rays within `near_s` of each other and for the rest. Times must not decrease.
    """
    count = len(time_s)
    total = np.zeros((count, count))
    east, north, row = lean[:, 0].copy(), lean[:, 1].copy(), np.zeros(count)
    split = 0
    for i in range(count):
        while time_s[split] < time_s[i] - near_s:
            split += 1
        row[:] = 0
        for layers, first, last in ((coarse, 0, split), (fine, split, i + 1)):
            sums, x, y, t = row[first:last], east[first:last], north[first:last], time_s[first:last]
            for wind in winds:
                for a, weight_a in layers:
                    for b, weight_b in layers:
                        here_x, here_y = east[i] * a - wind[0] * time_s[i], north[i] * a - wind[1] * time_s[i]
                        for j in range(len(sums)):
                            dx, dy = here_x - x[j] * b + wind[0] * t[j], here_y - y[j] * b + wind[1] * t[j]
                            square = dx * dx + dy * dy + (a - b) ** 2 + 1e-12
                            root = np.float64(inverse_cube_root(np.float32(square)))
                            root *= 4 / 3 - square * root**3 / 3
                            power = square * root * root
                            sums[j] += weight_a * weight_b * power / (1 + power / SATURATION)
        for j in range(i + 1):  # assigning a slice would compile numba's messages for unequal shapes, for seconds
            total[i, j] = total[j, i] = row[j] / len(winds)
    return total
