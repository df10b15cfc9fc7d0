import gzip
import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from harness.core.errors import InputError
from harness.datasets import download

CONTENT = b"x,y\n1,0\n"


def public(url):
    return download.PublicFile(name="set.csv", url=url, sha256=hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture
def online(monkeypatch):
    monkeypatch.delenv("WLBENCH_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def served(tmp_path, online):
    (tmp_path / "set.csv.gz").write_bytes(gzip.compress(CONTENT))
    (tmp_path / "other.csv").write_bytes(b"something else")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_download_mends_the_cache_and_then_works_offline(served, tmp_path, monkeypatch):
    cached = tmp_path / "cache/data/set.csv"
    cached.parent.mkdir(parents=True)
    cached.write_bytes(b"cut sh")
    file = public(f"{served}/set.csv.gz")
    assert file.content() == cached.read_bytes() == CONTENT
    monkeypatch.setenv("WLBENCH_OFFLINE", "1")
    assert file.content() == CONTENT


@pytest.mark.parametrize(("name", "message"), [("other.csv", "SHA-256"), ("absent.csv", "404")])
def test_failed_download_keeps_nothing(served, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        public(f"{served}/{name}").content()
    assert not (tmp_path / "cache").exists()


def test_silent_server_is_given_up(online, monkeypatch):
    monkeypatch.setattr(download, "SILENCE_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        file = public(f"http://127.0.0.1:{silent.getsockname()[1]}/set.csv")
        with pytest.raises(InputError, match="timed out"):
            file.content()


def test_offline_uses_only_the_data_folder(served, tmp_path, monkeypatch):
    monkeypatch.setenv("WLBENCH_OFFLINE", "1")
    file = public(f"{served}/set.csv.gz")
    with pytest.raises(InputError, match=r"WLBENCH_OFFLINE.*set WLBENCH_DATA"):
        file.content()
    monkeypatch.setenv("WLBENCH_DATA", str(tmp_path))
    assert file.content() == CONTENT
    (tmp_path / "set.csv").write_bytes(b"edited")
    with pytest.raises(InputError, match="not the published"):
        file.content()
