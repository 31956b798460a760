"""Find the columns that hold series, and say why each of the others is ignored.

`find_value_columns` tells numbers from text. `reasons_to_ignore` then finds the numeric columns
that are not measurements: counters, identifiers and other forms of the time.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.arrays import Array
from ...base.errors import InputError, Option
from ...base.notes import MOST_LISTED, listed, note
from ...series.duration import DAY, MONTHS_IN_YEAR
from ...series.schedule import EPOCH
from ...series.times import Times
from . import names as naming
from .cell_kinds import NUMBER_WITH_UNIT, CellKind, is_gap, is_number, kind_of_cell
from .columns import Column, DataTable
from .numbers import Parsed, parse_numbers
from .time_columns import holds_dates
from .times import TimeIndex

# Two of the reasons to ignore a column. Rows that are added to a table get a time in such columns.
ANOTHER_TIME = "another time"
PART_OF_THE_DATE = "part of the date"

# This many numbers that rise by exactly 1 are a counter, whatever the column's name.
FEWEST_TO_COUNT = 10
MOSTLY = 0.6  # the share of a column's steps that must be equal in a counter or a date part

# The largest value of each part of a date. An hour may be written like 2330.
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


class ValueColumn(NamedTuple):
    """A column of numbers."""

    column: Column
    values: Array  # NaN in the gaps
    missing_code: float | None = None  # one that the user has declared for this column alone

    def without(self, code: float) -> "ValueColumn":
        """Return the column with NaN in place of a missing-value code."""
        return ValueColumn(self.column, np.where(self.values == code, np.nan, self.values), code)


def find_value_columns(
    table: DataTable, columns: list[Column]
) -> tuple[list[ValueColumn], dict[Column, str]]:
    """Return the columns that hold numbers, and the reason to ignore each of the others.

    An InputError is raised if a column of numbers has stray text.
    """
    value_columns = []
    reasons = {}
    units = []
    for column in columns:
        if column.is_numeric:
            value_columns.append(ValueColumn(column, column.cells))
        elif not column.name and all(map(is_gap, pd.Series(column.cells).dropna().unique())):
            continue  # It has only gaps, such as stray commas at the ends of the lines.
        elif column.kind == CellKind.TIME:
            reasons[column] = ANOTHER_TIME
        elif column.is_text or _has_no_number(column):
            reasons[column] = "text"
        else:
            parsed = parse_numbers(column.cells, table.decimal)
            if not parsed.is_bad.any():
                value_columns.append(ValueColumn(column, parsed.values))
                units += [f"{parsed.unit} under {column.label}"] if parsed.unit else []
            elif _is_text(column, parsed):
                reasons[column] = "text"
            else:
                raise _refusal(table, column, parsed)
    if units:
        note(f"The cells of {table.path} have units, which are removed: {listed(units)}.")
    _note_thousands(table, value_columns)
    return value_columns, reasons


def _has_no_number(column: Column) -> bool:
    """Return whether a column's sample has cells, and none of them is a number."""
    return bool(column.sample) and CellKind.NUMBER not in map(kind_of_cell, column.sample)


def _is_text(column: Column, parsed: Parsed) -> bool:
    """Return whether a column that mixes numbers and text holds remarks or codes.

    Such a column has many distinct texts and few numbers. A series with an unknown missing-value
    code has the opposite.
    """
    texts = column.cells[parsed.is_bad]
    if NUMBER_WITH_UNIT.fullmatch(texts[0].strip()):
        return False  # It is a number with the wrong mark or unit.
    numbers = parsed.values[np.isfinite(parsed.values)]
    is_mostly_text = len(texts) > len(numbers) and len(set(texts)) >= len(set(numbers))
    return is_mostly_text or naming.is_id(column.name)


def _refusal(table: DataTable, column: Column, parsed: Parsed) -> InputError:
    """Return the error for a column's first cell that is not a number."""
    index = int(parsed.is_bad.argmax())
    cell = column.cells[index].strip()
    found = f"{table.where(index)} has {cell!r} under {column.label}"
    with_unit = NUMBER_WITH_UNIT.fullmatch(cell)
    if with_unit and table.decimal is None:
        return InputError(
            f"{table.path} is ambiguous: {cell} in row {table.rows[index]} may have a decimal mark "
            "or a thousands separator. Save the numbers without thousands separators."
        )
    if is_number(cell):
        return InputError(
            f"{found}, but other numbers have the decimal mark {table.decimal!r}. Use only one."
        )
    if with_unit and parsed.unit:
        return InputError(f"{found}, whose other cells have the unit {parsed.unit}. Use one unit.")
    others = dict.fromkeys(text.strip() for text in column.cells[parsed.is_bad])
    codes = ",".join([*table.missing_texts[:1], *list(others)[:MOST_LISTED]])
    return InputError(
        f"{found}. Write a number, give {Option('missing', codes)} if that marks a gap, or "
        f"ignore the column with {Option('drop', column.label)}."
    )


def _note_thousands(table: DataTable, value_columns: list[ValueColumn]) -> None:
    """Note that commas are read as thousands separators, unless a decimal point confirms it."""
    cells = [
        cell for column, _, _ in value_columns if not column.is_numeric for cell in column.sample
    ]
    example = next((cell for cell in cells if re.fullmatch(r"\d+,\d{3}", cell)), None)
    if example and table.decimal == "." and not any("." in cell for cell in cells):
        note(f"In {table.path}, {example} is read as {example.replace(',', '')}.")


def reasons_to_ignore(
    value_columns: list[ValueColumn], time_index: TimeIndex | None
) -> dict[Column, str]:
    """Return the numeric columns that are not series, each with what it is instead."""
    reasons = {}
    for series in value_columns:
        reason = _reason_to_ignore(series, time_index)
        if reason:
            reasons[series.column] = reason

    others = [series for series in value_columns if series.column not in reasons]
    counters = [series for series in others if _counts_rows(series.values)]
    if len(counters) < len(others):  # If every column counts, they are probably test data.
        reasons |= {series.column: "a counter" for series in counters}
    return reasons


def _reason_to_ignore(series: ValueColumn, time_index: TimeIndex | None) -> str | None:
    """Return why a column is not a series, judged by its name, position and values."""
    column = series.column
    if time_index and _is_another_time(series, time_index.times):
        return ANOTHER_TIME
    is_before_time = time_index is not None and column.position < time_index.columns[0].position
    if naming.suggests_series(column.name) and not is_before_time:
        return None

    known = series.values[np.isfinite(series.values)]
    if not len(known):
        return None
    if _is_calendar_part(column.name, known):
        return PART_OF_THE_DATE
    if _is_counter(column, known):
        return "a counter"
    return "an id" if _is_id(series, known, is_before_time) else None


def _is_another_time(series: ValueColumn, times: Times) -> bool:
    """Return whether a column repeats the time, as dates, years or elapsed time."""
    column, values, _ = series
    if holds_dates(column):
        return True
    may_be_time = naming.mentions_time(column.name) or _are_years(values, times)
    return may_be_time and _follows_time(values, times)


def _is_counter(column: Column, known: Array) -> bool:
    """Return whether a column has the name and the values of a row counter.

    The values are integers that mostly rise or fall by 1, or many that are strictly monotonic.
    """
    if not column.name and column.position == 0:
        return True  # the row numbers of a data frame, in whatever order
    if len(known) < 2 or not naming.is_counter(column.name) or not _are_integers(known):
        return False
    steps = np.diff(known)
    is_steady = len(known) >= FEWEST_TO_COUNT and ((steps > 0).all() or (steps < 0).all())
    return bool(is_steady or max(np.mean(steps == 1), np.mean(steps == -1)) > MOSTLY)


def _is_id(series: ValueColumn, known: Array, is_before_time: bool) -> bool:
    """Return whether a column holds integer identifiers.

    A name such as station_id is enough. Otherwise it takes two of three signs: a name such as STN,
    a position before the time, and one number throughout that is not 0.
    """
    name = series.column.name
    is_constant = len(series.values) > 1 and known[0] != 0 and bool((known == known[0]).all())
    signs = [naming.is_id(name), is_before_time, is_constant]
    return _are_integers(known) and (naming.is_surely_id(name) or sum(signs) >= 2)


def _are_integers(values: Array) -> bool:
    """Return whether all values are integers."""
    return bool((values == np.round(values)).all())


def _is_calendar_part(name: str, known: Array) -> bool:
    """Return whether a column has the name and the values of a part of a date."""
    parts = naming.parts_named(name)
    if not parts or naming.is_ambiguous_part(name):
        return False
    if known.min() < 0 or known.max() > _LARGEST_OF_PART[parts[0]]:
        return False
    steps = np.diff(known)
    rises = np.round(steps[steps > 0], 3)
    if not len(rises):
        return True
    _, counts = np.unique(rises, return_counts=True)
    return bool(counts.max() >= MOSTLY * len(rises))


def _are_years(values: Array, times: Times) -> bool:
    """Return whether each value is within a year of its row's time, as 2024.2 would be."""
    per_year = {"months": MONTHS_IN_YEAR, "seconds": 365.25 * DAY}.get(times.unit)
    if per_year is None or not abs(values[0] - EPOCH.year - times.values[0] / per_year) < 1:
        return False  # The first row alone rules out nearly every column.
    years = EPOCH.year + times.values / per_year
    return bool((np.abs(values - years) < 1).all())


def _follows_time(values: Array, times: Times) -> bool:
    """Return whether values rise with the time and never fall, as hours since the start do."""
    in_order = values[np.argsort(times.values, kind="stable")]
    steps = np.diff(in_order[np.isfinite(in_order)])
    return bool((steps >= 0).all() and steps.any())


def _counts_rows(values: Array) -> bool:
    """Return whether the values are enough consecutive integers, rising or falling."""
    if len(values) < FEWEST_TO_COUNT or values[0] != np.round(values[0]):
        return False
    step = float(values[1]) - float(values[0])
    return abs(step) == 1 and bool((np.diff(values) == step).all())
