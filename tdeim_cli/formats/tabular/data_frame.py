"""Open a pandas DataFrame as the same table in a file would be, but with its numbers as they are.

Only its times are written as text, for the reader of sheets to place. Every other column of numbers
is a place, even one that looks like a counter, as the user has put the frame together.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Array
from ...base.errors import InputError
from ..access.options import ReadOptions
from . import names as naming
from .given_time import given_timing
from .reading_columns import Reading
from .roles import Roles
from .sheet import Column
from .spelling import Kind, kind_of_cell
from .table import PlacedSheet, placed_with_roles, sheet_of

NAME = Path("the DataFrame")  # for messages
TYPES_OF_TIME = ("datetime64", "datetime", "date", "period", "timedelta64")  # as pandas infers
JUDGED_CELLS = 20  # Text counts as times if this many of its first cells look so.


def is_real(dtype: Any) -> bool:
    """Return whether a column of this type holds real numbers."""
    return bool(pd.api.types.is_numeric_dtype(dtype) and not pd.api.types.is_complex_dtype(dtype))


def numbers_of(frame: Any) -> Array:
    """Return a DataFrame's values as floats, with NaN in its gaps and in columns of other types."""
    are_real = np.array([is_real(dtype) for dtype in frame.dtypes], bool)
    if len(are_real) and not are_real.any():
        raise InputError("The DataFrame has no column of real numbers. Convert them to floats.")
    numbers = np.full(frame.shape, np.nan)
    numbers[:, are_real] = frame.iloc[:, are_real].to_numpy(float, na_value=np.nan)
    return numbers


def time_columns_of(frame: Any) -> list[int]:
    """Return the positions of the columns that hold times, unless the index does."""
    if _is_index_of_times(frame.index):
        return []
    positions = []
    for position, (name, dtype) in enumerate(zip(frame.columns, frame.dtypes, strict=True)):
        if not is_real(dtype):
            is_time = _holds_times(frame.iloc[:, position])
        else:  # T may be a temperature, so the name alone is not enough.
            is_time = _is_named_time(name) and _rises(frame.iloc[:, position])
        if is_time:
            positions.append(position)
    return positions


def reading_columns_of(frame: Any) -> list[int]:
    """Return the positions of the columns that hold numbers which are no times."""
    are_real = np.array([is_real(dtype) for dtype in frame.dtypes], bool)
    are_real[time_columns_of(frame)] = False
    return np.flatnonzero(are_real).tolist()


def has_times(frame: Any) -> bool:
    """Return whether a DataFrame's rows are times, going by its index or by a column."""
    return _is_index_of_times(frame.index) or bool(time_columns_of(frame))


def _is_index_of_times(index: Any) -> bool:
    """Return whether an index holds times, or numbers under a name such as time."""
    first_level = index.get_level_values(0)
    if is_real(first_level.dtype):
        return _is_named_time(first_level.name)
    return _holds_times(first_level)


def _is_named_time(name: object) -> bool:
    return isinstance(name, str) and naming.is_time_axis(name)


def _rises(column: Any) -> bool:
    return bool(len(column) > 1 and column.is_monotonic_increasing and column.is_unique)


def _holds_times(labels: Any) -> bool:
    """Return whether an index or a column holds times, parsed or as text."""
    first = pd.Index(labels.dropna()[:JUDGED_CELLS])
    if first.inferred_type == "string" and len(first):
        return all(kind_of_cell(cell.strip()) == Kind.TIME for cell in first)
    return first.inferred_type in TYPES_OF_TIME


def open_frame(frame: Any, places: dict[str, int], options: ReadOptions) -> PlacedSheet:
    """Return a DataFrame as places × times. `places` has each one's name and column's position.

    Without times, each row is the next time. Messages count the rows from 0, as `iloc` does.
    """
    if not len(frame) or not places:
        raise InputError("The DataFrame has no readings. Give each place a column of numbers.")
    times = _times_of(frame)
    # With a column of zeros, no line of the text is empty or taken for a remark.
    text = times.assign(zeros=0).to_csv(index=False, na_rep="NA", lineterminator="\n")
    sheet = sheet_of(NAME, f"sep=,\n{text}".encode(), options)
    if len(sheet.rows) != len(frame):
        raise InputError("The times of the DataFrame cannot be read. Parse them with to_datetime.")
    time_columns = sheet.columns[:-1]
    # The sheet finds a column's text by the rows' numbers, and keeps it once it has been asked. So
    # it is asked before those numbers become the frame's.
    for column in time_columns:
        sheet.written(column)
    sheet = replace(sheet, rows=np.arange(len(frame)))
    keys = np.zeros(len(frame), np.intp)  # It is no long table.
    timing = given_timing(sheet, time_columns, keys) if time_columns else None

    numbers = numbers_of(frame.iloc[:, list(places.values())])
    readings = [
        Reading(Column(position, name, values), values)
        for (name, position), values in zip(places.items(), numbers.T, strict=True)
    ]
    roles = Roles(timing, readings, passed_over={}, key_names=[""], keys=keys)
    return placed_with_roles(sheet, roles, options)


def _times_of(frame: Any) -> Any:
    """Return the columns that give a DataFrame's times, which may be none, as a frame."""
    if _is_index_of_times(frame.index):
        names = frame.index.names
        times = frame.index.set_names([None] * len(names)).to_frame(index=False)
    else:
        times = frame.iloc[:, time_columns_of(frame)].reset_index(drop=True)
        names = list(times.columns)
    if times.isna().any(axis=None):
        raise InputError("A row of the DataFrame has no time. Give it one, or drop the row.")
    header = [name if isinstance(name, str) and name.isidentifier() else "time" for name in names]
    return times.set_axis(header, axis=1)
