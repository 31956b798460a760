"""Build rows for the times that a table skips: their positions, times and constant cells."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....base.arrays import Array, Indices
from ....series.slots import row_timestamps, rows_at_or_before, slot_timestamps
from ....series.times import rising_distinct
from ..columns import Column
from ..numbers import decimal_mark, parse_numbers
from ..splitting import SPACES
from ..table import ParsedTable
from ..times import TimeIndex
from ..value_columns import ANOTHER_TIME, PART_OF_THE_DATE
from .editable_text import EditableText
from .filled_cells import UsedRows, by_column, used_rows
from .styles import Instants, NumberStyle, format_times_like

MOST_EXAMPLES = 500  # rows from the whole table, and as many again next to the skipped times
STRAIGHT_WITHIN = 0.05  # the share of a step by which a numeric time may deviate from linear


class NewRows(NamedTuple):
    """The rows to add, in their order in the output."""

    keys: Indices
    times: Indices  # the index of each along the table's times
    next_rows: Indices  # the number in the file of the row that is to follow each


def rows_to_add(parsed: ParsedTable, filled: Array) -> NewRows:
    """Return a row for each time and key that has a filled value but no row.

    The rows follow the table's own order. That may be forward or backward in time, and a long table
    may be sorted by time or by key.
    """
    used = used_rows(parsed)
    is_lacking = ~np.asarray(np.isnan(by_column(parsed, filled)).all(axis=0))  # (keys, times)
    is_lacking[used.keys, used.times] = False
    keys, times = np.nonzero(is_lacking)
    key_count, time_count = is_lacking.shape
    goes_by_key = np.count_nonzero(np.diff(used.keys)) < np.count_nonzero(np.diff(used.times))
    runs_backward = np.sign(np.diff(used.times)).sum() < 0
    key_ranks = np.arange(key_count)
    if key_count > 1 and not goes_by_key:
        key_ranks = _key_ranks(used, key_count)

    def rank_of(keys: Indices, times: Indices) -> Indices:
        """Return the sort key of rows with these keys and times."""
        if runs_backward:
            times = time_count - 1 - times
        keys = key_ranks[keys]
        return np.asarray(keys * time_count + times if goes_by_key else times * key_count + keys)

    ranks = rank_of(used.keys, used.times)
    by_rank = np.argsort(ranks)
    order = np.argsort(rank_of(keys, times))
    keys, times = keys[order], times[order]
    earlier_count = np.searchsorted(ranks[by_rank], rank_of(keys, times))
    # A row without a predecessor goes first. Any other goes just after its predecessor.
    numbers = used.row_numbers[by_rank]
    next_rows = np.append(numbers[0], numbers + 1)[earlier_count]
    return NewRows(keys, times, next_rows)


def _key_ranks(used: UsedRows, key_count: int) -> Indices:
    """Return the usual position of each key among the rows of one time."""
    within_time = pd.Series(used.row_numbers).groupby(used.times).rank()
    means = within_time.groupby(used.keys).mean().reindex(range(key_count)).to_numpy()
    return np.argsort(np.argsort(means, kind="stable"))


def non_value_cells(
    parsed: ParsedTable, time_index: TimeIndex, text: EditableText, new: NewRows
) -> dict[int, list[str]] | None:
    """Return the new rows' cells by column position, except in the value columns.

    They are the time, any other columns of times, and the columns that are constant for each key.
    None is returned if the table's time format cannot be inferred.
    """
    examples = _example_rows(parsed, new)
    for midnight_ends_day in (False, True):
        formatter = _TimeFormatter(parsed, time_index, text, new, examples, midnight_ends_day)
        formatted = {column.position: formatter.cells(column) for column in time_index.columns}
        if None not in formatted.values():
            break
    else:
        return None

    value_columns = {series.column for series in parsed.roles.value_columns}
    for column in parsed.table.columns:
        if column in value_columns or column in time_index.columns:
            continue
        is_time = parsed.roles.ignored.get(column) in (ANOTHER_TIME, PART_OF_THE_DATE)
        formatted[column.position] = _constant_cells(parsed, text, column, new.keys)
        if is_time and not formatted[column.position]:
            formatted[column.position] = formatter.cells(column)
    return {position: cells for position, cells in formatted.items() if cells}


def blank_cell(text: EditableText, position: int) -> str:
    """Return an empty cell, or NA in a space-separated table, where that would be invisible."""
    if text.delimiter != SPACES:
        return ""
    return " NA" if position else "NA"


def _example_rows(parsed: ParsedTable, new: NewRows) -> Indices:
    """Return the indices of some rows from which to infer the time format."""
    rng = np.random.default_rng(0)  # Evenly spaced rows might all have the same hour.
    row_of_slot = rows_at_or_before(parsed.grid, parsed.rows)
    before = row_of_slot[new.times + parsed.part.start]
    beside = np.unique(np.minimum([before, before + 1], len(parsed.table.rows) - 1))
    samples = [rng.permutation(rows)[:MOST_EXAMPLES] for rows in (parsed.rows, beside)]
    return np.unique(np.concatenate([*samples, row_of_slot[[0, -1]]]))


def _constant_cells(
    parsed: ParsedTable, text: EditableText, column: Column, keys: Indices
) -> list[str] | None:
    """Return a column's cell for each of these keys, or None if it varies within a key."""
    by_key = pd.Series(column.cells).groupby(parsed.roles.keys)
    if by_key.nunique(dropna=False).max() > 1:
        return None
    _, first_rows = np.unique(parsed.roles.keys, return_index=True)
    cells = [
        text.cell(number, column.position) for number in parsed.table.rows[first_rows].tolist()
    ]
    return [cells[key] for key in keys]


class _TimeFormatter:
    """Formats the times of the new rows to match the example rows of a column."""

    def __init__(
        self,
        parsed: ParsedTable,
        time_index: TimeIndex,
        text: EditableText,
        new: NewRows,
        examples: Indices,
        midnight_ends_day: bool,
    ) -> None:
        """Take the indices of the table's rows that are the examples."""
        self._text = text
        self._example_numbers = parsed.table.rows[examples].tolist()
        self._are_dates = bool(time_index.times.unit)
        slots = new.times + parsed.part.start
        new_timestamps = slot_timestamps(time_index.times, parsed.grid, parsed.rows)[slots]
        timestamps = np.concatenate([row_timestamps(time_index.times)[examples], new_timestamps])
        # A new row has the zone of the one before it, and in a typical year that one's year.
        rows = np.concatenate([examples, rows_at_or_before(parsed.grid, parsed.rows)[slots]])
        offsets = np.zeros(len(timestamps), np.int64)
        if time_index.offsets is not None:
            offsets = time_index.offsets[rows]
        if time_index.shifts is not None:
            timestamps = timestamps + time_index.shifts[rows]
        self._step = float(np.median(np.diff(rising_distinct(row_timestamps(time_index.times)))))
        first_cell = text.cell(self._example_numbers[0], time_index.columns[0].position)
        numbers_weeks = "week" in time_index.parts or re.search(r"W\d\d", first_cell) is not None
        self._instants = Instants(
            timestamps, offsets, max(round(self._step), 1), midnight_ends_day, numbers_weeks
        )

    def cells(self, column: Column) -> list[str] | None:
        """Return a column's cells for the new rows, or None if its examples follow no rule."""
        examples = [self._text.cell(number, column.position) for number in self._example_numbers]
        formatted = format_times_like(examples, self._instants) if self._are_dates else None
        return formatted or self._numeric_cells(examples)

    def _numeric_cells(self, examples: list[str]) -> list[str] | None:
        """Return the new cells of a numeric time column, with values such as 0.25 or 45382.5."""
        bare = [example.strip(' \t"') for example in examples]
        mark = decimal_mark(bare, self._text.delimiter) or "."
        numbers = parse_numbers(np.array(bare, object), mark).values
        if not np.isfinite(numbers).all():
            return None
        timestamps = (self._instants.utc - self._instants.utc[0]).astype(float)
        seen, wanted = timestamps[: len(numbers)], timestamps[len(numbers) :]
        if self._are_dates:
            slope, start = np.polyfit(seen, numbers, 1)
            if np.abs(start + slope * seen - numbers).max() > STRAIGHT_WITHIN * slope * self._step:
                return None
            values = start + slope * wanted
        else:
            values = _wrapped(self._instants.utc, numbers)
        style = NumberStyle.of(examples, mark, self._text.delimiter)
        return [style.cell(value) for value in values.tolist()]


def _wrapped(times: Array, numbers: Array) -> Array:
    """Return the numbers for new rows in a column such as 0, 1, …, 23, 0, 1, … or 0, 1, 2, ….

    The reader unwrapped the column by adding 24 at each restart, and this undoes that. `times` has
    the times of the examples, whose cells are `numbers`, followed by those of the new rows.
    """
    added = np.unique(np.round(times[: len(numbers)] - numbers, 9))
    wanted = times[len(numbers) :]
    if len(added) == 1:
        return np.asarray(wanted - added[0])
    turn = np.diff(added).min()
    return np.asarray((wanted - numbers.min()) % turn + numbers.min())
