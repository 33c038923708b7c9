"""`make data` fetches recordings from a server on loopback, and keeps only those with the right checksum."""

import hashlib
import os
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from paths import ROOT, SHARED, shared_path

SCRIPT = ROOT / "scripts/download_recordings.py"
CONTENTS = {"data/a/first.edf": b"first" * 1000, "data/b/second.edf": b"second" * 1000}


class Handler(SimpleHTTPRequestHandler):
    def log_request(self, *_):
        self.server.requested.append(self.path)


@pytest.fixture
def server(tmp_path):
    """A web server for the folder `served`, with its `url` and the paths that were `requested` from it."""
    (tmp_path / "served").mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "served")) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.requested = []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def listed(server):
    """Serves two files, and writes list.txt with their checksums and addresses."""
    lines = ["# Made-up recordings", ""]
    for name, content in CONTENTS.items():
        Path("served", name).parent.mkdir(parents=True)
        Path("served", name).write_bytes(content)
        lines.append(f"{name} {hashlib.sha256(content).hexdigest()} {server.url}/{name}")
    Path("list.txt").write_text("\n".join(lines))
    return "--list", "list.txt"


def download(*options):
    environment = os.environ | {"no_proxy": "127.0.0.1"}
    command = [sys.executable, SCRIPT, "--dir", "shared", *options]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def downloaded():
    files = (path for path in Path("shared").rglob("*") if path.is_file())
    return {path.relative_to("shared").as_posix(): path.read_bytes() for path in files}


def test_each_file_is_fetched_once(server, listed):
    assert download(*listed).returncode == download(*listed).returncode == 0
    assert downloaded() == CONTENTS
    assert server.requested == [f"/{name}" for name in CONTENTS]


@pytest.mark.parametrize(("fault", "cause"), [("altered", "checksum"), ("missing", "404")])
def test_a_file_that_fails_leaves_nothing_behind_and_the_others_still_come(listed, fault, cause):
    first = Path("served/data/a/first.edf")
    if fault == "altered":
        first.write_bytes(b"something else")
    else:
        first.unlink()
    result = download(*listed)
    (error,) = (line for line in result.stderr.splitlines() if line.startswith("error:"))
    assert result.returncode == 1
    assert "first.edf" in error and cause in error
    assert list(downloaded()) == ["data/b/second.edf"]


def test_a_different_file_of_the_same_name_is_reported_and_kept(listed):
    Path("shared/data/a").mkdir(parents=True)
    Path("shared/data/a/first.edf").write_bytes(b"mine")
    result = download(*listed)
    assert result.returncode == 1
    assert "first.edf differs" in result.stderr
    assert downloaded() == CONTENTS | {"data/a/first.edf": b"mine"}


def test_the_projects_list_has_the_checksums_of_the_real_recordings(server):
    lines = (ROOT / "scripts/recordings.txt").read_text().splitlines()
    names = [line.split()[0] for line in lines if line.startswith("data/")]
    for name in names:
        shared_path(name)
    Path("served/data").symlink_to(SHARED / "data")
    result = download("--mirror", server.url)
    assert result.returncode == 0, result.stderr
    assert len(server.requested) == len(names) > 30
