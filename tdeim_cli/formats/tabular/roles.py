"""What each column of a sheet is for: the time, a place, the key of a long table, or nothing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.arrays import Indices
from ...base.errors import InputError, Option
from ...base.notes import listed, note
from ...series.schedule import Schedule
from ..access.options import ReadOptions
from ..access.source import read_advice
from .columns import Column, Table
from .time_columns import find_timing, given_timing
from .times import Timing, read_times
from .value_columns import ValueColumn, readings_in, reasons_to_pass_over


@dataclass(frozen=True)
class Roles:
    """A sheet's columns, sorted by what they are for."""

    timing: Timing | None
    value_columns: list[ValueColumn]  # those that hold the series
    passed_over: dict[Column, str]  # each with a phrase for what it is, such as "a counter"
    # A long table has a row for each time and key, such as a station. Other tables have one key.
    key_names: list[str]  # in the order in which they first come; [""] for one
    keys: Indices  # each row's index into `key_names`

    @property
    def is_long(self) -> bool:
        """Whether the sheet is a long table, which `--by` pivots."""
        return self.key_names != [""]

    @property
    def series_names(self) -> list[str]:
        """The names of the places: for each column of readings, one for each key."""
        if len(self.value_columns) == 1 and self.is_long:
            return self.key_names
        names = [reading.column.name for reading in self.value_columns]
        return [f"{key} {name}".strip() for name in names for key in self.key_names]


class _Given(NamedTuple):
    """The columns that the user has given a role."""

    dropped: list[Column]
    timed: list[Column]
    key: Column | None


class Keys(NamedTuple):
    """Which series each row of a long table belongs to."""

    names: list[str]
    of_rows: Indices  # each row's index into the names

    @classmethod
    def single(cls, table: Table) -> "Keys":
        """Return the keys of a table that is not long."""
        return cls([""], np.zeros(len(table.rows), np.intp))


def assign_roles(table: Table, options: ReadOptions) -> Roles:
    """Give each column of a file its role. The options decide first, and the rest is inferred."""
    dropped, timed, key = _given_columns(table, options)
    keys = _keys(table, key)
    given = {*dropped, *timed, key}
    free = [column for column in table.columns if column not in given]

    if timed:
        timing: Timing | None = given_timing(table, timed, keys.of_rows)
    else:
        timing = find_timing(table, without_sensors(free, options), keys.of_rows)
    if timing is None and key:
        raise InputError(
            f"{Option('by')} needs the times of {table.path}. "
            f"Name their column with {Option('time')}."
        )
    roles = roles_with_timing(table, free, timing, keys, options, dropped)
    _check_names(table, roles)
    return roles


def without_sensors(columns: list[Column], options: ReadOptions) -> list[Column]:
    """Return the columns whose role is open. A sensor's is a series, whatever it looks like."""
    sensors = options.training.places if options.training else ()
    return [column for column in columns if column.name not in sensors]


def roles_with_timing(
    table: Table,
    columns: list[Column],
    timing: Timing | None,
    keys: Keys,
    options: ReadOptions,
    dropped: Sequence[Column] = (),
) -> Roles:
    """Sort those of the columns that do not give the time into series and ignored ones."""
    if timing and options.training:
        timing = _like_learnt(table, timing, options.training.schedule, keys.of_rows)
    if timing and timing.doubt:
        note(timing.doubt)

    untimed = [column for column in columns if not timing or column not in timing.columns]
    readings, reasons = readings_in(table, untimed)
    undecided = set(without_sensors(untimed, options))
    in_doubt = [reading for reading in readings if reading.column in undecided]
    reasons |= reasons_to_pass_over(in_doubt, timing)
    if keys.names != [""]:
        reasons |= _properties_of_keys(_without(readings, reasons), keys.of_rows)
    reasons |= dict.fromkeys(dropped, "dropped")

    roles = Roles(
        timing=timing,
        value_columns=_without(readings, reasons),
        passed_over={column: reasons[column] for column in table.columns if column in reasons},
        key_names=keys.names,
        keys=keys.of_rows,
    )
    _require_series(table, roles)
    _note_possible_key(table, roles)
    return roles


def _like_learnt(table: Table, timing: Timing, learnt: Schedule | None, keys: Indices) -> Timing:
    """Return the times as plain numbers, if saved places were learnt from such.

    An earlier release saved them so where it did not see that numbers like 240331 are dates.
    """
    first, *others = timing.columns
    if learnt is None or learnt.unit or others or not first.is_numeric:
        return timing
    return read_times(table, {"number": first}, keys)


def _without(readings: list[ValueColumn], reasons: dict[Column, str]) -> list[ValueColumn]:
    """Return the readings that there is no reason to pass over."""
    return [reading for reading in readings if reading.column not in reasons]


def _given_columns(table: Table, options: ReadOptions) -> _Given:
    """Return the columns that the options name, or refuse one that is named for two roles."""
    dropped = _columns_named(table, options.drop, "--drop")
    timed = _columns_named(table, options.time, "--time")
    keyed = [] if options.by is None else _columns_named(table, [options.by], "--by")
    if len(keyed) > 1:
        raise InputError(f"--by {options.by} names {len(keyed)} columns. Choose one.")
    for column, count in Counter([*dropped, *timed, *keyed]).items():
        if count > 1:
            raise InputError(
                f"{column.label} is given to two of --time, --drop and --by. Choose one."
            )
    return _Given(dropped, timed, keyed[0] if keyed else None)


def _columns_named(table: Table, words: tuple[str, ...] | list[str], flag: str) -> list[Column]:
    """Return the columns that the values of a flag stand for, in their order.

    A value may list several between commas, unless it is a name as a whole.
    """
    columns = []
    for word in words:
        names = [word] if _matching(table, word) else word.split(",")
        for name in names:
            matching = _matching(table, name.strip())
            if not matching:
                labels = listed([column.label for column in table.columns])
                raise InputError(f"{flag} {name} is no column of {table.path}, which has {labels}.")
            columns += matching
    return list(dict.fromkeys(columns))


def _matching(table: Table, word: str) -> list[Column]:
    """Return the columns with exactly this name, or else in any case, or else at this position."""
    return (
        [column for column in table.columns if column.label == word]
        or [column for column in table.columns if column.name.casefold() == word.casefold()]
        or [column for column in table.columns if str(column.position) == word]
    )


def _keys(table: Table, key: Column | None) -> Keys:
    """Return the different names in the column `key`, and each row's index into them."""
    if key is None:
        return Keys.single(table)
    cells = table.written(key)
    keys, names = pd.factorize(cells)
    if "" in names:
        where = table.where(int(np.argmax(cells == "")))
        raise InputError(f"{where} has no name under {key.label}. Give it one, or remove the row.")
    return Keys(list(names), keys)


def _properties_of_keys(readings: list[ValueColumn], keys: Indices) -> dict[Column, str]:
    """Return the columns of a long table that never change for any key, such as a latitude."""
    constant = [
        reading.column
        for reading in readings
        if pd.Series(reading.values).groupby(keys).nunique().max() <= 1
    ]
    if len(constant) == len(readings):  # Perhaps there is only one time.
        return {}
    return dict.fromkeys(constant, "the same at all times")


def _note_possible_key(table: Table, roles: Roles) -> None:
    """Note a column that may name the places of a long table, although no time repeats.

    It has a few names that take turns, beside a single column of readings.
    """
    if roles.is_long or len(roles.value_columns) > 1 or roles.timing is None:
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
            advice = read_advice(table.path, f"give {Option('by', column.label)}.", "pivot it.")
            note(f"If {column.label} names the series of each row of {table.path},{advice}")


def _require_series(table: Table, roles: Roles) -> None:
    """Raise an InputError unless some column holds a series."""
    if not roles.value_columns:
        others = [f"{column.label} ({reason})" for column, reason in roles.passed_over.items()]
        passed = f", only {listed(others)}" if others else ""
        raise InputError(
            f"{table.path} has no column of values{passed}. Give each series a column of numbers."
        )


def _check_names(table: Table, roles: Roles) -> None:
    """Raise an InputError unless each series has a name of its own."""
    for reading in roles.value_columns:
        if not reading.column.name:
            position = reading.column.position
            raise InputError(
                f"{table.path} has numbers but no name in column {position}, counted from 0. "
                f"Complete its header, or give --drop {position}."
            )
    repeated = [name for name, count in Counter(roles.series_names).items() if count > 1]
    if repeated:
        raise InputError(
            f"{table.path} has two columns named {repeated[0]}. Rename one, or give --drop "
            "with its position from 0."
        )
