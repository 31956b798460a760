"""Two-class linear discriminant analysis with shrinkage, solved in the dual."""

import numpy as np

from ..core.arrays import Array


def dual_coefficients(gram: Array, positive: Array, shrinkage: float, dimension: int) -> Array:
    """The α for which w = Xᵀα solves (S + λI)·w = μ₊ − μ₋, given gram = X·Xᵀ.

    S is the within-class scatter, and λ is `shrinkage` times the mean of its diagonal.
    """
    import scipy.linalg

    classes = np.column_stack([positive, ~positive]).astype(float)
    means = classes / classes.sum(axis=0)
    contrast = means[:, 0] - means[:, 1]

    def centred(values: Array) -> Array:
        result: Array = values - classes @ (means.T @ values)
        return result

    # Centring both sides of the Gram matrix is one update of rank four.
    towards = gram @ means
    towards -= classes @ (means.T @ towards) / 2
    system = gram - np.hstack([classes, towards]) @ np.hstack([towards, classes]).T
    ridge = shrinkage * np.trace(system) / dimension or 1.0
    system[np.diag_indices_from(system)] += ridge
    # NumPy's Cholesky lets other threads run. Transposed, its factor is in LAPACK's order.
    factor = (np.linalg.cholesky(system).T, False)
    solved = scipy.linalg.cho_solve(factor, centred(gram @ contrast), check_finite=False)
    result: Array = (contrast - centred(solved)) / ridge
    return result


def stratified_folds(labels: Array, count: int, rng: np.random.Generator) -> Array:
    """The fold of each sample. Every class is dealt evenly among the folds."""
    folds = np.empty(len(labels), int)
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        folds[rng.permutation(members)] = np.arange(len(members)) % count
    return folds
