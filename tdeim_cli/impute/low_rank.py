"""Step 3: the model of low tubal rank, which recovers a tensor that truly has one."""

from typing import NamedTuple

import numpy as np

from ..base import progress
from ..base.arrays import Array, Tensor
from ..core.tubal import shrinkage

LEAST_GAIN = 0.02  # of the error, from three halvings. Less would not show in the blend.


class LowRank(NamedTuple):
    """A model of all the cells, and the threshold that gave it."""

    values: Tensor
    threshold: float | None  # None if no shrinkage did better than the sum of means

    def finished(self, z: Tensor) -> Tensor:
        """Return the model's values after it has taken in all the known cells of `z`.

        It goes on from where it is. Starting again would not reach the accuracy that was measured.
        """
        known = ~np.isnan(z)
        if self.threshold is None:
            return shrinkage.sum_of_means(np.nan_to_num(z), known)
        return shrinkage.iterate(z, known, self.values, self.threshold)


def fit_low_rank(z: Tensor, aside: Array, truth: Array) -> LowRank:
    """Fit `z` at lower and lower thresholds, and return the model that is best on `aside`.

    `z` has NaN in its gaps and in the cells set aside, whose values are `truth`.
    """
    used = ~np.isnan(z)
    model = shrinkage.sum_of_means(np.nan_to_num(z), used)
    best = LowRank(model, threshold=None)
    errors = [float(np.linalg.norm(model[aside] - truth))]
    thresholds = shrinkage.thresholds_for(np.where(used, z, model))
    for threshold in progress.track(thresholds, "Finding patterns", len(thresholds)):
        model = shrinkage.iterate(z, used, model, threshold)
        error = float(np.linalg.norm(model[aside] - truth))
        if error < min(errors):
            best = LowRank(model, threshold)
        errors.append(error)
        if not shrinkage.may_improve(errors, LEAST_GAIN):
            break
    return best
