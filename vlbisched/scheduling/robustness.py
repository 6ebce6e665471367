"""How many of a schedule's observations depend on the stations being as sensitive as the catalogs say."""

from typing import TypedDict

import numpy as np

from catalogs.arrays import Bools, Floats
from vlbisched.scheduling.broadband import LEAST_BANDS
from vlbisched.scheduling.schedule import Schedule
from vlbisched.scheduling.sessions import below_target, observations
from vlbisched.scheduling.tables import Tables, tables_of

DETECTION_SNR = 7.0  # below this, a fringe cannot be told from the noise


class Robustness(TypedDict):
    sefd_factor: float
    observations: int  # those whose SNR is known
    below_target: int  # in some band
    below_detection: int


def undetected(snr: Floats) -> Bools:
    """From the SNR by observation and band, NaN where unknown.

    A broadband fringe is sought in all bands together, so its SNR is √Σ SNR². Otherwise each band needs its own.
    """
    broadband = np.isfinite(snr).sum(axis=1) >= LEAST_BANDS
    combined = np.sqrt(np.nansum(snr**2, axis=1))
    return np.where(broadband, combined < DETECTION_SNR, (snr < DETECTION_SNR).any(axis=1))


def snr_robustness(schedule: Schedule, tables: Tables | None = None, factor: float = 1.3) -> Robustness:
    """The observations that would fall short if every SEFD were `factor` times higher, and so every SNR lower."""
    tables = tables or tables_of(schedule.setup)
    _, ends, snr = observations(schedule, tables)
    snr = snr / factor
    return Robustness(
        sefd_factor=factor,
        observations=int(np.isfinite(snr).any(axis=1).sum()),
        below_target=int(below_target(tables, ends, snr).sum()),
        below_detection=int(undetected(snr).sum()),
    )
