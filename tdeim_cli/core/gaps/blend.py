"""Step 6: blend the models, with the weights that do best on the cells set aside."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array, Tensor


def best_weights(models: Sequence[Tensor], z: Tensor, aside: Array) -> Array:
    """Return the weights, which are at least 0 and sum to 1, of the blend that is nearest to `z`.

    Only the cells `aside` count. If no model errs there, all weigh the same.
    """
    from scipy.optimize import nnls

    errors = np.stack([model[aside] - z[aside] for model in models], axis=1)  # (cells, models)
    largest = np.abs(errors).max(initial=0)
    if not largest:
        return np.full(len(models), 1 / len(models))
    # This minimises ‖errors @ w‖² + (Σw − 1)². Scaling w only scales the first term, so the
    # solution is a multiple of the best w that sums to 1.
    triangle = np.linalg.qr(errors / np.linalg.norm(errors), mode="r")
    system = np.vstack([triangle, np.ones(len(models))])
    target = np.append(np.zeros(len(triangle)), 1)
    weights, _ = nnls(system, target)
    return np.asarray(weights / weights.sum())


def blended(models: Sequence[Tensor], weights: Array, cells: Array) -> Array:
    """Return the weighted sum of the models in these cells, as a vector."""
    total = np.zeros(np.count_nonzero(cells))
    for model, weight in zip(models, weights, strict=True):
        total += weight * model[cells]
    return total
