"""A thread pool that takes over the threads which BLAS was allowed."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from . import progress

T = TypeVar("T")
R = TypeVar("R")

# Below this many array elements, starting threads costs more than it saves.
SMALL_WORK = 2**16


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, found only once it is loaded.

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_threads(counts: Sequence[int]) -> None:
    # In its newer releases, threadpoolctl's setter obeys only the first thread that used it.
    # The last of our holders, which gives the threads back, can be any thread.
    for library, count in zip(_libraries(), counts, strict=True):
        getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


def _asked_for() -> int:
    """Where BLAS cannot be asked, as with Apple's Accelerate."""
    text = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(text) if text.isdecimal() and int(text) else os.cpu_count() or 1


class _BlasLimit:
    """Holds BLAS to one thread. The setting is global, so overlapping holders are counted."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders = 0
        self._taken: list[int] = []

    def _counts(self) -> list[int]:
        with self._lock:
            return self._taken if self._holders else [each.num_threads for each in _libraries()]

    def allowed(self) -> int:
        """The threads that BLAS may use when we do not hold it, as by OMP_NUM_THREADS."""
        return min(self._counts(), default=0) or _asked_for()

    def is_held(self) -> bool:
        return self._holders > 0

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._taken = self._counts()
                _set_threads([1] * len(self._taken))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    _set_threads(self._taken)


_limit = _BlasLimit()
single_threaded_blas = _limit.held
blas_is_single_threaded = _limit.is_held
thread_count = _limit.allowed
_this_thread = threading.local()


def _mark_as_worker() -> None:
    _this_thread.is_worker = True


@contextmanager
def as_worker() -> Iterator[None]:
    """For a task that another pool runs: it keeps to its own thread."""
    before, _this_thread.is_worker = getattr(_this_thread, "is_worker", False), True
    try:
        with single_threaded_blas():
            yield
    finally:
        _this_thread.is_worker = before


def map_threads(
    function: Callable[[T], R],
    items: Sequence[T],
    *,
    size: int,
    label: str = "",
    blas_threads: bool = False,
) -> list[R]:
    """`function` of each item, in order. `size` counts the array elements of the whole job.

    With `blas_threads` the items run one by one and BLAS keeps its threads. They still run off
    the main thread, which so stays free to take Ctrl-C during a long LAPACK call.
    """
    if getattr(_this_thread, "is_worker", False):
        return [function(item) for item in items]
    with nullcontext() if blas_threads else single_threaded_blas():
        if size < SMALL_WORK:
            return [function(item) for item in items]
        pool = ThreadPoolExecutor(1 if blas_threads else thread_count(), "tdeim", _mark_as_worker)
        try:
            return list(progress.track(pool.map(function, items), label, len(items)))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
