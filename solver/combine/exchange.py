"""The solution of many sessions as the contents of a SINEX file."""

import numpy as np

from catalogs.constants import MAS, MM, YEAR_DAYS
from catalogs.support.arrays import Floats, Ints
from solver import description
from solver.combine.stack import Stack, inverse
from solver.config import Submit
from solver.estimate.kinds import RA, SOURCE, VELOCITY, parse_label
from solver.formats.sinex import Contents, Span, is_listed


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


def _segment_span(sessions_mjd: list[tuple[float, float]]) -> Span:
    return Span(float(np.min(sessions_mjd)), float(np.max(sessions_mjd)), float(np.mean(sessions_mjd)))


def _comments(stack: Stack) -> tuple[str, ...]:
    frames = description.frames(stack.frame.origins)
    return (
        f"A-priori stations from {frames['stations']}; sources from {frames['sources']}.",
        f"Datum: no net translation or rotation of {', '.join(stack.datum) or 'all stations'}.",
        "The normal equations have no datum. Each session's EOP, clocks and atmosphere are eliminated, and so are the "
        "sources that are not listed, with ties to their a-priori positions.",
    )


def stack_contents(stack: Stack, author: Submit) -> Contents:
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
        spans={segment: _segment_span(spans) for segment, spans in stack.segment_spans_mjd.items()},
        quasars=tuple(stack.frame.quasars[name] for name in sorted(stack.frame.quasars) if RA.label(name) in labels),
        author=author,
        output="Global VLBI solution",
        source=f"{stack.sessions} VLBI sessions",
        comments=_comments(stack),
    )
