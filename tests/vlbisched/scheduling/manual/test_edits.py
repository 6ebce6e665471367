"""An edit changes only its neighbours, and makes no fault."""

import random
from dataclasses import replace
from functools import cache

import pytest

import vlbisched
from benchmarks.edits import KINDS, random_edit
from tests.helpers import CATALOG, SHARED, needs_shared
from tests.plans import usual
from vlbisched.editors.schedule import Draft
from vlbisched.scheduling.observing.faults import find_faults

MIDDLE = 40


def draft(schedule=None):
    return Draft(schedule or usual(), CATALOG, saved=False)


def furthest_s(change, index):
    at_s = change.before.scans[index].start_s
    return max(abs(scan.start_s - at_s) for scan in set(change.before.scans) ^ set(change.after.scans))


@cache
def foreign():
    return vlbisched.read_schedule(SHARED / "schedules" / "r4721.skd", catalog=CATALOG)


@pytest.mark.parametrize("schedule", [usual, pytest.param(foreign, marks=needs_shared)])
@pytest.mark.parametrize("kind", KINDS)
def test_an_edit_stays_local_and_makes_no_fault(kind, schedule):
    rng, editing, made = random.Random(kind), draft(schedule()), 0
    while made < 2:
        index = rng.randrange(len(schedule().scans) - 1)
        try:
            change = random_edit(editing, kind, index, rng)()
        except vlbisched.VlbiError as error:
            assert "would make a fault" not in str(error)
            continue
        made += 1
        assert furthest_s(change, index) <= 900
        assert find_faults(change.after) == []
        assert {scan for one in change.scans for scan in one if scan} == set(change.before.scans) ^ set(
            change.after.scans
        )


def test_an_edit_to_what_a_scan_is_changes_nothing():
    scan = usual().scans[MIDDLE]
    assert draft().set_source(MIDDLE, scan.source.lower()).after is usual()
    assert draft().set_stations(MIDDLE, scan.stations[::-1]).after is usual()
    assert draft().set_length(MIDDLE, scan.end_s - scan.start_s).after is usual()


def test_a_gap_is_refilled_with_another_source_unless_that_is_turned_off():
    index = max(range(20, 60), key=lambda index: usual().scans[index].end_s - usual().scans[index].start_s)
    editing = draft()
    refilled = editing.delete(index)
    assert {one.kind for one in refilled.scans} == {"dropped", "new"}
    assert [one.scan.source for one in refilled.scans].count(usual().scans[index].source) == 1
    editing.refills = False
    bare = editing.delete(index)
    assert bare.after.scans == usual().scans[:index] + usual().scans[index + 1 :]
    counts = [vlbisched.check(one, catalog=CATALOG)["observations"] for one in (usual(), refilled.after)]
    assert bare.observations < refilled.observations == counts[1] - counts[0]


def test_a_longer_scan_takes_idle_time_before_it_harms_a_neighbour():
    sparse = usual().with_scans(usual().scans[::6])
    scan = sparse.scans[5]
    change = draft(sparse).set_length(5, scan.end_s - scan.start_s + 20)
    assert [one.old for one in change.scans] == [scan]
    assert change.chosen.start_s == scan.start_s


def test_a_pinned_neighbour_is_not_moved():
    pinned = usual().with_scans([replace(scan, pinned=True) for scan in usual().scans])
    with pytest.raises(vlbisched.VlbiError, match=r"no time before the next scan at \w+"):
        draft(pinned).set_length(MIDDLE, 300)


def test_what_cannot_be_observed_is_refused_with_the_reason():
    southern = next(source.label for source in usual().setup.sources if source.dec_rad < -1.1)
    with pytest.raises(vlbisched.VlbiError, match=r"cannot be observed at .*below the elevation limit"):
        draft().set_source(MIDDLE, southern)


def test_a_places_candidates_can_take_it_and_its_own_source_is_among_them():
    candidates = draft().candidates_at(MIDDLE, replacing=True)
    sources = [candidate.scan.source for candidate in candidates]
    assert usual().scans[MIDDLE].source in sources
    assert usual().scans[MIDDLE + 1].source not in sources
    for source in sources[:5]:
        assert draft().set_source(MIDDLE, source).chosen.source == source
