"""How strong the fringes of a vgosDB session were. No solution needs them, so a session may lack them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from catalogs.support.arrays import Floats
from catalogs.support.errors import InputError
from solver.formats.wrapper import Variables, Wrapper
from solver.session import BROADBAND_LETTERS, Fringes

_BAND_EDGES_MHZ = (4400.0, 6050.0, 8500.0)  # between VGOS's bands A, B, C and D
_BROADBAND_POLARIZATIONS = 2  # both are in a fringe, but the samples of only one are counted


class _Column(NamedTuple):
    """One band of `Fringes`."""

    band: str
    amplitude: Floats
    snr: Floats
    seconds: Floats
    bits: Floats
    sample_bits: Floats


def read_fringes(wrapper: Wrapper, letters: Sequence[str], count: int, broadband: bool) -> Fringes | None:
    """None if the files are missing or damaged."""
    try:
        columns = [column for letter in letters for column in _columns(wrapper, letter, count, broadband)]
    except (InputError, KeyError, ValueError, IndexError, TypeError):
        return None
    if not columns:
        return None
    bands, *tables = zip(*columns, strict=True)
    return Fringes(bands, *map(np.column_stack, tables))


def _columns(wrapper: Wrapper, letter: str, count: int, broadband: bool) -> list[_Column]:
    """One for a band of S/X. A broadband fringe gives one for each of its bands, if its channels are stored."""

    def column(variables: Variables, name: str) -> Floats:
        """NaN for what is missing, or not above zero."""
        values = np.broadcast_to(np.asarray(variables.get(name, np.nan), float).ravel(), count)
        return np.where(values > 0, values, np.nan)

    snr = column(wrapper.read("observation", "SNR", letter), "snr")
    amplitude = column(wrapper.read("observation", "Correlation", letter), "correlation")
    if np.isnan(snr).all() and np.isnan(amplitude).all():
        return []
    channels = wrapper.read("observation", "ChannelInfo", letter)
    sample_bits = column(channels, "bitsampl")
    by_sideband = np.maximum(channels.get("numsamples", np.zeros((count, 1, 2))), 0).reshape(count, -1, 2)
    samples = by_sideband[..., 0] + by_sideband[..., 1]  # observation, channel
    total = np.where(samples.any(axis=1), samples.sum(axis=1), np.nan)
    seconds = total / np.count_nonzero(by_sideband, axis=(1, 2)) / column(channels, "samplerate")
    if not broadband:
        return [_Column(letter.upper(), amplitude, snr, seconds, total * sample_bits, sample_bits)]
    bits = total * sample_bits * _BROADBAND_POLARIZATIONS
    whole = _Column(BROADBAND_LETTERS, amplitude, snr, seconds, bits, sample_bits)
    if "chanampphase" not in channels or "channelfreq" not in channels or not samples.any():
        return [whole]
    return _by_band(whole, channels, samples)


def _by_band(whole: _Column, channels: Variables, samples: Floats) -> list[_Column]:
    """A band's amplitude is the coherent mean of its channels'. Its SNR goes with that and with √samples."""
    amplitude, phase_deg = np.moveaxis(channels["chanampphase"], -1, 0)
    visibility = samples * amplitude * np.exp(1j * np.radians(phase_deg))
    band_of_channel = np.searchsorted(_BAND_EDGES_MHZ, channels["channelfreq"])
    columns = []
    for index, band in enumerate(BROADBAND_LETTERS):
        in_band = band_of_channel == index
        band_samples = np.sum(samples * in_band, axis=1)
        share = np.where(band_samples > 0, band_samples / samples.sum(axis=1), np.nan)
        band_amplitude = np.abs(np.sum(visibility * in_band, axis=1)) / band_samples
        snr = whole.snr * band_amplitude / whole.amplitude * np.sqrt(share)
        columns.append(whole._replace(band=band, amplitude=band_amplitude, snr=snr, bits=whole.bits * share))
    return columns
