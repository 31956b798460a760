"""The time of each slot of a sheet: that of its row, or for a skipped one what it would be.

A *moment* here is a time in microseconds since 1970, or a plain number where the sheet has no
dates. `Times.values` are those, except in a monthly sheet. There they count months, and
`Times.dates` has the moments.
"""

import numpy as np

from ...base.arrays import Array, Indices
from ...series.duration import DAY, SECOND
from ...series.times import SHORTEST_MONTH, Times, schedule_seconds
from .grid import Grid

MICROSECOND = 1e-6  # seconds. Times that differ by less are the same.


def rows_at_or_before(grid: Grid, rows: Indices) -> Indices:
    """Return for each slot one of `rows` that has it, or else one that has the last slot before."""
    return _repeated_forward(_row_of_each_slot(grid, rows))


def rows_at_or_after(grid: Grid, rows: Indices) -> Indices:
    """Return for each slot one of `rows` that has it, or else one that has the next slot after."""
    return _repeated_forward(_row_of_each_slot(grid, rows)[::-1])[::-1]


def _row_of_each_slot(grid: Grid, rows: Indices) -> Indices:
    """Return for each slot one of `rows` that has it, or −1."""
    row_of_slot = np.full(grid.count, -1)
    row_of_slot[grid.slots[rows]] = rows
    return row_of_slot


def _repeated_forward(rows: Indices) -> Indices:
    """Return rows with each −1 replaced by the last before it that is none. The first is none."""
    positions = np.where(rows >= 0, np.arange(len(rows)), 0)
    return np.asarray(rows[np.maximum.accumulate(positions)])


def row_moments(times: Times) -> Array:
    """Return each row's time in microseconds, even where months are counted, or as its number."""
    return times.values if times.dates is None else times.dates


def slot_moments(times: Times, grid: Grid, rows: Indices) -> Array:
    """Return each slot's time as `row_moments` gives those of the rows.

    A skipped time lies whole steps after the row before it. So it keeps that row's time of day,
    even if the zone has changed since the first row.
    """
    assert grid.schedule is not None
    before = rows_at_or_before(grid, rows)
    steps = grid.schedule.steps_of(np.arange(grid.count))
    later = (steps - steps[grid.slots[before]]) * grid.schedule.step * times.ticks
    if not times.unit:
        return np.asarray(times.values[before] + later)
    values = times.values[before] + np.round(later).astype(np.int64)
    if times.dates is None:
        return np.asarray(values)

    return np.where(later == 0, times.dates[before], _in_months(values, times.dates, before))


def _in_months(months: Array, dates: Array, before: Indices) -> Array:
    """Return a moment in each of these months, on the day that the rows `before` have in theirs.

    `dates` has the moments of all rows. If those are all late in their months, the latest day is
    the meant one. A month that lacks the day gives its last.
    """
    since_start = dates - dates.astype("M8[us]").astype("M8[M]").astype("M8[us]").astype(np.int64)
    days, since_midnight = np.divmod(since_start, DAY)
    are_late = days.min() >= SHORTEST_MONTH // DAY - 1
    meant_days = days.max() if are_late else days[before]
    last_midnights = _start_of(months + 1) - DAY
    midnights = np.minimum(_start_of(months) + meant_days * DAY, last_midnights)
    return np.asarray(midnights + since_midnight[before])


def true_times(times: Times, grid: Grid, rows: Indices) -> Array | None:
    """Return each slot's time in seconds or as its number, or None if the clock gives that."""
    assert grid.schedule is not None
    exact = slot_moments(times, grid, rows) / (SECOND if times.unit else 1)
    regular = schedule_seconds(grid.schedule, grid.count)
    tolerance = MICROSECOND * (1 if times.unit else grid.schedule.step)
    return None if np.abs(exact - regular).max() <= tolerance else np.asarray(exact)


def _start_of(months: Array) -> Array:
    """Return the first microsecond of months that are counted from January 1970."""
    return months.astype("M8[M]").astype("M8[us]").astype(np.int64)
