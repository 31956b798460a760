"""How the rows and columns of a DataFrame or a Series become series over time."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tdeim_cli as td
from tests.records import weather_frame


@pytest.fixture
def truth():
    return weather_frame()


@pytest.fixture
def frame(truth, rng):
    return truth.mask(rng.random(truth.shape) < 0.1)


@pytest.fixture
def stations(truth):
    """Two stations far apart in level, of which the second starts six hours late."""
    true = pd.concat({"low": truth, "high": truth + 100}, names=["site"])
    gappy = true.copy()
    gappy.iloc[len(truth) : len(truth) + 6] = np.nan
    return true, gappy


INDEXES = {
    "site first": lambda frame: frame,
    "time first": lambda frame: frame.swaplevel().sort_index(),
    "no names": lambda frame: frame.rename_axis([None, None]),
    "numbered sites": lambda frame: frame.rename({"low": 7, "high": 3}, level="site"),
    "numbered rows": lambda frame: pd.concat(
        {site: rows.reset_index(drop=True) for site, rows in frame.groupby("site", sort=False)}
    ),
}


@pytest.mark.parametrize("arrange", INDEXES.values(), ids=list(INDEXES))
def test_one_station_does_not_leak_into_the_next(stations, arrange):
    true, gappy = map(arrange, stations)
    pd.testing.assert_frame_equal(td.fill(gappy).labelled, true, atol=1)
    with pytest.raises(ValueError, match="unstack"):
        td.select(gappy, 2)


def test_leave_marks_the_cells_of_one_station(stations):
    _, gappy = stations
    gappy.iloc[:3] = np.nan
    leave = gappy.isna() & (gappy.index.get_level_values("site") == "high")[:, None]
    assert_array_equal(td.fill(gappy, leave=leave).labelled.isna(), leave)


def test_stations_that_follow_one_another_without_a_level_are_refused(stations):
    _, gappy = stations
    with pytest.raises(ValueError, match=r"a row for each time and site. Pivot it"):
        td.fill(gappy.reset_index("site"))
    with pytest.raises(ValueError, match="one row for each time"):
        td.fill(gappy.droplevel("site"))


def test_days_and_hours_without_names_are_the_time(frame):
    grouped = frame.groupby([frame.index.date, frame.index.hour]).mean().rename_axis([None, None])
    assert_array_equal(td.fill(grouped, period="1d").tensor, td.fill(frame, period="1d").tensor)


def test_times_with_an_offset_each_are_placed_as_those_with_a_zone(frame):
    times = pd.date_range("2024-03-20", periods=len(frame), freq="h", tz="Europe/Paris")
    offsets = pd.Index([pd.Timestamp(time.isoformat()) for time in times], object)
    found, expected = (td.fill(frame.set_axis(index), period="1d") for index in (offsets, times))
    assert_array_equal(found.tensor, expected.tensor)


@pytest.mark.parametrize("names", [["X", "Y", "Z", "W"], ["T_h", "T_c", "T_w", "T_x"]])
def test_a_column_that_rises_and_falls_is_not_the_time_whatever_its_name(frame, names):
    untimed = weather_frame().reset_index(drop=True)
    found, expected = (
        td.select(x, 2, period=24) for x in (untimed.set_axis(names, axis=1), untimed)
    )
    assert_array_equal(found.place_rmse, expected.place_rmse)


def test_a_row_without_a_time_is_named(frame):
    frame = frame.set_axis(frame.index.where(np.arange(len(frame)) != 9))
    with pytest.raises(ValueError, match="row 9, has no time"):
        td.fill(frame, period=24)


def test_a_sensor_that_looks_like_a_counter_or_a_flag_is_still_read(truth):
    sensors = td.select(truth, 2, keep=["a", "b"])
    new = truth[:24].assign(a=range(24), b=np.arange(24) % 2 == 0)
    assert_array_equal(sensors.recover(new)[["a", "b"]], new[["a", "b"]].astype(float))


@pytest.mark.parametrize("period", [None, "1d"])
def test_a_series_may_be_one_row_of_readings(truth, period):
    sensors = td.select(truth, 2, period=period)
    rows = truth[list(sensors.places)[::-1]].iloc[[29]]
    pd.testing.assert_series_equal(sensors.recover(rows.iloc[0]), sensors.recover(rows).iloc[0])


def test_a_series_may_be_the_readings_of_the_only_sensor(truth):
    sensors = td.select(truth, 1, period="1d")
    (name,) = sensors.places
    pd.testing.assert_frame_equal(sensors.recover(truth[name]), sensors.recover(truth[[name]]))


def test_floats_of_32_bits_are_taken_exactly(frame):
    single = frame.astype("float32")
    assert_array_equal(td.fill(single).tensor, td.fill(single.astype(float)).tensor)
