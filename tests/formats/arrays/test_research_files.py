"""Files that tensor researchers exchange: each is read right, or refused by name."""

import gzip
import pickle
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal
from PIL import Image
from scipy.io.matlab import MatlabObject

import tdeim_cli as td

X = np.random.default_rng(0).integers(1, 200, (4, 5, 12)).astype(float)
SUBSCRIPTS = np.argwhere(X > 150)
VALUES = X[X > 150]
MOVIE = np.random.default_rng(1).integers(0, 256, (4, 5, 3, 6), np.uint8)
OCTAVE_TEXT = "# name: X\n# type: matrix\n# rows: 3\n# columns: 2\n 1 2\n 3 4\n 5 6\n"


def matlab_object(class_name, **fields):
    record = np.array([[tuple(fields.values())]], [(name, object) for name in fields])
    return MatlabObject(record, class_name)


def cells(arrays):
    result = np.empty((1, len(arrays)), object)
    for index, array in enumerate(arrays):
        result[0, index] = array
    return result


def frames_of(x):
    return list(np.moveaxis(x, -1, 0))


def add_octave_variable(parent, name, value):
    """Store an array, a text, a list as a cell array or a dict as a struct, as Octave 10 does."""
    group = parent.create_group(name)
    group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    if isinstance(value, np.ndarray):
        group["type"] = np.bytes_("matrix")
        group["value"] = value.T
    elif isinstance(value, str):
        group["type"] = np.bytes_("sq_string")
        group["value"] = np.frombuffer(value.encode(), np.int8).reshape(-1, 2)
    elif isinstance(value, list):
        group["type"] = np.bytes_("cell")
        group["value/dims"] = [len(value), 1]
        for index, cell in enumerate(value):
            add_octave_variable(group["value"], f"_{index:02}", cell)
    else:
        group["type"] = np.bytes_("struct")
        for key, member in value.items():
            add_octave_variable(group.require_group("value"), key, member)


def save_as_octave(**variables):
    with h5py.File("x.mat", "w") as file:
        for name, value in variables.items():
            add_octave_variable(file, name, value)


def save_as_v73(**cell_arrays):
    with h5py.File("x.mat", "w", userblock_size=512) as file:
        for name, arrays in cell_arrays.items():
            stored = [
                file.create_dataset(f"#refs#/{name}{index}", data=array.T)
                for index, array in enumerate(arrays)
            ]
            file.create_dataset(name, data=[[one.ref] for one in stored], dtype=h5py.ref_dtype)
    with Path("x.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_as_v5(**cell_arrays):
    scipy.io.savemat("x.mat", {name: cells(arrays) for name, arrays in cell_arrays.items()})


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "dia", "bsr"])
def test_a_sparse_matrix_of_scipy_is_refused_as_sparse(form):
    scipy.sparse.save_npz("x.npz", scipy.sparse.coo_array(X[0]).asformat(form))
    with pytest.raises(ValueError, match=r"sparse tensor\)\. Make it dense"):
        td.read_tensor("x.npz")


@pytest.mark.parametrize(
    "parts",
    [
        {"coords": SUBSCRIPTS.T, "data": VALUES, "shape": X.shape},
        {"indices": SUBSCRIPTS, "values": VALUES, "dense_shape": X.shape},
        {"subs": SUBSCRIPTS + 1.0, "vals": VALUES[:, None], "size": X.shape},
    ],
)
@pytest.mark.parametrize("name", ["x.npz", "x.mat", "x.h5"])
def test_the_indices_of_a_sparse_tensor_are_not_its_data(name, parts):
    np.savez("x.npz", **parts)
    scipy.io.savemat("x.mat", {"X": parts})
    with h5py.File("x.h5", "w") as file:
        file.create_group("X").update(parts)
    with pytest.raises(ValueError, match="sparse tensor"):
        td.read_tensor(name)


def test_dense_data_beside_arrays_with_the_same_names_is_read():
    np.savez("x.npz", data=X, coords=np.ones((4, 2)), row=4, offsets=np.ones(4), shape=X.shape)
    assert_array_equal(td.read_tensor("x.npz"), X)


@pytest.mark.parametrize(
    "tensor",
    [
        matlab_object("sptensor", subs=SUBSCRIPTS + 1.0, vals=VALUES[:, None], size=X.shape),
        matlab_object("ttensor", core=matlab_object("tensor", data=X), u=cells([X[0]] * 3)),
        matlab_object("ktensor", u=cells([X[0]] * 3)),
    ],
    ids=lambda tensor: tensor.classname,
)
def test_the_parts_of_a_toolbox_object_are_not_its_data(tensor):
    scipy.io.savemat("x.mat", {"X": tensor})
    with pytest.raises(ValueError, match=rf"class {tensor.classname}\).*double\(full\(X\)\)"):
        td.read_tensor("x.mat")


def test_a_dense_toolbox_tensor_and_a_named_part_are_read():
    dense = matlab_object("tensor", data=X, size=X.shape)
    scipy.io.savemat("x.mat", {"T": matlab_object("ttensor", core=dense), "X": dense})
    assert_array_equal(td.read_tensor("x.mat"), X)
    assert_array_equal(td.read_tensor("x.mat", var="T.core.data"), X)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("x.tns", "1 2 3 9\n1 3 5 6\n2 1 1 4\n", "FROSTT"),
        ("x.tns", "tensor\n3\n2 1 1\n1.5\n2.5\n", "Tensor Toolbox.*import_data"),
        ("x.txt", "sptensor\r\n3\r\n2 2 2\r\n1\r\n1 1 1 2.5\r\n", "Tensor Toolbox"),
        ("x.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 4.5\n", "mmread"),
        ("x.txt", "%%matrixmarket matrix array real general\n2 1\n1\n2\n", "Matrix Market"),
        ("x.mat", "# Created by Octave 9.2.0\n" + OCTAVE_TEXT, "Octave.*-v7"),
        ("x.txt", OCTAVE_TEXT, "Octave.*-v7"),
        ("x.mat", "Octave-1-L\0\1\0\0\0X", "Octave.*-v7"),
    ],
)
@pytest.mark.parametrize("is_zipped", [False, True])
def test_an_unsupported_format_is_named(cli, name, text, message, is_zipped):
    name += ".gz" * is_zipped
    Path(name).write_bytes(gzip.compress(text.encode()) if is_zipped else text.encode())
    with pytest.raises(ValueError, match=message):
        td.read_tensor(name)
    assert "which is not supported" in cli("fill", name, "-o", "out.csv", status=2).err


def test_text_from_matlab_is_named():
    np.savetxt("x.mat", X[0])
    with pytest.raises(ValueError, match="save -ascii"):
        td.read_tensor("x.mat")


def test_a_column_that_is_named_matrix_is_a_table():
    Path("x.csv").write_text("matrix\n2\n3\n7\n")
    assert td.read_tensor("x.csv").ravel().tolist() == [2, 3, 7]


def test_pickles_are_named_and_never_loaded():
    with zipfile.ZipFile("new.pt", "w") as archive:
        archive.writestr("new/data.pkl", pickle.dumps(X))
    Path("old.pt").write_bytes(pickle.dumps(0x1950A86A20F9469CFC6C, protocol=2))
    Path("x.pkl").write_bytes(pickle.dumps(X))
    for name, message in [("new.pt", "torch.load"), ("old.pt", "torch.load"), ("x.pkl", "pickle")]:
        with pytest.raises(ValueError, match=message):
            td.read_tensor(name)


def save_data_frame(pandas_type, *blocks):
    with h5py.File("x.h5", "w") as file:
        file.create_group("df").attrs["pandas_type"] = np.bytes_(pandas_type)
        for number, block in enumerate(blocks):
            file[f"df/block{number}_values"] = block


def test_a_data_frame_in_hdf5_is_read_only_if_one_block_has_all_its_numbers():
    save_data_frame("frame", X[0])
    assert_array_equal(td.read_tensor("x.h5")[:, :, 0], X[0])
    for pandas_type in ("frame", "frame_table"):
        save_data_frame(pandas_type, X[0], np.ones((5, 1), int))
        with pytest.raises(ValueError, match=r"pandas DataFrame.*read_hdf"):
            td.read_tensor("x.h5")
    assert_array_equal(td.read_tensor("x.h5", var="df/block0_values")[:, :, 0], X[0])


@pytest.mark.parametrize("var", [None, "s.cube", "s/value/cube/value"])
def test_octaves_hdf5_has_the_axes_that_octave_shows(var):
    save_as_octave(label="two rows", s={"cube": X})
    assert_array_equal(td.read_tensor("x.mat", var=var), X)


@pytest.mark.parametrize("save", [save_as_v5, save_as_v73, save_as_octave])
def test_the_frames_of_a_cell_array_are_stacked_in_their_order(save):
    save(clip=frames_of(X))
    assert_array_equal(td.read_tensor("x.mat"), X)
    assert_array_equal(td.read_tensor("x.mat", var="clip", frames="9:11"), X[:, :, 9:11])
    assert_array_equal(td.read_tensor("x.mat", var="clip{11}")[:, :, 0], X[:, :, 10])


def test_a_stack_never_displaces_another_array_and_needs_one_shape(caplog):
    scipy.io.savemat("x.mat", {"A": X[0], "clip": cells(frames_of(X))})
    assert td.read_tensor("x.mat").shape == (5, 12, 1)
    assert "Skipped in x.mat: clip (4×5×12)" in caplog.text
    save_as_v5(clip=[X[0], X[1], X[2].T])
    with pytest.raises(ValueError, match=r"several arrays: clip\{1\}"):
        td.read_tensor("x.mat")
    save_as_v5(first=frames_of(X), second=frames_of(X))
    with pytest.raises(ValueError, match=r"first \(4×5×12\), second \(4×5×12\)"):
        td.read_tensor("x.mat")


@pytest.mark.parametrize("var", [None, "M", "M.cdata"])
@pytest.mark.parametrize("is_octave", [False, True])
def test_a_movie_is_a_clip(var, is_octave, caplog):
    frames = frames_of(MOVIE)
    records = [(frame, np.zeros((0, 0))) for frame in frames]
    scipy.io.savemat("x.mat", {"M": np.array(records, [("cdata", object), ("colormap", object)])})
    if is_octave:
        save_as_octave(M={"cdata": frames})
    luma = np.dstack([Image.fromarray(frame).convert("L") for frame in frames])
    assert_array_equal(td.read_tensor("x.mat", var=var), luma)
    assert_array_equal(td.read_tensor("x.mat", var=var, colour=True), np.dstack(frames))
    assert_array_equal(td.read_tensor("x.mat", var=var, tube_axis=(2, 3)), MOVIE)
    assert "does not apply" not in caplog.text
