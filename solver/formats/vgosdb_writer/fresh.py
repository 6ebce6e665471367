"""A vgosDB for a session that came from none: version 1 has the observations and the model, and 2 the edits."""

import re
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from catalogs.catalog import Catalog
from catalogs.support.arrays import Ints
from catalogs.support.errors import InputError
from solver.formats import vgosdb_own as own
from solver.formats.vgosdb_writer.analysis import Analysis
from solver.formats.vgosdb_writer.bundle import Bundle
from solver.formats.vgosdb_writer.history import history
from solver.formats.vgosdb_writer.netcdf import NAME_WIDTH, Stamp, encode
from solver.formats.vgosdb_writer.observables import observed_files
from solver.formats.vgosdb_writer.scans import scans_of
from solver.formats.vgosdb_writer.theoreticals import model_files
from solver.formats.vgosdb_writer.version import own_file, session_code, with_new_version
from solver.formats.vgosdb_writer.wrapper_text import HISTORY_FOLDER, WrapperText, listing
from solver.problem import EvaluatedModel, prepare
from solver.session import Session

_SECTIONS = ("Session", "Station", "Scan", "Observation")  # in a wrapper's order


def fresh_bundle(path: Path, analysis: Analysis, stamp: Stamp, catalog: Catalog | None) -> Bundle:
    """`path` is where it will go. A solution's a-priori values are its own, and a session's are the catalog's."""
    _refuse_unfit(analysis.session)
    problem = analysis.solution.problem if analysis.solution else prepare(analysis.session, catalog=catalog)
    analysis = analysis.select(_scan_by_scan(analysis.session))
    session = analysis.session
    scans = scans_of(session)
    facts = own.OwnFacts(session.name, session.simulated, session.ionosphere_free)
    files = [*observed_files(session, scans), *model_files(EvaluatedModel(session, problem.apriori), scans)]
    files.sort(key=lambda file: (bool(file.program), _SECTIONS.index(file.scope)))
    files.append(own_file(own.FACTS_STUB, facts))

    stem = re.sub(r"[^A-Za-z0-9-]", "-", session.name) or "session"  # an underscore would begin a field of the name
    code = session_code(replace(session, name=stem))
    wrapper_name = f"{stem}_V001_i{stamp.agency}_kall.wrp"
    history_name = f"{stem}_V001_i{stamp.agency}_k{own.PROGRAM}.hist"
    text = WrapperText.empty(code, stem).adding(map(listing, files)).with_process(stamp, history_name)
    lines = [
        "The observations are simulated."
        if session.simulated
        else "The observations are not from a correlator's files.",
        "The theoretical delays and partials are vlbisched's, not Calc's.",
    ]
    contents = {file.path(): encode(file, stamp, code) for file in files}
    contents[f"{HISTORY_FOLDER}/{history_name}"] = history(stamp, lines)
    contents[wrapper_name] = text.text.encode()
    bundle = Bundle(path, PurePosixPath(stem)).adding(contents, stamp.when)
    return with_new_version(bundle, wrapper_name.lower(), analysis, stamp, check=False)


def _refuse_unfit(session: Session) -> None:
    if too_long := [name for name in (*session.stations, *session.sources) if len(name) > NAME_WIDTH]:
        raise InputError(
            f"{session.name}: a vgosDB allows names of {NAME_WIDTH} characters, and '{too_long[0]}' has more"
        )
    if not (session.band.sigma_s > 0).any():
        raise InputError(f"{session.name}: it has no measured delays for a vgosDB; simulate it first")


def _scan_by_scan(session: Session) -> Ints:
    """The order that a vgosDB needs: by time, and each scan's observations together. Ties keep the session's."""
    pointings = session.pointings
    scan = pointings.scan[pointings.ends[:, 0]]
    _, first_of_scan = np.unique(scan, return_index=True)
    return np.lexsort((first_of_scan[scan], session.time_s))
