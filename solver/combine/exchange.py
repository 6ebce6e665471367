"""A solution, of one session or of many, as the contents of a SINEX file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from catalogs.catalog import Catalog
from catalogs.constants import MAS, MM, YEAR_DAYS
from catalogs.support.arrays import Floats, Ints
from catalogs.support.errors import VlbiError
from solver.combine.reduce import apriori_totals, normal_equations
from solver.combine.stack import Stack, inverse
from solver.eop_curves import eop_curves
from solver.estimate.design import Design
from solver.estimate.kinds import RA, SOURCE, VELOCITY, parse_label
from solver.formats.sinex import Contents, is_listed, write_contents
from solver.solution import Solution


def write_sinex(solution: Solution, path: Path | str, *, catalog: Catalog | None = None) -> None:
    """Write one session's positions and EOP, with their covariance and normal equations, as SINEX 2.02."""
    if solution.quality == "failed":
        raise VlbiError(f"{solution.name} has failed, so it gets no SINEX file: {solution.quality_reasons[0]}")
    design, columns, matrix, vector = normal_equations(solution, everything=False, eop_nodes=True)
    labels = [design.labels[column] for column in columns]
    if not labels:
        raise VlbiError(f"{solution.name}: no position or EOP is estimated, so there is nothing for a SINEX file")
    session = design.session
    totals = apriori_totals(solution, design)
    solved = np.array([solution.parameters.index(label) for label in labels])
    units = solution.design.units[solved]
    contents = Contents(
        labels=labels,
        epoch_mjd=solution.epoch_mjd,
        span_mjd=(session.mjd(session.span_s[0]), session.mjd(session.span_s[1])),
        apriori=np.array([totals.get(label, 0.0) for label in labels]),
        corrections=solution.corrections[solved],
        covariance=solution.among(solved) / np.outer(units, units),
        observations=int(solution.used.sum()),
        normal=(matrix, vector),
    )
    if solution.eop_series:
        contents = _with_eop_at_nodes(contents, solution.design)
    write_contents(contents, Path(path), catalog or Catalog())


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
    return replace(
        contents,
        labels=labels,
        epochs_mjd=epochs_mjd,
        apriori=np.concatenate(apriori),
        corrections=forward @ contents.corrections,
        covariance=forward @ contents.covariance @ forward.T,
        normal=(back.T @ matrix @ back, back.T @ vector),
    )


def _apriori(stack: Stack, label: str) -> float:
    """Of a source, a velocity or a position, at the stack's epoch and in the label's unit."""
    owner, kind, quantity = parse_label(label)
    if kind is SOURCE:
        quasar = stack.frame.quasars[owner]
        return (quasar.ra_rad * np.cos(quasar.dec_rad) if quantity is RA else quasar.dec_rad) / MAS
    axis = kind.quantities.index(quantity)
    if kind is VELOCITY:
        return stack.frame.site(owner, stack.epoch_mjd).velocity_m_yr[axis] / MM
    site = stack.site(owner)
    xyz_m = site.xyz_m + site.velocity_m_yr * (stack.epoch_mjd - site.mjd) / YEAR_DAYS
    return xyz_m[axis] / MM


def _reduced_to(stack: Stack, kept: Ints) -> tuple[Floats, Floats]:
    """The stack's normal matrix and vector, with the other globals eliminated."""
    rest = np.setdiff1d(np.arange(len(stack.index)), kept)
    cross = stack.matrix[np.ix_(kept, rest)]
    gain = cross @ inverse(stack.matrix[np.ix_(rest, rest)])
    matrix = stack.matrix[np.ix_(kept, kept)] - gain @ cross.T
    return matrix, stack.vector[kept] - gain @ stack.vector[rest]


def stack_contents(stack: Stack) -> Contents:
    """The globals that SINEX has names for, by owner."""
    labels = sorted(filter(is_listed, stack.index), key=lambda label: parse_label(label).owner)
    columns = np.array([stack.index[label] for label in labels], int)
    return Contents(
        labels=labels,
        epoch_mjd=stack.epoch_mjd,
        span_mjd=stack.span_mjd,
        apriori=np.array([_apriori(stack, label) for label in labels]),
        corrections=stack.values[columns],
        covariance=stack.covariance[np.ix_(columns, columns)],
        observations=stack.observations,
        normal=_reduced_to(stack, columns),
    )
