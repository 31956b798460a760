"""Two-class linear discriminant analysis (LDA) with shrinkage, for all folds at once.

The rows of X are n samples of d features. Cross-validation fits a classifier for each fold,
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

The guess α = c / λ meets the first. Any α that does so is corrected by subtracting the z with

    P·(G + λI)·z = r  and  P·z = z,   for the residual r = P·(G + λI)·α.                    (3)

_FoldSolver solves (3), but only roughly. So three corrections are made in turn, which is known
as iterative refinement. G may be in float32, and its rounding would then leave w off by about 1e-4.
That is enough to change some of TDEIM's picks in w, and differently on every processor. So the last
residual takes G·α as X·w, in float64, and Xᵀz is subtracted from that w. What remains is the
rounding of the features themselves.

In the code an array has one row for each fold. G is symmetric, so G·α is `alpha @ gram`.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...core.matrix.lapack import ridge_inverse
from .features import DigitFeatures

FEATURES_PER_BLOCK = 256  # So many columns of X are copied to float64 at once, and stay in cache.
# The rounds go on until the error has shrunk by this factor. `train` solves three times, so in
# float64 little but rounding is left.
CONVERGED = 1e-5
SLOWEST_RATE = 0.8  # Above this, the rounds would cost more than an inverse for each fold.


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
    # Ridges that differ too much, as when some folds train on a huge sample, cannot share an
    # inverse. Each fold is then trained alone.
    if _rate(ridges) > SLOWEST_RATE:
        return [train(pair, mask[None], shrinkage)[0] for mask in training]
    solver = _FoldSolver(pair.gram, classes, ridges)  # In float32 it takes half the time.

    def correction(alpha: Array, gram_times_alpha: Array) -> Array:
        """Return the z of (3)."""
        return solver.solve(gram_times_alpha + ridges[:, None] * alpha)

    alpha = contrasts / ridges[:, None]
    for _ in range(2):  # These are cheap, as they need no pass over the features.
        alpha -= correction(alpha, alpha @ gram)
    weights, gram_times_alpha = pair.precise_products(alpha)
    z = correction(alpha, gram_times_alpha)

    # This z is so small that the features' own precision is enough for Xᵀz. One pass over them
    # serves the midpoints too.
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


def _rate(ridges: Array) -> float:
    """Return the most by which a round multiplies the error."""
    return float(1 - ridges.min() / ridges.max())


class _FoldSolver:
    """Solves (3) in all the folds, with one matrix inverse for them all.

    The condition P·z = z can be written as the constraints B·z = 0. B has a row of ones over each
    class's training samples, and a row with a single one for each sample that is left out.

    The folds differ only in r, B and λ. So they share one inverse M = (G + λₘₐₓI)⁻¹, for the
    largest of their ridges. Each makes up for its smaller ridge by repeating two steps from z = 0:

        y = M·(r + (λₘₐₓ − λ)·z)                                                            (4)
        z = y − M·Bᵀ·ν,   with ν = (B·M·Bᵀ)⁻¹·B·y                                           (5)

    Step (4) is (G + λI)·z = r, with the difference of the ridges moved to the right-hand side,
    where the last round's z stands in for the new one. The P in (3) lets that equation be off by a
    slack of the form Bᵀ·ν, and step (5) chooses the Lagrange multipliers ν that make B·z = 0. Each
    round multiplies the error by at most the rate (λₘₐₓ − λ) / λₘₐₓ, which is usually small because
    the folds share most of their samples.

    In the code G is `gram`, M is `inverse`, and the folds' λ are `ridges`. `classes` has the first
    two rows of each fold's B. M has the type of G, and the vectors are in float64.
    """

    def __init__(self, gram: Array, classes: Array, ridges: Array) -> None:
        """Invert an (n, n) Gram matrix, for (folds, 2, n) classes and (folds,) ridges."""
        try:
            self._inverse = ridge_inverse(gram, ridges.max())  # (n, n)
        except np.linalg.LinAlgError:  # The ridge is lost in the rounding errors of G.
            raise InputError(
                "The shrinkage is too small for these features. Choose a larger one."
            ) from None
        self._shortfalls = ridges.max() - ridges[:, None]  # λₘₐₓ − λ, (folds, 1)
        # Equal ridges have the rate 0, which has no logarithm. They need one round.
        rate = max(_rate(ridges), CONVERGED)
        self._rounds = math.ceil(math.log(CONVERGED) / math.log(rate))
        class_products = self._times_inverse(classes)  # (folds, 2, n)
        self._folds = [
            _Constraints(fold_classes, products, self._inverse)
            for fold_classes, products in zip(classes, class_products, strict=True)
        ]

    def solve(self, vectors: Array) -> Array:
        """Return each fold's z, as (folds, n), where r is P times that fold's vector."""
        r = self._projected(vectors)
        z = np.zeros(r.shape)
        for _ in range(self._rounds):
            y = self._times_inverse(r + self._shortfalls * z)  # step (4)
            slacks = [fold.slack(row) for fold, row in zip(self._folds, y, strict=True)]
            z = y - self._times_inverse(np.array(slacks))  # step (5)
        return self._projected(z)  # This changes z only by its rounding errors.

    def _projected(self, vectors: Array) -> Array:
        """Return (folds, n) vectors, each times its fold's P."""
        pairs = zip(self._folds, vectors, strict=True)
        return np.array([fold.projected(vector) for fold, vector in pairs])

    def _times_inverse(self, vectors: Array) -> Array:
        """Return M times each vector along the last axis, in one pass over M."""
        rows = vectors.reshape(-1, len(self._inverse)).astype(self._inverse.dtype)
        products: Array = rows @ self._inverse  # M is symmetric.
        return products.astype(np.float64).reshape(vectors.shape)


class _Constraints:
    """The constraints B·z = 0 of one fold. B itself is never formed, as it is mostly zeros."""

    def __init__(self, classes: Array, class_products: Array, inverse: Array) -> None:
        """Compute (B·M·Bᵀ)⁻¹, from the first two rows of B and those of B·M. Both are (2, n)."""
        left_out = np.flatnonzero(~classes.any(axis=0))
        self._classes = classes
        self._left_out = left_out
        # B has k rows: two, and one for each sample that is left out.
        among_classes = class_products @ classes.T  # (2, 2)
        between = class_products[:, left_out]  # (2, k − 2)
        among_left_out = inverse[np.ix_(left_out, left_out)]  # (k − 2, k − 2)
        bmb = np.block([[among_classes, between], [between.T, among_left_out]])
        self._bmb_inverse = np.linalg.inv(bmb)

    def slack(self, y: Array) -> Array:
        """Return the slack Bᵀ·ν of step (5), for an (n,) vector y."""
        violations = np.concatenate([self._classes @ y, y[self._left_out]])  # B·y, (k,)
        multipliers = self._bmb_inverse @ violations  # ν, (k,)
        slack: Array = multipliers[:2] @ self._classes  # (n,)
        slack[self._left_out] = multipliers[2:]
        return slack

    def projected(self, vector: Array) -> Array:
        """Return P times an (n,) vector."""
        class_means = (self._classes @ vector) / self._classes.sum(axis=1)  # (2,)
        centred: Array = vector - class_means @ self._classes
        centred[self._left_out] = 0
        return centred
