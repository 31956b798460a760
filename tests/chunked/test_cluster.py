import logging
import os
import socket
from contextlib import contextmanager
from pathlib import Path

import dask.array as da
import netCDF4
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.base import progress
from tdeim_cli.chunked import budget, cluster
from tests.kinds import SOME_KINDS

X = np.random.default_rng(0).normal(size=(40, 36, 20))


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    folder = str(tmp_path_factory.mktemp("dask"))
    with LocalCluster(n_workers=2, threads_per_worker=1, local_directory=folder, **loopback) as own:
        yield own


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(budget, "LARGEST_CHUNK", 30_000)


def test_compress_uses_an_existing_cluster(cli, two_workers):
    np.save("x.npy", X)
    before = two_workers.scheduler.n_tasks
    cli(
        "compress",
        "x.npy",
        "--rank",
        5,
        "-o",
        "f.npz",
        "--scheduler",
        two_workers.scheduler_address,
    )
    assert two_workers.scheduler.n_tasks > before
    assert_allclose(td.load("f.npz").U, td.cur(X, 5).U)


def test_workers_in_another_folder_find_a_variable_that_is_short_of_its_dimension(cli, two_workers):
    Path("here").mkdir()
    with netCDF4.Dataset("here/x.nc", "w") as file:
        for dim, side in zip("tyx", (None, *X.shape[1:]), strict=True):
            file.createDimension(dim, side)
        file.createVariable("t", "f8", ("t",))[:] = range(len(X) + 1)
        file.createVariable("v", "f8", tuple("tyx"))[: len(X)] = X
    written = ("--tube-axis", "t", "--frames", f"0:{len(X)}")
    cluster_flags = ("--scheduler", two_workers.scheduler_address)
    cli("compress", "here/x.nc", *written, "--rank", 5, "-o", "f.npz", *cluster_flags)
    assert_allclose(td.load("f.npz").U, td.cur(np.moveaxis(X, 0, 2), 5).U)


@pytest.mark.parametrize("chunks", [(-1, -1, 3), (7, 7, 7)])
@pytest.mark.parametrize("scale", [1, 1e200])
def test_no_key_is_sent_with_two_different_tasks(two_workers, caplog, chunks, scale):
    logger = logging.getLogger("distributed.scheduler")  # It passes nothing on to the root.
    logger.addHandler(caplog.handler)
    try:
        with caplog.at_level(logging.WARNING, logger.name), Client(two_workers):
            td.cur(da.from_array(X, chunks) * scale, 5)
    finally:
        logger.removeHandler(caplog.handler)
    assert "run_spec" not in caplog.text


@pytest.mark.parametrize("stage", ["Transforming", "Finding the basis"])
def test_a_worker_killed_in_mid_run_changes_nothing(two_workers, stage):
    with Client(two_workers) as client:
        client.wait_for_workers(2)
        victims = list(client.run(os.getpid).values())[:1]

        @contextmanager
        def kill_after_the_first_task(label, total):
            yield lambda: label == stage and victims and psutil.Process(victims.pop()).kill()

        with progress.listening(kill_after_the_first_task):
            fit = td.cur(da.from_array(X, (-1, -1, 3)), 5)
    expected = td.cur(X, 5)
    assert not victims
    assert_array_equal(fit.C, expected.C)
    assert_array_equal(fit.R, expected.R)
    assert_allclose(fit.U, expected.U)


def test_an_unreachable_scheduler_gets_a_message_and_no_output(cli, monkeypatch):
    np.save("x.npy", X)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = cli(
            "compress", "x.npy", "--rank", 5, "-o", "f.npz", "--scheduler", address, status=1
        )
    assert f"{address} cannot be reached" in done.err
    assert not Path("f.npz").exists()


def test_losing_the_last_worker_ends_the_wait(monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=0, **loopback) as own,
        Client(own),
        pytest.raises(RuntimeError, match="no worker for"),
    ):
        td.cur(da.from_array(X), 5)


@pytest.mark.parametrize("kind", SOME_KINDS, ids=str)
def test_every_kind_of_tensor_gives_the_fit_in_memory(rng, two_workers, kind):
    x = kind.noise(rng, 40, 36)
    with Client(two_workers):
        fit = td.cur(
            da.from_array(x, chunks=(7, 20, *[2] * (x.ndim - 2))), 4, transform=kind.transform
        )
    expected = td.cur(x, 4, transform=kind.transform)
    assert fit.rel_error == pytest.approx(expected.rel_error)
    assert_allclose(fit.U, expected.U, strict=True, rtol=1e-6)
