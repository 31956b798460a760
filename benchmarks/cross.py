"""Cross approximation: beside `cur`, on a tensor too large to form, and beside teneva's."""

import subprocess
import sys
from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import NamedTuple

import numpy as np
import scipy.linalg
import teneva

import tdeim_cli as td
from tdeim_cli.datasets import formulas

from .inputs import POWER, RANK
from .measuring import Report, best_times, resident_memory

SHAPE = (2000, 2000, 100)
LARGE_SHAPE = (20000, 20000, 100)
Function = Callable[..., np.ndarray]


def synthetic(i, j, k):
    return ((i + 1.0) ** POWER + (j + 1.0) ** POWER + (k + 1.0) ** POWER) ** (-1 / POWER)


def delayed_signal() -> Function:
    """One broadband signal, which each tube has with a delay of its own. Its tubal rank is 1."""
    rng = np.random.default_rng(0)
    m, n, n3 = SHAPE
    signal, by_row, by_col = rng.normal(size=n3), rng.integers(n3, size=m), rng.integers(n3, size=n)
    return lambda i, j, k: signal[(k - by_row[i] - by_col[j]) % n3]


def true_error(f: Function, approximate: Callable[[np.ndarray], np.ndarray]) -> float:
    """Return the relative error of what gives horizontal slices of a tensor of SHAPE."""
    _, j, k = np.ogrid[:1, : SHAPE[1], : SHAPE[2]]
    error = norm = 0.0
    for rows in np.array_split(np.arange(SHAPE[0]), 100):
        x = f(rows[:, None, None], j, k)
        error += np.linalg.norm(x - approximate(rows)) ** 2
        norm += np.linalg.norm(x) ** 2
    return float(np.sqrt(error / norm))


def values_read(run: Callable[[Function], object], f: Function) -> int:
    counts = []

    def counted(i, j, k):
        counts.append(np.broadcast(i, j, k).size)
        return f(i, j, k)

    run(counted)
    return sum(counts)


def speed_up_teneva() -> None:
    """Replace two steps that would take teneva most of its time, and tens of GB at higher ranks.

    Neither changes its result. It forms a whole permutation matrix and uses only a few columns. And
    it measures how much a sweep changed, which a fixed number of sweeps does not need.
    """

    def thin_lu(a: np.ndarray, **options) -> tuple[np.ndarray, ...]:
        order, lower, upper = scipy.linalg.lu(a, p_indices=True, **options)
        return order[:, None] == np.arange(a.shape[1]), lower, upper

    import_module("teneva.maxvol").lu = thin_lu
    teneva.accuracy = lambda new, old: 1.0


class TrainSettings(NamedTuple):
    """How teneva is run."""

    sweeps: int
    rank: int


def tensor_train(settings: TrainSettings, f: Function) -> list[np.ndarray]:
    """Run teneva. Its cost is the middle axis times the rank squared, so the tubes go there."""

    def values(index: np.ndarray) -> np.ndarray:
        i, k, j = index.T
        return f(i, j, k)

    m, n, n3 = SHAPE
    start = teneva.rand([m, n3, n], settings.rank, seed=0)
    return teneva.cross(values, start, nswp=settings.sweeps, dr_min=0, dr_max=0, info={})


def rows_of_train(cores: list[np.ndarray], rows: np.ndarray) -> np.ndarray:
    first, second, third = cores
    left = np.tensordot(first[0, rows], second, axes=1)
    return np.tensordot(left, third[:, :, 0], axes=1).swapaxes(1, 2)


def fastest_train(f: Function, error: float, ranks: range) -> TrainSettings:
    """Tune teneva to a tensor: the fastest sweeps and rank that reach an error."""

    @cache
    def reaches(settings: TrainSettings) -> bool:
        cores = tensor_train(settings, f)
        return true_error(f, partial(rows_of_train, cores)) <= error

    found = []
    for sweeps in (1, 2, 3):
        trials = [TrainSettings(sweeps, rank) for rank in ranks]
        if reaches(trials[-1]):
            found.append(trials[bisect_left(trials, True, key=reaches)])
    times = best_times({s: (partial(tensor_train, s, f), 1) for s in found}, rounds=1)
    return min(times, key=times.get)


def against_teneva(report: Report, case: str, f: Function, rank: int, ranks: range) -> None:
    ours = partial(td.cross, rank=rank, shape=SHAPE)
    fit = ours(f)
    error = true_error(f, fit.__getitem__)
    estimate = f"error {error:.2e}, estimated as {fit.rel_error:.2e}"
    report.check(case, estimate, error < 1e-13 or 0.5 < fit.rel_error / error < 2)

    settings = fastest_train(f, max(error, 1e-12), ranks)
    theirs = partial(tensor_train, settings)
    best = best_times({"ours": (partial(ours, f), 2), "theirs": (partial(theirs, f), 2)}, rounds=3)
    our_size = fit.C.size + fit.U.size + fit.R.size
    their_size = sum(core.size for core in theirs(f))
    found = (
        f"ours at rank {rank} takes {best['ours']:.2f} s, reads {values_read(ours, f):,} values "
        f"and keeps {our_size:,}. teneva at rank {settings.rank} with {settings.sweeps} sweeps "
        f"takes {best['theirs']:.2f} s, reads {values_read(theirs, f):,} and keeps {their_size:,}. "
        f"Its time is {best['theirs'] / best['ours']:.2f}× ours"
    )
    report.line(f"{case}, at the same error", found)


def formed_and_fitted() -> td.Fit:
    return td.cur(formulas.synthetic(SHAPE, POWER), RANK)  # It forms the tensor on all cores.


def peak_gigabytes(shape: tuple[int, ...]) -> float:
    """Return the peak of resident memory of a process that makes one fit."""
    code = f"import benchmarks.cross as b; b.td.cross(b.synthetic, b.RANK, shape={shape})"
    with (
        subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as process,
        resident_memory(process.pid) as samples,
    ):
        if process.wait():
            sys.exit(f"The fit of shape {shape} failed.")
    return max(samples) / 1e9


def run(report: Report) -> None:
    speed_up_teneva()
    jobs = {
        "cross": (partial(td.cross, synthetic, RANK, shape=SHAPE), 3),
        "cur": (formed_and_fitted, 1),
        "large": (partial(td.cross, synthetic, RANK, shape=LARGE_SHAPE), 1),
    }
    best = best_times(jobs, rounds=3)
    found = (
        f"{best['cross']:.2f} s in {peak_gigabytes(SHAPE):.2f} GB. Forming it and cur take "
        f"{best['cur']:.1f} s, {best['cur'] / best['cross']:.1f}× as long, for an error of "
        f"{formed_and_fitted().rel_error:.2e}"
    )
    report.line(f"cross, synthetic {SHAPE}", found)
    found = (
        f"{best['large']:.1f} s, {best['large'] / best['cross']:.1f}× as long, in "
        f"{peak_gigabytes(LARGE_SHAPE):.2f} GB"
    )
    report.line(f"cross, synthetic {LARGE_SHAPE}", found)

    against_teneva(report, "cross, synthetic", synthetic, RANK, ranks=range(10, 81, 5))
    against_teneva(report, "cross, a delayed signal", delayed_signal(), 1, ranks=range(90, 161, 10))
