"""A station does not record while it is `down`, or before it joins `late`."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from catalogs.support.errors import InputError
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.model.station_limits import down_spans_s, down_throughout
from vlbisched.scheduling.observing.constraints.base import Constraint, Explanation, Finding, Topic
from vlbisched.scheduling.observing.constraints.scan_length import has_no_good_data
from vlbisched.scheduling.observing.pointing import down_until
from vlbisched.scheduling.observing.reasons import DOWN
from vlbisched.scheduling.observing.records import MAX_DOWN_SPANS, Tables
from vlbisched.scheduling.observing.written import Written


class DownTime(Constraint):
    topic = Topic.POINTING
    explanations: ClassVar = {DOWN: Explanation("the station is down", "are up only while a station is down")}

    def restrict(self, setup: Setup, tables: Tables) -> None:
        for record, antenna in zip(tables.antennas, setup.antennas, strict=True):
            spans_s = down_spans_s(antenna)
            if len(spans_s) > MAX_DOWN_SPANS:
                raise InputError(f"{antenna.name} is down {len(spans_s)} times, and the limit is {MAX_DOWN_SPANS}")
            record["downs"] = len(spans_s)
            record["down"][: len(spans_s)] = np.reshape(spans_s, (-1, 2))

    def faults(self, written: Written) -> Iterator[Finding]:
        for track in written.tracks:
            if has_no_good_data(track.dwell):
                continue
            if down_until(written.antennas[track.station], track.good_from_s, track.end_s):
                name = track.dwell.station
                yield Finding(track.number, f"{name} is down", station=name)

    def why_idle(self, setup: Setup, tables: Tables, station: int) -> str:
        return "it is down throughout" if down_throughout(setup, setup.antennas[station]) else ""
