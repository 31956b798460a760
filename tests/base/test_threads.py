import threading

import dask.array as da
import numpy as np
import pytest
import scipy.linalg  # noqa: F401  so that both BLAS libraries are loaded
from threadpoolctl import threadpool_info

import tdeim_cli as td
from tdeim_cli.base import cgroups, threads


def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def no_quota(monkeypatch):
    monkeypatch.setattr(cgroups, "cpu_quota", lambda: None)


@pytest.fixture
def three_threads():
    before = threads._limits_of(threads._libraries())
    if not before:
        pytest.skip("this BLAS has no thread count to set")
    threads._set_limits(dict.fromkeys(before, 3))
    if counts() != {3}:
        threads._set_limits(before)
        pytest.skip("this BLAS takes no more threads than there are cores")
    yield
    threads._set_limits(before)


def test_the_last_holder_gives_the_threads_back_while_the_first_still_lives(three_threads):
    if any(map(threads._is_thread_local, threads._libraries())):
        pytest.skip("this BLAS has a limit for each thread")
    entered, released = threading.Event(), threading.Event()

    def second():
        with threads.single_threaded_blas():
            entered.set()
            released.wait()

    with threads.single_threaded_blas():
        (other := threading.Thread(target=second)).start()
        entered.wait()
    during = counts(), threads.thread_count()
    released.set()
    other.join()
    assert (during, counts()) == (({1}, 3), {3})


def test_a_dask_array_gives_them_back(three_threads):
    td.cur(da.from_array(np.random.default_rng(0).random((60, 70, 40)), 20), 4)
    assert counts() == {3}


def test_omp_num_threads_counts_where_blas_cannot_be_asked(monkeypatch):
    monkeypatch.setattr(threads, "_libraries", list)
    monkeypatch.setenv("OMP_NUM_THREADS", "5,2")
    assert threads.thread_count() == 5


class SharedBlas:
    """A stand-in for threadpoolctl's handle on OpenBLAS."""

    def __init__(self):
        self.num_threads = 8

    def set_num_threads(self, count):
        self.num_threads = count


class ThreadLocalBlas(SharedBlas, threading.local):
    """The same for MKL, in which every thread starts with the default limit."""


@pytest.fixture(params=[SharedBlas, ThreadLocalBlas])
def blas(request, monkeypatch):
    library = request.param()
    monkeypatch.setattr(threads, "_libraries", lambda: [library])
    return library


def seen_by_workers(blas, **options):
    size = threads.SMALL_WORK
    return set(threads.map_threads(lambda _: blas.num_threads, range(20), size=size, **options))


def test_every_worker_has_one_blas_thread(blas):
    assert seen_by_workers(blas) == {1}
    assert blas.num_threads == 8


def test_a_worker_that_keeps_blas_threads_has_the_callers_limit(blas):
    blas.set_num_threads(3)
    assert seen_by_workers(blas, blas_threads=True) == {3}
    with threads.single_threaded_blas():
        assert seen_by_workers(blas, blas_threads=True) == {1}
    assert blas.num_threads == 3


def test_overlapping_holders_each_get_one_thread_and_then_all_again(blas):
    entered, left = threading.Event(), threading.Event()
    seen = []

    def second():
        with threads.as_worker():
            entered.set()
            left.wait()
            seen.append(blas.num_threads)
        seen.append(blas.num_threads)

    with threads.single_threaded_blas():
        (other := threading.Thread(target=second)).start()
        entered.wait()
    left.set()
    other.join()
    assert [*seen, blas.num_threads] == [1, 8, 8]


def test_a_cpu_quota_limits_the_workers_and_blas(blas, monkeypatch):
    monkeypatch.setattr(cgroups, "cpu_quota", lambda: 2)
    assert threads.thread_count() == 2
    assert seen_by_workers(blas, blas_threads=True) == {2}
    assert blas.num_threads == 8
