"""Between two scans, a station has time to set up, slew and calibrate, and its recorder has time to flush."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, NamedTuple

from simulator.sensitivity import undetected
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.observing.arrivals import Arrival
from vlbisched.scheduling.observing.constraints.base import TIME_TOLERANCE_S, Constraint, Explanation, Finding, Topic
from vlbisched.scheduling.observing.observations import below_target, observations
from vlbisched.scheduling.observing.reasons import CROWDED, LATE
from vlbisched.scheduling.observing.records import Tables
from vlbisched.scheduling.observing.written import Written

_MARGINAL_S = 5.0  # of data, which a late antenna may miss if its baselines keep their SNR


class Punctuality(Constraint):
    topic = Topic.ARRIVAL
    explanations: ClassVar = {
        LATE: Explanation("the antenna cannot be there in time"),
        CROWDED: Explanation("no time before the next scan"),
    }

    def restrict(self, setup: Setup, tables: Tables) -> None:
        tables.rules["overhead"] = setup.plan.rules.setup_s + setup.plan.rules.calibration_s

    def faults(self, written: Written) -> Iterator[Finding]:
        calibration_s = written.setup.plan.rules.calibration_s
        for arrival in written.arrivals:
            name = arrival.dwell.station
            if max(arrival.late_s, arrival.flush_late_s) > TIME_TOLERANCE_S:
                words, harmless = _lateness(written, arrival)
                yield Finding(arrival.scan, f"{name} {words}", marginal=written.foreign and harmless, station=name)
            elif arrival.zoned_late_s > calibration_s + _MARGINAL_S:
                words = f"would arrive {arrival.zoned_late_s:.1f} s late by our model of its slews and their zones"
                yield Finding(arrival.scan, f"{name} {words}", marginal=True, station=name)


def _lateness(written: Written, arrival: Arrival) -> tuple[str, bool]:
    """The words for a late station, and whether it loses so little that another program may allow it.

    A late antenna misses its calibration first, and then data. A recorder that is not ready misses data at once.
    """
    missed_s = arrival.late_s - written.setup.plan.rules.calibration_s
    words = f"arrives {arrival.late_s:.1f} s late"
    if arrival.flush_late_s > max(missed_s, TIME_TOLERANCE_S):
        missed_s = arrival.flush_late_s
        words = f"is {missed_s:.1f} s late in flushing its recorder"
    if missed_s <= 0:
        return f"{words}, within its calibration time", True
    planned_s = arrival.dwell.seconds - arrival.dwell.good_s
    cost = _cost_of_missing(written, arrival, missed_s)
    if cost.all_undetected or missed_s >= planned_s:
        return f"{words}: the scan is lost to it", False
    words += f", and misses {missed_s:.1f} of its {planned_s} s"
    if cost.any_below_target:
        return f"{words}, which takes a baseline below its SNR", False
    return words, missed_s <= _MARGINAL_S


class _Cost(NamedTuple):
    """What becomes of a station's baselines through its lateness, and would not have otherwise."""

    any_below_target: bool
    all_undetected: bool


def _cost_of_missing(written: Written, arrival: Arrival, missed_s: float) -> _Cost:
    """Compare the scan as planned with one in which the station's data become good so much later."""
    planned_scan = written.schedule.scans[arrival.scan]
    late_dwell = arrival.dwell._replace(good_s=arrival.dwell.good_s + round(missed_s))
    late_dwells = tuple(late_dwell if dwell == arrival.dwell else dwell for dwell in planned_scan.dwells)
    late_scan = replace(planned_scan, dwells=late_dwells)
    scan, ends, snr = observations(replace(written.schedule, scans=(planned_scan, late_scan)), written.tables)
    of_station = (ends == arrival.station).any(axis=1)
    planned = of_station & (scan == 0)
    late = of_station & (scan == 1)
    weak = below_target(written.setup, written.tables, ends, snr)
    return _Cost(
        any_below_target=bool((weak[late] & ~weak[planned]).any()),
        all_undetected=bool(undetected(snr[late]).all() and not undetected(snr[planned]).all()),
    )
