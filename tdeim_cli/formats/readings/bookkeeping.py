"""Columns of numbers that measure nothing: counters, identifiers and further forms of the time."""

import numpy as np

from ...base.arrays import Array
from . import names as naming
from .reading_columns import Reading
from .sheet import Column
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
_DOUBTFUL_NAMES = ("min", "mm", "m", "q", "h", "d", "y", "mo", "he", "mi", "mn", "sec", "mon")


def reasons_to_pass_over(readings: list[Reading], timing: Timing | None) -> dict[Column, str]:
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


def _what_else(reading: Reading, timing: Timing | None) -> str | None:
    """Return what a column is, if its name and its numbers agree that it is no place."""
    column = reading.column
    stands_before_time = timing is not None and column.position < timing.columns[0].position
    if timing and holds_dates(column):
        return "another time"
    if naming.is_of_a_place(column.name) and not stands_before_time:
        return None
    known = reading.values[np.isfinite(reading.values)]
    if not len(known):
        return None

    if timing and _is_calendar_part(column.name, known):
        return "part of the date"
    if timing and naming.mentions_time(column.name) and _follows_time(reading.values, timing):
        return "another time"
    if not column.name and column.position == 0:
        return "a counter"
    if (known != np.round(known)).any():
        return None
    if naming.is_counter(column.name) and _runs_like_a_counter(known):
        return "a counter"
    is_constant = len(known) > 1 and known[0] != 0 and bool((known == known[0]).all())
    if is_constant and (naming.is_id(column.name) or stands_before_time):
        return "an id"
    if naming.is_surely_id(column.name) or (naming.is_id(column.name) and stands_before_time):
        return "an id"
    return None


def _is_calendar_part(name: str, known: Array) -> bool:
    """Return whether a column is named like a part of a date, and runs like one."""
    parts = naming.parts_named(name)
    if not parts or name.lower() in _DOUBTFUL_NAMES:
        return False
    if known.min() < 0 or known.max() > _LARGEST_OF_PART[parts[0]]:
        return False
    steps = np.diff(known)
    rises = np.round(steps[steps > 0], 3)
    if not len(rises):
        return True
    _, counts = np.unique(rises, return_counts=True)
    return bool(counts.max() >= MOSTLY * len(rises))


def _follows_time(values: Array, timing: Timing) -> bool:
    """Return whether values rise with the time and never fall, as hours since the start do."""
    in_order = values[np.argsort(timing.times.values, kind="stable")]
    steps = np.diff(in_order[np.isfinite(in_order)])
    return bool((steps >= 0).all() and steps.any())


def _runs_like_a_counter(known: Array) -> bool:
    """Return whether whole numbers only rise or only fall, or do so by 1 but for some restarts."""
    steps = np.diff(known)
    if not len(steps):
        return False
    is_steady = (steps > 0).all() or (steps < 0).all()
    return bool(is_steady or max(np.mean(steps == 1), np.mean(steps == -1)) > MOSTLY)


def _counts_rows(values: Array) -> bool:
    """Return whether enough numbers are whole, and each is 1 more or each 1 less than the last."""
    if len(values) < FEWEST_TO_COUNT or values[0] != np.round(values[0]):
        return False
    step = float(values[1]) - float(values[0])
    return abs(step) == 1 and bool((np.diff(values) == step).all())
