"""From a solution or a session to a `.tgz`."""

import re
from datetime import UTC, datetime
from pathlib import Path

from catalogs.catalog import Catalog
from catalogs.support.errors import InputError, VlbiError, in_file
from catalogs.support.files import refuse_overwriting, require_writable
from solver.config import Submit
from solver.formats.vgosdb_writer.analysis import analysis_of_session, analysis_of_solution
from solver.formats.vgosdb_writer.bundle import read_bundle
from solver.formats.vgosdb_writer.fresh import fresh_bundle
from solver.formats.vgosdb_writer.netcdf import Stamp
from solver.formats.vgosdb_writer.version import with_new_version
from solver.session import Session
from solver.solution import Solution

_USUAL_AGENCY = "VLS"
_SUFFIXES = (".tgz", ".tar.gz")


def is_vgosdb_name(path: Path) -> bool:
    return path.name.lower().endswith(_SUFFIXES)


def write_vgosdb(
    solution: Solution | Session, path: Path | str, *, agency: str | None = None, catalog: Catalog | None = None
) -> None:
    """Write a vgosDB, as a `.tgz`, whose newest version has a solution's edits, or a session's own.

    What was read from a vgosDB gets all of that one's files, unchanged, and a new version. Anything else, such as a
    simulation or NGS cards, gets a fresh vgosDB with our theoretical delays; for a session, `catalog` gives their
    a-priori values. `agency` is the three characters that name the version: by default the configuration's, or VLS.
    """
    path = Path(path)
    if isinstance(solution, Session):
        analysis = analysis_of_session(solution)
        stamp = _stamp(agency, Submit())
    elif solution.quality == "failed":
        raise VlbiError(f"{solution.name} has failed, so it gets no vgosDB: {solution.quality_reasons[0]}")
    else:
        analysis = analysis_of_solution(solution)
        stamp = _stamp(agency, solution.problem.config.submit)
    origin = analysis.session.origin
    refuse_overwriting([path], [origin and origin.path])
    if not is_vgosdb_name(path):
        raise in_file(path, f"a vgosDB's name must end in {' or '.join(_SUFFIXES)}")
    require_writable(path)
    if origin:
        bundle = with_new_version(read_bundle(origin.path), origin.wrapper, analysis, stamp, check=True)
    else:
        bundle = fresh_bundle(path, analysis, stamp, catalog)
    bundle.write(path)


def _stamp(agency: str | None, submit: Submit) -> Stamp:
    if agency is None:
        agency = submit.agency or _USUAL_AGENCY
    if not re.fullmatch(r"[A-Za-z0-9]{3}", agency):
        raise InputError(f"the agency must be three letters or digits, not {agency!r}")
    agency = agency.upper()
    author = ", ".join(filter(None, [submit.contact, submit.centre or agency]))
    return Stamp(agency, author, datetime.now(UTC))
