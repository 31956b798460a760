"""Times without any reading that are no gaps, as there was nothing to measure.

`cycles` finds the times that are closed in every day or week, to leave them out of the cycles.
Filling must not invent readings for any closed time, so this also finds those that are closed only
for a stretch: opening hours change with the season, and a night may be open for once.
"""

import calendar
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .cycles import DAYS_IN_COMMON_YEAR, DAYS_IN_WEEK, never_present, steps_per_day
from .duration import HOUR, MONTHS_IN_YEAR, SECOND
from .schedule import Schedule

# Times count as closed if outages at random would give their pattern more rarely than this. It is
# stricter than for the cycles, as several patterns are tried.
CHANCE = 0.002
FEWEST_REPEATS = 3  # days or weeks in a row that lack a time. One long outage can cut into two.
LEAP_DAY = 59  # the days from 1 January to 29 February, or in other years to 1 March


class _Spring(NamedTuple):
    """When the clocks of some countries go forward by an hour: on a Sunday of one week."""

    month: int
    first_day: int  # of that week
    hours: tuple[int, ...] = (2,)  # that which is skipped, in each of their zones
    years: range = range(1980, 10_000)


_SPRINGS = (
    _Spring(3, 25, hours=(1, 2, 3)),  # Europe
    _Spring(3, 8, years=range(2007, 10_000)),  # North America
    _Spring(4, 1, years=range(1987, 2007)),  # North America before that
    _Spring(9, 24),  # New Zealand
    _Spring(10, 1),  # Australia
)


def closed_slots(
    has_reading: Array, schedule: Schedule | None, period: int, offsets: Array | None = None
) -> Array:
    """Return which slots are closed, given which have a reading at some place.

    A time of the day, the week, the year or the cycle is closed where it has no reading again and
    again. `offsets` are those of the slots' local times from the clock's, in microseconds.
    """
    is_closed = np.zeros(len(has_reading), bool)
    patterns = _calendar_patterns(schedule, len(has_reading), offsets) if schedule else []
    for steps, length in [*patterns, (np.arange(len(has_reading)), period)]:
        is_closed |= _lack_again_and_again(steps, has_reading | is_closed, length)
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
    leap_days = np.searchsorted(all_days[is_leap_day], dates, side="right")
    return [
        (steps, per_day),
        (steps, DAYS_IN_WEEK * per_day),
        (np.maximum(steps - leap_days * per_day, 0), DAYS_IN_COMMON_YEAR * per_day),
    ]


def _lack_again_and_again(steps: Array, is_present: Array, length: int) -> Array:
    """Return which of some steps lack a reading again and again, every `length` steps.

    That is so if their time has none on any day, or none on more days in a row than chance would
    give. Here a day stands for any such length. A step that is not among `steps` has no reading.
    """
    last = steps.max()
    if length == 1 or last < length or is_present.all():
        return np.zeros(len(steps), bool)
    repeats, positions = np.divmod(steps, length)
    is_absent = np.zeros((last // length + 1, length), bool)  # (days, times of day), or the like
    is_absent.flat[: last + 1] = True
    is_absent.flat[steps[is_present]] = False
    always = never_present(np.unique(steps[is_present]), length, CHANCE)

    # A day without any reading is an outage or a holiday, and shows no opening hours.
    active = np.unique(repeats[is_present])
    for_long = np.zeros_like(is_absent)
    for_long[active] = _in_long_runs(is_absent[active])
    return np.asarray((always[positions] | for_long[repeats, positions]) & ~is_present)


def _in_long_runs(is_absent: Array) -> Array:
    """Return which cells of a matrix lie in a run of True down its column that is no chance."""
    shares = is_absent.mean(axis=0)
    mostly_present = shares[shares <= max(0.5, shares.min())]  # or the least absent, if none is
    chance = mostly_present.mean()  # that a time which is open has no reading

    rows = np.arange(len(is_absent))[:, None]
    last_present = np.maximum.accumulate(np.where(is_absent, -1, rows))
    next_present = np.minimum.accumulate(np.where(is_absent, len(rows), rows)[::-1])[::-1]
    lengths = np.maximum(next_present - last_present - 1, 0)
    return np.asarray((lengths >= FEWEST_REPEATS) & (is_absent.size * chance**lengths < CHANCE))


def skipped_in_spring(moments: Array, has_row: Array) -> Array:
    """Return which of some rising times of the wall clock never were, as the clocks went forward.

    That is taken to be so where just one hour has no row, and is one that some countries skip.
    """
    is_skipped = np.zeros(len(moments), bool)
    rows = np.flatnonzero(has_row)
    for index in np.flatnonzero(np.diff(rows) > 1):
        start, stop = rows[index] + 1, rows[index + 1]  # of the slots between two rows
        if moments[stop] - moments[start] == HOUR and _is_spring(moments[start]):
            is_skipped[start:stop] = True
    return is_skipped


def _is_spring(moment: int) -> bool:
    """Return whether the clocks go forward in some country during the hour of this microsecond."""
    time = np.datetime64(int(moment), "us").item()
    return time.weekday() == calendar.SUNDAY and any(
        time.year in spring.years
        and time.month == spring.month
        and 0 <= time.day - spring.first_day < DAYS_IN_WEEK
        and time.hour in spring.hours
        for spring in _SPRINGS
    )
