"""Greedy picks: each is the series that explains most of the variance that is still unexplained.

Let C be the covariance that the picks so far leave unexplained. Measuring series i explains

    merit(i) = ‖C[:, i]‖² / C[i, i]

of its trace, and leaves C − l·lᴴ with l = C[:, i] / √C[i, i]. So the picks are the pivots of a
Cholesky factorisation. Given a covariance for each frequency, the merits are summed over them.

The norms of all columns of C would cost more than all else. But nearly all of each column lies in a
few leading directions Q, so the norms are taken from the *sketch* C·Q. The diagonal is kept exact.
"""

import numpy as np

from ..base.arrays import Array, Indices, Stack, adjoint, squared
from ..core.matrix import ties
from .options import Constraints

SKETCH_WIDTH = 64  # directions. If A has no more rows or columns than this, the merits are exact.
PICKS_PER_SKETCH = 32  # These use up about as many of its directions, so then it is made anew.
# Each reading is taken to have a trace of noise: this share of its series' variance, and of the
# median series'. Once the picks explain all that the samples show, the next are then those that
# best average out noise, which lie far apart. Without it, rounding would decide.
NOISE = 1e-10
# The transform leaves up to this share of the largest variance in slices that hold nothing.
TRANSFORM_ROUNDING = 1e-28


class _Unexplained:
    """The covariances C = A·Aᴴ − L·Lᴴ, where the columns of L are the l of the picks so far."""

    def __init__(self, factors: Stack, count: int) -> None:
        """Start with no pick, and room for `count`. `factors` has the A."""
        frequencies, n_series, _ = factors.shape
        self._factors = factors
        self._explained = np.zeros((frequencies, count, n_series), factors.dtype)  # L, transposed
        self._picks = 0
        self._diagonal = np.vecdot(factors, factors).real  # (frequencies, series)
        median = np.median(self._diagonal, axis=1, keepdims=True)
        rounding = TRANSFORM_ROUNDING * (self._diagonal.max() or 1)
        self._noise = NOISE * (self._diagonal + median) + rounding
        self._make_sketch()

    def merits(self) -> Array:
        """Return what measuring each series would explain, as (frequencies, series)."""
        norms = np.vecdot(self._sketch, self._sketch).real  # squared
        # A column has at least its entry on the diagonal, which the sketch may miss.
        return np.asarray(np.maximum(norms, self._diagonal**2) / self._pivots())

    def measure(self, row: int) -> None:
        """Take out of C what this series explains."""
        explained = self._explained[:, : self._picks].mT  # (frequencies, series, picks)
        column = self._factors @ adjoint(self._factors[:, [row]])  # (frequencies, series, 1)
        column -= explained @ adjoint(explained[:, [row]])
        new = column / np.sqrt(self._pivots()[:, row, None, None])  # l

        self._explained[:, self._picks] = new[:, :, 0]
        self._picks += 1
        self._diagonal -= squared(new[:, :, 0])
        if self._picks % PICKS_PER_SKETCH:
            self._sketch -= new * (adjoint(new) @ self._directions)
        else:
            self._make_sketch()

    def _pivots(self) -> Array:
        """Return the variance of each series' reading that is unexplained, with its noise."""
        return np.asarray(np.maximum(self._diagonal, 0) + self._noise)

    def _make_sketch(self) -> None:
        """Find the leading directions Q of C from random vectors, and with them C·Q."""
        _, n_series, columns = self._factors.shape
        width = min(SKETCH_WIDTH, n_series, columns)
        vectors = np.random.default_rng(0).normal(size=(n_series, width))
        self._directions = np.linalg.qr(self._times(vectors)).Q  # (frequencies, series, width)
        self._sketch = self._times(self._directions)  # likewise

    def _times(self, vectors: Array) -> Stack:
        """Return C times vectors, which are the columns of a matrix or of one for each C."""
        explained = self._explained[:, : self._picks].mT
        result: Stack = self._factors @ adjoint(adjoint(vectors) @ self._factors)
        result -= explained @ adjoint(adjoint(vectors) @ explained)
        return result


def greedy_picks(factors: Stack, weights: Array, constraints: Constraints) -> Indices:
    """Return the sensors that the constraints ask for, in the order chosen.

    `factors` is (frequencies, series, columns), real or complex, and each matrix A in it stands for
    the covariance A·Aᴴ. `weights` says how much each of those counts.
    """
    unexplained = _Unexplained(factors, constraints.count)
    picks = np.empty(constraints.count, np.intp)
    for step in range(constraints.count):
        if step > 0:
            unexplained.measure(int(picks[step - 1]))
        if step < len(constraints.keep):
            picks[step] = constraints.keep[step]
        else:
            barred = np.concatenate([picks[:step], constraints.avoid])
            picks[step] = ties.best(weights @ unexplained.merits(), barred)
    return picks
