"""A station's whole atmosphere at any times: what the delay model applied, and what the solution added."""

from typing import Literal

import numpy as np

from catalogs.constants import C
from catalogs.support.arrays import Floats
from solver.curve_sigmas import atmosphere_m
from solver.model import troposphere
from solver.model.thesis import media
from solver.solution import Solution


def _applied_zenith_m(solution: Solution) -> Floats:
    """(pointing,)"""
    problem = solution.problem
    model = problem.apriori.model
    zenith_m = np.zeros(len(problem.session.pointings))
    if model.name == "thesis":
        return zenith_m if "hydrostatic" in model.without else zenith_m + media.ZENITH_S * C
    if "hydrostatic" not in model.without:
        zenith_m += troposphere.hydrostatic_zenith_m(problem.view, problem.weather)
    if "wet" not in model.without:
        zenith_m += troposphere.wet_zenith_m(problem.view)
    return zenith_m


def total_zenith_m(solution: Solution, station: str, time_s: Floats) -> tuple[Floats, Floats]:
    """Hydrostatic and wet together, and the formal sigmas."""
    session = solution.problem.session
    mine = session.pointings.station == session.stations.index(station)
    applied_m = np.interp(time_s, session.pointings.time_s[mine], _applied_zenith_m(solution)[mine])
    correction_m, sigma_m = atmosphere_m(solution, station, "zenith", time_s)
    return applied_m + correction_m, sigma_m


def gradient_m(
    solution: Solution, station: str, direction: Literal["north", "east"], time_s: Floats
) -> tuple[Floats, Floats]:
    """The total gradient, and its formal sigmas."""
    apriori = solution.problem.apriori
    climate_m = apriori.climate.north_gradient_m if direction == "north" else apriori.climate.east_gradient_m
    correction_m, sigma_m = atmosphere_m(solution, station, direction, time_s)
    if apriori.model.name == "thesis" or "gradient" in apriori.model.without:
        return correction_m, sigma_m
    return climate_m[solution.problem.session.stations.index(station)] + correction_m, sigma_m
