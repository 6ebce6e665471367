"""A session's analysis as a linear map, whose exact scatter is G·S·Gᵀ for the true noise S."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from msgspec import structs

from catalogs.constants import PS
from catalogs.support.arrays import Floats
from simulator.settings import Signals, StationNoise
from simulator.simulate import simulate_once
from simulator.targets import Targets
from simulator.truth import Truth
from solver.config import Editing
from solver.editing.pipeline import edit
from solver.edits import Edits
from solver.estimate.diagnose import refuse_wild
from solver.estimate.estimator import Estimator
from solver.estimate.methods import calibrated_estimator
from solver.estimate.noise import NoiseModel
from solver.estimate.plain import solve_plain
from solver.estimate.weighting import Independent
from solver.problem import Problem

_NO_FAULTS = {"outliers": 0.0, "ambiguous": 0.0, "undetected": 0.0, "lost_chance": 0.0, "lost_hours": (0.0, 0.0)}


def _estimator(truth: Truth) -> Estimator:
    """The analysis, with the true breaks known to it. Weights that it would find come from one pilot session."""
    problem, session = truth.problem, truth.problem.session
    edits = replace(Edits.none(len(session)), breaks=truth.breaks)
    plain = (problem.method, problem.noise) == ("least-squares", "independent")
    if plain and problem.config.estimate.added_noise_mm is not None:
        own, added = truth.white_s, problem.added_noise_s(edits)
    else:
        stations = {
            name: structs.replace(truth.noise.station.get(name, StationNoise()), **_NO_FAULTS)
            for name in session.stations
        }
        clean = replace(
            truth, noise=structs.replace(truth.noise, station=stations), known_troposphere=truth.troposphere
        )
        config = structs.replace(problem.config, editing=Editing(breaks=False, outliers=False, reweight=True))
        problem = Problem(simulate_once(clean, 0, keep_undetected=True).session, config, problem.apriori)
        edits = edit(problem, edits)
        if not plain:
            return calibrated_estimator(problem, edits, solve_plain(problem, edits)).estimator
        own, added = truth.white_s, problem.added_noise_s(edits)
    design = problem.design(edits)
    weights = problem.used(edits) / np.maximum(own**2 + added**2, (0.01 * PS) ** 2)
    noise = NoiseModel(
        np.hypot(own, added), session.baselines[1], np.zeros(len(session.baselines[0])), (), len(session.pointings)
    )
    return Estimator(design, noise, lambda _: Independent(weights), design.delays)


@dataclass(frozen=True)
class Linear:
    truth: Truth

    @cached_property
    def estimator(self) -> Estimator:
        return _estimator(self.truth)

    @cached_property
    def targets(self) -> Targets:
        return Targets.of(self.estimator.design)

    @cached_property
    def formal(self) -> Floats:
        """The covariance that the solver itself would report, in the labels' units."""
        design, targets = self.estimator.design, self.targets
        covariance, sigma = self.estimator.covariance(targets.columns), np.zeros(len(design))
        sigma[targets.columns] = np.sqrt(np.abs(covariance.diagonal()))
        refuse_wild(design, sigma)
        return covariance / np.outer(targets.units, targets.units)

    @cached_property
    def gain(self) -> Floats:
        """A row for each observation and a column for each parameter."""
        return self.estimator.gain(self.targets.picks(len(self.estimator.design)))

    @cached_property
    def pointing_gain(self) -> Floats:
        return self.truth.problem.session.pointings.difference.T @ self.gain

    @cached_property
    def shares(self) -> dict[tuple[str, str], Floats]:
        """The covariance that each station's troposphere, clock and receiver gives the parameters."""
        truth, session, found = self.truth, self.truth.problem.session, {}
        for station, mine, time_s in truth.stations():
            name, gain = session.stations[station], self.pointing_gain[mine]
            row, end = np.nonzero(session.ends == station)
            found[name, "troposphere"] = truth.troposphere[station].of(gain)
            found[name, "clock"] = truth.clock(station, time_s).of(gain)
            found[name, "receiver"] = (self.gain[row].T * truth.receiver_shares[row, end]) @ self.gain[row]
        return found

    @cached_property
    def expected(self) -> Floats:
        return np.sum(list(self.shares.values()), axis=0)

    def response(self, signals: Signals) -> Floats:
        """How the estimates move when the truth differs from the a-priori values by these signals."""
        moved = replace(self.truth, noise=structs.replace(self.truth.noise, signals=signals))
        return self.gain.T @ (moved.delay_s - self.truth.problem.delay_s)

    @cached_property
    def bias(self) -> Floats:
        """The mean error: from clock trends that the analysis does not model, and from the signals."""
        trend, signals = self.truth.trends[0], self.truth.noise.signals
        error = self.gain.T @ trend if trend.any() else np.zeros(len(self.targets.columns))
        return (
            error if signals == Signals() else error + self.response(signals) - true_corrections(self.targets, signals)
        )

    def errors(self, rng: np.random.Generator, runs: int) -> Floats:
        """The errors of the parameters in some noisy sessions, a column for each."""
        white = rng.standard_normal((len(self.gain), runs), np.float32)
        errors = (self.gain.T * self.truth.white_s).astype(np.float32) @ white
        return errors + self.pointing_gain.T @ self.truth.by_pointing(rng, runs) + self.bias[:, None]


def true_corrections(targets: Targets, signals: Signals) -> Floats:
    """What each parameter should come out as, in its label's unit."""
    eop = signals.eop
    true = {
        "x_pole_uas": eop.x_pole_mas,
        "y_pole_uas": eop.y_pole_mas,
        "ut1_us": eop.ut1_ms,
        "dx_uas": eop.dx_mas,
        "dy_uas": eop.dy_mas,
    }
    true = {label: 1e3 * value for label, value in true.items()}
    true |= {
        f"{n}.{axis}_mm": v for n, move in signals.stations_mm.items() for axis, v in zip("xyz", move, strict=True)
    }
    true |= {
        f"{n}.{axis}_mas": v
        for n, move in signals.sources_mas.items()
        for axis, v in zip(("ra", "dec"), move, strict=True)
    }
    true |= {f"{name}.axis_offset_mm": value for name, value in signals.axis_offsets_mm.items()}
    shared = {"love_h": signals.love_h, "love_l": signals.love_l, "gamma": signals.gamma}
    return np.array(
        [true.get(label, shared.get(label.rpartition(".")[2], 0.0)) for label in targets.labels[: len(targets.columns)]]
    )
