"""What `cross` asks of a function or an array, and what it says when that goes wrong."""

import dask.array as da
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal

import tdeim_cli as td
from tdeim_cli.core.cross import reading

SHAPE = (130, 150, 4)


def hilbert(i, j, k):
    return 1 / (i + j + k + 1)


X = hilbert(*np.indices(SHAPE))


class Sliced:
    """The least that counts as an array. It remembers the shape of every part that it gave."""

    def __init__(self, x, chunks=None):
        self._x, self.shape, self.chunks, self.parts = x, x.shape, chunks, []

    def __getitem__(self, index):
        assert all(isinstance(span, slice) and span.step is None for span in index)
        self.parts.append(index)
        return self._x[index]


def assert_same(fit, expected):
    for name in ("rows", "cols", "C", "U", "R", "rel_error"):
        assert_array_equal(getattr(fit, name), getattr(expected, name))


def as_memmap(x):
    np.save("x.npy", x)
    return np.load("x.npy", mmap_mode="r")


def as_hdf5(x, **options):
    return h5py.File("x.h5", "w").create_dataset("x", data=x, **options)


CONTAINERS = {
    "array": np.asfortranarray,
    "list": np.ndarray.tolist,
    "memmap": as_memmap,
    "sliced": Sliced,
    "hdf5": as_hdf5,
    "hdf5 in chunks": lambda x: as_hdf5(x, chunks=(16, 9, 3), compression="gzip"),
    "zarr": lambda x: zarr.create_array("x.zarr", data=x, chunks=(50, 40, 2)),
    "dask": lambda x: da.from_array(x, chunks=((30, 100), 64, 3)),
    "xarray": xr.DataArray,
    "xarray of dask": lambda x: xr.DataArray(da.from_array(x, chunks=70)),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_gives_the_fit_of_the_function(name):
    assert_same(td.cross(CONTAINERS[name](X), 3), td.cross(hilbert, 3, shape=SHAPE))


def test_a_matrix_has_tubes_of_length_one():
    expected = td.cross(X[:, :, :1], 3)
    assert_same(td.cross(lambda i, j: hilbert(i, j, 0), 3, shape=SHAPE[:2]), expected)
    for matrix in (X[:, :, 0], Sliced(X[:, :, 0], (8, 8)), pd.DataFrame(X[:, :, 0])):
        assert_same(td.cross(matrix, 3), expected)


@pytest.mark.parametrize("seed", range(40))
def test_boxes_give_the_tubes_asked_for_and_touch_no_other_chunk(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(reading, "BOX_VALUES", most := int(rng.choice([10, 300, 10**6])))
    shape = (23, 31, *[(), (5,), (4, 3)][seed % 3])
    chunks = tuple(int(rng.integers(1, min(side, 7) + 1)) for side in shape)
    x = rng.normal(size=shape)
    rows, cols = rng.permutation(23)[:6], rng.permutation(31)[:6]
    for i, j in [(rows[:, None], cols[None, :]), (rows[:, None], cols[:, None])]:
        array = Sliced(x, chunks)
        tubes = reading.ArrayReader(array, "x").tubes(i, j)
        assert_array_equal(tubes.reshape(x[i, j].shape), x[i, j])

        wanted = np.zeros((23, 31), int)
        wanted[i // chunks[0], j // chunks[1]] = 1
        chunk_of = np.indices(shape) // np.reshape(chunks, (-1,) + (1,) * len(shape))
        read = []
        for part in array.parts:
            read += np.unique(chunk_of[:, *part].reshape(len(shape), -1).T, axis=0).tolist()
            assert x[part].size <= max(most, np.prod(chunks[:3]) * np.prod(shape[3:]))
        assert len(read) == len(set(map(tuple, read)))
        assert all(wanted[row, col] for row, col, *_ in read)


def test_an_array_without_chunks_gives_no_more_than_a_function(caplog):
    asked = []
    td.cross(lambda *index: asked.append(X[index].size) or X[index], 3, shape=SHAPE)
    array = Sliced(X)
    td.cross(array, 3)
    assert sum(X[part].size for part in array.parts) <= sum(asked)
    assert not caplog.messages


def test_large_chunks_get_one_note(caplog):
    td.cross(Sliced(X, chunks=(130, 150, 1)), 3)
    (message,) = caplog.messages
    assert "chunks of 130×150×1, so most of it must be read anyway" in message


def test_a_long_batch_is_cut_between_slices(monkeypatch):
    expected = td.cross(hilbert, 3, shape=SHAPE)
    monkeypatch.setattr(reading, "CALL_VALUES", 1300)
    sizes = []
    fit = td.cross(lambda *index: sizes.append(X[index].size) or X[index], 3, shape=SHAPE)
    assert_same(fit, expected)
    assert max(sizes) <= 1300


def test_a_function_may_change_its_arguments_and_reuse_its_result():
    buffer = np.empty(X.size)

    def careless(i, j, k):
        i += 1
        result = buffer[: np.broadcast(i, j, k).size].reshape(np.broadcast(i, j, k).shape)
        return np.divide(1, i + j + k, out=result)

    assert_same(td.cross(careless, 3, shape=SHAPE), td.cross(X, 3))


def test_a_function_may_ignore_an_index():
    fit = td.cross(lambda i, j, k: i + k, 1, shape=SHAPE)
    assert fit[7, 99] == pytest.approx([7, 8, 9, 10])


def test_a_functions_own_exception_passes_through():
    error = TypeError("mine")

    def fails(i, j, k):
        raise error

    with pytest.raises(TypeError) as raised:
        td.cross(fails, 3, shape=SHAPE)
    assert raised.value is error


def later(spoil):
    """A function that is right for the first tube, and wrong for whole slices."""
    return lambda i, j, k: hilbert(i, j, k) if i.size == 1 else spoil(hilbert(i, j, k))


SLICES = r"i = \[0, 1, 2, …, 129\], j = \[\d+, \d+, \d+, \d+\]"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (later(np.ravel), rf"shape \(2080,\) for {SLICES}, k = \[0, 1, 2, 3\].*\(130, 4, 4\)"),
        (later(np.transpose), rf"shape \(4, 4, 130\) for {SLICES}"),
        (later(np.sum), rf"shape \(\) for {SLICES}"),
        (later(lambda x: x.astype(str)), f"text for {SLICES}"),
        (later(lambda x: None), f"None for {SLICES}"),
        (later(lambda x: [[1, 2], [3]]), f"{SLICES}.* differ in shape"),
        (later(lambda x: x + 0j), f"complex ones at {SLICES}"),
        (later(np.ma.masked_all_like), rf"missing \(masked\) value at \(0, \d+, 0\).*{SLICES}"),
        (lambda i, j, k: np.where((i == 77) & (k == 2), np.nan, j), r"NaN at \(77, \d+, 2\)"),
        (lambda i, j, k: np.where(j == 5, np.inf, i + k), r"infinite value at \(\d+, 5, 0\)"),
        (lambda i, j, k: np.where(i + j, k, np.nan), r"NaN at \(0, 0, 0\).*i = \[0\], j = \[0\]"),
        (lambda i, j: i + j, "must take 3 index arrays"),
    ],
)
def test_a_wrong_result_is_refused_with_its_indices(function, message):
    with pytest.raises(ValueError, match=message):
        td.cross(function, 3, shape=SHAPE)


@pytest.mark.parametrize("container", [np.ma.asarray, Sliced, da.from_array])
def test_a_masked_cell_is_refused(container):
    x = np.ma.masked_array(X.copy())
    x[44] = np.ma.masked
    with pytest.raises(ValueError, match=r"missing \(masked\) value at \(44, "):
        td.cross(container(x), 3)


@pytest.mark.parametrize(
    ("source", "shape", "message"),
    [
        (hilbert, None, "needs the tensor's shape"),
        (hilbert, 100, "Invalid shape"),
        (hilbert, (100,), "Invalid shape"),
        (hilbert, ((1, 2), 3, 4), "whole number"),
        (hilbert, (100, 0, 3), "at least 1"),
        (hilbert, (100, 1e3, 3), "whole number"),
        (X, (130, 150, 5), "not that of the array"),
        (X.astype(str), None, "not real numbers"),
        ("x.npy", None, "Expected a function or an array"),
    ],
)
def test_a_wrong_source_is_refused(source, shape, message):
    with pytest.raises(ValueError, match=message):
        td.cross(source, 1, shape=shape)
