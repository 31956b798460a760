"""Clocks, a memory gauge and the report, for all the benchmarks."""

import os
import platform
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import psutil
import scipy

from tdeim_cli.datasets.catalogue import UnavailableError


def best_times(jobs: dict[str, tuple[Callable[[], Any], int]], rounds: int) -> dict[str, float]:
    """The least time of each (job, repeats). Jobs take turns, so a slow spell hits them all."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(rounds):
        for name, (job, repeats) in jobs.items():
            time.sleep(0.2)  # BLAS threads spin for a moment after the previous job.
            for _ in range(repeats):
                start = time.perf_counter()
                job()
                best[name] = min(best[name], time.perf_counter() - start)
    return best


@contextmanager
def resident_memory(pid: int) -> Iterator[list[int]]:
    """Samples, every 5 ms, of the resident bytes of a process and all its descendants."""
    root, done = psutil.Process(pid), threading.Event()
    samples = [root.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.005):
            with suppress(psutil.Error):
                samples.append(sum(p.memory_info().rss for p in [root, *root.children(True)]))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()


class Report:
    def __init__(self) -> None:
        self.wrong = 0  # how many checks have failed
        print(
            f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
            f"NumPy {np.__version__}, SciPy {scipy.__version__}"
        )

    @contextmanager
    def needing_data(self, case: str) -> Iterator[None]:
        try:
            yield
        except UnavailableError as error:
            self.line(case, f"skipped. {error}")

    def line(self, case: str, found: str) -> None:
        print(f"{case}: {found}", flush=True)

    def check(self, case: str, found: str, is_right: bool) -> None:
        """Report whether a result is right. No time, however long, counts as wrong."""
        self.wrong += not is_right
        self.line(case, f"{found}  [{'right' if is_right else 'WRONG'}]")
