"""Map the filled values, which are series × times, back to the cells of a table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array, Indices
from ....series.slots import row_timestamps, slot_timestamps
from ..table import ParsedTable
from ..value_columns import ValueColumn


class UsedRows(NamedTuple):
    """The rows of a file that supplied values, with their positions in series × times."""

    row_numbers: Indices  # in the file
    keys: Indices  # each row's key in a long table, and otherwise 0
    times: Indices  # the index of each along the table's times


class FilledCells(NamedTuple):
    """The filled gaps of one column."""

    position: int  # of the column
    rows: Indices  # their numbers in the file
    values: Array


def used_rows(parsed: ParsedTable) -> UsedRows:
    """Return the rows that supplied values, within the selected times."""
    grid = parsed.grid
    if grid.row_numbers is None:
        numbers = parsed.table.rows[parsed.rows]
        keys = parsed.roles.keys[parsed.rows]
        slots = grid.slots[parsed.rows]
    else:  # These include rows such as NA,NA, which the `DataTable` omits.
        numbers = grid.row_numbers
        keys = np.zeros_like(numbers)
        slots = np.arange(len(numbers))
    is_chosen = (slots >= parsed.part.start) & (slots < parsed.part.stop)
    return UsedRows(numbers[is_chosen], keys[is_chosen], slots[is_chosen] - parsed.part.start)


def unused_rows(parsed: ParsedTable) -> Indices:
    """Return the indices of the rows that supplied no values, within the selected times.

    They are duplicates, rows between the regular steps, and days that the cycles skip.
    """
    if parsed.roles.time_index is None:
        return np.empty(0, np.intp)
    times = parsed.roles.time_index.times
    is_unused = np.ones(len(parsed.table.rows), bool)
    is_unused[parsed.rows] = False
    timestamps = slot_timestamps(times, parsed.grid, parsed.rows)
    if parsed.part.start:
        is_unused &= row_timestamps(times) >= timestamps[parsed.part.start]
    if parsed.part.stop < len(timestamps):
        is_unused &= row_timestamps(times) < timestamps[parsed.part.stop]
    return np.flatnonzero(is_unused)


def by_column(parsed: ParsedTable, series: Array) -> Array:
    """Reshape series × times to value columns × keys × times."""
    return series.reshape(len(parsed.roles.value_columns), len(parsed.roles.key_names), -1)


def filled_in_used_rows(parsed: ParsedTable, gaps: Array, filled: Array) -> Iterator[FilledCells]:
    """Yield each column's filled gaps in the used rows. Both arrays are series × times."""
    rows = used_rows(parsed)
    for series, column_gaps, column_filled in _columns(parsed, gaps, filled):
        values = column_filled[rows.keys, rows.times]
        is_new = column_gaps[rows.keys, rows.times] & ~np.isnan(values)
        yield FilledCells(series.column.position, rows.row_numbers[is_new], values[is_new])


def filled_in_unused_rows(parsed: ParsedTable, gaps: Array, filled: Array) -> Iterator[FilledCells]:
    """Yield the gaps of the unused rows, interpolated in time from the filled series."""
    unused = unused_rows(parsed)
    if parsed.roles.time_index is None or not len(unused):
        return
    times = parsed.roles.time_index.times
    timestamps = slot_timestamps(times, parsed.grid, parsed.rows)
    timestamps = timestamps[parsed.part.start : parsed.part.stop]
    used = used_rows(parsed)
    used_indices = np.searchsorted(parsed.table.rows, used.row_numbers)
    for series, column_gaps, column_filled in _columns(parsed, gaps, filled):
        # Missing-value codes such as −9999 in the used rows also apply to the unused ones.
        codes = series.values[used_indices[column_gaps[used.keys, used.times]]]
        given = series.values[unused]
        is_gap = np.isnan(given) | np.isin(given, codes) | (given == parsed.source.encoding.missing)
        lacking = unused[is_gap]
        for key in np.unique(parsed.roles.keys[lacking]):
            rows = lacking[parsed.roles.keys[lacking] == key]
            values = np.interp(row_timestamps(times)[rows], timestamps, column_filled[key])
            is_new = ~np.isnan(values)  # A row within a gap that was left stays empty too.
            yield FilledCells(
                series.column.position, parsed.table.rows[rows[is_new]], values[is_new]
            )


def _columns(
    parsed: ParsedTable, gaps: Array, filled: Array
) -> Iterator[tuple[ValueColumn, Array, Array]]:
    """Yield each value column with its gaps and its filled values, as keys × times."""
    return zip(
        parsed.roles.value_columns, by_column(parsed, gaps), by_column(parsed, filled), strict=True
    )
