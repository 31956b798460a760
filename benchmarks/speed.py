"""td.cur beside its baselines, and how it grows with the tube length."""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from mprod.decompositions import svdm

import tdeim_cli as td
from tdeim_cli.datasets.formulas import synthetic

from . import baseline
from .inputs import POWER, RANK, SHAPE, photograph
from .measuring import Report, best_times, resident_memory


def mprod_tsvd(x: np.ndarray) -> None:
    svdm(x, lambda a: np.fft.rfft(a, axis=-1), lambda a: np.fft.irfft(a, x.shape[2], axis=-1))


def compare(
    report: Report, case: str, x: np.ndarray, rank: int, rivals: list[str], rounds: int
) -> None:
    fit, plain = td.cur(x, rank), []
    jobs = {
        "tdeim": (lambda: td.cur(x, rank), 3),
        "baseline": (lambda: plain.append(baseline.cur(x, rank)), 1),
        "mprod": (lambda: mprod_tsvd(x), 1),
        "refined": (lambda: td.cur(x, rank, selector="refined"), 1),
    }
    best = best_times({name: jobs[name] for name in ("tdeim", *rivals)}, rounds)
    for name in rivals:
        times = f"{best['tdeim']:.3f} s, {name} {best[name]:.3f} s"
        report.line(case, f"{times}, {best[name] / best['tdeim']:.1f}×")
    if plain:
        rows, cols, error = plain[0]
        same = (rows, cols) == (fit.rows.tolist(), fit.cols.tolist())
        gap = abs(fit.abs_error / error - 1)
        report.check(case, f"the same slices, and errors that differ by {gap:.0e}", same)


def growth(n3: int) -> tuple[float, float]:
    """Seconds, and the memory beyond the input over the input's size. Needs a fresh process."""
    td.cur(synthetic((64, 64, 64), POWER), RANK)
    x = synthetic((*SHAPE[:2], n3), POWER)
    with resident_memory(os.getpid()) as samples:
        td.cur(x, RANK)
    seconds = best_times({"tdeim": (lambda: td.cur(x, RANK), 4)}, 1)["tdeim"]
    return seconds, (max(samples) - samples[0]) / x.nbytes


def stratified(report: Report, case: str, x: np.ndarray, rank: int) -> None:
    names = ("tdeim", "stratified", "refined")
    errors = {name: td.cur(x, rank, selector=name).rel_error for name in names[1:]}
    best = best_times({name: (partial(td.cur, x, rank, selector=name), 2) for name in names[:2]}, 3)
    slower, worse = best["stratified"] / best["tdeim"], errors["stratified"] / errors["refined"]
    found = f"stratified has {worse:.3f}× refined's error in {slower:.2f}× tdeim's time"
    report.line(f"{case}, R = {rank}", found)


def tenfold(report: Report, case: str, x: np.ndarray, rank: int, selector: str = "tdeim") -> None:
    tenth = x[:, :, : x.shape[2] // 10].copy()
    jobs = {
        name: (partial(td.cur, t, rank, selector=selector), 1)
        for name, t in (("tenth", tenth), ("all", x))
    }
    best = best_times(jobs, 2)
    report.line(
        f"{case}, {selector}", f"10× the tube length takes {best['all'] / best['tenth']:.1f}×"
    )


def run(report: Report) -> None:
    smooth = synthetic(SHAPE, POWER)
    compare(report, f"synthetic, R = {RANK}", smooth, RANK, ["baseline", "mprod", "refined"], 3)
    stratified(report, "synthetic", smooth, RANK)
    tenfold(report, "synthetic", smooth, RANK, "stratified")
    for name in ("suzie", "foreman100"):
        with report.needing_data(name):
            clip = td.read_tensor(name)
            if name == "suzie":
                compare(report, "suzie, R = 40", clip, 40, ["baseline", "refined"], 7)
            for rank in (10, 40):
                stratified(report, name, clip, rank)
            for selector in ("tdeim", "stratified"):
                tenfold(report, name, clip, 40, selector)
    image = photograph(3000, 2000)
    compare(report, "6-megapixel image, R = 50", image, 50, ["baseline"], 1)
    shifted = np.dstack([np.roll(image, 9 * k, axis=1) for k in range(10)])
    tenfold(report, "6-megapixel image", shifted, 50)
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        lengths = (SHAPE[2], 10 * SHAPE[2])
        for n3, (seconds, memory) in zip(lengths, list(pool.map(growth, lengths)), strict=True):
            found = f"{seconds:.2f} s, memory beyond the input {memory:.2f}× its size"
            report.line(f"synthetic with n3 = {n3}", found)
