"""Which columns of a sheet give the time, when the user has not said."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ...base.arrays import Indices
from ...base.errors import InputError
from ...series.duration import DAY
from ...series.times import MANY, Times
from ...series.zones import offset_of
from . import names as naming
from .cell_kinds import MOMENT, Kind
from .columns import Column, Table
from .datetime_numbers import BadTimeError
from .times import Parts, Timing, UnreadableTimeError, moments_of_numbers, numbers_in, read_times

# The parts that can begin a time together, the likeliest first.
_WAYS_TO_BEGIN = (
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
_WITHIN_DAY = ("clock", "hour", "period")
_FINER_PARTS = {
    "date": _WITHIN_DAY,
    "day": _WITHIN_DAY,
    "day of year": _WITHIN_DAY,
    "hour": ("minute",),
    "minute": ("second",),
}
_DOTTED = re.compile(r"\d\d?\.\d\d\.\d\d")  # 31.03.24, or 18.00.00
_DOTTED_DATE = re.compile(r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])\.\d\d")

FEWEST_TO_TELL = 4  # Fewer numbers than this do not show by themselves that they are times.
MOSTLY = 0.75  # the share of cells or steps that must agree
REGULAR_WITHIN = 0.02  # A step is the usual one if it differs by less than this share.

# What a column of numbers gives after each part, unless its name says otherwise.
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
_NO_PARTS = ("weekday", "season")  # These are names of calendar columns, but tell no time.


def find_timing(table: Table, columns: list[Column], keys: Indices) -> Timing | None:
    """Return the times that some of these columns give, or None if they have none.

    The first way that gives each row a time of its own is taken, or else the one that comes
    closest. `keys` numbers each row's place in a long table, and is else all 0.
    """
    best = None
    fewest_repeats = len(table.rows)
    for parts in _beginnings(columns):
        # Times without a year are counted on where they fall back, which would hide true repeats.
        if best is not None and not parts.keys() & {"date", "year"}:
            break
        try:
            timing = _refined(table, read_times(table, parts, keys), columns, keys)
        except UnreadableTimeError as error:
            if best is None and _are_meant_as_times(parts, error):
                raise
            continue
        repeats = timing.times.repeat_count(keys)
        if repeats < fewest_repeats:
            best = timing
            fewest_repeats = repeats
        if not repeats:
            break
    if best is not None:
        return best
    # A sheet's only column is a place, whatever its name.
    numbered = _plain_time_column(columns) if len(table.columns) > 1 else None
    return timing_of_numbers(table, numbered, keys) if numbered else None


def timing_of_numbers(table: Table, column: Column, keys: Indices) -> Timing:
    """Return the times in numbers that are no dates. 0930 and 093000 are times of day."""
    if naming.mentions_time(column.name) and column.is_numeric and column.cells.max() < 250_000:
        cells = table.written(column)
        is_padded = all(re.fullmatch(r"[012]\d{3}(\d\d)?", cell) for cell in cells)
        if is_padded and len(set(map(len, cells))) == 1 and min(cells).startswith("0"):
            with suppress(UnreadableTimeError):
                return read_times(table, {"clock": column}, keys)
    return read_times(table, {"number": column}, keys)


def holds_dates(column: Column, is_known_as_time: bool = False) -> bool:
    """Return whether a column has dates, as text or as numbers such as 20240331 or Unix time.

    Since a meter can show such numbers too, they need a name that says time, or regular steps.
    """
    if column.kind != Kind.NUMBER:
        return column.kind == Kind.TIME and not holds_only_clocks(column)
    is_named = (
        is_known_as_time or naming.mentions_time(column.name) or naming.is_time_axis(column.name)
    )
    if not is_named and column.is_numeric and not column.cells[0] > 100_000:
        return False  # This spares most columns the test.
    filled = replace(column, cells=column.cells[pd.notna(column.cells)])
    try:
        moments = moments_of_numbers(filled) if len(filled.cells) else None
    except BadTimeError as error:  # One faulty row is for `read_times` to refuse.
        if not (is_named or column.position == 0) or error.index == 0:
            return False
        before_fault = replace(filled, cells=filled.cells[: error.index])
        return holds_dates(before_fault, is_known_as_time=True)
    if moments is None:
        return False
    return is_named or _are_regular(Times.of_moments(moments.dates[0] + moments.since_midnight))


def holds_only_clocks(column: Column) -> bool:
    """Return whether a column of times has no dates. 18.00.00 has a date's form, but is none."""
    if column.moments:
        return not column.moments.dates
    first = column.sample[0]
    if _DOTTED.fullmatch(first):
        date_count = sum(bool(_DOTTED_DATE.fullmatch(cell)) for cell in column.sample)
        return date_count < MOSTLY * len(column.sample)
    match = MOMENT.match(first)
    return match is not None and not match["date"]


def _beginnings(columns: list[Column]) -> Iterator[Parts]:
    """Yield the columns from which a time might be made, the likeliest first."""
    text_first = sorted(columns, key=lambda column: column.kind != Kind.TIME)
    for column in text_first:
        if holds_dates(column):
            yield {"date": column}
    for way in _WAYS_TO_BEGIN:
        parts: Parts = {}
        for part in way:
            found = _column_for(part, columns, parts)
            if found:
                parts[part] = found
        if len(parts) == len(way):
            yield parts
    for column in columns:
        if column.kind == Kind.TIME and holds_only_clocks(column):
            yield {"clock": column}


def _refined(table: Table, timing: Timing, columns: list[Column], keys: Indices) -> Timing:
    """Return the times with the hour, the minute and the second, as far as columns give those.

    A column is added if it tells apart rows that had the same time.
    """
    *_, finest = timing.parts
    has_clock = finest == "date" and timing.times.unit == "seconds" and 0 < timing.times.step < DAY
    if has_clock:
        return timing
    for part in _FINER_PARTS.get(finest, ()):
        column = _column_for(part, columns, timing.parts)
        if column is None:
            continue
        repeats = timing.times.repeat_count(keys)
        belongs = _belongs_anyway(column, timing)
        # A stray repeat must not turn a place named "min" into the minute.
        tolerated = 0 if part == "clock" else MANY * len(keys)
        if not belongs and repeats <= tolerated:
            continue
        try:
            finer = read_times(table, timing.parts | {part: column}, keys)
        except UnreadableTimeError as error:
            if part == "clock" or (error.index > 0 and column.name.lower() == part):
                raise
            continue  # It had the name by chance.
        if belongs or finer.times.repeat_count(keys) < repeats:
            return _refined(table, finer, columns, keys)
    return timing


def _belongs_anyway(column: Column, timing: Timing) -> bool:
    """Return whether a column is part of some times even if they do not repeat without it.

    It must be constant, or be named as the time and stand beside the date. Any other time of day
    may be that of a maximum.
    """
    is_beside = abs(column.position - timing.columns[-1].position) == 1
    is_named = naming.mentions_time(column.name) or not column.name
    if column.kind == Kind.TIME and is_beside and is_named:
        return True
    return len(pd.unique(column.cells)) == 1


def _column_for(part: str, columns: list[Column], taken: Parts) -> Column | None:
    """Return the first free column that may give this part, by its name or its cells."""
    for column in columns:
        if column in taken.values():
            continue
        if part == "clock" and column.kind == Kind.TIME and _gives_time_of_day(column):
            return column
        if column.kind in (Kind.NUMBER, Kind.TEXT) and part in naming.parts_named(column.name):
            return column
    return None


def _gives_time_of_day(column: Column) -> bool:
    """Return whether a column has times of day, alone or on one date as a spreadsheet adds it."""
    if column.moments:
        return not column.moments.dates or np.ptp(column.moments.dates[0]) == 0
    matches = [MOMENT.match(cell) for cell in column.sample]
    dates = {match["date"] for match in matches if match and match["clock"]}
    return len(dates) == 1 or holds_only_clocks(column)


def _are_regular(times: Times) -> bool:
    """Return whether there are several times, most of them one usual step from the next."""
    steps = np.abs(np.diff(pd.unique(times.values)))
    if len(steps) + 1 < FEWEST_TO_TELL:
        return False
    return bool(np.mean(np.abs(steps / times.step - 1) < REGULAR_WITHIN) > MOSTLY)


def _are_meant_as_times(parts: Parts, error: UnreadableTimeError) -> bool:
    """Return whether unreadable columns are faulty times, and not codes that resemble times."""
    starts_well = error.index > 0
    if parts.keys() & {"date", "clock"}:
        (column,) = parts.values()
        return starts_well or naming.mentions_time(column.name)
    return starts_well and all(column.name.lower() == part for part, column in parts.items())


def _plain_time_column(columns: list[Column]) -> Column | None:
    """Return the column of plain numbers that is the time, such as seconds or steps, if any is."""
    numeric = [column for column in columns if column.kind == Kind.NUMBER]
    if not numeric:
        return None
    for column in numeric:
        if _is_plain_time(column, is_first=column is numeric[0]):
            return column
    first = numeric[0]
    return first if first.position == 0 and naming.is_saved_index(first.name) else None


def _is_plain_time(column: Column, is_first: bool) -> bool:
    """Return whether a column's name says time, and its numbers do not speak against that.

    The one that `is_first` among the columns of numbers gets the benefit of the doubt.
    """
    is_axis = naming.is_time_axis(column.name)
    if not is_axis and not naming.mentions_time(column.name):
        return False
    # T is as often a temperature, and Index a price.
    is_clear = is_axis and column.name.lower() not in ("t", "index")
    if is_first and is_clear and (column.position == 0 or column.name.lower() == "year"):
        return True

    try:
        steps = np.diff(numbers_in(column))
    except BadTimeError:
        return False
    rise_count = np.count_nonzero(steps > 0)
    fall_count = np.count_nonzero(steps < 0)
    if is_first:
        return not len(steps) or bool(rise_count > MOSTLY * (rise_count + fall_count))
    return bool(column.name != "T" and rise_count >= FEWEST_TO_TELL and not fall_count)


def given_timing(table: Table, columns: list[Column], keys: Indices) -> Timing:
    """Return the times that these columns give together, or refuse columns that do not fit."""
    parts: Parts = {}
    for column in columns:
        part = _part_given_by(column, parts, is_alone=len(columns) == 1)
        if part is None or part in parts:
            raise _misfit(table, columns)
        parts[part] = column
    if "number" in parts:
        return timing_of_numbers(table, parts["number"], keys)
    has_day = parts.keys() & {"date", "day", "day of year"}
    lacks_day = (
        parts.keys() & {"clock", "hour"} and parts.keys() & {"year", "month"} and not has_day
    )
    has_two_dates = "date" in parts and parts.keys() & {"year", "month", "day"}
    if lacks_day or has_two_dates:
        raise _misfit(table, columns)
    return read_times(table, parts, keys)


def _part_given_by(column: Column, before: Parts, is_alone: bool) -> str | None:
    """Return what a column gives of the time, after the parts that come `before` it."""
    if column.kind == Kind.TIME:
        return "clock" if "date" in before or holds_only_clocks(column) else "date"
    if column.kind == Kind.TEXT and offset_of(column.sample[0]) is not None:
        return "zone"
    if "date" not in before and holds_dates(column, is_known_as_time=True):
        return "date"
    if is_alone:
        return "number" if column.kind == Kind.NUMBER else "date"
    return _part_by_name_or_order(column.name, before)


def _part_by_name_or_order(name: str, before: Parts) -> str | None:
    """Return the part that follows those `before`, unless a column's name says another."""
    following = _NEXT_PART.get(next(reversed(before), None))
    # One letter says less than the order does.
    names = naming.parts_named(name) if len(name) > 1 else ()
    named = [part for part in names if part not in (*before, *_NO_PARTS)]
    if "period" in named and following != "hour":  # Only a day has numbered periods.
        named.remove("period")
    return named[0] if named and following not in named else following


def _misfit(table: Table, columns: list[Column]) -> InputError:
    """Return the error for columns that make no time together."""
    labels = ", ".join(column.label for column in columns)
    return InputError(
        f"The columns {labels} of {table.path} do not combine into one time. Give a date and a "
        "time of day, or the year, the month, the day and the hour, in that order."
    )
