"""What went wrong in a session, in the words of an analysis report."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from catalogs.constants import HOUR_S
from catalogs.timescales import utc_of
from solver.quality.grades import listed
from vlbisched.reports.performance import Performance

_HEAVY_LOSS = 0.25  # of a station's observations
_LONG_GAP_S = 1.5 * HOUR_S  # without an observation in use
_WEAK = 0.6  # of the scheduled SNR
_POOR_FIT = 2.0  # times the median station's
_LEAST_JUDGED = 5  # observations, for a baseline or a source to be named
_MOST_REASONS = 3


def _loss_words(performance: Performance, name: str) -> str:
    losses = performance.losses(performance.observations_of("station", name))
    return ", ".join(f"{reason} ({count})" for reason, count in losses[:_MOST_REASONS])


def _gaps(performance: Performance, name: str) -> Iterator[str]:
    """The long stretches of the session in which a station has no observation in use."""
    solution = performance.solution
    session = solution.problem.session
    own_s = session.time_s[solution.used & performance.observations_of("station", name)]
    first_s, last_s = solution.design.choices.span_s
    edges_s = np.unique([first_s, *own_s, last_s])
    gaps = []
    for place in np.flatnonzero(np.diff(edges_s) > _LONG_GAP_S):
        start, end = (utc_of(session.day, time_s) for time_s in edges_s[place : place + 2])
        gaps.append(f"for {(end - start) / timedelta(hours=1):.1f} h from {start:%m-%d %H:%M}")
    if gaps:
        yield f"{name} has no observation in use {', '.join(gaps)} UTC."


def _station_problems(performance: Performance, name: str) -> Iterator[str]:
    tallies = performance.tallies("station")
    tally = tallies[name]
    correlated = tally["observations"]
    planned = performance.planned("station")[name]
    if not tally["used"]:
        yield f"None of the {correlated} observations of {name} is used: {_loss_words(performance, name)}."
        return
    if correlated < (1 - _HEAVY_LOSS) * planned:
        yield f"Only {correlated} of the {planned} observations scheduled for {name} are in the database."
    if tally["used"] < (1 - _HEAVY_LOSS) * correlated:
        lost = correlated - tally["used"]
        yield f"{name} lost {lost} of its {correlated} correlated observations: {_loss_words(performance, name)}."
    yield from _gaps(performance, name)
    ratios = performance.snr_ratio(performance.observations_of("station", name))
    if weak := [
        f"{ratio:.2f} in {band}" for band, ratio in zip(performance.bands, ratios, strict=False) if ratio < _WEAK
    ]:
        yield f"The SNR on the baselines of {name}, over that scheduled, is only {' and '.join(weak)}."
    usual_ps = np.median([other["wrms_ps"] for other in tallies.values() if other["wrms_ps"] is not None])
    if (tally["wrms_ps"] or 0) > _POOR_FIT * usual_ps:
        yield f"{name} fits poorly: {tally['wrms_ps']:.0f} ps, where the median station has {usual_ps:.0f} ps."


def _lost_wholly(performance: Performance) -> Iterator[str]:
    """The baselines of working stations, and the sources, that give nothing."""
    session = performance.solution.problem.session
    idle = {name for name, tally in performance.tallies("station").items() if not tally["used"]}
    of_idle = {"-".join(ends) for ends in session.baselines[0] if idle & {*ends}}
    for group in ("baseline", "source"):
        tallies = {name: tally for name, tally in performance.tallies(group).items() if name not in of_idle}
        lost = [name for name, tally in tallies.items() if not tally["used"] and tally["observations"] >= _LEAST_JUDGED]
        if silent := [name for name in lost if not tallies[name]["usable"]]:
            yield f"{group.title()}s with no usable observation: {listed(silent)}."
        if rejected := [name for name in lost if tallies[name]["usable"]]:
            yield f"{group.title()}s whose usable observations are all rejected: {listed(rejected)}."


def problems(performance: Performance) -> Iterator[str]:
    solution = performance.solution
    stations = performance.tallies("station")
    for words in solution.quality_reasons:
        yield f"{words[:1].upper()}{words[1:]}."
    for name in sorted(performance.planned("station").keys() - stations.keys()):
        yield f"{name} was scheduled, but did not observe or was not correlated."
    for name in stations:
        yield from _station_problems(performance, name)
    yield from _lost_wholly(performance)
    for found in solution.clock_breaks:
        yield f"The clock of {found['station']} has a break at {found['utc'].replace('T', ' ')} UTC."
    if performance.scheduled and performance.scheduled.unscheduled:
        yield f"{performance.scheduled.unscheduled} observations of the database are not in the schedule."
