"""What `--period` means on a clock: how many times a cycle has, and which times it leaves out."""

import calendar
import math
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.notes import counted
from .duration import DAY, MONTHS_IN_YEAR, SECOND, Duration
from .schedule import EPOCH, ClosedHours, Schedule
from .times import length_text

DAYS_IN_WEEK = 7
DAYS_IN_COMMON_YEAR = 365
CALENDAR_YEARS, CALENDAR_DAYS = 400, 146_097  # after which the leap years repeat
MOST_STEPS_IN_DAY = 86_400  # Faster clocks are not searched for closed times.
WHOLE_TOLERANCE = 0.02  # of a step, by which a cycle may differ from a whole number of them
# Times that are absent from every day count as closed if gaps at random would do that more rarely.
CHANCE = 0.05


class Cycle(NamedTuple):
    """One cycle of a sheet or a field."""

    size: int  # the times in it
    length: str = ""  # in time, such as "1 week", if that is known
    # The times at which nothing is ever measured. If `skips_closed`, they are no part of any cycle,
    # and else they are gaps in it.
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
            f"{path} has no dates or times of day by which to measure --period {period}. "
            "Give the number of times in a cycle."
        )

    steps = _steps_in(period, schedule)
    count = max(round(steps), 1)
    is_comparable = bool(period.months) == (schedule.unit == "months")
    if not is_comparable or abs(steps - count) > WHOLE_TOLERANCE:
        raise InputError(
            f"--period {period} is no whole number of the steps of {path}, which are "
            f"{length_text(schedule)}. Give the number of times in a cycle, such as {count}."
        )
    return Cycle(count, str(period))


def find_cycle(path: Path, period: int | Duration, schedule: Schedule, steps: Array) -> Cycle:
    """Return the cycle of a sheet that has readings at these different, rising steps of its clock.

    A duration of whole days or weeks leaves out the closed times, and so does a count that equals
    the open times of one day or week. Any other period keeps them as gaps. Years leave out only
    29 February.
    """
    per_day = steps_per_day(schedule)
    if not per_day:
        return plain_cycle(path, period, schedule)
    if isinstance(period, Duration) and period.months and not period.months % MONTHS_IN_YEAR:
        count = period.months // MONTHS_IN_YEAR * DAYS_IN_COMMON_YEAR * per_day
        return Cycle(
            count, f"{period} without 29 February", _leap_days(schedule, per_day), skips_closed=True
        )

    cycle = plain_cycle(path, period, schedule)
    per_week = DAYS_IN_WEEK * per_day
    daily, weekly = _closed_steps(steps, per_day)
    if not weekly.any():
        return cycle
    closed_by_week = ClosedHours.of(weekly)
    # For cycles of days, a half day such as a Saturday morning keeps its closed hours as gaps.
    closed_by_day = ClosedHours.of(np.tile(daily, DAYS_IN_WEEK) | _whole_days_of(weekly, per_day))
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
        return Cycle(
            weeks * closed_by_week.open_count,
            counted(weeks, "week"),
            closed_by_week,
            skips_closed=True,
        )
    days, steps_over = divmod(spanned, per_day)
    if not steps_over and closed_by_day.runs:
        return Cycle(days * open_per_day, counted(days, "day"), closed_by_day, skips_closed=True)
    return cycle._replace(closed=closed_by_week)


def closed_every_week(schedule: Schedule, steps: Array) -> ClosedHours | None:
    """Return the times of day and week that these different, rising steps never have, if any."""
    per_day = steps_per_day(schedule)
    if not per_day:
        return None
    _, weekly = _closed_steps(steps, per_day)
    return ClosedHours.of(weekly) if weekly.any() else None


def _closed_steps(steps: Array, per_day: int) -> tuple[Array, Array]:
    """Return which steps of a day are closed on every day, and which of a week in every week."""
    daily = never_present(steps, per_day)
    weekly = np.tile(daily, DAYS_IN_WEEK) | never_present(steps, DAYS_IN_WEEK * per_day)
    return daily, weekly


def is_period_of(period: int | Duration, schedule: Schedule | None, count: int) -> bool:
    """Return whether a period is that of cycles with `count` times on this clock."""
    if isinstance(period, int) or schedule is None or not schedule.unit or not schedule.step:
        return period == count
    # Closed times lie within a cycle or between two, so of many cycles the closest two tell.
    starts = schedule.steps_of(count * np.arange(DAYS_IN_WEEK + 1))
    return bool(abs(np.diff(starts).min() / _steps_in(period, schedule) - 1) < WHOLE_TOLERANCE)


def _steps_in(duration: Duration, schedule: Schedule) -> float:
    """Return how many steps of a clock a duration has. A month counts with its mean length."""
    month = CALENDAR_DAYS * DAY / (CALENDAR_YEARS * MONTHS_IN_YEAR)
    step = schedule.step * (month if schedule.unit == "months" else SECOND)
    return (duration.microseconds + duration.months * month) / step


def steps_per_day(schedule: Schedule) -> int:
    """Return how many steps of a clock make a day, or 0 if that is no whole number or too many."""
    if schedule.unit not in ("seconds", "time of day") or not schedule.step:
        return 0
    steps = _steps_in(Duration(DAY), schedule)
    is_whole = abs(steps - round(steps)) <= WHOLE_TOLERANCE
    return round(steps) if is_whole and steps <= MOST_STEPS_IN_DAY else 0


def never_present(steps: Array, length: int, chance: float = CHANCE) -> Array:
    """Return which of the `length` steps of a day or a week are absent from every one.

    It takes two days or weeks to tell, and more if many readings are absent anyway.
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
        # How many runs as long as this one would be absent every time, by such outages alone.
        run = stop - start
        absent_share = counts @ np.maximum(lengths - run + 1, 0) / open_times
        if length / run * absent_share**repeats > chance:
            is_closed[start:stop] = False
    return is_closed


def _whole_days_of(is_closed: Array, per_day: int) -> Array:
    """Return the closed steps of a week that make whole days. Leaving those out shifts no day."""
    whole_days = np.zeros_like(is_closed)
    for start, stop in ClosedHours.of(is_closed).runs:
        whole_days[start : start + (stop - start) // per_day * per_day] = True
    return whole_days


def _leap_days(schedule: Schedule, per_day: int) -> ClosedHours:
    """Return the closures that leave out every 29 February, so that all years have one length."""
    first_year = 2000  # Any will do, as the pattern repeats.
    years = range(first_year, first_year + CALENDAR_YEARS)
    runs = []
    for year in filter(calendar.isleap, years):
        day = (datetime(year, 2, 29) - datetime(first_year, 1, 1)).days
        runs.append((day * per_day, (day + 1) * per_day))
    # These count from the start of `first_year`, and must count from the start of the clock.
    seconds = schedule.start - (datetime(first_year, 1, 1) - EPOCH).total_seconds()
    first_step = math.floor(seconds / schedule.step + WHOLE_TOLERANCE)
    return ClosedHours(CALENDAR_DAYS * per_day, tuple(runs)).from_step(first_step)
