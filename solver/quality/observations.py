"""What the observations and their fit say against a solution."""

from collections.abc import Iterator

import numpy as np

from catalogs.constants import NS, PS
from catalogs.support.arrays import Bools
from solver.estimate.result import Result
from solver.quality.causes import GROSS_S, gross_misfit, offered
from solver.quality.grades import Reason, doubtful, failed, listed
from solver.solution import Solution

MANY_OUTLIERS = 0.25  # of the observations that the session offers
_MOST = 0.5
_MOST_FLAGGED = 0.7  # analysts do give up half of a session when a station fails
_LEAST_OFFERED = 10  # with fewer observations, a station or a source can lose most of them by chance
_LEAST_FREEDOM = 2.0
_LITTLE_FREEDOM = 5.0
_POOR_CHI2 = 3.0
_HOPELESS_CHI2 = 100.0
_POOR_FIT_S = 200 * PS
_HOPELESS_FIT_S = 10 * NS
_POOR_FIT_SIGMAS = 10.0  # of the correlator's
_MANY_AMBIGUOUS = 0.02  # of the observations that the session offers
_NEAR_A_TURN = 0.1  # of the ambiguity spacing


def outliers(solution: Solution) -> Bools:
    """Those of the offered observations that the solution's edits reject."""
    return offered(solution.problem) & solution.edits.rejected


def rejected(solution: Solution) -> Iterator[Reason]:
    """Many observations lost, in all or by one station or source."""
    problem = solution.problem
    session = problem.session
    given = offered(problem)
    lost = outliers(solution)
    flagged = problem.usable & solution.edits.rejected
    if lost.sum() > MANY_OUTLIERS * given.sum():
        grade = failed if lost.sum() > _MOST * given.sum() else doubtful
        yield grade(f"{lost.sum()} of {given.sum()} observations do not fit, and are rejected")
    elif flagged.sum() > _MOST_FLAGGED * problem.usable.sum():
        yield doubtful(f"{flagged.sum()} of {problem.usable.sum()} observations are flagged or rejected")

    def losers(names: tuple[str, ...], members: list[Bools]) -> list[str]:
        found = []
        for name, own in zip(names, members, strict=True):
            count = np.sum(own & given)
            if np.sum(own & lost) > _MOST * count:
                is_gross = np.median(np.abs(solution.result.residual_s[own & lost])) > GROSS_S
                if count >= _LEAST_OFFERED or is_gross:
                    found.append(f"{name} ({np.sum(own & lost)} of {count})")
        return found

    if stations := losers(session.stations, _by_station(solution)):
        yield doubtful(f"most observations of {listed(stations)} are rejected: check the antenna's name and clock")
    by_source = [session.source == source for source in range(len(session.sources))]
    if lost.sum() <= _MOST * given.sum() and (sources := losers(session.sources, by_source)):
        yield doubtful(f"most observations of {listed(sources)} are rejected: check the source's name and position")


def unresolved_words(solution: Solution) -> Iterator[str]:
    """A warning of outliers that lie whole ambiguity spacings off, where no one has tried to resolve them."""
    problem = solution.problem
    spacing_s = problem.session.band.ambiguity_s
    lost = outliers(solution) & (spacing_s > 0)
    turns = solution.result.residual_s[lost] / spacing_s[lost]
    count = np.sum((np.round(turns) != 0) & (np.abs(turns - np.round(turns)) < _NEAR_A_TURN))
    is_resolved = problem.config.editing.auto or solution.edits.ambiguities.any()
    if count > _MANY_AMBIGUOUS * offered(problem).sum() and not is_resolved:
        yield f"{count} rejected observations are off by whole ambiguities; --auto resolves them"


def _by_station(solution: Solution) -> list[Bools]:
    session = solution.problem.session
    return [np.asarray((session.ends == station).any(axis=1)) for station in range(len(session.stations))]


def little_freedom(solution: Solution, plain: Result) -> Iterator[Reason]:
    if plain.freedom < _LITTLE_FREEDOM:
        grade = failed if plain.freedom < _LEAST_FREEDOM else doubtful
        yield grade(
            f"{plain.used.sum()} observations leave only {plain.freedom:.1f} degrees of freedom, "
            "too few to show an error or to give honest sigmas"
        )


def poor_fit(solution: Solution) -> Iterator[Reason]:
    """Residuals that the weights do not allow for; or that reweighting has swallowed, though no receiver has them."""
    if solution.chi2_per_dof > _POOR_CHI2:
        advice = gross_misfit(solution.problem) or "try --auto"
        grade = failed if solution.chi2_per_dof > _HOPELESS_CHI2 else doubtful
        yield grade(f"χ² is {solution.chi2_per_dof:.1f} times its expectation, so the sigmas are too small; {advice}")
    problem = solution.problem
    if problem.method == "sums-differences" or "delay" not in problem.config.estimate.observables:
        return  # their residuals keep the clocks' wander
    size_s = np.abs(solution.result.residual_s)
    correlator_s = problem.misfit(solution.edits).sigma_s

    def misfit_s(chosen: Bools) -> float:
        """The median residual; 0 if that is no more than stations have."""
        if not chosen.any():
            return 0.0
        median_s = float(np.median(size_s[chosen]))
        return median_s if median_s > max(_POOR_FIT_S, _POOR_FIT_SIGMAS * np.median(correlator_s[chosen])) else 0.0

    by_station = [misfit_s(own & solution.used) for own in _by_station(solution)]
    stations = [name for name, size in zip(problem.session.stations, by_station, strict=True) if size]
    if overall_s := misfit_s(solution.used):
        advice = gross_misfit(problem) or "--auto resolves ambiguities, and --method kalman follows a bad clock"
        grade = failed if overall_s > _HOPELESS_FIT_S else doubtful
        yield grade(f"the observations do not fit the model: the median residual is {overall_s / NS:.3g} ns; {advice}")
    elif stations:
        yield doubtful(f"the observations of {listed(stations)} fit no better than {max(by_station) / NS:.3g} ns")


def doubled(solution: Solution) -> Iterator[Reason]:
    if count := solution.problem.session.repeats.sum():
        yield doubtful(
            f"{count} observations are doubled, with the time, source and baseline of another; they count once"
        )


def no_ionosphere(solution: Solution) -> Iterator[Reason]:
    """Antennas at one site see the same ionosphere."""
    problem = solution.problem
    modelled = problem.config.model.noon_ionosphere_ns != 0
    if problem.session.lacks_ionosphere and solution.design.rank > 0 and not modelled:
        yield doubtful("the ionosphere is not corrected: the session has one band, and no stored correction")
