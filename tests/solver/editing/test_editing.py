from dataclasses import replace

import numpy as np
import pytest

from catalogs.support.errors import InputError
from solver.config import make_config
from solver.editing.ambiguities import open_loops
from solver.formats.edit_file import read_edits, write_edits
from solver.formats.sessions import read_session
from solver.solve import solve
from tests.helpers import CATALOG, GENTLE, SHARED, geometry, needs_shared, simulated, worst_sigmas

AUTO = make_config(editing={"auto": True})
FAULTS = {
    "KOKEE": {"clock_faults": [{"kind": "jump", "hour": 7, "size_ns": 0.8}]},
    "WETTZELL": {"clock_faults": [{"kind": "jump", "hour": 15, "size_ns": -130}]},
    "NYALES20": {"clock_faults": [{"kind": "rate_break", "hour": 11, "size_ns": 3}]},
}


def dense():
    return geometry(step_s=150.0)


@pytest.fixture(scope="module")
def raw():
    made = simulated(dense(), station=FAULTS, tec=30, ambiguous=0.3, outliers=0.2, cn=1e-7)
    return made, solve(made.session, AUTO, catalog=CATALOG)


def test_a_raw_session_solves_itself(raw):
    made, solution = raw
    assert worst_sigmas(solution, made.truth) < 4
    bad = np.zeros(len(made.session), bool)
    bad[made.truth["outliers"]] = True
    assert solution.used[bad].mean() < 0.05  # some are drawn as small as the noise
    assert solution.used[~bad].mean() > 0.97


def test_breaks_are_named_placed_and_told_apart(raw):
    made, solution = raw
    found = {one.station: one for one in solution.edits.breaks}
    assert {name: one.kind for name, one in found.items()} == {"KOKEE": "jump", "WETTZELL": "jump", "NYALES20": "rate"}
    start = made.session.span_s[0]
    assert [(found[name].time_s - start) / 3600 for name in FAULTS] == pytest.approx([7, 15, 11], abs=0.2)
    assert any("the clock of KOKEE jumps (" in line for line in solution.edits.evidence)


def test_every_triangle_closes(raw):
    made, solution = raw
    session, shifts = made.session, solution.edits.ambiguities
    for column, band in enumerate((session.band, session.second_band)):
        misfit = band.delay_s + shifts[:, column] * band.ambiguity_s - solution.problem.delay_s
        assert open_loops(session, band, misfit, solution.used) == (0, len(session.baselines[0]) - 4)
        one_baseline = session.baselines[1] == 0
        assert open_loops(session, band, misfit + one_baseline * band.ambiguity_s, solution.used)[0] > 0


def test_saved_edits_replay_exactly(raw, tmp_path):
    made, solution = raw
    write_edits(tmp_path / "e.toml", made.session, solution.edits, AUTO)
    edits, config = read_edits(tmp_path / "e.toml", made.session)
    again = solve(made.session, config, catalog=CATALOG, edits=edits)
    assert again.used.tolist() == solution.used.tolist()
    assert again.corrections == pytest.approx(solution.corrections, abs=1e-4)
    with pytest.raises(InputError, match="has others"):
        read_edits(tmp_path / "e.toml", made.session.select(np.arange(100)))


def test_a_break_of_the_reference_clock_is_put_there():
    made = simulated(dense(), station={"WETTZELL": {"clock_faults": [{"kind": "jump", "size_ns": 1}]}})
    solution = solve(made.session, make_config(estimate={"reference_clock": "Wz"}), catalog=CATALOG)
    assert [(one["station"], round(one["jump_ns"])) for one in solution.clock_breaks] == [("WETTZELL", 1)]


def test_a_reversed_cable_and_a_baseline_offset_are_found():
    session = simulated(dense(), cn=1e-7).session
    cable = (
        2e-10
        * np.random.default_rng(0).standard_normal(len(session.pointings))[session.pointings.ends]
        * np.isin(session.ends, (1, 2))
    )
    offset = 4e-10 * (session.ends == (3, 4)).all(axis=1)
    effect = (cable * np.array([0, 1, -1, 0, 0])[session.ends]) @ [-1, 1]
    band = replace(session.band, delay_s=session.band.delay_s - effect + offset)
    edits = solve(replace(session, cable_s=cable, band=band), AUTO, catalog=CATALOG).edits
    assert edits.cable == {"KOKEE": -1}
    assert edits.baseline_clocks == (("NYALES20", "WETTZELL"),)


def test_a_poor_clock_is_loosened_and_not_the_reference():
    made = simulated(dense(), station={"WETTZELL": {"clock_allan": 1e-13}})
    edits = solve(made.session, AUTO, catalog=CATALOG).edits
    assert edits.reference_clock != "WETTZELL"
    assert edits.clock_step_m["WETTZELL"] > 3 * edits.clock_step_m.get("KOKEE", edits.clock_step_m.get("NYALES20"))


@needs_shared
def test_the_earliest_wrapper_gives_the_analysts_breaks():
    path = SHARED / "sessions/vgosdb/19JUL24XA.tgz"
    theirs, ours = read_session(path).edits, solve(read_session(path, wrapper="earliest"), AUTO, catalog=CATALOG).edits
    matched = [
        any(a.station == b.station and abs(a.time_s - b.time_s) < 1500 for b in ours.breaks) for a in theirs.breaks
    ]
    assert sum(matched) >= 7


def test_a_baseline_that_hops_between_side_lobes_keeps_its_fuller_line():
    made = simulated(**GENTLE)
    session = made.session
    hopped = (session.ends == session.stations.index("ISHIOKA")).any(axis=1)
    hopped &= np.random.default_rng(0).random(len(session)) < 0.42
    session = replace(session, band=replace(session.band, delay_s=session.band.delay_s + 4e-9 * hopped))
    solution = solve(session, catalog=CATALOG)
    assert not solution.used[hopped].any()
    assert solution.used[~hopped].mean() > 0.97
    assert worst_sigmas(solution, made.truth) < 4


@pytest.mark.parametrize(
    ("signals", "label", "size"),
    [
        ({"sources_mas": {"0059+581": [0, 2.5]}}, "0059+581.dec_mas", 2.5),
        ({"sources_mas": {"0059+581": [0, 50]}}, "0059+581.dec_mas", 50),
        ({"axis_offsets_mm": {"KOKEE": -500}}, "KOKEE.axis_offset_mm", -500),
    ],
)
def test_a_wrong_apriori_value_is_set_free_and_drags_nothing(signals, label, size):
    made = simulated(signals=signals, **GENTLE)
    solution = solve(made.session, catalog=CATALOG)
    assert [label.partition(".")[0] in warning for warning in solution.warnings] == [True]
    assert solution.corrections[solution.parameters.index(label)] == pytest.approx(size, rel=0.15)
    assert solution.used.mean() > 0.99
    assert worst_sigmas(solution, made.truth) < 4
    assert solve(made.session, catalog=CATALOG, edits=solution.edits).eop == solution.eop


def test_breaks_are_found_on_each_day_of_a_long_session():
    hours = {"KOKEE": 23.95, "NYALES20": 51.05}
    faults = {name: {"clock_faults": [{"kind": "jump", "hour": hour, "size_ns": 0.6}]} for name, hour in hours.items()}
    made = simulated(geometry(hours=72.0), station=faults, **GENTLE)
    breaks = solve(made.session, catalog=CATALOG).edits.breaks
    assert {one.station: one.time_s / 3600 - 18 for one in breaks} == pytest.approx(hours, abs=0.25)
    assert len(breaks) == 2
