"""The solver's estimators of one appraisal, as the constants with which the kernels score other short schedules."""

import numpy as np

from catalogs.constants import C
from catalogs.support.arrays import Floats
from solver.estimate.estimator import Estimator
from solver.estimate.methods import bad_clocks
from vlbisched.scheduling.jit import Records
from vlbisched.scheduling.objective.covariance import Appraisal
from vlbisched.scheduling.objective.short_arrays import (
    ANALYSES,
    ANALYSIS,
    BASELINE,
    CLOSEST,
    IGNORED,
    IN_ORDER,
    PROCESSES,
    WHOLE,
    ShortModel,
)


def forms_pairs_by_rule(appraisal: Appraisal) -> bool:
    """Whether the pairs follow from the order of the scans, so that the kernels can form them.

    The optimal pairs do not. They lose so little that the observations themselves, under the same noise, rank
    schedules better than any fixed pairs do.
    """
    return appraisal.estimator.combine is not None and appraisal.problem.config.estimate.pairing != "optimal"


def model_of(appraisal: Appraisal) -> ShortModel:
    """For any board of the appraisal's setup, with each analysis's score linearized about the appraised board."""
    objective = appraisal.objective
    share = objective.customary_share
    weighed = [(appraisal, 1 - share), (appraisal.customary, share)] if share else [(appraisal, 1.0)]
    most_parameters = max(len(one.design) for one, _ in weighed)
    most_targets = max(one.importance.shape[1] for one, _ in weighed)

    analyses = np.zeros(ANALYSES, ANALYSIS)
    constraints = np.zeros((ANALYSES, most_parameters, most_parameters))
    targets = np.zeros((ANALYSES, most_targets, most_parameters))
    tables = []
    for index, (one, its_share) in enumerate(weighed):
        scale = one.factor.scale
        size = len(scale)
        ties = (one.estimator.constraints * scale).toarray()
        combinations = (one.targets.picks(size) @ one.importance).T * scale
        constraints[index, :size, :size] = ties.T @ ties
        targets[index, : len(combinations), :size] = combinations
        analysis = analyses[index]
        analysis["share"] = its_share
        analysis["white"] = one.estimator.noise.white.mean() * C**2
        analysis["pair_s"] = one.problem.config.estimate.pair_minutes * 60
        analysis["first_column"] = analyses["parameters"].sum()
        analysis["parameters"] = size
        analysis["targets"] = len(combinations)
        analysis["is_correlated"] = not one.has_equal_weights
        analysis["is_differenced"] = forms_pairs_by_rule(one)
        tables.append(objective.field(one.design, np.diag(scale)))

    unit_air = objective.air.copy()
    unit_air["strength"] = 1
    unit_air["walk"] = 0
    return ShortModel(
        analyses=analyses,
        partials=np.concatenate(tables, axis=-1),
        step_s=objective.step_s,
        constraints=constraints,
        targets=targets,
        baselines=_baselines(appraisal),
        processes=_processes(appraisal.estimator),
        air=objective.air,
        unit_air=unit_air,
        white=objective.white,
    )


def _processes(estimator: Estimator) -> Records:
    """(station,) of `PROCESSES`."""
    session = estimator.design.session
    records = np.zeros(len(session.stations), PROCESSES)
    for process in estimator.noise.processes:
        if process.kind != "east":
            records[f"{process.kind}_{process.shape}"][process.station] = process.variance
        if process.kind == "north":
            first_s = session.pointings.time_s[process.pointings[0]] - session.span_s[0]
            records["gradient_age_s"][process.station] = process.time_s[0] - first_s
    return records


def _baselines(appraisal: Appraisal) -> Records:
    """(station, station) of `BASELINE`."""
    ignored = appraisal.objective.tables.ignored
    baselines = np.zeros(ignored.shape, BASELINE)
    if not forms_pairs_by_rule(appraisal):
        return baselines
    problem = appraisal.problem
    is_bad = np.zeros(len(ignored), bool)
    is_bad[bad_clocks(problem, problem.session.edits, appraisal.design)] = True
    rule = CLOSEST if problem.config.estimate.pairing == "most" else IN_ORDER
    baselines["pairing"] = np.where(ignored, IGNORED, np.where(is_bad[:, None] | is_bad, rule, WHOLE))
    if problem.method == "sums-differences":
        baselines["sum_variance"] = _sum_variances_m2(appraisal.estimator)
    return baselines


def _sum_variances_m2(estimator: Estimator) -> Floats:
    """(station, station): the variance by which each baseline's sums are weighted. They are its last equations."""
    assert estimator.combine is not None
    session = estimator.design.session
    combine = estimator.combine
    weights = estimator.weighting.weigh(np.ones((combine.shape[0], 1)))[:, 0]
    ends = session.ends[combine.indices[combine.indptr[:-1]]]
    variances_m2 = np.zeros((len(session.stations), len(session.stations)))
    for (first, second), weight in zip(ends, weights, strict=True):
        variances_m2[first, second] = variances_m2[second, first] = C**2 / weight
    return variances_m2
