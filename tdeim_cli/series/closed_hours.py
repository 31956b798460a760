"""Find closed hours: times without values that are not gaps, as there was nothing to measure.

There are three kinds of evidence, and this module has the rule for each:

- Rows that a table never has, such as those of nights and weekends. `closed_steps` finds these
  while the table is read, so that they can be left out of its cycles.
- Times at which all series are repeatedly missing. `find_closed_hours` finds these, also where
  they apply only for a season, so that they are not imputed.
- Times of a cycle that have no value in any cycle. `closed_in_every_cycle` finds these for sensor
  placement, whose model is the same for every cycle.

A *step* counts every time of a regular schedule. A *slot* counts only those that the cycles keep.
"""

import calendar
import math
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .duration import (
    CALENDAR_DAYS,
    CALENDAR_YEARS,
    DAYS_IN_COMMON_YEAR,
    DAYS_IN_WEEK,
    HOUR,
    MONTHS_IN_YEAR,
    SECOND,
)
from .schedule import EPOCH, WHOLE_TOLERANCE, ClosedHours, Schedule, TimeGrid, steps_per_day

# Times count as closed if random outages would give their pattern with a lower probability than
# this. The limit for missing values is stricter, since several patterns are tried on those.
CHANCE_FOR_ROWS = 0.05
CHANCE = 0.002
FEWEST_REPEATS = 3  # days or weeks in a row that lack a time. One long outage can cut into two.
LEAP_DAY = 59  # the days from 1 January to 29 February, or in other years to 1 March


class _ClockChange(NamedTuple):
    """The start of summer time in some countries, on the Sunday of a given week."""

    month: int
    first_day: int  # of that week
    hours: tuple[int, ...] = (2,)  # the hour that is skipped, in each of their zones
    years: range = range(1980, 10_000)


_CLOCK_CHANGES = (
    _ClockChange(3, 25, hours=(1, 2, 3)),  # Europe
    _ClockChange(3, 8, years=range(2007, 10_000)),  # North America
    _ClockChange(4, 1, years=range(1987, 2007)),  # North America before that
    _ClockChange(9, 24),  # New Zealand
    _ClockChange(10, 1),  # Australia
)


def find_closed_hours(times: TimeGrid, has_value: Array) -> Array:
    """Return which slots are closed, given which have a value in some series."""
    is_closed = known_closed_hours(times, len(has_value))
    for offsets in times.slot_offsets or (None,):
        is_closed |= _repeatedly_empty(times, has_value, offsets)
    if times.local_times is not None and times.has_row is not None:
        is_closed |= _skipped_by_clock_change(times.local_times, times.has_row)
    return is_closed


def known_closed_hours(times: TimeGrid, length: int) -> Array:
    """Return which of so many slots were found to be closed when their table was read."""
    if times.closed_hours is None:
        return np.zeros(length, bool)
    return times.closed_hours.are_closed(np.arange(length))


def closed_in_every_cycle(gaps: Array) -> Array:
    """Return which times of the cycle are missing throughout series × cycles × period."""
    return np.asarray(gaps.all(axis=(0, 1)))


def closed_every_week(schedule: Schedule, steps: Array) -> ClosedHours | None:
    """Return the times of day and week that these distinct, sorted steps never have, if any."""
    per_day = steps_per_day(schedule)
    if not per_day:
        return None
    _, weekly = closed_steps(steps, per_day)
    return ClosedHours.of(weekly) if weekly.any() else None


def closed_steps(steps: Array, per_day: int) -> tuple[Array, Array]:
    """Return which steps of a day are closed on every day, and which of a week in every week."""
    daily = _always_absent(steps, per_day, CHANCE_FOR_ROWS)
    weekly = _always_absent(steps, DAYS_IN_WEEK * per_day, CHANCE_FOR_ROWS)
    return daily, weekly | np.tile(daily, DAYS_IN_WEEK)


def _always_absent(steps: Array, length: int, chance: float) -> Array:
    """Return which of the `length` steps of a day or a week are absent from every one.

    It takes two days or weeks to tell, and more if many rows are absent anyway.
    """
    is_closed = np.ones(length, bool)
    is_closed[steps % length] = False
    open_count = length - np.count_nonzero(is_closed)
    if len(steps) < 2 * open_count or not is_closed.any():
        return np.zeros(length, bool)

    closed_hours = ClosedHours.of(is_closed)
    open_times = int(closed_hours.slots_of(steps[-1])) + 1
    repeats = open_times / open_count
    outages = np.diff(closed_hours.slots_of(steps)) - 1  # the lengths of the other absences
    lengths, counts = np.unique(outages, return_counts=True)
    for start, stop in closed_hours.runs:
        run = stop - start
        # The probability that such outages alone cover one given run of this length.
        absent_share = counts @ np.maximum(lengths - run + 1, 0) / open_times
        # A day or week has length / run such runs, and one must be covered in every repeat.
        if length / run * absent_share**repeats > chance:
            is_closed[start:stop] = False
    return is_closed


def whole_days_of(is_closed: Array, per_day: int) -> Array:
    """Return the closed steps of a week that make whole days. Leaving those out shifts no day."""
    whole_days = np.zeros_like(is_closed)
    for start, stop in ClosedHours.of(is_closed).runs:
        whole_days[start : start + (stop - start) // per_day * per_day] = True
    return whole_days


def leap_days(schedule: Schedule, per_day: int) -> ClosedHours:
    """Return a pattern that leaves out every 29 February, so that all years have one length."""
    first_year = 2000  # Any will do, as the pattern repeats.
    years = range(first_year, first_year + CALENDAR_YEARS)
    runs = []
    for year in filter(calendar.isleap, years):
        day = (datetime(year, 2, 29) - datetime(first_year, 1, 1)).days
        runs.append((day * per_day, (day + 1) * per_day))
    # These count from the start of `first_year`, and must count from the schedule's start.
    seconds = schedule.start - (datetime(first_year, 1, 1) - EPOCH).total_seconds()
    first_step = math.floor(seconds / schedule.step + WHOLE_TOLERANCE)
    return ClosedHours(CALENDAR_DAYS * per_day, tuple(runs)).from_step(first_step)


def _repeatedly_empty(times: TimeGrid, has_value: Array, offsets: Array | None) -> Array:
    """Return the slots whose time of the day, week, year or cycle repeatedly has no value.

    `offsets` are those of the slots' local times from the schedule's, in microseconds.
    """
    count = len(has_value)
    patterns = _calendar_patterns(times.schedule, count, offsets) if times.schedule else []
    is_closed = np.zeros(count, bool)
    for steps, length in [*patterns, (np.arange(count), times.period or 1)]:
        is_closed |= _periodically_absent(steps, has_value | is_closed, length)
    return is_closed


def _calendar_patterns(
    schedule: Schedule, count: int, offsets: Array | None
) -> list[tuple[Array, int]]:
    """Return the steps of some slots and the steps in a day, and likewise for a week and a year."""
    steps = schedule.steps_of(np.arange(count))
    if schedule.unit == "months" and schedule.step and not MONTHS_IN_YEAR % schedule.step:
        return [(steps, int(MONTHS_IN_YEAR // schedule.step))]
    per_day = steps_per_day(schedule)
    if not per_day:
        return []
    if offsets is not None:  # Opening hours follow the wall clock.
        steps = steps + np.round((offsets - offsets.min()) / SECOND / schedule.step).astype(int)
    # Each 29 February counts as the 28th once more, so that all years have one length.
    dates = schedule.slot_times(count).astype("M8[s]").astype("M8[D]")
    all_days = np.arange(dates[0], dates[-1] + np.timedelta64(1, "D"))
    day_of_year = (all_days - all_days.astype("M8[Y]")).astype(int)
    is_leap_day = (day_of_year == LEAP_DAY) & (all_days != all_days.astype("M8[M]"))
    leap_count = np.searchsorted(all_days[is_leap_day], dates, side="right")
    return [
        (steps, per_day),
        (steps, DAYS_IN_WEEK * per_day),
        (np.maximum(steps - leap_count * per_day, 0), DAYS_IN_COMMON_YEAR * per_day),
    ]


def _periodically_absent(steps: Array, is_present: Array, length: int) -> Array:
    """Return which of some steps repeatedly lack a value, every `length` steps.

    That is so if their time has none on any day, or none on more days in a row than chance would
    give. Here a day stands for any such length. A step that is not among `steps` has no value.
    """
    last = steps.max()
    if length == 1 or last < length or is_present.all():
        return np.zeros(len(steps), bool)
    repeats, positions = np.divmod(steps, length)
    is_absent = np.zeros((last // length + 1, length), bool)  # (days, times of day), or the like
    is_absent.flat[: last + 1] = True
    is_absent.flat[steps[is_present]] = False
    always = _always_absent(np.unique(steps[is_present]), length, CHANCE)

    # A day without any value is an outage or a holiday, and shows no opening hours.
    active = np.unique(repeats[is_present])
    seasonal = np.zeros_like(is_absent)
    seasonal[active] = _in_long_runs(is_absent[active])
    return np.asarray((always[positions] | seasonal[repeats, positions]) & ~is_present)


def _in_long_runs(is_absent: Array) -> Array:
    """Return which cells of a matrix lie in a column's run of True too long to be chance."""
    shares = is_absent.mean(axis=0)
    mostly_present = shares[shares <= max(0.5, shares.min())]  # or the least absent, if none is
    chance = mostly_present.mean()  # that an open time has no value

    rows = np.arange(len(is_absent))[:, None]
    last_present = np.maximum.accumulate(np.where(is_absent, -1, rows))
    next_present = np.minimum.accumulate(np.where(is_absent, len(rows), rows)[::-1])[::-1]
    lengths = np.maximum(next_present - last_present - 1, 0)
    expected_runs = is_absent.size * chance**lengths  # by chance, as one may start in any cell
    return np.asarray((lengths >= FEWEST_REPEATS) & (expected_runs < CHANCE))


def _skipped_by_clock_change(local_times: Array, has_row: Array) -> Array:
    """Return which of some sorted local times were skipped when summer time began.

    That is taken to be so where just one hour has no row, and is one that some countries skip.
    """
    is_skipped = np.zeros(len(local_times), bool)
    rows = np.flatnonzero(has_row)
    for index in np.flatnonzero(np.diff(rows) > 1):
        start, stop = rows[index] + 1, rows[index + 1]  # of the slots between two rows
        if local_times[stop] - local_times[start] == HOUR and _is_clock_change(local_times[start]):
            is_skipped[start:stop] = True
    return is_skipped


def _is_clock_change(timestamp: int) -> bool:
    """Return whether the clocks go forward in some country in the hour of this timestamp."""
    time = np.datetime64(int(timestamp), "us").item()
    return time.weekday() == calendar.SUNDAY and any(
        time.year in change.years
        and time.month == change.month
        and 0 <= time.day - change.first_day < DAYS_IN_WEEK
        and time.hour in change.hours
        for change in _CLOCK_CHANGES
    )
