"""Why each observation that is not used is not."""

from collections.abc import Iterator

import numpy as np

from catalogs.support.arrays import Bools, Ints, Texts
from solver.estimate.plain import delay_sigma_s
from solver.flaws import Flaw
from solver.session import Session
from solver.solution import Solution

_FLAW_WORDS = {
    Flaw.NO_FRINGE: "no fringe",
    Flaw.NOT_CORRELATED: "not correlated",
    Flaw.POOR_FRINGE: "fringe quality below 5",
    Flaw.FRINGE_ERROR: "fringe error code",
    Flaw.NO_DELAY: "no delay or sigma",
    Flaw.NO_IONOSPHERE: "no ionosphere correction",
}
_OUTLIER_SIGMAS = 2.5  # editing judges by a plainer fit, so its outliers may lie nearer in the solution
_LEAST_DESELECTED = 5  # usable observations; fewer may all be outliers by chance

Cause = tuple[Bools, str]


def _flaw_causes(session: Session) -> Iterator[Cause]:
    fits = session.fringe_fits
    if fits is None:
        return
    for flaw, words in _FLAW_WORDS.items():
        has_flaw = fits.flaws == flaw
        if len(fits.bands) == 1:
            yield has_flaw[:, 0], words
            continue
        yield has_flaw.all(axis=1), f"{words} in {' and '.join(fits.bands)}"
        for column, letter in enumerate(fits.bands):
            yield has_flaw[:, column], f"{words} in {letter}"


def _deselected(solution: Solution, owner: Ints) -> Bools:
    """The observations with an owner none of whose usable ones is left. `owner` is (observation, end)."""
    problem = solution.problem
    count = owner.max() + 1
    usable = np.bincount(owner[problem.usable].ravel(), minlength=count)
    left = np.bincount(owner[problem.used(solution.edits)].ravel(), minlength=count)
    return np.any(((usable >= _LEAST_DESELECTED) & (left == 0))[owner], axis=1)


def _causes(solution: Solution) -> Iterator[Cause]:
    """The first that holds for an observation is its reason."""
    problem = solution.problem
    session = problem.session
    yield solution.used, ""
    yield from _flaw_causes(session)
    yield session.ends[:, 0] == session.ends[:, 1], "one station at both ends"
    yield ~session.detected, _FLAW_WORDS[Flaw.NO_FRINGE]
    yield session.repeats, "repeats another observation"
    yield ~problem.usable, f"below {problem.config.estimate.min_elevation_deg:g} degrees of elevation"
    yield ~solution.edits.rejected, "left without a pair"
    yield _deselected(solution, session.ends), "station deselected"
    yield _deselected(solution, session.baselines[1][:, None]), "baseline deselected"
    yield _deselected(solution, session.source[:, None]), "source deselected"
    if not problem.config.editing.auto:
        yield session.edits.rejected, "flagged in the session's file"
    sigma_s = np.minimum(solution.result.sigma_s, delay_sigma_s(problem, solution.edits))
    yield np.abs(solution.result.residual_s) > _OUTLIER_SIGMAS * sigma_s, "outlier"


def unused_reasons(solution: Solution) -> Texts:
    """(observation,): in words; empty for one that is used."""
    chosen, words = zip(*_causes(solution), strict=True)
    return np.select(chosen, words, "rejected in editing")
