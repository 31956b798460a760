import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

import tdeim_cli as td

X, K = np.arange(60.0).reshape(3, 4, 5), np.eye(3)


def cells(*values):
    array = np.empty(len(values), object)
    array[:] = values
    return array


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"K": K, "scene": {"gain": 2, "inner": {"cube": X}}},
        {"K": K, "c": cells("text", X)},
        {"X": X, "settings": {"backup": X + 1}},
        {"X": X, "small": np.ones((2, 2, 2, 2))},
    ],
)
def test_the_tensor_of_a_mat_file_is_found(variables, packed):
    scipy.io.savemat("x.mat", variables, do_compression=packed)
    assert_array_equal(td.read_tensor("x.mat"), X)


@pytest.mark.parametrize(
    ("variables", "name"),
    [
        ({"video": np.ones((3, 4, 3, 5)), "mask": X > 9}, "video"),
        ({"s": {"cube": X}, "mask": X > 9}, "s.cube"),
        ({"frames": cells(X[0], "text", X[1]), "K": K}, "frames{1}"),
    ],
)
def test_a_lesser_array_is_not_settled_for(variables, name):
    scipy.io.savemat("x.mat", variables)
    with pytest.raises(ValueError, match="var=") as refusal:
        td.read_tensor("x.mat")
    assert name in str(refusal.value)


def element(kind, data):
    return struct.pack("<2I", kind, len(data)) + data + bytes(-len(data) % 8)


def append_matrix(kind, *parts):
    with Path("x.mat").open("ab") as file:
        file.write(matrix(kind, *parts))


def matrix(kind, *parts):
    return element(14, element(6, struct.pack("<2I", kind, 0)) + b"".join(parts))


def test_a_string_object_is_skipped_and_another_object_is_named():
    scipy.io.savemat("x.mat", {"K": K})
    append_matrix(17, element(1, b"s"), element(1, b"MCOS"), element(1, b"string"))
    assert td.read_tensor("x.mat").shape == (3, 3, 1)
    append_matrix(17, element(1, b"t"), element(1, b"MCOS"), element(1, b"gpuArray"))
    with pytest.raises(ValueError, match="gpuArray"):
        td.read_tensor("x.mat")


@pytest.mark.parametrize(("depth", "side"), [(1000, 1), (1, 10**6)])
def test_a_struct_of_absurd_depth_or_size_is_refused(depth, side):
    scipy.io.savemat("x.mat", {})
    head = element(5, struct.pack("<2i", side, side)) + element(1, b"s")
    head, inner = head + element(5, struct.pack("<i", 2)) + element(1, b"a\0"), element(14, b"")
    for _ in range(depth):
        inner = matrix(2, head, inner)
    append_matrix(2, head, inner)
    with pytest.raises(ValueError, match="too deep, or too many"):
        td.read_tensor("x.mat")


def test_links_are_followed_count_once_and_may_loop():
    with h5py.File("data.h5", "w") as data, h5py.File("x.h5", "w") as file:
        data["frames"], file["flat"] = X, K
        file["a"], file["b"] = h5py.ExternalLink("data.h5", "frames"), h5py.SoftLink("/a")
        file["group/up"], file["loop"] = h5py.SoftLink("/"), h5py.SoftLink("/loop")
    assert_array_equal(td.read_tensor("x.h5"), X)
    assert_array_equal(td.read_tensor("x.h5", var="b"), X)
    Path("data.h5").unlink()
    with pytest.raises(ValueError, match=r"link to data\.h5"):
        td.read_tensor("x.h5")


def test_an_early_hdf5_mat_file_with_a_cell():
    with h5py.File("x.mat", "w", userblock_size=512) as file:
        file["#refs#/a"], file["K"] = X.T, K
        file.create_dataset("c", (1, 1), h5py.ref_dtype)[0, 0] = file["#refs#/a"].ref
    with Path("x.mat").open("r+b") as file:
        file.write(b"MATLAB 7.0 MAT-file")
    assert_array_equal(td.read_tensor("x.mat"), X)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_struct_too_large_to_look_into_is_not_called_damaged(monkeypatch, compressed):
    struct_of_cubes = {"a": np.zeros((50, 50, 50)), "b": X}
    scipy.io.savemat("x.mat", {"s": struct_of_cubes, "x": X}, do_compression=compressed)
    monkeypatch.setattr("tdeim_cli.base.memory.available", lambda: 400_000)
    assert_array_equal(td.read_tensor("x.mat"), X)
    with pytest.raises(ValueError, match="too large for the available memory"):
        td.read_tensor("x.mat", var="s")
