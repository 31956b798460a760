"""A thread pool that takes over the threads which BLAS was allowed.

Fourier slices are many and small. One thread to a slice is faster than several threads within
each matrix product, and both at once would oversubscribe the cores.

A BLAS library has a limit on its threads. That of NumPy's usual OpenBLAS is shared by the whole
process. That of MKL, or of a library built on OpenMP, is thread-local: it applies only to the calls
of the Python thread that set it.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, TypeAlias, TypeVar

from threadpoolctl import ThreadpoolController

from . import cgroups, progress

Item = TypeVar("Item")
Result = TypeVar("Result")
Library: TypeAlias = Any  # threadpoolctl's handle on a BLAS library
Limits: TypeAlias = dict[Library, int]  # how many threads each may use

# Below this many array elements, starting threads costs more than it saves.
SMALL_WORK = 2**16


@cache
def _libraries() -> list[Library]:
    """Return the BLAS libraries of NumPy and SciPy."""
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, found only once it is loaded.

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _limits_of(libraries: Iterable[Library]) -> Limits:
    """Return the limits of some libraries, as the calling thread sees them."""
    return {library: library.num_threads for library in libraries}


def _set_limits(limits: Limits) -> None:
    """Set the limits of some libraries, from the calling thread."""
    # For OpenBLAS, threadpoolctl 3.8 obeys only the first thread that set a limit. `_BlasLimit` may
    # restore it from any thread, so this calls the private setter behind that rule where it exists.
    for library, count in limits.items():
        set_count = getattr(library, "_real_set_num_threads", library.set_num_threads)
        set_count(count)


def _at_most(count: int, limits: Limits) -> Limits:
    """Return the limits, each lowered to `count` if it is above that."""
    return {library: min(limit, count) for library, limit in limits.items()}


@cache
def _is_thread_local(library: Library) -> bool:
    """Return whether a library's limit is thread-local, so that other threads see no change.

    That depends on the system and on the versions of the library and of threadpoolctl.
    """
    before = _limits_of([library])
    _set_limits({library: 1})
    try:
        with ThreadPoolExecutor(1) as other_thread:
            seen = other_thread.submit(_limits_of, [library]).result()
    finally:
        _set_limits(before)
    return seen[library] > 1


def _threads_by_environment() -> int:
    """Return the first number in OMP_NUM_THREADS, or without one the number of cores."""
    setting = os.environ.get("OMP_NUM_THREADS", "")
    first = setting.partition(",")[0].strip()
    if first.isdecimal() and int(first) > 0:
        return int(first)
    return os.cpu_count() or 1


class _BlasLimit:
    """Limits the threads of BLAS.

    Blocks under `limited` may be nested, or run in several threads at once. A shared limit is the
    least that any of them asks for, and the last to leave gives BLAS its threads back. Each block
    sets and restores the thread-local limits for its own thread.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._asked: list[int] = []  # the threads that each block under way allows
        self._original: Limits = {}  # the limits of all libraries before the first of those blocks

    def allowed(self) -> int:
        """Return how many threads may work: BLAS's original limit, within any CPU quota."""
        with self._lock:
            limits = self._original if self._asked else _limits_of(_libraries())
        # Some BLAS libraries, such as Apple's Accelerate, do not report a limit.
        count = min(limits.values(), default=0) or _threads_by_environment()
        return min(count, cgroups.cpu_quota() or count)

    def is_single_threaded(self) -> bool:
        """Return whether any block limits BLAS to one thread now."""
        return 1 in self._asked

    @contextmanager
    def limited(self, count: int) -> Iterator[Limits]:
        """Limit BLAS to at most `count` threads within the block.

        Yield the thread-local limits, which any thread that the block starts must set for itself.
        """
        with self._lock:
            if not self._asked:
                self._original = _limits_of(_libraries())
            local_before = _limits_of(filter(_is_thread_local, _libraries()))
            local = _at_most(count, local_before)
            self._asked.append(count)
            _set_limits(self._shared_limits() | local)
        try:
            yield local
        finally:
            with self._lock:
                self._asked.remove(count)
                _set_limits(self._shared_limits() | local_before)

    def _shared_limits(self) -> Limits:
        """Return what the shared limits should be, given the blocks that are under way."""
        shared = {lib: limit for lib, limit in self._original.items() if not _is_thread_local(lib)}
        return _at_most(min(self._asked), shared) if self._asked else shared


_limit = _BlasLimit()
blas_is_single_threaded = _limit.is_single_threaded
thread_count = _limit.allowed


def single_threaded_blas() -> AbstractContextManager[object]:
    """Limit BLAS to one thread within the block."""
    return _limit.limited(1)


class _ThreadState(threading.local):
    is_worker = False  # A pool's worker starts no pool of its own.


_this_thread = _ThreadState()


def _start_worker(local_limits: Limits) -> None:
    """Mark a pool's new thread as a worker, and give it the thread-local limits of BLAS."""
    _this_thread.is_worker = True
    _set_limits(local_limits)


@contextmanager
def as_worker() -> Iterator[None]:
    """Keep the block to one thread, for a task that another pool runs, such as Dask's."""
    was_worker = _this_thread.is_worker
    _this_thread.is_worker = True
    try:
        with single_threaded_blas():
            yield
    finally:
        _this_thread.is_worker = was_worker


def map_threads(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    size: int,
    label: str = "",
    blas_threads: bool = False,
) -> list[Result]:
    """Return `function` of every item, in order, computed in threads where that pays.

    `size` is roughly the number of array elements in the whole job, and `label` names its
    progress. A small job, or one that a pool's worker starts, runs in the calling thread and shows
    no progress. With `blas_threads` the items run one by one and BLAS keeps its threads. They still
    run off the main thread, which then stays free to take Ctrl-C during a long LAPACK call.
    """
    if _this_thread.is_worker:
        return [function(item) for item in items]
    # All the threads go either to BLAS or to the pool.
    threads = thread_count()
    blas_limit, workers = (threads, 1) if blas_threads else (1, threads)
    with _limit.limited(blas_limit) as local_limits:
        if size < SMALL_WORK:
            return [function(item) for item in items]
        pool = ThreadPoolExecutor(workers, "tdeim", _start_worker, initargs=(local_limits,))
        try:
            results = pool.map(function, items)
            return list(progress.track(results, label, len(items)))
        finally:
            # After an error or Ctrl-C, do not wait for the items that are under way.
            pool.shutdown(wait=False, cancel_futures=True)
