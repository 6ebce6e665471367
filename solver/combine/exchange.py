"""A solution, of one session or of many, as the contents of a SINEX file."""

from pathlib import Path

import numpy as np

from catalogs.catalog import Catalog
from catalogs.constants import MAS, MM, YEAR_DAYS
from catalogs.support.errors import VlbiError
from solver.combine.reduce import apriori_totals, normal_equations
from solver.combine.stack import Stack, inverse
from solver.formats.sinex import Contents, is_listed, write_contents
from solver.solution import Solution


def write_sinex(solution: Solution, path: Path | str, *, catalog: Catalog | None = None) -> None:
    """Write one session's positions and EOP, with their covariance and normal equations, as SINEX 2.02."""
    if solution.quality == "failed":
        raise VlbiError(f"{solution.name} has failed, so it gets no SINEX file: {solution.quality_reasons[0]}")
    design, columns, matrix, vector = normal_equations(solution, everything=False)
    labels, totals, session = [design.labels[i] for i in columns], apriori_totals(solution, design), design.session
    if not labels:
        raise VlbiError(f"{solution.name}: no position or EOP is estimated, so there is nothing for a SINEX file")
    own = np.array([solution.parameters.index(label) for label in labels])
    units = solution.design.units[own]
    contents = Contents(
        labels,
        solution.epoch_mjd,
        (session.mjd(session.span_s[0]), session.mjd(session.span_s[1])),
        np.array([totals[label] for label in labels]),
        solution.corrections[own],
        solution.among(own) / np.outer(units, units),
        int(solution.used.sum()),
        (matrix, vector),
    )
    write_contents(contents, Path(path), catalog or Catalog())


def stack_contents(stack: Stack) -> Contents:
    def apriori(label: str) -> float:
        owner, _, part = label.rpartition(".")
        if part.endswith("_mas"):
            quasar = stack.frame.quasars[owner]
            return (quasar.dec_rad if part == "dec_mas" else quasar.ra_rad * np.cos(quasar.dec_rad)) / MAS
        if part.endswith("_yr"):
            return stack.frame.site(owner, stack.epoch_mjd).velocity_m_yr["xyz".index(part[1])] / MM
        site = stack.site(owner)
        return (site.xyz_m + site.velocity_m_yr * (stack.epoch_mjd - site.mjd) / YEAR_DAYS)["xyz".index(part[0])] / MM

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
