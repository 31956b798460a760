import threading

import dask.array as da
import numpy as np
import pytest
import scipy.linalg  # noqa: F401  so that both BLAS libraries are loaded
from threadpoolctl import threadpool_info

import tdeim_cli as td
from tdeim_cli.base import threads


def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture
def three_threads():
    before = [library.num_threads for library in threads._libraries()]
    if not before:
        pytest.skip("this BLAS has no thread count to set")
    threads._set_threads([3] * len(before))
    yield
    threads._set_threads(before)


def test_the_last_holder_gives_the_threads_back_while_the_first_still_lives(three_threads):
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
