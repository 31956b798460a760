"""Assign each column a role: the time, a series, the key of a long table, or ignored."""

from collections import Counter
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
from .columns import Column, DataTable
from .time_columns import infer_time_index, time_index_from
from .times import TimeIndex, read_times
from .value_columns import ValueColumn, find_value_columns, reasons_to_ignore


@dataclass(frozen=True)
class Roles:
    """A table's columns, grouped by their role."""

    time_index: TimeIndex | None
    value_columns: list[ValueColumn]  # those that hold the series
    ignored: dict[Column, str]  # each with the reason, such as "a counter"
    # A long table has a row for each time and key, such as a station. Other tables have one key.
    key_names: list[str]  # in order of appearance; [""] if the table is not long
    keys: Indices  # each row's index into `key_names`

    @property
    def is_long(self) -> bool:
        """Whether the table is in long format, to be pivoted by its key column."""
        return self.key_names != [""]

    @property
    def series_names(self) -> list[str]:
        """The names of the series: one for each value column and key."""
        if len(self.value_columns) == 1 and self.is_long:
            return self.key_names
        names = [series.column.name for series in self.value_columns]
        return [f"{key} {name}".strip() for name in names for key in self.key_names]

    def list_ignored(self) -> str:
        """List the ignored columns with their reasons, for a message."""
        return listed([f"{column.label} ({reason})" for column, reason in self.ignored.items()])


class _Given(NamedTuple):
    """The columns that the user has given a role."""

    dropped: list[Column]
    timed: list[Column]
    key: Column | None
    series: list[Column]


class Keys(NamedTuple):
    """Which series each row of a long table belongs to."""

    names: list[str]
    of_rows: Indices  # each row's index into the names

    @classmethod
    def single(cls, table: DataTable) -> "Keys":
        """Return the keys of a table that is not long."""
        return cls([""], np.zeros(len(table.rows), np.intp))


def assign_roles(table: DataTable, options: ReadOptions) -> Roles:
    """Give each column of a file its role. The options decide first, and the rest is inferred."""
    dropped, timed, key, series = _given_columns(table, options)
    keys = _keys(table, key)
    given = {*dropped, *timed, key, *series}
    free = [column for column in table.columns if column not in given]

    if timed:
        time_index: TimeIndex | None = time_index_from(table, timed, keys.of_rows)
    else:
        time_index = infer_time_index(table, without_sensors(free, options), keys.of_rows)
    if time_index is None and key:
        raise InputError(
            f"{Option('by')} needs the times of {table.path}. "
            f"Name their column with {Option('time')}."
        )
    left_out = dict.fromkeys(dropped, "dropped")
    if series:
        left_out |= dict.fromkeys(_without_time(free, time_index), "not selected")
    roles = roles_with_time_index(table, series or free, time_index, keys, options, left_out)
    _check_names(table, roles)
    return roles


def without_sensors(columns: list[Column], options: ReadOptions) -> list[Column]:
    """Return the columns that are not a model's sensors, since those are always series."""
    sensors = options.training.names if options.training else ()
    return [column for column in columns if column.name not in sensors]


def roles_with_time_index(
    table: DataTable,
    columns: list[Column],
    time_index: TimeIndex | None,
    keys: Keys,
    options: ReadOptions,
    left_out: dict[Column, str] | None = None,
) -> Roles:
    """Divide the columns that do not give the time into series and ignored ones.

    `left_out` has any further columns, which the options exclude, each with the reason.
    """
    if time_index and options.training:
        time_index = _like_training(table, time_index, options.training.schedule, keys.of_rows)
    if time_index and time_index.warning:
        note(time_index.warning)

    untimed = _without_time(columns, time_index)
    value_columns, reasons = find_value_columns(table, untimed)
    for name, code in options.missing_by_column:
        named = _columns_named(table, [name], "missing")
        value_columns = [
            series.without(code) if series.column in named else series for series in value_columns
        ]
    if options.columns:
        _require_numbers(table, reasons)
    else:
        undecided = set(without_sensors(untimed, options))
        candidates = [series for series in value_columns if series.column in undecided]
        reasons |= reasons_to_ignore(candidates, time_index)
        if keys.names != [""]:
            reasons |= _properties_of_keys(_without(value_columns, reasons), keys.of_rows)
    reasons |= left_out or {}

    roles = Roles(
        time_index=time_index,
        value_columns=_without(value_columns, reasons),
        ignored={column: reasons[column] for column in table.columns if column in reasons},
        key_names=keys.names,
        keys=keys.of_rows,
    )
    _require_series(table, roles)
    _note_possible_key(table, roles)
    return roles


def _without_time(columns: list[Column], time_index: TimeIndex | None) -> list[Column]:
    """Return the columns that do not give the time."""
    return [column for column in columns if not time_index or column not in time_index.columns]


def _require_numbers(table: DataTable, reasons: dict[Column, str]) -> None:
    """Raise an InputError if there is a reason to ignore a column that the user has selected."""
    for column, reason in reasons.items():
        raise InputError(
            f"{column.label} in {table.path} holds {reason}, and not measured numbers. "
            f"Leave it out of {Option('columns')}."
        )


def _like_training(
    table: DataTable, time_index: TimeIndex, training: Schedule | None, keys: Indices
) -> TimeIndex:
    """Return the times as plain numbers, if the training data's times were plain numbers.

    An earlier release saved them that way when it did not recognise numbers like 240331 as dates.
    """
    first, *others = time_index.columns
    if training is None or training.unit or others or not first.is_numeric:
        return time_index
    return read_times(table, {"number": first}, keys)


def _without(value_columns: list[ValueColumn], reasons: dict[Column, str]) -> list[ValueColumn]:
    """Return the value columns that there is no reason to ignore."""
    return [series for series in value_columns if series.column not in reasons]


def _given_columns(table: DataTable, options: ReadOptions) -> _Given:
    """Return the columns that the options name. Raise an InputError if one has two roles."""
    dropped = _columns_named(table, options.drop, "drop")
    timed = _columns_named(table, options.time, "time")
    series = _columns_named(table, options.columns, "columns")
    keyed = [] if options.by is None else _columns_named(table, [options.by], "by")
    if len(keyed) > 1:
        raise InputError(f"{Option('by', options.by)} names {len(keyed)} columns. Choose one.")
    for column, count in Counter([*dropped, *timed, *keyed, *series]).items():
        if count > 1:
            raise InputError(
                f"{column.label} is given to two of {Option('time')}, {Option('columns')}, "
                f"{Option('drop')} and {Option('by')}. Choose one."
            )
    return _Given(dropped, timed, keyed[0] if keyed else None, series)


def _columns_named(
    table: DataTable, words: tuple[str, ...] | list[str], option: str
) -> list[Column]:
    """Return the columns that the values of an option name, in order.

    A value may be a comma-separated list, unless it is itself a column's name.
    """
    columns = []
    for word in words:
        names = [word] if _matching(table, word) else word.split(",")
        for name in names:
            matching = _matching(table, name.strip())
            if not matching:
                labels = listed([column.label for column in table.columns])
                raise InputError(
                    f"{Option(option, name)} is not a column of {table.path}, which has {labels}."
                )
            columns += matching
    return list(dict.fromkeys(columns))


def _matching(table: DataTable, word: str) -> list[Column]:
    """Return the columns that match by exact name, or else ignoring case, or else by position."""
    return (
        [column for column in table.columns if column.label == word]
        or [column for column in table.columns if column.name.casefold() == word.casefold()]
        or [column for column in table.columns if str(column.position) == word]
    )


def _keys(table: DataTable, key: Column | None) -> Keys:
    """Return the distinct names in the column `key`, and each row's index into them."""
    if key is None:
        return Keys.single(table)
    cells = table.cell_texts(key)
    keys, names = pd.factorize(cells)
    if "" in names:
        where = table.where(int(np.argmax(cells == "")))
        raise InputError(f"{where} has no name under {key.label}. Give it one, or remove the row.")
    return Keys(list(names), keys)


def _properties_of_keys(value_columns: list[ValueColumn], keys: Indices) -> dict[Column, str]:
    """Return the columns of a long table that never change for any key, such as a latitude."""
    constant = [
        series.column
        for series in value_columns
        if pd.Series(series.values).groupby(keys).nunique().max() <= 1
    ]
    if len(constant) == len(value_columns):  # Perhaps there is only one time.
        return {}
    return dict.fromkeys(constant, "the same at all times")


def _note_possible_key(table: DataTable, roles: Roles) -> None:
    """Note a column that may be the key of a long table, although no time repeats.

    It alternates between a few names, and the table has only one value column.
    """
    if roles.is_long or len(roles.value_columns) > 1 or roles.time_index is None:
        return
    if roles.time_index.times.repeat_count():
        return  # Duplicate times raise an error, which has better advice.
    for column, reason in roles.ignored.items():
        if reason not in ("text", "an id"):
            continue
        codes, names = pd.factorize(column.cells)
        changes_often = 2 * np.count_nonzero(np.diff(codes)) >= len(codes)
        has_few_names = 3 * len(names) <= len(codes)
        if changes_often and has_few_names and codes.min() >= 0:
            advice = read_advice(table.path, f"give {Option('by', column.label)}.", "pivot it.")
            note(f"If {column.label} names the series of each row of {table.path},{advice}")


def _require_series(table: DataTable, roles: Roles) -> None:
    """Raise an InputError unless some column holds a series."""
    if not roles.value_columns:
        ignored = f", only {roles.list_ignored()}" if roles.ignored else ""
        raise InputError(
            f"{table.path} has no column of values{ignored}. Give each series a column of numbers."
        )


def _check_names(table: DataTable, roles: Roles) -> None:
    """Raise an InputError unless each series has a name of its own."""
    for series in roles.value_columns:
        if not series.column.name:
            position = series.column.position
            raise InputError(
                f"{table.path} has numbers but no name in column {position}, counted from 0. "
                f"Complete its header, or give {Option('drop', str(position))}."
            )
    repeated = [name for name, count in Counter(roles.series_names).items() if count > 1]
    if repeated:
        raise InputError(
            f"{table.path} has two columns named {repeated[0]}. Rename one, or give "
            f"{Option('drop')} its position, counted from 0."
        )
