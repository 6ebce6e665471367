"""All that one solved session has to teach, small enough to send back from a worker."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from catalogs.constants import DAY_S
from catalogs.support.arrays import Floats
from catalogs.timescales import iso
from solver.estimate.strengths import NEAR_S, noise_strengths
from solver.model.view import View
from solver.noise.banded import pairs_within
from solver.noise.turbulence import USUAL_WIND_M_S, lean_of, unit_structure
from solver.solution import Solution
from vlbisched.learning.losses import Attendance
from vlbisched.learning.priors import Priors
from vlbisched.learning.visibilities import Visibilities, visibilities_of

# The share of a simulated Cn that a solution finds in its zenith noise, in the mean over nine days at six stations.
# Its gradients and clocks take up the rest.
_CN_SEEN = 0.9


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
    cn: dict[str, Strength]  # with the usual wind
    expected_cn: dict[str, float]  # the prior, likewise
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
    air = dict(zip(session.stations, problem.apriori.air, strict=True))
    to_usual_wind = {name: _to_usual_wind(problem.view, session.stations.index(name)) for name in strengths.stations}
    first_s, last_s = session.span_s
    return Evidence(
        name=f"{session.name}@{iso(session.day, first_s)[:16]}",
        mjd=session.mjd(session.middle_s),
        days=(last_s - first_s) / DAY_S,
        xyz_m={site.name: site.xyz_m for site in problem.apriori.sites},
        source_names=dict(zip(identities, session.sources, strict=True)),
        cn=_known({name: Strength(own.cn * to_usual_wind[name] / _CN_SEEN, own.cn_freedom) for name, own in stations}),
        expected_cn={name: air[name].cn * factor for name, factor in to_usual_wind.items()},
        clock_allan=_known({name: Strength(own.clock_allan, own.clock_freedom) for name, own in stations}),
        structure_s=_known({priors.identity(name): Strength(own.structure_s, own.freedom) for name, own in sources}),
        attendance=Attendance.of(session, solution.used, identities),
        visibilities=[replace(band, sources=identities) for band in visibilities_of(session, problem.view, priors)],
    )


def _to_usual_wind(view: View, station: int) -> float:
    """The factor on a station's Cn that keeps the change between its nearby rays, if the usual wind replaces its own.

    A session cannot tell a stronger wind from a larger Cn. So a learnt Cn goes with the usual wind, as a plan's does.
    """
    pointings = np.flatnonzero(view.station == station)
    time_s = view.pointings.time_s[pointings]
    earlier, later = pairs_within(time_s, NEAR_S)
    lean = lean_of(view, pointings)
    own = unit_structure(lean, time_s, view.apriori.air[station].wind_m_s, earlier, later).sum()
    usual = unit_structure(lean, time_s, USUAL_WIND_M_S, earlier, later).sum()
    return float(np.sqrt(own / usual)) if min(own, usual) > 0 else 1.0


def _known(strengths: dict[str, Strength]) -> dict[str, Strength]:
    return {name: own for name, own in strengths.items() if own.value > 0 and own.freedom > 0}
