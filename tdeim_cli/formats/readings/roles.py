"""What each column of a sheet is for: the time, a place, the key of a long table, or nothing."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...base.arrays import Indices
from ...base.errors import InputError
from ...base.notes import note
from ..access.options import ReadOptions
from . import names as naming
from .bookkeeping import Reading, reasons_to_pass_over
from .given_time import given_timing
from .numerals import Parsed, parse_numbers
from .sheet import Column, Sheet
from .spelling import NUMBER_WITH_UNIT, Kind, is_number, kind_of_cell
from .time_columns import find_timing
from .times import Timing

MOST_LISTED = 8  # A message names no more columns, to stay short.


@dataclass(frozen=True)
class Roles:
    """A sheet's columns, sorted by what they are for."""

    timing: Timing | None
    readings: list[Reading]  # the columns of the places
    passed_over: dict[Column, str]  # each with a phrase for what it is, such as "a counter"
    # A long table has a row for each time and key, such as a station. Other tables have one key.
    key_names: list[str]  # in the order in which they first come; [""] for one
    keys: Indices  # each row's index into `key_names`

    @property
    def places(self) -> list[str]:
        """The names of the places: for each column of readings, one for each key."""
        if len(self.readings) == 1 and self.key_names != [""]:
            return self.key_names
        names = [reading.column.name for reading in self.readings]
        return [f"{key} {name}".strip() for name in names for key in self.key_names]


def assign_roles(sheet: Sheet, options: ReadOptions) -> Roles:
    """Give each column its role. The options have the last word, and the rest is inferred."""
    dropped = _columns_named(sheet, options.drop, "--drop")
    timed = _columns_named(sheet, options.time, "--time")
    key = _columns_named(sheet, [options.by], "--by")[0] if options.by is not None else None
    given = [*dropped, *timed, *([key] if key else [])]
    twice = [column for column, count in Counter(given).items() if count > 1]
    if twice:
        raise InputError(
            f"{twice[0].label} is given to two of --time, --drop and --by. Choose one."
        )
    key_names, keys = _keys(sheet, key)

    free = [column for column in sheet.columns if column not in given]
    learnt = options.learnt.places if options.learnt else ()
    undecided = [column for column in free if column.name not in learnt]
    timing = given_timing(sheet, timed, keys) if timed else find_timing(sheet, undecided, keys)
    if timing and timing.doubt:
        note(timing.doubt)
    if key and timing is None:
        raise InputError(f"--by needs the times of {sheet.path}. Name their column with --time.")

    others = [column for column in free if not timing or column not in timing.columns]
    readings, reasons = _readings_in(sheet, others)
    reasons |= reasons_to_pass_over([r for r in readings if r.column in undecided], timing)
    if key:
        reasons |= _properties_of_keys([r for r in readings if r.column not in reasons], keys)
    reasons |= dict.fromkeys(dropped, "dropped")
    roles = Roles(
        timing=timing,
        readings=[reading for reading in readings if reading.column not in reasons],
        passed_over={column: reasons[column] for column in sheet.columns if column in reasons},
        key_names=key_names,
        keys=keys,
    )
    _check_places(sheet, roles)
    return roles


def listed(names: list[str]) -> str:
    """Return some names for a message, or the first few of many."""
    if len(names) <= MOST_LISTED:
        return ", ".join(names)
    return f"{', '.join(names[: MOST_LISTED - 1])} and {len(names) - MOST_LISTED + 1:,} more"


def _columns_named(sheet: Sheet, words: tuple[str, ...] | list[str], flag: str) -> list[Column]:
    """Return the columns that the values of a flag stand for, in their order.

    A value may list several between commas, unless it is a name as a whole.
    """
    columns = []
    for word in words:
        names = [word] if _matching(sheet, word) else word.split(",")
        for name in names:
            matching = _matching(sheet, name.strip())
            if not matching:
                labels = listed([column.label for column in sheet.columns])
                raise InputError(f"{flag} {name} is no column of {sheet.path}, which has {labels}.")
            columns += matching
    return list(dict.fromkeys(columns))


def _matching(sheet: Sheet, word: str) -> list[Column]:
    """Return the columns with exactly this name, or else in any case, or else at this position."""
    return (
        [column for column in sheet.columns if column.label == word]
        or [column for column in sheet.columns if column.name.casefold() == word.casefold()]
        or [column for column in sheet.columns if str(column.position) == word]
    )


def _keys(sheet: Sheet, key: Column | None) -> tuple[list[str], Indices]:
    """Return the different names in the column `key`, and each row's index into them."""
    if key is None:
        return [""], np.zeros(len(sheet.rows), np.intp)
    cells = sheet.written(key)
    keys, names = pd.factorize(cells)
    if "" in names:
        where = sheet.where(int(np.argmax(cells == "")))
        raise InputError(f"{where} has no name under {key.label}. Give it one, or remove the row.")
    return list(names), keys


def _readings_in(sheet: Sheet, columns: list[Column]) -> tuple[list[Reading], dict[Column, str]]:
    """Return those of these columns that hold numbers, and a phrase for each of the others."""
    readings = []
    reasons = {}
    units = {}
    for column in columns:
        if column.is_numeric:
            readings.append(Reading(column, column.cells))
        elif column.kind == Kind.TIME:
            reasons[column] = "another time"
        elif column.sample and Kind.NUMBER not in map(kind_of_cell, column.sample):
            reasons[column] = "text"
        else:
            parsed = parse_numbers(column.cells, sheet.mark)
            if parsed.is_bad.any():
                _refuse_unless_text(sheet, column, parsed)
                reasons[column] = "text"
                continue
            readings.append(Reading(column, parsed.values))
            if parsed.unit:
                units[column.label] = parsed.unit
    if units:
        described = listed([f"{unit} under {label}" for label, unit in units.items()])
        note(f"The cells of {sheet.path} have units, which are taken off: {described}.")
    return readings, reasons


def _refuse_unless_text(sheet: Sheet, column: Column, parsed: Parsed) -> None:
    """Raise an InputError for a column's first cell that is no number, unless it is one of text.

    Remarks and codes have many different texts and few numbers. A place whose gaps are marked in
    an unknown way has it the other way round.
    """
    texts = column.cells[parsed.is_bad]
    numbers = parsed.values[np.isfinite(parsed.values)]
    index = int(parsed.is_bad.argmax())
    cell = column.cells[index].strip()
    if not NUMBER_WITH_UNIT.fullmatch(cell):
        is_mostly_text = len(texts) > len(numbers) and len(set(texts)) >= len(set(numbers))
        if is_mostly_text or naming.is_id(column.name):
            return

    found = f"{sheet.where(index)} has {cell!r} under {column.label}"
    if is_number(cell) and sheet.mark is None:
        raise InputError(
            f"{sheet.path} is ambiguous: {cell} in row {sheet.rows[index]} may have a decimal mark "
            "or a thousands separator. Save the numbers without thousands separators."
        )
    if is_number(cell):
        raise InputError(
            f"{found}, but other numbers have the decimal mark {sheet.mark!r}. Write all alike."
        )
    if parsed.unit and NUMBER_WITH_UNIT.fullmatch(cell):
        raise InputError(f"{found}, whose other cells have the unit {parsed.unit}. Use one unit.")
    raise InputError(
        f"{found}. Write a number, give --missing {cell!r} if it marks a gap, or leave the column "
        f"out with --drop {column.label!r}."
    )


def _properties_of_keys(readings: list[Reading], keys: Indices) -> dict[Column, str]:
    """Return the columns of a long table that never change for any key, such as a latitude."""
    constant = [
        reading.column
        for reading in readings
        if pd.Series(reading.values).groupby(keys).nunique().max() <= 1
    ]
    if len(constant) == len(readings):  # Perhaps there is only one time.
        return {}
    return dict.fromkeys(constant, "the same at all times")


def _check_places(sheet: Sheet, roles: Roles) -> None:
    """Raise an InputError unless there are places, and each has a name of its own."""
    if not roles.readings:
        others = [f"{column.label} ({reason})" for column, reason in roles.passed_over.items()]
        passed = f", only {listed(others)}" if others else ""
        raise InputError(
            f"{sheet.path} has no column of readings{passed}. Give each place a column of numbers."
        )
    for reading in roles.readings:
        if not reading.column.name:
            position = reading.column.position
            raise InputError(
                f"{sheet.path} has numbers but no name in column {position}, counted from 0. "
                f"Complete its header, or give --drop {position}."
            )
    repeated = [name for name, count in Counter(roles.places).items() if count > 1]
    if repeated:
        raise InputError(
            f"{sheet.path} has two columns named {repeated[0]}. Rename one, or give --drop "
            "with its position from 0."
        )
