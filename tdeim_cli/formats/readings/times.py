"""Each row's time, from the columns that give it."""

import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...base.errors import InputError
from ..access.duration import DAY, MINUTE, SECOND
from . import calendar_parts
from . import names as naming
from .calendar_parts import BadTimeError, checked, require
from .clock import JITTER, Times, rising_distinct
from .dates import month_number
from .moments import Moments, read_clocks, read_moments
from .numerals import decimal_mark, parse_numbers
from .sheet import Column, Sheet
from .spelling import Kind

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

    @property
    def columns(self) -> list[Column]:
        """The columns that give the time, in the sheet's order."""
        return sorted(self.parts.values(), key=lambda column: column.position)


def read_times(sheet: Sheet, parts: Parts, keys: Indices) -> Timing:
    """Return the times that some columns give, or raise an InputError that names the row.

    `keys` numbers each row's place in a long table, and is else all 0.
    """
    try:
        if "number" in parts:
            return Timing(parts, Times("", _unwrapped(numbers_in(parts["number"]), keys)))
        moments = _moments(sheet, parts)
    except BadTimeError as error:
        raise _refusal(sheet, parts, error) from None

    offsets = 0 if moments.offsets is None else moments.offsets
    since_midnight = moments.since_midnight - offsets
    if not moments.dates:
        # Times of day alone have passed midnight where they fall back by more than some hours.
        days_passed = _count_falls(since_midnight, DAY / 4, keys)
        return Timing(parts, Times("time of day", since_midnight + DAY * days_passed))
    is_utc = moments.offsets is not None
    readings = [Times.of_moments(date + since_midnight, is_utc) for date in moments.dates]
    if not parts.keys() & {"date", "year"}:
        return Timing(
            parts, readings[0], f"{sheet.path} gives no year, so its dates have a made-up one."
        )
    return _likeliest(sheet, parts, readings)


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
    moments = calendar_parts.compact_moments(numbers)
    if moments is None and naming.is_date(column.name):
        moments = calendar_parts.less_clear_dates(numbers)
    if moments is not None:
        return Moments.of(moments)
    moments = calendar_parts.unix_moments(numbers)
    return None if moments is None else Moments.of(moments, offsets=np.zeros_like(moments))


def _moments(sheet: Sheet, parts: Parts) -> Moments:
    """Return the dates, times of day and zones that the parts give together."""
    moments = _dates(sheet, parts)
    if "clock" in parts:
        clocks = read_clocks(_with_zone(sheet, parts, "clock"))
        return clocks._replace(dates=moments.dates)

    since_midnight = moments.since_midnight
    if "hour" in parts:
        since_midnight = calendar_parts.hours_since_midnight(_part_numbers(sheet, parts["hour"]))
    if "period" in parts:
        periods = _part_numbers(sheet, parts["period"])
        since_midnight = calendar_parts.periods_since_midnight(periods, moments.dates[0])
    if "minute" in parts:
        since_midnight = since_midnight + checked("minute", numbers_in(parts["minute"])) * MINUTE
    if "second" in parts:
        seconds = numbers_in(parts["second"])
        checked("second", np.floor(seconds))
        since_midnight = since_midnight + np.round(seconds * SECOND).astype(np.int64)
    return moments._replace(since_midnight=since_midnight)


def _dates(sheet: Sheet, parts: Parts) -> Moments:
    """Return what the column of dates gives, or the columns of the year, the month and the day."""
    zeros = np.zeros(len(sheet.rows), np.int64)
    if "date" in parts and parts["date"].kind != Kind.NUMBER:
        if "clock" in parts:
            return read_moments(sheet.written(parts["date"]))
        return read_moments(_with_zone(sheet, parts, "date"))
    if "date" in parts:
        moments = moments_of_numbers(parts["date"])
        if moments is None:
            raise BadTimeError(0)
        return moments

    numbers = {part: _part_numbers(sheet, parts[part]) for part in DATE_PARTS if part in parts}
    if not numbers:
        return Moments([], zeros, None)
    if list(numbers) == ["day"]:  # The days of an experiment, which no month limits.
        return Moments([numbers["day"].astype(np.int64) * DAY], zeros, None)
    return Moments([calendar_parts.midnights(numbers)], zeros, None)


def _part_numbers(sheet: Sheet, column: Column) -> Array:
    """Return the numbers in the column of one part. It may have text like March, Q1 or 14-15."""
    if column.kind == Kind.NUMBER:
        return numbers_in(column)
    codes, texts = pd.factorize(sheet.written(column))
    numbers = np.array([_number_in_text(text) for text in texts])[codes]
    require(np.isfinite(numbers))
    return np.asarray(numbers)


def _number_in_text(text: str) -> float:
    """Return the number of a month's name, or the first number in a text, or else NaN."""
    digits = re.search(r"\d+", text)
    return float(digits[0]) if digits else month_number(text) or np.nan


def _with_zone(sheet: Sheet, parts: Parts, part: str) -> Array:
    """Return the text of one part, followed by the zone if a column gives that."""
    cells = sheet.written(parts[part])
    if "zone" not in parts:
        return cells
    return np.asarray(cells + " " + sheet.written(parts["zone"]))


def _count_falls(values: Array, least: float, keys: Indices) -> Array:
    """Return for each row how often its place's values have so far fallen by more than `least`."""
    falls = pd.Series(values).groupby(keys).diff() < -least
    return np.asarray(falls.groupby(keys).cumsum(), np.int64)


def _unwrapped(numbers: Array, keys: Indices) -> Array:
    """Return plain times that keep rising, if they start again in each cycle as hours do."""
    numbers = numbers.astype(float)
    distinct = rising_distinct(numbers)
    if not 1 < len(distinct) <= len(numbers) / 2 or _count_falls(numbers, 0, keys).max() < 2:
        return numbers
    turn = np.ptp(distinct) + np.diff(distinct).min()
    return np.asarray(numbers + turn * _count_falls(numbers, turn / 2, keys))


def _likeliest(sheet: Sheet, parts: Parts, readings: list[Times]) -> Timing:
    """Return the best of the ways to read the dates, or refuse dates that allow two.

    Read wrongly, 01/02, 02/02, 03/02 … are spread over a year. So the best way spans the fewest of
    its own shortest steps. If several come close, the one that best keeps the file's order wins.
    """
    if len(readings) == 1:
        return Timing(parts, readings[0])
    fewest = min(_positions(times).max() for times in readings)
    close = [times for times in readings if _positions(times).max() <= CLEAR_MARGIN * fewest]
    least_disorder = min(map(_disorder, close))
    close = [times for times in close if _disorder(times) == least_disorder]
    best = min(close, key=lambda times: (times.unit == "months", np.ptp(times.values)))
    others = [times for times in close if not np.array_equal(times.values, best.values)]
    if not others:
        return Timing(parts, best)

    if not all(np.allclose(_positions(times), _positions(best), atol=JITTER) for times in others):
        example = sheet.written(parts["date"])[-1]
        raise InputError(
            f"{sheet.path} is ambiguous: {example} may have the day, the month or the year first. "
            "Write the dates like 2024-03-31."
        )
    start = best.text(best.values.min())
    doubt = f"{sheet.path} may have the day or the month first. It is taken to start at {start}."
    return Timing(parts, best, doubt)


def _positions(times: Times) -> Array:
    """Return how far each time lies after the earliest, in units of the shortest step."""
    steps = np.diff(times.distinct)
    return np.asarray((times.values - times.distinct[0]) / (steps.min() if len(steps) else 1))


def _disorder(times: Times) -> int:
    """Return how often the times turn against the direction that most of them take."""
    steps = np.diff(times.values)
    return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))


def _refusal(sheet: Sheet, parts: Parts, error: BadTimeError) -> UnreadableTimeError:
    """Return the error for a row whose time cannot be read."""
    cells = [sheet.written(column)[error.index] for column in parts.values()]
    labels = ", ".join(column.label for column in parts.values())
    if all(cells):
        remedy = error.remedy or (
            "Write all times in one form, like 2024-03-31 14:00, or name other columns with --time."
        )
        fault = f"has {' '.join(cells)!r} for a time under {labels}. {remedy}"
    else:
        fault = f"has no time under {labels}. Give it one, or remove the row."
    return UnreadableTimeError(f"{sheet.where(error.index)} {fault}", error.index)
