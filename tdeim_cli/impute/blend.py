"""Blend the models, with the weights that minimise the holdout error.

The weights are non-negative and sum to 1.
"""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, Tensor
from .holdout import label_gaps

# In the weights of one series, the errors of all series count as much as this many of its own gaps.
POOLED_GAPS = 20


def best_weights(models: Sequence[Tensor], z: Tensor, holdout: Array) -> Array:
    """Return the weights of the blend that is nearest to `z` in the holdout cells."""
    return _solve_weights(_errors(models, z, holdout))


def weights_by_series(models: Sequence[Tensor], z: Tensor, holdout: Array) -> Array:
    """Return the weights of the models for each series, as series × models.

    A single blend would suit the series with the largest errors, such as wind gusts, and spoil a
    smooth one. But each series has few holdout cells, so it is shrunk toward the pooled blend.
    """
    errors = _errors(models, z, holdout)
    weights = np.tile(_solve_weights(errors), (len(z), 1))
    if not _best_rmse(errors):
        return weights
    # A few rows that give any blend the same squared error as all the cells do, scaled down to
    # stand for `POOLED_GAPS` gaps in which the best model has an error of 1.
    gap_count = label_gaps(holdout).max() + 1
    pooled = np.linalg.qr(errors, mode="r") * np.sqrt(POOLED_GAPS / gap_count) / _best_rmse(errors)

    ends = np.cumsum(np.count_nonzero(holdout, axis=(1, 2)))
    for row, own in enumerate(np.split(errors, ends[:-1])):
        if len(own):
            weights[row] = _solve_weights(np.vstack([own, _best_rmse(own) * pooled]))
    return weights


def blend(models: Sequence[Tensor], weights: Array, cells: Array) -> Array:
    """Return the blend in these cells, as a vector. The weights may differ by row."""
    by_row = np.broadcast_to(weights, (len(cells), len(models)))
    cells_in_rows = np.count_nonzero(cells, axis=(1, 2))
    total = np.zeros(cells_in_rows.sum())
    for model, model_weights in zip(models, by_row.T, strict=True):
        total += np.repeat(model_weights, cells_in_rows) * model[cells]
    return total


def _errors(models: Sequence[Tensor], z: Tensor, holdout: Array) -> Array:
    """Return the holdout errors of the models, as cells × models."""
    return np.stack([model[holdout] - z[holdout] for model in models], axis=1)


def _best_rmse(errors: Array) -> float:
    """Return the root mean square error of the best model, or 0 without any cells."""
    return float(np.sqrt(np.sum(errors**2, axis=0).min() / max(len(errors), 1)))


def _solve_weights(errors: Array) -> Array:
    """Return the weights w that minimise ‖errors @ w‖, or equal ones if all errors are 0."""
    from scipy.optimize import nnls

    model_count = errors.shape[1]
    size = np.linalg.norm(errors)
    if not size:
        return np.full(model_count, 1 / model_count)
    # This minimises ‖errors @ w‖² + (Σw − 1)². Scaling w only scales the first term, so the
    # solution is a multiple of the best w that sums to 1.
    triangle = np.linalg.qr(errors / size, mode="r")
    system = np.vstack([triangle, np.ones(model_count)])
    target = np.append(np.zeros(len(triangle)), 1)
    weights, _ = nnls(system, target)
    return np.asarray(weights / weights.sum())
