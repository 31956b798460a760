"""What each column of a sheet is for: the time, a place, the key of a long table, or nothing."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.arrays import Indices
from ...base.errors import InputError
from ...base.notes import listed, note
from ...series.schedule import Schedule
from ..access.options import ReadOptions
from .bookkeeping import reasons_to_pass_over
from .given_time import given_timing
from .reading_columns import Reading, readings_in
from .sheet import Column, Sheet
from .time_columns import find_timing
from .times import Timing, read_times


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
    def is_long(self) -> bool:
        """Whether the sheet is a long table, which `--by` pivots."""
        return self.key_names != [""]

    @property
    def places(self) -> list[str]:
        """The names of the places: for each column of readings, one for each key."""
        if len(self.readings) == 1 and self.is_long:
            return self.key_names
        names = [reading.column.name for reading in self.readings]
        return [f"{key} {name}".strip() for name in names for key in self.key_names]


class _Given(NamedTuple):
    """The columns that the user has given a role."""

    dropped: list[Column]
    timed: list[Column]
    key: Column | None


def assign_roles(sheet: Sheet, options: ReadOptions) -> Roles:
    """Give each column its role. The options have the last word, and the rest is inferred."""
    dropped, timed, key = _given_columns(sheet, options)
    key_names, keys = _keys(sheet, key)
    given = {*dropped, *timed, key}
    free = [column for column in sheet.columns if column not in given]
    # A place that was chosen earlier is one, whatever it looks like now.
    learnt = options.learnt.places if options.learnt else ()
    undecided = [column for column in free if column.name not in learnt]

    timing = given_timing(sheet, timed, keys) if timed else find_timing(sheet, undecided, keys)
    if timing and options.learnt:
        timing = _like_learnt(sheet, timing, options.learnt.schedule, keys)
    if timing is None and key:
        raise InputError(f"--by needs the times of {sheet.path}. Name their column with --time.")
    if timing and timing.doubt:
        note(timing.doubt)

    untimed = [column for column in free if not timing or column not in timing.columns]
    readings, reasons = readings_in(sheet, untimed)
    in_doubt = [reading for reading in readings if reading.column.name not in learnt]
    reasons |= reasons_to_pass_over(in_doubt, timing)
    if key:
        reasons |= _properties_of_keys(_without(readings, reasons), keys)
    reasons |= dict.fromkeys(dropped, "dropped")
    roles = Roles(
        timing=timing,
        readings=_without(readings, reasons),
        passed_over={column: reasons[column] for column in sheet.columns if column in reasons},
        key_names=key_names,
        keys=keys,
    )
    _check_places(sheet, roles)
    _note_possible_key(sheet, roles)
    return roles


def _like_learnt(sheet: Sheet, timing: Timing, learnt: Schedule | None, keys: Indices) -> Timing:
    """Return the times as plain numbers, if saved places were learnt from such.

    An earlier release saved them so where it did not see that numbers like 240331 are dates.
    """
    first, *others = timing.columns
    if learnt is None or learnt.unit or others or not first.is_numeric:
        return timing
    return read_times(sheet, {"number": first}, keys)


def _without(readings: list[Reading], reasons: dict[Column, str]) -> list[Reading]:
    """Return the readings that there is no reason to pass over."""
    return [reading for reading in readings if reading.column not in reasons]


def _given_columns(sheet: Sheet, options: ReadOptions) -> _Given:
    """Return the columns that the options name, or refuse one that is named for two roles."""
    dropped = _columns_named(sheet, options.drop, "--drop")
    timed = _columns_named(sheet, options.time, "--time")
    keyed = [] if options.by is None else _columns_named(sheet, [options.by], "--by")
    if len(keyed) > 1:
        raise InputError(f"--by {options.by} names {len(keyed)} columns. Choose one.")
    for column, count in Counter([*dropped, *timed, *keyed]).items():
        if count > 1:
            raise InputError(
                f"{column.label} is given to two of --time, --drop and --by. Choose one."
            )
    return _Given(dropped, timed, keyed[0] if keyed else None)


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


def _note_possible_key(sheet: Sheet, roles: Roles) -> None:
    """Note a column that may name the places of a long table, although no time repeats.

    It has a few names that take turns, beside a single column of readings.
    """
    if roles.is_long or len(roles.readings) > 1 or roles.timing is None:
        return
    if roles.timing.times.repeat_count():
        return  # The repeats are refused, with better advice.
    for column, reason in roles.passed_over.items():
        if reason not in ("text", "an id"):
            continue
        codes, names = pd.factorize(column.cells)
        changes_often = 2 * np.count_nonzero(np.diff(codes)) >= len(codes)
        has_few_names = 3 * len(names) <= len(codes)
        if changes_often and has_few_names and codes.min() >= 0:
            note(
                f"If {column.label} names the place of each row of {sheet.path}, give --by for it."
            )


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
