"""Times without any reading that are no gaps, as there was nothing to measure.

`cycles` finds the times that are closed in every day or week, to leave them out of the cycles.
Filling must not invent readings for any closed time, so this also finds those that are closed only
for a stretch: opening hours change with the season, and a night may be open for once.
"""

import calendar
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.clock import Clock
from ..access.duration import HOUR
from .cycles import CHANCE, DAYS_IN_WEEK, never_present, steps_per_day

FEWEST_REPEATS = 3  # days or weeks in a row that lack a time. One long outage can cut into two.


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


def closed_slots(has_reading: Array, clock: Clock | None, period: int) -> Array:
    """Return which slots are closed, given which have a reading at some place.

    A time of the day, the week or the cycle is closed where it has no reading again and again.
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
    """Return which of some rising steps lack a reading again and again, every `length` steps.

    That is so if their time has none on any day, or none on more days in a row than chance would
    give. Here a day stands for any such length. A step that is not among `steps` has no reading.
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
    starts = 1 + np.flatnonzero(has_row[:-1] & ~has_row[1:])
    stops = 1 + np.flatnonzero(~has_row[:-1] & has_row[1:])
    for start in starts:
        stop = stops[np.searchsorted(stops, start) :][:1]
        if len(stop) and moments[stop[0]] - moments[start] == HOUR and _is_spring(moments[start]):
            is_skipped[start : stop[0]] = True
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
