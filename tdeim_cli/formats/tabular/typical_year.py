"""Recognise a typical meteorological year, in which each month is taken from another year."""

import numpy as np
import pandas as pd

from ...base.arrays import Array, Indices
from ...series.duration import DAY
from ...series.times import rising_distinct
from .datetime_numbers import midnights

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
    # A month's last hour may be written as midnight on the 1st, and so in the previous year.
    is_within = np.asarray(calendar.day > 1)
    years_per_month = years[is_within].groupby([keys[is_within], calendar.month[is_within]])
    if years.nunique() < FEWEST_YEARS or (years_per_month.nunique() > 1).any():
        return None

    moved = np.empty_like(dates)
    for rows in years.groupby(keys).indices.values():
        parts = {"month": calendar.month[rows].to_numpy(), "day": calendar.day[rows].to_numpy()}
        moved[rows] = midnights(parts)
        steps = np.diff(moved[rows])
        if (steps < 0).any() or (steps > LONGEST_STEP).any():
            return None
    has_enough_dates = len(rising_distinct(moved)) >= FEWEST_DATES
    return moved if has_enough_dates and np.ptp(moved) <= LONGEST_SPAN else None
