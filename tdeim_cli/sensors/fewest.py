"""The fewest places that reach an RMSE."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..base.errors import InputError
from .model import Model
from .request import Constraints

FIRST_COUNT = 8
# The time grows with the cube of a large count, and an RMSE that was mistyped would never be
# reached. So the search ends here, and a user who wants more places gives their count.
GREATEST_COUNT = 256
# A count up to this is quick to learn, and is tried even if its guide is this much too high.
QUICK_COUNT = 32
SLACK = 1.15


def fewest_places(
    model_with: Callable[[int], Model], rmse: float, constraints: Constraints, places: int
) -> Model:
    """Return the model with the least count that is found whose expected RMSE is at most `rmse`.

    The error need not fall with every place, and not every count is tried. So a smaller count may
    do by luck, but the one just below does not.

    `model_with` learns the model for a count. The request has the greatest count that is possible,
    and `places` is how many there are in all.
    """
    model_with = cache(model_with)
    least = max(len(constraints.keep), 1)
    # Measuring every place leaves nothing to estimate, and so reaches any RMSE to no purpose.
    most = max(min(constraints.count, places - 1, GREATEST_COUNT), least)

    def reaches(count: int) -> bool:
        return model_with(count).expected.rmse <= rmse

    count = min(max(FIRST_COUNT, least), most)
    while count < most and not reaches(count):
        count = min(2 * count, most)

    # The last model also has the RMSE of every smaller count. That is only a guide, as each count
    # gets settings of its own, so the counts that look promising are learnt to see.
    counts = np.arange(least, count + 1)
    guide = model_with(count).expected.rmses[counts]
    is_promising = guide <= rmse * np.where(counts <= QUICK_COUNT, SLACK, 1)
    closest = int(counts[guide.argmin()])
    count = next(filter(reaches, counts[is_promising].tolist()), closest)
    if not reaches(count):
        raise _out_of_reach(rmse, model_with(closest), most)
    while count > least and reaches(count - 1):
        count -= 1
    return model_with(count)


def _out_of_reach(rmse: float, closest: Model, most: int) -> InputError:
    """Return the error for an RMSE that no count up to `most` reaches."""
    return InputError(
        f"No count of places up to {most} reaches an RMSE of {rmse:g}. With {len(closest.rows)} "
        f"it is {closest.expected.rmse:.3g}. Raise --rmse, or give --count in its place."
    )
