"""HDF5 and Zarr allow attributes and coordinates that NetCDF and a saved fit cannot hold."""

import json

import h5py
import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal

import tdeim_cli as td
from tdeim_cli.formats.access.source import DATA_ARRAY
from tdeim_cli.formats.arrays.cf import NamedArray
from tdeim_cli.formats.arrays.declared import Conventions, declared_encoding

X = np.arange(60.0).reshape(3, 4, 5)


def write_labelled_hdf5(times):
    with h5py.File("x.h5", "w") as file:
        file["x"] = X
        file["time"] = times
        file["time"].make_scale()
        file["x"].dims[0].attach_scale(file["time"])
        file["x"].dims[1].label = "lat"
        file["x"].dims[2].label = "lon"


def through_a_fit(cli, name):
    """Return the variable x, after it has been compressed and then restored as NetCDF."""
    cli("compress", name, "--rank", 2, "-o", "fit.npz")
    cli("restore", "fit.npz", "-o", "back.nc")
    back = xr.load_dataset("back.nc", engine="h5netcdf").x
    assert back.shape == X.shape
    return back


@pytest.mark.parametrize("code", ["n/a", "", ["a", "b"], np.zeros(0), 1j], ids=repr)
def test_a_missing_code_that_is_not_a_number_gives_way_to_nan(cli, code):
    write_labelled_hdf5(np.arange(3))
    with h5py.File("x.h5", "a") as file:
        file["x"].attrs["missing_value"] = code
    assert np.isnan(through_a_fit(cli, "x.h5").encoding["_FillValue"])


@pytest.mark.parametrize("holder", ["x", "time"])
@pytest.mark.parametrize("units", [True, 1j, np.bytes_(b"a\0b"), b"\xb0C"], ids=repr)
def test_an_attribute_that_cannot_be_written_is_left_out(cli, holder, units):
    write_labelled_hdf5(np.arange(3))
    with h5py.File("x.h5", "a") as file:
        file[holder].attrs.update(units=units, long_name="name")
    assert "attribute units" in cli("info", "x.h5").err
    back = through_a_fit(cli, "x.h5")
    assert (back if holder == "x" else back.time).attrs == {"long_name": "name"}


def test_such_an_attribute_in_a_saved_fit_is_left_out_too(cli):
    write_labelled_hdf5(np.arange(3))
    cli("compress", "x.h5", "--rank", 2, "-o", "fit.npz")
    arrays = dict(np.load("fit.npz"))
    hints = json.loads(arrays["hints"].item())
    hints["attributes"] = {"units": None}
    hints["coords"]["time"]["attributes"] = {"axis": {"a": 1}}
    np.savez("fit.npz", **arrays | {"hints": json.dumps(hints).encode()})
    assert cli("restore", "fit.npz", "-o", "back.nc").err.count("is left out") == 2


@pytest.mark.parametrize("dtype", [bool, np.longdouble])
def test_a_coordinate_of_a_type_that_netcdf_lacks(cli, dtype):
    write_labelled_hdf5(np.array([0, 1, 1], dtype))
    with h5py.File("x.h5", "a") as file:
        file["time"].attrs["axis"] = np.longdouble(2)
    back = through_a_fit(cli, "x.h5")
    assert_array_equal(back.time, [0, 1, 1])
    assert back.time.attrs == {"axis": 2}


@pytest.mark.parametrize("key", ["scale_factor", "add_offset"])
@pytest.mark.parametrize("value", ["n/a", None, {"a": 1}], ids=repr)
def test_a_declaration_that_is_not_a_number_is_refused_unless_raw(key, value):
    zarr.create_array("x.zarr", data=X, dimension_names=list("abc"), attributes={key: value})
    with pytest.raises(ValueError, match=f"{key} .* not a real number.*raw=True"):
        td.read_tensor("x.zarr")
    assert_array_equal(td.read_tensor("x.zarr", raw=True), X)


@pytest.mark.parametrize(("shape", "status"), [((3, 4, 5), 2), ((4, 3, 5), 2), ((4, 4, 5), 0)])
def test_axes_of_one_name_must_have_one_length(cli, shape, status):
    with h5py.File("x.h5", "w") as file:
        file["x"] = np.ones(shape)
        for axis, label in zip(file["x"].dims, ["pixel", "pixel", "band"], strict=True):
            axis.label = label
    result = cli("fill", "x.h5", "-o", "back.nc", status=status)
    assert ("two axes named pixel" in result.err) == (status == 2)


def test_a_slash_in_the_label_of_an_axis_makes_no_group(cli):
    with h5py.File("x.h5", "w") as file:
        file["x"] = X
        for dim, label in zip(file["x"].dims, ["y", "km/h", "t"], strict=True):
            dim.label = label
    cli("fill", "x.h5", "-o", "y.nc")
    with h5py.File("y.nc") as file:
        assert not any(isinstance(member, h5py.Group) for member in file.values())
    with xr.open_dataarray("y.nc", engine="h5netcdf") as written:
        assert written.dims == ("y", "km_h", "t")


@pytest.mark.parametrize("value", ["n/a", None, {"a": 1}], ids=repr)
def test_a_missing_code_that_is_not_a_number_is_ignored(caplog, value):
    attributes = {"missing_value": value}
    zarr.create_array("x.zarr", data=X, dimension_names=list("abc"), attributes=attributes)
    assert_array_equal(td.read_tensor("x.zarr"), X, strict=True)
    assert "not a number and is ignored" in caplog.text


def test_a_data_array_is_not_advised_to_use_reading_options(caplog):
    declared_encoding(DATA_ARRAY, "x", NamedArray(X, (), {"_FillValue": "n/a"}), Conventions.CF)
    assert caplog.text.rstrip().endswith("ignored. Set missing values to NaN, as with .where().")
    with pytest.raises(ValueError, match=r"number\. Correct it, or remove it from attrs\.$"):
        declared_encoding(DATA_ARRAY, "x", NamedArray(X, (), {"add_offset": "n/a"}), Conventions.CF)


def test_an_odd_attribute_of_a_grid_mapping_is_noted_once_and_only_where_it_is_lost(caplog, rng):
    array = xr.DataArray(rng.normal(size=(12, 3, 4)), dims=("time", "y", "x"))
    array = array.assign_coords(crs=((), 0, {"odd": True})).assign_attrs(grid_mapping="crs")
    td.fill(array)
    assert "attribute odd" not in caplog.text
    td.select(array, 2)
    assert caplog.text.count("attribute odd") == 1
