import json
import tarfile
import threading
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory

import astropy_iers_data
import pytest

import vlbisched
from catalogs import archives
from catalogs.download import download
from catalogs.support.errors import InputError, VlbiError
from tests.catalog_samples import CATALOGS, PROCEDURES
from tests.helpers import GENTLE, SHARED, cli, geometry, needs_shared, simulated
from tests.plans import made
from tests.samples import write_vgosdb

FORMAT = "## Master file format version 2.0\n"
DAY = "|IVS-R1   |20250303|r19901  | 62|17:00|24:00|KkNyWz -Ma |NASA|BONN|  |  |NASA| 0|\n"
NEXT_DAY = "|IVS-R4   |20250320|r49901  | 79|18:30|24:00|KkNyWz |USNO|WASH|  |  |USNO| 0|\n"
HOUR = "|IVS-INT-1|20250304|i99063  | 63|17:30| 1:00|KkWz -Ny  |USNO|WASH|  |  |NASA| 0|\n"
MASTER = "/ivscontrol/master2025.txt"
INTENSIVES = "/ivscontrol/master2025-int.txt"
SESSION = "/ivsdata/vgosdb/2025/20250303-r19901.tgz"
SCHEDULE = "/ivsdata/aux/2025/r19901/r19901.skd"
VMF3 = "/2025/2025062.vmf3_r"
REQUESTS = {
    "master": ([], 2025),
    "session": (["r19901"], 2025),
    "schedule": (["r19901"], 2025),
    "catalogs": ([], None),
    "vgos": ([], None),
    "eop": ([], None),
    "vmf3": ([], "2025-03-03"),
}
LOGIN_PAGES = [
    "\ufeff<!-- portal -->\n<form>Log in</form>\n",
    "Please log in\n",
    "Login required: error 401\n",
    '{"error": "unauthorized"}\n',
    "# Sign in\n* first\n",
]


@cache
def sound_files():
    """A file of every kind that can be fetched, by its path on the server."""
    texts = {
        MASTER: FORMAT + DAY + NEXT_DAY + FORMAT,
        INTENSIVES: HOUR,
        VMF3: CATALOGS["2025062.vmf3_r"],
        "/eopc04.1962-now": CATALOGS["eopc04.txt"],
        "/finals2000A.all": CATALOGS["finals2000a.all"],
        "/procs.cat.vgos": PROCEDURES,
        "/source.cat.vgos": CATALOGS["source.cat.geodetic.good"],
        **{f"/{name}": CATALOGS[name] for name in archives.SKED_FILES},
        **{f"/{name}.vgos": CATALOGS[name] for name in ("antenna.cat", "equip.cat", "flux.cat")},
    }
    files = {path: text.encode() for path, text in texts.items()}
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        session = simulated(geometry(hours=2.0), tec=20, **GENTLE).session
        with tarfile.open(folder / "x.tgz", "w:gz") as archive:
            archive.add(write_vgosdb(session, folder / "20250303-r19901"), "20250303-r19901")
        vlbisched.write_schedule(made(hours=1, stations=["KOKEE", "WETTZELL"]), folder / "x.skd")
        return files | {SESSION: (folder / "x.tgz").read_bytes(), SCHEDULE: (folder / "x.skd").read_bytes()}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        if self.path == "/silent":
            self.rfile.read()  # until the client hangs up
            return
        body = server.files.get(self.path, b"")
        is_busy = server.asked == ["/busy"] or server.asked == ["/short"] * server.busy_at or self.path == "/down"
        self.send_response(503 if is_busy else 200 if body else 404)
        if server.gives_length:
            self.send_header("Content-Length", str(len(body) + 9 * (self.path == "/short")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Archive(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.files = dict(sound_files())
        self.asked = []
        self.gives_length = True
        self.busy_at = 0  # which request for /short, counted from 1, finds the server busy

    def fetch(self, what, *codes, **days):
        return vlbisched.fetch(what, *codes, **days, address=self.address, retries=0)

    def fetch_sample(self, what):
        codes, first = REQUESTS[what]
        return self.fetch(what, *codes, first=first)


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("VLBISCHED_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Archive() as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def names(results):
    return [Path(result["file"]).name for result in results]


def test_a_busy_server_is_asked_again(server, tmp_path):
    server.files["/busy"] = b"at last"
    assert download([f"{server.address}/busy"], tmp_path / "x").read_text() == "at last"


@pytest.mark.parametrize(
    ("name", "cause", "asked"),
    [("down", "HTTP 503", 3), ("short", "cut short", 3), ("silent", "no answer in 0.2 s", 3), ("absent", "404", 1)],
)
def test_failures_that_may_pass_share_the_retries(server, tmp_path, monkeypatch, name, cause, asked):
    monkeypatch.setattr("catalogs.download._BACKOFF_S", 0)
    server.files["/short"] = b"abc"
    server.busy_at = 2
    with pytest.raises(VlbiError, match=cause):
        download([f"{server.address}/{name}"], tmp_path / "x", retries=2, timeout_s=0.2 if name == "silent" else 30)
    assert len(server.asked) == asked


@pytest.mark.parametrize(("name", "cause"), [("short", "cut short"), ("page", "web page"), ("absent", "HTTP 404")])
def test_a_broken_download_leaves_the_old_file(server, tmp_path, name, cause):
    server.files |= {"/page": b"<!DOCTYPE html><p>Log in", "/short": b"abc"}
    (path := tmp_path / "x").write_text("old")
    with pytest.raises(VlbiError, match=cause):
        download([f"{server.address}/{name}"], path, retries=0)
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("gives_length", [True, False])
@pytest.mark.parametrize("what", REQUESTS)
def test_sound_files_are_kept(server, what, gives_length):
    server.gives_length = gives_length
    for result in server.fetch_sample(what) + server.fetch_sample(what):
        assert Path(result["file"]).read_bytes() in server.files.values()


@pytest.mark.parametrize("page", LOGIN_PAGES)
@pytest.mark.parametrize("what", REQUESTS)
def test_a_login_page_is_never_kept(server, tmp_path, what, page):
    spared = [MASTER] if what in ("session", "schedule") else []
    server.files |= {path: page.encode() for path in server.files if path not in spared}
    assert {key for result in server.fetch_sample(what) for key in result} == {"error"}
    assert len(contents(tmp_path)) == len(spared)


@pytest.mark.parametrize("gives_length", [True, False])
@pytest.mark.parametrize("what", ["master", "catalogs", "vgos", "eop"])
def test_no_cut_replaces_a_sound_file(server, tmp_path, what, gives_length):
    server.gives_length = gives_length
    server.fetch_sample(what)
    before = contents(tmp_path)
    cuts = (lambda body: body[:-3], lambda body: body[: body.rfind(b"\n", 0, -1) + 1], lambda body: b" " + body[:-3])
    for cut in cuts:
        server.files = {path: cut(body) for path, body in sound_files().items()}
        assert all("error" in result for result in server.fetch_sample(what))
        assert contents(tmp_path) == before


@pytest.mark.parametrize(("what", "path"), [("session", SESSION), ("schedule", SCHEDULE), ("vmf3", VMF3)])
def test_a_cut_file_is_not_kept_and_one_in_the_cache_is_fetched_anew(server, what, path):
    whole = server.files[path]
    server.files[path] = whole[:30]
    assert "cannot be used" in server.fetch_sample(what)[0]["error"]
    server.files[path] = whole
    cached = Path(server.fetch_sample(what)[0]["file"])
    cached.write_bytes(whole[:30])
    for _ in range(2):
        server.fetch_sample(what)
    assert (cached.read_bytes(), server.asked.count(path)) == (whole, 3)


def test_a_master_schedule_needs_its_closing_lines_but_may_shrink(server):
    server.fetch_sample("master")
    server.files[MASTER] = (FORMAT + NEXT_DAY).encode()
    assert "closing lines" in server.fetch_sample("master")[0]["error"]
    server.files[MASTER] += FORMAT.encode()
    assert "r19901" not in Path(server.fetch_sample("master")[0]["file"]).read_text()


def test_an_eop_series_never_shrinks(server):
    server.fetch("eop")
    revised = CATALOGS["eopc04.txt"].replace("0.04", "0.05")
    server.files["/eopc04.1962-now"] = "".join(revised.splitlines(keepends=True)[:-2]).encode()
    assert "ends 2 days before" in server.fetch("eop")[0]["error"]


@needs_shared
def test_the_communitys_own_files_are_kept(server):
    server.files |= {f"/{path.name}": path.read_bytes() for path in [*SHARED.glob("sked/*"), *SHARED.glob("vgos/*")]}
    server.files |= {
        MASTER: (SHARED / "schedules" / "master2026.txt").read_bytes().replace(b"r11241", b"r19901"),
        INTENSIVES: (SHARED / "schedules" / "master2026-int.txt").read_bytes(),
        "/ivsdata/vgosdb/2026/20260105-r19901.tgz": (SHARED / "sessions/vgosdb/20230616-i23167.tgz").read_bytes(),
        "/ivsdata/aux/2026/r19901/r19901.skd": (SHARED / "schedules" / "r4721.skd").read_bytes(),
        "/eopc04.1962-now": Path(astropy_iers_data.IERS_B_FILE).read_bytes(),
        "/finals2000A.all": Path(astropy_iers_data.IERS_A_FILE).read_bytes(),
    }
    assert [result for what in REQUESTS for result in server.fetch_sample(what) if "error" in result] == []


def test_a_range_of_sessions_and_then_a_schedule_by_code(server, tmp_path):
    done = cli("fetch", "session", "--from", "2025-03-01", "--to", "2025-03-09", "--address", server.address, "--json")
    day, hour = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, day["file"].endswith("r19901.tgz"), "HTTP 404" in hour["error"]) == (1, True, True)
    made = cli("schedule", "--session", "I99063", "-o", tmp_path / "x.skd", "--seconds", 0, "--json")
    assert list(json.loads(made.stdout)["stations"]) == ["KOKEE", "WETTZELL"]
    assert "did you mean 'r19901'" in cli("schedule", "--session", "r1990", "-o", tmp_path / "y.skd").stderr


def test_a_script_fetches_a_session_by_its_code(server):
    (found,) = vlbisched.fetch("session", "R19901", first=2025, address=server.address)
    assert len(vlbisched.read_session(found["file"]))
    assert vlbisched.plan_of_session("r19901").stations == ("KOKEE", "NYALES20", "WETTZELL")


def test_a_missing_intensive_master_does_not_stop_a_day(server):
    del server.files[INTENSIVES]
    done = cli("fetch", "session", "--from", "2025-03-03", "--address", server.address)
    assert (done.returncode, Path(done.stdout.strip()).name) == (0, "20250303-r19901.tgz")
    assert "warning: sessions may be left out, since master2025-int.txt" in done.stderr
    with pytest.raises(InputError, match=r"unknown session 'i99063'.*master2025-int\.txt cannot be fetched"):
        server.fetch("session", "i99063", first=2025)


def test_a_cached_master_stands_in_for_one_that_fails(server):
    server.fetch_sample("master")
    server.files[MASTER] = b"Please log in\n"
    (found,) = server.fetch("schedule", first="2025-03-03")
    assert found["file"].endswith("r19901.skd")
    assert found["warning"].startswith("the cached copy is used")


def test_a_year_without_masters_stops_only_a_request_that_needs_it(server):
    assert names(server.fetch("session", "r19901", first=2025, last=2026)) == ["20250303-r19901.tgz"]
    assert "master2026.txt" in server.fetch("session", first="2025-03-03", last=2026)[0]["error"]
    with pytest.raises(VlbiError, match=r"master2026\.txt cannot be fetched"):
        server.fetch("session", first=2026)


@pytest.mark.parametrize("year", ["2019", "19"])
def test_early_vgos_sessions_are_in_masters_of_their_own(server, year):
    row = "|VGOS-T9007|VT9007|JAN07|  7|18:00|24|K2WfWs |HAYS|HAYS|19FEB01|3.0|VG |NASA| 24|\n"
    server.files[f"/ivscontrol/master{year}-vgos.txt"] = f"2019 MULTI-AGENCY VGOS SCHEDULE\n{row}".encode()
    server.files["/ivsdata/vgosdb/2019/19JAN07VG.tgz"] = server.files[SESSION]
    assert names(server.fetch("session", "vt9007", first=2019)) == ["20190107-vt9007.tgz"]
    assert vlbisched.plan_of_session("vt9007").stations == ("KOKEE12M", "WESTFORD", "WETTZ13S")


@pytest.mark.parametrize(("year", "kinds"), [(2014, ["", "-int"]), (1985, [""])])
def test_a_master_that_never_was_is_no_error(server, year, kinds):
    server.files |= {f"/ivscontrol/master{year}{kind}.txt": DAY.encode() for kind in kinds}
    assert names(server.fetch("master", first=year)) == [f"master{year}{kind}.txt" for kind in kinds]


def test_vmf3_before_2008_is_another_product(server, monkeypatch):
    monkeypatch.delenv("VLBISCHED_ADDRESS", raising=False)
    monkeypatch.setattr(archives, "_ADDRESSES", {"vmf": (server.address,)})
    paths = ["/VMF3_EI/daily/2007/2007365.vmf3_r", "/VMF3_OP/daily/2008/2008001.vmf3_r"]
    server.files |= dict.fromkeys(paths, server.files[VMF3])
    assert len(names(vlbisched.fetch("vmf3", first="2007-12-31", last="2008-01-01"))) == 2
    assert server.asked == paths


@pytest.mark.parametrize(("what", "codes", "first"), [("eop", [], 2025), ("master", ["r19901"], None)])
def test_an_argument_that_would_be_ignored_is_refused(server, what, codes, first):
    with pytest.raises(InputError, match=f"fetch {what} takes no"):
        server.fetch(what, *codes, first=first)
