"""The covariances Sᶠ, P and Kᶠ of the package's docstring, held as their factors."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Indices, Stack, adjoint, energy
from ..tubal import fourier
from .past import Past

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
    """How the places move together in some samples.

    It sums over the samples and does not divide by their number, which cancels in every use.
    """

    def __init__(self, past: Past, held_out: slice = NO_SAMPLES) -> None:
        """Take the samples of the past that are not held out."""
        self._past = past
        self._held_out = held_out
        _, samples, _ = past.anomalies.shape
        self._is_single = samples - len(range(samples)[held_out]) == 1

    @cached_property
    def pooled_factor(self) -> Array:
        """The real (places, samples × tubes) matrix Z with P = Z·Zᵀ.

        By Parseval's identity, P is also the covariance of all times, taken one by one.
        """
        anomalies = np.delete(self._past.anomalies, self._held_out, axis=1)
        if self._is_single:
            # One sample has no anomaly from itself. Its course through the cycle stands in.
            anomalies += self._past.mean[:, None]
        anomalies -= anomalies.mean(axis=2 if self._is_single else 1, keepdims=True)
        return anomalies.reshape(len(anomalies), -1)

    @cached_property
    def own_factors(self) -> Stack:
        """The Aᶠ, as (frequencies, places, samples)."""
        if self._is_single:
            return fourier.forward(self.pooled_factor[:, None])
        spectrum = np.delete(self._past.spectrum, self._held_out, axis=2)
        spectrum -= spectrum.mean(axis=2, keepdims=True)
        return spectrum

    @cached_property
    def _powers(self) -> Array:
        """The pᶠ."""
        traces = energy(self.own_factors)
        return np.asarray(np.maximum(traces / (self._past.weights @ traces or 1), LEAST_POWER))

    def columns(self, rows: Indices) -> CovarianceColumns:
        """Return the covariance of all places with these."""
        own = self.own_factors @ adjoint(self.own_factors[:, rows])
        pooled = self.pooled_factor @ self.pooled_factor[rows].T
        return CovarianceColumns(own, pooled, self._powers)
