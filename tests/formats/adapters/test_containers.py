"""The same data gives the same result in every container, to the last bit."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import tdeim_cli as td

DAYS = 8
NEW_DAYS = 2


def as_data_array(frame):
    return xr.DataArray(frame, dims=("time", "station"), name="level")


def with_code(array):
    return array.fillna(-1.0).assign_attrs(_FillValue=-1.0)


def with_range(array):
    return array.fillna(1e6).assign_attrs(valid_range=[-1e3, 1e3])


def by_day_and_hour(frame):
    levels = [frame.index.normalize(), frame.index.hour]
    return frame.set_axis(pd.MultiIndex.from_arrays(levels, names=["date", "hour"]))


def with_calendar_columns(frame):
    parts = {part: getattr(frame.index, part) for part in ("year", "month", "day", "hour")}
    return frame.assign(**parts).reset_index(drop=True)


def with_clock_column(frame):
    date = frame.index.normalize()
    return frame.assign(date=date, clock=frame.index - date).reset_index(drop=True)


IN_MEMORY = {
    "index": lambda frame: frame,
    "column": lambda frame: frame.reset_index(),
    "text index": lambda frame: frame.set_axis(frame.index.astype(str)),
    "text column": lambda frame: frame.reset_index().astype({"time": str}),
    "periods": lambda frame: frame.to_period("h"),
    "objects": lambda frame: frame.set_axis(frame.index.astype(object)),
    "two levels": by_day_and_hour,
    "calendar columns": with_calendar_columns,
    "date and clock": with_clock_column,
    "nullable": lambda frame: frame.astype("Float64"),
    "pd.NA": lambda frame: frame.astype("Float64").astype(object),
    "other columns": lambda frame: frame.assign(No=range(len(frame)), state="ok", is_on=True),
    "codes": lambda frame: frame.fillna(-9999),
    "DataArray": as_data_array,
    "transposed": lambda frame: as_data_array(frame).T,
    "fill value": lambda frame: with_code(as_data_array(frame)),
    "valid range": lambda frame: with_range(as_data_array(frame)),
}
# Each value is a whole number of quarters, which any parser reads exactly.
FILES = {
    "x.csv": lambda frame, path: frame.to_csv(path),
    "x.xlsx": lambda frame, path: frame.to_excel(path),
    "x.nc": lambda frame, path: as_data_array(frame).to_netcdf(path, engine="h5netcdf"),
}


def table_of(container, names):
    """Times × series, from any container."""
    if isinstance(container, xr.DataArray):
        return container.transpose("time", ...).to_numpy()
    return container[names].to_numpy(float)


@st.composite
def data_sets(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    count = draw(st.integers(3, 5))
    step = draw(st.sampled_from([2, 3, 6]))  # hours
    per_day = 24 // step
    length = (DAYS + NEW_DAYS) * per_day
    times = pd.date_range("2024-05-06", periods=length, freq=f"{step}h", name="time")
    daily = np.sin(2 * np.pi * np.arange(length) / per_day)[:, None] * rng.uniform(2, 9, count)
    weather = rng.normal(size=(length, 2)).cumsum(axis=0) @ rng.normal(size=(2, count))
    frame = pd.DataFrame(np.round(4 * (100 + daily + weather)) / 4, times).add_prefix("gate")
    frame = frame.mask(rng.random(frame.shape) < draw(st.sampled_from([0.03, 0.15])))
    period = draw(st.sampled_from([None, per_day, "1d"]))
    # The training data may end in mid-cycle, where the new readings then start.
    split = DAYS * per_day + draw(st.integers(0, 2))
    return SimpleNamespace(past=frame[:split], new=frame[split:], period=period, per_day=per_day)


def results_in_memory(data, wrap):
    names = list(data.past)
    filled = td.fill(wrap(data.past), period=data.period)
    sensors = td.select(wrap(data.past), 2, period=data.period)
    recovered = sensors.recover(wrap(data.new[list(sensors.places)]))
    return {
        "filled": table_of(filled.labelled, names),
        "rel_error": filled.rel_error,
        "places": sensors.places,
        "place_rmse": sensors.place_rmse,
        "recovered": table_of(recovered, names),
    }


def results_of_file(cli, data, name):
    def written(path):
        return xr.load_dataarray(path, engine="h5netcdf").to_numpy()

    period = ["--period", data.period] if data.period else []
    FILES[name](data.past, Path(name))
    cli("fill", name, *period, "-o", "filled.nc", "--force")
    cli("select", name, *period, "--count", 2, "-o", "sensors.npz")
    sensors = td.load("sensors.npz")
    FILES[name](data.new[list(sensors.places)], Path(name))
    cli("recover", "sensors.npz", name, "-o", "recovered.nc", "--force")
    return {
        "filled": written("filled.nc"),
        "places": sensors.places,
        "place_rmse": sensors.place_rmse,
        "recovered": written("recovered.nc"),
    }


@settings(
    max_examples=5,
    deadline=None,
    derandomize=True,
    phases=[Phase.generate],  # Shrinking a failure would take minutes.
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(data=data_sets())
def test_all_three_commands_agree_in_every_container(cli, data):
    expected = results_in_memory(data, IN_MEMORY["index"])
    assert np.isfinite(expected["filled"]).all()
    assert np.isfinite(expected["recovered"]).all()
    found = {name: results_in_memory(data, wrap) for name, wrap in IN_MEMORY.items()}
    found |= {name: results_of_file(cli, data, name) for name in FILES}
    for name, results in found.items():
        for key, value in results.items():
            assert_array_equal(value, expected[key], err_msg=f"{key} of {name}")


@settings(max_examples=5, deadline=None, derandomize=True)
@given(data=data_sets())
def test_a_frame_agrees_with_the_plain_array_of_its_cycles(data):
    def in_cycles(frame):
        return np.ma.masked_invalid(frame.to_numpy().T.reshape(frame.shape[1], -1, data.per_day))

    whole = pd.concat([data.past, data.new])
    past, new = whole[: DAYS * data.per_day], whole[DAYS * data.per_day :]
    of_frame, of_array = td.select(past, 2, period="1d"), td.select(in_cycles(past), 2)
    assert_array_equal(of_frame.place_rmse, of_array.place_rmse)
    recovered = of_array.recover(in_cycles(new)[of_array.rows])
    assert_array_equal(in_cycles(of_frame.recover(new)), recovered)
    filled = td.fill(in_cycles(past)).tensor
    assert_array_equal(in_cycles(td.fill(past, period="1d").labelled), filled)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(data=data_sets())
def test_one_series_is_filled_alike_as_a_column_a_series_and_a_data_array(data):
    series = data.past["gate0"]
    expected = td.fill(series.to_frame(), period=data.period).labelled["gate0"]
    pd.testing.assert_series_equal(td.fill(series, period=data.period).labelled, expected)
    filled = td.fill(series.to_xarray(), period=data.period)
    xr.testing.assert_identical(filled.labelled, expected.to_xarray())
    assert filled.tensor.shape == series.shape


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
@pytest.mark.parametrize("rows", ["skipped", "office hours", "backwards", "shuffled"])
@settings(max_examples=2, deadline=None, derandomize=True)
@given(data=data_sets())
def test_stations_of_a_data_array_are_placed_in_time_as_a_table_is(data, rows, zone):
    frame = data.past.tz_localize(zone)
    frame = {
        "skipped": frame.drop(frame.index[[7, 8, 20]]),
        "office hours": frame[frame.index.hour >= 6],
        "backwards": frame[::-1],
        "shuffled": frame.sample(frac=1, random_state=0),
    }[rows]
    array = as_data_array(frame)
    assert_array_equal(td.fill(array).tensor, td.fill(frame).tensor)
    of_array, of_frame = td.select(array, 2), td.select(frame, 2)
    assert_array_equal(of_array.place_rmse, of_frame.place_rmse)
    assert_array_equal(of_array.recover(array), of_frame.recover(frame))
