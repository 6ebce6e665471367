"""What a solution's variance components say of each station's air and clock, and of each source's structure."""

from typing import NamedTuple

import numpy as np

from catalogs.constants import C
from catalogs.support.arrays import Floats, Ints
from solver.estimate.estimator import Estimator
from solver.estimate.result import Result
from solver.estimate.variance_components import Component
from solver.model.troposphere import wet_mapping
from solver.noise.banded import pairs_within
from solver.noise.clocks import USUAL_TAU_S
from solver.noise.process import Process
from solver.noise.turbulence import USUAL_HEIGHT_M, Turbulence, lean_of, unit_structure

NEAR_S = 1800.0  # Cn is measured between rays no further apart in time, which is what matters to a solution


class StationStrength(NamedTuple):
    cn: float  # m^(-1/3), with the usual height and the station's usual wind
    cn_freedom: float  # the degrees of freedom behind it
    clock_allan: float  # at `USUAL_TAU_S`
    clock_freedom: float


class SourceStrength(NamedTuple):
    structure_s: float  # as `solver.noise.structure` defines it
    freedom: float


class NoiseStrengths(NamedTuple):
    stations: dict[str, StationStrength]
    sources: dict[str, SourceStrength]


def noise_strengths(result: Result) -> NoiseStrengths:
    """Empty unless the solution was weighted for turbulence."""
    estimator = result.estimator
    if estimator is None or not any(process.shape == "banded" for process in estimator.noise.processes):
        return NoiseStrengths({}, {})
    session = result.design.session

    def freedom(station: int, kind: str) -> float:
        own = (name for name in result.strengths if name.owner == station and name.kind.startswith(f"{kind} "))
        return sum(result.strengths[name].freedom for name in own)

    stations = {
        session.stations[station]: StationStrength(
            _cn(estimator, station),
            freedom(station, "zenith"),
            _allan(result, estimator, station),
            freedom(station, "clock"),
        )
        for station in result.design.choices.stations
    }
    sources = {}
    for added in estimator.noise.added:
        for source, variance in enumerate(added.variance if added.kind == "source" else ()):
            if strength := result.strengths.get(Component("source", source)):
                sources[session.sources[source]] = SourceStrength(float(variance**0.5), strength.freedom)
    return NoiseStrengths(stations, sources)


def _processes(estimator: Estimator, station: int, kind: str) -> list[Process]:
    return [process for process in estimator.noise.processes if (process.station, process.kind) == (station, kind)]


def _spline_rate(estimator: Estimator, station: int, kind: str) -> float:
    """The variance that the station's spline of this kind gains in a second, in SI; 0 if it has none."""
    design = estimator.design
    nodes, step_sigmas = design.steps
    looseness = np.broadcast_to(estimator.looseness, design.constraints.shape[0])
    for block, span in design.each(kind, owner=design.session.stations[station]):
        if len(rows := np.flatnonzero(np.isin(nodes, span))):
            return float(np.mean(step_sigmas[rows] ** 2 * looseness[rows]) / np.diff(block.nodes_s)[0])
    return 0.0


def _mean_square_change(process: Process, scale: Floats, earlier: Ints, later: Ints) -> float:
    """Of the process's delays times `scale`, between these pairs of its pointings."""
    squares = (
        process.between(earlier, earlier) * scale[earlier] ** 2 + process.between(later, later) * scale[later] ** 2
    )
    return float(np.mean(squares - 2 * process.between(earlier, later) * scale[earlier] * scale[later]))


def _cn(estimator: Estimator, station: int) -> float:
    """The Cn at which pure turbulence changes as much between nearby rays as all the station's zenith noise does.

    That sum is far better determined than its parts: white noise, turbulence and the zenith delay's walk.
    """
    view = estimator.design.partials.view
    processes = _processes(estimator, station, "zenith")
    pointings = processes[0].pointings
    time_s = processes[0].time_s
    earlier, later = pairs_within(time_s, NEAR_S)
    is_pair = earlier < later
    earlier = earlier[is_pair]
    later = later[is_pair]
    if not len(later):
        return view.apriori.air[station].cn
    to_zenith_m = C / wet_mapping(view)[pointings]
    change_m2 = sum(_mean_square_change(process, to_zenith_m, earlier, later) for process in processes)
    change_m2 += _spline_rate(estimator, station, "zenith") * float(np.mean(time_s[later] - time_s[earlier]))
    unit = Turbulence(1.0, USUAL_HEIGHT_M, view.apriori.air[station].wind_m_s)
    of_unit_cn = unit.column_m**2 * unit_structure(lean_of(view, pointings), time_s, unit.wind_m_s, earlier, later)
    return float(np.sqrt(change_m2 / of_unit_cn.mean()))


def _allan(result: Result, estimator: Estimator, station: int) -> float:
    """The Allan variance is half the mean square of a clock's second differences, over τ².

    A spline's are taken from its nodes, since its steps would count a slow drift as noise. They
    stand for `USUAL_TAU_S`, near which a maser's stability changes little. Of the processes, a walk that gains q in
    a second adds q / τ, and a drift q τ / 3.
    """
    by_shape = {"walk": 1 / USUAL_TAU_S, "drift": USUAL_TAU_S / 3}
    processes = _processes(estimator, station, "clock")
    variance = sum(process.variance / C**2 * by_shape.get(process.shape, 0.0) for process in processes)
    for block, span in result.design.each("clock", owner=result.design.session.stations[station]):
        if len(span) > 2:
            bends_s = np.diff(result.values[span], 2)
            variance += np.mean(bends_s**2) / (2 * np.diff(block.nodes_s)[0] ** 2)
    return float(np.sqrt(variance))
