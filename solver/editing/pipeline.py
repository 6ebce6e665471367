"""The order in which a session is edited."""

from dataclasses import replace

from catalogs.constants import SHORT_S
from solver.config import Spline
from solver.editing.breaks import find_breaks
from solver.editing.clocks import choose_reference, choose_stiffness
from solver.editing.offsets import check_cables, find_baseline_clocks
from solver.editing.outliers import clean
from solver.editing.robust_fit import EditedProblem, RobustFit
from solver.editing.screening import screen
from solver.edits import Edits
from solver.estimate.kinds import RA
from solver.problem import Problem

# The splines of the search: half as many nodes as a solution has.
_ROUGH_ZENITH = Spline(minutes=40, step_mm=12)
_ROUGH_GRADIENT = Spline(minutes=360, step_mm=1, sigma_mm=2)
_UNSURE_SOURCE_MAS = 0.5  # if every source is known better, the search holds them all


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
    robust = RobustFit(EditedProblem(rough, edits, screening.suspect), screening.residual_s)
    if breaks:
        robust = robust.changed(breaks=(*edits.breaks, *screening.jumps))
        robust = _edit_clocks(robust)
    else:
        robust = robust.settled()
    robust = RobustFit(replace(robust.edited, problem=problem), robust.residual_s)
    return replace(clean(robust, outliers, reweight), complete=True)


def _rough(problem: Problem) -> Problem:
    """The search runs with fewer parameters where they are ours to choose: it is quicker, and as sharp."""
    estimate = problem.config.estimate
    first_s, last_s = problem.session.span_s
    if last_s - first_s < SHORT_S:
        return problem
    has_unsure_source = any(
        quasar.sigma_mas > _UNSURE_SOURCE_MAS or RA.label(quasar.name) in estimate.constrain
        for quasar in problem.apriori.quasars
    )
    return problem.with_estimate(
        zenith=_ROUGH_ZENITH if estimate.zenith is None else estimate.zenith,
        gradient=_ROUGH_GRADIENT if estimate.gradient is None else estimate.gradient,
        sources=False if estimate.sources is None and not has_unsure_source else estimate.sources,
    )


def _edit_clocks(robust: RobustFit) -> RobustFit:
    """Baseline offsets, breaks, the reference and the splines' stiffness; and with `auto`, ambiguities and cables."""
    given_offsets = robust.edits.baseline_clocks
    robust = find_baseline_clocks(robust).settled()
    if robust.problem.config.editing.auto:
        from solver.editing.ambiguities import absorb_slips, mend_ambiguities

        robust = absorb_slips(robust)
        robust = mend_ambiguities(robust)
        robust = check_cables(robust)
        robust = find_breaks(robust)
        without_slips = absorb_slips(robust)
        if without_slips is not robust:
            robust = mend_ambiguities(without_slips)
    else:
        robust = find_breaks(robust)
    # The offsets are chosen afresh, since some of the first stood in for ambiguities and breaks.
    robust = find_baseline_clocks(robust.changed(baseline_clocks=given_offsets), explain=True)
    robust = choose_reference(robust)
    return choose_stiffness(robust)
