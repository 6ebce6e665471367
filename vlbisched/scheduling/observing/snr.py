"""Kernels for a baseline's signal: SNR = efficiency × flux × √(bits / (SEFD₁ × SEFD₂)).

The bits in a band are those of the station that has fewer. `a` and `b` are the baseline's antennas, `k` is the
Earth-fixed unit vector toward the source, and `band` counts the setup's bands.
"""

from math import exp, inf, sqrt

from vlbisched.scheduling.jit import inner
from vlbisched.scheduling.observing.pointing import Vector, along
from vlbisched.scheduling.observing.records import UP, AntennaRecord, RulesRecord, SourceRecord

_LEAST_SINE = 1e-3  # of the elevation, which keeps an SEFD finite at the horizon
_LEAST_COSINE = 1e-30  # of the declination, which keeps u and v finite at the pole
_NO_SIGNAL = 1e-20  # SNR² a second


@inner
def sefd_jy(antenna: AntennaRecord, band: int, k: Vector) -> float:
    """sked's model: the SEFD at the zenith × max(1, c₀ + c₁ / sinʸ(elevation))."""
    zenith_jy = antenna.sefd[band, 0]
    y = antenna.sefd[band, 1]
    c0 = antenna.sefd[band, 2]
    c1 = antenna.sefd[band, 3]
    sine = max(along(antenna.axes, UP, k), _LEAST_SINE)
    sine_to_y = sine if y == 1 else sine**y
    return zenith_jy * max(1.0, c0 + c1 / sine_to_y)


@inner
def projected_m(a: AntennaRecord, b: AntennaRecord, k: Vector) -> tuple[float, float]:
    """The baseline as the source sees it: u toward the east, and v toward the north."""
    x = a.xyz[0] - b.xyz[0]
    y = a.xyz[1] - b.xyz[1]
    z = a.xyz[2] - b.xyz[2]
    cos_declination = sqrt(k[0] * k[0] + k[1] * k[1]) + _LEAST_COSINE
    u = (y * k[0] - x * k[1]) / cos_declination
    v = z * cos_declination - k[2] * (x * k[0] + y * k[1]) / cos_declination
    return u, v


@inner
def flux_jy(source: SourceRecord, band: int, u: float, v: float) -> float:
    """The correlated flux: the profile's step at √(u² + v²), plus S exp(−(a u² + b uv + c v²)) for each component."""
    flux = 0.0
    for step in range(source.steps[band]):
        from_m = source.step[band, step, 0]
        if from_m**2 > u * u + v * v:
            break
        flux = source.step[band, step, 1]
    for component in range(source.blobs[band]):
        total_jy = source.blob[band, component, 0]
        a = source.blob[band, component, 1]
        b = source.blob[band, component, 2]
        c = source.blob[band, component, 3]
        flux += total_jy * exp(-(a * u * u + b * u * v + c * v * v))
    return flux


@inner
def snr_squared_a_second(
    source: SourceRecord, band: int, a: AntennaRecord, b: AntennaRecord, k: Vector, u: float, v: float
) -> float:
    """SNR² after one second; 0 if an SEFD is unknown."""
    sefd_product = sefd_jy(a, band, k) * sefd_jy(b, band, k)
    samples = min(a.samples[band], b.samples[band])
    if sefd_product > 0:
        return samples * flux_jy(source, band, u, v) ** 2 / sefd_product
    return 0.0


@inner
def target_snr(rules: RulesRecord, band: int, a: AntennaRecord, b: AntennaRecord) -> float:
    """The lower of two stations' own `min_snr`, else the band's; 0 if one of them lacks the band."""
    if a.samples[band] == 0 or b.samples[band] == 0:
        return 0.0
    station_target = min(a.min_snr[band], b.min_snr[band])
    return station_target if station_target < inf else rules.min_snr[band]


@inner
def needed_s(rules: RulesRecord, source: SourceRecord, a: AntennaRecord, b: AntennaRecord, k: Vector) -> float:
    """How long both stations must record: sync + (target + margin)² / (SNR² a second), in the slowest band."""
    u, v = projected_m(a, b, k)
    longest_s = 0.0
    for band in range(rules.bands):
        target = target_snr(rules, band, a, b)
        if target > 0:
            growth = snr_squared_a_second(source, band, a, b, k, u, v)
            band_s = (target + rules.snr_margin) ** 2 / growth if growth > _NO_SIGNAL else inf
            longest_s = max(longest_s, band_s)
    return longest_s + rules.sync
