"""Periods: how many times a cycle has, and cutting series into cycles."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Tensor
from ..base.errors import InputError, Option
from ..base.notes import counted, note
from .closed_hours import closed_steps, leap_days, whole_days_of
from .duration import DAYS_IN_COMMON_YEAR, DAYS_IN_WEEK, MONTHS_IN_YEAR, Duration
from .schedule import WHOLE_TOLERANCE, ClosedHours, Schedule, length_text, steps_in, steps_per_day

# A series that is shorter than one cycle is padded to it, and the work grows with the padding. So
# a period is refused if it exceeds both of these.
MOST_PADDING_FACTOR = 100  # as a multiple of the series' length
ALWAYS_PADDED_TO = 10_000  # as a number of times


class Cycle(NamedTuple):
    """One cycle of a table or a field."""

    size: int  # the times in it
    length: str = ""  # in time, such as "1 week", if that is known
    # The times at which nothing is ever measured. If `skips_closed`, they are left out of the
    # cycles, and otherwise they are gaps in it.
    closed: ClosedHours | None = None
    skips_closed: bool = False

    def __str__(self) -> str:
        """Return a sentence that says what a cycle is."""
        times = counted(self.size, "time")
        if self.skips_closed and self.length:
            return f"A cycle is the {times} that are present in {self.length}."
        return f"A cycle is {times}, or {self.length}." if self.length else f"A cycle is {times}."


def plain_cycle(path: Path, period: int | Duration, schedule: Schedule | None) -> Cycle:
    """Return the cycle that has every step of a period, or refuse a duration that does not fit."""
    is_timed = schedule is not None and schedule.unit != "" and schedule.step > 0
    if isinstance(period, int):
        return Cycle(period, length_text(schedule, period) if schedule and is_timed else "")
    if schedule is None or not is_timed:
        raise InputError(
            f"{path} has no dates or times of day, so {Option('period')} cannot be a duration "
            f"({period}). Give the number of times in a cycle."
        )

    steps = steps_in(period, schedule)
    count = max(round(steps), 1)
    is_comparable = bool(period.months) == (schedule.unit == "months")
    if not is_comparable or abs(steps - count) > WHOLE_TOLERANCE:
        raise InputError(
            f"A period of {period} is not a multiple of the time step of {path}, which is "
            f"{length_text(schedule)}. Give a number of times, such as {Option('period', count)}."
        )
    return Cycle(count, str(period))


def find_cycle(path: Path, period: int | Duration, schedule: Schedule, steps: Array) -> Cycle:
    """Return the cycle of a table that has rows at these distinct, sorted steps of its schedule.

    A duration of whole days or weeks leaves out the closed times, and so does a count that equals
    the open times of one day or week. Any other period keeps them as gaps. Years leave out only
    29 February.
    """
    per_day = steps_per_day(schedule)
    if not per_day:
        return plain_cycle(path, period, schedule)
    if isinstance(period, Duration) and period.months and not period.months % MONTHS_IN_YEAR:
        count = period.months // MONTHS_IN_YEAR * DAYS_IN_COMMON_YEAR * per_day
        closed = leap_days(schedule, per_day)
        return Cycle(count, f"{period} without 29 February", closed, skips_closed=True)

    cycle = plain_cycle(path, period, schedule)
    per_week = DAYS_IN_WEEK * per_day
    daily, weekly = closed_steps(steps, per_day)
    if not weekly.any():
        return cycle
    closed_by_week = ClosedHours.of(weekly)
    # For cycles of days, a half day such as a Saturday morning keeps its closed hours as gaps.
    closed_by_day = ClosedHours.of(np.tile(daily, DAYS_IN_WEEK) | whole_days_of(weekly, per_day))
    open_per_day = int(np.count_nonzero(~daily))

    spanned = cycle.size  # the steps that a cycle spans, closed ones included
    if period == closed_by_week.open_count:
        spanned = per_week
    elif period == open_per_day and daily.any():
        spanned = per_day
    elif isinstance(period, int):
        return cycle._replace(closed=closed_by_week)

    weeks, steps_over = divmod(spanned, per_week)
    if not steps_over:
        count = weeks * closed_by_week.open_count
        return Cycle(count, counted(weeks, "week"), closed_by_week, skips_closed=True)
    days, steps_over = divmod(spanned, per_day)
    if not steps_over and closed_by_day.runs:
        return Cycle(days * open_per_day, counted(days, "day"), closed_by_day, skips_closed=True)
    return cycle._replace(closed=closed_by_week)


def is_period_of(period: int | Duration, schedule: Schedule | None, count: int) -> bool:
    """Return whether a period is that of cycles with `count` times on this schedule."""
    if isinstance(period, int) or schedule is None or not schedule.unit or not schedule.step:
        return period == count
    # Closed times lie within a cycle or between two, so the closest two starts give the period.
    starts = schedule.steps_of(count * np.arange(DAYS_IN_WEEK + 1))
    return bool(abs(np.diff(starts).min() / steps_in(period, schedule) - 1) < WHOLE_TOLERANCE)


def check_period(name: object, length: int, period: int, *, pad: bool) -> None:
    """Raise an InputError if series of this length are shorter than a cycle.

    With `pad` they may be, unless they are far shorter.
    """
    longest = max(MOST_PADDING_FACTOR * length, ALWAYS_PADDED_TO) if pad else length
    if period > longest:
        raise InputError(
            f"{name} has {length} times, fewer than the {period} of a cycle. "
            f"Lower {Option('period')}."
        )


def length_to_keep(name: object, length: int, period: int, closed: ClosedHours | None) -> int:
    """Return how many times lie in complete cycles, and note any that do not.

    A last cycle that lacks only closed hours is complete.
    """
    lacking = length + np.arange(min(-length % period, length))
    is_complete = closed is not None and bool(closed.are_closed(lacking).all())
    check_period(name, length, period, pad=is_complete)
    rest = 0 if is_complete else length % period
    if rest:
        note(f"An incomplete cycle is left out: the last {counted(rest, 'time')} of {name}.")
    return length - rest


def padded_to_cycles(series: Array, period: int, padding: float) -> Tensor:
    """Return series × times as series × cycles × period, with `padding` where a cycle lacks times.

    Without padding, the result may be a view.
    """
    count, length = series.shape
    trail = -length % period
    if trail:
        series = np.pad(series, ((0, 0), (0, trail)), constant_values=padding)
    return series.reshape(count, -1, period)


def by_time(x: Array) -> Array:
    """Return series × cycles × period as series × times."""
    return x.reshape(len(x), -1)
