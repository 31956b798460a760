"""Every writer stops with one message where the disk takes no more, and loses nothing."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.formats.registry import FORMATS

pytest.importorskip("resource")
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
    td.save(td.cur(rng.integers(2, 250, (64, 80, 1), np.uint8), 64), "fit.npz")
    Path("out").mkdir()
    names = ["v73.mat", *(f"y{suffix}" for suffix in SUFFIXES)]
    done = subprocess.run([sys.executable, "-c", TRIALS, *names], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    lines = [line for line in done.stderr.splitlines() if not line.startswith("Note: ")]
    assert len(lines) == 4 * len(names)
    assert [line for line in lines if not line.startswith("Error: Could not write")] == []
