"""Rarer parts of the conventions of scientific files, checked with the fields' own libraries."""

import netCDF4
import nibabel
import numpy as np
import pytest
import rasterio
import tifffile
import xarray as xr
from nibabel import cifti2
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tests.scientific import low_rank, scattered, write_cube

LOWEST = np.finfo("f4").min
FIELD = low_rank(48, 6, 7)
WITH_GAPS = np.where(scattered(FIELD.shape, 0.02), np.nan, FIELD)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("dtype", "nodata", "stored", "count"),
    [
        ("f4", "-3.39999999999999996e+38", LOWEST, 7),
        ("f4", "-3.4028234663852886e+38", -3.4e38, 7),
        ("f4", "3.4e+38", -LOWEST, 7),
        ("f8", "-9999.9", np.float32(-9999.9), 7),
        ("f8", "-9999.900390625", -9999.9, 7),
        ("f8", "1e+20", np.float32(1e20), 7),
        ("f8", "-9999.9", -9999.89, 0),
        ("f4", "0", 1e-30, 0),
    ],
)
@pytest.mark.parametrize("name", ["x.tif", "x.img"])
def test_nodata_masks_what_gdal_masks(name, dtype, nodata, stored, count):
    values = FIELD[:5].transpose(1, 2, 0).astype(dtype)
    values[0, :, 0] = stored
    tags = [(42113, "s", 0, nodata, False)]
    tifffile.imwrite("x.tif", values, photometric="minisblack", planarconfig=1, extratags=tags)
    write_cube("x.hdr", values, metadata={"data ignore value": nodata})
    gaps = np.ma.getmaskarray(td.read_tensor(name))
    with rasterio.open(name) as file:
        assert_array_equal(gaps, np.moveaxis(file.read_masks() == 0, 0, 2))
    assert gaps.sum() == count


@pytest.mark.parametrize("prefix", ["/product/geo/", "../geo/"])
def test_coordinates_may_be_named_by_their_path(cli, prefix):
    with netCDF4.Dataset("x.nc", "w") as file:
        product = file.createGroup("product")
        for name, length in {"time": 48, "y": 6, "x": 7, "corner": 4}.items():
            product.createDimension(name, length)
        geo = product.createGroup("geo")
        geo.createVariable("lat", "f8", ("y", "x"))[:] = FIELD[0]
        geo.createVariable("lat_bounds", "f8", ("y", "x", "corner"))[:] = 1
        geo.createVariable("crs", "i4").grid_mapping_name = "latitude_longitude"
        geo["lat"].bounds = prefix + "lat_bounds"
        no2 = product.createVariable("data/no2", "f8", ("time", "y", "x"), fill_value=np.nan)
        no2[:] = WITH_GAPS
        no2.setncatts({"coordinates": prefix + "lat", "grid_mapping": prefix + "crs"})
    cli("fill", "x.nc", "-o", "filled.nc")
    filled = xr.load_dataset("filled.nc", decode_coords="all")
    assert set(filled.coords) == {"lat", "lat_bounds", "crs"}
    assert_array_equal(filled.no2.lat, FIELD[0])


@pytest.mark.parametrize("form", ["NETCDF4_CLASSIC", "NETCDF3_CLASSIC", "NETCDF4"])
def test_stations_keep_their_names(cli, form):
    names = ["Oslo", "Bergen", "Tromsø", "Alta", "Bodø", "Vardø"]
    array = xr.DataArray(WITH_GAPS[:, :, 0], {"station": names}, ("time", "station"), "t")
    array.to_netcdf("x.nc", format=form)
    cli("fill", "x.nc", "-o", "filled.nc")
    assert xr.load_dataset("filled.nc").station.values.tolist() == names


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "all_leap", "julian"])
@pytest.mark.parametrize(
    ("step", "period", "count"), [("6h", "1d", 4), ("D", "1w", 7), ("MS", "1y", 12)]
)
def test_a_period_may_be_a_duration_in_any_calendar(cli, calendar, step, period, count):
    times = xr.date_range("1850-02-01", periods=48, freq=step, calendar=calendar, use_cftime=True)
    array = xr.DataArray(FIELD, {"time": times}, ("time", "y", "x"), "v")
    array.to_netcdf("x.nc")
    assert_array_equal(td.read_tensor("x.nc", period=period), td.read_tensor("x.nc", period=count))
    gappy = array.copy(data=WITH_GAPS)
    assert td.fill(gappy, period=period).labelled.equals(td.fill(gappy, period=count).labelled)
    cli("select", "x.nc", "--period", period, "--count", 3, "-o", "s.npz")
    cli("recover", "s.npz", "x.nc", "--period", period, "-o", "all.nc")


@pytest.mark.parametrize(
    ("units", "calendar", "period", "count"),
    [
        ("days since 1850-01-01", "360_day", "1mo", 30),
        ("days since 1850-01-01", "360_day", "1y", 360),
        ("days since 1850-01-01", "noleap", "1y", 365),
        ("hrs since 2020-01-01", "standard", "1d", 24),
        ("hours since 1-1-1 00:00:0.0", "standard", "1d", 24),
        ("months since 1960-01-01", "360_day", "1y", 12),
        ("minutes", "standard", "1h", 60),
    ],
)
def test_a_period_is_counted_in_the_unit_of_the_times(units, calendar, period, count):
    time = ("time", np.arange(730), {"units": units, "calendar": calendar})
    xr.DataArray(low_rank(730, 2, 2), {"time": time}, ("time", "y", "x"), "v").to_netcdf("x.nc")
    assert td.read_tensor("x.nc", period=period).shape == (4, 730 // count, count)


def test_months_of_different_lengths_are_no_period_for_hours():
    time = ("time", np.arange(1460), {"units": "hours since 1850-01-01", "calendar": "noleap"})
    xr.DataArray(low_rank(1460, 2, 2), {"time": time}, ("time", "y", "x"), "v").to_netcdf("x.nc")
    with pytest.raises(ValueError, match="1 month is not a multiple of the time step"):
        td.read_tensor("x.nc", period="1mo")


def test_cifti_is_written_as_plain_nifti(cli):
    values = FIELD.reshape(48, -1)
    axes = (
        cifti2.SeriesAxis(0, 2, 48),
        cifti2.BrainModelAxis.from_mask(np.ones(42), "cortex_left"),
    )
    image = cifti2.Cifti2Image(values, axes)
    image.nifti_header.set_intent("ConnDenseSeries")
    image.to_filename("x.dtseries.nii")
    cli("compress", "x.dtseries.nii", "--rank", 1, "-o", "fit.npz")
    assert "plain NIfTI" in cli("restore", "fit.npz", "-o", "back.nii").err
    assert_allclose(nibabel.load("back.nii").get_fdata().squeeze(), values, atol=1e-6)
