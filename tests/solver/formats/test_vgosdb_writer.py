import io
import json
import tarfile
from dataclasses import fields, replace
from itertools import combinations, pairwise

import numpy as np
import pytest

from catalogs.support.errors import InputError, VlbiError
from solver.config import make_config
from solver.corrections import calibrated, ionosphere_free
from solver.edits import ClockBreak, Edits
from solver.formats import vgosdb_own
from solver.formats.archive import open_archive
from solver.formats.ngs_writer import write_ngs
from solver.formats.sessions import read_session
from solver.formats.vgosdb_writer import write_vgosdb
from solver.formats.vgosdb_writer.breaks import spread
from solver.formats.wrapper import open_wrapper, text_of
from solver.problem import prepare
from solver.quality.grades import Reason
from solver.solve import solve
from tests import samples
from tests.helpers import CATALOG, GENTLE, SHARED, cli, geometry, needs_shared, simulated


@pytest.fixture(scope="module")
def session():
    """Two bands, with a cable at KOKEE."""
    made = simulated(geometry(hours=6.0), tec=20, **GENTLE).session
    is_kokee = np.array(made.stations)[made.ends] == "KOKEE"
    return replace(made, cable_s=is_kokee * 1e-11 * np.sin(made.time_s / 5000)[:, None])


@pytest.fixture(scope="module")
def edits(session):
    """Something of every kind."""
    ambiguities = np.zeros((len(session), 2), int)
    ambiguities[5] = 2, -1
    return Edits(
        rejected=np.isin(np.arange(len(session)), [5, 9]),
        ambiguities=ambiguities,
        breaks=(ClockBreak("HARTRAO", 72000.123456, "rate"), ClockBreak("WETTZELL", 77777.7, "jump")),
        baseline_clocks=(("ISHIOKA", "NYALES20"),),
        reference_clock="ISHIOKA",
        cable={"KOKEE": -1},
        noise_s={("KOKEE", "NYALES20"): 2e-11, ("HARTRAO", "WETTZELL"): 0.0},
        rate_noise={("KOKEE", "NYALES20"): 3e-14},
        clock_step_m={"KOKEE": 0.011},
        complete=True,
        evidence=("χ² fell",),
        usual_noise="stations",
    )


@pytest.fixture(scope="module")
def raw(session, tmp_path_factory):
    path = tmp_path_factory.mktemp("raw") / "raw.tgz"
    write_vgosdb(session, path, catalog=CATALOG)
    return path


@pytest.fixture(scope="module")
def edited(raw, edits):
    write_vgosdb(replace(read_session(raw), edits=edits), raw.with_name("edited.tgz"), agency="abc")
    return raw.with_name("edited.tgz")


def contents(path):
    with tarfile.open(path) as tar:
        members = [member for member in tar if member.isfile()]
        assert len({member.name for member in members}) == len(members)
        return {member.name: tar.extractfile(member).read() for member in members}


def pack(files, path):
    with tarfile.open(path, "w") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return path


def newest(path):
    return open_wrapper(open_archive(path))


def assert_same_edits(read, written):
    for field in fields(Edits):
        assert np.array_equal(getattr(read, field.name), getattr(written, field.name)), field.name


def assert_same_solution(again, first):
    assert np.array_equal(again.used, first.used)
    assert again.clock_breaks == first.clock_breaks
    assert again.residuals_ps[first.used] == pytest.approx(first.residuals_ps[first.used], abs=1e-3)
    for key, (value, sigma) in first.eop.items():
        assert again.eop[key] == pytest.approx((value, sigma), abs=1e-4 * sigma)


def test_a_simulation_comes_back(session, raw):
    read = read_session(raw)
    assert (read.name, read.simulated, read.ionosphere_free, read.warnings) == ("TEST", True, False, ())
    assert np.array_equal(np.array(read.sources)[read.source], np.array(session.sources)[session.source])
    for name in ("time_s", "ends", "detected", "weather", "cable_s"):
        assert np.array_equal(getattr(read, name), getattr(session, name)), name
    for own, given in ((read.band, session.band), (read.second_band, session.second_band)):
        for name, values in vars(given).items():
            assert getattr(own, name) == pytest.approx(values, rel=1e-15, abs=0), name
    assert read.station_headers == session.station_headers
    assert_same_edits(read.edits, session.edits)


def test_one_band_without_an_ionosphere_and_undetected_observations(tmp_path):
    session = simulated(geometry(hours=1.0), undetected=0.2, **GENTLE).session
    write_vgosdb(session, tmp_path / "x.tar.gz", catalog=CATALOG)
    read = read_session(tmp_path / "x.tar.gz")
    assert (read.ionosphere_free, read.lacks_ionosphere, read.second_band) == (True, False, None)
    assert read.detected.tolist() == session.detected.tolist() != [True] * len(session)


def test_cards_keep_their_ionosphere_flags_and_missing_weather(tmp_path):
    (tmp_path / "x").write_bytes(samples.CARDS.encode("latin-1"))
    cards = read_session(tmp_path / "x")
    write_vgosdb(cards, tmp_path / "x.tgz", catalog=CATALOG)
    read = read_session(tmp_path / "x.tgz")
    assert np.array_equal(read.detected, cards.detected)
    assert np.array_equal(read.weather, cards.weather, equal_nan=True)
    assert np.array_equal(calibrated(read, read.edits).delay_s[:2], calibrated(cards, cards.edits).delay_s[:2])
    assert_same_edits(read.edits, cards.edits)


def test_observations_are_put_scan_by_scan_with_their_edits(session, edits, tmp_path):
    shuffled = replace(session, edits=edits).select(np.random.default_rng(0).permutation(len(session)))
    write_vgosdb(shuffled, tmp_path / "x.tgz", catalog=CATALOG)
    read = read_session(tmp_path / "x.tgz")
    assert sorted(read.band.sigma_s * read.band.delay_s * read.edits.rejected) == pytest.approx(
        sorted(session.band.sigma_s * session.band.delay_s * edits.rejected), rel=1e-12, abs=0
    )
    wrapper = newest(tmp_path / "x.tgz")
    observations = wrapper.read("observation", "ObsCrossRef")
    scan = observations["obs2scan"] - 1
    assert set(np.diff(scan)) == {0, 1}
    sources = wrapper.read("session", "SourceCrossRef")
    named = text_of(sources["crossrefsourcelist"])[sources["scan2source"][scan] - 1]
    assert named.tolist() == [read.sources[source] for source in read.source]
    stations = wrapper.read("session", "StationCrossRef")
    for column, name in enumerate(text_of(stations["crossrefstationlist"])):
        own = (observations["obs2baseline"] == column + 1).any(axis=1)
        row = stations["scan2station"][scan[own], column] - 1
        assert np.array_equal(stations["station2scan"][row, column] - 1, scan[own])
        times = wrapper.read(name, "TimeUTC")["ymdhm"][row]
        assert np.array_equal(times, wrapper.read("observation", "TimeUTC")["ymdhm"][own])


def test_the_theoretical_delay_and_its_contributions_add_up_to_our_model(session, raw):
    wrapper = newest(raw)
    problem = prepare(session, make_config(model={"without": ["gradient"]}), CATALOG)
    total_s = wrapper.read("observation", "DelayTheoretical")["delaytheoretical"].copy()
    for stub in ("Cal-OceanLoad", "Cal-OceanPoleTideLoad", "Cal-HiFreqERP"):
        total_s += sum(v[:, 0] for name, v in wrapper.read("observation", stub).items() if name.startswith("cal-"))
    nutation = wrapper.read("observation", "Part-NutationNRO")["part-nutationnro"][:, 0]
    total_s += np.sum(nutation * problem.apriori.eop.at(session.day + session.time_s / 86400)[:, 3:], axis=1)
    troposphere_s = np.zeros(len(session.pointings))
    for index, name in enumerate(session.stations):
        for stub in ("cal-slantpathtropdry", "cal-slantpathtropwet"):
            troposphere_s[session.pointings.station == index] += wrapper.read(name, stub)[stub][:, 0]
    assert total_s + session.pointings.across(troposphere_s) == pytest.approx(problem.delay_s, abs=0.3e-12)


def test_every_edit_comes_back_and_the_input_is_untouched(session, edits, raw, edited):
    assert contents(raw).items() < contents(edited).items()
    read = read_session(edited)
    assert read.origin.wrapper == "test_v003_iabc_kall.wrp"
    assert_same_edits(read.edits, edits)
    assert np.array_equal(read.cable_s, session.cable_s)
    history = contents(edited)["TEST/History/TEST_V003_iABC_kvlbisched.hist"].decode("ascii")
    assert "Clock break (rate): HARTRAO at 2019-01-17T20:00:00" in history


def test_the_standard_files_give_another_program_our_delays(session, edits, edited):
    wrapper = newest(edited)
    full_s = wrapper.read("observation", "GroupDelayFull", "X")["groupdelayfull"]
    ionosphere = wrapper.read("observation", "Cal-SlantPathIonoGroup", "X")
    free = ionosphere_free(session, edits)
    assert full_s - ionosphere["cal-slantpathionogroup"][:, 0] == pytest.approx(free.delay_s, abs=1e-16)
    sigma_s = np.hypot(session.band.sigma_s, ionosphere["cal-slantpathionogroupsigma"][:, 0])
    assert sigma_s == pytest.approx(free.sigma_s, rel=1e-12, abs=0)
    assert wrapper.read("observation", "NumGroupAmbig", "S")["numgroupambig"][5] == -1
    assert np.flatnonzero(wrapper.read("observation", "Edit")["delayflag"]).tolist() == [5, 9]
    logged_s = open_wrapper(wrapper.archive, "V001").read("KOKEE", "Cal-Cable")["cal-cable"]
    assert np.array_equal(wrapper.read("KOKEE", "Cal-Cable")["cal-cable"], -logged_s)
    flags = wrapper.read("session", "SelectionStatus")["baselineselectionflag"]
    assert np.argwhere(flags & 8).tolist() == [[1, 3], [3, 1]]


def test_a_later_analysts_files_outrank_ours(session, edits, edited, tmp_path):
    files = contents(edited)
    later = files["TEST/TEST_V003_iABC_kall.wrp"].replace(b"Edit_iABC_V003.nc", b"Edit_iVLS_V002.nc")
    assert b"VlbischedEdits_iABC_V003.nc" in later
    read = read_session(pack(files | {"TEST/TEST_V004_iXYZ_kall.wrp": later}, tmp_path / "later.tar"))
    assert (read.edits.rejected.any(), read.edits.evidence, read.simulated) == (False, (), True)
    assert read.edits.breaks == (ClockBreak("HARTRAO", 72000.1), ClockBreak("WETTZELL", 77777.7))
    assert (read.edits.reference_clock, read.edits.baseline_clocks) == ("ISHIOKA", edits.baseline_clocks)
    assert read.edits.noise_s == {("KOKEE", "NYALES20"): 2e-11}
    assert calibrated(read, read.edits).delay_s == pytest.approx(calibrated(session, edits).delay_s, abs=1e-16)


@pytest.mark.parametrize("wrapper", [None, "earliest"])
def test_a_new_version_leaves_no_earlier_edit_in_force(session, edited, tmp_path, wrapper):
    unedited = replace(Edits.none(len(session)), complete=True)
    write_vgosdb(replace(read_session(edited, wrapper=wrapper), edits=unedited), tmp_path / "x.tgz")
    written = newest(tmp_path / "x.tgz")
    assert written.name == "test_v004_ivls_kall.wrp"
    assert not any(written.find("session", stub) for stub in ("ClockBreak", "GroupBLWeights", "BaselineClockSetup"))
    logged_s = session.pointings.gather(session.cable_s)[session.pointings.station == 2]
    assert np.array_equal(written.read("KOKEE", "Cal-Cable")["cal-cable"], logged_s)
    assert_same_edits(read_session(tmp_path / "x.tgz").edits, unedited)


def test_what_is_marked_undetected_after_reading_stays_out(raw, tmp_path):
    read = read_session(raw)
    write_vgosdb(replace(read, detected=np.arange(len(read)) != 7), tmp_path / "x.tgz")
    assert np.flatnonzero(read_session(tmp_path / "x.tgz").edits.rejected).tolist() == [7]


def test_our_file_from_the_future_is_passed_over_and_a_damaged_one_is_refused(edited, tmp_path, monkeypatch):
    files = contents(edited)
    name = "TEST/vlbisched/VlbischedEdits_iABC_V003.nc"
    with pytest.raises(InputError, match=r"vlbischededits_iabc_v003.nc: the content is damaged"):
        read_session(pack(files | {name: files[name].replace(b'"jump"', b'"jumq"')}, tmp_path / "bad.tar"))
    monkeypatch.setattr(vgosdb_own, "FORMAT_VERSION", 0)
    read = read_session(edited)
    assert "of a later vlbisched" in read.warnings[0]
    assert {one.kind for one in read.edits.breaks} == {"both"}


@pytest.mark.parametrize("pattern", ["", "*V001*"])
def test_a_solution_of_a_folder_or_one_wrapper_is_solved_again(session, tmp_path, pattern):
    folder = samples.write_vgosdb(session, tmp_path / "20190117-test")
    (folder / "History").mkdir()
    (folder / "History" / "Old.HIST").write_bytes(b"\x1f\x8b kept as it is")
    config = make_config(editing={"auto": True}, estimate={"min_elevation_deg": 12}, submit={"agency": "BKG"})
    first = solve(read_session(next(folder.glob(pattern)) if pattern else folder), config, catalog=CATALOG)
    write_vgosdb(first, tmp_path / "new.tgz")
    written = contents(tmp_path / "new.tgz")
    for file in filter(lambda file: file.is_file(), folder.rglob("*")):
        assert written[file.relative_to(tmp_path).as_posix()] == file.read_bytes()
    text = written["20190117-test/20190117-test_V005_iBKG_kall.wrp"].decode()
    assert f"InputWrapper 20190117-test_V00{1 if pattern else 4}_kall.wrp" in text
    assert "CorrInfo" not in text  # it is listed but absent, and nuSolve would stop at that
    assert first.used.sum() < len(session) - 10
    assert_same_solution(solve(read_session(tmp_path / "new.tgz"), catalog=CATALOG), first)


def test_what_cannot_be_written_is_refused(session, edits, raw, tmp_path):
    out = tmp_path / "x.tgz"
    read = read_session(raw)
    solution = solve(read, catalog=CATALOG, edits=edits)
    moved = replace(read, band=replace(read.band, delay_s=read.band.delay_s + 1e-12))
    gone = replace(read, origin=read.origin._replace(path=tmp_path / "gone.tgz"))
    wild = replace(read, edits=replace(read.edits, ambiguities=read.edits.ambiguities + 40_000))
    escaping = read_session(pack(contents(raw) | {"../up": b""}, raw.with_name("escaping.tar")))
    for subject, path, agency, words in [
        (replace(solution, reasons=(Reason("failed", "no fit"),)), out, None, "has failed, so it gets no vgosDB"),
        (solution, raw, None, "would overwrite the input"),
        (solution, tmp_path / "x.zip", None, "must end in .tgz"),
        (solution, out, "A_B", "three letters or digits"),
        (moved, out, None, "has changed since reading"),
        (gone, out, None, "gone.tgz: no such file"),
        (wild, out, None, "observation 1 has 40000 ambiguities"),
        (escaping, out, None, "leads out of the archive"),
        (geometry(hours=1.0), out, None, "no measured delays"),
        (replace(session, sources=("J0019+7327", *session.sources[1:])), out, None, "names of 8 characters"),
    ]:
        with pytest.raises(VlbiError, match=words):
            write_vgosdb(subject, path, agency=agency)
    assert not list(tmp_path.iterdir())


def test_breaks_leave_three_scans_in_each_stretch_and_none_is_lost():
    scans = 15
    assert spread([4, 9], scans) == [4, 9]
    for gaps in (gaps for count in (1, 2, 3, 4) for gaps in combinations(range(1, scans), count)):
        edges = [0, *spread(gaps, scans), scans]
        assert min(np.diff(edges)) >= 3
        taken_up = {gap for first, last in pairwise(edges) if last - first == 3 for gap in range(first, last)}
        assert set(gaps) <= {*edges, *taken_up}


def test_the_command_simulates_into_a_vgosdb(session, tmp_path):
    write_ngs(session, tmp_path / "geometry.ngs")
    (tmp_path / "plan.toml").write_text(
        'start = 2019-01-17T18:00:00\nhours = 6\nstations = ["KOKEE", "WETTZELL"]\n[noise]\ntec = 20\n'
    )
    done = cli("simulate", "geometry.ngs", "--plan", "plan.toml", "-o", "made.tgz", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["truth"] == "made.truth.json"
    read = read_session(tmp_path / "made.tgz")
    assert (read.simulated, read.fringe_fits.bands, len(read)) == (True, ("X", "S"), len(session))


@needs_shared
@pytest.mark.parametrize(
    ("name", "wrapper"), [("20APR01XU", None), ("20APR04XK", "earliest"), ("20APR07VI", "earliest")]
)
def test_a_real_session_is_solved_again(name, wrapper, tmp_path):
    path = SHARED / "sessions" / "vgosdb" / f"{name}.tgz"
    first = solve(read_session(path, wrapper=wrapper), make_config(editing={"auto": True}), catalog=CATALOG)
    write_vgosdb(first, tmp_path / "new.tgz")
    assert contents(path).items() < contents(tmp_path / "new.tgz").items()
    assert newest(tmp_path / "new.tgz").find("observation", "DelayTheoretical")
    assert_same_solution(solve(read_session(tmp_path / "new.tgz"), catalog=CATALOG), first)


@needs_shared
def test_our_partials_have_the_layout_and_signs_of_calcs(tmp_path):
    path = SHARED / "sessions" / "vgosdb" / "20APR04XK.tgz"
    write_vgosdb(replace(read_session(path), origin=None), tmp_path / "fresh.tgz", catalog=CATALOG)
    ours, calcs = newest(tmp_path / "fresh.tgz"), newest(path)
    # Calc maps a gradient with another function, which is larger near the horizon.
    tolerances = {
        "observation": {
            "Part-ERP": 1e-3,
            "Part-NutationNRO": 1e-3,
            "Part-RaDec": 1e-3,
            "Part-XYZ": 1e-3,
            "Cal-EarthTide": 0.02,
        },
        "ISHIOKA": {"AzEl": 0.01, "Part-AxisOffset": 0.01, "Part-ZenithPathTropWet": 0.02, "Part-HorizonGrad": 0.4},
        "scan": {"ERPApriori": 0.01},
    }
    for section, by_stub in tolerances.items():
        for stub, tolerance in by_stub.items():
            for name, values in ours.read(section, stub).items():
                if values.dtype.kind == "f":
                    theirs = calcs.read(section, stub)[name]
                    scale = np.abs(theirs).max(axis=(0, -1) if name == "part-xyz" else 0, keepdims=True)
                    assert (np.abs(values - theirs) <= tolerance * scale).all(), name
