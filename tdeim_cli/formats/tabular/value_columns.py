"""Which columns of a sheet hold numbers, and which text. A stray text among numbers is refused."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.notes import MOST_LISTED, listed, note
from ...series.duration import DAY, MONTHS_IN_YEAR
from ...series.schedule import EPOCH
from . import names as naming
from .cell_kinds import NUMBER_WITH_UNIT, Kind, is_gap, is_number, kind_of_cell
from .columns import Column, Table
from .numbers import Parsed, parse_numbers
from .time_columns import holds_dates
from .times import Timing

ANOTHER_TIME = "another time"  # a reason to pass a column over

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


class ValueColumn(NamedTuple):
    """A column of numbers."""

    column: Column
    values: Array  # NaN in the gaps


def readings_in(table: Table, columns: list[Column]) -> tuple[list[ValueColumn], dict[Column, str]]:
    """Return those of these columns that hold numbers, and a phrase for each of the others."""
    readings = []
    reasons = {}
    units = []
    for column in columns:
        if column.is_numeric:
            readings.append(ValueColumn(column, column.cells))
        elif not column.name and all(map(is_gap, pd.Series(column.cells).dropna().unique())):
            continue  # It has only marks of gaps, such as stray commas at the ends of the lines.
        elif column.kind == Kind.TIME:
            reasons[column] = ANOTHER_TIME
        elif column.is_text or _has_no_number(column):
            reasons[column] = "text"
        else:
            parsed = parse_numbers(column.cells, table.mark)
            if not parsed.is_bad.any():
                readings.append(ValueColumn(column, parsed.values))
                units += [f"{parsed.unit} under {column.label}"] if parsed.unit else []
            elif _is_text(column, parsed):
                reasons[column] = "text"
            else:
                raise _refusal(table, column, parsed)
    if units:
        note(f"The cells of {table.path} have units, which are taken off: {listed(units)}.")
    _note_thousands(table, readings)
    _note_infinity(table, readings)
    return readings, reasons


def _has_no_number(column: Column) -> bool:
    """Return whether a column's sample has cells, and none of them is a number."""
    return bool(column.sample) and Kind.NUMBER not in map(kind_of_cell, column.sample)


def _is_text(column: Column, parsed: Parsed) -> bool:
    """Return whether a column that has both numbers and other cells is one of remarks or codes.

    Those have many different texts and few numbers. A place whose gaps are marked in an unknown
    way has it the other way round.
    """
    texts = column.cells[parsed.is_bad]
    if NUMBER_WITH_UNIT.fullmatch(texts[0].strip()):
        return False  # It is a number with the wrong mark or unit.
    numbers = parsed.values[np.isfinite(parsed.values)]
    is_mostly_text = len(texts) > len(numbers) and len(set(texts)) >= len(set(numbers))
    return is_mostly_text or naming.is_id(column.name)


def _refusal(table: Table, column: Column, parsed: Parsed) -> InputError:
    """Return the error for a column's first cell that is no number."""
    index = int(parsed.is_bad.argmax())
    cell = column.cells[index].strip()
    found = f"{table.where(index)} has {cell!r} under {column.label}"
    with_unit = NUMBER_WITH_UNIT.fullmatch(cell)
    if with_unit and table.mark is None:
        return InputError(
            f"{table.path} is ambiguous: {cell} in row {table.rows[index]} may have a decimal mark "
            "or a thousands separator. Save the numbers without thousands separators."
        )
    if is_number(cell):
        return InputError(
            f"{found}, but other numbers have the decimal mark {table.mark!r}. Write all alike."
        )
    if with_unit and parsed.unit:
        return InputError(f"{found}, whose other cells have the unit {parsed.unit}. Use one unit.")
    others = dict.fromkeys(text.strip() for text in column.cells[parsed.is_bad])
    marks = ",".join([*table.missing_texts[:1], *list(others)[:MOST_LISTED]])
    return InputError(
        f"{found}. Write a number, give --missing {marks!r} if that marks a gap, or leave the "
        f"column out with --drop {column.label!r}."
    )


def _note_thousands(table: Table, readings: list[ValueColumn]) -> None:
    """Note that a comma is taken to separate thousands, unless a decimal point shows that."""
    cells = [cell for column, _ in readings if not column.is_numeric for cell in column.sample]
    example = next((cell for cell in cells if re.fullmatch(r"\d+,\d{3}", cell)), None)
    if example and table.mark == "." and not any("." in cell for cell in cells):
        note(f"In {table.path}, {example} is read as {example.replace(',', '')}.")


def _note_infinity(table: Table, readings: list[ValueColumn]) -> None:
    """Note the first infinite reading. Work on it is refused later, when its row is not known."""
    for column, values in readings:
        is_infinite = np.isinf(values)
        if is_infinite.any():
            where = table.where(int(is_infinite.argmax()))
            note(f"{where} has an infinite value under {column.label}. Empty that cell.")
            return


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
