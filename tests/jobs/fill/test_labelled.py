"""A DataFrame or a DataArray is filled as its file is, and comes back with its labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tests.records import land_and_clouds, sea, weather_frame


@pytest.fixture
def frame(rng):
    truth = weather_frame(tz="Europe/Paris")
    return truth.mask(rng.random(truth.shape) < 0.2).drop(truth.index[[50, 51, 300]])


@pytest.mark.parametrize("period", [None, 24, "1d"])
def test_a_frame_gets_the_values_of_its_file(cli, frame, period):
    frame.insert(1, "state", "ok")
    frame["No"] = np.arange(len(frame))
    frame.to_csv("x.csv")
    cli("fill", "x.csv", *(["--period", period] if period else []), "-o", "y.nc")
    expected = xr.load_dataarray("y.nc", engine="h5netcdf").to_pandas().tz_localize("UTC")
    given = frame.copy()

    filled = td.fill(frame, period=period)
    pd.testing.assert_frame_equal(frame, given)
    pd.testing.assert_frame_equal(filled.labelled.mask(frame.isna()), frame)
    assert_array_equal(filled.labelled[list("abcd")], expected.loc[frame.index])
    assert_array_equal(filled.tensor[:, [0, 2, 3, 4, 5]], filled.labelled.drop(columns="state"))


def test_the_rows_of_a_frame_may_come_in_any_order(frame):
    shuffled = frame.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(
        td.fill(shuffled).labelled, td.fill(frame).labelled.loc[shuffled.index]
    )


@pytest.mark.parametrize(
    "columns",
    [
        range(4),
        [0.5, 1.5, 2.5, 3.5],
        ["index", "a;b", 'c "d"\n', "=e"],
        pd.MultiIndex.from_product([["x", "y"], [1, 2]]),
    ],
)
def test_the_names_of_the_columns_do_not_matter(frame, columns):
    renamed = frame.set_axis(columns, axis=1)
    filled = td.fill(renamed, period="1d").labelled
    assert filled.columns.equals(renamed.columns)
    assert_array_equal(filled, td.fill(frame, period="1d").tensor)


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1980-01", periods=480, freq="M"),
        pd.timedelta_range(0, periods=480, freq="h"),
        pd.date_range("2020-01-01", periods=480).date,
        range(480),
    ],
)
def test_other_kinds_of_index(index):
    truth = weather_frame().set_axis(index)
    filled = td.fill(truth.mask(np.eye(480, 4, -70, bool)), period=24).labelled
    pd.testing.assert_frame_equal(filled, truth, atol=0.3)


def test_columns_keep_their_types_where_those_hold_the_values(frame):
    typed = frame.astype({"a": "float32", "b": "Float64"}).assign(
        c=frame.c.round().astype("Int64"), d=7
    )
    filled = td.fill(typed).labelled
    assert list(map(str, filled.dtypes)) == ["float32", "Float64", "float64", "int64"]
    assert filled.notna().all(axis=None)


def test_a_frame_that_makes_no_table_is_filled_in_order_unless_cycles_are_asked_for(frame, caplog):
    frame.index = frame.index[np.arange(len(frame)) // 2]
    assert td.fill(frame).labelled.notna().all(axis=None)
    assert "taken in their order" in caplog.text
    with pytest.raises(ValueError, match="repeats the time"):
        td.fill(frame, period="1d")


def test_a_frame_without_times_is_its_matrix(frame):
    plain = frame.reset_index(drop=True)
    assert_array_equal(td.fill(plain).labelled, td.fill(plain.to_numpy()).tensor)


def test_leave_marks_the_cells_of_a_frame(frame):
    leave = np.zeros(frame.shape, bool)
    leave[100:200, 1] = True
    assert_array_equal(td.fill(frame, leave=leave).labelled.isna(), leave & frame.isna())
    by_column = td.fill(frame, leave=frame.columns == "c").labelled
    assert by_column.isna().sum().tolist() == [0, 0, frame.c.isna().sum(), 0]


@pytest.fixture
def field():
    land, clouds = land_and_clouds(sea())
    return sea().where(~land & ~clouds).rename(time="day")


@pytest.mark.parametrize("period", [None, "6d"])
def test_a_data_array_gets_the_values_of_its_file(cli, field, period):
    field = field.expand_dims(depth=[5.0], axis=1)
    field.to_netcdf("x.nc", engine="h5netcdf")
    cli("fill", "x.nc", *(["--period", period] if period else []), "-o", "y.nc")
    filled = td.fill(field, period=period)
    xr.testing.assert_identical(filled.labelled, xr.load_dataarray("y.nc", engine="h5netcdf"))
    assert_array_equal(filled.tensor, filled.labelled)


def test_leave_replaces_the_land_and_goes_by_the_names_of_axes(field):
    assert td.fill(field, leave=False).labelled.notnull().all()
    north = (field.lat > 15) & (field.lon >= 0)
    filled = td.fill(field, leave=north.T).labelled
    xr.testing.assert_equal(filled.isnull(), field.isnull() & north)


def test_leave_with_other_labels_is_refused(frame, field):
    land = field.isnull().all("day")
    for x, leave in [
        (field, land.sortby("lat", ascending=False)),
        (frame, frame.isna()[::-1]),
        (frame, frame.isna()[list("bacd")]),
        (frame, frame.isna().any()[::-1]),
    ]:
        with pytest.raises(ValueError, match="other labels"):
            td.fill(x, leave=leave)
    assert td.fill(frame, leave=frame.isna()).labelled.equals(frame)


def test_a_data_array_without_time_is_its_array(field):
    timeless = xr.DataArray(field.values, dims=("z", "y", "x"))
    assert_allclose(td.fill(timeless).labelled, td.fill(field.values).tensor)
    with pytest.raises(ValueError, match="needs an axis of time"):
        td.fill(timeless, period=6)
    with pytest.raises(ValueError, match="regular times"):
        td.fill(field.drop_isel(day=5), period="6d")
