"""Parse each row's time from the columns that give it, and infer the order of day and month."""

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
from .cell_kinds import CellKind
from .columns import Column, DataTable
from .datetime_numbers import BadTimeError, checked, require, without_25th_hour
from .datetime_text import Datetimes, month_number, parse_datetimes, parse_times_of_day
from .numbers import decimal_mark, parse_numbers
from .typical_year import in_one_year

# The columns that give the time, by what each gives. That is one of:
#   "number"              a plain number that is not a date; it is then the only part
#   "date"                a date, perhaps with its time of day, as text or as a number
#   one of DATE_PARTS     a number, or a month's name
#   "time of day"         text such as 14:00
#   "hour", "minute", "second", "period"   a number that counts within the day
#   "zone"                the letters or the offset of a time zone
Parts: TypeAlias = dict[str, Column]
DATE_PARTS = ("year", "quarter", "month", "week", "day", "day of year")

# Of two orders of day and month, the wrong one spans at least this many times as many steps.
CLEAR_MARGIN = 1.5


class UnreadableTimeError(InputError):
    """A row has no valid time in the columns that were tried."""

    def __init__(self, message: str, index: int) -> None:
        """Take the message, and the index of that row."""
        super().__init__(message)
        self.index = index


@dataclass(frozen=True)
class TimeIndex:
    """The time of each row of a table, and the columns that it came from."""

    parts: Parts
    times: Times
    warning: str = ""  # the note to give if these columns are chosen
    offsets: Array | None = None  # each row's UTC offset in microseconds, if there is a zone
    # For dates, each row's time plus its shift is the time in its cells, converted to UTC. That
    # undoes the move to a placeholder year, or the keeping of months in local time. It is else 0.
    shifts: Array | None = None

    @property
    def columns(self) -> list[Column]:
        """The columns that give the time, in the table's order."""
        return sorted(self.parts.values(), key=lambda column: column.position)


def read_times(table: DataTable, parts: Parts, keys: Indices) -> TimeIndex:
    """Parse the times in some columns, or raise an InputError that names the bad row.

    `keys` numbers each row's series in a long table, and is otherwise all 0.
    """
    try:
        if "number" in parts:
            return _plain_time_index(table, parts, keys)
        datetimes = _datetimes(table, parts)
    except BadTimeError as error:
        raise _refusal(table, parts, error) from None

    if not datetimes.dates:
        return _time_index_without_dates(parts, datetimes, keys)
    return _time_index_of_dates(table, parts, datetimes, keys)


def _time_index_without_dates(parts: Parts, datetimes: Datetimes, keys: Indices) -> TimeIndex:
    """Return times of day that count on past midnight, which a drop of over six hours shows."""
    offsets = datetimes.offsets
    since_midnight = datetimes.since_midnight - (0 if offsets is None else offsets)
    days_passed = _count_falls(since_midnight, DAY / 4, keys)
    times = Times("time of day", since_midnight + DAY * days_passed)
    return TimeIndex(parts, times, offsets=offsets)


def _time_index_of_dates(
    table: DataTable, parts: Parts, datetimes: Datetimes, keys: Indices
) -> TimeIndex:
    """Combine dates and times of day, with a warning if the dates are ambiguous or were moved."""
    candidates = [_combined(table, parts, dates, datetimes, keys) for dates in datetimes.dates]
    if not parts.keys() & {"date", "year"}:
        warning = f"{table.path} gives no year, so a placeholder year is used."
        return replace(candidates[0], warning=warning)
    if len(candidates) == 1:
        return candidates[0]
    by_times = {candidate.times: candidate for candidate in candidates}
    example = table.cell_texts(parts["date"])[-1]
    times, warning = _likeliest_order(table.path, list(by_times), example)
    return replace(by_times[times], warning=warning or by_times[times].warning)


def _combined(
    table: DataTable, parts: Parts, dates: Array, datetimes: Datetimes, keys: Indices
) -> TimeIndex:
    """Return the times of one of the `datetimes`' candidates for the dates."""
    offsets = np.zeros_like(dates) if datetimes.offsets is None else datetimes.offsets
    shifts = np.zeros_like(dates)
    warning = ""
    moved = in_one_year(dates, keys)
    if moved is not None:
        shifts = dates - moved
        warning = (
            f"The months of {table.path} come from different years, as in a typical meteorological "
            "year. They keep their order, and a placeholder year is used."
        )
    utc = _joined(dates - shifts, datetimes.since_midnight - offsets)
    times = Times.of_timestamps(utc + offsets, datetimes.offsets)
    if times.unit == "months":  # Unlike other times, months stay in their own zone.
        shifts = shifts - offsets
    return TimeIndex(parts, times, warning, datetimes.offsets, shifts)


def numbers_in(column: Column) -> Array:
    """Return the numbers in a time column. Raise a BadTimeError if any is missing."""
    numbers = column.cells
    if not column.is_numeric:  # Its decimal mark may differ from that of the values.
        numbers = parse_numbers(column.cells, decimal_mark(column.sample, "") or ".").values
    require(np.isfinite(numbers))
    return numbers


def datetimes_of_numbers(column: Column) -> Datetimes | None:
    """Parse a column of numbers as datetimes, or return None if they are not dates."""
    numbers = numbers_in(column)
    compact = datetime_numbers.compact_timestamps(numbers)
    if compact is not None:
        return Datetimes.of(compact)
    unix = datetime_numbers.unix_timestamps(numbers)
    if unix is not None:
        return Datetimes.of(unix, offsets=np.zeros_like(unix))
    candidates = datetime_numbers.ambiguous_dates(numbers) if naming.is_date(column.name) else []
    if not candidates:
        return None
    return Datetimes([stamps // DAY * DAY for stamps in candidates], candidates[0] % DAY, None)


def _datetimes(table: DataTable, parts: Parts) -> Datetimes:
    """Return the dates, times of day and zones that the parts give together."""
    datetimes = _with_times_of_day(table, parts, _dates(table, parts))
    if parts.keys() >= {"year", "day of year"}:
        # Only the midnight that ends a year may be written as day 366 of 365, or 367 of 366.
        dates = datetimes.dates[0].astype("M8[us]")
        is_new_year = dates == dates.astype("M8[Y]")
        is_past_last_day = is_new_year & (_part_numbers(table, parts["day of year"]) > 1)
        require(~is_past_last_day | (datetimes.since_midnight == 0))
    return datetimes


def _with_times_of_day(table: DataTable, parts: Parts, datetimes: Datetimes) -> Datetimes:
    """Return the dates with the times of day that any further parts give."""
    if "time of day" in parts:
        typed = _typed_datetimes(parts["time of day"])
        times_of_day = typed or parse_times_of_day(_with_zone(table, parts, "time of day"))
        return times_of_day._replace(dates=datetimes.dates)

    since_midnight = datetimes.since_midnight
    if "hour" in parts:
        since_midnight = datetime_numbers.hours_since_midnight(_part_numbers(table, parts["hour"]))
        if datetimes.dates and since_midnight.max() == DAY + HOUR:  # Such hours count from 1.
            since_midnight = HOUR + without_25th_hour(since_midnight - HOUR, datetimes.dates[0])
    if "period" in parts:
        periods = _part_numbers(table, parts["period"])
        since_midnight = datetime_numbers.periods_since_midnight(periods)
        since_midnight = without_25th_hour(since_midnight, datetimes.dates[0])
    if "minute" in parts:
        since_midnight = since_midnight + checked("minute", numbers_in(parts["minute"])) * MINUTE
    if "second" in parts:
        seconds = numbers_in(parts["second"])
        checked("second", np.floor(seconds))
        since_midnight = since_midnight + np.round(seconds * SECOND).astype(np.int64)
    return datetimes._replace(since_midnight=since_midnight)


def _typed_datetimes(column: Column) -> Datetimes | None:
    """Return the datetimes of a DataFrame's column. Raise a BadTimeError for a NaT."""
    if column.datetimes:
        require(pd.notna(column.cells))
    return column.datetimes


def _dates(table: DataTable, parts: Parts) -> Datetimes:
    """Parse the date column, or the columns of the year, the month and the day."""
    zeros = np.zeros(len(table.rows), np.int64)
    typed = _typed_datetimes(parts["date"]) if "date" in parts else None
    if typed:
        return typed
    if "date" in parts and parts["date"].kind != CellKind.NUMBER:
        if "time of day" in parts:  # The zone then goes with that.
            cells = table.cell_texts(parts["date"])
        else:
            cells = _with_zone(table, parts, "date")
        return parse_datetimes(_forward_filled(cells, is_blank=cells == ""))
    if "date" in parts:
        datetimes = datetimes_of_numbers(parts["date"])
        if datetimes is None:
            raise BadTimeError(0)
        return datetimes

    numbers = {part: _part_numbers(table, parts[part]) for part in DATE_PARTS if part in parts}
    if not numbers:
        return Datetimes([], zeros, None)
    if list(numbers) == ["day"]:
        return Datetimes([datetime_numbers.counted_days(numbers["day"])], zeros, None)
    return Datetimes([datetime_numbers.midnights(numbers)], zeros, None)


def _part_numbers(table: DataTable, column: Column) -> Array:
    """Return the numbers in the column of one part. It may have text like March, Q1 or 14-15."""
    if column.kind == CellKind.NUMBER:
        cells = _forward_filled(column.cells, is_blank=pd.isna(column.cells))
        return numbers_in(replace(column, cells=cells))
    codes, texts = pd.factorize(table.cell_texts(column))
    numbers = np.array([_number_in_text(text) for text in texts])[codes]
    require(np.isfinite(numbers))
    return np.asarray(numbers)


def _forward_filled(cells: Array, is_blank: Array) -> Array:
    """Forward-fill a column that gives a date or a year only where it changes."""
    if is_blank[0] or is_blank.mean() < 0.5:
        return cells
    last_filled = np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(cells))))
    return np.asarray(cells[last_filled])


def _number_in_text(text: str) -> float:
    """Return the number of a month's name, or the first number in a text, or else NaN."""
    digits = re.search(r"\d+", text)
    return float(digits[0]) if digits else month_number(text) or np.nan


def _with_zone(table: DataTable, parts: Parts, part: str) -> Array:
    """Return the text of one part, followed by the zone if a column gives that."""
    cells = table.cell_texts(parts[part])
    if "zone" not in parts:
        return cells
    return np.asarray(cells + " " + table.cell_texts(parts["zone"]))


def _joined(dates: Array, since_midnight: Array) -> Array:
    """Add each row's time of day to its date.

    Some tables keep a day's date past midnight, as in 23:00, 00:00 and then the next day's 01:00.
    Those rows move to the next day, if that alone puts all rows in order.
    """
    stamps = dates + since_midnight
    falls = np.append(False, (np.diff(stamps) < 0) & (np.diff(dates) == 0))
    if not falls.any() or dates[0] == dates[-1] or len(rising_distinct(stamps)) < len(stamps):
        return np.asarray(stamps)
    is_past_midnight = pd.Series(falls).groupby(dates).cummax().to_numpy()
    moved = stamps + DAY * is_past_midnight
    return np.asarray(moved if (np.diff(moved) > 0).all() else stamps)


def _count_falls(values: Array, least: float, keys: Indices) -> Array:
    """Return, for each row, how often its key's values have dropped by more than `least`."""
    falls = pd.Series(values).groupby(keys).diff() < -least
    return np.asarray(falls.groupby(keys).cumsum(), np.int64)


def _plain_time_index(table: DataTable, parts: Parts, keys: Indices) -> TimeIndex:
    """Return times that are plain numbers, unwrapped if they restart in each cycle."""
    column = parts["number"]
    numbers = numbers_in(column).astype(float)
    distinct = rising_distinct(numbers)
    come_again = 1 < len(distinct) <= len(numbers) / 2 and _count_falls(numbers, 0, keys).max() > 1
    if not come_again or "year" in naming.parts_named(column.name):
        return TimeIndex(parts, Times("", numbers))
    turn = np.ptp(distinct) + np.diff(distinct).min()
    rising = numbers + turn * _count_falls(numbers, turn / 2, keys)
    warning = f"The times of {table.path} restart repeatedly. The runs are joined end to end."
    warning += read_advice(table.path, f"If each run is another series, give {Option('by')}.")
    return TimeIndex(parts, Times("", rising), warning)


def _refusal(table: DataTable, parts: Parts, error: BadTimeError) -> UnreadableTimeError:
    """Return the error for a row whose time cannot be read."""
    cells = [table.cell_texts(column)[error.index] for column in parts.values()]
    labels = ", ".join(column.label for column in parts.values())
    if all(cells):
        advice = read_advice(table.path, f"Or name other columns with {Option('time')}.")
        remedy = error.remedy or f"Write all times in one form, like 2024-03-31 14:00.{advice}"
        fault = f"has {' '.join(cells)!r} for a time under {labels}. {remedy}"
    else:
        fault = f"has no time under {labels}. Give it one, or remove the row."
    return UnreadableTimeError(f"{table.where(error.index)} {fault}", error.index)


def _likeliest_order(path: Path, candidates: list[Times], example: str) -> tuple[Times, str]:
    """Choose among the orders of day, month and year, with a warning if several fit.

    In the wrong order, 01/02, 02/02, 03/02 … are spread over a year. So the best order spans the
    fewest of its own shortest steps. If several come close, the one that best keeps the rows in
    order wins. Any that still tie must give the same tensor, or an InputError quotes the cell
    `example`.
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
    """Return the number of steps that go against the majority's direction."""
    steps = np.diff(times.values)
    return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))
