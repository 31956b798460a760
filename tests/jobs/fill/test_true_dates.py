"""A table that is written as NetCDF has its own dates, as xarray reads them."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.formats.tabular.tables import random_values

WEEKDAYS = pd.bdate_range("2024-03-01", "2024-03-18")
UNEVEN = pd.Timestamp("2024-03-01") + pd.to_timedelta(np.arange(12) ** 2 * 7, "min")
MONTH_ENDS = pd.date_range("2020-01-31", periods=12, freq="ME")
LOCAL_DAYS = pd.date_range("2024-03-25", periods=12, tz="Europe/Paris")


def dates_in(name):
    return list(xr.load_dataset(name, engine="h5netcdf").time.to_index())


def write(name, times, columns="abc", date_format=None):
    frame = pd.DataFrame(random_values(len(times)), times.rename("time"), list("abc"))
    frame[list(columns)].to_csv(name, date_format=date_format)
    return list(times.tz_convert(None) if times.tz else times)


@pytest.mark.parametrize("times", [WEEKDAYS, UNEVEN, MONTH_ENDS, LOCAL_DAYS])
@pytest.mark.parametrize("date_format", [None, "%d.%m.%Y %H:%M%z"])
def test_from_fill_restore_and_recover(cli, times, date_format):
    expected = write("x.csv", times, date_format=date_format)
    cli("fill", "x.csv", "-o", "filled.nc")
    assert dates_in("filled.nc") == expected

    cli("compress", "x.csv", "--frames", "2:", "--rank", 2, "-o", "fit.npz")
    cli("restore", "fit.npz", "-o", "restored.nc")
    assert dates_in("restored.nc") == expected[2:]

    cli("select", "x.csv", "--count", 1, "--keep", "a", "-o", "places.npz")
    expected = write("new.csv", times[1:], "a")
    cli("recover", "places.npz", "new.csv", "-o", "recovered.nc")
    assert dates_in("recovered.nc") == expected


def test_a_fit_of_an_earlier_release_gives_them_from_its_text(cli):
    write("x.csv", WEEKDAYS)
    cli("compress", "x.csv", "--rank", 2, "-o", "fit.npz")
    saved = dict(np.load("fit.npz"))
    hints = json.loads(saved["hints"].item())
    del hints["true_times"]
    np.savez("fit.npz", **saved | {"hints": json.dumps(hints).encode()})
    cli("restore", "fit.npz", "-o", "y.nc")
    assert dates_in("y.nc") == list(WEEKDAYS)


def test_a_skipped_day_gets_its_date(cli):
    days = pd.bdate_range("2024-03-01", periods=40)
    write("x.csv", days.delete(7))
    cli("fill", "x.csv", "-o", "y.nc")
    assert dates_in("y.nc") == list(days)


@pytest.mark.parametrize("spoilt", [b'"true_times": [0.5, ', b'"true_times": ["x", '])
def test_saved_times_that_do_not_fit_are_refused(cli, spoilt):
    write("x.csv", UNEVEN)
    cli("compress", "x.csv", "--rank", 2, "-o", "fit.npz")
    saved = dict(np.load("fit.npz"))
    saved["hints"] = saved["hints"].item().replace(b'"true_times": [', spoilt)
    np.savez("fit.npz", **saved)
    assert "true" in cli("restore", "fit.npz", "-o", "y.nc", status=2).err
