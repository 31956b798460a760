"""How many regular steps after the first each of a sheet's times lies, and times that are off."""

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...base.errors import InputError, Option
from ...base.notes import counted, note
from ...series.duration import DAY, MONTHS_IN_YEAR
from ...series.slots import NO_SLOT
from ...series.times import JITTER, Times
from .columns import Table

# A time has a mistyped year if it lies most of a year from all others, which is many steps.
STRAY_YEARS = 0.8
STRAY_STEPS = 20
STRAY_SHARE = 0.02  # More rows than this share, that lie so far away together, are meant.


def refuse_mistyped_year(table: Table, times: Times, step: float) -> None:
    """Raise an InputError if a few times lie most of a year or more from their neighbours."""
    if times.unit not in ("seconds", "months") or len(times.values) < 4:
        return
    year = MONTHS_IN_YEAR if times.unit == "months" else 365 * DAY
    strays = _far_from_all(times, step, year) + _years_from_their_rows(times.values, step, year)
    if strays:
        raise InputError(
            f"{table.where(int(np.argmax(times.values == strays[0])))} has the time "
            f"{times.text(strays[0])}, far from its neighbours. Correct its year, or remove it."
        )


def _far_from_all(times: Times, step: float, year: int) -> list[int]:
    """Return the first time of each small group that lies far from all other times."""
    is_break = np.diff(times.distinct) > max(STRAY_YEARS * year, STRAY_STEPS * step)
    if not is_break.any():
        return []
    groups = np.split(times.distinct, np.flatnonzero(is_break) + 1)
    return [group[0] for group in groups if len(group) <= max(1, STRAY_SHARE * len(times.values))]


def _years_from_their_rows(values: Array, step: float, year: int) -> list[int]:
    """Return the times that are whole years from where the rows before and after put them.

    In a record of several years, a mistyped one lands among other times, and shows only so.
    """
    if year <= STRAY_STEPS * step:
        return []
    are_two_steps_apart = np.abs(np.abs(values[2:] - values[:-2]) - 2 * step) <= JITTER * step
    middles = 1 + np.flatnonzero(are_two_steps_apart)
    years_off = np.abs(values[middles] - (values[middles - 1] + values[middles + 1]) / 2) / year
    is_whole_years = np.abs(years_off - years_off.round()) < 1.5 / 365  # but for a leap day or so
    return list(values[middles[is_whole_years & (years_off > 0.5)]])


def steps_from_start(
    table: Table, times: Times, step: float, keys: Indices
) -> tuple[Indices, float]:
    """Return how many steps after the start each row lies, and the time of that start.

    A row between two steps that both have their own rows gets NO_SLOT, as when a logger speeds up
    for a while. An InputError is raised if rows lie off the steps in place of others.
    """
    if not step or len(times.distinct) == 1:
        return np.zeros(len(times.values), np.intp), times.distinct[0]
    # The first row may be the odd one, so count from one that a usual step follows.
    anchor = times.distinct[np.argmax(np.abs(np.diff(times.distinct) / step - 1) <= JITTER)]
    exact = (times.values - anchor) / step
    lateness = float(np.median(exact - np.round(exact)))  # The anchor may jitter too.
    exact -= lateness
    steps = np.round(exact).astype(np.intp)
    distances = np.abs(exact - steps)
    is_on = distances <= JITTER
    if distances.any():  # Of several rows near one step, the nearest has it.
        is_on &= (
            distances == pd.Series(distances).groupby([steps, keys]).transform("min").to_numpy()
        )
    if not is_on.all():
        _accept_rows_between(table, times, exact, is_on)
    first = steps[is_on].min()
    return np.where(is_on, steps - first, NO_SLOT), anchor + (first + lateness) * step


def _accept_rows_between(table: Table, times: Times, exact: Array, is_on: Array) -> None:
    """Note that the rows off the steps are left out, or refuse them.

    Most of them must lie between two steps that have rows, so that no gap is left in their place.
    """
    filled = np.round(exact[is_on])
    off = np.flatnonzero(~is_on)
    is_spare = np.ones(len(off), bool)
    for neighbours in (np.floor(exact[off]), np.ceil(exact[off])):
        is_beyond = (neighbours < filled.min()) | (neighbours > filled.max())
        is_spare &= np.isin(neighbours, filled) | is_beyond
    # Rows that go on beyond the others are a stretch of their own, and not between anything.
    is_spare &= (exact[off] > filled.min() - 1) & (exact[off] < filled.max() + 1)
    if is_spare.mean() <= 0.5 or len(off) >= len(filled):
        index = int(off[is_spare.argmin()])
        raise InputError(
            f"{table.where(index)} has the time {times.text(times.values[index])}, which is off "
            f"the regular steps of the others. Resample the table, or omit {Option('period')}."
        )
    note(
        f"{table.path} has {counted(len(off), 'row')} between its regular steps, the first at "
        f"{times.text(times.values[off].min())}. Such rows are left out of the cycles."
    )
