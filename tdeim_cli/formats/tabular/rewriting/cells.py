"""Which cells of a table's own rows are gaps, and what has been filled in for each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array, Indices
from ..reading_columns import Reading
from ..slot_times import row_moments, slot_moments
from ..table import PlacedSheet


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


def placed_rows(table: PlacedSheet) -> Placed:
    """Return the rows that gave the readings of a time, as far as `--frames` has chosen them."""
    grid = table.grid
    if grid.row_numbers is None:
        numbers = table.sheet.rows[table.rows]
        keys = table.roles.keys[table.rows]
        slots = grid.slots[table.rows]
    else:  # These include rows such as NA,NA, which the sheet lacks.
        numbers = grid.row_numbers
        keys = np.zeros_like(numbers)
        slots = np.arange(len(numbers))
    is_chosen = (slots >= table.part.start) & (slots < table.part.stop)
    return Placed(numbers[is_chosen], keys[is_chosen], slots[is_chosen] - table.part.start)


def spare_rows(table: PlacedSheet) -> Indices:
    """Return the indices of the sheet's rows that gave no readings, within the chosen times.

    They are repeats, rows between the steps, and days that the cycles leave out.
    """
    if table.roles.timing is None:
        return np.empty(0, np.intp)
    times = table.roles.timing.times
    is_spare = np.ones(len(table.sheet.rows), bool)
    is_spare[table.rows] = False
    moments = slot_moments(times, table.grid, table.rows)
    if table.part.start:
        is_spare &= row_moments(times) >= moments[table.part.start]
    if table.part.stop < len(moments):
        is_spare &= row_moments(times) < moments[table.part.stop]
    return np.flatnonzero(is_spare)


def by_column(table: PlacedSheet, series: Array) -> Array:
    """Return a table's places × times as its columns of readings × keys × times."""
    return series.reshape(len(table.roles.readings), len(table.roles.key_names), -1)


def filled_in_placed_rows(table: PlacedSheet, gaps: Array, filled: Array) -> Iterator[FilledCells]:
    """Yield for each column the filled gaps of the placed rows, from places × times."""
    rows = placed_rows(table)
    for reading, column_gaps, column_filled in _columns(table, gaps, filled):
        values = column_filled[rows.keys, rows.times]
        is_new = column_gaps[rows.keys, rows.times] & ~np.isnan(values)
        yield FilledCells(reading.column.position, rows.row_numbers[is_new], values[is_new])


def filled_in_spare_rows(table: PlacedSheet, gaps: Array, filled: Array) -> Iterator[FilledCells]:
    """Yield the gaps of the spare rows, with values interpolated in time from the filled series."""
    spare = spare_rows(table)
    if table.roles.timing is None or not len(spare):
        return
    times = table.roles.timing.times
    moments = slot_moments(times, table.grid, table.rows)[table.part.start : table.part.stop]
    placed = placed_rows(table)
    placed_indices = np.searchsorted(table.sheet.rows, placed.row_numbers)
    for reading, column_gaps, column_filled in _columns(table, gaps, filled):
        # Numbers such as −9999, which are gaps in the placed rows, are so in the spare ones too.
        marks = reading.values[placed_indices[column_gaps[placed.keys, placed.times]]]
        given = reading.values[spare]
        is_gap = np.isnan(given) | np.isin(given, marks) | (given == table.source.encoding.missing)
        lacking = spare[is_gap]
        for key in np.unique(table.roles.keys[lacking]):
            rows = lacking[table.roles.keys[lacking] == key]
            has_value = ~np.isnan(column_filled[key])
            if has_value.any():
                wanted = row_moments(times)[rows]
                values = np.interp(wanted, moments[has_value], column_filled[key, has_value])
                yield FilledCells(reading.column.position, table.sheet.rows[rows], values)


def _columns(
    table: PlacedSheet, gaps: Array, filled: Array
) -> Iterator[tuple[Reading, Array, Array]]:
    """Yield each column of readings with its gaps and its filled values, as keys × times."""
    return zip(table.roles.readings, by_column(table, gaps), by_column(table, filled), strict=True)
