"""Times that are easily misread: zones, typical years, the ends of days and years, two loggers."""

from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

import tdeim_cli as td
from tests.formats.tabular.tables import DAY, HOUR, every, random_values, series, write

YEARS = [1991, 2004, 1987, 1999, 2002, 2002, 1995, 1988, 2005, 1993, 1990, 1996]


def frame_at(times):
    return pd.DataFrame(random_values(len(times)), pd.Index(times, name="time"), list("abc"))


def assert_skipped_rows_return(cli, *options, skipped=(7, 30)):
    """Check that `fill` writes the times of skipped rows of x.csv just as the file would have."""
    header, *rows = Path("x.csv").read_text().splitlines()
    kept = [row for index, row in enumerate(rows) if index not in skipped]
    Path("gaps.csv").write_text("\n".join([header, *kept]))
    cli("fill", "gaps.csv", *options, "-o", "filled.csv")
    _, *filled = Path("filled.csv").read_text().splitlines()
    assert [row.split(",")[:-3] for row in filled] == [row.split(",")[:-3] for row in rows]


@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("America/Los_Angeles", "2024-03-09"),
        ("America/Anchorage", "2024-03-09"),
        ("Australia/Sydney", "2024-04-06"),
        ("Australia/Adelaide", "2024-04-06"),
        ("Australia/Perth", "2024-04-06"),
    ],
)
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M %Z", "%Y-%m-%d %H:%M:%S%Z", "%x %I:%M %p %Z"])
def test_a_zone_may_start_like_am_or_pm(cli, zone, start, form):
    times = pd.date_range(start, periods=60, freq="h", tz=zone)
    frame_at(times.strftime(form)).to_csv("x.csv")
    assert_skipped_rows_return(cli, skipped=(7, 40))
    cli("fill", "gaps.csv", "-o", "x.nc")
    assert_array_equal(xr.load_dataset("x.nc").time, times.tz_convert(None))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Asia/Tokyo", "America/Denver"])
@pytest.mark.parametrize("frequency", ["MS", "ME"])
def test_months_are_those_of_their_own_zone(cli, zone, frequency):
    times = pd.date_range("2020-01-01", periods=48, freq=frequency, tz=zone)
    frame_at(times).to_csv("x.csv")
    assert_skipped_rows_return(cli)
    cli("compress", "gaps.csv", "--period", "1y", "--rank", 2, "-o", "fit.npz")
    cli("restore", "fit.npz", "-o", "back.csv")
    assert pd.read_csv("back.csv").time.tolist() == times.strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize("year", [2019, 2020])
def test_a_year_may_end_at_hour_0_of_the_day_after_its_last(info, year):
    def row(t, i, a, b, c):
        return f"{year},{(t - datetime(year, 1, 1)).days + 1},{t.hour},{a},{b},{c}"

    times = every(3 * HOUR, 18, datetime(year, 12, 29, 21))
    write("Year,DoY,Hour,a,b,c", row, times)
    assert info()["span"] == [f"{year}-12-29T21:00:00", f"{year + 1}-01-01T00:00:00"]
    for surplus in (3 * HOUR, DAY):
        write("Year,DoY,Hour,a,b,c", row, [*times, times[-1] + surplus])
        with pytest.raises(ValueError, match="row 20, has"):
            series()


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("date", "{t:%Y-%m-%d %H:%M}"),
        ("date", "{t:%Y-%m-%dT%H:%M}-07:00"),
        ("Date,Time", "{t:%m/%d/%Y,%H:%M}"),
        ("Year,Month,Day,Hour", "{t.year},{t.month},{t.day},{t.hour}"),
    ],
)
def test_a_typical_year_keeps_its_order(cli, header, form, caplog):
    times = every(12 * HOUR, 730, datetime(2001, 1, 1))
    times = [time.replace(year=YEARS[time.month - 1]) for time in times]
    values = write(f"{header},a,b,c", form + ",{a},{b},{c}", times)
    assert_array_equal(series(period="1d"), values)
    assert "typical meteorological year" in caplog.text
    assert_skipped_rows_return(cli, "--period", "1d", skipped=(7, 400))


def test_a_frame_and_a_long_table_may_hold_a_typical_year():
    days = [day.replace(year=YEARS[day.month - 1]) for day in every(DAY, 365, datetime(2001, 1, 1))]
    frame = frame_at(days)
    frame.melt(var_name="site", ignore_index=False).to_csv("x.csv")
    assert_array_equal(series(by="site"), frame.T)
    frame.iloc[100, 0] = np.nan
    assert td.fill(frame).labelled.index.equals(frame.index)


def test_two_typical_leap_years_without_their_key_are_refused_as_a_long_table():
    days = [day.replace(year=YEARS[day.month - 1]) for day in every(DAY, 366, datetime(2004, 1, 1))]
    frame_at(days).melt(var_name="site", ignore_index=False).to_csv("x.csv")
    with pytest.raises(ValueError, match="Pivot it with by='site'"):
        series()


def test_years_that_are_merely_out_of_order_are_sorted():
    times = [datetime(year, month, 1) for year in (2003, 2001, 2002) for month in range(1, 13)]
    values = write("date,a,b,c", "{t:%Y-%m-%d},{a},{b},{c}", times)
    assert_array_equal(series(), np.roll(values, -12, axis=1))
    values = write("date,a,b,c", "{t:%Y-%m-%d},{a},{b},{c}", times[:1] + times[12::12][::-1])
    assert_array_equal(series(), values[:, ::-1])


def write_two_loggers(delay, second_step="30min", jitter=0):
    first = pd.date_range("2024-03-04", periods=480, freq="30min")
    second = pd.date_range(first[0], first[-1], freq=second_step) + pd.Timedelta(delay)
    second += pd.to_timedelta(np.arange(len(second)) * jitter, "s")
    pd.concat([frame_at(first)[["a", "b"]], frame_at(second)[["c"]]]).sort_index().to_csv("x.csv")


@pytest.mark.parametrize(
    "loggers", [("744s",), ("24s",), ("5min",), ("7min", "2h"), ("744s", "4h", 1)]
)
def test_two_loggers_that_are_out_of_step_are_refused(loggers):
    write_two_loggers(*loggers)
    with pytest.raises(ValueError, match=r"out of step.*Give each logger a table of its own"):
        series(period=48)


def test_two_loggers_are_refused_in_a_short_record_too():
    seconds = [10 * turn + delay for turn in range(200) for delay in (0, 1)]
    write("time,a,b,c", "{t},{a},{b},{c}", seconds)
    with pytest.raises(ValueError, match=r"out of step.*80% gaps"):
        series(period=20)


@pytest.mark.parametrize("minutes", [1, 10, 60])
@pytest.mark.parametrize(
    ("header", "date"),
    [
        ("Year,DOY,CST", "{t:%Y,%j},"),
        ("date,MST", "{t:%Y-%m-%d},"),
        ("date,Time", "{t:%Y-%m-%d},"),
        ("time", ""),
        ("HHMM", ""),
    ],
)
def test_times_of_day_may_have_up_to_four_digits(cli, header, date, minutes):
    def row(t, i, a, b, c):
        return f"{date.format(t=t)}{100 * t.hour + t.minute},{a},{b},{c}"

    per_day = 24 * 60 // minutes
    values = write(f"{header},a,b,c", row, every(minutes * HOUR / 60, 2 * per_day))
    assert td.read_tensor("x.csv", period="1d").shape == (3, 2, per_day)
    assert_array_equal(series(period="1d"), values)
    assert_skipped_rows_return(cli)


@pytest.mark.parametrize("step", [1, 50, 100])
def test_a_plain_time_is_not_taken_for_hours_and_minutes(info, step):
    write("time,a,b,c", "{t},{a},{b},{c}", range(0, 2400, step))
    assert info()["step"] == str(step)


def test_such_times_may_come_before_the_date():
    values = write("CST,date,a,b,c", "{t:%H%M},{t:%Y-%m-%d},{a},{b},{c}", every(HOUR / 2, 96))
    assert_array_equal(series(period="1d"), values)


def test_a_few_doses_are_not_times_of_day():
    write("dose,a,b,c", "{t},{a},{b},{c}", [0, 10, 20, 30, 40, 50, 100])
    assert len(series()) == 4


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize("dates", ["none", "the row's", "the first row's"])
def test_a_spreadsheets_times_of_day_may_count_on_past_midnight(epoch, dates):
    has_dates = dates != "none"
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["date"] * has_dates + ["time", "a", "b", "c"])
    values = random_values(70 * 4)  # They pass day 60, the 29 February 1900 of spreadsheets.
    for index, time in enumerate(every(6 * HOUR, len(values))):
        date = time.date() if dates == "the row's" else datetime(2023, 5, 8)
        book.active.append([date] * has_dates + [index / 4, *values[index]])
        book.active.cell(index + 2, 1 + has_dates).number_format = "hh:mm"
    book.save("x.xlsx")
    assert_array_equal(series("x.xlsx", period="1d"), values.T)


@pytest.mark.parametrize(
    "zone",
    ["Europe/Paris", "America/Chicago", "Australia/Hobart", "Africa/Cairo", "Chile/Continental"],
)
def test_the_hour_that_a_zone_repeats_is_a_change_of_the_clocks(zone, caplog):
    times = pd.date_range("2023-01-01", "2024-01-01", freq="h", tz=zone).tz_localize(None)
    frame_at(times).to_csv("x.csv")
    assert series().shape == (3, len(times) - 1)
    assert "clocks go back" in caplog.text


@pytest.mark.parametrize("night", ["2023-10-24", "2023-07-09", "2023-01-15"])
def test_an_hour_that_repeats_on_another_night_is_refused(night):
    times = pd.date_range(night, periods=48, freq="h")
    frame_at(times.insert(2, times[2])).to_csv("x.csv")
    with pytest.raises(ValueError, match="row 5, repeats the time"):
        series()
