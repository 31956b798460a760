import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.formats.saved.inputs import FIELD, TABLE, write_inputs

CUTS = [
    (("--frames", "2:7"), slice(2, 7)),
    (("--period", 3), slice(0, 6)),
    (("--frames", "2:7", "--period", 2), slice(2, 6)),
]


@pytest.mark.parametrize(("flags", "part"), CUTS)
def test_a_tables_times_and_clock_are_cut_with_its_rows(cli, flags, part):
    write_inputs()
    cli("compress", "table.csv", *flags, "--rank", 1, "-o", "fit.npz")
    cli("restore", "fit.npz", "-o", "back.csv")  # from the times as they were written
    cli("restore", "fit.npz", "-o", "back.nc")  # from the clock
    expected = list(TABLE.index[part])
    assert list(pd.read_csv("back.csv", index_col=0, parse_dates=True).index) == expected
    assert list(xr.load_dataset("back.nc", engine="h5netcdf").indexes["time"]) == expected


@pytest.mark.parametrize(("flags", "part"), CUTS)
def test_every_coordinate_along_time_is_cut_with_a_field(cli, flags, part):
    field = FIELD.assign_coords(drift=(("lat", "time"), np.arange(14.0).reshape(2, 7)))
    field.to_netcdf("field.nc", engine="h5netcdf")
    cli("compress", "field.nc", *flags, "--tube-axis", "time", "--rank", 2, "-o", "fit.npz")
    cli("restore", "fit.npz", "-o", "back.nc")
    xr.testing.assert_allclose(xr.load_dataset("back.nc", engine="h5netcdf").sst, field[part])
