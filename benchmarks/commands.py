"""Whole commands: how long they take, and how much memory."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

import tdeim_cli as td
from tdeim_cli.datasets.catalogue import catalogue
from tdeim_cli.datasets.download import fetch

from .inputs import clip, photograph
from .measuring import Report, best_times, resident_memory


class Case(NamedTuple):
    words: str  # the command
    needs: list[str]  # its data
    rounds: int = 2
    compress: str = ""  # the command that makes one fit of the same input, at the same rank
    tenth: str = ""  # flags that leave a tenth of the tube length


CASES = [
    Case("run image lena.png --rank 20", ["lena"], rounds=5),
    Case("run image photo.png --rank 20", [], compress="photo.png --rank 20"),
    Case("run image photo.png --rank 100", [], compress="photo.png --rank 100"),
    Case("run image photo.png --ranks 10 20 50 100", []),
    Case(
        "run video clip.npy --rank 40",
        ["foreman100"],
        compress="clip.npy --rank 40",
        tenth="--frames 0:10",
    ),
    Case("video suzie", ["suzie"], tenth="--frames 0:15"),
    Case("synth", [], tenth="--config tenth.yaml"),
    Case("mnist", ["mnist"], rounds=1),
    Case("reproduce", ["lena", "peppers", "suzie", "foreman100", "mnist"], rounds=1),
]


@contextmanager
def running(folder: Path, words: str) -> Iterator[subprocess.Popen]:
    """Start a command in this folder, and at the end wait for it."""
    command = [sys.executable, "-m", "tdeim_cli", *words.split()]
    environment = os.environ | {"TDEIM_OFFLINE": "1"}
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        yield process
        if process.wait():
            log.seek(0)
            sys.exit(f"tdeim {words} failed:\n{log.read()}")


def run_to_its_end(folder: Path, words: str) -> None:
    with running(folder, words) as process:
        process.wait()


def gigabytes(folder: Path, words: str) -> float:
    """Return the peak of resident memory. Watching it takes time, so this run is not timed."""
    with running(folder, words) as process, resident_memory(process.pid) as samples:
        process.wait()
    return max(samples) / 1e9


def measure(report: Report, folder: Path, case: Case) -> None:
    commands = {"whole": case.words}
    if case.compress:
        commands["compress"] = f"compress {case.compress} -o fit.npz --force"
    if case.tenth:
        commands["tenth"] = f"{case.words} {case.tenth} --out tenth"
    jobs = {name: (partial(run_to_its_end, folder, words), 1) for name, words in commands.items()}
    best = best_times(jobs, case.rounds)

    seconds = best["whole"]
    found = f"{seconds:.1f} s, {gigabytes(folder, case.words):.2f} GB"
    if case.compress:
        found += f", {seconds / best['compress']:.1f}× compress ({best['compress']:.1f} s)"
    if case.tenth:
        found += f", 10× the tube length takes {seconds / best['tenth']:.1f}×"
    report.line(f"tdeim {case.words}", found)


def run(report: Report) -> None:
    compileall.compile_dir(Path(td.__file__).parent, quiet=1)  # as pip does when it installs
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "tenth.yaml").write_text("shape: [300, 400, 30]")
        Image.fromarray(photograph(3000, 4000)).save(folder / "photo.png")
        with report.needing_data("clip.npy"):
            np.save(folder / "clip.npy", clip(720, 1280))
        for case in CASES:
            with report.needing_data(case.words):
                for dataset in case.needs:
                    fetch(catalogue()[dataset])
                measure(report, folder, case)
