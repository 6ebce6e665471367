"""The ionosphere's share of the main band's delay, from two bands (Sovers and others 1998, section V.A)."""

import numpy as np

from catalogs.support.arrays import Floats


def share(main_hz: Floats, second_hz: Floats) -> Floats:
    """The ionosphere in the main band is this times (second band's delay − main band's delay)."""
    return second_hz**2 / (main_hz**2 - second_hz**2)


def effective_frequencies(channel_hz: Floats, weights: Floats) -> Floats:
    """The frequencies at which one channel would see the same ionospheric group delay, and the same rate.

    The group delay is the weighted slope of phase against frequency, and the ionosphere's phase goes as 1/f.
    """
    channel_hz = np.where(weights > 0, channel_hz, 1.0)
    weights = weights / weights.sum(axis=1, keepdims=True)
    offset = channel_hz - np.sum(weights * channel_hz, axis=1, keepdims=True)
    group = -np.sum(weights * offset**2, axis=1) / np.sum(weights * offset / channel_hz, axis=1)
    return np.sqrt([group, np.sum(weights * channel_hz**2, axis=1)])
