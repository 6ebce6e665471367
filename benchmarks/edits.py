"""Seeded random edits of a schedule: how many make a fault, how far they reach, and how long they take.

python -m benchmarks.edits X.skd [EDITS]
"""

import random
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from benchmarks.common import show
from catalogs.catalog import Catalog
from catalogs.support.errors import VlbiError
from vlbisched.editors.schedule import Draft
from vlbisched.scheduling.observing.faults import find_faults

KINDS = ("delete", "replace", "insert", "length", "stations", "swap")


def random_edit(draft, kind, index, rng):
    """A function that makes the change."""
    setup = draft.schedule.setup
    scan = draft.schedule.scans[index]
    if kind in ("replace", "insert"):
        candidates = draft.candidates_at(index, replacing=kind == "replace")
        source = rng.choice(candidates).scan.source if candidates else rng.choice(setup.sources).label
        return lambda: (draft.set_source if kind == "replace" else draft.insert)(index, source)
    if kind == "length":
        seconds = rng.randint(setup.plan.rules.min_scan_s, setup.plan.rules.max_scan_s)
        return lambda: draft.set_length(index, seconds)
    if kind == "stations":
        stations = list({*scan.stations} ^ {rng.choice(setup.antennas).name})
        return lambda: draft.set_stations(index, stations)
    return lambda: getattr(draft, kind)(index)


def main(path, count):
    draft = Draft.open(path, Catalog())
    rng = random.Random(0)
    old_faults = {fault.words for fault in find_faults(draft.schedule)}
    figures = defaultdict(list)
    refusals = Counter()
    for number in range(-len(KINDS), count):  # the first of each kind load their kernels
        kind = KINDS[number % len(KINDS)]
        index = rng.randrange(len(draft.schedule.scans) - 1)
        edit = random_edit(draft, kind, index, rng)
        began_s = time.process_time()
        try:
            change = edit()
        except VlbiError:
            refusals[kind] += number >= 0
            continue
        seconds = time.process_time() - began_s
        at_s = draft.schedule.scans[index].start_s
        reach_s = max((abs(scan.start_s - at_s) for one in change.scans for scan in one if scan), default=0)
        faults = len({fault.words for fault in find_faults(change.after)} - old_faults)
        if number >= 0:
            figures[kind].append((faults, reach_s / 60, seconds, len(change.scans), change.observations))
    for kind, rows in figures.items():
        faults, minutes, seconds, changed, observations = np.transpose(rows)
        show(
            kind,
            made=len(rows),
            refused=refusals[kind],
            new_faults=faults.sum(),
            furthest_minutes=minutes.max(),
            longest_seconds=seconds.max(),
            median_scans_changed=np.median(changed),
            mean_observations=observations.mean(),
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 120)
