"""A session's analysis as a linear map, whose exact scatter is G·S·Gᵀ for the true noise S."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from msgspec import structs

from catalogs.support.arrays import Floats
from simulator.settings import Signals, StationNoise
from simulator.simulate import LEAST_SIGMA_S, simulate_once
from simulator.targets import Targets
from simulator.truth import Truth
from solver.config import Editing
from solver.editing.pipeline import edit
from solver.edits import Edits
from solver.estimate.diagnose import refuse_wild
from solver.estimate.estimator import Estimator
from solver.estimate.methods import calibrated_estimator
from solver.estimate.plain import solve_plain
from solver.estimate.weighting import Independent
from solver.noise.model import NoiseModel
from solver.problem import Problem

_NO_FAULTS = {
    "outliers": 0.0,
    "ambiguous": 0.0,
    "undetected": 0.0,
    "lost_chance": 0.0,
    "lost_hours": (0.0, 0.0),
    "lost_scans": 0.0,
}
_PILOT_SEED = 0


def _estimator(truth: Truth) -> Estimator:
    """The analysis, with the true breaks known to it. Weights that it would find come from one pilot session."""
    problem = truth.detected_problem
    edits = replace(Edits.none(len(problem.session)), breaks=truth.breaks)
    is_plain = problem.method == "least-squares" and problem.noise == "independent"
    if is_plain and problem.config.estimate.added_noise_mm is not None:
        return _plain_estimator(problem, edits, truth.white_s)
    pilot = _pilot(truth)
    edits = edit(pilot, edits)
    if is_plain:
        return _plain_estimator(pilot, edits, truth.white_s)
    return calibrated_estimator(pilot, edits, solve_plain(pilot, edits)).estimator


def _pilot(truth: Truth) -> Problem:
    """One session with the true noise but no faults and no flux errors, whose editing only reweights it."""
    problem = truth.detected_problem
    stations = {}
    for name in problem.session.stations:
        station_noise = truth.noise.station.get(name, StationNoise())
        stations[name] = structs.replace(station_noise, **_NO_FAULTS)
    noise = structs.replace(truth.noise, station=stations, flux_error=0.0)
    faultless = replace(truth, noise=noise, known_troposphere=truth.troposphere)
    session = simulate_once(faultless, _PILOT_SEED, keep_undetected=True, model_rates=False).session
    config = structs.replace(problem.config, editing=Editing(breaks=False, outliers=False, reweight=True))
    return Problem(session, config, problem.apriori, problem.model)


def _plain_estimator(problem: Problem, edits: Edits, white_s: Floats) -> Estimator:
    """Least squares with the weights 1 / (white² + added²)."""
    session = problem.session
    added_s = problem.added_noise_s(edits)
    design = problem.design(edits)
    weights = problem.used(edits) / np.maximum(white_s**2 + added_s**2, LEAST_SIGMA_S**2)
    noise = NoiseModel(np.hypot(white_s, added_s), (), (), len(session.pointings))
    return Estimator(design, noise, lambda _: Independent(weights), design.delays)


@dataclass(frozen=True)
class Linear:
    """The analysis of the sessions that `truth` gives. Its parameters are those of `targets`, in the labels' units."""

    truth: Truth

    @cached_property
    def estimator(self) -> Estimator:
        return _estimator(self.truth)

    @cached_property
    def targets(self) -> Targets:
        return Targets.of(self.estimator.design)

    @cached_property
    def formal(self) -> Floats:
        """(parameter, parameter): the covariance that the solver would report; or the solver's refusal."""
        design = self.estimator.design
        targets = self.targets
        covariance = self.estimator.covariance(targets.columns)
        sigmas = np.zeros(len(design))
        sigmas[targets.columns] = np.sqrt(np.abs(covariance.diagonal()))
        refuse_wild(design, sigmas)
        return covariance / np.outer(targets.units, targets.units)

    @cached_property
    def gain(self) -> Floats:
        """(observation, parameter): how far an estimate moves for each second of an observation's delay."""
        picks = self.targets.picks(len(self.estimator.design))
        return self.estimator.gain(picks)

    @cached_property
    def pointing_gain(self) -> Floats:
        """(pointing, parameter): the same for a delay at one station, which all of its baselines share."""
        return self.truth.problem.session.pointings.difference.T @ self.gain

    @cached_property
    def shares(self) -> dict[tuple[str, str], Floats]:
        """The covariance that each station's troposphere, clock and receiver gives the parameters.

        Where the sources have structure, each station also has half of that on its baselines.
        """
        truth = self.truth
        shares = {}
        for station, pointings, time_s in truth.stations():
            name = truth.problem.session.stations[station]
            gain = self.pointing_gain[pointings]
            shares[name, "troposphere"] = truth.troposphere[station].of(gain)
            shares[name, "clock"] = truth.clock(station, time_s).of(gain)
            shares[name, "receiver"] = self._independent_share(station, truth.mean_receiver_shares)
            if truth.structure_s.any():
                shares[name, "structure"] = self._independent_share(station, truth.structure_shares)
        return shares

    def _independent_share(self, station: int, shares_s2: Floats) -> Floats:
        """Of noise that is independent between observations. `shares_s2` is (observation, end)."""
        observations, ends = np.nonzero(self.truth.problem.session.ends == station)
        variances_s2 = shares_s2[observations, ends]
        gain = self.gain[observations]
        return (gain.T * variances_s2) @ gain

    @cached_property
    def expected(self) -> Floats:
        """(parameter, parameter): the covariance of the estimates under the true noise."""
        return np.sum(list(self.shares.values()), axis=0)

    def response(self, signals: Signals) -> Floats:
        """(parameter,): how the estimates move when the truth differs from the a-priori values by these signals."""
        noise = structs.replace(self.truth.noise, signals=signals)
        true_delay_s = replace(self.truth, noise=noise).delay_s
        return self.gain.T @ (true_delay_s - self.truth.problem.delay_s)

    @cached_property
    def bias(self) -> Floats:
        """(parameter,): the mean error, from clock trends that the analysis does not model and from the signals."""
        trend_s = self.truth.trends.delay_s
        signals = self.truth.noise.signals
        from_clocks = self.gain.T @ trend_s if trend_s.any() else np.zeros(len(self.targets.columns))
        if signals == Signals():
            return from_clocks
        return from_clocks + self.response(signals) - true_corrections(self.targets, signals)

    def errors(self, rng: np.random.Generator, runs: int) -> Floats:
        """(parameter, run): the errors of the estimates in some noisy sessions."""
        unit_noise = rng.standard_normal((len(self.gain), runs), np.float32)
        from_observations = (self.gain.T * self.truth.independent_s).astype(np.float32) @ unit_noise
        from_pointings = self.pointing_gain.T @ self.truth.by_pointing(rng, runs, toggle_rng=rng.spawn(1)[0])
        return from_observations + from_pointings + self.bias[:, None]


def true_corrections(targets: Targets, signals: Signals) -> Floats:
    """(parameter,): what each should come out as, in its label's unit."""
    by_label = _signals_by_label(signals)
    for_any_owner = {"love_h": signals.love_h, "love_l": signals.love_l, "gamma": signals.gamma}
    corrections = []
    for label in targets.parameter_labels:
        quantity = label.rpartition(".")[2]
        corrections.append(by_label.get(label, for_any_owner.get(quantity, 0.0)))
    return np.array(corrections)


def _signals_by_label(signals: Signals) -> dict[str, float]:
    """Those of the EOP, and of single stations and sources."""
    by_label = {
        "x_pole_uas": 1e3 * signals.eop.x_pole_mas,
        "y_pole_uas": 1e3 * signals.eop.y_pole_mas,
        "ut1_us": 1e3 * signals.eop.ut1_ms,
        "dx_uas": 1e3 * signals.eop.dx_mas,
        "dy_uas": 1e3 * signals.eop.dy_mas,
    }
    for station, shift_mm in signals.stations_mm.items():
        for axis, component_mm in zip("xyz", shift_mm, strict=True):
            by_label[f"{station}.{axis}_mm"] = component_mm
    for source, (east_mas, north_mas) in signals.sources_mas.items():
        by_label[f"{source}.ra_mas"] = east_mas
        by_label[f"{source}.dec_mas"] = north_mas
    for station, offset_mm in signals.axis_offsets_mm.items():
        by_label[f"{station}.axis_offset_mm"] = offset_mm
    return by_label
