"""All that one solved session has to teach, small enough to send back from a worker."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from catalogs.constants import DAY_S
from catalogs.support.arrays import Floats
from catalogs.timescales import iso
from solver.estimate.strengths import noise_strengths
from solver.solution import Solution
from vlbisched.learning.losses import Attendance
from vlbisched.learning.priors import Priors
from vlbisched.learning.visibilities import Visibilities, visibilities_of


class Strength(NamedTuple):
    """Of one kind of noise in one session."""

    value: float
    freedom: float  # the degrees of freedom behind it


@dataclass(frozen=True)
class Evidence:
    """Sources are under their `Priors.identity`."""

    name: str  # with its start, since simulated sessions share names
    mjd: float  # of the middle
    days: float
    xyz_m: dict[str, Floats]
    source_names: dict[str, str]  # as the session has them
    cn: dict[str, Strength]
    clock_allan: dict[str, Strength]
    structure_s: dict[str, Strength]
    attendance: Attendance
    visibilities: list[Visibilities]


def evidence_of(solution: Solution, priors: Priors) -> Evidence:
    problem = solution.problem
    session = problem.session
    identities = tuple(map(priors.identity, session.sources))
    strengths = noise_strengths(solution.result)
    stations = strengths.stations.items()
    sources = strengths.sources.items()
    first_s, last_s = session.span_s
    return Evidence(
        name=f"{session.name}@{iso(session.day, first_s)[:16]}",
        mjd=session.mjd(session.middle_s),
        days=(last_s - first_s) / DAY_S,
        xyz_m={site.name: site.xyz_m for site in problem.apriori.sites},
        source_names=dict(zip(identities, session.sources, strict=True)),
        cn=_known({name: Strength(own.cn, own.cn_freedom) for name, own in stations}),
        clock_allan=_known({name: Strength(own.clock_allan, own.clock_freedom) for name, own in stations}),
        structure_s=_known({priors.identity(name): Strength(own.structure_s, own.freedom) for name, own in sources}),
        attendance=Attendance.of(session, solution.used, identities),
        visibilities=[replace(band, sources=identities) for band in visibilities_of(session, problem.view, priors)],
    )


def _known(strengths: dict[str, Strength]) -> dict[str, Strength]:
    return {name: own for name, own in strengths.items() if own.value > 0 and own.freedom > 0}
