"""The options of sensor placement, and the check that the data can meet them."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..base.arrays import Array, Indices
from ..base.checks import check_choice, check_indices, check_integer
from ..base.errors import InputError, Option
from ..series.series_set import SeriesSet

SENSOR_SELECTORS = ("greedy", "tdeim")


@dataclass(frozen=True)
class SelectOptions:
    """The arguments of `td.select`, unchecked. Its docstring describes them."""

    count: Any = None
    rmse: Any = None
    keep: Any = None
    avoid: Any = None
    selector: str = "greedy"
    scale: bool = False


@dataclass(frozen=True)
class Constraints:
    """What is to be picked. The indices count only the series that have readings."""

    count: int
    keep: Indices  # These are picked first.
    avoid: Indices


def checked_constraints(
    options: SelectOptions, data: SeriesSet, has_readings: Array, samples: int
) -> Constraints:
    """Return the constraints of the options, or raise an InputError if they cannot be met.

    `has_readings` has a boolean for each series. If an RMSE is given in place of a count, the
    constraints have the greatest count that is possible.
    """
    check_choice(options.selector, SENSOR_SELECTORS, "selector")
    check_goal(options)
    keep, avoid = _kept_and_avoided(options, data, has_readings)
    if samples < 2:
        raise InputError("There is only one sample. Give at least two, such as two whole cycles.")

    most = int(has_readings.sum()) - len(avoid)
    if most < 1:
        raise InputError(f"{Option('avoid')} leaves no series to choose from. Avoid fewer.")
    if options.selector == "tdeim":
        most = min(most, samples)  # Its basis has no more slices.
    count = most if options.count is None else check_integer(options.count, "count", 1, most)
    if count < len(keep):
        raise InputError(
            f"{Option('keep')} has {len(keep)} series, and the count is {count}. Raise the count."
        )

    position = np.cumsum(has_readings) - 1  # of each series, among those that have readings
    return Constraints(count, position[keep], position[avoid])


def check_goal(options: SelectOptions) -> None:
    """Raise an InputError unless there is either a count or an RMSE above 0."""
    rmse = options.rmse
    if (options.count is None) == (rmse is None):
        raise InputError(
            f"Give either {Option('count')}, the number of sensors, or {Option('rmse')}, the error "
            "that they are to reach."
        )
    is_number = isinstance(rmse, Real) and not isinstance(rmse, bool)
    if rmse is not None and not (is_number and 0 < float(rmse) < math.inf):
        raise InputError(
            f"Invalid {Option('rmse', rmse)}. Give an error above 0, in the data's units."
        )


def _kept_and_avoided(
    options: SelectOptions, data: SeriesSet, has_readings: Array
) -> tuple[Indices, Indices]:
    """Return the series to keep, and those to avoid that could otherwise be picked."""
    keep = _indices(options.keep, data, Option("keep"))
    avoid = _indices(options.avoid, data, Option("avoid"))
    both = data.describe(np.intersect1d(keep, avoid))
    if both:
        raise InputError(
            f"Series {both[0]} is in both {Option('keep')} and {Option('avoid')}. "
            "Remove it from one."
        )
    empty = data.describe(keep[~has_readings[keep]])
    if empty:
        raise InputError(f"Series {empty[0]} has no readings. Remove it from {Option('keep')}.")
    avoid = avoid[has_readings[avoid]]
    if options.selector == "tdeim" and (len(keep) or len(avoid)):
        raise InputError("tdeim cannot keep or avoid series. Use the default selector.")
    return keep, avoid


def _indices(given: Any, data: SeriesSet, option: Option) -> Indices:
    """Return the indices of no series, one or several, which are given by name or by index."""
    # A tuple may be the one label of a column that has several levels.
    is_one = isinstance(given, str) or (isinstance(given, tuple) and given in data.names)
    if given is None:
        given = []
    elif is_one or not np.iterable(given):
        given = np.ravel(given) if isinstance(given, np.ndarray) else [given]
    indices = [data.index_of(series, option) for series in given]
    return check_indices(indices, len(data), str(option))
