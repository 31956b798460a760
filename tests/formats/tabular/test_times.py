"""Reading the time of each row, and what becomes of rows that repeat it."""

import time
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import tdeim_cli as td
from tests.formats.tabular.tables import DAY, HOUR, every, months, series, series_of, write

HOURS = every(HOUR, 48)
DAYS = every(DAY, 48)
GERMAN = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
WEEKS = every(7 * DAY, 48)


def write_times(header, form, times):
    spelt = form if callable(form) else lambda t: t.strftime(form)
    return write(f"{header},a,b,c", lambda t, i, a, b, c: f"{spelt(t)},{a},{b},{c}", times)


def quarter(t):
    return (t.month + 2) // 3


@pytest.mark.parametrize(
    ("header", "form", "times"),
    [
        ("when", "%c", HOURS),
        ("when", '"%A, %B %d, %Y %I:%M %p"', HOURS),
        ("when", "%d%b%Y:%H:%M:%S", HOURS),
        ("when", "%H:%M %d/%m/%Y", HOURS),
        ("when", "%Y%m%dT%H%M%S", HOURS),
        ("when", "%Y%m%d%H:%M", HOURS),
        ("when", "%Y%m%d%H", HOURS),
        ("when", "%Y %m %d %H", HOURS),
        ("when", "%m/%d/%Y  %I:%M:%S\u202f%p", HOURS),
        ("when", "%d-%b-%y %I.%M.%S.000000 %p", HOURS),
        ("Date,Time", lambda t: f"{t:%m/%d/%y,%I:%M %p}".lower().removesuffix("m"), HOURS),
        ("Date,Time", lambda t: f"{t - 6 * HOUR:%Y-%m-%d},{t:%H:%M}", every(HOUR, 48, HOURS[6])),
        ("Date,Time", lambda t: f"{'' if t.hour else t.date()},{t:%H:%M}", HOURS),
        ("Date", "%d%m%Y", DAYS),
        (
            "when",
            lambda t: f"{t:%Y-%m-%d %H:%M}-{t + 8 * HOUR:%H:%M}",
            every(8 * HOUR, 48, HOURS[6]),
        ),
        ("when", lambda t: f"{t:%d/%m/%Y %H:%M}".removesuffix(" 00:00"), HOURS),
        ("when", lambda t: f"{t:%Y-%m-%d %H:%M}-{t + HOUR:%H:%M}", HOURS),
        ("when", lambda t: f"{t:%Y-%m-%dT%H:%MZ}/{t + HOUR:%Y-%m-%dT%H:%MZ}", HOURS),
        ("when", lambda t: pd.Timestamp(t).as_unit("ns").value, HOURS),
        ("when", lambda t: t.isoformat(), every(timedelta(microseconds=20), 48)),
        ("Date", lambda t: f"{(t - datetime(1899, 12, 30)) / DAY:.6f}", HOURS),
        ("Time,Date", "%H:%M,%d/%m/%Y", HOURS),
        ("Date,Time", "%Y-%m-%d 00:00:00,1899-12-30 %H:%M:%S", HOURS),
        ("Date,Hour", lambda t: f"{t - HOUR:%m/%d/%Y},{(t - HOUR).hour + 1}", HOURS),
        ("Date,Hour", lambda t: f"{t:%Y-%m-%d},{t:%H}-{t + HOUR:%H}", HOURS),
        ("Date,Hour", lambda t: f"{t:%Y-%m-%d},{t.hour + t.minute / 60}", every(HOUR / 2, 96)),
        ("Date,Time", "%Y-%m-%d,%H.%M", every(HOUR / 2, 96)),
        (
            "Date,Period",
            lambda t: f"{t:%d-%b-%y},{2 * t.hour + t.minute // 30 + 1}",
            every(HOUR / 2, 96),
        ),
        ("YY,MM,DD,hh,mm", "%y,%m,%d,%H,%M", every(HOUR / 6, 48, datetime(1999, 12, 31, 20))),
        ("day", "%y-%m-%d", DAYS),
        ("day", "%Y年%m月%d日", DAYS),
        ("day", "%Y-%m-%d", every(DAY, 48, datetime(1700, 2, 1))),
        ("date", "%y%m%d", DAYS),
        ("week", "%G-W%V", WEEKS),
        ("year,week", "%G,%V", WEEKS),
        ("x", "%Y%m", months(48)),
        ("x", "%b-%y", months(48)),
        ("x", "%b-%y", months(288, year=1949)),
        ("x", "%YM%m", months(48)),
        ("x", "%m/%Y", months(48)),
        (
            "x",
            lambda t: f"{GERMAN[t.month - 1]} {t.year}",
            months(48),
        ),
        ("Month", "%m.%Y", months(48)),
        ("year,month", "%Y,%B", months(48)),
        ("x", lambda t: f"{t.year}Q{quarter(t)}", months(48, 3)),
        ("Year,Quarter", lambda t: f"{t.year},Q{quarter(t)}", months(48, 3)),
    ],
)
def test_each_format_gives_the_true_times(info, header, form, times):
    if times[0].year < 1800 and pd.__version__ < "3":
        times = every(DAY, 48, datetime(1800, 2, 1))  # pandas 2 has no earlier dates.
    expected = write_times(header, form, times)
    assert_array_equal(series(period=4), expected)
    facts = info()
    assert [datetime.fromisoformat(end) for end in facts["span"]] == [times[0], times[-1]]
    assert facts["time_columns"] == header.split(",")


@pytest.mark.parametrize(
    ("header", "form", "times"),
    [
        ("Month,Day", "%m,%d", every(DAY, 120, datetime(2019, 11, 20))),
        ("day", "%d-%b", DAYS),
        ("t", lambda t: pd.Timedelta(t - HOURS[0]), HOURS),
        ("t", "%H:%M", HOURS),
        ("day,hour", "%d,%H", every(6 * HOUR, 48, datetime(2023, 5, 28))),
        ("Time", "%H%M", every(HOUR / 6, 48, HOURS[20])),
        ("Date/Time", " %m/%d  %H:%M:%S", HOURS),
        ("DOY", "%j", every(DAY, 48, datetime(2022, 12, 10))),
    ],
)
def test_times_without_a_year_still_show_a_skipped_row(header, form, times):
    expected = write_times(header, form, times[:5] + times[6:])
    assert_array_equal(series(period=4), np.insert(expected, 5, np.nan, axis=1))


def test_one_format_is_inferred_for_the_whole_column(info, caplog):
    write_times("date", "%d/%m/%Y", every(DAY, 14, datetime(2024, 3, 1)))
    assert info()["span"] == ["2024-03-01", "2024-03-14"]
    write_times("date", "%m/%d/%Y %H:%M", HOURS)
    assert info()["span"][0] == "2023-05-08T00:00:00"
    assert "may have the day" not in caplog.text
    write_times("date", "%m/%d/%Y", DAYS[:4])
    series()
    assert "may have the day or the month first. It is taken to start at 2023-05-08" in caplog.text


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2024-01-13", "2024-01-14", "15/01/2024", "2024-01-16"], "row 4, has '15/01/2024' for a"),
        (["13/01/2024", "14/01/2024", "01/15/2024", "16/01/2024"], "row 4, has '01/15/2024' for a"),
        (["2024-01-13 10:00", "2024-01-13 11:61", "2024-01-13 12:00"], "row 3, has '.*11:61'"),
        ([20240225, 20240226, 20240227, 20240228, 20240230], "row 6, has '20240230' for a"),
        ([201909, 201910, 201911, 201912, 202001, 2019], "row 7, has '2019' for a"),
        (["2024-01-13", "", "2024-01-15"], "row 3, has no time under when"),
        (["2024-01-13 10:00 CET", "2024-01-13 11:00 XYZ"], "row 3.*a zone like"),
        (["01/01/2024", "02/03/2024", "03/04/2024", "05/05/2024"], "ambiguous: 05/05/2024"),
    ],
)
def test_a_time_that_cannot_be_read_is_refused_by_its_row(cells, message):
    with pytest.raises(ValueError, match=message):
        series_of("\n".join(["when,a", *(f"{cell},1.5" for cell in cells)]))


@pytest.fixture(params=["UTC", "Europe/Berlin", "America/New_York"])
def any_machine(request, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize("start", ["2023-03-25", "2023-10-28"])
@pytest.mark.parametrize("zone", ["%Z", "%z", "GMT%z", "UTC%z (Central European Time)"])
def test_zones_count_in_utc_on_any_machine(any_machine, info, start, zone):
    times = pd.date_range(start, periods=48, freq="h", tz="UTC").tz_convert("Europe/Berlin")
    expected = write_times("time", f"%Y-%m-%d %H:%M {zone}", times)
    assert_array_equal(series(period="1d"), expected)
    assert info()["span"][0] == f"{start}T00:00:00"


@pytest.mark.parametrize("step", ["h", "15min"])
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
def test_local_times_follow_the_wall_clock(caplog, zone, step):
    times = pd.date_range("2023-01-01", "2024-01-01", freq=step, tz=zone, inclusive="left")
    times = times.tz_localize(None)
    written = pd.DataFrame(write_times("time", "%Y-%m-%d %H:%M", times).T, times)
    expected = written[~written.index.duplicated()].asfreq(step)
    assert_array_equal(series(period="1d"), expected.T)
    assert "as when the clocks go back" in caplog.text
    assert "out of order" not in caplog.text


@pytest.mark.parametrize(
    ("step", "repeated", "suffix"),
    [
        (HOUR, ["08 14:00"], ""),
        (HOUR, ["08 02:00"], "Z"),
        (HOUR, ["08 02:00", "08 02:00"], ""),
        (HOUR, ["08 02:00", "08 03:00"], ""),
        (HOUR, ["08 02:00", "09 02:00", "10 02:00"], ""),
        (HOUR / 6, ["08 02:10"], ""),
    ],
    ids=["by day", "in UTC", "thrice", "two hours", "three nights", "part of an hour"],
)
def test_other_repeats_are_refused(step, repeated, suffix):
    extra = [datetime.fromisoformat(f"2023-05-{day_and_time}") for day_and_time in repeated]
    write_times("time", f"%Y-%m-%d %H:%M{suffix}", sorted(every(step, 96) + extra))
    with pytest.raises(ValueError, match=r"row \d+, repeats the time 2023-05-08T.* of row \d+"):
        series()


@pytest.mark.parametrize(("name", "per_hour"), [("Hour", 1), ("Period", 2)])
def test_a_day_that_numbers_25_hours_takes_nothing_from_the_next(name, per_hour):
    days = {"2023-11-04": 24, "2023-11-05": 25, "2023-11-06": 24}
    cells = [f"{day},{k + 1}" for day, hours in days.items() for k in range(hours * per_hour)]
    values = write_times(f"Date,{name}", str, cells)
    repeated = range(26 * per_hour, 27 * per_hour)
    assert_array_equal(series(period="1d"), np.delete(values, repeated, axis=1))


def test_numbered_periods_need_not_fill_their_days(info):
    write_times(
        "Date,Period", str, [f"2023-11-0{day},{k}" for day in (1, 2) for k in range(17, 41)]
    )
    assert info()["span"] == ["2023-11-01T08:00:00", "2023-11-02T19:30:00"]


def test_a_repeated_row_does_not_make_a_minimum_the_minute(info):
    write(
        "date,hour,min,max",
        lambda t, i, a, b, c: f"{t:%Y-%m-%d,%H},{i % 7},{a}",
        [*HOURS, HOURS[14]],
    )
    with pytest.raises(ValueError, match="row 50, repeats the time 2023-05-08T14:00:00"):
        series()


def test_the_series_of_a_long_table_may_each_have_their_zone():
    rows = [f"{t - k * HOUR:%Y-%m-%d %H:%M}-0{k}:00,s{k},1.5" for t in HOURS for k in range(5, 9)]
    assert series_of("\n".join(["time,site,a", *rows]), by="site").shape == (4, 48)


def test_the_time_of_a_maximum_is_not_that_of_its_row(info):
    write("Date,a,Time,b,c", "{t:%Y-%m-%d},{a},14:{i:02},{b},{c}", DAYS)
    assert info()["time_columns"] == ["Date"]


def test_a_logger_that_speeds_up_for_a_while_keeps_its_cycle(caplog):
    between = every(HOUR / 12, 11, HOURS[20] + HOUR / 12)
    times = sorted(HOURS + between)
    values = write_times("time", "%Y-%m-%d %H:%M", times)
    assert_array_equal(series(period=24), values[:, [times.index(hour) for hour in HOURS]])
    assert "11 rows between its regular steps" in caplog.text
    assert_array_equal(series(), values)


def test_a_logger_that_restarts_off_its_steps_is_refused():
    write_times("time", "%Y-%m-%d %H:%M", HOURS[:40] + [t + HOUR / 2 for t in HOURS[40:]])
    with pytest.raises(
        ValueError, match=r"row 4\d, has the time .*:30:00, which is off the regular"
    ):
        series(period=24)


@pytest.mark.parametrize("repeats_after", [24, 48])
def test_times_may_jitter(rng, repeats_after):
    delays = np.resize(rng.integers(-540, 540, repeats_after), 48).tolist()
    times = [hour + timedelta(seconds=delay) for hour, delay in zip(HOURS, delays, strict=True)]
    expected = write_times("time", "%Y-%m-%d %H:%M:%S", times)
    assert_array_equal(series(period="1d"), expected)


@pytest.mark.parametrize(
    "reference",
    [
        "2023-05-08 02:00:00+02:00",
        "2023-5-7 18:00:00 -6:00",
        "2023-05-08T00:00:00Z",
        "2023-05-08 01:00 CET",
    ],
)
def test_the_zone_of_a_netcdf_time_unit_counts(any_machine, cli, rng, reference):
    hours = ("time", np.arange(48), {"units": f"hours since {reference}"})
    field = xr.DataArray(rng.normal(size=(48, 2, 2)), {"time": hours}, ("time", "y", "x"), "t")
    field.to_netcdf("x.nc", engine="h5netcdf")
    assert td.read_tensor("x.nc", period="1d").shape == (4, 2, 24)
    cli("fill", "x.nc", "--period", "1d", "-o", "y.csv")
    cli("select", "x.nc", "--period", 24, "--count", 1, "-o", "s.npz")
    assert td.load("s.npz")._model.series.times.schedule.slot_text(0) == "2023-05-08T00:00:00"
