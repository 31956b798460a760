"""Drift detection: finding sensors whose new readings are unlike those in training.

A regression trusts its inputs. So a sensor that has changed its units, or that is stuck, would
spoil every estimate unnoticed. Readings are *far* if they deviate from the mean cycle much more
than in training, and *flat* if they vary much less than they ever did there.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Tensor, root_mean_square

FAR = 4  # times the root mean square of a sensor's anomalies in training
# Fewer new readings than this may be far by chance, and must also leave the training range. If no
# sensor has this many in training, no statistics are kept.
FEW_READINGS = 12
# Variation is measured as the range within a sliding window of 4 readings, of 8, of 16 and so on.
SHORTEST_WINDOW = 4
# New readings are flat if a window has less than this share of the least range in training, which
# is taken from windows half as long. So a slightly longer run of equal values does not count.
FLAT = 0.2
ROUNDING = 1e-9  # of a sensor's readings, by which even a constant may deviate from its mean


@dataclass(frozen=True)
class TrainingStatistics:
    """Statistics of the sensors in training, in the data's units. The names are saved keys."""

    cycle: Array  # the mean cycle, as (sensors, period)
    spread: Array  # the root mean square of each sensor's anomalies
    extremes: Array  # the least and the greatest reading, as (sensors, 2)
    # The least range within any window of each length, as (sensors, lengths). It is 0 for
    # windows that are too long to have been seen often.
    calmest: Array


def statistics_of(readings: Tensor, cycle: Array) -> TrainingStatistics | None:
    """Return the statistics of training readings, or None if there are too few.

    The readings are sensors × samples × period, with NaN in the gaps.
    """
    series = [_known(cells) for cells in readings]
    if max(map(len, series)) < FEW_READINGS:
        return None
    cycle = np.nan_to_num(cycle)
    spread = [root_mean_square(_known(cells)) for cells in readings - cycle[:, None]]
    extremes = [(known.min(), known.max()) for known in series]
    # The longest two lengths that fit are left out, as training has too few such windows.
    ranges = [_least_ranges(known)[:-2] for known in series]
    calmest = np.zeros((len(series), max(map(len, ranges))))
    for sensor, of_sensor in enumerate(ranges):
        calmest[sensor, : len(of_sensor)] = of_sensor
    return TrainingStatistics(cycle, np.array(spread), np.array(extremes), calmest)


def are_far(statistics: TrainingStatistics, readings: Tensor) -> Array:
    """Return which sensors' new readings, with NaN in gaps, lie far from those in training."""
    is_far = np.zeros(len(readings), bool)
    for sensor, cells in enumerate(readings):
        known = _known(cells)
        if not len(known):
            continue
        lowest, highest = statistics.extremes[sensor]
        usual = max(statistics.spread[sensor], ROUNDING * max(-lowest, highest))
        departs = root_mean_square(_known(cells - statistics.cycle[sensor])) > FAR * usual
        leaves_range = known.min() < lowest or known.max() > highest
        is_far[sensor] = departs and (leaves_range or len(known) >= FEW_READINGS)
    return is_far


def are_flat(statistics: TrainingStatistics, readings: Tensor) -> Array:
    """Return which sensors' new readings, with NaN in gaps, vary too little in some window."""
    is_flat = np.zeros(len(readings), bool)
    for sensor, cells in enumerate(readings):
        calmest = statistics.calmest[sensor]
        # These are of 8 readings, of 16 and so on, where `calmest` has those of 4, of 8 and so on.
        ranges = _least_ranges(_known(cells))[1 : len(calmest) + 1]
        is_flat[sensor] = (ranges < FLAT * calmest[: len(ranges)]).any()
    return is_flat


def _least_ranges(series: Array) -> Array:
    """Return the least range in any SHORTEST_WINDOW readings, in twice as many, and so on."""
    highs = lows = series  # of each window of `length` readings, by where it starts
    length = 1
    ranges = []
    while len(highs) > length:
        # A window of twice the length is one window and the one that starts at its end.
        highs = np.maximum(highs[:-length], highs[length:])
        lows = np.minimum(lows[:-length], lows[length:])
        length *= 2
        if length >= SHORTEST_WINDOW:
            ranges.append((highs - lows).min())
    return np.array(ranges)


def _known(cells: Array) -> Array:
    """Return the cells that are not NaN, in the order of time."""
    return np.asarray(cells[~np.isnan(cells)])
