"""Two-class linear discriminant analysis (LDA) with shrinkage, for all folds at once.

The rows of X are n samples of d features. Cross-validation fits several classifiers, called folds,
and each trains on only some of the samples. Let μ₊ and μ₋ be the means of a fold's two classes. Its
d×d within-class scatter S is the sum of (x − μ)·(x − μ)ᵀ over its samples x, each with the mean μ
of its class. The fold's weights w solve

    (S + λI)·w = μ₊ − μ₋,   with the ridge λ = shrinkage · trace(S) / d.                    (1)

S is too large to form, as d is 25,088 in the paper while n is 2000. So (1) is solved in the dual,
for the n coefficients α of w = Xᵀα. That needs only the Gram matrix G = X·Xᵀ.

Write μ₊ − μ₋ = Xᵀc, so that c is ±1 over the size of a training sample's class, and 0 elsewhere.
Write S = Xᵀ·P·X, where the projector P zeroes the samples that the fold leaves out, and centres
each class of the others. Then (1) holds if P·G·α + λα = c. As P·c = 0, multiplying that by
I − P and by P splits it in two:

    α − P·α = c / λ,   and   P·(G + λI)·α = 0.                                              (2)

The guess α = c / λ meets the first. Any α that does so is put right by subtracting the z with

    P·(G + λI)·z = r  and  P·z = z,   for the residual r = P·(G + λI)·α.                    (3)

fold_solver.py solves (3), but only roughly. So three corrections are made in turn, which is known
as iterative refinement. G may be in float32, and its rounding would then leave w off by about 1e-4.
That is enough to change some of TDEIM's picks in w, and differently on every processor. So the last
residual takes G·α as X·w, in float64, and Xᵀz is subtracted from that w. What remains is the
rounding of the features themselves.

In the code an array has one row for each fold. G is symmetric, so G·α is `alpha @ gram`.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from .features import DigitFeatures
from .fold_solver import FoldSolver, are_too_unlike

FEATURES_PER_BLOCK = 256  # So many columns of X are copied to float64 at once, and stay in cache.


class _Products(NamedTuple):
    weights: Array  # w = Xᵀα, (folds, d)
    gram_times_alpha: Array  # X·w, which lacks the rounding of G, (folds, n)


class Pair:
    """The samples X of two classes, with the positive class first, and their Gram matrix.

    The two parts of X are never joined, as that would copy them.
    """

    def __init__(self, positives: DigitFeatures, negatives: DigitFeatures) -> None:
        self._positives = positives.samples
        self._negatives = negatives.samples
        across = positives.samples @ negatives.samples.T
        self.gram = np.block([[positives.gram, across], [across.T, negatives.gram]])  # (n, n)
        self.is_positive = np.arange(len(self.gram)) < len(positives.samples)  # (n,)
        self.dimension: int = positives.samples.shape[1]  # d

    def combination(self, coefficients: Array) -> Array:
        """Return (k, n) coefficients times X, as (k, d), in the type of the features."""
        rounded = coefficients.astype(self.gram.dtype)
        combined: Array = rounded[:, self.is_positive] @ self._positives
        combined += rounded[:, ~self.is_positive] @ self._negatives
        return combined

    def precise_products(self, alpha: Array) -> _Products:
        """Return w = Xᵀα and X·w in float64, from one pass over the features."""
        weights = np.empty((len(alpha), self.dimension))
        gram_times_alpha = np.zeros(alpha.shape)
        for start in range(0, self.dimension, FEATURES_PER_BLOCK):
            span = slice(start, start + FEATURES_PER_BLOCK)
            block = np.vstack([self._positives[:, span], self._negatives[:, span]], dtype=float)
            weights[:, span] = alpha @ block
            gram_times_alpha += weights[:, span] @ block.T
        return _Products(weights, gram_times_alpha)


class Classifier(NamedTuple):
    """What one fold learns."""

    weights: Array  # w, (d,)
    midpoint: Array  # (μ₊ + μ₋) / 2, (d,)


def train(pair: Pair, training: Array, shrinkage: float) -> list[Classifier]:
    """Return each fold's classifier, given a (folds, n) mask of the samples that it trains on."""
    members = [training & pair.is_positive, training & ~pair.is_positive]
    classes = np.stack(members, axis=1).astype(float)  # (folds, 2, n), ones and zeros
    averaging = classes / classes.sum(axis=2, keepdims=True)  # Times X, these are μ₊ and μ₋.
    contrasts = averaging[:, 0] - averaging[:, 1]  # c, (folds, n)

    gram = pair.gram.astype(np.float64, copy=False)
    ridges = shrinkage * _scatter_traces(gram, classes, averaging) / pair.dimension  # (folds,)
    ridges[ridges <= 0] = 1  # Without any scatter, all ridges give the same direction.
    if are_too_unlike(ridges):  # Train each fold alone, when there is just one ridge.
        return [train(pair, mask[None], shrinkage)[0] for mask in training]
    solver = FoldSolver(pair.gram, classes, ridges)  # In float32 it takes half the time.

    def correction(alpha: Array, gram_times_alpha: Array) -> Array:
        """Return the z of (3)."""
        return solver.solve(gram_times_alpha + ridges[:, None] * alpha)

    alpha = contrasts / ridges[:, None]
    for _ in range(2):  # These are cheap, as they need no pass over the features.
        alpha -= correction(alpha, alpha @ gram)
    weights, gram_times_alpha = pair.precise_products(alpha)
    z = correction(alpha, gram_times_alpha)

    # This z is so small that the features' own precision does for Xᵀz. One pass over them serves
    # the midpoints too.
    coefficients = np.vstack([z, averaging.mean(axis=1)])  # (2 · folds, n)
    weight_corrections, midpoints = np.split(pair.combination(coefficients), 2)  # (folds, d) each
    return list(map(Classifier, weights - weight_corrections, midpoints))


def _scatter_traces(gram: Array, classes: Array, averaging: Array) -> Array:
    """Return trace(S) of each fold.

    It is the sum over the training samples of ‖x‖² − ⟨x, μ⟩, each with the mean μ of its class.
    """
    # The inner product of each class's mean with each sample, in one matrix product for all folds.
    products = (averaging.reshape(-1, len(gram)) @ gram).reshape(averaging.shape)  # (folds, 2, n)
    traces: Array = np.vecdot(classes, gram.diagonal() - products).sum(axis=1)
    return traces
