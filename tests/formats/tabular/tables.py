"""Small tables with known values, for the tests of the table reader."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import tdeim_cli as td

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)


def random_values(count, columns=3):
    """Return times × series, with two decimals, between 5 and 30."""
    return np.random.default_rng(count).uniform(5, 30, (count, columns)).round(2)


def every(step, count, start=datetime(2023, 5, 8)):
    """Return regular times, by default from a Monday."""
    return [start + index * step for index in range(count)]


def months(count, step=1, year=2015):
    return [datetime(year + k // 12, k % 12 + 1, 1) for k in range(0, count * step, step)]


def write(header, row, times, name="x.csv", footer=""):
    """Write a table, and return its values as series × times.

    `row` is a format string, or a function, of the time t, the row's number i and the values a,
    b and c.
    """
    values = random_values(len(times))
    render = row if callable(row) else row.format
    lines = [
        render(t=time, i=index, a=a, b=b, c=c)
        for index, (time, (a, b, c)) in enumerate(zip(times, values.tolist(), strict=True))
    ]
    Path(name).write_text("\n".join([header, *lines, footer]), encoding="utf-8")
    return values.T


def series(name="x.csv", **options):
    """Return what the reader makes of a table as series × times, with NaN in the gaps."""
    x = td.read_tensor(name, **options)
    return np.ma.filled(x, np.nan).reshape(len(x), -1)


def series_of(text, **options):
    Path("x.csv").write_text(text, encoding="utf-8")
    return series(**options)
