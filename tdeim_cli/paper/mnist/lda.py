"""Two-class linear discriminant analysis with shrinkage, solved in the dual."""

import math

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...core.matrix.lapack import ridge_inverse

CONVERGED = 1e-14


def dual_coefficients(
    gram: Array, positive: Array, used: Array, shrinkage: float, dimension: int
) -> Array:
    """For each row of `used`, the α for which w = Xᵀα solves (S + λI)·w = μ₊ − μ₋ on those samples.

    `gram` is X·Xᵀ, S is the within-class scatter, and λ is `shrinkage` times the mean of its
    diagonal. One inverse serves all the folds: leaving samples out and centring the classes are
    linear constraints on α, and the small differences in λ are made up by iteration.
    """
    classes = np.stack([used & positive, used & ~positive], axis=1).astype(float)
    counts = classes.sum(axis=2)
    means = classes / counts[..., None]
    spread = np.vecdot((means.reshape(-1, len(gram)) @ gram).reshape(means.shape), classes)
    ridges = shrinkage * (used @ gram.diagonal() - spread.sum(axis=1)) / dimension
    ridges[ridges <= 0] = 1
    try:
        inverse = ridge_inverse(gram, ridges.max())
    except np.linalg.LinAlgError:
        raise InputError(
            "The shrinkage is too small for these features. Choose a larger one."
        ) from None
    # With α = (contrast − z) / λ, z is centred and solves (gram + λ)·z = gram·contrast.
    contrasts = means[:, 0] - means[:, 1]
    constraints = []
    for own, kept in zip(classes, used, strict=True):
        images = np.vstack([own @ inverse, inverse[~kept]])
        constraints.append((images, np.linalg.inv(np.hstack([images @ own.T, images[:, ~kept]]))))
    targets, solved = contrasts @ gram, np.zeros(used.shape)
    gaps = ridges.max() - ridges
    # Each step shrinks the error by this factor at least.
    rate = max(gaps.max() / ridges.max(), CONVERGED)
    for _ in range(math.ceil(math.log(CONVERGED) / math.log(min(rate, 0.99)))):
        solved = (targets + gaps[:, None] * solved) @ inverse
        for z, own, kept, (images, back) in zip(solved, classes, used, constraints, strict=True):
            z -= np.concatenate([own @ z, z[~kept]]) @ back @ images
    result: Array = (contrasts - solved * used) / ridges[:, None]
    return result
