"""Fill a pandas DataFrame as the same table in a file would be.

To be sure of that, it is written as CSV text and given to the reader of tables. That takes times as
its index, or a period. A frame that has neither is filled as its plain matrix. One that has text
too, or that the reader refuses, is filled with each row as the next time.
"""

from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.notes import note
from ...formats.access.options import ReadOptions
from ...formats.tabular.data_frame import NAME, TYPES_OF_TIME, is_real, numbers_of
from ...formats.tabular.rewriting.cells import (
    filled_in_placed_rows,
    filled_in_spare_rows,
    placed_rows,
)
from ...formats.tabular.table import PlacedSheet, placed_sheet, sheet_of
from ...impute.estimate import Estimate
from ...series.duration import Duration
from .notes import note_unfilled
from .plain import EVERYWHERE, checked_mask, fill_plain, require_same_labels, with_nan
from .series import fill_series
from .table import fill_table

FIRST_ROW = 3  # the number of the text's first row of data, under its separator and its header


def fill_frame(frame: Any, leave: Any, period: int | Duration | None) -> Estimate:
    """Return the filled values of a DataFrame, with NaN for its columns without numbers."""
    if isinstance(leave, pd.DataFrame | pd.Series):  # The last of its axes is to be the columns.
        for labels, wanted in zip(leave.axes[::-1], frame.axes[::-1], strict=False):
            require_same_labels(labels, wanted)
    mask = checked_mask(leave, frame.shape)
    values = with_nan(numbers_of(frame))  # (rows, columns)
    has_times = frame.index.inferred_type in TYPES_OF_TIME
    if not (has_times or period):
        is_matrix = all(map(is_real, frame.dtypes))
        return fill_plain(values, mask) if is_matrix else _fill_in_order(frame, values, mask)
    try:
        table = _as_sheet(frame, has_times, period)
    except InputError as refusal:
        if period:
            raise
        # Without a period, the times are not needed.
        note(f"The rows are taken in their order, as they make no table. {refusal}")
        return _fill_in_order(frame, values, mask)

    index_columns = int(has_times)  # how many stand in the text before the frame's own
    series_mask = None if mask is None else _as_series(mask, table, index_columns)
    series, estimate, _ = fill_table(table, series_mask, EVERYWHERE)
    for find_cells in (filled_in_placed_rows, filled_in_spare_rows):
        for position, rows, filled in find_cells(table, np.isnan(series), estimate.values):
            cells = (rows - FIRST_ROW, position - index_columns)
            values[cells] = filled if mask is None else np.where(mask[cells], values[cells], filled)
    return estimate._replace(values=values)


def with_values(frame: Any, values: Array) -> Any:
    """Return a copy of a DataFrame in which each column that has changed has these values."""
    before = numbers_of(frame)
    has_changed = ((values != before) & ~np.isnan(values)).any(axis=0)
    result = frame.copy()
    for position in np.flatnonzero(has_changed).tolist():
        dtype = frame.dtypes.iloc[position]
        dtype = dtype if pd.api.types.is_float_dtype(dtype) else float
        result.isetitem(position, pd.array(values[:, position], dtype))
    return result


def _fill_in_order(frame: Any, values: Array, leave: Array | None) -> Estimate:
    """Fill rows × columns, with each row taken as the next time."""
    stays = np.array([[not is_real(dtype)] for dtype in frame.dtypes])  # (columns, 1)
    if leave is not None:
        stays = stays | leave.T
    estimate = fill_series(values.T, 1, stays)
    note_unfilled(np.isnan(estimate.values) & ~stays)
    return estimate._replace(values=estimate.values.T)


def _as_sheet(frame: Any, has_times: bool, period: int | Duration | None) -> PlacedSheet:
    """Return a DataFrame as the reader of tables takes it, with an index of times first."""
    names = [" ".join(str(name).split()) for name in frame.columns]
    time_name = "index"
    while time_name in names:
        time_name += "_"
    # Text cannot be filled, even if it spells numbers, but it may give the times.
    others = tuple(
        name for name, dtype in zip(names, frame.dtypes, strict=True) if not is_real(dtype)
    )
    options = ReadOptions(
        period=period,
        time=(time_name,) if has_times else (),
        drop=others if has_times else (),
        pad=True,
    )
    text = frame.to_csv(
        header=names, index=has_times, index_label=time_name, na_rep="NA", lineterminator="\n"
    )
    return placed_sheet(sheet_of(NAME, f"sep=,\n{text}".encode(), options), options)


def _as_series(mask: Array, table: PlacedSheet, index_columns: int) -> Array:
    """Return a mask of a DataFrame's cells as one of its table's places × times."""
    rows = placed_rows(table)
    columns = [reading.column.position - index_columns for reading in table.roles.readings]
    series = np.zeros(table.source.shape[:2], bool)
    series[:, rows.times] = mask[rows.row_numbers - FIRST_ROW][:, columns].T
    return series
