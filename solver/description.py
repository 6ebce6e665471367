"""A solution's models, parameters and constraints in words, for the files that others will read."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import get_args

import numpy as np

from catalogs import facts
from catalogs.catalog import Origins
from catalogs.constants import DAY_S
from catalogs.support.arrays import Floats
from solver.estimate.kinds import EOP_BY_NAME
from solver.model.apriori import Effect
from solver.solution import Solution

_NOISES = {
    "independent": "independent observations, reweighted by baseline",
    "stations": "noise that the baselines of a station share",
    "turbulence": "each station's turbulence and instrument, and each source's structure",
}
_EFFECT_WORDS = {
    "gravitational": "gravitational delay",
    "tidal_eop": "sub-daily EOP by ocean tides",
    "atmosphere_tides": "S1 and S2 atmospheric loading",
    "pressure_loading": "loading by the local air pressure",
    "thermal": "thermal deformation",
    "sag": "gravitational deformation",
    "hydrostatic": "hydrostatic delay (Saastamoinen)",
    "wet": "a-priori wet delay",
    "gradient": "a-priori gradients",
}
_SPLINES = {"clock": "Clocks", "zenith": "Wet zenith delays", "north": "North gradients", "east": "East gradients"}
_THESIS_EFFECT = "diurnal_polar_motion"


def origin_words(origins: Origins, kind: str, bundled: str = "") -> str:
    """The names of the files that a kind of fact came from, with `bundled` for our own table."""
    names = (bundled or file if file.startswith("bundled") else PurePath(file).name for file in origins.get(kind, ()))
    return ", ".join(dict.fromkeys(names)) or "none"


def frames(origins: Origins) -> dict[str, str]:
    """The a-priori frames and EOP, by a word for each."""
    return {
        "stations": origin_words(origins, facts.ITRF.name, "ITRF2020"),
        "sources": origin_words(origins, facts.ICRF.name, "ICRF3"),
        "EOP": origin_words(origins, "earth-orientation"),
        "sub-daily EOP": origin_words(origins, facts.SUBDAILY_EOP.name, "DESAI-SIBOIS"),
    }


def _effect_list(effects: list[str]) -> str:
    return ", ".join(_EFFECT_WORDS.get(effect, effect.replace("_", " ")) for effect in effects)


def model_words(solution: Solution) -> list[str]:
    apriori = solution.problem.apriori
    sources = "; ".join(f"{what} from {origin}" for what, origin in frames(apriori.origins).items())
    if apriori.model.name == "thesis":
        return ["Delay model: that of Robertson (1975).", f"A-priori {sources}."]
    absent = {*apriori.model.without}
    if not any(apriori.loading):
        absent.add("nontidal_loading")
    effects = [effect for effect in get_args(Effect) if effect != _THESIS_EFFECT]
    applied = _effect_list([effect for effect in effects if effect not in absent])
    left_out = _effect_list([effect for effect in effects if effect in absent])
    daily = [site.name for site, table in zip(apriori.sites, apriori.vmf3, strict=True) if table is not None]
    mapping = f"VMF3 at {', '.join(daily)}; elsewhere GPT3" if daily else "GPT3"
    return [
        f"Delay model: the consensus model of the IERS Conventions (2010), with IAU 2006/2000A, and with {applied}.",
        f"Not applied: {left_out or 'nothing'}.",
        f"A-priori {sources}.",
        f"Mapping functions: {mapping}.",
    ]


def _step_sigmas_mm(solution: Solution) -> Floats:
    """(parameter,): of the step to each node of a spline, as estimated; infinite where there is no such constraint."""
    design = solution.design
    estimator = solution.result.estimator
    nodes, sigmas = design.steps
    looseness = np.broadcast_to(estimator.looseness if estimator else 1.0, design.constraints.shape[0])
    sigmas_mm = np.full(len(design), np.inf)
    sigmas_mm[nodes] = sigmas * np.sqrt(looseness[: len(nodes)]) / design.units[nodes]
    return sigmas_mm


def _spline_words(solution: Solution) -> Iterator[str]:
    sigmas_mm = _step_sigmas_mm(solution)
    for kind, title in _SPLINES.items():
        by_interval: dict[float, list[str]] = {}
        for block, span in solution.design.each(kind):
            minutes = (block.nodes_s[1] - block.nodes_s[0]) / 60
            by_interval.setdefault(minutes, []).append(f"{block.owner} {sigmas_mm[span[1]]:.3g}")
        for minutes, steps in by_interval.items():
            if minutes * 60 < DAY_S:
                yield f"{title}: a node every {minutes:g} min, with steps tied to these mm: {', '.join(steps)}."
            else:
                yield f"{title}: a constant at {', '.join(step.split()[0] for step in steps)}."


def weighting_words(solution: Solution) -> str:
    problem = solution.problem
    estimate = problem.config.estimate
    cutoff = f"above {estimate.min_elevation_deg:g} degrees" if estimate.min_elevation_deg else "at any elevation"
    words = (
        f"Observables: group {' and '.join(estimate.observables)}, {cutoff}. "
        f"Method: {problem.method}, with {_NOISES[problem.noise]}."
    )
    if solution.result.strengths:
        words += " The strengths of the noise and of the splines' constraints are estimated from the session."
    return words


def nuisance_words(solution: Solution) -> Iterator[str]:
    """Of the clocks and the atmosphere."""
    names = solution.problem.session.stations
    choices = solution.design.choices
    degrees = sorted({own.clock_degree for own in choices.stations.values()})
    yield f"Clock polynomials: of degree {' or '.join(map(str, degrees))}."
    yield from _spline_words(solution)
    if ties_mm := sorted({own.gradient.sigma_mm or 0 for own in choices.stations.values() if own.gradient} - {0}):
        yield f"Gradients are tied to their a-priori values by {' or '.join(f'{tie:g}' for tie in ties_mm)} mm."
    if wandering := sorted({kind for _, kind in solution.result.tracks}):
        yield f"Carried as random processes: {', '.join(wandering)}."
    yield f"Reference clock: {', '.join(names[station] for station in choices.references)}."
    for found in solution.clock_breaks:
        sizes = f"{found['jump_ns']:+.2f} ns, {found['rate_ns_h']:+.2f} ns/h"
        yield f"Clock break: {found['station']} at {found['utc']} ({sizes})."
    if choices.baseline_clocks:
        yield f"Baseline clock offsets: {', '.join('-'.join(ends) for ends in choices.baseline_clocks)}."
    for factor, words in ((0, "not used"), (-1, "reversed")):
        if cables := sorted(name for name, own in solution.edits.cable.items() if own == factor and name in names):
            yield f"Cable calibration {words}: {', '.join(cables)}."


def frame_words(solution: Solution) -> Iterator[str]:
    """Of the Earth's orientation, the stations and the sources."""
    names = solution.problem.session.stations
    choices = solution.design.choices
    yield f"EOP estimated: {', '.join(EOP_BY_NAME[name].words for name in choices.eop) or 'none'}."
    if minutes := solution.design.estimate.eop_minutes:
        yield f"The pole and UT1 are piecewise linear, with a node every {minutes:g} min."
    if choices.positions:
        datum = ", ".join(names[station] for station in choices.datum) or "the stations that are held"
        yield f"Datum: no net translation, and no net rotation where the EOP leave one free, of {datum}."
    if held := [names[station] for station in choices.stations if station not in choices.positions]:
        yield f"Positions held: {', '.join(held)}."
    if choices.source_datum:
        yield f"{len(choices.sources)} sources are estimated, with no net rotation of {len(choices.source_datum)}."
    elif choices.sources:
        yield f"{len(choices.sources)} sources are estimated, with ties to their a-priori positions."
    else:
        yield "The sources are held."
    estimate = solution.problem.config.estimate
    if estimate.fix:
        yield f"Also held: {', '.join(estimate.fix)}."
    if estimate.constrain:
        yield f"Ties: {', '.join(f'{label} {sigma:g}' for label, sigma in estimate.constrain.items())}."
