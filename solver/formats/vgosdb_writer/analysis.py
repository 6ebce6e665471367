"""What a version of a vgosDB records: a solution's decisions, or a session's own."""

from dataclasses import dataclass, field, replace

import numpy as np

from catalogs.support.arrays import Bools, Ints
from solver.edits import ClockBreak, Edits, Pair
from solver.estimate.defaults import StationChoices
from solver.estimate.kinds import RA
from solver.session import Session
from solver.solution import Solution

_LOOSE_TIE_MAS = 1.0  # a source that is tied more loosely is as good as free


@dataclass(frozen=True)
class Analysis:
    session: Session
    edits: Edits  # that give the solution again
    used: Bools
    # The next three are what took effect, without what no used observation bears on.
    breaks: tuple[ClockBreak, ...]
    baseline_clocks: tuple[Pair, ...]
    reference_clocks: tuple[str, ...]
    splines: dict[str, StationChoices] = field(default_factory=dict)  # by station
    free_sources: tuple[str, ...] = ()  # whose catalog positions will not do
    solution: Solution | None = None

    def select(self, order: Ints) -> "Analysis":
        """With the observations in another order."""
        session = replace(self.session, edits=self.edits).select(order)
        return replace(self, session=session, edits=session.edits, used=self.used[order])


def analysis_of_session(session: Session) -> Analysis:
    edits = session.edits
    return Analysis(
        session=session,
        edits=edits,
        used=session.detected & ~session.repeats & ~edits.rejected,
        breaks=edits.breaks,
        baseline_clocks=edits.baseline_clocks,
        reference_clocks=(edits.reference_clock,) if edits.reference_clock else (),
    )


def analysis_of_solution(solution: Solution) -> Analysis:
    """The settings that are decisions about this session become edits: its clocks, weights and elevation limit."""
    problem = solution.problem
    session = problem.session
    estimate = problem.config.estimate
    choices = solution.design.choices
    edits = solution.edits
    is_too_low = session.detected & ~session.repeats & ~problem.usable
    noise_s = edits.noise_s
    if estimate.added_noise_mm is not None or not noise_s:
        baselines, baseline = session.baselines
        _, first = np.unique(baseline, return_index=True)
        noise_s = dict(zip(baselines, problem.added_noise_s(edits)[first].tolist(), strict=True))
    is_asked = estimate.reference_clock in session.stations
    settled = replace(
        edits,
        rejected=edits.rejected | is_too_low,
        baseline_clocks=tuple(dict.fromkeys([*edits.baseline_clocks, *choices.baseline_clocks])),
        reference_clock=estimate.reference_clock if is_asked else edits.reference_clock,
        noise_s=noise_s,
        complete=True,
    )
    return Analysis(
        session=session,
        edits=settled,
        used=problem.used(edits),
        breaks=tuple(choices.breaks),
        baseline_clocks=tuple(choices.baseline_clocks),
        reference_clocks=tuple(session.stations[station] for station in choices.references),
        splines={session.stations[station]: own for station, own in choices.stations.items()},
        free_sources=_free_sources(solution),
        solution=solution,
    )


def _free_sources(solution: Solution) -> tuple[str, ...]:
    names = solution.problem.session.sources
    loosened_mas = solution.problem.config.estimate.constrain
    ties_mas = {names[source]: tie_mas for source, tie_mas in solution.design.choices.sources.items()}
    return tuple(
        name for name, tie_mas in ties_mas.items() if loosened_mas.get(RA.label(name), tie_mas) > _LOOSE_TIE_MAS
    )
