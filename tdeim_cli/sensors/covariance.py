"""The covariances Sᶠ, P and Kᶠ of the package's docstring, held as their factors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Indices, Stack, Tensor, adjoint
from .training import Training

NO_SAMPLES = slice(0)
# A slice that has held nothing so far still takes the form of P, in case it does later.
LEAST_POWER = 1e-12


class CovarianceColumns(NamedTuple):
    """The covariance of all places with the measured ones, in the two parts that K mixes."""

    own: Stack  # Sᶠ[:, rows], as (frequencies, places, rows)
    pooled: Array  # P[:, rows], as (places, rows)
    powers: Array  # pᶠ, as (frequencies,)

    def shrunk(self, shrinkage: float) -> Stack:
        """Return Kᶠ[:, rows] as (frequencies, places, rows)."""
        columns: Stack = (1 - shrinkage) * self.own
        columns.real += shrinkage * self.powers[:, None, None] * self.pooled
        return columns


class Covariance:
    """How the places move together in the samples that are not held out, about those' own mean.

    It sums over the samples and does not divide by their number, which cancels in every use.
    """

    def __init__(self, training: Training, held_out: slice = NO_SAMPLES) -> None:
        """Take a past of which at least one sample is not held out."""
        used = np.delete(np.arange(training.anomalies.shape[1]), held_out)
        if len(used) == 1:
            training = _course_as_anomalies(training, int(used[0]))
            held_out = NO_SAMPLES
        self._past = training
        self._held_out = held_out

    def pooled_factor(self) -> Array:
        """Return the real (places, times) matrix Z with P = Z·Zᵀ.

        By Parseval's identity, P is also the covariance of all times, taken one by one.
        """
        return _by_time(self._centred(self._past.anomalies, axis=1))

    def own_factors(self) -> Stack:
        """Return the Aᶠ, as (frequencies, places, samples)."""
        return self._centred(self._past.spectrum, axis=2)

    def columns(self, rows: Indices) -> CovarianceColumns:
        """Return the covariance of all places with these.

        In a product of two places' samples it is enough to centre one side. So only the few rows
        are centred, and the data is not copied.
        """
        training = self._past
        own_rows = self._centred(training.spectrum[:, rows], axis=2)
        own = training.spectrum @ adjoint(own_rows)
        pooled_rows = _by_time(self._centred(training.anomalies[rows], axis=1))
        pooled = _by_time(training.anomalies) @ pooled_rows.T
        # The part that is inverted has both sides centred, to be positive even in its rounding.
        own[:, rows] = own_rows @ adjoint(own_rows)
        pooled[rows] = pooled_rows @ pooled_rows.T
        return CovarianceColumns(own, pooled, np.maximum(training.powers, LEAST_POWER))

    def _centred(self, values: Array, axis: int) -> Array:
        """Return values less the mean of the training samples, and 0 in the held-out ones.

        `axis` is that of the samples.
        """
        is_training = np.ones(values.shape[axis], bool)
        is_training[self._held_out] = False
        mean = (is_training / is_training.sum()) @ np.moveaxis(values, axis, -2)
        centred: Array = values - np.expand_dims(mean, axis)
        np.moveaxis(centred, axis, 0)[self._held_out] = 0
        return centred


def _by_time(values: Tensor) -> Array:
    """Return places × samples × tubes as places × times."""
    return values.reshape(len(values), -1)


def _course_as_anomalies(training: Training, sample: int) -> Training:
    """Return a past that varies as one sample does through its cycle.

    A single sample has no anomaly from its own mean, so this stands in. It has that course and its
    negative as two samples, whose mean is 0.
    """
    cycle = training.mean + training.anomalies[:, sample]  # (places, tubes)
    course = cycle - cycle.mean(axis=1, keepdims=True)
    anomalies = np.stack([course, -course], axis=1)
    return replace(training, anomalies=anomalies, known=np.ones(anomalies.shape, bool))
