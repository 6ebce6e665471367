"""One session's solution as a SINEX file that can be combined with others.

Its normal equations N x = b keep the positions, the EOP and the estimated sources, free of every constraint. The
constraints P of the solution are given apart, so that (N + P) x = b gives the solution again.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from catalogs.catalog import Catalog
from catalogs.constants import PS
from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import VlbiError
from solver import description
from solver.combine.reduce import Reduced, apriori_totals, reduced_for_exchange
from solver.config import signed
from solver.eop_curves import eop_curves
from solver.estimate.design import Design
from solver.estimate.kinds import EOP_NODE_KINDS
from solver.formats.sinex import Constraints, Contents, Span, Statistics, write_contents
from solver.session_codes import session_title
from solver.solution import Solution

_HELD_SIGMA = 1e-3  # in a label's unit: a micrometre, or a nanosecond of UT1
_EQUATIONS = (
    "The normal equations hold no constraint on the parameters listed. SOLUTION/MATRIX_APRIORI has all those of the "
    "solution, the datum included: added to the normal matrix, it gives SOLUTION/ESTIMATE. The covariance also has "
    "the a-priori model's errors, where the method allows for them.",
    "Clocks and atmosphere are eliminated with their constraints, and the square sum of O-C is reduced by them. The "
    "unknowns are the parameters listed, and those eliminated less their independent constraints. The degrees of "
    "freedom are the observations less the unknowns, plus the independent constraints on the parameters listed.",
)


def has_sinex(solution: Solution) -> bool:
    choices = solution.design.choices
    return bool(choices.eop or choices.positions or choices.sources)


def write_sinex(
    solution: Solution, path: Path | str, *, catalog: Catalog | None = None, agency: str | None = None
) -> None:
    """Write one session's positions and EOP, with their covariance and normal equations, as SINEX 2.02."""
    solution.refuse_if_failed("SINEX file")
    if not has_sinex(solution):
        raise VlbiError(f"{solution.name}: no position or EOP is estimated, so there is nothing for a SINEX file")
    catalog = catalog or Catalog()
    contents = replace(
        _session_contents(solution),
        author=signed(solution.problem.config.submit, agency),
        output="Single-session VLBI solution",
        source=f"VLBI {session_title(solution.problem.session, catalog)}",
        comments=_comments(solution),
    )
    write_contents(contents, Path(path), catalog)


def _comments(solution: Solution) -> tuple[str, ...]:
    return (
        f"Quality: {'; '.join([solution.quality, *solution.quality_reasons])}.",
        *description.model_words(solution),
        description.weighting_words(solution),
        *description.nuisance_words(solution),
        *description.frame_words(solution),
        *_EQUATIONS,
    )


def _session_contents(solution: Solution) -> Contents:
    session = solution.problem.session
    reduced = reduced_for_exchange(solution)
    labels = reduced.labels
    totals = apriori_totals(solution, reduced.design)
    column_of = {label: column for column, label in enumerate(solution.parameters)}
    is_free = np.array([label in column_of and not solution.design.fixed[column_of[label]] for label in labels])
    columns = np.array([column_of[label] for label in np.array(labels)[is_free]], int)
    units = solution.design.units[columns]
    corrections = np.zeros(len(labels))
    corrections[is_free] = solution.corrections[columns]
    covariance = np.zeros((len(labels), len(labels)))
    covariance[np.ix_(is_free, is_free)] = solution.among(columns) / np.outer(units, units)

    own_rows = _constraint_rows(solution, columns)
    rows = np.zeros((len(own_rows), len(labels)))
    rows[:, is_free] = own_rows
    rows = np.vstack([rows, np.eye(len(labels))[~is_free] / _HELD_SIGMA])
    on_nodes = rows[rows[:, np.isin(reduced.columns, reduced.design.columns(*EOP_NODE_KINDS))].any(axis=1)]
    matrix = reduced.matrix - on_nodes.T @ on_nodes

    sources = sorted({*session.source[solution.used].tolist(), *solution.design.choices.sources})
    contents = Contents(
        labels=labels,
        epoch_mjd=solution.epoch_mjd,
        span_mjd=(session.mjd(session.span_s[0]), session.mjd(session.span_s[1])),
        apriori=np.array([totals.get(label, 0.0) for label in labels]),
        corrections=corrections,
        covariance=covariance,
        observations=reduced.equations,
        normal=(matrix, reduced.vector),
        spans=_station_spans(solution),
        quasars=tuple(solution.problem.apriori.quasars[source] for source in sources),
        constraints=Constraints(rows.T @ rows, _tie_sigmas(rows), ~is_free),
        statistics=_statistics(solution, reduced, matrix, rows, corrections),
    )
    return _with_eop_at_nodes(contents, solution.design) if solution.eop_series else contents


def _constraint_rows(solution: Solution, columns: Ints) -> Floats:
    """(constraint, column): those of the solution that touch these parameters, in their labels' units."""
    estimator = solution.result.estimator
    constraints = solution.design.constraints if estimator is None else estimator.constraints
    rows = constraints[:, columns].toarray() * solution.design.units[columns]
    return rows[rows.any(axis=1)]


def _tie_sigmas(rows: Floats) -> Floats:
    """(parameter,): from the constraints that touch one parameter each; 0 where there is none."""
    weights = np.sum(rows[np.count_nonzero(rows, axis=1) == 1] ** 2, axis=0)
    return np.where(weights > 0, weights, np.inf) ** -0.5


def _rank(rows: Floats) -> int:
    return int(np.linalg.matrix_rank(rows / np.linalg.norm(rows, axis=1, keepdims=True))) if len(rows) else 0


def _statistics(solution: Solution, reduced: Reduced, matrix: Floats, rows: Floats, corrections: Floats) -> Statistics:
    """The residuals' squares are lᵀPl − 2 bᵀx + xᵀN x, with those of the constraints' `rows`."""
    explained = 2 * reduced.vector @ corrections - corrections @ matrix @ corrections
    unknowns = len(corrections) + reduced.eliminated
    return Statistics(
        unknowns=unknowns,
        freedom=reduced.equations - unknowns + _rank(rows),
        observed_squares=reduced.observed_squares,
        residual_squares=float(reduced.observed_squares - explained + np.sum((rows @ corrections) ** 2)),
        wrms_s=solution.wrms_ps * PS,
    )


def _station_spans(solution: Solution) -> dict[str, Span]:
    session = solution.problem.session
    spans = {}
    for station, name in enumerate(session.stations):
        time_s = session.time_s[solution.used & (session.ends == station).any(axis=1)]
        if len(time_s):
            spans[name] = Span(session.mjd(time_s.min()), session.mjd(time_s.max()), session.mjd(time_s.mean()))
    return spans


def _with_eop_at_nodes(contents: Contents, design: Design) -> Contents:
    """With the totals at the nodes of piecewise-linear EOP, last, in place of offsets, rates and departures."""
    curves = eop_curves(design)
    places = [[contents.labels.index(design.labels[column]) for column in curve.columns] for curve in curves]
    kept = np.setdiff1d(np.arange(len(contents.labels)), np.concatenate(places))
    identity = np.eye(len(contents.labels))
    to_new = [identity[kept]]
    to_old = [identity[:, kept]]
    labels = [contents.labels[place] for place in kept]
    apriori = [contents.apriori[kept]]
    epochs_mjd: dict[int, float] = {}
    for curve, own in zip(curves, places, strict=True):  # a curve's parameters all have one unit
        to_new.append(curve.to_corrections @ identity[own])
        to_old.append(identity[:, own] @ curve.to_parameters)
        epochs_mjd.update(enumerate(curve.mjd, len(labels)))
        labels += [curve.eop.name] * len(curve.mjd)
        apriori.append(curve.apriori / curve.eop.unit)
    forward = np.vstack(to_new)
    back = np.hstack(to_old)
    matrix, vector = contents.normal
    constraints = contents.constraints
    statistics = contents.statistics
    assert constraints is not None and statistics is not None  # a session has both
    nodes = len(epochs_mjd)
    return replace(
        contents,
        labels=labels,
        epochs_mjd=epochs_mjd,
        apriori=np.concatenate(apriori),
        corrections=forward @ contents.corrections,
        covariance=forward @ contents.covariance @ forward.T,
        normal=(back.T @ matrix @ back, back.T @ vector),
        constraints=Constraints(
            matrix=back.T @ constraints.matrix @ back,
            sigmas=np.pad(constraints.sigmas[kept], (0, nodes)),
            held=np.pad(constraints.held[kept], (0, nodes)),
        ),
        statistics=replace(statistics, unknowns=statistics.unknowns - len(contents.labels) + len(labels)),
    )
