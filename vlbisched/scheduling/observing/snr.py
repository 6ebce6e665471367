"""Kernels for a baseline's signal: SNR = efficiency × flux × √(bits / (SEFD₁ × SEFD₂)).

The bits in a band are those of the station that has fewer.
"""

from math import exp, inf, sqrt
from typing import Any

from vlbisched.scheduling.jit import inner
from vlbisched.scheduling.observing.pointing import Vector, along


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
def projected_m(a: Any, b: Any, k: Vector) -> tuple[float, float]:
    """The baseline as the source sees it: u and v."""
    x = a.xyz[0] - b.xyz[0]
    y = a.xyz[1] - b.xyz[1]
    z = a.xyz[2] - b.xyz[2]
    level = sqrt(k[0] * k[0] + k[1] * k[1]) + 1e-30
    return (y * k[0] - x * k[1]) / level, z * level - k[2] * (x * k[0] + y * k[1]) / level


@inner
def flux_jy(source: Any, band: int, u: float, v: float) -> float:
    """The correlated flux on a projected baseline."""
    flux = 0.0
    for i in range(source.steps[band]):
        if source.step[band, i, 0] ** 2 > u * u + v * v:
            break
        flux = source.step[band, i, 1]
    for i in range(source.blobs[band]):
        form = source.blob[band, i, 1] * u * u + source.blob[band, i, 2] * u * v + source.blob[band, i, 3] * v * v
        flux += source.blob[band, i, 0] * exp(-form)
    return flux


@inner
def snr_squared_a_second(source: Any, band: int, a: Any, b: Any, k: Vector, u: float, v: float) -> float:
    noise = sefd_jy(a, band, k) * sefd_jy(b, band, k)
    samples = min(a.samples[band], b.samples[band])
    return samples * flux_jy(source, band, u, v) ** 2 / noise if noise > 0 else 0.0


@inner
def target_snr(rules: Any, band: int, a: Any, b: Any) -> float:
    """The lower of two stations' own `min_snr`, else the band's; 0 if one of them lacks the band."""
    if a.samples[band] == 0 or b.samples[band] == 0:
        return 0.0
    own = min(a.min_snr[band], b.min_snr[band])
    return own if own < inf else rules.min_snr[band]


@inner
def needed_s(rules: Any, source: Any, a: Any, b: Any, k: Vector) -> float:
    """How long both stations must record to reach the target SNR, and the margin above it, in every band."""
    u, v = projected_m(a, b, k)
    longest = 0.0
    for band in range(rules.bands):
        target = target_snr(rules, band, a, b)
        if target > 0:
            gain = snr_squared_a_second(source, band, a, b, k, u, v)
            longest = max(longest, (target + rules.snr_margin) ** 2 / gain if gain > 1e-20 else inf)
    return longest + rules.sync
