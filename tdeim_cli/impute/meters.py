"""Meters: series that never fall, such as a cumulative count of energy, or that never rise.

A meter's level has no mean for the models to return to, but its rate has, and also follows the
cycle and the other series. So the rate is imputed, and shares out what the meter gained in a gap.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .known_cells import at_indices, forward_filled, known_mean, nearest_known
from .standardise import AxisRoles

MIN_STEPS = 10  # that all go one way, to show that a series never goes the other
SMOOTH_CHANGE = 0.1  # of the mean rate. A smooth rate changes by less from step to step.
LEAST_RATE = 1e-9  # of the greatest, so that a gap in which all rates are 0 is shared out evenly
# The error of a sum of k steps is the sum of their errors over k to this power. That is halfway
# between the 0 of errors that are all alike and the 0.5 of independent ones.
CANCELLATION = 0.25


class Meters(NamedTuple):
    """The rows of series × times that are meters."""

    rows: Array  # their indices
    signs: Array  # as a column: 1 for each that never falls, and −1 for each that never rises
    steps: Array  # how long after the one before each time is

    def to_rates(self, values: Array) -> Array:
        """Return how fast those rows moved up to each time, or NaN if either end is missing."""
        return np.asarray(self.signs * np.diff(values[self.rows], prepend=np.nan) / self.steps)

    def mean_rates(self, values: Array) -> Array:
        """Return the rate of each of those rows from its first reading to its last, as a column."""
        levels = values[self.rows]
        times = np.where(np.isnan(levels), np.nan, self.steps.cumsum())
        gains = np.nanmax(levels, axis=1) - np.nanmin(levels, axis=1)
        return np.asarray(gains / (np.nanmax(times, axis=1) - np.nanmin(times, axis=1)))[:, None]

    def from_rates(self, values: Array, rates: Array) -> Array:
        """Return those rows with their NaN filled, given rates that are never negative."""
        levels = self.signs * values[self.rows]
        greatest = rates.max(axis=1, keepdims=True)
        least = LEAST_RATE * np.where(greatest > 0, greatest, 1)
        total = np.cumsum(np.maximum(rates, least) * self.steps, axis=1)
        before, after = nearest_known(~np.isnan(levels))
        first, last = at_indices(levels, before), at_indices(levels, after)
        gained, to_gain = total - at_indices(total, before), at_indices(total, after) - total

        share = gained / np.where(before == after, 1, gained + to_gain)
        inside = np.minimum(first + share * (last - first), last)
        filled = np.select(
            [np.isnan(last), np.isnan(first)], [first + gained, last - to_gain], inside
        )
        is_never_negative = ~(values[self.rows] < 0).any(axis=1, keepdims=True)
        return np.asarray(np.maximum(self.signs * filled, np.where(is_never_negative, 0, -np.inf)))

    def rmse(self, values: Array, rate_rmse: Array) -> Array:
        """Return the errors of the filled rows, from those of their rates."""
        levels = values[self.rows]
        before, after = nearest_known(~np.isnan(levels))
        total = np.cumsum(rate_rmse * self.steps, axis=1)

        def counted_from(ends: Array) -> Array:
            count = np.maximum(np.abs(np.arange(len(self.steps)) - ends), 1)
            return np.asarray(np.abs(total - at_indices(total, ends)) / count**CANCELLATION)

        # The level can be counted from either side, and that gives two independent estimates.
        forward, backward = counted_from(before), counted_from(after)
        both = np.hypot(forward, backward)
        combined = forward * (backward / np.where(both, both, 1))
        error = np.where(np.isnan(combined), np.fmax(forward, backward), combined)
        # Nothing is worse than to know only that it lies between its neighbours.
        uniform = np.abs(at_indices(levels, after) - at_indices(levels, before)) / np.sqrt(12)
        return np.asarray(np.fmin(error, uniform))


def find_meters(values: Array, roles: AxisRoles) -> Meters:
    """Return the rows of series × times that are meters."""
    times = roles.times
    changes = np.diff(forward_filled(values))
    rises = np.count_nonzero(changes > 0, axis=1)
    falls = np.count_nonzero(changes < 0, axis=1)
    rows = np.flatnonzero((np.minimum(rises, falls) == 0) & (rises + falls >= MIN_STEPS))
    if roles.rows_are_series is None:
        # A plain array may come from a formula, and its levels then have an exact low rank.
        rows = rows[~_are_smooth(values[rows])]
    steps = np.ones(values.shape[1]) if times is None else np.diff(times, prepend=times[0] - 1)
    return Meters(rows, np.sign(rises - falls)[rows, None], steps)


def _are_smooth(values: Array) -> Array:
    """Return which rows have a rate that is seen to change only slowly."""
    rates = np.diff(values)
    change = known_mean(np.abs(np.diff(rates)), (1,))
    return np.asarray(change < SMOOTH_CHANGE * known_mean(np.abs(rates), (1,)))[:, 0]
