"""`make bench-large`: an 8 GB tensor under a 2 GB limit.

It needs 17 GB of disk, and 18 GB of memory for the in-memory run that it compares with.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tdeim_cli.formats.arrays.npy import create_npy

from .measuring import Report, resident_memory

SIDE, RANK, LIMIT = 1000, 20, 2 * 10**9
IN_MEMORY = """
import json, sys, numpy, tdeim_cli
fit = tdeim_cli.cur(numpy.load(sys.argv[1]), int(sys.argv[2]))
print(json.dumps(dict(rows=fit.rows.tolist(), cols=fit.cols.tolist(), rel_error=fit.rel_error)))
"""


def write_tensor(path: Path, n3: int) -> None:
    """The paper's synthetic tensor with p = 3."""
    file = create_npy(path, (SIDE, SIDE, n3))
    plane = np.add.outer(np.arange(1.0, SIDE + 1) ** 3, np.arange(1.0, n3 + 1) ** 3)
    for i in range(SIDE):
        file[(slice(i, i + 1),)] = 1 / np.cbrt(plane + (i + 1.0) ** 3)[None]


def measure(*arguments: object) -> tuple[float, int, str]:
    """The seconds, peak resident bytes and output of a Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE)
    with resident_memory(process.pid) as samples:
        output = process.communicate()[0].decode()
    if process.returncode:
        sys.exit(process.returncode)
    return time.perf_counter() - start, max(samples), output


def run_case(report: Report, folder: Path, n3: int) -> None:
    tensor, fit = folder / "x.npy", folder / "fit.npz"
    write_tensor(tensor, n3)
    case = f"{tensor.stat().st_size / 1e9:.1f} GB"
    compress = ("-m", "tdeim_cli", "compress", tensor, "--rank", RANK, "-o", fit, "--json")
    jobs = [("-c", IN_MEMORY, tensor, RANK), (*compress, "--memory", f"{LIMIT // 10**6}MB")]
    rounds = [[measure(*job) for job in jobs] for _ in range(2)]
    whole, chunked = (min(runs) for runs in zip(*rounds, strict=True))
    peak, ratio = max(runs[1][1] for runs in rounds), chunked[0] / whole[0]
    report.line(f"{case} in memory", f"{whole[0]:.1f} s, peak {whole[1] / 1e9:.2f} GB")
    report.line(f"{case} in chunks", f"{chunked[0]:.1f} s, {ratio:.1f}×")
    report.check(f"{case} in chunks", f"peak {peak / 1e9:.2f} GB, within --memory", peak <= LIMIT)
    expected, found = json.loads(whole[2]), json.loads(chunked[2])
    gap = abs(found["rel_error"] / expected["rel_error"] - 1)
    same = all(found[side] == expected[side] for side in ("rows", "cols"))
    report.check(case, f"the same slices, and errors that differ by {gap:.0e}", same and gap < 0.01)
    tensor.unlink()
    seconds, peak, _ = measure("-m", "tdeim_cli", "restore", fit, "-o", tensor)
    report.line(f"{case} restored", f"{seconds:.1f} s, peak {peak / 1e9:.2f} GB")


def main() -> int:
    report = Report()
    for n3 in (SIDE // 10, SIDE):
        with tempfile.TemporaryDirectory() as folder:
            run_case(report, Path(folder), n3)
    return int(report.wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
