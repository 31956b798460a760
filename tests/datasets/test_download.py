import gzip
import hashlib
import struct
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from tdeim_cli.datasets import download
from tdeim_cli.datasets.catalogue import DataFile, Dataset, UnavailableError

CONTENT = struct.pack(">2I", 0x801, 200) + bytes(range(200))


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.path == "/slow":
            time.sleep(0.5)
            return
        busy = {"/busy": [429, 503, 200][min(len(self.server.asked), 3) - 1]}
        if self.path[1:].isdigit() and len(self.server.asked) == 1:
            busy[self.path] = int(self.path[1:])
        self.send_response((busy | {"/forbidden": 403}).get(self.path, 200))
        self.send_header("Retry-After", "0")
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write({"/cut": CONTENT[:50], "/wrong": CONTENT[::-1]}.get(self.path, CONTENT))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv("TDEIM_OFFLINE")
    monkeypatch.setenv("TDEIM_DATA_DIR", "data")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "_timed_out_hosts", set())
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as running:
        running.asked = []
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        yield running
        running.shutdown()


def dataset(server, *paths):
    urls = [f"http://127.0.0.1:{server.server_port}/{path}" for path in paths]
    file = DataFile("toy-idx1.gz", hashlib.sha256(CONTENT).hexdigest(), urls, "y_train")
    return Dataset("toy", "digits", "", "", [file])


def test_mirrors_are_tried_in_turn_and_only_once(server):
    toy = dataset(server, "forbidden", "cut", "wrong", "good", "unneeded")
    assert download.fetch(toy)[0].read_bytes() == download.fetch(toy)[0].read_bytes() == CONTENT
    assert server.asked == ["/forbidden", "/cut", "/wrong", "/good"]
    assert [path.name for path in Path("data").iterdir()] == ["toy-idx1.gz"]


@pytest.mark.parametrize(
    ("path", "cause"),
    [("forbidden", "403"), ("cut", "cut"), ("wrong", "wrong checksum"), ("slow", "in time")],
)
def test_a_failure_names_cause_address_and_folder_and_leaves_nothing(
    server, monkeypatch, path, cause
):
    if path == "slow":
        monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.1)
    with pytest.raises(UnavailableError, match=f"{cause}.*Download http.*/{path} into data"):
        download.fetch(dataset(server, path))
    assert not list(Path().iterdir())


def test_offline_asks_no_server(server, monkeypatch):
    monkeypatch.setenv("TDEIM_OFFLINE", "1")
    with pytest.raises(UnavailableError, match="TDEIM_OFFLINE"):
        download.fetch(dataset(server, "good"))
    assert not server.asked


@pytest.mark.parametrize("name", ["toy-idx1.gz", "toy-idx1", "toy.idx1", "mnist.npz"])
def test_a_copy_is_known_by_its_content(server, name):
    (path := Path("data", name)).parent.mkdir()
    if name == "mnist.npz":
        np.savez(path, y_train=np.arange(200, dtype=np.uint8))
    else:
        path.write_bytes(gzip.compress(CONTENT, 1) if name.endswith("gz") else CONTENT)
    assert download.fetch(dataset(server, "good")) == [path]
    assert not server.asked


def test_a_users_file_with_other_content_is_neither_used_nor_replaced(server):
    (path := Path("data", "toy-idx1.gz")).parent.mkdir()
    path.write_text("mine")
    with pytest.raises(UnavailableError, match="wrong checksum"):
        download.fetch(toy := dataset(server, "good"))
    assert (path.read_text(), toy.status()) == ("mine", "wrong checksum")


def test_a_busy_mirror_is_asked_again_and_the_file_has_ordinary_permissions(server):
    (path,) = download.fetch(dataset(server, "busy"))
    Path("plain").touch()
    assert (server.asked, path.stat().st_mode) == (["/busy"] * 3, Path("plain").stat().st_mode)


@pytest.mark.parametrize("status", [408, 500, 502, 504])
def test_a_passing_fault_of_a_server_or_its_proxy_gets_another_try(server, status):
    (path,) = download.fetch(dataset(server, status))
    assert (server.asked, path.read_bytes()) == ([f"/{status}"] * 2, CONTENT)
