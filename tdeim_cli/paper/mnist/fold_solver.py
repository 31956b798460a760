"""Solve equation (3) of lda.py in all the folds, with one matrix inverse for them all.

The equation is P·(G + λI)·z = r with P·z = z, where the projector P zeroes the samples that a fold
leaves out, and centres each class of the others. P·z = z can be written as the constraints B·z = 0.
B has a row of ones over each class's training samples, and a row with a single one for each sample
that is left out.

The folds differ only in r, B and λ. So they share one inverse M = (G + λₘₐₓI)⁻¹, for the largest of
their ridges, and each makes up for its smaller ridge by repeating two steps from z = 0:

    y = M·(r + (λₘₐₓ − λ)·z)                                                                (4)
    z = y − M·Bᵀ·ν,   with ν = (B·M·Bᵀ)⁻¹·B·y                                               (5)

Step (4) is (G + λI)·z = r, with the difference of the ridges moved to the right-hand side, where
the last round's z stands in for the new one. The P in (3) lets that equation be off by a slack of
the form Bᵀ·ν, and step (5) chooses the Lagrange multipliers ν that make B·z = 0. Each round
multiplies the error by at most the rate (λₘₐₓ − λ) / λₘₐₓ, which is usually small because the
folds share most of their samples.

In the code G is `gram`, M is `inverse`, and the folds' λ are `ridges`. `classes` has the first two
rows of each fold's B. M has the type of G, and the vectors are in float64.
"""

import math

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...core.matrix.lapack import ridge_inverse

# The rounds go on until the error has shrunk by this factor. lda.py asks for three solves, so in
# float64 little but rounding is left.
CONVERGED = 1e-5
SLOWEST_RATE = 0.8  # Above this, the rounds would cost more than an inverse for each fold.


def _rate(ridges: Array) -> float:
    """Return the most by which a round multiplies the error."""
    return float(1 - ridges.min() / ridges.max())


def are_too_unlike(ridges: Array) -> bool:
    """Return whether these folds cannot share an inverse, as when some train on a huge sample."""
    return _rate(ridges) > SLOWEST_RATE


class FoldSolver:
    """The inverse M, and what each fold needs besides to solve (3)."""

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
