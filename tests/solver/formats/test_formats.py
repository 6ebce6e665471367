import io
import tarfile
from dataclasses import replace

import numpy as np
import pytest

from catalogs.support.errors import InputError
from solver.corrections import calibrated, ionosphere_free
from solver.formats.archive import open_archive
from solver.formats.ngs_writer import write_ngs
from solver.formats.sessions import read_session
from solver.formats.wrapper import open_wrapper
from tests.helpers import GENTLE, SHARED, geometry, needs_shared, simulated
from tests.samples import CARDS, write_vgosdb


def test_cards_as_they_really_are(tmp_path):
    (tmp_path / "x").write_bytes(CARDS.replace("\n", "\r\n").encode("latin-1") + b"\xff")
    session = read_session(tmp_path / "x")
    assert (session.name, session.stations) == ("94JAN01XA", ("NRAO85_3", "WETTZELL"))
    assert np.degrees(session.source_headers["0420-014"][1]) == pytest.approx(-(1 + 20 / 60 + 33.06 / 3600))
    # Card 2, less the ionosphere, plus cable 2 less cable 1.
    assert calibrated(session, session.edits).delay_s[0] * 1e9 == pytest.approx(
        1234567.5 - 0.25 + 0.03 - 0.01, abs=1e-6
    )
    assert np.isnan(session.weather[0, 1]).all()
    assert session.weather[0, 0].tolist() == [920.5, 3.5, 0.4]
    assert session.detected.tolist() == [True, True, False]
    assert session.edits.rejected.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: "", "the file is empty"),
        (lambda text: "Dear colleague,\n", "not an NGS file"),
        (lambda text: text[:300], "the header is cut short"),
        (lambda text: text[:-40], "line 24: not an NGS card"),
        (lambda text: text[:-81], "cut short"),
        (lambda text: text.replace("1234567.5", "12345x7.5"), "line 11: card 02: '12345x7.5"),
    ],
)
def test_damaged_cards_are_refused(tmp_path, damage, words):
    (tmp_path / "x").write_text(damage(CARDS))
    with pytest.raises(InputError, match=words):
        read_session(tmp_path / "x")


@pytest.fixture(scope="module")
def session():
    return simulated(geometry(hours=2.0), tec=20, **GENTLE).session


def test_written_cards_read_back(session, tmp_path):
    edits = replace(
        session.edits, rejected=np.arange(len(session)) % 7 == 0, noise_s=dict.fromkeys(session.baselines[0], 3e-11)
    )
    write_ngs(session, tmp_path / "x.ngs.gz", edits)
    again = read_session(tmp_path / "x.ngs.gz")
    assert again.time_s == pytest.approx(session.time_s, abs=1e-6)
    assert calibrated(again, again.edits).delay_s == pytest.approx(calibrated(session, edits).delay_s, abs=1e-16)
    assert again.edits.rejected.tolist() == edits.rejected.tolist()
    assert again.edits.noise_s == pytest.approx(edits.noise_s, abs=1e-13)
    assert np.array(list(again.source_headers.values())) == pytest.approx(
        np.array(list(session.source_headers.values())), abs=1e-11
    )


def test_a_vgosdb_as_a_folder_an_archive_or_one_wrapper(session, tmp_path):
    folder = write_vgosdb(session, tmp_path / "20190117-test")
    with tarfile.open(tmp_path / "x.tgz", "w:gz") as tar:
        tar.add(folder, folder.name)
    for path in (folder, tmp_path / "x.tgz"):
        read = read_session(path)
        assert (read.name, read.edits.complete, read.edits.rejected.sum()) == ("20190117-test", True, 1)
        assert [(one.station, round(one.time_s)) for one in read.edits.breaks] == [("KOKEE", 68400)]
        assert ionosphere_free(read, read.edits).delay_s == pytest.approx(
            ionosphere_free(session, session.edits).delay_s, abs=1e-15
        )
    for first in (read_session(folder, wrapper="earliest"), read_session(next(folder.glob("*V001*")))):
        assert (first.edits.complete, first.edits.ambiguities.any()) == (False, False)
    fringes = read.select(np.arange(2)).fringes
    assert (fringes.bands, fringes.snr.tolist()) == (("X", "S"), [[30, 30]] * 2)
    (folder / "Observables" / "SNR_bX.nc").write_bytes(b"CDF\x01 and no more")
    assert read_session(folder).fringes is None
    (folder / "Observables" / "Baseline.nc").write_bytes(b"CDF\x01 and no more")
    with pytest.raises(InputError, match=r"baseline.nc: the netCDF file is cut short"):
        read_session(folder)


def test_an_archive_never_writes_outside_its_folder(tmp_path):
    with tarfile.open(tmp_path / "x.tgz", "w:gz") as tar:
        for name in ("../escaped.wrp", str(tmp_path / "absolute.nc")):
            member = tarfile.TarInfo(name)
            member.size = 1
            tar.addfile(member, io.BytesIO(b"x"))
    with pytest.raises(InputError):
        read_session(tmp_path / "x.tgz")
    assert [path.name for path in tmp_path.iterdir()] == ["x.tgz"]
    assert not (tmp_path.parent / "escaped.wrp").exists()


@needs_shared
@pytest.mark.parametrize("name", ["20APR06XA", "20230315-r41094"])
def test_our_ionosphere_is_the_analysts(name):
    path = SHARED / "sessions" / "vgosdb" / f"{name}.tgz"
    stored = open_wrapper(open_archive(path)).read("observation", "Cal-SlantPathIonoGroup", "X")[
        "cal-slantpathionogroup"
    ]
    edits = read_session(path).edits
    # The earliest wrapper has only the channels. The frequencies that we get from them are 4 MHz above the stored.
    for wrapper, share in ((None, 1e-5), ("earliest", 5e-3)):
        session = read_session(path, wrapper=wrapper)
        ours = (
            session.band.delay_s
            + edits.ambiguities[:, 0] * session.band.ambiguity_s
            - ionosphere_free(session, edits).delay_s
        )
        assert np.median(np.abs(ours / stored[:, 0] - 1)[~edits.rejected]) < share
