"""A DataArray's attributes and calendar mean what they do in a NetCDF file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tests.records import sea

CELL = (3, 4, 5)


@pytest.mark.parametrize(
    "attributes",
    [
        {"valid_range": np.array([-50.0, 400.0])},
        {"valid_min": -50.0},
        {"_FillValue": -9999.0},
        {"missing_value": -9999},
    ],
)
def test_what_the_attributes_declare_is_a_gap(attributes):
    with_nan, with_code = sea(), sea().assign_attrs(attributes)
    with_nan[CELL], with_code[CELL] = np.nan, -9999
    assert_array_equal(td.fill(with_code).tensor, td.fill(with_nan).tensor)
    assert_array_equal(td.select(with_code, 2).place_rmse, td.select(with_nan, 2).place_rmse)


@pytest.mark.parametrize("is_unpacked", [True, False])
def test_a_valid_range_in_packed_units_masks_what_it_does_in_the_file(cli, is_unpacked):
    packed = (100 * sea()).round().astype("int16")
    packed[CELL] = 32000
    packed.attrs = {"scale_factor": 0.01, "valid_range": np.array([-9000, 30000], "int16")}
    packed.to_netcdf("x.nc", engine="h5netcdf")
    cli("fill", "x.nc", "-o", "y.nc")
    opened = xr.load_dataarray("x.nc", engine="h5netcdf", mask_and_scale=is_unpacked)
    filled = td.fill(opened).tensor
    assert np.argwhere(filled != opened.to_numpy()).tolist() == [list(CELL)]
    of_file = xr.load_dataarray("y.nc", engine="h5netcdf")
    assert_allclose(filled * (1 if is_unpacked else 0.01), of_file, atol=1e-3)


@pytest.mark.parametrize("calendar", ["noleap", "360_day"])
def test_the_times_of_a_model_calendar_place_the_readings(calendar):
    field = sea()
    times = xr.date_range("2020-02-20", periods=len(field), calendar=calendar, use_cftime=True)
    modelled = field.assign_coords(time=times)
    found, expected = (td.select(x, 3, period=4).recover(x[5:14]) for x in (modelled, field))
    assert_array_equal(found, expected)
    with pytest.raises(ValueError, match="regular times"):
        td.select(modelled.drop_isel(time=[9, 10]), 3, period=4)


def test_stations_by_day_and_hour_are_in_cycles_already(rng):
    x = 10 + rng.normal(size=(5, 1, 1)) * np.sin(np.arange(9 * 24) / 4).reshape(9, 24)
    x[2, 4] = np.nan
    filled = td.fill(xr.DataArray(x, dims=("station", "day", "time"))).tensor
    assert np.isfinite(filled).all()
    assert_array_equal(filled, td.fill(x).tensor)


@pytest.mark.parametrize("comment", ["", "in use since 2010"])
def test_readings_from_another_level_are_refused(comment):
    values = np.random.default_rng(0).normal(size=(48, 2, 2, 3))
    hours = pd.date_range("2024-03-04", periods=48, freq="h")
    levels = ("level", [850, 500], {"long_name": comment})
    field = xr.DataArray(values, {"time": hours, "level": levels}, ("time", "level", "y", "x"))
    sensors = td.select(field.isel(level=[0]), 2)
    with pytest.raises(ValueError, match=r"is 500, and the sensors were chosen at 850"):
        sensors.recover(field.isel(level=[1]))
