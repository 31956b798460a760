"""Whole commands, beside those of the releases, which are taken from git's history."""

import compileall
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tdeim_cli.datasets.catalogue import catalogue
from tdeim_cli.datasets.download import fetch

from .measuring import Report, resident_memory

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "864a357"
LAST_RELEASE = "8272819"


class Case(NamedTuple):
    words: str  # the command
    needs: list[str]  # its data
    rounds: int
    target: float | None = None  # for the release's time over ours
    most_gigabytes: float | None = None
    tenth: str = ""  # flags that leave a tenth of the tubes
    release: str = LAST_RELEASE


CASES = [
    Case("run image lena.png --rank 20", ["lena"], rounds=9, target=1.3),
    Case("video suzie", ["suzie"], rounds=3, tenth="--frames 0:15"),
    Case("synth", [], rounds=2, tenth="--config tenth.yaml"),
    Case("video suzie", ["suzie"], rounds=2, target=4, release=FIRST_RELEASE),
    Case("synth", [], rounds=2, target=4, release=FIRST_RELEASE),
    Case("mnist", ["mnist"], rounds=2, target=1.5, most_gigabytes=1.5),
    Case("reproduce", ["lena", "peppers", "suzie", "foreman100", "mnist"], rounds=2, target=1.3),
]


@contextmanager
def running(checkout: Path, words: str) -> Iterator[subprocess.Popen]:
    """Start a command of this checkout in an empty folder, and at the end wait for it."""
    command = [sys.executable, "-m", "tdeim_cli", *words.split()]
    environment = os.environ | {"PYTHONPATH": str(checkout), "TDEIM_OFFLINE": "1"}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        Path(folder, "tenth.yaml").write_text("shape: [300, 400, 30]")
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        yield process
        if process.wait():
            log.seek(0)
            sys.exit(f"tdeim {words} failed in {checkout}:\n{log.read()}")


def seconds(checkout: Path, words: str) -> float:
    start = time.perf_counter()
    with running(checkout, words) as process:
        process.wait()
        return time.perf_counter() - start


def gigabytes(words: str) -> float:
    """Return our peak of resident memory. Watching it takes time, so this run is not timed."""
    with running(ROOT, words) as process, resident_memory(process.pid) as samples:
        process.wait()
    return max(samples) / 1e9


def compare(report: Report, case: Case, release: Path) -> None:
    old = new = math.inf
    for _ in range(case.rounds):
        old = min(old, seconds(release, case.words))
        new = min(new, seconds(ROOT, case.words))

    label = f"tdeim {case.words}"
    found = f"{new:.1f} s, {case.release} {old:.1f} s, {old / new:.2f}×"
    if case.target is None:
        report.line(label, found)
    else:
        report.line(label, found, f"≥ {case.target}×", old / new >= case.target)
    if case.most_gigabytes:
        peak = gigabytes(case.words)
        target = f"≤ {case.most_gigabytes} GB"
        report.line(label, f"{peak:.2f} GB", target, peak <= case.most_gigabytes)
    if case.tenth:
        growth = new / seconds(ROOT, f"{case.words} {case.tenth}")
        report.line(label, f"ten times the tubes takes {growth:.1f}×")


def unpack(release: str, folder: Path) -> None:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", release], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        checkouts = {release: Path(folder, release) for release in (FIRST_RELEASE, LAST_RELEASE)}
        for release, checkout in checkouts.items():
            unpack(release, checkout)
        for checkout in (*checkouts.values(), ROOT):  # as pip does when it installs a package
            compileall.compile_dir(checkout / "tdeim_cli", quiet=1)
        for case in CASES:
            with report.needing_data(case.words):
                for name in case.needs:
                    fetch(catalogue()[name])
                compare(report, case, checkouts[case.release])
