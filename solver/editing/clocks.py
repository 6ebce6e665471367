"""The reference clock, and how freely each clock and zenith delay may wander, chosen from the data."""

import numpy as np

from catalogs.constants import MM
from solver.editing.robust_fit import Bench
from solver.editing.weights import hourly_steps_m

_USUAL_CLOCK_M = 15 * MM
_BLUR = 4.0  # the sigma of a clock step over that of an hour's mean delay: the zenith delay takes its share


def choose_reference(bench: Bench) -> Bench:
    """The well-measured clock that differs least from the others, of those that run all session without a break."""
    session, design, fit = bench.problem.session, bench.design, bench.plain_fit
    hours = np.arange(session.span_s[0], session.span_s[1], 3600.0)
    if bench.problem.config.estimate.reference_clock or len(design.choices.stations) < 3 or len(hours) < 5:
        return bench
    steps, cover, blur = {}, {}, {}
    for station in design.choices.stations:
        name = session.stations[station]
        spline = next(design.each("clock", owner=name), None)
        steps[name] = np.diff(np.interp(hours, spline[0].nodes_s, fit.values[spline[1]]) if spline else 0 * hours)
        mine = bench.used & (session.ends == station).any(axis=1)
        cover[name] = len(set(session.time_s[mine] // 1800))
        # A spline that is poorly measured looks smooth, so the noise of its hourly steps counts against it.
        blur[name] = _BLUR * np.sqrt(len(hours) / np.sum(bench.sigma_s[mine] ** -2.0))
    wander = {a: np.median([np.std(steps[a] - steps[b]) for b in steps if b != a]) for a in steps}
    broken = {one.station for one in bench.edits.breaks}
    best = min(steps, key=lambda n: (cover[n] < 0.9 * max(cover.values()), n in broken, np.hypot(wander[n], blur[n])))
    note = f"{best} is the reference clock: it strays from the others by {wander[best] * 1e12:.0f} ps an hour"
    if session.stations.index(best) in design.choices.references:
        return bench.changed(note, reference_clock=best)
    loose = max(bench.edits.clock_step_m.values(), default=_USUAL_CLOCK_M)
    return bench.changed(note, reference_clock=best, clock_step_m=dict.fromkeys(steps, loose))


def choose_stiffness(bench: Bench) -> Bench:
    clocks: dict[str, float] = {}
    for _ in range(3):
        clocks = hourly_steps_m(bench.plain_fit, "clock", _USUAL_CLOCK_M)
        if not clocks:
            return bench
        bench = bench.changed(clock_step_m=clocks)
    listed = ", ".join(f"{name} {step / MM:.0f}" for name, step in clocks.items())
    return bench.changed(f"the clocks may wander by these mm an hour: {listed}").settled(2)
