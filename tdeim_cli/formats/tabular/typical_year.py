"""Recognise a typical meteorological year, in which each month is taken from another year."""

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...series.duration import DAY
from ...series.times import rising_distinct
from .datetime_numbers import BadTimeError, midnights

FEWEST_YEARS = 3  # With only two, one is more likely mistyped.
FEWEST_DATES = 12  # Fewer could follow one another by chance, and annual values all fall on one.
LONGEST_STEP = 31 * DAY
LONGEST_SPAN = 366 * DAY


def in_one_year(dates: Array, keys: Indices) -> Array | None:
    """Return the dates of a typical year in a placeholder year, or None if they are not those.

    Such dates are out of order, but follow one another if their years are ignored. `keys` numbers
    each row's series in a long table, and is otherwise all 0.
    """
    if (np.diff(dates) >= 0).all():
        return None
    calendar = pd.DatetimeIndex(dates.astype("M8[us]"))
    years = pd.Series(calendar.year)
    if years.nunique() < FEWEST_YEARS:
        return None
    months = calendar.month.to_numpy()
    days = calendar.day.to_numpy()
    # A month's last hour may be written as midnight on the 1st, and so in the previous year.
    is_within = days > 1
    years_per_month = years[is_within].groupby([keys[is_within], months[is_within]]).nunique()
    if (years_per_month > 1).any():
        return None

    moved = np.empty_like(dates)
    for rows in years.groupby(keys).indices.values():
        try:
            moved[rows] = midnights({"month": months[rows], "day": days[rows]})
        except BadTimeError:  # 29 February comes in two years running.
            return None
        if not _run_through_one_year(moved[rows]):
            return None
    has_enough_dates = len(rising_distinct(moved)) >= FEWEST_DATES
    return moved if has_enough_dates and np.ptp(moved) <= LONGEST_SPAN else None


def _run_through_one_year(dates: Array) -> bool:
    """Return whether dates are in order, at most a month apart and within one year."""
    steps = np.diff(dates)
    return bool(((steps >= 0) & (steps <= LONGEST_STEP)).all() and np.ptp(dates) <= LONGEST_SPAN)
