"""From a solution to normal equations of the parameters that outlast the session, under the same weights."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from catalogs.constants import MAS, MM
from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import VlbiError
from solver.combine.normal_equations import Header, NormalPoint, StationFacts
from solver.combine.repeats import observation_marks
from solver.estimate.design import Design
from solver.estimate.estimator import Estimator
from solver.estimate.noise import first_guess
from solver.estimate.rows import Rows
from solver.estimate.weighting import Independent
from solver.problem import Problem
from solver.quality.positions import has_moved
from solver.solution import EOP_KEYS, Solution
from solver.solve import solve_edited

# Loose ties make the equations regular while the rest is eliminated. They are taken out again exactly.
_TIES = {"position": 1e3, "axis_offset": 1e3, "source": 30.0, "love": 3.0, "gamma": 30.0, "eop": 3e4}
_PATTERNS = {"*.[xyz]_mm": "position", "*.axis_offset_mm": "axis_offset", "*_mas": "source", "*.love_?": "love"}
_STRAY_M = 50 * MM
_AIR_MASSES = np.array([2, 3, 4, 6, 8, 11, 15.0])


def _estimator(solution: Solution, design: Design) -> Estimator:
    """The solution's own weighting and spline stiffness on another design, without that design's datum."""
    old, result = solution.result.estimator, solution.result
    looseness, steps = np.ones(design.constraints.shape[0]), len(design.steps[0])
    looseness[len(looseness) - design.conditions.shape[0] :] = np.inf
    if old is None:
        weights = Independent(result.used / result.sigma_s**2)
        noise = first_guess(solution.problem, solution.edits)
        return Estimator(design, noise, lambda _: weights, design.delays, looseness=looseness)
    if np.ndim(old.looseness) and len(old.design.steps[0]) == steps:
        looseness[:steps] = np.asarray(old.looseness)[:steps]
    rows = design.delays if old.combine is None else Rows(old.combine @ design.delays.matrix, old.rows.time_s)
    return replace(old, design=design, rows=rows, looseness=looseness, rates=())


def normal_equations(solution: Solution, everything: bool) -> tuple[Design, Ints, Floats, Floats]:
    """A design, its kept columns, and their matrix and vector in the labels' units.

    Kept are the solution's positions and EOP and the sources that it was asked for; or `everything` that can be global.
    """
    settings, choices = structs.asdict(solution.design.estimate), solution.design.choices
    if "delay" not in settings["observables"]:
        raise VlbiError(f"{solution.name}: normal equations need the delays")
    if everything:
        settings |= {"positions": True, "sources": True, "axis_offsets": True, "love": "by-station", "gamma": True}
    kinds = [
        kind
        for kind in _TIES
        if everything or kind in ("position", "eop") or (kind == "source" and settings["sources"])
    ]
    present = {"position": everything or choices.positions, "source": everything or choices.sources}
    ties = {pattern: _TIES[kind] for pattern, kind in _PATTERNS.items() if kind in kinds and present.get(kind, True)}
    ties |= dict.fromkeys(choices.eop, _TIES["eop"]) | ({"gamma": _TIES["gamma"]} if everything else {})
    settings |= {"constrain": {**settings["constrain"], **ties}, "fix": (), "eop": choices.eop}
    design = solution.problem.with_estimate(**settings).design(solution.edits)
    estimator, columns = _estimator(solution, design), design.columns(*kinds)
    known = dict(zip(solution.parameters, solution.result.values, strict=True))
    start = np.array([known.get(label, 0.0) for label in design.labels])
    observed = solution.problem.misfit(solution.edits).delay_s[:, None]
    values = estimator.solve(observed, np.zeros((estimator.constraints.shape[0], 1)), start)[0][:, 0]
    units = design.units[columns]
    tie = np.array([_TIES[block.kind] for block, span in design.each(*kinds) for _ in span])
    tied = np.linalg.inv(estimator.factor.among(columns) / np.outer(units * tie, units * tie)) / np.outer(tie, tie)
    return design, columns, (tied + tied.T) / 2 - np.diag(tie**-2.0), tied @ (values[columns] / units)


def apriori_totals(solution: Solution, design: Design) -> dict[str, float]:
    """The a-priori value of each parameter that can be kept, in its label's unit."""
    apriori, found = solution.problem.apriori, dict[str, float]()
    for site, love in zip(apriori.sites, apriori.love, strict=True):
        found |= {f"{site.name}.{axis}_mm": value / MM for axis, value in zip("xyz", site.xyz_m, strict=True)}
        found[f"{site.name}.axis_offset_mm"] = site.structure.axis_offset_m / MM
        found[f"{site.name}.love_h"], found[f"{site.name}.love_l"] = love
    for one in apriori.quasars:
        found[f"{one.name}.ra_mas"] = one.ra_rad * np.cos(one.dec_rad) / MAS
        found[f"{one.name}.dec_mas"] = one.dec_rad / MAS
    for name in design.choices.eop:
        key = EOP_KEYS[name][0]
        found[name] = 1e3 * (solution.eop[key].value - solution.eop_corrections[key])
    return found | {"gamma": apriori.gamma}


def _separate_baselines(solution: Solution) -> dict[str, tuple[list[float], list[float]]]:
    """A network's triangles close by construction. To test closure, each baseline is solved alone (§4.5.4)."""
    problem, found = solution.problem, {}
    names, index = problem.session.baselines
    estimate = structs.replace(
        problem.config.estimate, eop=(), sources=False, datum=None, constrain={}, fix=(), method="least-squares"
    )
    for count, (a, b) in enumerate(names):
        alone = problem.with_estimate(**structs.asdict(structs.replace(estimate, positions=(b,))))
        mine = solution.used & (index == count)
        try:
            if mine.sum() >= 30:
                xyz, sigma = solve_edited(alone, replace(solution.edits, rejected=~mine)).stations[b]
                origin = problem.apriori.xyz_m[problem.session.stations.index(a)]
                found[f"{a} {b}"] = (xyz - origin).tolist(), sigma.tolist()
        except VlbiError:
            continue
    return found


def _by_air_mass(problem: Problem, solution: Solution) -> list[tuple[float, int, float]]:
    both = (1 / problem.view.sine[problem.session.pointings.ends[solution.used]]).sum(axis=1)
    bins = np.maximum(np.searchsorted(_AIR_MASSES, both, "right") - 1, 0)
    squares = solution.residuals_ps[solution.used] ** 2
    return [
        (float(edge), int(np.sum(bins == i)), float(squares[bins == i].sum())) for i, edge in enumerate(_AIR_MASSES)
    ]


def _strays(solution: Solution) -> list[str]:
    choices = solution.design.choices
    sites = solution.problem.apriori.sites
    outside = [station for station in choices.positions if sites[station].trusted and station not in choices.datum]
    return [sites[station].name for station in outside if has_moved(solution, station, _STRAY_M)]


def normal_point(solution: Solution, closure: bool = False) -> NormalPoint:
    problem, session = solution.problem, solution.problem.session
    design, columns, matrix, vector = normal_equations(solution, everything=True)
    labels, totals = [design.labels[i] for i in columns], apriori_totals(solution, design)
    pointings, live = session.pointings, np.unique(session.pointings.ends[solution.used])
    scans = np.bincount(pointings.source[live[np.unique(pointings.scan[live], return_index=True)[1]]])
    own = solution.design.choices
    pinning = {station for part in own.frame_parts for station in part} - set(own.positions)
    header = Header(
        session=session.name,
        epoch_mjd=float(solution.epoch_mjd),
        span_mjd=(float(session.mjd(session.span_s[0])), float(session.mjd(session.span_s[1]))),
        used=int(solution.used.sum()),
        wrms_ps=solution.wrms_ps,
        labels=labels,
        stations={
            session.stations[s]: StationFacts(
                s in own.datum or (s in pinning and problem.apriori.sites[s].trusted),
                int(np.sum(pointings.station[live] == s)),
            )
            for s in own.stations
        },
        source_scans={session.sources[i]: int(count) for i, count in enumerate(scans) if count},
        air_mass=_by_air_mass(problem, solution),
        separate=_separate_baselines(solution) if closure else {},
        ties={label: sigma for label, sigma in problem.config.estimate.constrain.items() if label in labels},
        warnings=list(solution.warnings),
        quality=solution.quality,
        quality_reasons=solution.quality_reasons,
        parts=[[session.stations[station] for station in part] for part in own.parts],
        strays=_strays(solution),
    )
    return NormalPoint(
        header, np.array([totals[label] for label in labels]), matrix, vector, observation_marks(session)
    )
