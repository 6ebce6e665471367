"""The decisions that a vgosDB's analyst stored with it."""

from dataclasses import replace

import numpy as np

from catalogs.constants import DAY_S, MJD_ZERO
from catalogs.timescales import elapsed
from solver.edits import ClockBreak, Edits, Pair, pair
from solver.formats.vgosdb_own import REVERSED_CABLE, with_own_edits
from solver.formats.wrapper import Variables, Wrapper, names_of, text_of
from solver.session import Session


def with_stored_edits(wrapper: Wrapper, session: Session) -> Session:
    """From the standard files; and where those are as we wrote them, from our own file, which holds more."""
    return with_own_edits(wrapper, replace(session, edits=stored_edits(wrapper, session)))


def cable_sign(readings: Variables) -> int:
    """-1 for a Cal-Cable file in which we have reversed the log's readings, else 1."""
    return -1 if REVERSED_CABLE.lower() in readings else 1


def stored_edits(wrapper: Wrapper, session: Session) -> Edits:
    flags = wrapper.read("observation", "Edit").get("delayflag")
    if flags is None:
        return session.edits
    noise, rate_noise = _reweighting(wrapper)
    clocks = wrapper.read("session", "BaselineClockSetup").get("baselineclock")
    offsets = [] if clocks is None else [pair(*map(str, ends)) for ends in names_of(clocks).reshape(-1, 2)]
    references = wrapper.read("session", "ClockSetup").get("referenceclock")
    reference = "" if references is None else str(np.ravel(text_of(references))[0])[:8].strip().replace(" ", "_")
    return replace(
        session.edits,
        rejected=np.broadcast_to(flags.ravel() != 0, len(session)) | _deselected(wrapper, session),
        breaks=_breaks(wrapper, session),
        baseline_clocks=tuple(dict.fromkeys(offsets)),
        reference_clock=reference if reference in session.stations else None,
        cable=_reversed_cables(wrapper, session) | _unused_cables(wrapper),
        noise_s=noise,
        rate_noise=rate_noise,
        complete=True,
    )


def _breaks(wrapper: Wrapper, session: Session) -> tuple[ClockBreak, ...]:
    table = wrapper.read("session", "ClockBreak")
    if "clockbreakepoch" not in table:
        return ()
    mjd = table["clockbreakepoch"].ravel()
    mjd = np.where(mjd > MJD_ZERO, mjd - MJD_ZERO, mjd)
    times = elapsed(session.day, np.floor(mjd), np.round(mjd % 1 * DAY_S, 1))
    names = np.broadcast_to(names_of(table.get("clockbreakstationlist", table.get("clockbreaksite"))), len(mjd))
    found = {ClockBreak(str(name), float(time)) for name, time in zip(names, times, strict=True)}
    return tuple(sorted(found))


def _reweighting(wrapper: Wrapper) -> tuple[dict[Pair, float], dict[Pair, float]]:
    table = wrapper.read("session", "GroupBLWeights")
    if "groupblweights" not in table:
        return {}, {}
    names = [pair(*map(str, ends)) for ends in names_of(table["groupblweightstationlist"]).reshape(-1, 2)]
    values = table["groupblweights"]
    delays, rates = np.broadcast_to(values.reshape(2, -1), (2, len(names)))
    return tuple({n: float(v) for n, v in zip(names, row, strict=True) if 0 < v < 1} for row in (delays, rates))  # type: ignore[return-value]


def _reversed_cables(wrapper: Wrapper, session: Session) -> dict[str, int]:
    return {name: -1 for name in session.stations if cable_sign(wrapper.read(name, "Cal-Cable")) < 0}


def _unused_cables(wrapper: Wrapper) -> dict[str, int]:
    table = wrapper.read("session", "CalibrationSetup")
    if "statcalflag" not in table or "statcalstationlist" not in table:
        return {}
    names = names_of(table["statcalstationlist"])
    flags = np.broadcast_to(table["statcalflag"].ravel(), len(names))
    return {str(name): 0 for name, flag in zip(names, flags, strict=True) if not int(flag) & 1}


def _deselected(wrapper: Wrapper, session: Session) -> np.ndarray:
    """The observations of baselines and sources that the analyst switched off as a whole."""
    status, head = wrapper.read("session", "SelectionStatus"), wrapper.read("session", "Head")
    off = np.zeros(len(session), bool)
    if "baselineselectionflag" in status and "stationlist" in head:
        order = {str(name): i for i, name in enumerate(names_of(head["stationlist"]))}
        flags = status["baselineselectionflag"].astype(int)
        if flags.size == len(order) ** 2 and set(session.stations) <= set(order):
            a, b = np.array([order[name] for name in session.stations])[session.ends].T
            on = flags.reshape(len(order), -1) & 4 > 0
            off |= ~(on[a, b] | on[b, a]) & on.any()
    if "sourceselectionflag" in status and "sourcelist" in head:
        names, flags = names_of(head["sourcelist"]), status["sourceselectionflag"].ravel().astype(int)
        if len(flags) == len(names) and (flags & 2).any():
            off |= np.isin(session.sources, names[flags & 2 == 0])[session.source]
    return off
