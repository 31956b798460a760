import errno
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import dask.array as da
import h5py
import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.base import memory
from tdeim_cli.chunked import budget
from tdeim_cli.core.selectors.registry import SELECTORS
from tdeim_cli.datasets.formulas import synthetic
from tdeim_cli.formats.access.raw import RawArray
from tests.clips import planar_frames, write_y4m
from tests.kinds import SOME_KINDS

X = np.random.default_rng(0).integers(0, 256, (26, 30, 8), np.uint8)
COMPRESS = ("--rank", 4, "-o", "fit.npz", "--json")


@pytest.fixture(autouse=True)
def scratch_is_left_empty(monkeypatch, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert not list(scratch.iterdir())


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(budget, "LARGEST_CHUNK", 2000)


def assert_same(found, expected):
    for name in ("rows", "cols", "C", "R"):
        assert_array_equal(getattr(found, name), getattr(expected, name), strict=True)
    assert found.abs_error == pytest.approx(expected.abs_error, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "chunks", [-1, (5, -1, -1), (-1, 1, -1), (-1, -1, 1), (7, 11, 3), ((20, 0, 6), (30,), (1, 7))]
)
def test_any_chunking_gives_the_result_in_memory(small_chunks, chunks):
    assert_same(td.cur(da.from_array(X, chunks), 4), td.cur(X, 4))


@pytest.mark.parametrize(
    "options",
    [
        *({"rank": 4, "selector": name} for name in SELECTORS),
        {"tol": 0.3},
        {"rank": 4, "middle": "factored"},
        {"rank": 4, "basis": "randomized", "middle": "intersection"},
    ],
    ids=str,
)
def test_every_option_works_in_chunks(small_chunks, options):
    assert_same(td.cur(da.from_array(X, 9), **options), td.cur(X, **options))


@pytest.mark.parametrize("x", [X[:, :, 0], X[:, :, :2], X[:, :, :7] * 1e200, X * 1e-200, X * 0])
def test_awkward_tensors_work_in_chunks(small_chunks, x):
    assert_same(td.cur(da.from_array(x, 9), 4), td.cur(x, 4))


@pytest.mark.parametrize("file", [None, "suzie_qcif.mat"])
def test_the_papers_tensors_get_the_same_picks(real_file, file):
    x, rank = (td.read_tensor(real_file(file)), 40) if file else (synthetic((300, 400, 300), 3), 15)
    assert_same(td.cur(da.from_array(x, (-1, -1, 20), name=False), rank), td.cur(x, rank))


def test_nan_is_counted_over_all_chunks(small_chunks):
    x = X.astype(float)
    x[20, 1, 0] = x[9, 25, 3] = np.nan
    with pytest.raises(ValueError, match=r"2 NaN.*\(9, 25, 3\)"):
        td.cur(da.from_array(x, (-1, 4, -1)), 4)


def write_hdf5(name):
    with h5py.File(name, "w") as file:
        file.create_dataset("x", data=X, chunks=(26, 30, 1), compression="gzip")


FILES = {
    "c.npy": lambda name: np.save(name, X),
    "fortran.npy": lambda name: np.save(name, np.asfortranarray(X)),
    "x.h5": write_hdf5,
    "x.zarr": lambda name: zarr.create_array(name, data=X, chunks=(10, 10, 4)),
    "x.y4m": lambda name: write_y4m(name, X, "C420", 390),
    "x_30x26.yuv": lambda name: Path(name).write_bytes(b"".join(planar_frames(X, 390))),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_does_not_fit_is_read_lazily(cli, small_chunks, monkeypatch, name):
    FILES[name](name)
    monkeypatch.setattr(memory, "WORKING_BYTES_PER_VALUE", 10**12)
    cli("compress", name, "--frames", "1:7", *COMPRESS)
    assert_same(td.load("fit.npz"), td.cur(X[:, :, 1:7], 4))


def test_a_limit_that_cannot_be_held_is_said_so(cli):
    np.save("x.npy", X)
    done = cli("compress", "x.npy", "--memory", "10MB", *COMPRESS)
    assert "may be exceeded" in done.err
    assert json.loads(done.out)["rows"] == td.cur(X, 4).rows.tolist()


@pytest.mark.parametrize("midway", [False, True])
def test_a_full_scratch_disk_gets_a_message_and_no_output(cli, monkeypatch, midway):
    def no_space(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    np.save("x.npy", X)
    if midway:
        monkeypatch.setattr(RawArray, "__setitem__", no_space)
    else:
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100))
    err = cli("compress", "x.npy", "--memory", "9GB", *COMPRESS, status=1).err
    assert "full" in err
    assert "--scratch" in err
    assert not Path("fit.npz").exists()


def test_without_the_extra_only_chunks_are_refused():
    np.save("x.npy", X)
    script = (
        "import sys; sys.modules.update(dask=None, distributed=None, zarr=None); "
        "from tdeim_cli.cli.main import main; main()"
    )
    command = [sys.executable, "-c", script, "compress", "x.npy", *map(str, COMPRESS)]
    subprocess.run(command, check=True, capture_output=True)
    refused = subprocess.run([*command, "--memory", "1GB"], capture_output=True, text=True)
    assert refused.returncode == 2
    assert "[dask]" in refused.stderr


def test_xarray_on_dask_stays_in_chunks(small_chunks, monkeypatch):
    monkeypatch.setattr(xr.DataArray, "__array__", lambda *_, **__: pytest.fail("loaded whole"))
    assert_same(td.cur(xr.DataArray(da.from_array(X, 9)), 4), td.cur(X, 4))


def test_gaps_in_chunks_are_refused():
    with pytest.raises(ValueError, match="in chunks"):
        td.cur(da.ma.masked_equal(da.from_array(X, 9), X[0, 0, 0]), 4)


def test_a_fault_of_the_input_is_not_blamed_on_the_scratch_folder():
    def fail(block):
        raise OSError("the archive is offline")

    with pytest.raises(OSError, match="offline"):
        td.cur(da.from_array(X, 9).map_blocks(fail, meta=X[:0, :0, :0]), 4)


def test_a_note_on_outliers_says_that_it_counts_only_the_chosen_rows(rng, caplog):
    x = rng.normal(size=(40, 30, 4))
    x[[3, 9, 20], [1, 2, 3], 0] = 1e9
    td.cur(da.from_array(x), rank=1)
    assert "One cell has nearly all the energy of the chosen rows of the tensor" in caplog.text


@pytest.mark.skipif(np.finfo(np.longdouble).minexp > -2000, reason="long double is float64 here")
@pytest.mark.parametrize("scale", ["1e-400", "1e400"])
def test_long_doubles_beyond_float64_are_refused_as_in_memory(rng, scale):
    x = rng.normal(size=(6, 5, 2)) * np.longdouble(scale)
    with pytest.raises(ValueError, match="beyond float64's range"):
        td.cur(da.from_array(x, chunks=2), rank=1)


@pytest.mark.parametrize("kind", SOME_KINDS, ids=str)
@pytest.mark.parametrize("cut_axis", [0, 1, 2])
def test_every_kind_of_tensor_gives_the_fit_in_memory(rng, monkeypatch, kind, cut_axis):
    """Chunks along a tube axis are staged, and the huge scale takes a pass to find."""
    monkeypatch.setattr(budget, "LARGEST_CHUNK", 5000)
    x = kind.noise(rng, 30, 26) * (1e200 if cut_axis else 1)
    x = 1j * x.imag if kind.is_complex else x
    keywords = {"selector": "refined", "middle": "factored", "transform": kind.transform}
    fit = td.cur(da.from_array(x).rechunk({cut_axis: 2}), 4, **keywords)
    expected = td.cur(x, 4, **keywords)
    assert fit.rel_error == pytest.approx(expected.rel_error)
    assert_array_equal(fit.C, expected.C, strict=True)
    assert_allclose(fit.reconstruct(), expected.reconstruct(), strict=True, rtol=1e-6)
