"""A script edits a schedule or a session, and no file appears."""

import astropy.units as u
import numpy as np
import pytest

import vlbisched
from tests.helpers import CATALOG, GENTLE, geometry, simulated
from tests.plans import plan
from vlbisched import InputError, VlbiError


@pytest.fixture(autouse=True)
def nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.iterdir())


def test_a_schedule_is_built_and_edited():
    editor = vlbisched.ScheduleEditor(plan(hours=0.5, stations=["MATERA", "ONSALA60", "WETTZELL"]), catalog=CATALOG)
    best = editor.candidates()[0].scan.source
    editor.append(best.lower())
    editor.fill(15 * u.min)
    filled = editor.schedule
    assert (filled.scans[0].source, editor.faults) == (best, {})

    editor.delete(-1)
    assert filled.scans[-1] not in editor.schedule.scans
    editor.swap(0)
    assert editor.schedule.scans[1].source == best
    editor.set_stations(1, ["Ma", "Wz"])
    editor.set_length(1, 4 * u.min)
    editor.pin(1)
    editor.pin(1)
    scan = editor.schedule.scans[1]
    assert (scan.source, scan.stations, scan.pinned) == (best, ("MATERA", "WETTZELL"), True)
    assert scan.end_s - scan.start_s >= 240
    for _ in range(6):
        editor.undo()
    assert editor.schedule is filled

    with pytest.raises(VlbiError, match="observed too recently"):
        editor.insert(1, best)
    other = editor.candidates(1)[-1].scan.source
    editor.set_source(1, other)
    assert other in {scan.source for scan in editor.schedule.scans} - {scan.source for scan in filled.scans}
    assert editor.faults == {}
    with pytest.raises(InputError, match="there is no scan 999"):
        editor.delete(999)


def test_a_session_is_edited_and_its_edits_replay():
    session = simulated(geometry(("KOKEE", "NYALES20", "WETTZELL"), 6.0, 600.0), **GENTLE).session
    editor = vlbisched.SessionEditor(session, catalog=CATALOG)
    first = editor.solve()
    residuals = first.table("residuals")
    low = residuals["elevation1"] < 12 * u.deg
    middle = residuals["time"][len(session) // 2]
    editor.reject(low)
    editor.reject([0])
    editor.restore([0])
    editor.add_break("Kk", middle, "jump")
    editor.configure(min_elevation_deg=6 * u.deg)
    edited = editor.solve()
    assert low[1:].any()
    assert (edited.used[0], edited.used[1:][low[1:]].any()) == (True, False)
    assert [(found["station"], found["utc"]) for found in edited.clock_breaks] == [("KOKEE", middle.isot[:19])]
    replayed = vlbisched.solve(session, editor.config, edits=editor.edits, catalog=CATALOG)
    assert replayed.eop["ut1_utc_ms"] == pytest.approx(edited.eop["ut1_utc_ms"], abs=1e-9)

    rejected = np.flatnonzero(~edited.used)[0]
    editor.shift([rejected], -1)
    assert editor.solve().residuals_ps[rejected] - edited.residuals_ps[rejected] == pytest.approx(-50_000, abs=1)
    editor.undo()
    editor.remove_break("KOKEE", middle)
    assert not editor.edits.breaks
    editor.restore([rejected])
    editor.shift([rejected], 1)
    editor.accept([proposal for proposal in editor.proposals() if proposal.words.startswith("reject")])
    assert not editor.solve().used[rejected]

    for wrong, words in (
        (lambda: editor.reject([True, False]), "give a mask over all"),
        (lambda: editor.reject([len(session)]), "give a mask over all"),
        (lambda: editor.add_break("KOKEE", "2001-01-01"), "not within the session"),
        (lambda: editor.add_break("MATERA", middle), "not part of this session"),
        (lambda: vlbisched.SessionEditor(session.select(low), edits=first.edits), "the edits are for"),
        (editor.redo, "nothing to redo"),
    ):
        with pytest.raises(VlbiError, match=words):
            wrong()
