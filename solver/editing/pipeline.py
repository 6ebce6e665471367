"""The order in which a session is edited."""

from dataclasses import replace

from solver.config import Spline
from solver.editing.breaks import find_breaks
from solver.editing.clocks import choose_reference, choose_stiffness
from solver.editing.offsets import check_cables, find_baseline_clocks
from solver.editing.outliers import clean
from solver.editing.robust_fit import Bench
from solver.editing.screening import screen
from solver.edits import Edits
from solver.estimate.defaults import SHORT_S
from solver.problem import Problem


def edit(problem: Problem, edits: Edits) -> Edits:
    """Do what the configuration asks for and, where it is silent, what no analyst has done."""
    asked = problem.config.editing
    if asked.auto:
        # Imported here because networkx takes a tenth of a second, and most solutions need none of it.
        from solver.editing.ambiguities import resolve_ambiguities

        edits = resolve_ambiguities(problem, Edits.none(len(problem.session)))
    breaks = not edits.complete if asked.breaks is None else asked.breaks
    outliers = not edits.complete if asked.outliers is None else asked.outliers
    reweight = not edits.noise_s if asked.reweight is None else asked.reweight
    reweight = reweight and problem.config.estimate.added_noise_mm is None
    if not (breaks or outliers or reweight):
        return edits
    rough = _rough(problem)
    screening = screen(rough, edits, breaks)
    bench = Bench(rough, edits, screening.residual_s, screening.suspect)
    bench = _clocks(bench.changed(breaks=(*edits.breaks, *screening.jumps))) if breaks else bench.settled()
    return replace(clean(replace(bench, problem=problem), outliers, reweight), complete=True)


def _rough(problem: Problem) -> Problem:
    """The search runs with fewer parameters where they are ours to choose: it is quicker, and as sharp."""
    estimate, (first, last) = problem.config.estimate, problem.session.span_s
    if last - first < SHORT_S:
        return problem
    unsure = any(q.sigma_mas > 0.5 or f"{q.name}.ra_mas" in estimate.constrain for q in problem.apriori.quasars)
    return problem.with_estimate(
        zenith=Spline(minutes=40, step_mm=12) if estimate.zenith is None else estimate.zenith,
        gradient=Spline(minutes=360, step_mm=1, sigma_mm=2) if estimate.gradient is None else estimate.gradient,
        sources=False if estimate.sources is None and not unsure else estimate.sources,
    )


def _clocks(bench: Bench) -> Bench:
    auto = bench.problem.config.editing.auto
    given = bench.edits.baseline_clocks
    bench = find_baseline_clocks(bench).settled()
    if auto:
        from solver.editing.ambiguities import absorb_slips, mend_ambiguities

        bench = check_cables(mend_ambiguities(absorb_slips(bench)))
    bench = find_breaks(bench)
    if auto and (mended := absorb_slips(bench)) is not bench:
        bench = mend_ambiguities(mended)
    # The offsets are chosen afresh, since some of the first stood in for ambiguities and breaks.
    bench = find_baseline_clocks(bench.changed(baseline_clocks=given), explain=True)
    return choose_stiffness(choose_reference(bench))
