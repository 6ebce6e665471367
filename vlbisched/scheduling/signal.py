"""Kernels for a baseline's signal: SNR = efficiency × flux × √(bits / (SEFD₁ × SEFD₂))."""

from math import exp, inf, sqrt
from typing import Any

from vlbisched.scheduling.antenna import Vector, along
from vlbisched.scheduling.compiled import inner


@inner
def sefd_jy(antenna: Any, band: int, k: Vector) -> float:
    zenith, power, flat, slant = (
        antenna.sefd[band, 0],
        antenna.sefd[band, 1],
        antenna.sefd[band, 2],
        antenna.sefd[band, 3],
    )
    sine = max(along(antenna.axes, 2, k), 1e-3)
    return zenith * max(1.0, flat + slant / (sine if power == 1 else sine**power))


@inner
def flux_jy(source: Any, band: int, a: Any, b: Any, k: Vector) -> float:
    """The correlated flux on the baseline as the source sees it."""
    x, y, z = a.xyz[0] - b.xyz[0], a.xyz[1] - b.xyz[1], a.xyz[2] - b.xyz[2]
    level = sqrt(k[0] * k[0] + k[1] * k[1]) + 1e-30
    u, v = (y * k[0] - x * k[1]) / level, z * level - k[2] * (x * k[0] + y * k[1]) / level
    flux = 0.0
    for i in range(source.steps[band]):
        if source.step[band, i, 0] ** 2 <= u * u + v * v:
            flux = source.step[band, i, 1]
    for i in range(source.blobs[band]):
        form = source.blob[band, i, 1] * u * u + source.blob[band, i, 2] * u * v + source.blob[band, i, 3] * v * v
        flux += source.blob[band, i, 0] * exp(-form)
    return flux


@inner
def snr_squared_a_second(rules: Any, source: Any, band: int, a: Any, b: Any, k: Vector) -> float:
    noise = sefd_jy(a, band, k) * sefd_jy(b, band, k)
    return rules.samples[band] * flux_jy(source, band, a, b, k) ** 2 / noise if noise > 0 else 0.0


@inner
def needed_s(rules: Any, source: Any, a: Any, b: Any, k: Vector) -> float:
    """How long both stations must record to reach the SNR in every band."""
    longest = 0.0
    for band in range(rules.bands):
        if rules.min_snr[band] > 0:
            gain = snr_squared_a_second(rules, source, band, a, b, k)
            longest = max(longest, rules.min_snr[band] ** 2 / gain if gain > 1e-20 else inf)
    return longest + rules.sync
