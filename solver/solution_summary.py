"""A solution as the object that `vlbisched solve --json` prints."""

from collections import Counter
from typing import cast

import numpy as np

from catalogs.constants import MM, PS
from catalogs.support.arrays import Bools
from catalogs.support.settings import plain
from catalogs.timescales import iso
from catalogs.version import __version__
from solver.quality.unused import unused_reasons
from solver.solution import Solution, wrms
from solver.summaries import SolutionSummary, StationTally, Tally


def tally_of(solution: Solution, chosen: Bools) -> Tally:
    used = chosen & solution.used
    result = solution.result
    return Tally(
        observations=int(chosen.sum()),
        usable=int(np.sum(chosen & solution.problem.usable)),
        used=int(used.sum()),
        wrms_ps=wrms(result.residual_s[used], result.sigma_s[used]) / PS if used.any() else None,
    )


def _station_tally(solution: Solution, station: int) -> StationTally:
    apriori = solution.problem.apriori
    site = apriori.sites[station]
    tally = StationTally(**tally_of(solution, (solution.problem.session.ends == station).any(axis=1)))
    if site.name in solution.stations:
        axes = apriori.axes[station]
        xyz_m, _ = solution.stations[site.name]
        covariance = axes @ solution.among(solution.design.columns("position", owner=site.name)) @ axes.T
        tally["enu_mm"] = (axes @ (xyz_m - site.xyz_m) / MM).tolist()
        tally["enu_sigma_mm"] = (np.sqrt(np.abs(covariance.diagonal())) / MM).tolist()
    return tally


def summary_of(solution: Solution) -> SolutionSummary:
    problem = solution.problem
    session = problem.session
    choices = solution.design.choices
    formal = solution.formal
    baselines, baseline = session.baselines
    rates = {"rate_wrms_fs_s": solution.result.rate_wrms * 1e15} if solution.result.rate_wrms else {}
    series = {"eop_series": solution.eop_series} if solution.eop_series else {}
    summary = {
        "session": session.name,
        "quality": solution.quality,
        "quality_reasons": solution.quality_reasons,
        "first_utc": iso(session.day, session.span_s[0]),
        "last_utc": iso(session.day, session.span_s[1]),
        "observations": len(session),
        "usable": int(problem.usable.sum()),
        "used": int(solution.used.sum()),
        "unused": dict(Counter(unused_reasons(solution)[~solution.used].tolist()).most_common()),
        "wrms_ps": round(solution.wrms_ps, 2),
        "chi2_per_dof": round(solution.chi2_per_dof, 3),
        **rates,
        "epoch_mjd": solution.epoch_mjd,
        "eop": {key: value._asdict() for key, value in solution.eop.items()},
        "eop_less_apriori": solution.eop_corrections,
        **series,
        "stations": {
            name: {"xyz_m": xyz_m.tolist(), "sigma_m": sigma_m.tolist()}
            for name, (xyz_m, sigma_m) in solution.stations.items()
        },
        "baseline_lengths_m": {key: value._asdict() for key, value in solution.baseline_lengths_m.items()},
        "formal_sigmas": {
            "eop": {key: value.sigma for key, value in formal.eop.items()},
            "stations_m": {name: sigma_m.tolist() for name, (_, sigma_m) in formal.stations.items()},
            "baseline_lengths_m": {key: value.sigma for key, value in formal.baseline_lengths_m.items()},
        },
        "sources": solution.sources,
        "other_parameters": solution.other_parameters,
        "by_station": {name: _station_tally(solution, station) for station, name in enumerate(session.stations)},
        "by_baseline": {"-".join(ends): tally_of(solution, baseline == place) for place, ends in enumerate(baselines)},
        "by_source": {
            name: tally_of(solution, session.source == source) for source, name in enumerate(session.sources)
        },
        "clock_breaks": solution.clock_breaks,
        "reference_clocks": [session.stations[station] for station in choices.references],
        "baseline_clocks": ["-".join(names) for names in choices.baseline_clocks],
        "datum": [session.stations[station] for station in choices.datum],
        "method": problem.method,
        "noise": problem.noise,
        "parameters": len(solution.design),
        "decisions": [*solution.edits.evidence, *solution.result.notes],
        "warnings": list(solution.warnings),
        "version": __version__,
        "settings": plain(problem.config),
        "data_files": problem.apriori.origins,
    }
    return cast(SolutionSummary, summary)
