"""What a file declares, checked against xarray and nibabel."""

import json
from pathlib import Path

import h5py
import hdf5plugin
import nibabel
import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from spectral.io import envi

import tdeim_cli as td

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
X = np.arange(60.0).reshape(3, 4, 5)
GAPPY = np.where(X % 7 == 3, np.nan, X)
STORES = {
    "classic.nc": lambda data, name: data.to_netcdf(name, engine="scipy"),
    "hdf5.nc": lambda data, name: data.to_netcdf(name, engine="h5netcdf"),
    "2.zarr": lambda data, name: data.to_zarr(name, zarr_format=2),
    "3.zarr": lambda data, name: data.to_zarr(name, zarr_format=3),
}
ENCODINGS = [
    {"dtype": "i2", "scale_factor": 0.25, "add_offset": 10.0, "_FillValue": -99},
    {"dtype": "f4", "_FillValue": 1e20},
    {"dtype": "f8", "missing_value": -1.0, "_FillValue": None},
    {"dtype": "i1", "_Unsigned": "true", "scale_factor": 0.25, "_FillValue": -1},
    {},
]


def field(values, encoding=()):
    data = xr.Dataset({"sst": (("time", "lat", "lon"), values)}, {"lat": [1.0, 2, 3, 4]})
    data.sst.encoding.update(encoding)
    return data


@pytest.mark.parametrize("encoding", ENCODINGS, ids=str)
@pytest.mark.parametrize("name", STORES)
def test_packing_is_undone_and_declared_gaps_are_masked(name, encoding, caplog):
    STORES[name](field(GAPPY, encoding), name)
    x = td.read_tensor(name, tube_axis="time")
    assert_array_equal(x.filled(np.nan), np.moveaxis(GAPPY, 0, 2))
    assert "sst" in caplog.text
    assert "axis 0, time" in caplog.text


def test_raw_gives_the_stored_numbers_and_no_gap_gives_a_plain_array():
    STORES["hdf5.nc"](field(X, ENCODINGS[0]), "x.nc")
    assert type(td.read_tensor("x.nc")) is np.ndarray
    assert_array_equal(td.read_tensor("x.nc", raw=True), (4 * X - 40).astype("i2"), strict=True)
    with pytest.raises(ValueError, match="Choose from time, lat, lon"):
        td.read_tensor("x.nc", tube_axis="depth")


def test_plain_hdf5_and_zarr_stay_as_stored(caplog):
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("x", X.shape, "f8", chunks=(1, 4, 5))[0] = X[0]
        file["x"].attrs["scale_factor"] = 2
    zarr.create_array("x.zarr", shape=X.shape, dtype="f8", chunks=(1, 4, 5), zarr_format=2)[0] = X[
        0
    ]
    for name in ("x.h5", "x.zarr"):
        assert_array_equal(x := td.read_tensor(name), X * (X < 20))
        assert type(x) is np.ndarray
    assert "scale_factor" in caplog.text


@pytest.mark.parametrize(
    ("dtype", "stored", "missing", "count"),
    [
        ("f4", 1e20, 1e20, 1),
        ("u1", 255, -1, 0),
        ("i2", 7, 7.5, 0),
        ("f8", np.nan, "nan", 1),
        ("u8", 2**64 - 1, str(2**64 - 1), 1),
    ],
)
def test_a_users_missing_code_is_compared_in_the_files_own_type(dtype, stored, missing, count):
    x = np.ones((2, 2, 2), dtype)
    x[1, 0, 1] = stored
    np.save("x.npy", x)
    assert np.ma.count_masked(td.read_tensor("x.npy", missing=missing)) == count


@pytest.mark.parametrize("name", ["x.nii", "x.nii.gz", "x.hdr"])
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_is_scaled_as_nibabel_scales_it(name, kind):
    nibabel.save(kind(X / 7 - 3, np.eye(4), dtype="i2"), name)
    assert_allclose(td.read_tensor(name), nibabel.load(name).get_fdata(), rtol=1e-12)
    assert td.read_tensor(name, raw=True).dtype == np.int16


@pytest.mark.parametrize("name", ["X.HDR", "x.hdr.gz", "x.hdr.old.hdr"])
def test_a_nifti_header_is_never_read_as_its_values(name):
    nibabel.save(nibabel.Nifti1Pair(X.astype("u1"), np.eye(4)), name)
    assert_array_equal(td.read_tensor(name), X)
    Path(name).rename("renamed")
    with pytest.raises(ValueError, match=r"NAME\.hdr and NAME\.img"):
        td.read_tensor("renamed")


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("order", [0, 1])
def test_envi_by_its_header_or_its_cube(interleave, order):
    nodata = {"data ignore value": 7}
    envi.save_image("x.hdr", X, dtype="u2", interleave=interleave, byteorder=order, metadata=nodata)
    for name in ("x.hdr", "x.img"):
        assert_array_equal(td.read_tensor(name).filled(99), np.where(X == 7, 99, X))


@pytest.mark.parametrize("packing", [hdf5plugin.Zstd(), hdf5plugin.Blosc()])
def test_hdf5_with_a_plugin_filter_after_a_user_block(packing):
    hdf5plugin.register(force=True)  # netCDF4 brings a Blosc filter of its own, which h5py finds.
    with h5py.File("x.h5", "w", userblock_size=8192) as file:
        file.create_dataset("x", data=np.tile(X, 9), **packing)
    assert_array_equal(td.read_tensor("x.h5"), np.tile(X, 9))


def test_a_virtual_dataset_needs_its_sources():
    with h5py.File("part.h5", "w") as part, h5py.File("x.h5", "w") as file:
        part["x"], layout = X, h5py.VirtualLayout(X.shape, X.dtype)
        layout[:] = h5py.VirtualSource("part.h5", "x", X.shape)
        file.create_virtual_dataset("x", layout)
    assert_array_equal(td.read_tensor("x.h5"), X)
    Path("part.h5").unlink()
    with pytest.raises(ValueError, match=r"part\.h5, which is absent"):
        td.read_tensor("x.h5")


def test_info_describes_an_input_a_choice_and_a_fit(cli):
    STORES["hdf5.nc"](field(GAPPY), "x.nc")
    facts = json.loads(cli("info", "x.nc", "--json").out)
    assert (facts["shape"], facts["missing"], facts["variable"]) == ([3, 4, 5], 9, "sst")
    np.savez("two.npz", a=X, b=X.T)
    assert "a (3×4×5), b (5×4×3)" in cli("info", "two.npz").out
    td.save(fit := td.cur(X, 2), "fit.npz")
    assert json.loads(cli("info", "fit.npz", "--json").out)["shape"] == [3, 4, 5]
    assert "shape=(3, 4, 5), rank=2" in repr(fit)
