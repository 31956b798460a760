"""Columns of numbers that measure nothing: counters, identifiers and further forms of the time."""

import numpy as np

from ...base.arrays import Array
from ...series.duration import DAY, MONTHS_IN_YEAR
from ...series.schedule import EPOCH
from . import names as naming
from .columns import Column
from .reading_columns import ANOTHER_TIME, ValueColumn
from .time_columns import holds_dates
from .times import Timing

# So many numbers that rise by exactly 1 are a counter under any name. Its own name needs fewer.
FEWEST_TO_COUNT = 10
MOSTLY = 0.6  # the share of a column's rises that must be alike, for it to run like a calendar

# Beyond these, a column holds no part of a date. An hour may be written like 2330.
_LARGEST_OF_PART = {
    "year": 9999,
    "quarter": 4,
    "season": 4,
    "month": 12,
    "week": 53,
    "day": 31,
    "day of year": 367,
    "weekday": 7,
    "hour": 2400,
    "period": 300,
    "minute": 59,
    "second": 60,
}
# These are as often a minimum, millimetres, a discharge or a height, so they stay places.
_DOUBTFUL_NAMES = "min mm m q h d y mo he mi mn sec mon pv hours"

PART_OF_THE_DATE = "part of the date"  # a reason to pass a column over


def reasons_to_pass_over(readings: list[ValueColumn], timing: Timing | None) -> dict[Column, str]:
    """Return the columns that are no places, each with a phrase for what it is instead."""
    reasons = {}
    for reading in readings:
        reason = _what_else(reading, timing)
        if reason:
            reasons[reading.column] = reason

    others = [reading for reading in readings if reading.column not in reasons]
    counters = [reading for reading in others if _counts_rows(reading.values)]
    if len(counters) < len(others):  # If all count, they are someone's trial numbers.
        reasons |= {reading.column: "a counter" for reading in counters}
    return reasons


def _what_else(reading: ValueColumn, timing: Timing | None) -> str | None:
    """Return what a column is, if its name or position, and its numbers, say it is no place."""
    column = reading.column
    if timing and _is_another_time(reading, timing):
        return ANOTHER_TIME
    is_before_time = timing is not None and column.position < timing.columns[0].position
    if naming.is_of_a_place(column.name) and not is_before_time:
        return None

    known = reading.values[np.isfinite(reading.values)]
    if not len(known):
        return None
    if _is_calendar_part(column.name, known):
        return PART_OF_THE_DATE
    if _is_counter(column, known):
        return "a counter"
    return "an id" if _is_id(reading, known, is_before_time) else None


def _is_another_time(reading: ValueColumn, timing: Timing) -> bool:
    """Return whether a column gives the time again: as dates, as years, or since the start."""
    column, values = reading
    if holds_dates(column):
        return True
    may_be_time = naming.mentions_time(column.name) or _are_years(values, timing)
    return may_be_time and _follows_time(values, timing)


def _is_counter(column: Column, known: Array) -> bool:
    """Return whether a column is named like a row counter, and runs like one.

    Its whole numbers mostly rise or fall by 1, or there are many that only rise or only fall.
    """
    if not column.name and column.position == 0:
        return True  # the row numbers of a data frame, in whatever order
    if len(known) < 2 or not naming.is_counter(column.name) or not _are_whole(known):
        return False
    steps = np.diff(known)
    is_steady = len(known) >= FEWEST_TO_COUNT and ((steps > 0).all() or (steps < 0).all())
    return bool(is_steady or max(np.mean(steps == 1), np.mean(steps == -1)) > MOSTLY)


def _is_id(reading: ValueColumn, known: Array, is_before_time: bool) -> bool:
    """Return whether a column has whole numbers that identify something.

    A name such as station_id is enough. Otherwise it takes two of three signs: a name such as STN,
    a position before the time, and one number throughout that is not 0.
    """
    name = reading.column.name
    is_constant = len(reading.values) > 1 and known[0] != 0 and bool((known == known[0]).all())
    signs = [naming.is_id(name), is_before_time, is_constant]
    return _are_whole(known) and (naming.is_surely_id(name) or sum(signs) >= 2)


def _are_whole(values: Array) -> bool:
    """Return whether all values are whole numbers."""
    return bool((values == np.round(values)).all())


def _is_calendar_part(name: str, known: Array) -> bool:
    """Return whether a column is named like a part of a date, and runs like one."""
    parts = naming.parts_named(name)
    if not parts or name.lower() in _DOUBTFUL_NAMES.split():
        return False
    if known.min() < 0 or known.max() > _LARGEST_OF_PART[parts[0]]:
        return False
    steps = np.diff(known)
    rises = np.round(steps[steps > 0], 3)
    if not len(rises):
        return True
    _, counts = np.unique(rises, return_counts=True)
    return bool(counts.max() >= MOSTLY * len(rises))


def _are_years(values: Array, timing: Timing) -> bool:
    """Return whether each value is within a year of its row's time, as 2024.2 would be."""
    per_year = {"months": MONTHS_IN_YEAR, "seconds": 365.25 * DAY}.get(timing.times.unit)
    if per_year is None or not abs(values[0] - EPOCH.year - timing.times.values[0] / per_year) < 1:
        return False  # The first row alone rules out nearly every column.
    years = EPOCH.year + timing.times.values / per_year
    return bool((np.abs(values - years) < 1).all())


def _follows_time(values: Array, timing: Timing) -> bool:
    """Return whether values rise with the time and never fall, as hours since the start do."""
    in_order = values[np.argsort(timing.times.values, kind="stable")]
    steps = np.diff(in_order[np.isfinite(in_order)])
    return bool((steps >= 0).all() and steps.any())


def _counts_rows(values: Array) -> bool:
    """Return whether enough numbers are whole, and each is 1 more or each 1 less than the last."""
    if len(values) < FEWEST_TO_COUNT or values[0] != np.round(values[0]):
        return False
    step = float(values[1]) - float(values[0])
    return abs(step) == 1 and bool((np.diff(values) == step).all())
