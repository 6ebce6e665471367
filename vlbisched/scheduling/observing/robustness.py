"""How many of a schedule's observations depend on the stations being as sensitive as the catalogs say."""

from typing import TypedDict

import numpy as np

from simulator.sensitivity import undetected
from vlbisched.scheduling.model.schedule import Schedule
from vlbisched.scheduling.observing.arrays import Tables, tables_of
from vlbisched.scheduling.observing.observations import below_target, observations


class Robustness(TypedDict):
    sefd_factor: float
    observations: int  # those whose SNR is known
    below_target: int  # in some band
    below_detection: int


def snr_robustness(schedule: Schedule, tables: Tables | None = None, factor: float = 1.3) -> Robustness:
    """The observations that would fall short if every SEFD were `factor` times higher, and so every SNR lower."""
    tables = tables or tables_of(schedule.setup)
    _, ends, planned_snr = observations(schedule, tables)
    snr = planned_snr / factor
    return Robustness(
        sefd_factor=factor,
        observations=int(np.isfinite(snr).any(axis=1).sum()),
        below_target=int(below_target(schedule.setup, tables, ends, snr).sum()),
        below_detection=int(undetected(snr).sum()),
    )
