"""Step 6: blend the models, with the weights that do best on the cells set aside.

The weights of a blend are at least 0 and sum to 1.
"""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array, Tensor
from .holdout import gap_numbers

# For a place's own weights, what all places show counts as much as this many gaps of its own.
SHARED_GAPS = 20


def best_weights(models: Sequence[Tensor], z: Tensor, aside: Array) -> Array:
    """Return the weights of the blend that is nearest to `z` in the cells `aside`."""
    return _least_error_weights(_errors(models, z, aside))


def weights_by_place(models: Sequence[Tensor], z: Tensor, aside: Array) -> Array:
    """Return weights of the models for each place, as places × models.

    One blend for all would suit the places that err the most, such as gusts of wind, and spoil a
    smooth one beside them. But a place has few cells set aside, so it also leans on the others'.
    """
    errors = _errors(models, z, aside)
    weights = np.tile(_least_error_weights(errors), (len(z), 1))
    if not _least_rms(errors):
        return weights
    # A few rows that give any blend the same squared error as all the cells do, scaled down to
    # stand for `SHARED_GAPS` gaps in which the best model errs by 1.
    gap_count = gap_numbers(aside).max() + 1
    shared = np.linalg.qr(errors, mode="r") * np.sqrt(SHARED_GAPS / gap_count) / _least_rms(errors)

    ends = np.cumsum(np.count_nonzero(aside, axis=(1, 2)))
    for place, own in enumerate(np.split(errors, ends[:-1])):
        if len(own):
            weights[place] = _least_error_weights(np.vstack([own, _least_rms(own) * shared]))
    return weights


def blended(models: Sequence[Tensor], weights: Array, cells: Array) -> Array:
    """Return the blend in these cells, as a vector. There may be weights for each row."""
    by_row = np.broadcast_to(weights, (len(cells), len(models)))
    cells_in_rows = np.count_nonzero(cells, axis=(1, 2))
    total = np.zeros(cells_in_rows.sum())
    for model, model_weights in zip(models, by_row.T, strict=True):
        total += np.repeat(model_weights, cells_in_rows) * model[cells]
    return total


def _errors(models: Sequence[Tensor], z: Tensor, aside: Array) -> Array:
    """Return the errors of the models in some cells, as cells × models."""
    return np.stack([model[aside] - z[aside] for model in models], axis=1)


def _least_rms(errors: Array) -> float:
    """Return the root mean square error of the best model, or 0 without any cells."""
    return float(np.sqrt(np.sum(errors**2, axis=0).min() / max(len(errors), 1)))


def _least_error_weights(errors: Array) -> Array:
    """Return the weights w that minimise ‖errors @ w‖. If no model errs, all weigh the same."""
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
