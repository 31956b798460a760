"""What the chosen places used to read, and telling when new readings are nothing like it.

A regression takes any readings at their word. So a sensor that has changed its units, or that has
stuck, would spoil every estimate without a sign. Readings are *far* if they depart from the mean
cycle by much more than they used to, and *flat* if they vary much less than they ever did.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Tensor

FAR = 4  # times the root mean square by which a place used to depart from its mean cycle
# Fewer new readings than this may be far by chance, and must also leave the learnt range. If no
# chosen place has this many past ones, there are no habits.
FEW_READINGS = 12
# Calm is the range of the readings within a stretch: of 4 of them, of 8, of 16 and so on.
SHORTEST_STRETCH = 4
# New readings are flat if some stretch has less than this share of the least range that the past
# had over half as many. The half keeps a run of equal values that is a little longer from counting.
FLAT = 0.2
ROUNDING = 1e-9  # of a place's readings, by which even a constant may depart from its mean


@dataclass(frozen=True)
class TrainingStatistics:
    """How the chosen places behaved in the past, in the data's units."""

    cycle: Array  # the mean cycle, as (chosen places, tubes)
    spread: Array  # the root mean square of each place's departures from it
    extremes: Array  # the least and the greatest reading, as (chosen places, 2)
    # The least range within any stretch of each length, as (chosen places, lengths). It is 0 for
    # stretches that are too long to have been seen often.
    calmest: Array


def statistics_of(readings: Tensor, cycle: Array) -> TrainingStatistics | None:
    """Return the habits of past readings, or None if they are too few to show any.

    The readings are chosen places × samples × tubes, with NaN in the gaps.
    """
    series = [_known(place) for place in readings]
    if max(map(len, series)) < FEW_READINGS:
        return None
    cycle = np.nan_to_num(cycle)
    spread = [_root_mean_square(_known(place)) for place in readings - cycle[:, None]]
    extremes = [(known.min(), known.max()) for known in series]
    # The longest two lengths that fit are left out, as the past has too few such stretches.
    ranges = [_least_ranges(known)[:-2] for known in series]
    calmest = np.zeros((len(series), max(map(len, ranges))))
    for place, of_place in enumerate(ranges):
        calmest[place, : len(of_place)] = of_place
    return TrainingStatistics(cycle, np.array(spread), np.array(extremes), calmest)


def are_far(statistics: TrainingStatistics, readings: Tensor) -> Array:
    """Return which places' new readings, with NaN in their gaps, lie far from the past ones."""
    is_far = np.zeros(len(readings), bool)
    for place, cells in enumerate(readings):
        known = _known(cells)
        if not len(known):
            continue
        lowest, highest = statistics.extremes[place]
        usual = max(statistics.spread[place], ROUNDING * max(-lowest, highest))
        departs = _root_mean_square(_known(cells - statistics.cycle[place])) > FAR * usual
        leaves_range = known.min() < lowest or known.max() > highest
        is_far[place] = departs and (leaves_range or len(known) >= FEW_READINGS)
    return is_far


def are_flat(statistics: TrainingStatistics, readings: Tensor) -> Array:
    """Return which places' new readings, with NaN in their gaps, are somewhere far too calm."""
    is_flat = np.zeros(len(readings), bool)
    for place, cells in enumerate(readings):
        calmest = statistics.calmest[place]
        # These are of 8 readings, of 16 and so on, where `calmest` has those of 4, of 8 and so on.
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


def _root_mean_square(values: Array) -> float:
    """Return the root mean square of some values, even where their squares would overflow."""
    largest = float(np.abs(values).max()) or 1
    return largest * float(np.sqrt(np.mean((values / largest) ** 2)))
