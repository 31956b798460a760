"""Whole commands, beside those of the last release, which is taken from git's history."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tdeim_cli.datasets.catalogue import catalogue
from tdeim_cli.datasets.download import fetch

from .measuring import Report

ROOT = Path(__file__).parents[1]
RELEASE = "8272819"
MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024  # the unit of `ru_maxrss`


class Case(NamedTuple):
    words: str  # the command
    needs: list[str]  # its data
    rounds: int
    target: float | None = None  # for the release's time over ours
    most_gigabytes: float | None = None
    tenth: str = ""  # flags that leave a tenth of the tubes


CASES = [
    Case("run image lena.png --rank 20", ["lena"], rounds=9, target=1.3),
    Case("video suzie", ["suzie"], rounds=3, tenth="--frames 0:15"),
    Case("synth", [], rounds=2, tenth="--config tenth.yaml"),
    Case("mnist", ["mnist"], rounds=2, target=1.5, most_gigabytes=1.5),
    Case("reproduce", ["lena", "peppers", "suzie", "foreman100", "mnist"], rounds=2, target=1.3),
]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the peak of resident memory


def cost(checkout: Path, words: str) -> Cost:
    """Run a command of this checkout in a process of its own, in an empty folder."""
    command = [sys.executable, "-m", "tdeim_cli", *words.split()]
    environment = os.environ | {"PYTHONPATH": str(checkout), "TDEIM_OFFLINE": "1"}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        Path(folder, "tenth.yaml").write_text("shape: [300, 400, 30]")
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            log.seek(0)
            sys.exit(f"tdeim {words} failed in {checkout}:\n{log.read()}")
    return Cost(seconds, usage.ru_maxrss * MAXRSS_BYTES / 1e9)


def compare(report: Report, case: Case, release: Path) -> None:
    old_costs = []
    new_costs = []
    for _ in range(case.rounds):
        old_costs.append(cost(release, case.words))
        new_costs.append(cost(ROOT, case.words))
    old = min(old_costs)
    new = min(new_costs)

    label = f"tdeim {case.words}"
    ratio = old.seconds / new.seconds
    found = f"{new.seconds:.1f} s, {RELEASE} {old.seconds:.1f} s, {ratio:.2f}×"
    if case.target is None:
        report.line(label, found)
    else:
        report.line(label, found, f"≥ {case.target}×", ratio >= case.target)
    if case.most_gigabytes:
        peak = max(gigabytes for _, gigabytes in new_costs)
        found = f"{peak:.2f} GB, {RELEASE} {old.gigabytes:.2f} GB"
        report.line(label, found, f"≤ {case.most_gigabytes} GB", peak <= case.most_gigabytes)
    if case.tenth:
        growth = new.seconds / cost(ROOT, f"{case.words} {case.tenth}").seconds
        report.line(label, f"ten times the tubes takes {growth:.1f}×")


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        release = Path(folder)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        for checkout in (release, ROOT):  # as pip does when it installs a package
            compileall.compile_dir(checkout / "tdeim_cli", quiet=1)
        for case in CASES:
            with report.needing_data(case.words):
                for name in case.needs:
                    fetch(catalogue()[name])
                compare(report, case, release)
