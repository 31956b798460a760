"""One table, written in many dialects, always gives the same tensor."""

import csv
import gzip
import io
import random
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tdeim_cli as td

PERIOD = 4
NAMES = ["Süd", "gate 2", "T (°C)", "NO"]


def zoned(time):
    return time.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=1 + time.day % 2)))


def ending_at_24(time):
    if time.hour:
        return [f"{time:%Y-%m-%d}", f"{time:%H:%M}"]
    return [f"{time - timedelta(days=1):%Y-%m-%d}", "24:00"]


# The names of the time columns, and their cells for a time.
TIMES = [
    (["time"], lambda t: [f"{t:%Y-%m-%d %H:%M:%S}"]),
    ([""], lambda t: [f"{t:%Y-%m-%dT%H:%M}"]),
    (["when"], lambda t: [zoned(t).isoformat()]),
    (["when"], lambda t: [f"{zoned(t):%a %b %d %Y %H:%M:%S GMT%z}"]),
    (["Zeit"], lambda t: [f"{t:%d.%m.%Y %H:%M}"]),
    (["Date"], lambda t: [f"{t.month}/{t.day}/{t:%y %I:%M %p}"]),
    (["Date"], lambda t: [f"{t:%d-%b-%Y %H:%M}"]),
    (["MTU"], lambda t: [f"{t:%d/%m/%Y %H:%M} - {t + timedelta(hours=6):%d/%m/%Y %H:%M}"]),
    (["ts"], lambda t: [int(t.replace(tzinfo=UTC).timestamp())]),
    (["x"], lambda t: [int(t.replace(tzinfo=UTC).timestamp()) * 1000]),
    (["stamp"], lambda t: [f"{t:%Y%m%d%H%M}"]),
    (["Date", "Time"], lambda t: [f"{t:%d/%m/%Y}", f"{t:%H.%M.%S}"]),
    (["Date", "Time"], ending_at_24),
    (["YYYYMMDD", "HH"], lambda t: [f"{t:%Y%m%d}", t.hour]),
    (["year", "month", "day", "hour"], lambda t: [t.year, t.month, t.day, t.hour]),
    (["Year", "DOY", "HHMM"], lambda t: [t.year, f"{t:%j}", 100 * t.hour]),
]
# The columns that are not series: a name, and the cell for a row's number and time.
CLUTTER = [
    ("RECORD", lambda i, t: 5000 + i),
    ("STN", lambda i, t: 260),
    ("name", lambda i, t: "Lark Field, north; upper"),
    ("remark", lambda i, t: "" if i % 7 else f"visit {i}"),
    ("serial", lambda i, t: "5120-77"),
    ("weekday", lambda i, t: t.weekday()),
]


def table(chance):
    """Return times six hours apart, and their values as times × series, with some gaps."""
    start = datetime(chance.randrange(1995, 2030), chance.randrange(1, 13), 11, 6)
    times = [start + timedelta(hours=6 * k) for k in range(PERIOD * chance.randrange(5, 9))]
    rng = np.random.default_rng(chance.getrandbits(32))
    values = rng.uniform(-900, 9000, (len(times), len(NAMES))).round(2)
    values[rng.random(values.shape) < 0.1] = np.nan
    return times, values


def number_writer(chance, delimiter):
    gap = chance.choice(["", "NA", "NaN", "---", "?", "n/a", "null", "#N/A"])
    has_comma = delimiter != "|" and chance.random() < 0.5
    form = chance.choice([".2f", ",.2f"])

    def written(value):
        text = format(value, form)
        text = text.translate(str.maketrans(",.", ".,")) if has_comma else text
        return gap if np.isnan(value) else text

    return written


def rows_in_some_dialect(chance, times, values, number):
    """Return the header and the rows, with a random time format and random clutter."""
    time_names, time_cells = chance.choice(TIMES)
    clutter = chance.sample(CLUTTER, chance.randrange(3))
    header = [*time_names, *NAMES]
    rows = [[*time_cells(t), *map(number, row)] for t, row in zip(times, values, strict=True)]
    for name, cell in clutter:
        at = chance.choice([0, len(time_names) + 1, len(header)]) if header[0] else len(header)
        header.insert(at, name)
        for index, (row, time) in enumerate(zip(rows, times, strict=True)):
            row.insert(at, cell(index, time))
    return header, rows[:: chance.choice([1, 1, -1])]


def assert_reads_as(path, values):
    expected = values.T.reshape(len(NAMES), -1, PERIOD)
    for period in (PERIOD, "1d"):
        assert_array_equal(np.ma.filled(td.read_tensor(path, period=period), np.nan), expected)


@pytest.mark.parametrize("seed", range(150))
def test_any_text_dialect(seed):
    chance = random.Random(seed)
    times, values = table(chance)
    delimiter = chance.choice(",;\t|")
    header, rows = rows_in_some_dialect(chance, times, values, number_writer(chance, delimiter))
    titles = chance.choice([[], [["Flows, 2024"], []], [["# site: 12"], ["# made 2024-01-05"]]])
    units = chance.choice([[], [["[l/s]" if name in NAMES else "" for name in header]]])
    footer = chance.choice([[], [[], ["End of export"]]])

    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=delimiter,
        quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=chance.choice(["\n", "\r\n", "\r"]),
    )
    writer.writerows([*titles, header, *units, *rows, *footer])
    data = text.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    path = Path(chance.choice(["x.csv", "x.txt", "x.dat", "x", "x.csv.gz"]))
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)
    assert_reads_as(path, values)


@pytest.mark.parametrize("seed", range(15))
def test_any_workbook(seed):
    chance = random.Random(seed)
    times, values = table(chance)
    header, rows = rows_in_some_dialect(chance, times, values, float)
    at = {"startrow": chance.randrange(3), "startcol": chance.randrange(2) if header[0] else 0}
    pd.DataFrame(rows, columns=header).to_excel("x.xlsx", index=False, **at)
    assert_reads_as("x.xlsx", values)


@pytest.mark.parametrize("seed", range(10))
def test_any_long_table_gives_what_pandas_pivots(seed):
    chance = random.Random(seed)
    times, values = table(chance)
    wide = pd.DataFrame(values, pd.Index(times, name="time"), NAMES)
    long = wide.melt(ignore_index=False, var_name="site").reset_index()
    long = long.sample(frac=1, random_state=seed)
    long[chance.sample(list(long), 3)].to_csv("x.csv", index=False)

    pivoted = long.pivot(index="time", columns="site", values="value")[long.site.unique()]
    x = td.read_tensor("x.csv", by="site", period="1d")
    assert_array_equal(x.filled(np.nan).reshape(len(NAMES), -1), pivoted.T)


def test_every_digit_of_a_number_is_kept(rng):
    values = rng.normal(size=(2000, 2)) * 10.0 ** rng.integers(-20, 20, (2000, 2))
    for dialect in ({}, {"sep": ";", "decimal": ","}):
        pd.DataFrame(values, columns=["a", "b"]).to_csv("x.csv", index=False, **dialect)
        assert_array_equal(td.read_tensor("x.csv")[:, :, 0], values.T)
