"""Times without any reading that are no gaps, as there was nothing to measure.

`cycles` finds the times that are closed in every day or week, to leave them out of the cycles.
Filling must not invent readings for any closed time, so this also finds those that are closed only
for a stretch: opening hours change with the season, and a night may be open for once.
"""

import calendar

import numpy as np

from ...base.arrays import Array
from ...base.clock import Clock
from ..access.duration import HOUR
from .cycles import CHANCE, DAYS_IN_WEEK, never_present, steps_per_day

FEWEST_REPEATS = 3  # days or weeks in a row that lack a time. One long outage can cut into two.
# The Sundays on which clocks go forward by an hour, as the month and the first day that can be one.
_SPRING_SUNDAYS = (
    (3, 8),  # North America
    (3, 25),  # Europe
    (4, 1),  # North America before 2007
    (9, 24),  # New Zealand
    (10, 1),  # Australia
)
_SPRING_HOURS = (1, 2, 3)  # at which they do so, by the zone


def closed_slots(has_reading: Array, clock: Clock | None, period: int) -> Array:
    """Return which slots are closed, given which have a reading at some place.

    A time is closed if it lacks from day after day, from week after week or from cycle after cycle.
    """
    is_closed = np.zeros(len(has_reading), bool)
    per_day = steps_per_day(clock) if clock else 0
    if clock and per_day:
        steps = clock.steps_of(np.arange(len(has_reading)))
        for length in (per_day, DAYS_IN_WEEK * per_day):
            is_closed |= _lack_again_and_again(steps, has_reading | is_closed, length)
    if period > 1:
        slots = np.arange(len(has_reading))
        is_closed |= _lack_again_and_again(slots, has_reading | is_closed, period)
    return is_closed


def _lack_again_and_again(steps: Array, is_present: Array, length: int) -> Array:
    """Return which of some rising steps are absent, and so are those `length` steps from them.

    A step that is not among them is absent too.
    """
    if length == 1 or steps[-1] < length or is_present.all():
        return np.zeros(len(steps), bool)
    repeats, positions = np.divmod(steps, length)
    is_absent = np.zeros((repeats[-1] + 1, length), bool)  # (days, times of day), or the like
    is_absent.flat[: steps[-1] + 1] = True
    is_absent[repeats, positions] = ~is_present
    always = never_present(steps[is_present], length)

    # A day without any reading is an outage or a holiday, and shows no opening hours.
    active = np.unique(repeats[is_present])
    for_long = np.zeros_like(is_absent)
    for_long[active] = _in_long_runs(is_absent[active])
    return np.asarray((always[positions] | for_long[repeats, positions]) & ~is_present)


def _in_long_runs(is_absent: Array) -> Array:
    """Return which cells of a matrix lie in a run of True down its column that is no chance."""
    shares = is_absent.mean(axis=0)
    mostly_present = shares[shares <= max(0.5, shares.min())]
    chance = mostly_present.mean()  # that a time which is open has no reading

    rows = np.arange(len(is_absent))[:, None]
    last_present = np.maximum.accumulate(np.where(is_absent, -1, rows))
    next_present = np.minimum.accumulate(np.where(is_absent, len(rows), rows)[::-1])[::-1]
    lengths = np.maximum(next_present - last_present - 1, 0)
    return np.asarray((lengths >= FEWEST_REPEATS) & (is_absent.size * chance**lengths < CHANCE))


def skipped_in_spring(moments: Array, has_row: Array) -> Array:
    """Return which of some rising times of the wall clock never were, as the clocks went forward.

    That is taken to be so where just one hour has no row, in the night of a Sunday when they do.
    """
    never_were = np.zeros(len(moments), bool)
    starts = 1 + np.flatnonzero(has_row[:-1] & ~has_row[1:])
    stops = 1 + np.flatnonzero(~has_row[:-1] & has_row[1:])
    for start in starts:
        stop = stops[np.searchsorted(stops, start) :][:1]
        if len(stop) and moments[stop[0]] - moments[start] == HOUR and _is_spring(moments[start]):
            never_were[start : stop[0]] = True
    return never_were


def _is_spring(moment: int) -> bool:
    """Return whether the clocks go forward in some country during the hour of this microsecond."""
    time = np.datetime64(int(moment), "us").item()
    is_the_week = any(
        time.month == month and first <= time.day < first + DAYS_IN_WEEK
        for month, first in _SPRING_SUNDAYS
    )
    return bool(is_the_week and time.weekday() == calendar.SUNDAY and time.hour in _SPRING_HOURS)
