"""The table of gaps that `tdeim fill` can write beside its result."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.errors import Option
from ..base.table import Row
from ..formats.text.csv_file import write_rows
from ..impute.fill import Imputation
from ..series.runs import Runs, find_runs

COLUMNS = ("series", "start", "end", "cells", "filled", "expected_rmse", "validated")
ERROR_DIGITS = 3


def write_gaps(path: Path, result: Imputation) -> None:
    """Write a row for each gap, by series and then by time. Without any, write just the header."""
    write_rows(path, COLUMNS, _rows(result.with_data(result.data.over_time(Option("report")))))


def _rows(result: Imputation) -> Iterator[Row]:
    """Yield the rows of the table."""
    data = result.data
    runs = find_runs(result.gaps, result.is_known)
    if not len(runs.cells):
        return
    series = np.unique(runs.series).tolist()
    name_of = dict(zip(series, data.describe(series), strict=True))
    slots = np.union1d(runs.first, runs.last).tolist()
    time_of = dict(zip(slots, map(data.times.text, slots), strict=True))

    is_filled = result.is_filled[runs.series, runs.first]
    columns = (*runs, is_filled, _rmse_of_runs(result, runs), result.are_validated(runs))
    for index, first, last, cells, filled, rmse, validated in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        cells_of_row = [name_of[index], time_of[first], time_of[last], cells, filled]
        cells_of_row += [float(f"{rmse:.{ERROR_DIGITS}g}"), validated] if filled else [None, None]
        yield dict(zip(COLUMNS, cells_of_row, strict=True))


def _rmse_of_runs(result: Imputation, runs: Runs) -> Array:
    """Return the root mean square of the expected errors in each gap."""
    errors = result.cell_rmse[result.gaps]
    largest = errors.max() or 1  # Their own squares could overflow.
    return np.asarray(largest * np.sqrt(runs.sums((errors / largest) ** 2) / runs.cells))
