"""A new version of a vgosDB: a wrapper, a history and the files of our decisions, beside all that was there."""

import re
from dataclasses import replace

import numpy as np

from catalogs.support.arrays import Floats
from catalogs.support.errors import in_file
from catalogs.support.files import decode
from solver.formats import vgosdb_own as own
from solver.formats.edit_file import fingerprint
from solver.formats.vgosdb import session_of
from solver.formats.vgosdb_writer.analysis import Analysis
from solver.formats.vgosdb_writer.bundle import Bundle
from solver.formats.vgosdb_writer.history import decision_lines, history
from solver.formats.vgosdb_writer.netcdf import DataFile, Stamp, characters, encode, integers
from solver.formats.vgosdb_writer.observation_edits import bands_of, observation_edits
from solver.formats.vgosdb_writer.session_edits import session_edits
from solver.formats.vgosdb_writer.wrapper_text import HISTORY_FOLDER, Listed, WrapperText, listing
from solver.formats.wrapper import Wrapper, file_name, open_wrapper, parse_wrapper, version_of, wrapper_names
from solver.session import Session

# An earlier analyst's are dropped even where we have none, or none of that band, to put in their place.
_SUPERSEDED_STUBS = ("edit", "clockbreak", "groupblweights", "baselineclocksetup", own.EDITS_STUB.lower())
# An early wrapper gains from the newest what Calc and the stations' logs have added, and nothing else.
_ADDED_STUBS = re.compile(
    r"(cal-(?!slantpathiono)|part-|dis-|nutation|rot-).*|(delay|rate)theoretical|antenna|station|source|eccentricity"
    r"|clock|leapsecond|misccable|met|azel|feedrotation|erpapriori|ephemeris|uvfperasec|calcinfo|calcerp|fractc"
    r"|erpsetup|calibrationsetup"
)
_SAME_DELAY_S = 1e-16  # a few roundings of the longest delay


def own_file(stub: str, content: own.OwnFacts | own.OwnEdits) -> DataFile:
    variables = {"FormatVersion": integers(own.FORMAT_VERSION), "Content": characters(own.encoded(content))}
    return DataFile("Session", own.PROGRAM, stub, variables, program=own.PROGRAM)


def session_code(session: Session) -> str:
    return (session.code or session.name).upper()


def _measured(session: Session) -> Floats:
    """(observation, quantity)."""
    delays_s = (column for band in bands_of(session) for column in (band.delay_s, band.sigma_s))
    return np.column_stack([*delays_s, session.cable_s, session.weather.reshape(len(session), -1)])


def _refuse_other_observations(session: Session, base: Wrapper, stored: Session) -> None:
    """Our edits go by the observations' numbers, and our results by their values."""
    is_same = fingerprint(session) == fingerprint(stored) and len(bands_of(session)) == len(bands_of(stored))
    if not (is_same and np.allclose(_measured(session), _measured(stored), 0, _SAME_DELAY_S, equal_nan=True)):
        cause = f"its observations are not those of {session.name}: the file or the session has changed since reading"
        raise in_file(base.archive.path, cause)


def with_new_version(bundle: Bundle, base_name: str, analysis: Analysis, stamp: Stamp, *, check: bool) -> Bundle:
    """`base_name` is the wrapper to build on, in lower case. With `check`, it must hold the analysis's observations."""
    if base_name not in bundle.archive.members:
        raise in_file(bundle.path, f"it no longer holds the wrapper {base_name}, which was read")
    base = open_wrapper(bundle.archive, base_name)
    stored = session_of(base)
    if check:
        _refuse_other_observations(analysis.session, base, stored)
    input_wrapper = bundle.spellings[base_name]
    stem = re.split(r"_v\d|\.wrp", input_wrapper, flags=re.IGNORECASE)[0]
    version = _next_version(bundle, stamp.agency)
    tag = f"_i{stamp.agency}_V{version:03d}"
    wrapper_name = f"{stem}_V{version:03d}_i{stamp.agency}_kall.wrp"
    history_name = f"{stem}_V{version:03d}_i{stamp.agency}_k{own.PROGRAM}.hist"
    code = session_code(analysis.session)

    text, notes = _inherited(bundle, base_name)
    inherited = _opened(bundle, wrapper_name, text)
    files = [*observation_edits(analysis, base, stored), *session_edits(analysis, inherited, stored.edits)]
    listed = [listing(file, tag) for file in files]
    roles = {file.role for file in listed}
    text = text.without(lambda file: _is_superseded(file, roles)).adding(listed)
    bundle = bundle.adding({file.path(tag): encode(file, stamp, code) for file in files}, stamp.when)

    # What the session has marked as undetected since it was read can stay out only as rejected.
    rejected = analysis.edits.rejected | (stored.detected & ~analysis.session.detected)
    content = own.own_edits(_opened(bundle, wrapper_name, text), stored, replace(analysis.edits, rejected=rejected))
    edits = own_file(own.EDITS_STUB, content)
    text = text.adding([listing(edits, tag)]).with_process(stamp, history_name, input_wrapper)
    lines = [f"Input wrapper: {input_wrapper}", *notes, *decision_lines(analysis)]
    last_files = {
        edits.path(tag): encode(edits, stamp, code),
        f"{HISTORY_FOLDER}/{history_name}": history(stamp, lines),
        wrapper_name: text.text.encode(),
    }
    return bundle.adding(last_files, stamp.when)


def _next_version(bundle: Bundle, agency: str) -> int:
    """After every wrapper's, and after that of any file of the agency's whose wrapper is gone."""
    named = (path for path in bundle.spellings if path.endswith((".nc", ".hist")) and f"_i{agency.lower()}" in path)
    wrappers = (path for path in bundle.spellings if path.endswith(".wrp"))
    versions = (version_of(path) for path in (*wrappers, *named))
    return max(versions) + 1


def _text_of(bundle: Bundle, name: str) -> WrapperText:
    return WrapperText(decode(bundle.archive.content(name), bundle.path))


def _opened(bundle: Bundle, name: str, text: WrapperText) -> Wrapper:
    """As the reader will see a wrapper that is not in the bundle yet."""
    return Wrapper(bundle.archive, name.lower(), parse_wrapper(text.text, name))


def _inherited(bundle: Bundle, base_name: str) -> tuple[WrapperText, list[str]]:
    """The base wrapper, made fit for programs that need Calc's files and every listed one; and what that changed."""

    def is_absent(file: Listed) -> bool:
        is_elsewhere = file.member.startswith("/") or ":" in file.member
        return not is_elsewhere and file.member not in bundle.spellings

    text = _text_of(bundle, base_name)
    notes = [f"Not in the archive, so no longer listed: {file.name}" for file in text.files if is_absent(file)]
    text = text.without(is_absent)
    newest = wrapper_names(bundle.archive)[-1]
    roles = {file.role for file in text.files}
    lacking = [file for file in _text_of(bundle, newest).files if file.role not in roles and not is_absent(file)]
    gained = [file for file in lacking if _ADDED_STUBS.fullmatch(file_name(file.name).stub)]
    if gained:
        notes.append(f"{len(gained)} files of Calc and of the stations' logs are from {bundle.spellings[newest]}")
    return text.adding(gained), notes


def _is_superseded(file: Listed, roles: set[tuple[str, str, str]]) -> bool:
    name = file_name(file.name)
    is_other_kind = name.stub == "efffreq" and name.kind  # for equal weights, which is listed beside the usual one
    return name.stub in _SUPERSEDED_STUBS or (file.role in roles and not is_other_kind)
