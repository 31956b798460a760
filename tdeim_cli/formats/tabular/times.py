"""Each row's time, from the columns that give it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...base.errors import InputError, Option
from ...series.duration import DAY, HOUR, MINUTE, SECOND
from ...series.times import JITTER, Times, rising_distinct
from ..access.source import read_advice
from . import datetime_numbers
from . import names as naming
from .cell_kinds import Kind
from .columns import Column, Table
from .datetime_numbers import BadTimeError, checked, require, without_25th_hour
from .datetime_text import Moments, month_number, read_clocks, read_moments
from .numbers import decimal_mark, parse_numbers

# The columns that give the time, by what each gives. That is one of:
#   "number"              a plain number that is no date, and then the only part
#   "date"                a date, perhaps with its time of day, as text or as a number
#   one of DATE_PARTS     a number, or a month's name
#   "clock"               a time of day as text
#   "hour", "minute", "second", "period"   a number that counts within the day
#   "zone"                the letters or the offset of a time zone
Parts: TypeAlias = dict[str, Column]
DATE_PARTS = ("year", "quarter", "month", "week", "day", "day of year")

# Of two ways to read the dates, the wrong one takes at least this many times as many steps.
CLEAR_MARGIN = 1.5


class UnreadableTimeError(InputError):
    """Some columns were tried as the time, and one of their rows has none."""

    def __init__(self, message: str, index: int) -> None:
        """Take the message, and the index of that row."""
        super().__init__(message)
        self.index = index


@dataclass(frozen=True)
class Timing:
    """The times of a sheet's rows, and where they came from."""

    parts: Parts
    times: Times
    doubt: str = ""  # a note for the user, if these columns are chosen
    offsets: Array | None = None  # each row's from UTC in microseconds, if the times have a zone

    @property
    def columns(self) -> list[Column]:
        """The columns that give the time, in the sheet's order."""
        return sorted(self.parts.values(), key=lambda column: column.position)


def read_times(table: Table, parts: Parts, keys: Indices) -> Timing:
    """Return the times that some columns give, or raise an InputError that names the row.

    `keys` numbers each row's place in a long table, and is else all 0.
    """
    try:
        if "number" in parts:
            return _plain_timing(table, parts, keys)
        moments = _moments(table, parts)
    except BadTimeError as error:
        raise _refusal(table, parts, error) from None

    times, doubt = _times_of(table, parts, moments, keys)
    return Timing(parts, times, doubt, moments.offsets)


def _times_of(table: Table, parts: Parts, moments: Moments, keys: Indices) -> tuple[Times, str]:
    """Return the times that some moments stand for, and any doubt about them as a note."""
    offsets = 0 if moments.offsets is None else moments.offsets
    since_midnight = moments.since_midnight - offsets
    if not moments.dates:
        # Times of day alone have passed midnight where they fall back by more than some hours.
        days_passed = _count_falls(since_midnight, DAY / 4, keys)
        return Times("time of day", since_midnight + DAY * days_passed), ""
    is_utc = moments.offsets is not None
    candidates = [
        Times.of_moments(_joined(dates, since_midnight), is_utc) for dates in moments.dates
    ]
    if not parts.keys() & {"date", "year"}:
        return candidates[0], f"{table.path} gives no year, so its dates have a made-up one."
    if len(candidates) == 1:
        return candidates[0], ""
    return likeliest_order(table.path, candidates, example=table.written(parts["date"])[-1])


def numbers_in(column: Column) -> Array:
    """Return the numbers in a column that gives the time. Raise a BadTimeError if any lacks."""
    numbers = column.cells
    if not column.is_numeric:  # Its decimal mark may differ from that of the readings.
        numbers = parse_numbers(column.cells, decimal_mark(column.sample, "") or ".").values
    require(np.isfinite(numbers))
    return numbers


def moments_of_numbers(column: Column) -> Moments | None:
    """Return the moments that a column of numbers stands for, or None if they are no dates."""
    numbers = numbers_in(column)
    compact = datetime_numbers.compact_moments(numbers)
    if compact is not None:
        return Moments.of(compact)
    unix = datetime_numbers.unix_moments(numbers)
    if unix is not None:
        return Moments.of(unix, offsets=np.zeros_like(unix))
    candidates = datetime_numbers.less_clear_dates(numbers) if naming.is_date(column.name) else []
    if not candidates:
        return None
    return Moments([moments // DAY * DAY for moments in candidates], candidates[0] % DAY, None)


def _moments(table: Table, parts: Parts) -> Moments:
    """Return the dates, times of day and zones that the parts give together."""
    moments = _dates(table, parts)
    if "clock" in parts:
        clocks = _typed_moments(parts["clock"]) or read_clocks(_with_zone(table, parts, "clock"))
        return clocks._replace(dates=moments.dates)

    since_midnight = moments.since_midnight
    if "hour" in parts:
        since_midnight = datetime_numbers.hours_since_midnight(_part_numbers(table, parts["hour"]))
        if moments.dates and since_midnight.max() == DAY + HOUR:  # Such hours count from 1.
            since_midnight = HOUR + without_25th_hour(since_midnight - HOUR, moments.dates[0])
    if "period" in parts:
        periods = _part_numbers(table, parts["period"])
        since_midnight = datetime_numbers.periods_since_midnight(periods)
        since_midnight = without_25th_hour(since_midnight, moments.dates[0])
    if "minute" in parts:
        since_midnight = since_midnight + checked("minute", numbers_in(parts["minute"])) * MINUTE
    if "second" in parts:
        seconds = numbers_in(parts["second"])
        checked("second", np.floor(seconds))
        since_midnight = since_midnight + np.round(seconds * SECOND).astype(np.int64)
    return moments._replace(since_midnight=since_midnight)


def _typed_moments(column: Column) -> Moments | None:
    """Return the moments of a DataFrame's column of times. Raise a BadTimeError if any lacks."""
    if column.moments:
        require(pd.notna(column.cells))
    return column.moments


def _dates(table: Table, parts: Parts) -> Moments:
    """Return what the column of dates gives, or the columns of the year, the month and the day."""
    zeros = np.zeros(len(table.rows), np.int64)
    typed = _typed_moments(parts["date"]) if "date" in parts else None
    if typed:
        return typed
    if "date" in parts and parts["date"].kind != Kind.NUMBER:
        cells = (
            table.written(parts["date"]) if "clock" in parts else _with_zone(table, parts, "date")
        )
        return read_moments(_carried_down(cells, is_blank=cells == ""))
    if "date" in parts:
        moments = moments_of_numbers(parts["date"])
        if moments is None:
            raise BadTimeError(0)
        return moments

    numbers = {part: _part_numbers(table, parts[part]) for part in DATE_PARTS if part in parts}
    if not numbers:
        return Moments([], zeros, None)
    if list(numbers) == ["day"]:
        return Moments([datetime_numbers.counted_days(numbers["day"])], zeros, None)
    return Moments([datetime_numbers.midnights(numbers)], zeros, None)


def _part_numbers(table: Table, column: Column) -> Array:
    """Return the numbers in the column of one part. It may have text like March, Q1 or 14-15."""
    if column.kind == Kind.NUMBER:
        cells = _carried_down(column.cells, is_blank=pd.isna(column.cells))
        return numbers_in(replace(column, cells=cells))
    codes, texts = pd.factorize(table.written(column))
    numbers = np.array([_number_in_text(text) for text in texts])[codes]
    require(np.isfinite(numbers))
    return np.asarray(numbers)


def _carried_down(cells: Array, is_blank: Array) -> Array:
    """Fill each blank cell from above, if a column has a date or a year only where that changes."""
    if is_blank[0] or is_blank.mean() < 0.5:
        return cells
    last_filled = np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(cells))))
    return np.asarray(cells[last_filled])


def _number_in_text(text: str) -> float:
    """Return the number of a month's name, or the first number in a text, or else NaN."""
    digits = re.search(r"\d+", text)
    return float(digits[0]) if digits else month_number(text) or np.nan


def _with_zone(table: Table, parts: Parts, part: str) -> Array:
    """Return the text of one part, followed by the zone if a column gives that."""
    cells = table.written(parts[part])
    if "zone" not in parts:
        return cells
    return np.asarray(cells + " " + table.written(parts["zone"]))


def _joined(dates: Array, since_midnight: Array) -> Array:
    """Return each row's date with its time of day.

    Some sheets keep a day's date past midnight, as in 23:00, 00:00 and then the next day's 01:00.
    Those rows move to the next day, if that and nothing else puts all rows in order.
    """
    moments = dates + since_midnight
    falls = np.append(False, (np.diff(moments) < 0) & (np.diff(dates) == 0))
    if not falls.any() or dates[0] == dates[-1] or len(rising_distinct(moments)) < len(moments):
        return np.asarray(moments)
    is_past_midnight = pd.Series(falls).groupby(dates).cummax().to_numpy()
    moved = moments + DAY * is_past_midnight
    return np.asarray(moved if (np.diff(moved) > 0).all() else moments)


def _count_falls(values: Array, least: float, keys: Indices) -> Array:
    """Return for each row how often its place's values have so far fallen by more than `least`."""
    falls = pd.Series(values).groupby(keys).diff() < -least
    return np.asarray(falls.groupby(keys).cumsum(), np.int64)


def _plain_timing(table: Table, parts: Parts, keys: Indices) -> Timing:
    """Return times that are plain numbers. If they start again in each cycle, they keep rising."""
    column = parts["number"]
    numbers = numbers_in(column).astype(float)
    distinct = rising_distinct(numbers)
    come_again = 1 < len(distinct) <= len(numbers) / 2 and _count_falls(numbers, 0, keys).max() > 1
    if not come_again or "year" in naming.parts_named(column.name):
        return Timing(parts, Times("", numbers))
    turn = np.ptp(distinct) + np.diff(distinct).min()
    rising = numbers + turn * _count_falls(numbers, turn / 2, keys)
    doubt = (
        f"The times of {table.path} restart repeatedly, and each run is taken to follow the last."
    )
    doubt += read_advice(table.path, f"If each run is another series, give {Option('by')}.")
    return Timing(parts, Times("", rising), doubt)


def _refusal(table: Table, parts: Parts, error: BadTimeError) -> UnreadableTimeError:
    """Return the error for a row whose time cannot be read."""
    cells = [table.written(column)[error.index] for column in parts.values()]
    labels = ", ".join(column.label for column in parts.values())
    if all(cells):
        advice = read_advice(table.path, f"Or name other columns with {Option('time')}.")
        remedy = error.remedy or f"Write all times in one form, like 2024-03-31 14:00.{advice}"
        fault = f"has {' '.join(cells)!r} for a time under {labels}. {remedy}"
    else:
        fault = f"has no time under {labels}. Give it one, or remove the row."
    return UnreadableTimeError(f"{table.where(error.index)} {fault}", error.index)


def likeliest_order(path: Path, candidates: list[Times], example: str) -> tuple[Times, str]:
    """Return the best of several ways to read a column's dates, and a note if that is in doubt.

    Read wrongly, 01/02, 02/02, 03/02 … are spread over a year. So the best way spans the fewest of
    its own shortest steps. If several come close, the one that best keeps the file's order wins.
    Ways that still tie must give the same tensor, or an InputError shows the cell `example`.
    """
    fewest = min(_positions(times).max() for times in candidates)
    close = [times for times in candidates if _positions(times).max() <= CLEAR_MARGIN * fewest]
    least_disorder = min(map(_disorder, close))
    tied = [times for times in close if _disorder(times) == least_disorder]
    # Days are likelier than months, and a short record is likelier than a long one.
    best = min(tied, key=lambda times: (times.unit == "months", np.ptp(times.values)))
    others = [times for times in tied if not np.array_equal(times.values, best.values)]
    if not others:
        return best, ""

    if not all(np.allclose(_positions(times), _positions(best), atol=JITTER) for times in others):
        raise InputError(
            f"{path} is ambiguous: {example} may have the day, the month or the year first. "
            "Write the dates like 2024-03-31."
        )
    start = best.text(best.values.min())
    return best, f"{path} may have the day or the month first. It is taken to start at {start}."


def _positions(times: Times) -> Array:
    """Return how far each time lies after the earliest, in units of the shortest step."""
    steps = np.diff(times.distinct)
    return np.asarray((times.values - times.distinct[0]) / (steps.min() if len(steps) else 1))


def _disorder(times: Times) -> int:
    """Return how often the times turn against the direction that most of them take."""
    steps = np.diff(times.values)
    return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))
