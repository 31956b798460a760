"""The time of each slot of a sheet: that of its row, or for a skipped one what it would be."""

import numpy as np

from ...base.arrays import Array, Indices
from ..access.duration import DAY, SECOND
from .clock import SHORTEST_MONTH, Times, clock_seconds
from .grid import Grid

MICROSECOND = 1e-6  # seconds. Times that differ by less are the same.


def rows_at_or_before(grid: Grid, rows: Indices) -> Indices:
    """Return for each slot one of `rows` that has it, or else one that has the last slot before."""
    row_of_slot = np.full(grid.count, -1)
    row_of_slot[grid.slots[rows]] = rows
    slots_with_rows = np.where(row_of_slot >= 0, np.arange(grid.count), 0)
    return np.asarray(row_of_slot[np.maximum.accumulate(slots_with_rows)])


def row_moments(times: Times) -> Array:
    """Return each row's time in microseconds, even where months are counted, or as its number."""
    return times.values if times.dates is None else times.dates


def slot_moments(times: Times, grid: Grid, rows: Indices) -> Array:
    """Return each slot's time as `row_moments` gives those of the rows.

    A skipped time lies whole steps after the row before it. So it keeps that row's time of day,
    even if the zone has changed since the first row.
    """
    assert grid.clock is not None
    before = rows_at_or_before(grid, rows)
    steps = grid.clock.steps_of(np.arange(grid.count))
    later = (steps - steps[grid.slots[before]]) * grid.clock.step * times.ticks
    if not times.unit:
        return np.asarray(times.values[before] + later)
    values = times.values[before] + np.round(later).astype(np.int64)
    if times.dates is None:
        return np.asarray(values)

    # A date near the end of its month is counted back from the next month's start.
    since_start = times.dates - _start_of(times.values)
    is_at_end = since_start.min() >= SHORTEST_MONTH - DAY
    shift = _start_of(values + is_at_end) - _start_of(times.values[before] + is_at_end)
    return np.asarray(times.dates[before] + shift)


def true_times(times: Times, grid: Grid, rows: Indices) -> Array | None:
    """Return each slot's time as `Columns.true_times` has it, or None if the clock gives that."""
    assert grid.clock is not None
    exact = slot_moments(times, grid, rows) / (SECOND if times.unit else 1)
    regular = clock_seconds(grid.clock, grid.count)
    tolerance = MICROSECOND * (1 if times.unit else grid.clock.step)
    return None if np.abs(exact - regular).max() <= tolerance else np.asarray(exact)


def _start_of(months: Array) -> Array:
    """Return the first microsecond of months that are counted from January 1970."""
    return months.astype("M8[M]").astype("M8[us]").astype(np.int64)
