"""`make bench`: td.cur beside its baselines. Exits 1 if a target is missed."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from mprod.decompositions import svdm
from PIL import Image

import tdeim_cli as td
from tdeim_cli.datasets.catalogue import UnavailableError
from tdeim_cli.datasets.formulas import synthetic

from . import baseline
from .measuring import Report, best_times, resident_memory

SHAPE, POWER, RANK = (300, 400, 300), 3, 15


def photograph() -> np.ndarray:
    """The sample at 6 megapixels, with texture and noise so that enlarging does not ease it."""
    rng = np.random.default_rng(0)
    enlarged = np.array(Image.fromarray(td.read_tensor("hopper")).resize((2000, 3000)))
    frequency = np.hypot(np.fft.fftfreq(3000)[:, None], np.fft.rfftfreq(2000)) + 1e-3
    texture = np.fft.irfft2(np.fft.rfft2(rng.normal(size=(3, 3000, 2000))) / frequency)
    detail = 15 * texture.transpose(1, 2, 0) / texture.std() + rng.normal(0, 3, enlarged.shape)
    return (enlarged + detail).clip(0, 255).astype(np.uint8)


def mprod_tsvd(x: np.ndarray) -> None:
    svdm(x, lambda a: np.fft.rfft(a, axis=-1), lambda a: np.fft.irfft(a, x.shape[2], axis=-1))


def compare(
    report: Report, case: str, x: np.ndarray, rank: int, targets: dict[str, float], rounds: int
) -> None:
    fit, plain = td.cur(x, rank), []
    jobs = {
        "tdeim": (lambda: td.cur(x, rank), 3),
        "baseline": (lambda: plain.append(baseline.cur(x, rank)), 1),
        "mprod": (lambda: mprod_tsvd(x), 1),
        "refined": (lambda: td.cur(x, rank, selector="refined"), 1),
    }
    best = best_times({name: jobs[name] for name in ("tdeim", *targets)}, rounds)
    for name, target in targets.items():
        times = f"{best['tdeim']:.3f} s, {name} {best[name]:.3f} s"
        ratio = best[name] / best["tdeim"]
        sign, met = ("≤", ratio <= target) if name == "refined" else ("≥", ratio >= target)
        report.line(case, f"{times}, {ratio:.1f}×", f"{sign} {target}×", met)
    if plain:
        rows, cols, error = plain[0]
        same = (rows, cols) == (fit.rows.tolist(), fit.cols.tolist())
        gap = abs(fit.abs_error / error - 1)
        report.line(case, f"errors differ by {gap:.0e}", "the same slices", same)


def growth(tubes: int) -> tuple[float, float]:
    """Seconds, and the memory beyond the input over the input's size. Needs a fresh process."""
    td.cur(synthetic((64, 64, 64), POWER), RANK)
    x = synthetic((*SHAPE[:2], tubes), POWER)
    with resident_memory(os.getpid()) as samples:
        td.cur(x, RANK)
    seconds = best_times({"tdeim": (lambda: td.cur(x, RANK), 4)}, 1)["tdeim"]
    return seconds, (max(samples) - samples[0]) / x.nbytes


def main() -> int:
    report = Report()
    targets = {"baseline": 8, "mprod": 6, "refined": 8}
    compare(report, f"synthetic, R = {RANK}", synthetic(SHAPE, POWER), RANK, targets, 4)
    try:
        suzie = td.read_tensor("suzie")
    except UnavailableError as error:
        report.line("Suzie", f"skipped. {error}")
    else:
        compare(report, "Suzie, R = 40", suzie, 40, {"baseline": 4, "refined": 8}, 9)
    compare(report, "6-megapixel image, R = 50", photograph(), 50, {"baseline": 8}, 2)
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        tubes = (SHAPE[2], 10 * SHAPE[2])
        for count, (seconds, memory) in zip(tubes, list(pool.map(growth, tubes)), strict=True):
            found = f"{seconds:.2f} s, memory beyond the input {memory:.2f}× its size"
            report.line(f"synthetic with {count} tubes", found, "≤ 1.5×", memory <= 1.5)
    return int(report.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
