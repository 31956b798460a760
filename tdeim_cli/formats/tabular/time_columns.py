"""Decide which columns give the time, and which part of it each one gives.

`infer_time_index` searches a table for them. `time_index_from` takes those that the user names.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...base.errors import InputError
from ...series.duration import DAY
from ...series.times import MANY, Times
from ...series.zones import offset_of
from . import names as naming
from .cell_kinds import DATETIME, CellKind
from .columns import Column, DataTable
from .datetime_numbers import BadTimeError, are_hhmm
from .times import (
    Parts,
    TimeIndex,
    UnreadableTimeError,
    datetimes_of_numbers,
    numbers_in,
    read_times,
)

# The parts that can begin a time together, the likeliest first.
_LEADING_PARTS = (
    ("year", "month", "day"),
    ("year", "day of year"),
    ("year", "month"),
    ("year", "week"),
    ("year", "quarter"),
    ("month", "day"),
    ("day of year", "hour"),
    ("day", "hour"),
    ("day of year",),
    ("hour", "minute"),
)
# The parts that can follow each part, the likeliest first.
_WITHIN_DAY = ("time of day", "hour", "period")
_FINER_PARTS = {
    "date": _WITHIN_DAY,
    "day": _WITHIN_DAY,
    "day of year": _WITHIN_DAY,
    "hour": ("minute",),
    "minute": ("second",),
}
_DOTTED = re.compile(r"\d\d?\.\d\d\.\d\d")  # 31.03.24, or 18.00.00
_DOTTED_DATE = re.compile(r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])\.\d\d")

FEWEST_TIMES = 4  # Fewer numbers than this are not recognised as times without a name.
MOSTLY = 0.75  # the share of cells or steps that must agree
REGULAR_WITHIN = 0.02  # A step is the usual one if it differs by less than this share.

# The part that a numeric column gives after each part, unless its name says otherwise.
_NEXT_PART = {
    None: "year",
    "year": "month",
    "month": "day",
    "date": "hour",
    "day": "hour",
    "day of year": "hour",
    "hour": "minute",
    "minute": "second",
}
_NO_PARTS = ("weekday", "season")  # These calendar columns do not help to give the time.


def infer_time_index(table: DataTable, columns: list[Column], keys: Indices) -> TimeIndex | None:
    """Search these columns for the time, and return None if they do not have it.

    The first candidate that gives each row a unique time wins, or else the one with the fewest
    duplicates. `keys` numbers each row's series in a long table, and is otherwise all 0.
    """
    best = None
    fewest_repeats = len(table.rows)
    for parts in _candidates(columns):
        # Times without a year are unwrapped where they drop, which would hide real duplicates.
        if best is not None and not parts.keys() & {"date", "year"}:
            break
        try:
            time_index = _refined(table, read_times(table, parts, keys), columns, keys)
        except UnreadableTimeError as error:
            if best is None and _are_meant_as_times(parts, error):
                raise
            continue
        if not _bear_out_names(parts, time_index.times, keys):
            continue
        repeats = time_index.times.repeat_count(keys)
        if repeats < fewest_repeats:
            best = time_index
            fewest_repeats = repeats
        if not repeats:
            break
    if best is not None:
        return best
    # A table's only column is a series, whatever its name.
    numbered = _plain_time_column(columns) if len(table.columns) > 1 else None
    return time_index_of_numbers(table, numbered, keys) if numbered else None


def time_index_of_numbers(table: DataTable, column: Column, keys: Indices) -> TimeIndex:
    """Parse a time column of numbers that are not dates. 0930 and 093000 are times of day."""
    if _holds_hhmm(column):
        return read_times(table, {"hour": column}, keys)
    if naming.mentions_time(column.name) and column.is_numeric and column.cells.max() < 250_000:
        cells = table.cell_texts(column)
        is_padded = all(re.fullmatch(r"[012]\d{3}(\d\d)?", cell) for cell in cells)
        if is_padded and len(set(map(len, cells))) == 1 and min(cells).startswith("0"):
            with suppress(UnreadableTimeError):
                return read_times(table, {"time of day": column}, keys)
    return read_times(table, {"number": column}, keys)


def holds_dates(column: Column, is_known_as_time: bool = False) -> bool:
    """Return whether a column has dates, as text or as numbers such as 20240331 or Unix time.

    A meter can show such numbers too, so they need a name that suggests time, or regular steps.
    """
    if column.kind != CellKind.NUMBER:
        return column.kind == CellKind.TIME and not holds_only_times_of_day(column)
    is_named = (
        is_known_as_time or naming.mentions_time(column.name) or naming.is_time_axis(column.name)
    )
    if not is_named and column.is_numeric and not column.cells[0] > 100_000:
        return False  # This skips the slow test for most columns.
    filled = replace(column, cells=column.cells[pd.notna(column.cells)])
    try:
        datetimes = datetimes_of_numbers(filled) if len(filled.cells) else None
    except BadTimeError as error:  # `read_times` reports the bad row.
        if not (is_named or column.position == 0) or error.index == 0:
            return False
        before_fault = replace(filled, cells=filled.cells[: error.index])
        return holds_dates(before_fault, is_known_as_time=True)
    if datetimes is None:
        return False
    timestamps = datetimes.dates[0] + datetimes.since_midnight
    return is_named or _are_regular(Times.of_timestamps(timestamps))


def holds_only_times_of_day(column: Column) -> bool:
    """Return whether a time column has no dates. 18.00.00 looks like one, but is not."""
    if column.datetimes:
        return not column.datetimes.dates
    first = column.sample[0]
    if _DOTTED.fullmatch(first):
        date_count = sum(bool(_DOTTED_DATE.fullmatch(cell)) for cell in column.sample)
        return date_count < MOSTLY * len(column.sample)
    match = DATETIME.match(first)
    return match is not None and not match["date"]


def _holds_hhmm(column: Column) -> bool:
    """Return whether a column has times of day as the numbers 0 to 2359."""
    return column.is_numeric and are_hhmm(column.cells.astype(float))


def _bear_out_names(parts: Parts, times: Times, keys: Indices) -> bool:
    """Return whether two columns behave as the parts of a time, if a name such as Q leaves doubt.

    The first must often repeat, or the second would not be needed. And most rows must be in order.
    """
    if len(parts) != 2 or not any(naming.is_ambiguous_part(part.name) for part in parts.values()):
        return True
    coarse, _ = parts.values()
    is_repeat = pd.DataFrame({"key": keys, "cell": coarse.cells}).duplicated()
    steps = np.diff(times.values)
    in_order_count = max(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    return bool(is_repeat.mean() > MANY and in_order_count > MOSTLY * np.count_nonzero(steps))


def _candidates(columns: list[Column]) -> Iterator[Parts]:
    """Yield the sets of columns that could give the start of a time, the likeliest first."""
    text_first = sorted(columns, key=lambda column: column.kind != CellKind.TIME)
    for column in text_first:
        if holds_dates(column):
            yield {"date": column}
    for way in _LEADING_PARTS:
        parts: Parts = {}
        for part in way:
            found = _column_for(part, columns, parts)
            if found:
                parts[part] = found
        if len(parts) == len(way):
            yield parts
    for column in columns:
        if column.kind == CellKind.TIME and holds_only_times_of_day(column):
            yield {"time of day": column}


def _refined(
    table: DataTable, time_index: TimeIndex, columns: list[Column], keys: Indices
) -> TimeIndex:
    """Add the hour, the minute and the second to the times, where columns give them.

    A column is added if it distinguishes rows that had the same time.
    """
    *_, finest = time_index.parts
    times = time_index.times
    has_time_of_day = finest == "date" and times.unit == "seconds" and 0 < times.step < DAY
    if has_time_of_day:
        return time_index
    for part in _FINER_PARTS.get(finest, ()):
        column = _finer_column(part, columns, time_index)
        if column is None:
            continue
        repeats = time_index.times.repeat_count(keys)
        belongs = _belongs_anyway(column, time_index)
        # An occasional duplicate must not turn a series named "min" into the minute.
        tolerated = 0 if part == "time of day" else MANY * len(keys)
        if not belongs and repeats <= tolerated:
            continue
        try:
            finer = read_times(table, time_index.parts | {part: column}, keys)
        except UnreadableTimeError as error:
            if part == "time of day" or (error.index > 0 and column.name.lower() == part):
                raise
            continue  # The name was a coincidence.
        if belongs or finer.times.repeat_count(keys) < repeats:
            return _refined(table, finer, columns, keys)
    return time_index


def _finer_column(part: str, columns: list[Column], time_index: TimeIndex) -> Column | None:
    """Return the column that may add this part to the times.

    Times of day such as 930 give the hour under any name, if they are next to the date.
    """
    column = _column_for(part, columns, time_index.parts)
    if column or part != "hour":
        return column
    positions = (time_index.columns[0].position - 1, time_index.columns[-1].position + 1)
    neighbours = [column for column in columns if column.position in positions]
    return next(filter(_holds_hhmm, neighbours), None)


def _belongs_anyway(column: Column, time_index: TimeIndex) -> bool:
    """Return whether a column is part of the time even if the times are unique without it.

    A time of day must be next to the date, and have no name or one for time. Any other may be that
    of a daily maximum. A constant belongs too, but under a name such as "h" or "min" only if it
    continues a row of such parts.
    """
    is_beside = abs(column.position - time_index.columns[-1].position) == 1
    is_named = naming.mentions_time(column.name) or not column.name
    if column.kind == CellKind.TIME and is_beside and is_named:
        return True
    is_constant = len(pd.unique(column.cells)) == 1
    continues_parts = is_beside and list(time_index.parts) != ["date"]
    return is_constant and (continues_parts or not naming.is_ambiguous_part(column.name))


def _column_for(part: str, columns: list[Column], taken: Parts) -> Column | None:
    """Return the first free column that may give this part, by its name or its cells."""
    for column in columns:
        if column in taken.values():
            continue
        if part == "time of day" and column.kind == CellKind.TIME and _gives_time_of_day(column):
            return column
        is_named = part in naming.parts_named(column.name)
        if is_named and column.kind in (CellKind.NUMBER, CellKind.TEXT):
            return column
    return None


def _gives_time_of_day(column: Column) -> bool:
    """Return whether a column has times of day, alone or on one date as a spreadsheet adds it."""
    if column.datetimes:
        return not column.datetimes.dates or np.ptp(column.datetimes.dates[0]) == 0
    matches = [DATETIME.match(cell) for cell in column.sample]
    dates = {match["date"] for match in matches if match and match["time"]}
    return len(dates) == 1 or holds_only_times_of_day(column)


def _are_regular(times: Times) -> bool:
    """Return whether there are several times, most of them one usual step from the next."""
    steps = np.abs(np.diff(pd.unique(times.values)))
    if len(steps) + 1 < FEWEST_TIMES:
        return False
    return bool(np.mean(np.abs(steps / times.step - 1) < REGULAR_WITHIN) > MOSTLY)


def _are_meant_as_times(parts: Parts, error: UnreadableTimeError) -> bool:
    """Return whether unreadable columns are invalid times, and not codes that resemble times."""
    starts_well = error.index > 0
    if parts.keys() & {"date", "time of day"}:
        (column,) = parts.values()
        return starts_well or naming.mentions_time(column.name)
    if "year" in parts:  # The candidates that are left would lose it.
        names = [column.name for column in parts.values()]
        return starts_well and not any(map(naming.is_ambiguous_part, names))
    return starts_well and all(column.name.lower() == part for part, column in parts.items())


def _plain_time_column(columns: list[Column]) -> Column | None:
    """Return the column of plain numbers that is the time, such as seconds or steps, if any is."""
    numeric = [column for column in columns if column.kind == CellKind.NUMBER]
    if not numeric:
        return None
    for column in numeric:
        if _is_plain_time(column, is_first=column is numeric[0]):
            return column
    first = numeric[0]
    return first if first.position == 0 and naming.is_saved_index(first.name) else None


def _is_plain_time(column: Column, is_first: bool) -> bool:
    """Return whether a column's name suggests time, and its numbers are consistent with that.

    The test is more lenient if it is the first numeric column, and more so if it is the table's
    first. There, times of day such as 930 need no name.
    """
    is_axis = naming.is_time_axis(column.name)
    if not is_axis and not naming.mentions_time(column.name):
        return column.position == 0 and _holds_hhmm(column)
    is_doubtful = naming.is_ambiguous_axis(column.name)
    heads_table = is_first and is_axis and (column.position == 0 or column.name.lower() == "year")
    if heads_table and not is_doubtful:
        return True

    # A time that lacks a cell is to be refused, and not taken for a series.
    cells = column.cells[pd.notna(column.cells)] if heads_table else column.cells
    try:
        numbers = numbers_in(replace(column, cells=cells)).astype(float)
    except BadTimeError:
        return False
    if not is_first:
        is_temperature = column.name == "T"
        return not is_temperature and _only_rise(numbers)
    if _mostly_rise(numbers, only_single_falls=is_doubtful):
        return True
    return heads_table and _are_shuffled_steps(numbers)


def _only_rise(numbers: Array) -> bool:
    """Return whether numbers rise several times, and never fall."""
    steps = np.diff(numbers)
    return bool(np.count_nonzero(steps) >= FEWEST_TIMES and (steps >= 0).all())


def _mostly_rise(numbers: Array, *, only_single_falls: bool) -> bool:
    """Return whether most changes of some numbers are rises.

    With `only_single_falls`, no fall may follow another. Time falls only to start again, whereas
    a temperature falls for a while.
    """
    steps = np.diff(numbers)
    falls = steps[steps != 0] < 0
    if only_single_falls and (falls[1:] & falls[:-1]).any():
        return False
    return not len(steps) or bool(np.count_nonzero(~falls) > MOSTLY * len(falls))


def _are_shuffled_steps(numbers: Array) -> bool:
    """Return whether numbers are distinct, and would be regular times if they were sorted."""
    times = Times("", np.sort(numbers))
    return len(numbers) > 0 and times.are_distinct and _are_regular(times)


def time_index_from(table: DataTable, columns: list[Column], keys: Indices) -> TimeIndex:
    """Combine the given columns into times, or raise an InputError if they do not fit."""
    parts: Parts = {}
    for column in columns:
        part = _part_given_by(column, parts, is_alone=len(columns) == 1)
        if part is None or part in parts:
            raise _cannot_combine(table, columns)
        parts[part] = column
    if "number" in parts:
        return time_index_of_numbers(table, parts["number"], keys)
    has_day = parts.keys() & {"date", "day", "day of year"}
    has_time_of_day = parts.keys() & {"time of day", "hour"}
    lacks_day = has_time_of_day and parts.keys() & {"year", "month"} and not has_day
    has_two_dates = "date" in parts and parts.keys() & {"year", "month", "day"}
    if lacks_day or has_two_dates:
        raise _cannot_combine(table, columns)
    return read_times(table, parts, keys)


def _part_given_by(column: Column, before: Parts, is_alone: bool) -> str | None:
    """Return the part of the time that a column gives, after the parts `before` it."""
    if column.kind == CellKind.TIME:
        return "time of day" if "date" in before or holds_only_times_of_day(column) else "date"
    if column.kind == CellKind.TEXT and offset_of(column.sample[0]) is not None:
        return "zone"
    if "date" not in before and holds_dates(column, is_known_as_time=True):
        return "date"
    if is_alone:
        return "number" if column.kind == CellKind.NUMBER else "date"
    return _part_by_name_or_order(column.name, before)


def _part_by_name_or_order(name: str, before: Parts) -> str | None:
    """Return the part that follows those `before`, unless a column's name says another."""
    following = _NEXT_PART.get(next(reversed(before), None))
    # A one-letter name is weaker evidence than the order.
    names = naming.parts_named(name) if len(name) > 1 else ()
    named = [part for part in names if part not in (*before, *_NO_PARTS)]
    if "period" in named and following != "hour":  # Only a day has numbered periods.
        named.remove("period")
    return named[0] if named and following not in named else following


def _cannot_combine(table: DataTable, columns: list[Column]) -> InputError:
    """Return the error for columns that do not combine into a time."""
    labels = ", ".join(column.label for column in columns)
    return InputError(
        f"The columns {labels} of {table.path} do not combine into one time. Give a date and a "
        "time of day, or the year, the month, the day and the hour, in that order."
    )
