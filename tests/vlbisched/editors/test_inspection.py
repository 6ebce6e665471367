"""The figures and series of the residual editor, without a screen."""

from dataclasses import replace

import numpy as np
import pytest

from catalogs.support.errors import VlbiError
from solver.edits import ClockBreak, Edits
from tests.helpers import CATALOG
from tests.vlbisched.tui.editor_session import LOST, SPOILED, SPOILED_S, review, session
from vlbisched.editors.inspection import views
from vlbisched.editors.inspection.findings import Finding
from vlbisched.editors.inspection.inspector import Inspector
from vlbisched.editors.proposals import differences
from vlbisched.editors.session import Review


@pytest.fixture
def inspector(tmp_path):
    return Inspector(review(tmp_path))


def go_to(inspector, row):
    inspector.selection = inspector.selection.at_row(inspector.observations, row)


@pytest.mark.parametrize("group", ["station", "baseline", "source"])
def test_the_rankings_have_the_solutions_figures_worst_first(inspector, group):
    tallies = inspector.review.solution.to_dict()[f"by_{group}"]
    standings = inspector.ranking(group)
    for standing in standings:
        tally = tallies[standing.name]
        assert (standing.observations, standing.used) == (tally["observations"], tally["used"])
        assert standing.wrms_ps == pytest.approx(tally["wrms_ps"])
    assert standings[0].wrms_ps == pytest.approx(max(tally["wrms_ps"] or 0 for tally in tallies.values()))
    inspector.cycle_order()
    losses = [standing.loss for standing in inspector.ranking(group)]
    assert losses[0] == max(losses) > 0


def test_it_begins_at_the_outlier_and_closure_singles_that_out(inspector):
    assert inspector.selection.row == SPOILED
    closure_ps = np.nan_to_num(inspector.observations.values(views.CLOSURE).value)
    assert np.abs(closure_ps).argmax() == SPOILED
    assert closure_ps[SPOILED] == pytest.approx(SPOILED_S * 1e12, abs=100)
    assert np.sort(np.abs(closure_ps))[-2] < 0.7 * closure_ps[SPOILED]


def test_the_bands_differ_by_the_ionosphere_in_the_ratio_of_their_frequencies(inspector):
    observations = inspector.observations
    made = session()
    on_one = observations.used & (made.baselines[1] == made.baselines[1][SPOILED])
    main, second, ionosphere = (
        observations.values(quantity).value[on_one]
        for quantity in (views.MAIN_BAND, views.SECOND_BAND, views.IONOSPHERE)
    )
    ratio = (made.band.frequency_hz[0] / made.second_band.frequency_hz[0]) ** 2
    assert np.ptp(ionosphere) > 0.1
    assert np.ptp(second - main - (ratio - 1) * ionosphere) < 1e-5


@pytest.mark.parametrize(("quantity", "spacing_ns"), [(views.MAIN_BAND, 50), (views.SECOND_BAND, 100)])
def test_a_shift_moves_its_band_up_by_one_spacing(inspector, quantity, spacing_ns):
    inspector.go_to_quantity(quantity)
    for group in views.GROUPS:
        inspector.selection = replace(inspector.selection, group=group, station=session().ends[SPOILED, 0])
        before = inspector.series()
        inspector.shift(1)
        assert (inspector.series().y - before.y)[before.cursor] == pytest.approx(spacing_ns, abs=1)


def test_a_point_of_a_station_stands_for_its_scan(inspector):
    made = session()
    kokee = made.stations.index("KOKEE")
    inspector.select("station", kokee)
    inspector.go_to_quantity(views.CABLE)
    series = inspector.series()
    assert series.y == pytest.approx(12 * np.sin(2 * np.pi * series.x / 86400))
    inspector.toggle()
    in_scan = (made.time_s == series.x[series.cursor]) & (made.ends == kokee).any(axis=1)
    assert np.array_equal(inspector.review.edits.rejected, made.edits.rejected | in_scan)
    assert inspector.cycle_cable() == "The cable of KOKEE is not used"


def test_a_point_says_why_it_is_unused(inspector):
    assert inspector.details().unused == ""
    inspector.toggle()
    assert inspector.details().unused == "rejected since the last solution"
    go_to(inspector, LOST)
    details = inspector.details()
    assert (details.number, details.codes, details.unused) == (LOST + 1, "X 9, S 0", "no fringe in S")
    assert details.snr.endswith("S 4")
    with pytest.raises(VlbiError, match="no fringe"):
        inspector.toggle()


def test_a_finding_leads_to_what_it_names(inspector):
    inspector.follow(Finding("problem", "The clock of ISHIOKA has a break at 2019-01-18 03:05:00 UTC."))
    series = inspector.series()
    assert series.owner == "ISHIOKA"
    assert series.x[series.cursor - 1] < 27 * 3600 + 300 <= series.x[series.cursor]
    inspector.follow(Finding("proposal", "A clock offset for KOKEE-WETTZELL"))
    assert inspector.series().owner == "KOKEE-WETTZELL"
    inspector.follow(next(finding for finding in inspector.findings() if "beyond" in finding.words))
    assert inspector.selection.row == SPOILED
    assert inspector.chosen[SPOILED]


def test_a_proposed_break_takes_the_place_of_one_that_is_dropped():
    old = replace(Edits.none(1), breaks=(ClockBreak("A", 100.0), ClockBreak("A", 9000.0), ClockBreak("B", 100.0)))
    new = replace(old, breaks=(ClockBreak("A", 100.0, "jump"), ClockBreak("A", 9060.0), ClockBreak("C", 100.0)))
    proposals = list(differences(old, new, 58500))
    assert [proposal.words.partition(" at ")[0] for proposal in proposals[:4]] == [
        "a break (jump, not both) of A",
        "a break (both, moved +60 s) of A",
        "a break (both) of C",
        "remove the break of B",
    ]
    edits = old
    for proposal in proposals:
        edits = proposal.applied(edits)
    assert edits.breaks == new.breaks


def test_edits_that_cannot_be_solved_still_reopen(tmp_path):
    first = review(tmp_path)
    first.toggle(session().detected)
    first.configure("min_elevation_deg = 89")
    saved = first.path.read_bytes()
    again = Review(session(), None, CATALOG, first.path)
    assert (bool(again.unsolvable), again.is_stale) == (True, True)
    assert np.array_equal(again.edits.rejected, first.edits.rejected)
    assert again.history.now.config == first.history.now.config
    assert first.path.read_bytes() == saved
    again.history.undo()
    assert not Review(session(), None, CATALOG, first.path).unsolvable
