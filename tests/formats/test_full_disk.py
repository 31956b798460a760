"""Every writer stops with one message where the disk takes no more, and loses nothing."""

import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.formats.registry import FORMATS
from tdeim_cli.jobs import restore

SUFFIXES = [suffix for entry in FORMATS.values() for suffix in entry.suffixes]

# One process tries an output under limits from 0 up to its own size. A crash would end it early.
TRIALS = """
import resource, sys
from pathlib import Path
from tdeim_cli.cli.app import execute
from tdeim_cli.formats.arrays import mat

for name in sys.argv[1:]:
    mat.MAT_V5_BYTES = 0 if name == "v73.mat" else 2**30
    command = ["restore", "fit.npz", "-o", f"out/{name}", "--force"]
    assert execute(command) == 0
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    size = max(map(len, before.values()))
    for limit in (0, 700, size // 2, size - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
        status = execute(command)
        resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert status == 1, (name, limit)
        assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
    for path in before:
        path.unlink()
"""


def test_every_writer_under_a_limit_on_the_size_of_files(rng):
    pytest.importorskip("resource")
    td.save(td.cur(rng.integers(2, 250, (64, 80, 1), np.uint8), 64), "fit.npz")
    Path("out").mkdir()
    names = ["v73.mat", *(f"y{suffix}" for suffix in SUFFIXES)]
    done = subprocess.run([sys.executable, "-c", TRIALS, *names], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    lines = [line for line in done.stderr.splitlines() if not line.startswith("Note: ")]
    assert len(lines) == 4 * len(names)
    assert [line for line in lines if not line.startswith("Error: Could not write")] == []


@pytest.mark.parametrize(
    ("name", "bytes_per_value"),
    [
        *[(name, 8) for name in ("y.npy", "y.mat", "y.nc", "y.nii", "y.hdr")],
        *[(name, 1.5) for name in ("y.y4m", "y.yuv")],
        *[(name, 1) for name in ("y.mp4", "y.mkv", "y.tif", "y.csv")],
    ],
)
def test_an_output_larger_than_the_free_disk_is_refused_before_any_work(
    cli, rng, monkeypatch, name, bytes_per_value
):
    td.save(td.cur(rng.integers(2, 250, (64, 80, 1), np.uint8), 4), "fit.npz")
    disk = SimpleNamespace(free=64 * 80 * bytes_per_value - 1)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    with monkeypatch.context() as patch:
        patch.setattr(restore, "Product", lambda fit: pytest.fail("The work has begun."))
        assert "the disk is too full" in cli("restore", "fit.npz", "-o", name, status=1).err
    assert [path.name for path in Path().iterdir()] == ["fit.npz"]
    disk.free += 1
    cli("restore", "fit.npz", "-o", name)
