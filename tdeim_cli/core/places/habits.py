"""What the chosen places used to read, and telling when new readings are nothing like it.

A regression takes any readings at their word. So a sensor that has changed its units, or that has
stuck, would spoil every estimate without a sign. Readings are *far* if they depart from the mean
cycle by much more than they used to, and *flat* if they vary much less than they ever did.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array, Tensor

FAR = 4  # times the root mean square by which a place used to depart from its mean cycle
# Fewer readings than this may be far by chance. New ones must then also leave the learnt range,
# and past ones teach nothing.
FEW_READINGS = 12
SHORTEST_STRETCH = 4  # readings. Calm is measured over this many, over twice as many, and so on.
FLAT = 0.2  # times the range of the calmest past stretch, though over a stretch twice as long
ROUNDING = 1e-9  # of a place's readings, by which even a constant may depart from its mean


@dataclass(frozen=True)
class Habits:
    """How the chosen places behaved in the past, in the data's units."""

    cycle: Array  # the mean cycle, as (chosen places, tubes)
    spread: Array  # the root mean square of each place's departures from it
    extremes: Array  # the least and the greatest reading, as (chosen places, 2)
    # The least range within any stretch of each length, as (chosen places, lengths). It is 0 for
    # stretches that are too long to have been seen often.
    calmest: Array


def habits_of(readings: Tensor, cycle: Array) -> Habits | None:
    """Return the habits of past readings, or None if they are too few to show any.

    The readings are chosen places × samples × tubes, with NaN in the gaps.
    """
    series = [_known(place) for place in readings]
    if max(map(len, series)) < FEW_READINGS:
        return None
    cycle = np.nan_to_num(cycle)
    spread = [_root_mean_square(_known(place)) for place in readings - cycle[:, None]]
    extremes = [(known.min(), known.max()) for known in series]
    lengths = readings[0].size.bit_length()  # more than fit
    # The longest two that fit are left out, as the past has too few such stretches.
    calmest = [_padded(_least_ranges(known)[:-2], lengths) for known in series]
    return Habits(cycle, np.array(spread), np.array(extremes), np.array(calmest))


def are_far(habits: Habits, readings: Tensor) -> Array:
    """Return which places' new readings, with NaN in their gaps, lie far from the past ones."""
    is_far = np.zeros(len(readings), bool)
    for place, cells in enumerate(readings):
        known = _known(cells)
        if not len(known):
            continue
        lowest, highest = habits.extremes[place]
        usual = max(habits.spread[place], ROUNDING * max(-lowest, highest))
        departs = _root_mean_square(_known(cells - habits.cycle[place])) > FAR * usual
        leaves_range = known.min() < lowest or known.max() > highest
        is_far[place] = departs and (leaves_range or len(known) >= FEW_READINGS)
    return is_far


def are_flat(habits: Habits, readings: Tensor) -> Array:
    """Return which places' new readings, with NaN in their gaps, are somewhere far too calm."""
    is_flat = np.zeros(len(readings), bool)
    for place, cells in enumerate(readings):
        calmest = habits.calmest[place]
        # Without the first, each length is twice that of the same entry of `calmest`.
        ranges = _least_ranges(_known(cells))[1 : len(calmest) + 1]
        is_flat[place] = (ranges < FLAT * calmest[: len(ranges)]).any()
    return is_flat


def _least_ranges(series: Array) -> Array:
    """Return the least range in any SHORTEST_STRETCH readings, in twice as many, and so on."""
    highs = lows = series  # of each stretch of `length` readings, by where it starts
    length = 1
    ranges = []
    while len(highs) > length:
        # A stretch of twice the length is one stretch and the one that starts at its end.
        highs = np.maximum(highs[:-length], highs[length:])
        lows = np.minimum(lows[:-length], lows[length:])
        length *= 2
        if length >= SHORTEST_STRETCH:
            ranges.append((highs - lows).min())
    return np.array(ranges)


def _known(cells: Array) -> Array:
    """Return the cells that are not NaN, in the order of time."""
    return np.asarray(cells[~np.isnan(cells)])


def _padded(values: Array, length: int) -> Array:
    return np.pad(values, (0, length - len(values)))


def _root_mean_square(values: Array) -> float:
    """Return the root mean square of some values, even where their squares would overflow."""
    largest = float(np.abs(values).max()) or 1
    return largest * float(np.sqrt(np.mean((values / largest) ** 2)))
