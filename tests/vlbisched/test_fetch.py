import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import vlbisched
from catalogs.download import download
from catalogs.errors import VlbiError
from tests.helpers import cli

DAY = "|IVS-R1   |20250303|r19901  | 62|17:00|24:00|KkNyWz -Ma |NASA|BONN|  |  |NASA| 0|\n"
HOUR = "|IVS-INT-1|20250304|i99063  | 63|17:30| 1:00|KkWz -Ny  |USNO|WASH|  |  |NASA| 0|\n"
FILES = {
    "/ivscontrol/master2025.txt": DAY,
    "/ivscontrol/master2025-int.txt": HOUR,
    "/ivsdata/vgosdb/2025/20250303-r19901.tgz": "a day",
    "/page": "<!DOCTYPE html><p>Log in",
    "/short": "abc",
    "/busy": "at last",
}


@pytest.fixture
def server(tmp_path, monkeypatch):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            body = FILES.get(self.path, "").encode()
            self.send_response(503 if asked == ["/busy"] else 200 if body else 404)
            self.send_header("Content-Length", str(len(body) + 9 * (self.path == "/short")))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("VLBISCHED_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def test_a_busy_server_is_asked_again(server, tmp_path):
    assert download([f"{server}/busy"], tmp_path / "x").read_text() == "at last"


@pytest.mark.parametrize(("name", "cause"), [("short", "cut short"), ("page", "web page"), ("absent", "HTTP 404")])
def test_a_broken_download_leaves_the_old_file(server, tmp_path, name, cause):
    (path := tmp_path / "x").write_text("old")
    with pytest.raises(VlbiError, match=cause):
        download([f"{server}/{name}"], path, retries=0)
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


def test_a_range_of_sessions_and_then_a_schedule_by_code(server, tmp_path):
    done = cli("fetch", "session", "--from", "2025-03-01", "--to", "2025-03-09", "--address", server, "--json")
    day, hour = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, day["file"].endswith("r19901.tgz"), "HTTP 404" in hour["error"]) == (1, True, True)
    made = cli("schedule", "--session", "I99063", "-o", tmp_path / "x.skd", "--seconds", 0, "--json")
    assert list(json.loads(made.stdout)["stations"]) == ["KOKEE", "WETTZELL"]
    assert "did you mean 'r19901'" in cli("schedule", "--session", "r1990", "-o", tmp_path / "y.skd").stderr


def test_a_script_fetches_a_session_by_its_code(server):
    (found,) = vlbisched.fetch("session", "R19901", first=2025, address=server)
    assert Path(found["file"]).read_text() == "a day"
    assert vlbisched.plan_of_session("r19901").stations == ("KOKEE", "NYALES20", "WETTZELL")
