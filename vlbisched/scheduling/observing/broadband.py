"""The precision of a delay that is fitted to several bands at once, together with the ionosphere.

The phase at frequency f is φ₀ + 2π f τ − K / f, where K follows from the difference in electron content. A band's
mean phase has the variance 1 / SNR². The delay's variance is its element of the inverse normal matrix.
"""

import numpy as np

from catalogs.support.arrays import Floats
from simulator.sensitivity import LEAST_BANDS

# Three frequencies stand for a band's channels: the Gauss-Hermite nodes, in units of the rms spread, and weights.
_NODES = np.array([-(3**0.5), 0.0, 3**0.5])
_NODE_WEIGHTS = np.array([1, 4, 1]) / 6
_GHZ = 1e9


def broadband_sigma_s(snr: Floats, frequency_hz: Floats, spread_hz: Floats) -> Floats:
    """(observation,): the sigma of the delay.

    `snr` is (observation, band), with 0 for a band that the baseline lacks. `frequency_hz` and `spread_hz` are
    (band,): the mean and the rms spread of its channels.
    """
    bands = np.count_nonzero(snr, axis=1)
    connected = bands >= LEAST_BANDS
    sigma_s = np.empty(len(snr))
    sigma_s[connected] = _connected_sigma_s(snr[connected], frequency_hz, spread_hz)
    sigma_s[~connected] = _separate_sigma_s(snr[~connected], frequency_hz, spread_hz)
    return sigma_s


def _connected_sigma_s(snr: Floats, frequency_hz: Floats, spread_hz: Floats) -> Floats:
    """From the phases of all channels, with τ, K and φ₀ as the parameters."""
    ghz = (frequency_hz[:, None] + spread_hz[:, None] * _NODES) / _GHZ
    partials = np.stack([2 * np.pi * ghz, 1 / ghz, np.ones_like(ghz)], axis=-1)  # band, node, parameter
    normal_by_band = np.einsum("n,bni,bnj->bij", _NODE_WEIGHTS, partials, partials)
    normal = np.tensordot(snr**2, normal_by_band, axes=1)
    return np.sqrt(np.linalg.inv(normal)[:, 0, 0]) / _GHZ


def _separate_sigma_s(snr: Floats, frequency_hz: Floats, spread_hz: Floats) -> Floats:
    """From one group delay in each band, τ + K′ / f². With a single band, the ionosphere stays in the delay."""
    weights = (2 * np.pi * spread_hz * snr) ** 2
    dispersion = (_GHZ / frequency_hz) ** 2
    total_weight = weights.sum(axis=1)
    mean_dispersion = weights @ dispersion / total_weight
    scatter = np.sum(weights * (dispersion - mean_dispersion[:, None]) ** 2, axis=1)
    several_bands = np.count_nonzero(snr, axis=1) > 1
    separable = several_bands & (scatter > 0)
    ionosphere_variance = np.divide(mean_dispersion**2, scatter, out=np.zeros(len(snr)), where=separable)
    return np.sqrt(1 / total_weight + ionosphere_variance)
