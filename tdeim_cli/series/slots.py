"""Place rows in regular time slots, so that a skipped or misplaced row never shifts a cycle.

A timestamp here is in microseconds since 1970, or is a plain number where there are no dates.
`Times.values` are timestamps, except for monthly data. There they count months, and `Times.dates`
has the timestamps.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, Indices
from .closed_hours import closed_every_week
from .cycles import Cycle
from .duration import DAY, HOUR, SECOND
from .schedule import ClosedHours, Schedule, TimeGrid, UnevenTimes, schedule_seconds
from .times import JITTER, SHORTEST_MONTH, Times, rising_distinct

NO_SLOT = -1  # for a row that is left out
# Times that are further off their steps follow some calendar, such as the 1st and the 15th.
MOST_JITTER = 2 * HOUR
MICROSECOND = 1e-6  # seconds. Times that differ by less are the same.


@dataclass(frozen=True)
class Grid:
    """Where the rows of a table belong in time."""

    slots: Indices  # each row's, from 0, or NO_SLOT
    schedule: Schedule | None  # None without a time column
    cycle: Cycle
    # Without times, the number in the file of each slot's row, if some of those have only gaps.
    row_numbers: Indices | None = None
    uneven: UnevenTimes | None = None  # the slots' true times, if the schedule does not give them

    @property
    def count(self) -> int:
        """The number of slots."""
        if self.row_numbers is not None:
            return len(self.row_numbers)
        return int(self.slots.max()) + 1

    def closed_hours_from(self, slot: int) -> ClosedHours | None:
        """Return the closed hours that have slots, counted from this slot."""
        if self.cycle.closed is None or self.cycle.skips_closed:
            return None
        return self.cycle.closed.from_step(slot)


def sorted_grid(times: Times, step: float) -> Grid:
    """Return the grid that only puts the rows in order, with a slot for each distinct time."""
    slots = np.searchsorted(times.distinct, times.values)
    return Grid(
        slots, times.schedule(times.distinct[0], step), Cycle(1), uneven=times.if_uneven(step)
    )


def regular_grid(times: Times, step: float) -> Grid | None:
    """Return the grid with a slot for each step that is not closed, if the times keep to steps.

    They do not if a row lies between two steps, or if there would be more gaps than rows.
    """
    step = timetable_step(times) or step
    if not step:
        return None
    exact = (times.distinct - times.distinct[0]) / step
    lateness = np.median(exact - np.round(exact))  # The first time may jitter too.
    steps = np.round(exact - lateness).astype(np.intp)
    jitter = min(JITTER, MOST_JITTER / step) if times.unit == "seconds" else JITTER
    if np.abs(exact - lateness - steps).max() > jitter or not np.diff(steps).all():
        return None
    schedule = times.schedule(times.distinct[0], step)
    cycle = Cycle(1, closed=closed_every_week(schedule, steps), skips_closed=True)
    grid = grid_of_steps(steps[np.searchsorted(times.distinct, times.values)], schedule, cycle)
    return grid if grid.count <= 2 * len(steps) else None


def grid_of_steps(steps: Indices, schedule: Schedule, cycle: Cycle) -> Grid:
    """Return the grid of rows at these steps. Each step is a slot, unless the cycle skips it."""
    if cycle.closed is None or not cycle.skips_closed:
        return Grid(steps, schedule, cycle)
    is_open = ~cycle.closed.are_closed(steps) & (steps != NO_SLOT)
    first = int(steps[is_open].min())
    closed_hours = cycle.closed.from_step(first)
    slots = np.where(is_open, closed_hours.slots_of(steps - first), NO_SLOT)
    return Grid(slots, replace(schedule.from_slot(first), closed_hours=closed_hours), cycle)


def timetable_step(times: Times) -> int | None:
    """Return the longest step that meets all times, if they follow a timetable such as 7, 14, 21 h.

    They follow one if each of their times of day comes on most of their days.
    """
    if times.unit != "seconds" or not times.step:
        return None
    steps = (times.distinct - times.distinct[0]) / times.step
    steps = np.append(steps, DAY / times.step)
    if (np.abs(steps - steps.round()) <= JITTER).all():
        return None  # The usual step meets them all, and fits into a day.
    day_count = len(rising_distinct(times.distinct // DAY))
    times_of_day, counts = np.unique(times.distinct % DAY, return_counts=True)
    if len(times_of_day) < 2 or counts.min() <= max(day_count / 2, 1):
        return None
    return int(np.gcd.reduce(np.append(np.diff(times_of_day), DAY)))


def time_grid_of(
    times: Times, offsets: Array | None, grid: Grid, rows: Indices, part: range
) -> TimeGrid:
    """Return the `TimeGrid` of the slots in `part`.

    `offsets` has each row's offset from UTC, if the times have a zone. `rows` are those in use.
    """
    assert grid.schedule is not None
    chosen = slice(part.start, part.stop)
    result = TimeGrid(
        period=grid.cycle.size,
        schedule=grid.schedule.from_slot(part.start),
        closed_hours=grid.closed_hours_from(part.start),
        has_row=_row_of_each_slot(grid, rows)[chosen] >= 0,
        utc_offsets=distinct_offsets(offsets),
        uneven=grid.uneven and grid.uneven._replace(steps=grid.uneven.steps[chosen]),
    )
    if offsets is not None:
        neighbours = (rows_at_or_before(grid, rows), _rows_at_or_after(grid, rows))
        return replace(result, slot_offsets=tuple(offsets[row[chosen]] for row in neighbours))
    if times.unit == "seconds":
        return replace(result, local_times=slot_timestamps(times, grid, rows)[chosen])
    return result


def distinct_offsets(offsets: Array | None) -> tuple[float, ...]:
    """Return the distinct offsets from UTC in seconds, or () for times without a zone."""
    return () if offsets is None else tuple((np.unique(offsets) / SECOND).tolist())


def rows_at_or_before(grid: Grid, rows: Indices) -> Indices:
    """Return for each slot one of `rows` that has it, or else one that has the last slot before."""
    return _forward_filled(_row_of_each_slot(grid, rows))


def _rows_at_or_after(grid: Grid, rows: Indices) -> Indices:
    """Return for each slot one of `rows` that has it, or else one that has the next slot after."""
    return _forward_filled(_row_of_each_slot(grid, rows)[::-1])[::-1]


def _row_of_each_slot(grid: Grid, rows: Indices) -> Indices:
    """Return for each slot one of `rows` that has it, or −1."""
    row_of_slot = np.full(grid.count, -1)
    row_of_slot[grid.slots[rows]] = rows
    return row_of_slot


def _forward_filled(rows: Indices) -> Indices:
    """Return the rows with each −1 replaced by the last valid row before it. The first is valid."""
    positions = np.where(rows >= 0, np.arange(len(rows)), 0)
    return np.asarray(rows[np.maximum.accumulate(positions)])


def row_timestamps(times: Times) -> Array:
    """Return each row's time in microseconds, even where months are counted, or as its number."""
    return times.values if times.dates is None else times.dates


def slot_timestamps(times: Times, grid: Grid, rows: Indices) -> Array:
    """Return each slot's time as `row_timestamps` gives those of the rows.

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
    """Return a timestamp in each of these months, on the day that the rows `before` have in theirs.

    `dates` has the timestamps of all rows. If those are all late in their months, the latest day
    is used. A month that lacks the day gives its last.
    """
    since_start = dates - dates.astype("M8[us]").astype("M8[M]").astype("M8[us]").astype(np.int64)
    days, since_midnight = np.divmod(since_start, DAY)
    are_late = days.min() >= SHORTEST_MONTH // DAY - 1
    target_days = days.max() if are_late else days[before]
    last_midnights = _start_of(months + 1) - DAY
    midnights = np.minimum(_start_of(months) + target_days * DAY, last_midnights)
    return np.asarray(midnights + since_midnight[before])


def true_times(times: Times, grid: Grid, rows: Indices) -> Array | None:
    """Return each slot's time in seconds or as its number, or None if the schedule gives it."""
    assert grid.schedule is not None
    exact = slot_timestamps(times, grid, rows) / (SECOND if times.unit else 1)
    regular = schedule_seconds(grid.schedule, grid.count)
    tolerance = MICROSECOND * (1 if times.unit else grid.schedule.step)
    return None if np.abs(exact - regular).max() <= tolerance else np.asarray(exact)


def _start_of(months: Array) -> Array:
    """Return the first microsecond of months that are counted from January 1970."""
    return months.astype("M8[M]").astype("M8[us]").astype(np.int64)
