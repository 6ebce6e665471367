"""The line that a solution, or each session of a campaign, gives to an EOP series."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from catalogs import facts
from catalogs.catalog import Catalog
from catalogs.support.errors import VlbiError
from solver import description
from solver.config import signed
from solver.estimate.kinds import EOP, EOP_BY_NAME
from solver.formats.eop_file import EopEntry, write_entries
from solver.session_codes import session_code
from solver.solution import Solution

_NO_STATION_CODE = "??"


def _network(stations: Iterable[str], catalog: Catalog) -> list[str]:
    known = catalog.table(facts.CODES)
    return sorted(known[name].code if name in known else _NO_STATION_CODE for name in stations)


def eop_entry(solution: Solution, catalog: Catalog) -> EopEntry | None:
    """None if no EOP is estimated."""
    session = solution.problem.session
    design = solution.design
    free = [(EOP_BY_NAME[block.owner], span[0]) for block, span in design.each(EOP.name) if not design.fixed[span[0]]]
    if not free:
        return None
    covariance = solution.among(np.array([column for _, column in free]))
    sigmas = np.sqrt(covariance.diagonal())
    first_s, last_s = design.choices.span_s
    return EopEntry(
        code=session_code(session, catalog) or session.name,
        epoch_mjd=solution.epoch_mjd,
        span_mjd=(session.mjd(first_s), session.mjd(last_s)),
        eop={eop.json_key: solution.eop[eop.json_key]._asdict() for eop, _ in free},
        correlations=(covariance / np.outer(sigmas, sigmas)).tolist(),
        wrms_ps=solution.wrms_ps,
        used=int(solution.used.sum()),
        network=_network((session.stations[station] for station in design.choices.stations), catalog),
        quality=solution.quality,
        frames=description.frames(solution.problem.apriori.origins),
        ties={eop.json_key: design.tie_sigmas[column] / eop.json_unit for eop, column in free if column in design.tied},
    )


def required_eop_entry(solution: Solution, catalog: Catalog) -> EopEntry:
    entry = eop_entry(solution, catalog)
    if entry is None:
        raise VlbiError(f"{solution.name}: no EOP is estimated, so there is no line for a series")
    return entry


def write_eop(
    solution: Solution, path: Path | str, *, catalog: Catalog | None = None, agency: str | None = None
) -> None:
    """Merge the solution's line into an EOP series of the IVS format 3.0, which is begun if it is not there."""
    solution.refuse_if_failed("EOP line")
    entry = required_eop_entry(solution, catalog or Catalog())
    write_entries([entry], Path(path), signed(solution.problem.config.submit, agency), merge=True)


def campaign_entries(campaign: Mapping[str, Any]) -> list[EopEntry]:
    """Of the sessions that estimate some EOP. Each session has its own a-priori EOP, and its own tidal model."""
    frames = description.frames(campaign["data_files"]) | dict.fromkeys(("EOP", "sub-daily EOP"), "NA")
    return [
        EopEntry(
            code=session["code"] or session["session"],
            epoch_mjd=session["epoch_mjd"],
            span_mjd=(session["first_mjd"], session["last_mjd"]),
            eop=session["eop"],
            correlations=session["eop_correlations"],
            wrms_ps=session["wrms_ps"],
            used=session["used"],
            network=sorted(code.replace("--", _NO_STATION_CODE) for code in re.findall("..", session["network"])),
            quality=session["quality"],
            frames=frames,
        )
        for session in campaign["sessions"]
        if session["eop"]
    ]
