"""Which cells of a table's own rows are gaps, and what has been filled in for each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array, Indices
from ....series.slots import row_moments, slot_moments
from ..table import ParsedTable
from ..value_columns import ValueColumn


class Placed(NamedTuple):
    """The rows of a file that gave readings to a table's places × times, and where they went."""

    row_numbers: Indices  # in the file
    keys: Indices  # which station or the like each row of a long table is of, and else 0
    times: Indices  # the index of each along the table's times


class FilledCells(NamedTuple):
    """The gaps of one column that have a value now."""

    position: int  # of the column
    rows: Indices  # their numbers in the file
    values: Array


def placed_rows(parsed: ParsedTable) -> Placed:
    """Return the rows that gave the readings of a time, as far as `--frames` has chosen them."""
    grid = parsed.grid
    if grid.row_numbers is None:
        numbers = parsed.table.rows[parsed.rows]
        keys = parsed.roles.keys[parsed.rows]
        slots = grid.slots[parsed.rows]
    else:  # These include rows such as NA,NA, which the sheet lacks.
        numbers = grid.row_numbers
        keys = np.zeros_like(numbers)
        slots = np.arange(len(numbers))
    is_chosen = (slots >= parsed.part.start) & (slots < parsed.part.stop)
    return Placed(numbers[is_chosen], keys[is_chosen], slots[is_chosen] - parsed.part.start)


def spare_rows(parsed: ParsedTable) -> Indices:
    """Return the indices of the sheet's rows that gave no readings, within the chosen times.

    They are repeats, rows between the steps, and days that the cycles leave out.
    """
    if parsed.roles.timing is None:
        return np.empty(0, np.intp)
    times = parsed.roles.timing.times
    is_spare = np.ones(len(parsed.table.rows), bool)
    is_spare[parsed.rows] = False
    moments = slot_moments(times, parsed.grid, parsed.rows)
    if parsed.part.start:
        is_spare &= row_moments(times) >= moments[parsed.part.start]
    if parsed.part.stop < len(moments):
        is_spare &= row_moments(times) < moments[parsed.part.stop]
    return np.flatnonzero(is_spare)


def by_column(parsed: ParsedTable, series: Array) -> Array:
    """Return a table's places × times as its columns of readings × keys × times."""
    return series.reshape(len(parsed.roles.value_columns), len(parsed.roles.key_names), -1)


def filled_in_placed_rows(parsed: ParsedTable, gaps: Array, filled: Array) -> Iterator[FilledCells]:
    """Yield for each column the filled gaps of the placed rows, from places × times."""
    rows = placed_rows(parsed)
    for reading, column_gaps, column_filled in _columns(parsed, gaps, filled):
        values = column_filled[rows.keys, rows.times]
        is_new = column_gaps[rows.keys, rows.times] & ~np.isnan(values)
        yield FilledCells(reading.column.position, rows.row_numbers[is_new], values[is_new])


def filled_in_spare_rows(parsed: ParsedTable, gaps: Array, filled: Array) -> Iterator[FilledCells]:
    """Yield the gaps of the spare rows, with values interpolated in time from the filled series."""
    spare = spare_rows(parsed)
    if parsed.roles.timing is None or not len(spare):
        return
    times = parsed.roles.timing.times
    moments = slot_moments(times, parsed.grid, parsed.rows)[parsed.part.start : parsed.part.stop]
    used = placed_rows(parsed)
    placed_indices = np.searchsorted(parsed.table.rows, used.row_numbers)
    for reading, column_gaps, column_filled in _columns(parsed, gaps, filled):
        # Numbers such as −9999, which are gaps in the placed rows, are so in the spare ones too.
        marks = reading.values[placed_indices[column_gaps[used.keys, used.times]]]
        given = reading.values[spare]
        is_gap = np.isnan(given) | np.isin(given, marks) | (given == parsed.source.encoding.missing)
        lacking = spare[is_gap]
        for key in np.unique(parsed.roles.keys[lacking]):
            rows = lacking[parsed.roles.keys[lacking] == key]
            has_value = ~np.isnan(column_filled[key])
            if has_value.any():
                wanted = row_moments(times)[rows]
                values = np.interp(wanted, moments[has_value], column_filled[key, has_value])
                yield FilledCells(reading.column.position, parsed.table.rows[rows], values)


def _columns(
    parsed: ParsedTable, gaps: Array, filled: Array
) -> Iterator[tuple[ValueColumn, Array, Array]]:
    """Yield each column of readings with its gaps and its filled values, as keys × times."""
    return zip(
        parsed.roles.value_columns, by_column(parsed, gaps), by_column(parsed, filled), strict=True
    )
