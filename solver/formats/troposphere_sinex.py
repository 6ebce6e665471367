"""Troposphere SINEX (Gendt 1997): each station's total zenith delay and gradients, at even times."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from catalogs.catalog import Catalog
from catalogs.constants import MM
from catalogs.support.arrays import Floats
from catalogs.support.errors import VlbiError
from catalogs.support.files import write_text
from solver import description
from solver.atmosphere import gradient_m, total_zenith_m
from solver.config import signed
from solver.curve_sigmas import is_estimated
from solver.formats import sinex_text
from solver.formats.sinex_text import block, time_text
from solver.session_codes import session_title
from solver.solution import Solution

_INTERVAL_S = 1200  # that of the usual zenith spline
_FIELDS = "TROTOT STDDEV TGNTOT STDDEV TGETOT STDDEV"
_MOST_SIGMA_MM = 99.999  # that a gradient's column holds
_CONVENTIONS = (
    "Delays and gradients are in mm, at the antennas' reference points, and in UTC. Their sigmas are formal. "
    "A gradient with a sigma of zero was not estimated, and is the a-priori one."
)


def _epochs_s(solution: Solution, station: int) -> Floats:
    """The even times that are nearest to some scan in use, so that a gap in the observations stays one."""
    session = solution.problem.session
    observed_s = session.time_s[solution.used & (session.ends == station).any(axis=1)]
    return np.unique(np.round(observed_s / _INTERVAL_S)) * _INTERVAL_S


def _solution_lines(solution: Solution, station: str, code: str) -> Iterator[str]:
    session = solution.problem.session
    time_s = _epochs_s(solution, session.stations.index(station))
    zenith_mm = np.transpose(total_zenith_m(solution, station, time_s)) / MM
    north_mm = np.transpose(gradient_m(solution, station, "north", time_s)) / MM
    east_mm = np.transpose(gradient_m(solution, station, "east", time_s)) / MM
    for epoch_s, (total, sigma), *gradients in zip(time_s, zenith_mm, north_mm, east_mm, strict=True):
        tilts = "".join(f" {tilt:7.3f} {min(spread, _MOST_SIGMA_MM):6.3f}" for tilt, spread in gradients)
        yield f" {code} {time_text(session.mjd(epoch_s))} {total:6.1f} {sigma:6.1f}{tilts}"


def _description_lines(solution: Solution) -> list[str]:
    apriori = solution.problem.apriori
    mapping = "VMF3" if all(table is not None for table in apriori.vmf3) else "GPT3"
    return [
        f" {'ELEVATION CUTOFF ANGLE':29} {solution.problem.config.estimate.min_elevation_deg:22g}",
        f" {'SAMPLING TROP':29} {_INTERVAL_S:22d}",
        f" {'TROP MAPPING FUNCTION':29} {'CHAO' if apriori.model.name == 'thesis' else mapping}",
        f" {'SOLUTION_FIELDS_1':29} {_FIELDS}",
    ]


def has_troposphere(solution: Solution) -> bool:
    return any(is_estimated(solution, name, "zenith") for name in solution.problem.session.stations)


def write_troposphere(
    solution: Solution, path: Path | str, *, catalog: Catalog | None = None, agency: str | None = None
) -> None:
    """Write the total zenith delays and gradients, with their sigmas, as troposphere SINEX."""
    solution.refuse_if_failed("troposphere file")
    if not has_troposphere(solution):
        raise VlbiError(f"{solution.name}: no zenith delay is estimated, so there is nothing for a troposphere file")
    catalog = catalog or Catalog()
    session = solution.problem.session
    author = signed(solution.problem.config.submit, agency)
    apriori = solution.problem.apriori
    codes = sinex_text.site_codes([session.stations[station] for station in solution.design.choices.stations], catalog)
    xyz_m = {site.name: site.xyz_m for site in apriori.sites if is_estimated(solution, site.name, "zenith")}
    xyz_m |= {name: position_m for name, (position_m, _) in solution.stations.items() if name in xyz_m}
    frame = description.frames(apriori.origins)["stations"].replace("ITRF20", "ITRF", 1)
    coordinates = (
        f" {codes[name]}  A    1 R {x:12.3f} {y:12.3f} {z:12.3f} {frame:6.6} {author.code}"
        for name, (x, y, z) in xyz_m.items()
    )
    comments = [_CONVENTIONS, *description.model_words(solution), *description.nuisance_words(solution)]
    span_mjd = (session.mjd(session.span_s[0]), session.mjd(session.span_s[1]))
    lines = [
        f"%=TRO 0.01 {sinex_text.made_by_and_when(author, span_mjd)} MIX",
        *sinex_text.reference_block(author, "Total zenith delays and gradients", session_title(session, catalog)),
        *sinex_text.comment_block(comments),
        *block("SITE/ID", (sinex_text.site_id_line(name, codes[name], xyz_m[name], catalog) for name in xyz_m)),
        *block("TROP/DESCRIPTION", _description_lines(solution)),
        *block("TROP/STA_COORDINATES", coordinates),
        "+TROP/SOLUTION",
        "*SITE ____EPOCH___ TROTOT STDDEV  TGNTOT STDDEV  TGETOT STDDEV",
        *(line for name in xyz_m for line in _solution_lines(solution, name, codes[name])),
        "-TROP/SOLUTION",
        "%=ENDTRO",
    ]
    write_text(Path(path), "\n".join(lines) + "\n")
