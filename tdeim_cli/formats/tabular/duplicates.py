"""Drop the rows that duplicate an earlier row's time, or raise an error if they conflict."""

from calendar import FRIDAY, SATURDAY, SUNDAY

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...base.errors import InputError, Option
from ...base.notes import note
from ...series.duration import DAY, HOUR
from ...series.slots import NO_SLOT
from ...series.times import MANY, Times, rising_distinct
from ..access.source import read_advice
from . import names as naming
from .cell_kinds import CellKind
from .columns import Column, DataTable
from .datetime_numbers import PLACEHOLDER_YEARS
from .roles import Roles

NIGHT_HOURS = (23, 0, 1, 2, 3, 4)  # The clocks go back in one of these, in some country.
# They do so in the night before a Sunday in these months, but in the Middle East in the night
# before a Friday or a Saturday.
MONTHS_BY_WEEKDAY = {SUNDAY: (2, 3, 4, 5, 9, 10, 11), FRIDAY: (9, 10), SATURDAY: (10,)}
MOST_CHANGES_IN_YEAR = 2  # Some loggers repeat an hour in spring too.


class LongTableError(InputError):
    """A table repeats its times, most likely because it has a row for each time and series."""


def drop_duplicates(table: DataTable, roles: Roles, times: Times, slots: Indices) -> Indices:
    """Return the indices of the first row for each slot and key.

    A later row must have the same values, or lie in the hour that repeats when the clocks go back.
    Otherwise an InputError is raised.
    """
    placed = np.flatnonzero(slots != NO_SLOT)
    cells = slots[placed] * len(roles.key_names) + roles.keys[placed]
    if len(rising_distinct(cells)) == len(cells):
        return placed
    _, firsts, cell_of_row = np.unique(cells, return_index=True, return_inverse=True)
    earlier = placed[firsts[cell_of_row]]  # for each placed row, the first that has its cell
    is_repeat = earlier != placed
    repeats, originals = placed[is_repeat], earlier[is_repeat]

    differs = np.zeros(len(repeats), bool)
    for series in roles.value_columns:
        later, first = series.values[repeats], series.values[originals]
        differs |= (later != first) & ~(np.isnan(later) & np.isnan(first))
    if differs.any():
        is_excused = _are_in_repeated_hours(times, repeats, originals, differs)
        if (differs & ~is_excused).any():
            raise _refusal(table, roles, times, repeats, originals, differs & ~is_excused)
        note(
            f"{table.path} repeats the hour of {times.text(times.values[repeats[differs][0]])}, as "
            "when the clocks go back. The first rows of that hour are used."
        )
    else:
        time = times.text(times.values[repeats[0]])
        note(f"{table.path} repeats the row of {time}. Duplicates are ignored.")
    return np.asarray(placed[~is_repeat])


def _are_in_repeated_hours(
    times: Times, repeats: Indices, originals: Indices, differs: Array
) -> Array:
    """Return which of the rows `repeats` are due to the end of daylight saving time.

    On such a night exactly one hour's rows appear twice, and a year has at most two such nights.
    `differs` marks the rows whose values differ from their originals'.
    """
    is_excused = np.zeros(len(repeats), bool)
    if times.is_utc or times.unit != "seconds" or not 0 < times.step <= HOUR:
        return is_excused
    timestamps = times.values[repeats]
    nights = (timestamps + DAY // 2) // DAY
    changed_nights = np.unique(nights[differs])
    years = changed_nights.astype("M8[D]").astype("M8[Y]")
    for night, year in zip(changed_nights, years, strict=True):
        if np.count_nonzero(years == year) > MOST_CHANGES_IN_YEAR or not _may_change_clocks(night):
            continue
        is_tonight = nights == night
        repeated = np.unique(timestamps[is_tonight])
        # They lie within an hour, and are at least half of the times that an hour has.
        is_one_hour = np.ptp(repeated) < HOUR and len(repeated) >= HOUR / times.step / 2
        come_twice = len(np.unique(originals[is_tonight])) == np.count_nonzero(is_tonight)
        if is_one_hour and come_twice and repeated[0] % DAY // HOUR in NIGHT_HOURS:
            is_excused |= is_tonight
    return is_excused


def _may_change_clocks(day: int) -> bool:
    """Return whether some country changes its clocks in the night before a day since 1970."""
    date = np.datetime64(int(day), "D").item()
    if date.year in PLACEHOLDER_YEARS:  # Its weekday may mean nothing.
        return date.month in MONTHS_BY_WEEKDAY[SUNDAY]
    return date.month in MONTHS_BY_WEEKDAY.get(date.weekday(), ())


def _refusal(
    table: DataTable,
    roles: Roles,
    times: Times,
    repeats: Indices,
    originals: Indices,
    is_bad: Array,
) -> InputError:
    """Return the error for the first conflicting row, with its likeliest cause."""
    at = int(is_bad.argmax())
    found = (
        f"{table.where(int(repeats[at]))} repeats the time {times.text(times.values[repeats[at]])} "
        f"of row {table.rows[originals[at]]} with different values."
    )
    key = None if roles.is_long else _likely_key(table, roles, times)
    if key:
        advice = read_advice(
            table.path,
            f"Pivot it with {Option('by', key.label)}, or add that column to {Option('time')} if "
            "it is part of the time.",
            "Pivot it, so that it has one row for each time.",
        )
        return LongTableError(
            f"{found} It looks like a long table, with a row for each time and {key.label}.{advice}"
        )
    if len(repeats) > MANY * len(table.rows) + 1:
        advice = read_advice(
            table.path,
            f"If more columns give the time, name them all with {Option('time')}. If it is a long "
            f"table, give {Option('by')} the column that distinguishes the rows of one time.",
            "Give it one row for each time, and one column for each series.",
        )
        starts_again = (np.diff(times.values) < 0).any()
        return LongTableError(found + advice) if starts_again else InputError(found + advice)
    return InputError(f"{found} Remove one of them, or correct its time.")


def _likely_key(table: DataTable, roles: Roles, times: Times) -> Column | None:
    """Return the column that distinguishes the rows of one time, if the table is long."""
    repeat_count = times.repeat_count()
    if repeat_count <= MANY * len(times.values):
        return None
    timed = roles.time_index.columns if roles.time_index else []
    evidence = {}  # for each column that fits, in order of importance
    for column in table.columns:
        codes, names = pd.factorize(column.cells, use_na_sentinel=False)
        if column in timed or not 1 < len(names) <= max(len(codes) / 2, 2):
            continue
        still_repeated = times.repeat_count(codes)
        if still_repeated <= MANY * repeat_count:
            evidence[column] = (
                -still_repeated,
                column in roles.ignored,
                naming.is_id(column.name),
                column.kind == CellKind.TEXT,
                -len(names),
            )
    return max(evidence, key=evidence.__getitem__, default=None)
