"""Arrays of more than three axes: --at, and grids that --period folds."""

import json
import re
import shlex

import nibabel
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import tdeim_cli as td
from tdeim_cli.formats.access.metadata import Field
from tdeim_cli.formats.access.options import ReadOptions
from tdeim_cli.formats.access.source import DATA_ARRAY
from tdeim_cli.formats.arrays.axes import array_source
from tests.scientific import air, scattered, write_scan

X = np.random.default_rng(0).normal(size=(6, 3, 4, 5))
DIMS = ("time", "level", "lat", "lon")
WRITERS = {
    "x.npy": lambda name: np.save(name, X),
    "fortran.npy": lambda name: np.save(name, np.asfortranarray(X)),
    "x.mat": lambda name: scipy.io.savemat(name, {"x": X}),
    "x.nii": lambda name: write_scan(name, X),
    "classic.nc": lambda name: xr.DataArray(X, dims=DIMS).to_netcdf(name, engine="scipy"),
    "x.nc": lambda name: xr.DataArray(X, dims=DIMS).to_netcdf(name),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("axis", range(-1, 4))
def test_at_takes_an_index_as_numpy_does(name, axis):
    WRITERS[name](name)
    for index in (0, 2, -1):
        assert_array_equal(td.read_tensor(name, at={axis: index}), X.take(index, axis))


def test_at_by_name_with_other_options():
    WRITERS["x.nc"]("x.nc")
    assert_array_equal(td.read_tensor("x.nc", at={"LEVEL": 1, 0: 2}), X[2, 1][:, :, None])
    assert_array_equal(td.read_tensor("x.nc", at={"lon": 1}, tube_axis=-1), X[..., 1])
    assert_array_equal(td.read_tensor("x.nc", at={3: 1}, tube_axis=-2), X[..., 1].swapaxes(1, 2))
    part = td.read_tensor("x.nc", at={"level": 1}, tube_axis="time", frames="2:4")
    assert_array_equal(part, np.moveaxis(X[2:4, 1], 0, 2))
    folded = td.read_tensor("x.nc", at={"level": 1}, period=3)
    assert_array_equal(folded, X[:, 1].reshape(2, 3, 20).transpose(2, 0, 1))


@pytest.mark.parametrize("name", ["t", "time"])
def test_a_scan_has_the_axes_x_y_z_and_t(name):
    write_scan("x.nii.gz", X)
    assert_array_equal(td.read_tensor("x.nii.gz", at={name: 1}), X[..., 1])
    assert_array_equal(td.read_tensor("x.nii.gz", period=5), X.reshape(-1, 1, 5))


@pytest.mark.parametrize(
    ("dims", "expected"),
    [
        (DIMS, "--at level=0"),
        (("time", "lat", "lon", "depth"), "--at depth=0"),
        (("member", "time", "sea level", "y", "x"), "--at member=0 --at 'sea level=0'"),
        (("a", "b", "c", "d"), "--at a=0"),
    ],
)
def test_the_refusal_shows_a_command_that_works(cli, dims, expected):
    xr.DataArray(np.ones((2, 3, 4, 5, 6)[: len(dims)]), dims=dims).to_netcdf("x.nc")
    refusal = cli("compress", "x.nc", "--rank", 1, "-o", "f.npz", status=2).err
    flags = re.search(r"--at .*=0'?", refusal)[0]
    assert flags == expected
    cli("compress", "x.nc", "--rank", 1, "-o", "f.npz", *shlex.split(flags))


def test_the_refusal_in_python_shows_an_argument_that_works():
    WRITERS["x.nc"]("x.nc")
    with pytest.raises(ValueError, match=r"at=\{'level': 0\}, or give period= "):
        td.read_tensor("x.nc")


@pytest.mark.parametrize(
    ("period", "advice"), [(None, ".isel({'b': 0})."), (2, "needs an axis of time")]
)
def test_a_data_array_gets_advice_for_xarray(period, advice):
    with pytest.raises(ValueError, match=re.escape(advice)):
        array_source(DATA_ARRAY, X, ReadOptions(period=period), field=Field(dims=tuple("abcd")))


@pytest.mark.parametrize("flags", ["--at level=1 time=0", "--at level=1,0=0", "--at=1=1 --at 0=-6"])
def test_several_indices_before_the_file(cli, flags):
    WRITERS["x.nc"]("x.nc")
    assert json.loads(cli("info", *flags.split(), "x.nc", "--json").out)["shape"] == [4, 5, 1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("x.nc --at level=850", "from 0 to 2, not a coordinate value"),
        ("x.nc --at depth=0", "Choose from time, level, lat, lon"),
        ("x.nc --at 4=0", "no axis 4"),
        ("x.nc --at level", "Invalid --at level"),
        ("x.nc --at level=0.5", "Invalid --at level"),
        ("x.nc --at level=0 1=1", "twice"),
        ("x.nc --at 0=0 1=0 2=0", "fewer than two axes"),
        ("x.nc --at time=0 --period 2", "cannot index the tube axis or the time axis"),
        ("x.png --at 0=0", "--at is for arrays"),
    ],
)
def test_a_wrong_at_is_refused(cli, words, message):
    WRITERS["x.nc"]("x.nc")
    Image.new("L", (3, 3)).save("x.png")
    assert message in cli("info", *words.split(), status=2).err


@pytest.mark.parametrize("at", [{"level": 1.0}, {"level": True}, {None: 0}, 3, {"level": "1"}])
def test_a_wrong_at_in_python_is_a_value_error(at):
    WRITERS["x.nc"]("x.nc")
    with pytest.raises(ValueError, match="at="):
        td.read_tensor("x.nc", at=at)


def test_at_in_chunks(cli):
    WRITERS["x.nc"]("x.nc")
    cli("compress", "x.nc", "--at", "level=2", "--rank", 2, "--memory", "1GB", "-o", "f.npz")
    assert_allclose(td.load("f.npz").reconstruct(), td.cur(X[:, 2], 2).reconstruct())


@pytest.mark.parametrize("shape", [(6, 3, 4, 5), (2, 3, 6, 2, 3), (2, 3, 4, 6), (2, 1, 6, 3, 4)])
@pytest.mark.parametrize("out", ["y.npy", "y.nc", "y.mat", "y.nii"])
def test_a_grid_of_any_axes_is_folded_and_comes_back(cli, rng, shape, out):
    x = rng.normal(size=shape)
    time_axis = shape.index(6)
    np.save("x.npy", x)
    folded = td.read_tensor("x.npy", period=3, tube_axis=time_axis)
    assert_array_equal(folded, np.moveaxis(x, time_axis, -1).reshape(-1, 2, 3))
    cli("compress", "x.npy", "--period", 3, "--tube-axis", time_axis, "--rank", 2, "-o", "f.npz")
    assert np.load("f.npz")["format_version"] == 3
    cli("restore", "f.npz", "-o", out)
    back = {
        "y.npy": np.load,
        "y.nc": xr.load_dataarray,
        "y.mat": lambda name: scipy.io.loadmat(name)["X"],
        "y.nii": lambda name: nibabel.load(name).get_fdata(),
    }[out](out)
    assert_allclose(back, x if out == "y.nc" else x.squeeze(), atol=1e-9)


@pytest.mark.parametrize("out", ["y.tif", "y.hdr", "y.mp4"])
def test_a_format_of_three_axes_refuses_a_deep_grid(cli, out):
    WRITERS["x.nc"]("x.nc")
    assert "more than three axes" in cli("fill", "x.nc", "--period", 3, "-o", out, status=2).err


def test_a_deep_grid_is_filled_but_for_its_land(cli):
    truth = air(24).air
    land = scattered(truth.shape[1:], seed=1)
    gappy = truth.where(~(scattered(truth.shape) | land))
    gappy.to_netcdf("x.nc")
    cli("fill", "x.nc", "--period", 5, "-o", "y.nc")
    filled = xr.load_dataarray("y.nc", decode_times=False)
    assert_allclose(filled, truth.where(~np.broadcast_to(land, truth.shape)), rtol=0.05)
    assert_allclose(td.fill(gappy, period=5).labelled, filled)
    cli("fill", "x.nc", "--period", 5, "--everywhere", "-o", "z.nc")
    assert xr.load_dataarray("z.nc").notnull().all()


def test_locations_of_a_deep_grid_have_all_their_coordinates(cli):
    data = air(40)
    data.isel(time=slice(30)).to_netcdf("old.nc")
    data.isel(time=slice(30, None)).transpose("lon", "time", "level", "lat", ...).to_netcdf(
        "new.nc"
    )
    cli("select", "old.nc", "--period", 5, "--count", 2, "-o", "p.npz")
    cells = data.air.isel(time=0, drop=True).to_dataframe().index.to_frame(index=False)
    assert_array_equal(pd.read_csv("p.csv")[list(cells)], cells)
    cli("recover", "p.npz", "new.nc", "-o", "all.nc")
    back = xr.load_dataset("all.nc", decode_times=False).air
    xr.testing.assert_allclose(back, data.air[30:], rtol=1e-6)
    in_python = td.select(data.air[:30], 2, period=5).recover(data.air[30:])
    assert_allclose(in_python, back)
