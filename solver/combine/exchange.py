"""A solution, of one session or of many, as the contents of a SINEX file."""

import numpy as np

from catalogs.constants import MAS, MM, YEAR_DAYS
from catalogs.errors import VlbiError
from solver.combine.reduce import apriori_totals, normal_equations
from solver.combine.stack import Stack, inverse
from solver.formats.sinex import Contents, is_listed
from solver.solution import Solution


def session_contents(solution: Solution) -> Contents:
    design, columns, matrix, vector = normal_equations(solution, everything=False)
    labels, totals, session = [design.labels[i] for i in columns], apriori_totals(solution, design), design.session
    if not labels:
        raise VlbiError(f"{solution.name}: no position or EOP is estimated, so there is nothing for a SINEX file")
    own = np.array([solution.parameters.index(label) for label in labels])
    units = solution.design.units[own]
    return Contents(
        labels,
        solution.epoch_mjd,
        (session.mjd(session.span_s[0]), session.mjd(session.span_s[1])),
        np.array([totals[label] for label in labels]),
        solution.corrections[own],
        solution.among(own) / np.outer(units, units),
        int(solution.used.sum()),
        (matrix, vector),
    )


def stack_contents(stack: Stack) -> Contents:
    def apriori(label: str) -> float:
        owner, _, part = label.rpartition(".")
        if part.endswith("_mas"):
            quasar = stack.frame.quasars[owner]
            return (quasar.dec_rad if part == "dec_mas" else quasar.ra_rad * np.cos(quasar.dec_rad)) / MAS
        if part.endswith("_yr"):
            return stack.frame.site(owner, stack.epoch_mjd).velocity_m_yr["xyz".index(part[1])] / MM
        site, now = (
            stack.frame.site(*stack.segments[owner]),
            stack.frame.site(stack.segments[owner][0], stack.epoch_mjd),
        )
        carried = site.xyz_m + site.velocity_m_yr * (stack.epoch_mjd - site.mjd) / YEAR_DAYS
        return (now.xyz_m if now.segment_mjd == site.segment_mjd else carried)["xyz".index(part[0])] / MM

    labels = sorted(filter(is_listed, stack.index), key=lambda label: label.rpartition(".")[0])
    places = np.array([stack.index[label] for label in labels], int)
    totals, covariance = np.array([apriori(label) for label in labels]), stack.covariance[np.ix_(places, places)]
    rest = np.setdiff1d(np.arange(len(stack.index)), places)  # SINEX has no names for these, so they are eliminated
    across = stack.matrix[np.ix_(places, rest)]
    gain = across @ inverse(stack.matrix[np.ix_(rest, rest)])
    normal = stack.matrix[np.ix_(places, places)] - gain @ across.T, stack.vector[places] - gain @ stack.vector[rest]
    return Contents(
        labels, stack.epoch_mjd, stack.span_mjd, totals, stack.values[places], covariance, stack.observations, normal
    )
