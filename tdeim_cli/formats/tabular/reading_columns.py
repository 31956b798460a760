"""Which columns of a sheet hold numbers, and which text. A stray text among numbers is refused."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.notes import MOST_LISTED, listed, note
from . import names as naming
from .columns import Column, Table
from .numerals import Parsed, parse_numbers
from .spelling import NUMBER_WITH_UNIT, Kind, is_gap, is_number, kind_of_cell

ANOTHER_TIME = "another time"  # a reason to pass a column over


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
