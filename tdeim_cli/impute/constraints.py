"""Make the filled values keep to what all the known values of their series show.

A series may be never negative, pile up at a bound, have just two states, or hold a level. Only the
values decide that, and not the name. `angles` and `meters` have two more cases, which need more
than a correction afterwards.

Here a matrix has a row for each series, or for each other group of cells that share their units.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .known_cells import at_indices, forward_filled, known_mean, nearest_known

MIN_EVIDENCE = 10  # values to show two states
# Values are at a bound if they lie within this share of their mean absolute deviation from it. A
# solar plant at night reads a few watts that are not all equal.
PILE_WIDTH = 0.025
MIN_PILE = 10  # values. In a short series of whole numbers, fewer are often equal by chance.
# The series must reach the bound on so many separate occasions. One plateau shows no bound.
MIN_VISITS = 3
# Values pile up at a bound if it has this many times as many as a wider band beside it. At the
# crest of a wave, the two have equally many.
PILE_CONTRAST = 2
BESIDE_WIDTHS = 3  # that band, in widths of the pile
FULL_SCALES = (1, 100, 255)  # of shares, percentages and pixels. Two values there show the bound.
MIN_PLATEAU = 3  # equal values on each side of a gap
MAX_CHANCE = 0.05  # of being at the bound in so many consecutive cycles by coincidence


class ValueConstraints(NamedTuple):
    """What the known values show. Each array is a column, with an entry for each row."""

    lowest: Array
    highest: Array
    spread: Array  # the mean absolute deviation
    piles_at_lowest: Array
    piles_at_highest: Array
    has_two_states: Array

    def are_raised_to_0(self, estimates: Array) -> Array:
        """Return the negative estimates that only the sign of the known values rules out."""
        has_only_sign = (self.lowest >= 0) & ~self.piles_at_lowest & ~self.has_two_states
        return np.asarray(has_only_sign & (estimates < 0))


def find_constraints(values: Array) -> ValueConstraints:
    """Return the constraints on each row of a matrix with NaN."""
    lowest = np.fmin.reduce(values, axis=1, keepdims=True)
    highest = np.fmax.reduce(values, axis=1, keepdims=True)
    spread = known_mean(np.abs(values - known_mean(values, (1,))), (1,))
    varies = lowest < highest
    is_between = (lowest < values) & (values < highest)
    has_two_states = varies & (_count(is_between) == 0) & (_count(values >= lowest) >= MIN_EVIDENCE)
    may_pile = varies & ~has_two_states
    is_full = np.isin(highest, FULL_SCALES) & (lowest >= 0) & (_count(values == highest) > 1)
    width = PILE_WIDTH * spread
    return ValueConstraints(
        lowest,
        highest,
        spread,
        piles_at_lowest=may_pile & _piles_up(values - lowest, width),
        piles_at_highest=may_pile & (is_full | _piles_up(highest - values, width)),
        has_two_states=has_two_states,
    )


def _count(cells: Array) -> Array:
    """Return how many cells of each row are True, as a column."""
    return np.asarray(np.count_nonzero(cells, axis=1, keepdims=True))


def _piles_up(distances: Array, width: Array) -> Array:
    """Return for each row whether values pile up at a bound, given their distances from it."""
    in_pile = _count(distances <= width)
    # The values beside the pile start at the next one, as they may be rounded to coarser steps.
    nearest_other = np.min(
        distances, axis=1, where=distances > width, initial=np.inf, keepdims=True
    )
    beside_pile = _count(distances <= nearest_other + BESIDE_WIDTHS * width) - in_pile
    is_dense = in_pile >= np.maximum(PILE_CONTRAST * beside_pile, MIN_PILE)

    rows = np.flatnonzero(is_dense)
    is_there = forward_filled(distances[rows]) <= width[rows]  # A gap does not end a visit.
    is_dense[rows] = _count(np.diff(is_there, prepend=False) & is_there) >= MIN_VISITS
    return np.asarray(is_dense)


def constrain(
    estimates: Array, values: Array, found: ValueConstraints, period: int | None
) -> Array:
    """Return `values` with the estimates in place of its NaN, changed to meet the constraints.

    `period` is None unless the rows are series.
    """
    lower = np.where(found.piles_at_lowest, found.lowest, np.where(found.lowest >= 0, 0, -np.inf))
    upper = np.where(found.piles_at_highest, found.highest, np.inf)
    result = np.where(np.isnan(values), estimates.clip(lower, upper), values)
    if period:
        result = _hold_plateaus(result, values, found, period)

    is_high = result - found.lowest > found.highest - result
    states = np.where(is_high, found.highest, found.lowest)
    return np.where(found.has_two_states, states, result)


def _hold_plateaus(filled: Array, values: Array, found: ValueConstraints, period: int) -> Array:
    """Keep each estimate that lies on a plateau between its two known neighbours there.

    A set point, a valve or a solar plant at night holds one level and then jumps, and the models
    oscillate around that. A plateau runs along time, or along the same time of successive cycles.
    """
    at_lowest = found.piles_at_lowest & (values - found.lowest <= PILE_WIDTH * found.spread)
    at_highest = found.piles_at_highest & (found.highest - values <= PILE_WIDTH * found.spread)
    levels = np.select([at_lowest, at_highest], [found.lowest, found.highest], values)
    result = np.where(_on_plateau(levels), _held(filled, values, found.spread), filled)

    for at_bound in (at_lowest, at_highest) if period > 1 else ():
        rows = np.flatnonzero(at_bound.any(axis=1))
        states = _by_cycle(np.where(np.isnan(values[rows]), np.nan, at_bound[rows]), period)
        known, estimates = _by_cycle(values[rows], period), _by_cycle(result[rows], period)
        held = _hold_bound(states, known, estimates, found.spread[rows, None])
        result[rows] = held.swapaxes(1, 2).reshape(len(rows), values.shape[1])
    return result


def _by_cycle(series: Array, period: int) -> Array:
    """Return series × times as series × period × cycles."""
    return series.reshape(len(series), series.shape[1] // period, period).swapaxes(1, 2)


def _on_plateau(levels: Array) -> Array:
    """Return which NaN lie within a run of one level, as long on each side as their gap is."""
    before, after = nearest_known(~np.isnan(levels))
    shorter_side = np.minimum(_run_before(levels), _run_after(levels))
    is_level = at_indices(levels, before) == at_indices(levels, after)
    return np.asarray(is_level & (shorter_side >= np.maximum(after - before - 1, MIN_PLATEAU)))


def _hold_bound(states: Array, values: Array, filled: Array, spread: Array) -> Array:
    """Hold the estimates at a bound where the cycles around them are at it, as in every night.

    The first three are series × period × cycles. `states` has 1 at the bound, 0 off it, and NaN.
    """
    before, after = _neighbours(states)
    is_between = (before != 0) & (after != 0)  # A dead sensor has NaN on one side.
    chance = known_mean(states, (1, 2)) ** (_run_before(states) + _run_after(states))
    return np.where(is_between & (chance <= MAX_CHANCE), _held(filled, values, spread), filled)


def _neighbours(values: Array) -> tuple[Array, Array]:
    """Return the nearest known value on each side of every cell, along the last axis, or NaN."""
    before, after = nearest_known(~np.isnan(values))
    return at_indices(values, before), at_indices(values, after)


def _held(filled: Array, values: Array, spread: Array) -> Array:
    """Clip estimates to the range of their nearest known values, unless they lie far outside it.

    An estimate that is so far off has a reason, such as rain at the other gauges.
    """
    before, after = _neighbours(values)
    clipped = filled.clip(np.fmin(before, after), np.fmax(before, after))
    return np.where(np.abs(clipped - filled) <= spread, clipped, filled)


def _run_before(values: Array) -> Array:
    """Return how many equal known values end at or before each cell, along the last axis."""
    is_known = ~np.isnan(values)
    counts = is_known.cumsum(axis=-1, dtype=np.int32)
    starts_run = is_known & (np.diff(forward_filled(values), prepend=np.nan) != 0)
    before_run = np.maximum.accumulate(np.where(starts_run, counts - 1, 0), axis=-1)
    return np.asarray(counts - before_run)


def _run_after(values: Array) -> Array:
    """Return how many equal known values start at or after each cell, along the last axis."""
    return _run_before(values[..., ::-1])[..., ::-1]
