"""A skipped row comes back as it was taken out, but for its values."""

import re
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from tests.formats.tabular.tables import DAY, HOUR, every, months

HOURS = every(HOUR, 100, datetime(2023, 12, 30, 5))
DAYS = every(DAY, 100, datetime(2023, 12, 5))
MONTH_ENDS = list(pd.date_range("2015-01-31", periods=100, freq="ME"))
PARIS = [
    time.astimezone(ZoneInfo("Europe/Paris"))
    for time in every(HOUR, 100, datetime(2024, 3, 29, tzinfo=UTC))
]
LOCAL_DAYS = list(pd.date_range("2024-03-01", periods=100, tz="Europe/Paris"))
SKIPPED = [3, 19, 27, 42, 43, 44, 86]  # 19 and 43 are midnights, and 43 also starts a year.
GERMAN = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]


def ending_hour(t):
    return f"{t - HOUR:%Y%m%d},{(t - HOUR).hour + 1}"


FORMATS = [
    ("time", HOURS, "{t}"),
    ("time", [t.replace(tzinfo=timezone(2 * HOUR)) for t in HOURS], datetime.isoformat),
    ("time", HOURS, "{t:%Y-%m-%dT%H:%M:%S}.000Z"),
    ("time", PARIS, "{t:%Y-%m-%d %H:%M%z}"),
    ("time", PARIS, "{t:%a %b %d %H:%M:%S %Z %Y}"),
    ("time", LOCAL_DAYS, "{t}"),
    ("time", HOURS, lambda t: f'"{t.month}/{t.day}/{t:%y} {int(f"{t:%I}")}:{t:%M %p}"'),
    ("time", HOURS, lambda t: f"{t:%d%b%Y:%H:%M}".upper()),
    ("time", HOURS, lambda t: f"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M} (CET)"),
    ("time", HOURS, lambda t: f"{t - HOUR:%Y-%m-%d} {(t - HOUR).hour + 1:02}:00"),
    ("time", HOURS, "{t:%Y%m%d%H%M}"),
    ("time", HOURS, lambda t: f"{t.replace(tzinfo=UTC).timestamp():.0f}"),
    ("time", HOURS, lambda t: f"{t.replace(tzinfo=UTC).timestamp():.0f}000000000"),
    ("time", HOURS, "{t:%H:%M}"),
    ("time", every(timedelta(milliseconds=250), 100), lambda t: f"{t:%F %T.%f}"[:-4]),
    ("Date", every(6 * HOUR, 100), lambda t: f"{(t - datetime(1899, 12, 30)) / DAY:.2f}"),
    ("Date,Time", HOURS, "{t:%d/%m/%Y,%H.%M.%S}"),
    ("Date,Hour", HOURS, ending_hour),
    ("year,month,day,hour", HOURS, "{t.year},{t.month},{t.day},{t.hour}"),
    ("year,month,day,hour", HOURS, "{t.year},{t.month:2},{t.day:2},{t.hour:2}"),
    ("time", HOURS, datetime.ctime),
    ("year,doy,hour", HOURS, "{t.year},{t:%j},{t:%H%M}"),
    ("time,weekday,site", HOURS, "{t},{t:%w},north"),
    ("date", DAYS, "{t:%d.%m.%y}"),
    ("date", DAYS, lambda t: f'"{t:%A, %B} {t.day}, {t.year}"'),
    ("month", months(100), "{t:%b-%y}"),
    ("month", months(100), lambda t: f"{GERMAN[t.month - 1]} {t.year}"),
    ("month", MONTH_ENDS, "{t:%F}"),
    ("month", [t.replace(day=28) for t in months(100)], "{t:%F}"),
    ("month", [t.replace(day=min(t.day, 30)) for t in MONTH_ENDS], "{t:%F}"),
    ("quarter", months(100, 3, 1990), lambda t: f"{t.year}Q{t.month // 3 + 1}"),
    ("week", every(7 * DAY, 100), "{t:%G-W%V}"),
    ("t (s)", np.arange(100) / 4, "{t:.2f}"),
    ("step", range(100), "{t:04}"),
    ("hour", range(100), lambda t: f"{t % 12}"),
]


def lines_of(times, time_format):
    render = time_format if callable(time_format) else lambda t: time_format.format(t=t)
    return [
        f"{render(t)},{20 + np.sin(i / 9):.2f},{5 + np.cos(i / 7):.1f}" for i, t in enumerate(times)
    ]


def fill_without(cli, header, lines, skipped, *flags):
    """Return the lines of a table that was filled after some were taken out."""
    kept = [line for index, line in enumerate(lines) if index not in skipped]
    Path("x.csv").write_text("\n".join([f"{header},a,b", *kept]), encoding="utf-8")
    done = cli("fill", "x.csv", *flags, "-o", "y.csv")
    return Path("y.csv").read_text(encoding="utf-8").splitlines()[1:], done


def assert_alike(found, expected):
    """Assert that lines are the same, but for small errors in their last two cells."""
    found, expected = (
        np.array([line.rsplit(",", 2) for line in lines]) for lines in (found, expected)
    )
    assert found[:, 0].tolist() == expected[:, 0].tolist()
    np.testing.assert_allclose(found[:, 1:].astype(float), expected[:, 1:].astype(float), atol=0.25)


@pytest.mark.parametrize(("header", "times", "time_format"), FORMATS)
def test_a_skipped_row_is_added_in_the_same_format(cli, header, times, time_format):
    lines = lines_of(times, time_format)
    assert_alike(fill_without(cli, header, lines, SKIPPED)[0], lines)


@pytest.mark.parametrize("flags", [("--period", 24), ("--period", "1d")])
@pytest.mark.parametrize("direction", [1, -1])
def test_in_cycles_too_and_in_a_table_that_runs_backward(cli, flags, direction):
    lines = lines_of(HOURS, "{t:%F %H:%M}+02:00")[::direction]
    assert_alike(fill_without(cli, "time", lines, SKIPPED, *flags)[0], lines)


@pytest.mark.parametrize("by_site", [False, True])
def test_a_long_table_gains_the_rows_of_each_site(cli, by_site):
    places = {"north": '"north, gate",1.5', "south": "south,2.5", "west": "west,3.5"}
    series = np.array([lines_of(HOURS, "{t}," + cells) for cells in places.values()])
    lines = (series if by_site else series.T).ravel().tolist()
    skipped = [0, 17, 99, 100, 150, 151, 152, 299]
    found, done = fill_without(cli, "time,site,lat", lines, skipped, "--by", "site")
    assert_alike(found, lines)
    assert "Filled 16 of 16" in done.out


def test_what_cannot_be_known_of_a_new_row_is_left_empty(cli):
    lines = [f"{i + 1},{'ab'[i % 2]}x,{line}" for i, line in enumerate(lines_of(HOURS, "{t}"))]
    found, _ = fill_without(cli, "No,state,time", lines, [50])
    assert found[50].startswith(f",,{HOURS[50]},")
    assert "No cell is missing" in cli("fill", "y.csv", "-o", "z.csv").out


def test_a_row_between_spaces_keeps_their_alignment(cli):
    lines = [
        f"{t:%Y %m %d %H}{20 + np.sin(i / 9):7.1f} {'ab'[i % 2]}x" for i, t in enumerate(HOURS)
    ]
    Path("x.txt").write_text("\n".join(["year month day hour a state", *lines[:50], *lines[51:]]))
    cli("fill", "x.txt", "-o", "y.txt")
    assert re.fullmatch(r"2024 01 01 07   19\.\d NA", Path("y.txt").read_text().splitlines()[51])


@pytest.mark.parametrize(
    ("step", "time_format"),
    [
        (timedelta(milliseconds=500), datetime.isoformat),
        (12 * HOUR, lambda t: str(t).removesuffix(" 00:00:00")),
    ],
)
def test_a_time_is_not_written_in_a_form_that_is_too_coarse_for_it(cli, step, time_format):
    lines = lines_of(every(step, 100), time_format)
    assert_alike(fill_without(cli, "time", lines, [21, 40, 41, 77])[0], lines)


def test_no_row_is_made_up_where_the_format_is_not_shown(cli):
    lines = lines_of(months(12), lambda t: f"{GERMAN[t.month - 1]} {t.year}")
    found, done = fill_without(cli, "month", lines, [9])
    assert found == lines[:9] + lines[10:]
    assert "lacks 1 row, which cannot be added as the time format" in done.err
    assert "None of the 2 missing cells" in done.out


@pytest.mark.parametrize("calendar", ["SMS", "BME"])
def test_no_date_is_made_up_for_a_calendar_of_uneven_steps(cli, calendar):
    lines = lines_of(pd.date_range("2015-01-01", periods=80, freq=calendar), "{t:%F}")
    assert fill_without(cli, "date", lines, [24])[0] == lines[:24] + lines[25:]


def test_irregular_times_gain_no_rows(cli, rng):
    times = [HOURS[0] + minutes * HOUR / 60 for minutes in np.cumsum(rng.integers(1, 30, 100))]
    lines = lines_of(times, "{t}")
    assert fill_without(cli, "time", lines, [])[0] == lines
