"""The true scatter of a board's schedule, from the solver's own design matrix, and its derivative.

The noise is the plan's, over a spread of winds. Turbulence is exact between scans less than `REACH_S` apart;
beyond that only its dependence on time is kept, which the estimator's splines leave next to nothing of.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from msgspec import structs
from scipy.linalg import matmul_toeplitz

from catalogs.catalog import Catalog
from catalogs.constants import DAY_S, EARTH_RATE, MM, PS, C
from catalogs.support.arrays import Floats
from simulator import atmosphere, clocks
from simulator.settings import StationNoise
from simulator.targets import Targets
from solver.config import Config, Spline
from solver.estimate.defaults import SHORT_S
from solver.estimate.design import Design
from solver.estimate.least_squares import Equations, fit
from solver.estimate.parameters import EOP as EOP_PARAMETERS
from solver.model.troposphere import wet_mapping
from solver.problem import Problem, prepare
from vlbisched.scheduling.model.schedule import Setup
from vlbisched.scheduling.objective import partials as rays
from vlbisched.scheduling.objective.score import Terms, terms_for
from vlbisched.scheduling.objective.turbulence import REACH_S, near_sums, taper
from vlbisched.scheduling.observing.arrays import Tables
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.observing.timeline_scans import linked_slots
from vlbisched.scheduling.observing.to_session import bare_session, baselines_of, planned_estimate

_DAY_SPEEDS, _HOUR_SPEEDS = (0.7, 1.35), (0.8, 1.2)  # times the plan's wind
_FEATURE = {"clock": rays.CLOCK, "zenith": rays.ZENITH, "north": rays.NORTH, "east": rays.EAST}


def air_of(noise: StationNoise, brief: bool) -> tuple[Any, ...]:
    """A record of `rays.AIR`. Three layers stand for the slabs, blurred so that a ray meets itself as it does there."""
    slabs = atmosphere.slabs(noise.height_m or 0)
    layers = slabs.mean() + slabs.std() * 1.5**0.5 * np.array([-1, 0, 1])
    gaps = [np.cbrt(np.subtract.outer(heights, heights) ** 2).mean() for heights in (slabs, layers)]
    blur = max(3 * (gaps[0] - gaps[1]), 1.0) ** 3
    turbulent = noise.troposphere == "turbulence" and noise.radiometer_mm is None
    walk = ((noise.zenith_walk_mm or 0) * MM) ** 2 / 3600 * (noise.troposphere == "random-walk")
    white, flicker, drift = clocks.power_laws(noise)
    for fault in noise.clock_faults or ():
        if fault.kind in ("wander", "toggling"):
            white += (clocks.size_s(fault) / 4) ** 2 / (fault.hours * 3600)
    speeds = np.multiply(_HOUR_SPEEDS if brief else _DAY_SPEEDS, noise.wind_m_s or 0)
    return (
        atmosphere.column_m(noise) ** 2 * turbulent,
        layers,
        blur,
        speeds,
        walk,
        (white + 600 * flicker) * C**2,
        3 * drift * C**2,
    )


class Objective:
    def __init__(self, setup: Setup, tables: Tables, catalog: Catalog) -> None:
        self.setup, self.tables = setup, tables
        noises = [setup.plan.noise.at(antenna.name) for antenna in setup.antennas]
        self.air = np.array([air_of(noise, setup.length_s < SHORT_S) for noise in noises], rays.AIR)
        self.white = float(
            np.mean([((25.0 if n.white_ps == "snr" else n.white_ps or 0) * PS * C) ** 2 for n in noises])
        )
        estimate = planned_estimate(setup.plan)
        self.assumed = self.white + max((estimate.added_noise_mm or 5.0) * MM, 0.1 * MM) ** 2
        if estimate.method in ("differenced", "sums-differences", "kalman"):
            # These follow a clock from scan to scan, which a close and supple spline does too.
            step = np.sqrt(
                self.air["clock_white"].max() * 900 + self.air["clock_walk"].max() * 900**2 * setup.length_s / 15
            )
            estimate = structs.replace(estimate, clock=Spline(minutes=15, step_mm=max(2 * step / MM, 5.0)))
        self.step_s = 150.0 if setup.length_s > 4 * 3600 else 30.0
        self.grid_s = np.arange(setup.length_s // self.step_s + 2) * self.step_s
        span = bare_session(setup, np.array([0.0, setup.length_s]), np.array([[0, 1]] * 2), np.zeros(2, int))
        self._span = prepare(span, Config(estimate=estimate), catalog)
        apriori = self._span.apriori
        tables.antennas["wet"] = np.column_stack([apriori.climate.a_wet, apriori.mapping[:, 1]])

    def problem(self, board: Board) -> Problem:
        slots = linked_slots(board)
        scan, ends = baselines_of(board.dwells["seconds"][slots], self.tables.ignored)
        session = bare_session(self.setup, board.slots["start"][slots][scan], ends, board.slots["source"][slots][scan])
        return replace(self._span, session=session)

    def appraise(self, board: Board) -> "Appraisal":
        return Appraisal(self, self.problem(board))

    def field(self, design: Design, values: Floats) -> Floats:
        """Columns of parameter values as a table for `rays.look_up`, which then gives metres of path."""
        field = np.zeros((len(self.setup.antennas), len(self.grid_s), rays.FEATURES, values.shape[1]), np.float32)
        times = self.grid_s + self.setup.start_s
        days = (times - design.choices.epoch_s) / DAY_S
        for block, span in zip(design.blocks, design.spans, strict=True):
            station, own = self.setup.station_index.get(block.owner, 0), values[span]
            if block.kind in _FEATURE:
                hats = np.array([np.interp(times, block.nodes_s, row) for row in np.eye(len(span))]).T
                field[station, :, _FEATURE[block.kind]] += hats @ own * (C if block.kind == "clock" else 1)
            elif block.kind == "drift":
                powers = np.arange(design.choices.stations[station].clock_degree + 1)[-len(span) :]
                field[station, :, rays.CLOCK] += days[:, None] ** powers @ own * C
            elif block.kind == "position":
                field[station, :, rays.POSITION : rays.EOP] = own
            elif block.kind == "eop":
                column, is_rate, _ = EOP_PARAMETERS[block.owner]
                course = (-days if block.owner == "lod_us" else days) if is_rate else np.ones(len(days))
                field[:, :, rays.EOP + column] += np.outer(course, own[0]) * (EARTH_RATE if column == 2 else 1)
        return field


@dataclass(frozen=True)
class Appraisal:
    objective: Objective
    problem: Problem

    @cached_property
    def design(self) -> Design:
        return self.problem.design(self.problem.session.edits)

    @cached_property
    def factor(self) -> Any:
        count = len(self.problem.session)
        return fit(
            self.design, [Equations(self.design.delays, np.zeros(count), np.full(count, C**2 / self.objective.assumed))]
        ).factor

    @cached_property
    def targets(self) -> Targets:
        return Targets.of(self.design)

    @cached_property
    def terms(self) -> Terms:
        return terms_for(self.objective.setup.plan.optimize, self.targets)

    @cached_property
    def influence(self) -> Floats:
        """The columns of the inverse normal matrix that belong to the targets."""
        return self.factor.solve(self.targets.picks(len(self.design)))

    @cached_property
    def gain(self) -> Floats:
        """How a metre at each pointing moves each target."""
        difference = self.problem.session.pointings.difference
        return (difference.T @ difference) @ (self.design.pointing_matrix @ self.influence) * C / self.objective.assumed

    def noise(self, gain: Floats, stiffness: Floats | None = None) -> tuple[Floats, Floats]:
        """The true covariance of the pointings times `gain`, and the part of that which is a table of time alone.

        `stiffness` moves a little of each station's clock and zenith noise from the table to the near scans.
        """
        objective, view, pointings = self.objective, self.problem.view, self.problem.session.pointings
        total, grid = np.zeros_like(gain), objective.grid_s
        far = np.zeros((len(objective.air), len(grid), 2, gain.shape[1]))
        mapping = self.problem.partials(wet_mapping, False)[:, 0]
        stiffness = np.zeros((len(objective.air), 2)) if stiffness is None else stiffness
        for station in np.unique(pointings.station):
            mine, air = np.flatnonzero(pointings.station == station), objective.air[station]
            time = pointings.time_s[mine] - objective.setup.start_s
            own = np.zeros((rays.RAY, len(mine)), np.float32)
            own[:4] = time, *(view.local[mine, :2] / view.sine[mine, None]).T, mapping[mine]
            total[mine] = near_sums(air, stiffness[station], own, np.ascontiguousarray(gain[mine], np.float32))
            on_grid = np.clip(time / objective.step_s, 0, len(grid) - 1.001)  # an edit can push scans past the end
            left, part = np.divmod(on_grid, 1)
            left, gathered = left.astype(int), np.zeros((2, len(grid), gain.shape[1]))
            for kind, scale in enumerate((np.ones(len(mine)), mapping[mine])):
                np.add.at(gathered[kind], left, gain[mine] * (scale * (1 - part))[:, None])
                np.add.at(gathered[kind], left + 1, gain[mine] * (scale * part)[:, None])
                far[station, :, kind] = _slow(air, kind, grid, stiffness[station, kind], gathered[kind])
                total[mine] += scale[:, None] * (
                    far[station, left, kind] * (1 - part)[:, None] + far[station, left + 1, kind] * part[:, None]
                )
        return total, far

    @cached_property
    def covariance(self) -> Floats:
        pull = self.design.pointing_matrix @ self.influence * C
        return self.gain.T @ (self.noise(self.gain)[0] + pull * self.objective.white / self.objective.assumed)

    @cached_property
    def score(self) -> float:
        return self.terms.value(self.terms.of(self.covariance))

    @cached_property
    def importance(self) -> Floats:
        """Columns over the targets whose variances add up, to first order, to the logarithm of the score."""
        weighted = self.terms.rows * np.sqrt(self.terms.slopes(self.terms.of(self.covariance)))[:, None]
        _, size, rows = np.linalg.svd(weighted, full_matrices=False)
        return (rows.T * size)[:, size > 1e-6 * size[0]]

    def fields(self, stiffness: Floats) -> tuple[Floats, Floats]:
        """Two tables: how the targets answer to a pointing, and the multiplier that a pointing's gain is priced by."""
        design, objective, difference = self.design, self.objective, self.problem.session.pointings.difference
        influence = self.influence @ self.importance
        shared, far = self.noise(self.gain @ self.importance, stiffness)
        shared += design.pointing_matrix @ influence * C * objective.white / objective.assumed
        absorbed = self.factor.solve(
            design.pointing_matrix.T @ ((difference.T @ difference) @ shared) * C / objective.assumed
        )
        price = -objective.field(design, absorbed)
        price[:, :, :2] += far
        return objective.field(design, influence), price


def _slow(air: Any, kind: int, grid_s: Floats, stiffness: float, gathered: Floats) -> Floats:
    """The covariance of a clock (0) or of the zenith delay (1) on the grid, less the near part, times `gathered`."""
    fade = np.array([taper(lag) for lag in grid_s.astype(np.float32)])
    if kind == 0:  # generalised covariances: the estimator takes out the offset and the rate
        course = -air["clock_white"] * grid_s / 2 + air["clock_walk"] * grid_s**3 / 12 - stiffness * fade
    else:
        zenith, structure = (np.zeros((rays.RAY, len(grid_s) + 1), np.float32), np.zeros(len(grid_s) + 1, np.float32))
        zenith[rays.TIME] = *grid_s, REACH_S / 2
        rays.structure_row(air, 0.0, 0.0, 0.0, zenith, len(structure), structure)
        course = -structure[:-1] * (1 - fade) / 2 - fade * (structure[-1] / 2 + stiffness)
    return matmul_toeplitz(course, gathered)
