import signal
import subprocess
import sys

import numpy as np
import pytest

# Sends the process a signal at the moment when a module starts to load, and runs the command line.
PROGRAM = """
import os, signal, sys

class Interrupter:
    def find_spec(self, name, path=None, target=None):
        if name == {module!r}:
            {interrupt}

class Dying:
    def __del__(self):
        signal.raise_signal({number})

def masked():
    try:
        signal.raise_signal({number})
    except BaseException:
        raise ImportError("the library could not load") from None

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
from tdeim_cli.cli.main import main
main()
"""


def interrupted(module, interrupt, number=signal.SIGINT):
    np.save("x.npy", np.random.default_rng(0).random((20, 20, 3)))
    program = PROGRAM.format(module=module, interrupt=interrupt, number=int(number))
    words = ["tensor", "x.npy", "--rank", "2"]
    return subprocess.run([sys.executable, "-c", program, *words], capture_output=True, text=True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("module", ["numpy", "typer", "scipy"])
def test_a_signal_during_start_up_gives_no_traceback(module, number):
    process = interrupted(module, f"signal.raise_signal({int(number)})", number)
    assert (process.returncode, process.stderr) == (128 + number, "Interrupted.\n")


@pytest.mark.parametrize("interrupt", ["masked()", "Dying()"])
def test_nor_does_one_that_a_library_hides_or_python_ignores(interrupt, tmp_path):
    process = interrupted("scipy", interrupt)
    assert (process.returncode, process.stderr) == (130, "Interrupted.\n")
    assert [path.name for path in tmp_path.iterdir()] == ["x.npy"]


UNDER_A_QUOTA = """
import atexit, threadpoolctl
from tdeim_cli.base import cgroups
cgroups.cpu_quota = lambda: 1
pools = threadpoolctl.threadpool_info
atexit.register(lambda: print([pool for pool in pools() if pool["num_threads"] > 1]))
from tdeim_cli.cli.main import main
main()
"""


def test_blas_starts_no_more_threads_than_a_containers_quota(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    command = [sys.executable, "-c", UNDER_A_QUOTA, "info", "hopper"]
    assert subprocess.run(command, capture_output=True, text=True).stdout.endswith("[]\n")
