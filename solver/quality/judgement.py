"""The judgement of one solution."""

from solver.estimate.apriori_checks.frame import Datum
from solver.estimate.result import Result
from solver.quality import observations, orientation, positions
from solver.quality.grades import Reason
from solver.solution import Solution


def judge(solution: Solution, plain: Result, datum: Datum) -> tuple[Reason, ...]:
    """All that speaks against a solution, the gravest first. `plain` is its least-squares fit with the same edits."""
    reasons = [
        *positions.of_the_datum(solution, datum),
        *positions.of_held_stations(solution, plain),
        *positions.of_unsure_stations(solution),
        *positions.of_sources(solution),
        *orientation.beyond_apriori(solution),
        *orientation.moved_epoch(solution),
        *observations.rejected(solution),
        *observations.little_freedom(solution, plain),
        *observations.poor_fit(solution),
        *observations.doubled(solution),
        *observations.no_ionosphere(solution),
    ]
    return tuple(sorted(reasons, key=lambda reason: reason.quality != "failed"))
