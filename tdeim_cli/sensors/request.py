"""What a user asks of the choice of places, and checking that it can be met."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..base.arrays import Array, Indices
from ..base.checks import check_choice, check_indices, check_integer
from ..base.errors import InputError

PLACE_SELECTORS = ("greedy", "tdeim")


@dataclass(frozen=True)
class Arguments:
    """The arguments of `td.select`, unchecked. Its docstring describes them."""

    count: Any = None
    rmse: Any = None
    keep: Any = None
    avoid: Any = None
    selector: str = "greedy"
    scale: bool = False


@dataclass(frozen=True)
class Constraints:
    """What is to be picked. The indices count only the places that have readings."""

    count: int
    keep: Indices  # These are picked first.
    avoid: Indices


def checked_request(arguments: Arguments, has_readings: Array, samples: int) -> Constraints:
    """Return the request that the arguments make, or raise an InputError if it cannot be met.

    `has_readings` has a boolean for each place. If an RMSE is given in place of a count, the
    request has the greatest count that is possible.
    """
    check_choice(arguments.selector, PLACE_SELECTORS, "selector")
    check_goal(arguments)
    keep, avoid = _checked_places(arguments, has_readings)
    if samples < 2:
        raise InputError("There is only one sample. Give at least two, such as two whole cycles.")

    most = int(has_readings.sum()) - len(avoid)
    if most < 1:
        raise InputError("avoid leaves no place to choose. Avoid fewer.")
    if arguments.selector == "tdeim":
        most = min(most, samples)  # Its basis has no more slices.
    count = most if arguments.count is None else check_integer(arguments.count, "count", 1, most)
    if count < len(keep):
        raise InputError(f"keep has {len(keep)} places, and count is {count}. Raise the count.")

    position = np.cumsum(has_readings) - 1  # of each place, among those that have readings
    return Constraints(count, position[keep], position[avoid])


def check_goal(arguments: Arguments) -> None:
    """Raise an InputError unless there is either a count or an RMSE above 0."""
    rmse = arguments.rmse
    if (arguments.count is None) == (rmse is None):
        raise InputError(
            "Give either --count, for how many places to measure, or --rmse, for the error that "
            "they are to reach."
        )
    is_number = isinstance(rmse, Real) and not isinstance(rmse, bool)
    if rmse is not None and not (is_number and 0 < float(rmse) < math.inf):
        raise InputError(f"--rmse is {rmse!r}. Give an error above 0, in the data's units.")


def _checked_places(arguments: Arguments, has_readings: Array) -> tuple[Indices, Indices]:
    """Return the places to keep, and those to avoid that could else be picked."""
    places = len(has_readings)
    keep = check_indices([] if arguments.keep is None else arguments.keep, places, "keep")
    avoid = check_indices([] if arguments.avoid is None else arguments.avoid, places, "avoid")
    both = np.intersect1d(keep, avoid)
    if len(both):
        raise InputError(f"Place {both[0]} is in both keep and avoid. Remove it from one.")
    silent = keep[~has_readings[keep]]
    if len(silent):
        raise InputError(f"keep has place {silent[0]}, which has no readings. Leave it out.")
    avoid = avoid[has_readings[avoid]]
    if arguments.selector == "tdeim" and (len(keep) or len(avoid)):
        raise InputError("tdeim cannot keep or avoid places. Use the default selector.")
    return keep, avoid
