"""Our own two files in a vgosDB, which hold what the standard ones cannot. docs/vgosdb.md gives their format."""

import hashlib
from dataclasses import replace
from typing import Annotated, Literal, TypeVar

import msgspec
import numpy as np
from msgspec import Meta, Struct

from catalogs.support.errors import printable
from solver.edits import ClockBreak, Edits, Pair, UsualNoise, pair
from solver.formats.wrapper import Wrapper, file_name
from solver.session import Session

PROGRAM = "vlbisched"  # names the wrapper's section, and the files' folder
EDITS_STUB = "VlbischedEdits"
FACTS_STUB = "VlbischedFacts"
FORMAT_VERSION = 1
REVERSED_CABLE = "VlbischedReversed"  # the variable that marks a Cal-Cable file whose signs are not the log's
# The standard files that hold an analyst's decisions.
DECISION_STUBS = (
    "edit", "numgroupambig", "groupdelayfull", "clockbreak", "groupblweights", "clocksetup", "baselineclocksetup",
    "calibrationsetup", "selectionstatus",
)  # fmt: skip

_Noise = Annotated[float, Meta(ge=0, lt=1)]
T = TypeVar("T")


class OwnFacts(Struct, frozen=True):
    """Of the observations, so they hold in every version."""

    name: str
    simulated: bool
    ionosphere_free: bool


class OwnEdits(Struct, frozen=True):
    """`Edits` but for the ambiguities, which the standard files hold exactly."""

    digest: str  # the `decisions_digest` of the wrapper that they were written with
    has_headers: bool  # whether the session was read with a-priori positions of its own
    rejected: tuple[Annotated[int, Meta(ge=1)], ...]  # observations count from 1
    breaks: tuple[ClockBreak, ...]
    baseline_clocks: tuple[Pair, ...]
    reference_clock: str | None
    cable: dict[str, Literal[-1, 0, 1]]
    noise_s: tuple[tuple[Pair, _Noise], ...]
    rate_noise: tuple[tuple[Pair, _Noise], ...]
    clock_step_m: dict[str, Annotated[float, Meta(gt=0)]]
    complete: bool
    evidence: tuple[str, ...]
    usual_noise: UsualNoise


def decisions_digest(wrapper: Wrapper) -> str:
    """Changes with any standard file of decisions. A later analyst's program may keep our section of the wrapper."""
    listed = {member for members in wrapper.files.values() for member in members if member in wrapper.archive.members}
    deciding = sorted(member for member in listed if file_name(member).stub in DECISION_STUBS)
    return hashlib.sha256(b"".join(map(wrapper.archive.content, deciding))).hexdigest()


def own_edits(wrapper: Wrapper, session: Session, edits: Edits) -> OwnEdits:
    """To go with the standard files of this wrapper."""
    return OwnEdits(
        digest=decisions_digest(wrapper),
        has_headers=bool(session.station_headers or session.source_headers),
        rejected=tuple((np.flatnonzero(edits.rejected) + 1).tolist()),
        breaks=tuple(replace(one, time_s=float(one.time_s)) for one in edits.breaks),
        baseline_clocks=edits.baseline_clocks,
        reference_clock=edits.reference_clock,
        cable={name: -1 if factor < 0 else 1 if factor else 0 for name, factor in edits.cable.items()},
        noise_s=tuple((names, float(noise_s)) for names, noise_s in edits.noise_s.items()),
        rate_noise=tuple((names, float(noise)) for names, noise in edits.rate_noise.items()),
        clock_step_m={name: float(step_m) for name, step_m in edits.clock_step_m.items()},
        complete=edits.complete,
        evidence=edits.evidence,
        usual_noise=edits.usual_noise,
    )


def encoded(content: OwnFacts | OwnEdits) -> bytes:
    """As JSON. NumPy's strings are the only other type in it."""
    return msgspec.json.encode(content, enc_hook=str)


def with_own_facts(wrapper: Wrapper, session: Session) -> Session:
    session, facts = _read(wrapper, session, FACTS_STUB, OwnFacts)
    if facts is None:
        return session
    return replace(
        session, name=printable(facts.name), simulated=facts.simulated, ionosphere_free=facts.ionosphere_free
    )


def with_own_edits(wrapper: Wrapper, session: Session) -> Session:
    """Unchanged if the wrapper has no file of ours, or if someone has since changed a standard one."""
    session, own = _read(wrapper, session, EDITS_STUB, OwnEdits)
    if own is None or own.digest != decisions_digest(wrapper):
        return session
    rejected = np.zeros(len(session), bool)
    rejected[np.array(own.rejected, int) - 1] = True
    edits = Edits(
        rejected=rejected,
        ambiguities=session.edits.ambiguities,
        breaks=own.breaks,
        baseline_clocks=tuple(pair(*names) for names in own.baseline_clocks),
        reference_clock=own.reference_clock,
        cable=dict(own.cable),
        noise_s={pair(*names): noise_s for names, noise_s in own.noise_s},
        rate_noise={pair(*names): noise for names, noise in own.rate_noise},
        clock_step_m=own.clock_step_m,
        complete=own.complete,
        evidence=tuple(map(printable, own.evidence)),
        usual_noise=own.usual_noise,
    )
    if own.has_headers:
        return replace(session, edits=edits)
    return replace(session, edits=edits, station_headers={}, source_headers={})


def _read(wrapper: Wrapper, session: Session, stub: str, layout: type[T]) -> tuple[Session, T | None]:
    """The file's content, if there is one that we can read; and the session, with a warning if it is too new."""
    member = wrapper.find("session", stub)
    if member is None:
        return session, None
    variables = wrapper.archive.variables(member)
    version = int(variables["formatversion"].ravel()[0])
    if version > FORMAT_VERSION:
        warning = f"{printable(member)} has format {version}, of a later vlbisched; only the standard files are read"
        return replace(session, warnings=(*session.warnings, warning)), None
    try:
        return session, msgspec.json.decode(variables["content"].tobytes(), type=layout)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise wrapper.archive.fault(member, f"the content is damaged ({printable(str(error))[:120]})") from error
