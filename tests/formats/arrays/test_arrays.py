import gzip
import pickle
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import zarr
from numpy.testing import assert_array_equal

import tdeim_cli as td
from tdeim_cli.formats.access.raw import RawArray

X = np.arange(60.0).reshape(3, 4, 5)


@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "<i8", "f2", ">f4", ">f8", np.longdouble])
@pytest.mark.parametrize("order", "CF")
def test_numpy_files_of_any_dtype_and_order(dtype, order):
    stored = X.astype(dtype, order=order)
    np.save("x.npy", stored)
    np.savez_compressed("x.npz", x=stored, fps=25, title="text", times=np.arange(5), mask=np.eye(3))
    for name in ("x.npy", "x.npz"):
        assert_array_equal(td.read_tensor(name), stored)
        assert td.read_tensor(name).dtype == stored.dtype.newbyteorder("=")
        assert_array_equal(
            td.read_tensor(name, tube_axis=0, frames="1:"), np.moveaxis(stored[1:], 0, 2)
        )


def write_mat73(name, **variables):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, value in variables.items():
            file[key] = value.T
        file["text"] = np.ones((2, 2, 2), np.uint16)
        file["text"].attrs["MATLAB_class"] = np.bytes_("char")
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_hdf5(name, **variables):
    with h5py.File(name, "w") as file:
        file.update(variables | {"group/title": "text"})


def write_zarr(name, **variables):
    group = zarr.open_group(name, mode="w")
    for key, value in variables.items():
        group.create_array(key, data=value)


CONTAINERS = {
    "v5.mat": lambda name, **variables: scipy.io.savemat(name, variables | {"title": "text"}),
    "v7.mat": lambda name, **variables: scipy.io.savemat(name, variables, do_compression=True),
    "v73.mat": write_mat73,
    "x.h5": write_hdf5,
    "x.npz": np.savez,
    "x.zarr": write_zarr,
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_the_one_tensor_is_found_and_several_are_listed(name):
    CONTAINERS[name](name, a=X, scale=np.ones((1, 1)))
    assert_array_equal(td.read_tensor(name), X, strict=True)
    assert_array_equal(td.read_tensor(name, tube_axis=1), X.transpose(0, 2, 1))
    CONTAINERS[name](name, a=X, b=X.T)
    with pytest.raises(ValueError, match=r"(?=.*a \(3×4×5\))(?=.*b \(5×4×3\)).*var="):
        td.read_tensor(name)
    assert_array_equal(td.read_tensor(name, var="b"), X.T)
    with pytest.raises(ValueError, match="no numeric variable 'c'"):
        td.read_tensor(name, var="c")
    CONTAINERS[name](name, a=X * 1j)
    assert_array_equal(td.read_tensor(name), X * 1j, strict=True)


def test_a_matrix_has_tube_length_one_and_spare_axes_of_length_one_go():
    scipy.io.savemat("v4.mat", {"a": X[0]}, format="4")
    assert_array_equal(td.read_tensor("v4.mat"), X[0, :, :, None], strict=True)
    np.save("x.npy", X[None, :, :, None])
    assert_array_equal(td.read_tensor("x.npy"), X, strict=True)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_idx_zipped_or_not(pack):
    Path("x").write_bytes(pack(struct.pack(">4I", 0x803, 3, 4, 5) + bytes(range(60))))
    assert_array_equal(td.read_tensor("x"), X.astype(np.uint8), strict=True)


def test_nothing_is_unpickled(monkeypatch):
    np.save("x.npy", X.astype(object))
    np.savez("x.npz", x=X.astype(object))
    np.savez("mixed.npz", x=X, settings={"a": 1})
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    for name in ("x.npy", "x.npz"):
        with pytest.raises(ValueError, match="object data"):
            td.read_tensor(name)
    assert_array_equal(td.read_tensor("mixed.npz"), X)


def test_a_header_that_promises_too_much_is_refused_with_the_size():
    with Path("x.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**4,) * 3}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match=r"promises 8\.0 TB"):
        td.read_tensor("x.npy")
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("x", (10**4,) * 3, "f8", chunks=True)
    with pytest.raises(ValueError, match=r"needs 20\.0 TB of memory"):
        td.read_tensor("x.h5")


def test_any_block_of_a_raw_array_can_be_written_and_read(rng):
    Path("raw").write_bytes(bytes(7 + X.nbytes))
    raw, twin = RawArray(Path("raw"), X.shape, X.dtype, 7), np.zeros_like(X)
    for _ in range(100):
        block = tuple(slice(*sorted(rng.integers(0, side + 3, 2))) for side in X.shape)
        block = tuple(part if rng.random() < 0.6 else slice(None) for part in block)
        assert_array_equal(raw[block], twin[block], strict=True)
        raw[block] = twin[block] = rng.random(twin[block].shape)
    assert_array_equal(np.fromfile("raw", offset=7), twin.ravel())


def test_the_last_axis_of_a_matrix_is_its_tube_axis():
    np.save("matrix.npy", np.ones((3, 4)))
    assert td.read_tensor("matrix.npy", tube_axis=-1).shape == (3, 4, 1)
