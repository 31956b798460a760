"""`--period` as a duration, and times that are closed in every day or week."""

import shutil
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tests.formats.tabular.tables import DAY, HOUR, every, months, series, write

WEEKDAYS = [day for day in every(DAY, 28) if day.weekday() < 5]  # Monday to Friday, four times
DAYTIME = [hour for hour in every(HOUR, 24 * 7) if 8 <= hour.hour < 18]
THRICE_DAILY = [hour for hour in every(HOUR, 24 * 7) if hour.hour in (7, 14, 21)]
OFFICE = [hour for hour in every(HOUR, 24 * 21) if 9 <= hour.hour < 17 and hour.weekday() < 5]


def write_at(times, name="x.csv"):
    return write("time,a,b,c", "{t},{a},{b},{c}", times, name)


@pytest.mark.parametrize(
    ("times", "period", "size"),
    [
        (every(HOUR, 96), "1d", 24),
        (every(HOUR, 96), "24", 24),
        (every(HOUR, 96), timedelta(hours=12), 12),
        (every(HOUR / 4, 96), "1.5 hours", 6),
        (every(DAY, 28), "2W", 14),
        (every(timedelta(microseconds=20), 100), "1ms", 50),
        (months(36), "1y", 12),
        (months(36), "6mo", 6),
        (months(16, step=3), "1y", 4),
        (WEEKDAYS, "1w", 5),
        (WEEKDAYS, 5, 5),
        (WEEKDAYS, "2w", 10),
        (WEEKDAYS[2:-3], "1w", 5),
        (DAYTIME, "1d", 10),
        (DAYTIME, 10, 10),
        (THRICE_DAILY, "1d", 3),
        (THRICE_DAILY, 3, 3),
        (OFFICE, "1d", 8),
        (OFFICE, 8, 8),
        (OFFICE, "1w", 40),
        (OFFICE, 40, 40),
        (OFFICE[3:-5], "1d", 8),
    ],
)
def test_a_cycle_has_the_times_that_are_present(caplog, times, period, size):
    expected = write_at(times)
    assert_array_equal(
        td.read_tensor("x.csv", period=period), expected.reshape(3, -1, size), strict=True
    )
    (note,) = caplog.messages
    assert f"{size} times" in note


@pytest.mark.parametrize(("times", "period", "step"), [(WEEKDAYS, 7, "D"), (DAYTIME, 24, "h")])
def test_another_count_keeps_closed_times_as_gaps_and_a_last_cycle_whole(
    caplog, times, period, step
):
    written = pd.DataFrame(write_at(times).T, times)
    cycles = len(times) // (5 if period == 7 else 10)
    expected = written.reindex(pd.date_range(times[0], periods=cycles * period, freq=step))
    assert_array_equal(series(period=period), expected.T)
    assert len(caplog.messages) == 1

    write_at(times[:-1])
    assert td.read_tensor("x.csv", period=period).shape == (3, cycles - 1, period)


def test_closed_times_do_not_count_as_nearly_all_gaps():
    write_at([hour for hour in OFFICE if hour.hour < 11])
    assert td.read_tensor("x.csv", period=168).shape == (3, 3, 168)


def test_frames_may_choose_only_skipped_times(info):
    write_at(every(HOUR, 20)[:8] + every(HOUR, 20)[12:])
    facts = info("--period", 2, "--frames", "8:12")
    assert (facts["missing"], facts["span"][0]) == (12, "2023-05-08T08:00:00")


def test_a_holiday_is_a_gap_and_shifts_no_weekday(caplog):
    expected = write_at(WEEKDAYS[:7] + WEEKDAYS[8:])
    assert_array_equal(series(period="1w"), np.insert(expected, 7, np.nan, axis=1))
    assert "skips 2023-05-17." in caplog.text


@pytest.mark.parametrize("seed", range(10))
def test_times_that_are_absent_by_chance_are_not_closed(seed):
    hours = every(HOUR, 24 * 22)
    is_kept = np.random.default_rng(seed).random(len(hours)) > 0.2
    write_at([hour for hour, kept in zip(hours, is_kept, strict=True) if kept])
    assert td.read_tensor("x.csv", period="1w").shape == (3, 3, 168)


@pytest.mark.parametrize(
    "start", [datetime(1895, 1, 1), datetime(2020, 2, 29), datetime(1999, 7, 1)]
)
def test_a_year_of_days_leaves_out_the_leap_day(start):
    days = pd.DatetimeIndex(every(DAY, 3700, start))
    values = write_at(days)[:, ~((days.month == 2) & (days.day == 29))]
    assert_array_equal(td.read_tensor("x.csv", period="1y"), values[:, :3650].reshape(3, 10, 365))


@pytest.mark.parametrize(
    ("times", "period", "message"),
    [
        (every(7 * DAY, 120), "1y", "time step of x.csv, which is 1 week.*such as period=52"),
        (every(7 * HOUR, 30), "1d", "not a multiple of the time step"),
        (every(DAY, 90), "1mo", "not a multiple of the time step"),
        (range(30), "1d", "no dates or times of day"),
        (every(HOUR, 30), "1m", "Invalid period='1m'"),
        (every(HOUR, 30), "0d", "Invalid period='0d'"),
        (every(HOUR, 30), "1w", "30 times, fewer than"),
    ],
)
def test_a_duration_that_does_not_fit_is_refused(times, period, message):
    write_at(times)
    with pytest.raises(ValueError, match=message):
        series(period=period)


def test_closed_times_gain_no_rows_and_keep_their_dates(cli):
    write_at(OFFICE[:11] + OFFICE[12:])
    cli("fill", "x.csv", "--period", "1d", "-o", "y.csv")
    assert list(pd.to_datetime(pd.read_csv("y.csv").time)) == OFFICE
    cli("compress", "x.csv", "--period", "1d", "--frames", "36:", "--rank", 1, "-o", "f.npz")
    cli("restore", "f.npz", "-o", "y.nc")
    assert list(xr.load_dataset("y.nc", engine="h5netcdf").time.to_index()) == OFFICE[36:116]


def weekly_table(days):
    """Return values that depend only on the weekday, but for one that scales them all."""
    pattern = np.array([[day.weekday() ** 2 + 1, 30 - 3 * day.weekday()] for day in days])
    levels = np.array([day.isocalendar().week % 3 + 1 for day in days])
    return pd.DataFrame(pattern + levels[:, None], pd.Index(days, name="time"), ["a", "b"])


@pytest.fixture(params=["stored", "saved now"])
def saved(request, cli):
    """Save a fit and sensors of working days, or take the stored samples of those versions."""
    if request.param == "stored":
        folder = Path(__file__).parents[1] / "saved"
        shutil.copy(folder / "fit_version_3.npz", "fit.npz")
        shutil.copy(folder / "sensors_version_2.npz", "places.npz")
        return
    weekly_table(WEEKDAYS).drop(WEEKDAYS[7]).to_csv("gappy.csv")
    cli("compress", "gappy.csv", "--period", "1w", "--rank", 2, "-o", "fit.npz")
    weekly_table(WEEKDAYS).to_csv("past.csv")
    cli("select", "past.csv", "--period", "1w", "--count", 1, "--keep", "a", "-o", "places.npz")


def test_a_fit_of_working_days_is_of_version_3_and_restores_their_dates(cli, saved):
    assert np.load("fit.npz")["format_version"] == 3
    cli("restore", "fit.npz", "-o", "back.csv")
    back = pd.read_csv("back.csv", index_col=0, parse_dates=True)
    assert list(back.index) == WEEKDAYS
    assert_allclose(back.dropna(), weekly_table(WEEKDAYS).drop(WEEKDAYS[7]), atol=1e-6)


@pytest.mark.parametrize("offsets", [[72, 73, 74, 77, 78, 79], [74, 77], [-6], [75, 77, 78, 79]])
def test_sensors_of_working_days_are_of_version_2_and_know_the_weekday(cli, saved, offsets):
    assert np.load("places.npz")["format_version"] == 2
    new = weekly_table([WEEKDAYS[0] + offset * DAY for offset in offsets])
    new[["a"]].to_csv("new.csv")
    cli("recover", "places.npz", "new.csv", "--period", "1w", "-o", "all.csv")
    back = pd.read_csv("all.csv", index_col=0, parse_dates=True)
    expected = new[new.index.day_of_week < 5]
    assert list(back.index) == list(expected.index)
    assert_allclose(back, expected, atol=1.1)  # The weekdays of b are 3 apart.


def test_files_without_closed_times_keep_their_older_versions(cli):
    write_at(WEEKDAYS)
    cli("compress", "x.csv", "--period", 7, "--rank", 1, "-o", "fit.npz")
    cli("select", "x.csv", "--period", 7, "--count", 1, "-o", "places.npz")
    assert [np.load(name)["format_version"] for name in ("fit.npz", "places.npz")] == [2, 1]
    assert b"closures" not in np.load("fit.npz")["hints"].item()
