"""Every correlated baseline of a scan reaches its `min_snr` in each band."""

from collections.abc import Iterator
from math import inf
from typing import ClassVar

import numpy as np

from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.model.station_limits import station_plan
from vlbisched.scheduling.observing.constraints.base import Constraint, Explanation, Finding
from vlbisched.scheduling.observing.observations import least_snrs, lost, observations, target_snrs
from vlbisched.scheduling.observing.reasons import WEAK
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.written import Written


class SnrTarget(Constraint):
    explanations: ClassVar = {
        WEAK: Explanation("too faint to reach the SNR in the longest scan", "cannot reach min_snr within max_scan_s")
    }

    def restrict(self, setup: Setup, tables: Tables) -> None:
        bands = len(setup.bands)
        tables.rules["min_snr"][0, :bands] = [band.min_snr for band in setup.bands.values()]
        tables.rules["snr_margin"] = setup.plan.rules.snr_margin
        tables.rules["sync"] = setup.plan.rules.sync_s
        for record, antenna in zip(tables.antennas, setup.antennas, strict=True):
            targets = {letter.upper(): snr for letter, snr in station_plan(setup, antenna).min_snr.items()}
            record["min_snr"][:bands] = [targets.get(letter.upper(), inf) for letter in setup.bands]

    def faults(self, written: Written) -> Iterator[Finding]:
        """An observation that misses its target but still counts is marginal."""
        setup = written.setup
        tables = written.tables
        scan, ends, snr = observations(written.schedule, tables)
        targets = target_snrs(tables, ends)
        missed = snr < least_snrs(setup, tables, ends)
        still_counts = ~lost(setup, tables, ends, snr)
        for band, letter in enumerate(setup.bands):
            for row in np.flatnonzero(missed[:, band]):
                baseline = "-".join(setup.antennas[station].name for station in ends[row])
                words = f"{baseline} reaches an SNR of {snr[row, band]:.1f} in {letter}, not {targets[row, band]:g}"
                yield Finding(int(scan[row]), words, marginal=bool(still_counts[row]))
