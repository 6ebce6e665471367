"""The reference clock, and how freely each clock and zenith delay may wander, chosen from the data."""

import numpy as np

from catalogs.constants import HOUR_S, MM, PS
from catalogs.support.arrays import Floats
from solver.editing.robust_fit import RobustFit
from solver.editing.weights import hourly_steps_m

_USUAL_CLOCK_M = 15 * MM  # a good maser's wander in an hour
_BLUR = 4.0  # the sigma of a clock step over that of an hour's mean delay: the zenith delay takes its share
# With fewer stations or hours, no clock can be shown to be the best.
_LEAST_STATIONS = 3
_LEAST_HOURS = 5
_SLOT_S = 1800  # a station's cover of the session is counted in these
_LEAST_COVER = 0.9  # of the best station's
_STIFFNESS_ROUNDS = 3


def _hourly_steps_s(robust: RobustFit, name: str, hours_s: Floats) -> Floats:
    """The changes of a station's clock spline from each of these times to the next. A reference may have none."""
    for block, span in robust.design.each("clock", owner=name):
        return np.diff(np.interp(hours_s, block.nodes_s, robust.plain_fit.values[span]))
    return np.zeros(len(hours_s) - 1)


def choose_reference(robust: RobustFit) -> RobustFit:
    """The well-measured clock that differs least from the others, of those that run all session without a break."""
    session = robust.session
    choices = robust.design.choices
    hours_s = np.arange(*session.span_s, HOUR_S)
    is_given = robust.problem.config.estimate.reference_clock
    if is_given or len(choices.stations) < _LEAST_STATIONS or len(hours_s) < _LEAST_HOURS:
        return robust
    steps_s = {}
    cover = {}
    blur_s = {}
    for station in choices.stations:
        name = session.stations[station]
        steps_s[name] = _hourly_steps_s(robust, name, hours_s)
        observed = robust.used & (session.ends == station).any(axis=1)
        cover[name] = len(set(session.time_s[observed] // _SLOT_S))
        # A spline that is poorly measured looks smooth, so the noise of its hourly steps counts against it.
        blur_s[name] = _BLUR * np.sqrt(len(hours_s) / np.sum(robust.sigma_s[observed] ** -2.0))
    wander_s = {
        name: np.median([np.std(steps_s[name] - steps_s[other]) for other in steps_s if other != name])
        for name in steps_s
    }
    broken = {clock_break.station for clock_break in robust.edits.breaks}

    def flaws(name: str) -> tuple[bool, bool, float]:
        has_gaps = cover[name] < _LEAST_COVER * max(cover.values())
        return has_gaps, name in broken, np.hypot(wander_s[name], blur_s[name])

    best = min(steps_s, key=flaws)
    note = f"{best} is the reference clock: it strays from the others by {wander_s[best] / PS:.0f} ps an hour"
    if session.stations.index(best) in choices.references:
        return robust.changed(note, reference_clock=best)
    # Each spline's stiffness was found against the old reference, so all start again from the loosest.
    loosest_m = max(robust.edits.clock_step_m.values(), default=_USUAL_CLOCK_M)
    return robust.changed(note, reference_clock=best, clock_step_m=dict.fromkeys(steps_s, loosest_m))


def choose_stiffness(robust: RobustFit) -> RobustFit:
    """Let each clock's spline wander as far as the data show that it does."""
    steps_m: dict[str, float] = {}
    for _ in range(_STIFFNESS_ROUNDS):
        steps_m = hourly_steps_m(robust.plain_fit, "clock", _USUAL_CLOCK_M)
        if not steps_m:
            return robust
        robust = robust.changed(clock_step_m=steps_m)
    listed = ", ".join(f"{name} {step_m / MM:.0f}" for name, step_m in steps_m.items())
    return robust.changed(f"the clocks may wander by these mm an hour: {listed}").settled(2)
