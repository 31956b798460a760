"""Reading a table, beside pandas when that is told the table's dialect."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import tdeim_cli as td

from .measuring import Report, best_times

ROWS, PLACES = 30_000, 40
LONG_PLACES = 4  # Few places are the hard case for memory, as each row's time is kept as text.

# Prints the resident bytes that one reading adds at its peak, in a process that did nothing else.
MEASURE_MEMORY = """
import logging, os, sys
import pandas, tdeim_cli
from benchmarks.measuring import resident_memory
logging.disable()
with resident_memory(os.getpid()) as samples:
    tdeim_cli.read_tensor(sys.argv[1], period="1d")
print(max(samples) - samples[0])
"""


class Dialect(NamedTuple):
    sep: str
    decimal: str
    date_format: str


DIALECTS = {
    "ISO dates": Dialect(",", ".", "%Y-%m-%d %H:%M:%S"),
    "decimal commas, day first": Dialect(";", ",", "%d/%m/%Y %H:%M"),
}


def write(folder: Path, rows: int, places: int, dialect: Dialect) -> Path:
    """A table of readings every ten minutes, with two decimals, and one cell in 100 empty."""
    rng = np.random.default_rng(0)
    values = rng.normal(20, 5, (rows, places)).round(2)
    values[rng.random(values.shape) < 0.01] = np.nan
    times = pd.date_range("2001-01-01", periods=rows, freq="10min", name="time")
    path = folder / f"{rows}.csv"
    frame = pd.DataFrame(values, times, [f"place {number}" for number in range(places)])
    frame.to_csv(path, **dialect._asdict())
    return path


def with_pandas(path: Path, dialect: Dialect) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True, **dialect._asdict())


def compare(report: Report, folder: Path, name: str, dialect: Dialect) -> None:
    path = write(folder, ROWS, PLACES, dialect)
    ours = partial(td.read_tensor, path, period="1d")
    theirs = partial(with_pandas, path, dialect)
    series = ours().filled(np.nan).reshape(PLACES, -1)
    np.testing.assert_array_equal(series, theirs().to_numpy()[: series.shape[1]].T)

    best = best_times({"ours": (ours, 2), "pandas": (theirs, 2)}, rounds=4)
    ratio = best["ours"] / best["pandas"]
    found = f"{best['ours']:.3f} s, pandas {best['pandas']:.3f} s, {ratio:.1f}× as long"
    case = f"table of {ROWS:,} × {PLACES}, {name}"
    report.line(case, found)


def scale(report: Report, folder: Path, name: str, dialect: Dialect) -> None:
    short, long = (write(folder, rows, LONG_PLACES, dialect) for rows in (100_000, 1_000_000))
    jobs = {
        # Ten in a row take as long as the other, so both meet the host's slow spells alike.
        "ten short": (lambda: [td.read_tensor(short, period="1d") for _ in range(10)], 1),
        "long": (partial(td.read_tensor, long, period="1d"), 1),
        "pandas": (partial(with_pandas, long, dialect), 1),
    }
    best = best_times(jobs, rounds=3)
    growth = 10 * best["long"] / best["ten short"]
    case = f"a million rows × {LONG_PLACES}, {name}"
    found = f"{best['long']:.2f} s (pandas {best['pandas']:.2f} s), {growth:.1f}× 100,000 rows"
    report.line(case, found)

    peak = int(subprocess.check_output([sys.executable, "-c", MEASURE_MEMORY, long]))
    times_file = peak / long.stat().st_size
    found = f"{peak / 1e6:.0f} MB, {times_file:.1f}× the file"
    report.line(case, found)


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, dialect in DIALECTS.items():
            compare(report, Path(folder), name, dialect)
            scale(report, Path(folder), name, dialect)
