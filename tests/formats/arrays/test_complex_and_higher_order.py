"""Files with complex values or several tube axes, from reading them to restoring their fits."""

import json
import re
import shlex
from itertools import permutations
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import scipy.io
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.formats.arrays import mat
from tdeim_cli.formats.text.csv_file import read_table
from tests.kinds import noise

X = noise(np.random.default_rng(0), (7, 6, 5, 3), is_complex=True)
DIMS = ("time", "level", "lat", "lon")


def as_records(x, names=("real", "imag"), part="f8"):
    records = np.empty(x.shape, [(name, part) for name in names])
    records[names[0]], records[names[1]] = x.real, x.imag
    return records


def write_hdf5(name, x):
    with h5py.File(name, "w") as file:
        file["x"] = x


def write_mat73(name, x):
    with h5py.File(name, "w", userblock_size=512) as file:
        file["x"] = as_records(x.T) if np.iscomplexobj(x) else x.T
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "x.npy": np.save,
    "fortran.npy": lambda name, x: np.save(name, np.asfortranarray(x, x.dtype.newbyteorder(">"))),
    "x.npz": lambda name, x: np.savez(name, x=x),
    "x.mat": lambda name, x: scipy.io.savemat(name, {"x": x}),
    "v73.mat": write_mat73,
    "x.h5": write_hdf5,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("x", [X, X.real], ids=["complex", "real"])
@pytest.mark.parametrize("flags", ["--transform fft", "--transform dct --memory 1GB"])
def test_a_fit_of_a_file_is_restored_with_its_axes_as_they_were(cli, name, x, flags):
    WRITERS[name](name, x)
    tensor = x.transpose(1, 2, 3, 0)
    assert_array_equal(td.read_tensor(name, tube_axis=(3, 0)), tensor, strict=True)
    words = [name, "--tube-axis", "3,0", "--json"]
    described = json.loads(cli("info", *words).out)
    assert (described["shape"], described["dtype"]) == ([6, 5, 3, 7], x.dtype.name)

    summary = json.loads(cli("compress", *words, "--rank", 2, "-o", "f.npz", *flags.split()).out)
    fit = td.cur(tensor, 2, transform=flags.split()[1])
    assert summary["rel_error"] == pytest.approx(fit.rel_error)
    assert summary["tensor_bytes"] == x.nbytes
    described = json.loads(cli("info", "f.npz", "--json").out)
    assert (described["format_version"], described.get("transform", "fft")) == (4, fit.transform)

    cli("restore", "f.npz", "-o", "back.npy")
    cli("restore", "f.npz", "-o", "back.mat")
    for back in (np.load("back.npy"), scipy.io.loadmat("back.mat")["X"]):
        assert_allclose(back, fit.reconstruct().transpose(3, 0, 1, 2), strict=True, atol=1e-10)


def test_any_tube_axes_go_last_in_their_order_and_come_back(cli):
    x = X.reshape(7, 1, 2, 3, 5, 3)
    np.save("x.npy", x)
    for axes in permutations((0, 3, 5)):
        expected = np.moveaxis(x, axes, (3, 4, 5))[0]
        assert_array_equal(td.read_tensor("x.npy", tube_axis=axes), expected)
        listed = ",".join(map(str, axes))
        cli("compress", "x.npy", "--tube-axis", listed, "--rank", 2, "-o", "f.npz")
        cli("restore", "f.npz", "-o", "back.npy", "--force")
        assert_allclose(np.load("back.npy"), x[:, 0], atol=1e-9)  # The rank is full.
    assert td.read_tensor("x.npy", tube_axis=[-2, -1], at={2: 1}).shape == (7, 3, 5, 3)


@pytest.mark.parametrize("shape", [(7, 6), (7, 6, 15), (7, 6, 5, 3)])
def test_a_large_complex_result_is_written_as_matlab_stores_it(cli, monkeypatch, shape):
    monkeypatch.setattr(mat, "MAT_V5_BYTES", 0)
    fit = td.cur(np.resize(X, shape), 2)
    td.save(fit, "f.npz")
    cli("restore", "f.npz", "-o", "back.mat")
    with h5py.File("back.mat") as file:
        assert file["X"].attrs["MATLAB_class"] == b"double"
        assert_array_equal(file["X"][...].T, as_records(fit.reconstruct()))


@pytest.mark.parametrize(
    ("names", "part", "dtype"),
    [(("real", "imag"), ">f4", "c8"), (("Re", "Im"), "f8", "c16"), (("r", "i"), "i2", "c8")],
)
def test_records_of_two_parts_in_hdf5_are_complex(names, part, dtype):
    x = (100 * X[..., 0]).round()
    write_hdf5("x.h5", as_records(x, names, part))
    assert_array_equal(td.read_tensor("x.h5"), x.astype(dtype), strict=True)


def test_single_precision_and_scaling_keep_the_imaginary_part():
    x = X[..., 0].astype(np.complex64)
    scipy.io.savemat("x.mat", {"x": x})
    assert_array_equal(td.read_tensor("x.mat"), x, strict=True)
    image = nibabel.Nifti1Image(x, np.eye(4))
    image.header.set_slope_inter(2, 0)
    image.to_filename("x.nii")
    assert_allclose(td.read_tensor("x.nii"), nibabel.load("x.nii").dataobj[...])


def test_a_field_of_four_axes_is_restored_with_its_names(cli):
    field = xr.DataArray(X.real, dims=DIMS, coords={"lat": np.arange(5.0)}, name="air")
    field.to_netcdf("x.nc")
    result = cli("compress", "x.nc", "--tube-axis", "level, time", "--rank", 3, "-o", "f.npz")
    assert "The tubes run along axis 1, level and axis 0, time." in " ".join(result.err.split())
    cli("restore", "f.npz", "-o", "back.nc")
    with xr.open_dataarray("back.nc") as back:
        xr.testing.assert_allclose(back, field)


def test_a_scan_of_four_axes_is_restored_in_its_place(cli):
    affine = np.diag([2.0, 3, 4, 1])
    nibabel.Nifti1Image(X.real, affine).to_filename("x.nii")
    cli("compress", "x.nii", "--tube-axis", "z,t", "--rank", 6, "-o", "f.npz")
    cli("restore", "f.npz", "-o", "back.nii")
    assert_allclose(nibabel.load("back.nii").get_fdata(), X.real, atol=1e-9)
    assert_array_equal(nibabel.load("back.nii").affine, affine)


def test_an_axis_whose_name_has_a_comma_is_still_one_axis():
    with h5py.File("x.h5", "w") as file:
        file["x"] = X[..., 0]
        for axis, label in zip(file["x"].dims, ("time, s", "y", "x"), strict=True):
            axis.label = label
    assert td.read_tensor("x.h5", tube_axis="time, s").shape == (6, 5, 7)


@pytest.mark.parametrize(
    ("name", "advice"),
    [("x.npy", "--tube-axis 2,3.*--at 3=0"), ("x.nc", "--tube-axis time,level.*--at level=0")],
)
def test_the_refusal_suggests_the_tube_first_and_that_works(cli, name, advice):
    np.save("x.npy", X)
    xr.DataArray(X.real, dims=DIMS, name="air").to_netcdf("x.nc")
    message = " ".join(cli("info", name, status=2).err.split())
    assert re.search(advice, message)
    cli("info", name, *advice.partition(".")[0].split())
    assert "--tube-axis" not in cli("fill", name, "-o", "y.npy", status=2).err


def test_run_tensor_takes_them(cli):
    np.save("x.npy", X)
    cli("run", "tensor", "x.npy", "--tube-axis", "2,3", "--transform", "dct", "--rank", 3)
    (row,) = [row for row in read_table(Path("runs/tensor/x/errors.csv"))[:3] if row["rank"] == 3]
    assert row["rel_error"] == pytest.approx(td.cur(X, 3, transform="dct").rel_error)


@pytest.mark.usefixtures("small_formulas")
@pytest.mark.parametrize(("experiment", "table"), [("timing", "table3"), ("image", "x/errors")])
def test_other_experiments_use_the_transform(cli, experiment, table):
    x = X.real[:, :, 0]
    np.save("x.npy", x)
    cli("run", experiment, "x.npy", "--ranks", 2, "--transform", "dct", "--trials", 1)
    (path,) = Path("runs").rglob(f"{table}.csv")
    assert read_table(path)[0]["rel_error"] == pytest.approx(
        td.cur(x, 2, transform="dct").rel_error
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info x4.npy --tube-axis 2,2", "Name each axis once"),
        ("info x4.npy --tube-axis 2,4", "--tube-axis 2,4 does not fit.*Choose from 0, 1, 2, 3"),
        ("info x4.npy --tube-axis 1,2,3", "Leave two axes"),
        ("info x4.npy --tube-axis 2,3 --frames 0:2", "--frames needs a single tube axis"),
        ("info x4.npy --tube-axis 2,3 --period 2", "--period needs a single tube axis"),
        ("info x4.npy --tube-axis 2,3 --at 3=0", "cannot index the tube axis"),
        ("info hopper --tube-axis 1,2", "is for arrays"),
        ("fill x4.npy --tube-axis 2,3 -o y.npy", "needs at most three axes"),
        ("fill complex.npy -o y.npy", "needs real values"),
        ("select complex.npy --period 2 --tube-axis 2 --count 1 -o y.npz", "needs real values"),
        ("compress complex.npy --missing nan --rank 1 -o y.npz", "missing cells needs real"),
        ("compress complex.npy --transform haar --rank 1 -o y.npz", "Choose from fft, dct"),
        ("run image complex.npy --rank 1", "needs real values.*tdeim run tensor"),
        ("run video x4.npy --tube-axis 2,3 --rank 1", "at most three axes.*tdeim run tensor"),
        ("restore complex.npz -o y.png", "y.png cannot hold complex numbers"),
        ("restore complex.npz -o y.nc", "y.nc cannot hold complex numbers"),
        ("restore x4.npz -o y.mp4", "y.mp4 cannot hold more than three axes"),
        ("restore x4.npz -o y.csv", "y.csv cannot hold more than three axes"),
    ],
)
def test_what_stays_real_and_of_third_order(cli, line, message):
    np.save("x4.npy", X.real)
    np.save("complex.npy", np.where(X.real > 2, np.nan, X)[..., 0])
    td.save(td.cur(X.real, 1), "x4.npz")
    td.save(td.cur(X[..., 0], 1), "complex.npz")
    assert re.search(message, " ".join(cli(*shlex.split(line), status=2).err.split()))
    assert not list(Path().glob("y.*"))
