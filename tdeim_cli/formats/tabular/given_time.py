"""The time from the columns that the user names with `--time`."""

from ...base.arrays import Indices
from ...base.errors import InputError
from ...series.zones import offset_of
from . import names as naming
from .columns import Column, Table
from .spelling import Kind
from .time_columns import holds_dates, holds_only_clocks, timing_of_numbers
from .times import Parts, Timing, read_times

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
