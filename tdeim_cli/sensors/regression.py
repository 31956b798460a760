"""The covariances Sᶠ, P and Kᶠ of the package's docstring, and the ridge regression on them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Indices, Stack, adjoint, squared
from ..series.cycles import by_time
from .training import Training, along_samples, less_mean

NO_SAMPLES = slice(0)
# A slice without variance in training still gets a multiple of P, as new data may have some.
LEAST_POWER = 1e-12
# A series that never varies gets this share of the largest variance, and so no weight.
LEAST_VARIANCE = 1e-24


class CovarianceColumns(NamedTuple):
    """The covariance of all series with the measured ones, in the two parts that K mixes."""

    own: Stack  # Sᶠ[:, rows], as (frequencies, series, rows)
    pooled: Array  # P[:, rows], as (series, rows)
    powers: Array  # pᶠ, as (frequencies,)

    def shrunk(self, shrinkage: float) -> Stack:
        """Return Kᶠ[:, rows] as (frequencies, series, rows)."""
        columns: Stack = (1 - shrinkage) * self.own
        columns.real += shrinkage * self.powers[:, None, None] * self.pooled
        return columns


class Covariance:
    """The covariance of the series in the samples that are not held out, about their own mean.

    It sums over the samples and does not divide by their number, which cancels in every use.
    """

    def __init__(self, training: Training, held_out: slice = NO_SAMPLES) -> None:
        """Take training data of which at least one sample is not held out."""
        used = np.delete(np.arange(training.anomalies.shape[1]), held_out)
        if len(used) == 1:
            training = _from_one_sample(training, int(used[0]))
            held_out = NO_SAMPLES
        self._training = training
        self._held_out = held_out

    def pooled_factor(self) -> Array:
        """Return the real (series, times) matrix Z with P = Z·Zᵀ.

        By Parseval's identity, P is also the covariance of all times, taken one by one.
        """
        return by_time(self._centred(self._training.anomalies, axis=1))

    def own_factors(self) -> Stack:
        """Return the Aᶠ, as (frequencies, series, samples)."""
        return self._centred(self._training.spectrum, axis=2)

    def columns(self, rows: Indices) -> CovarianceColumns:
        """Return the covariance of all series with these.

        In a product of the samples of two series, it is enough to centre one side. So only the few
        rows are centred, and the data is not copied.
        """
        training = self._training
        own_rows = self._centred(training.spectrum[:, rows], axis=2)
        own = training.spectrum @ adjoint(own_rows)
        # The part that is inverted has both sides centred, to stay positive definite.
        own[:, rows] = own_rows @ adjoint(own_rows)
        if training.anomalies.shape[2] == 1:  # The only slice's covariance is the pooled one.
            return CovarianceColumns(own, own[0], np.ones(1))

        pooled_rows = by_time(self._centred(training.anomalies[rows], axis=1))
        pooled = by_time(training.anomalies) @ pooled_rows.T
        pooled[rows] = pooled_rows @ pooled_rows.T
        return CovarianceColumns(own, pooled, np.maximum(training.powers, LEAST_POWER))

    def _centred(self, values: Array, axis: int) -> Array:
        """Return values less the mean of the training samples, and 0 in the held-out ones.

        `axis` is that of the samples.
        """
        basis = self._training.basis
        in_training = basis.copy()
        in_training[:, self._held_out] = 0
        fit = np.linalg.pinv(in_training.T)  # It turns samples into coefficients.
        if axis == 2:
            centred: Array = values - values @ fit.T @ basis
        else:
            centred = less_mean(values, basis, along_samples(fit, values))
        np.moveaxis(centred, axis, 0)[self._held_out] = 0
        return centred


def _from_one_sample(training: Training, sample: int) -> Training:
    """Return training data whose anomalies are one sample's variation within its cycle.

    A single sample has no anomaly from its own mean, so this is used instead. That variation and
    its negative make two samples, whose mean is 0.
    """
    cycle = training.mean + training.anomalies[:, sample]  # (series, period)
    variation = cycle - cycle.mean(axis=1, keepdims=True)
    anomalies = np.stack([variation, -variation], axis=1)
    known = np.ones(anomalies.shape, bool)
    return replace(training, basis=np.ones((1, 2)), anomalies=anomalies, known=known)


class Regression:
    """The ridge regression of the package's docstring, in every Fourier slice."""

    def __init__(self, columns: Stack, rows: Indices, ridge: float) -> None:
        """Take Kᶠ[:, rows] as (frequencies, series, rows).

        `ridge` is the share of each sensor's variance that is taken as its noise.
        """
        self._columns = columns
        self._rows = rows
        # Of the readings, with their noise: (frequencies, rows, rows).
        self.covariance = columns[:, rows]
        diagonal = np.arange(len(rows))
        variances = self.covariance[:, diagonal, diagonal].real  # (frequencies, rows)
        least = LEAST_VARIANCE * (variances.max() or 1)
        self.covariance[:, diagonal, diagonal] = (1 + ridge) * variances + least

    def gains(self) -> Stack:
        """Return the (frequencies, series, rows) matrices that turn readings into estimates."""
        return adjoint(np.linalg.solve(self.covariance, adjoint(self._columns)))

    def residual(self, truth: Stack) -> Stack:
        """Return the anomalies of all series, less their estimate from those of the rows.

        `truth` is (frequencies, series, samples), and so is the result.
        """
        estimate: Stack = self._columns @ np.linalg.solve(self.covariance, truth[:, self._rows])
        return np.subtract(truth, estimate, out=estimate)

    def residuals(self, truth: Stack) -> Iterator[Stack]:
        """Yield what is left of the anomalies of all series by the first row, by two, and so on.

        The same array is yielded each time, with one more term taken off.
        """
        effects, innovations = self._terms(truth)
        residual = truth.copy()
        term = np.empty_like(truth)  # It is reused, as allocation costs more than the product.
        for row in range(len(self._rows)):
            np.multiply(effects[:, row, :, None], innovations[:, row, None, :], out=term)
            residual -= term
            yield residual

    def squared_residuals(self, truth: Stack) -> Array:
        """Return the sums of squares of `truth` and of its `residuals`, without forming those.

        The result is (frequencies, counts of rows from 0, series). Leaving out the term t adds
        ‖t‖² + 2·⟨t, r⟩ to ‖r‖². Here r is the residual with t: the last one, plus all later terms.
        """
        effects, innovations = self._terms(truth)
        last = truth - effects.mT @ innovations
        products = innovations.conj() @ innovations.mT  # (frequencies, rows, rows)
        with_later = innovations.conj() @ last.mT + np.triu(products, 1) @ effects
        own = np.diagonal(products, axis1=1, axis2=2).real[:, :, None] * squared(effects)
        added = own + 2 * (effects.conj() * with_later).real
        steps = np.concatenate([added, np.vecdot(last, last).real[:, None]], axis=1)
        return np.asarray(np.maximum(steps[:, ::-1].cumsum(axis=1)[:, ::-1], 0))

    def _terms(self, truth: Stack) -> tuple[Stack, Stack]:
        """Return the estimate as a sum of one outer product for each row, by its two factors.

        With the readings' covariance as L·Lᴴ, the estimate is (K[:, rows]·L⁻ᴴ)·(L⁻¹·readings). L is
        lower triangular, so the first k terms of that product are the estimate from the first k
        rows.
        """
        whitening = np.linalg.inv(np.linalg.cholesky(self.covariance))  # L⁻¹
        effects = whitening.conj() @ self._columns.mT  # (frequencies, rows, series)
        innovations = whitening @ truth[:, self._rows]  # what each row adds to the earlier ones
        return effects, innovations
