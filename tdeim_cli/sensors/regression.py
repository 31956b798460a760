"""The best linear estimate of all places from the measured ones, given their covariance."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Indices, Stack, adjoint

# A place that never varies gets this share of the largest variance, and so no weight.
LEAST_VARIANCE = 1e-24


class Regression:
    """The ridge regression of the package's docstring, in every Fourier slice."""

    def __init__(self, columns: Stack, rows: Indices, ridge: float) -> None:
        """Take Kᶠ[:, rows] as (frequencies, places, rows).

        `ridge` is the share of each measured place's variance that is taken as its noise.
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
        """Return the (frequencies, places, rows) matrices that turn readings into estimates."""
        return adjoint(np.linalg.solve(self.covariance, adjoint(self._columns)))

    def residual(self, truth: Stack) -> Stack:
        """Return the anomalies of all places, less their estimate from those of the rows.

        `truth` is (frequencies, places, samples), and so is the result.
        """
        estimate: Stack = self._columns @ np.linalg.solve(self.covariance, truth[:, self._rows])
        return np.subtract(truth, estimate, out=estimate)

    def residuals(self, truth: Stack) -> Iterator[Stack]:
        """Yield what is left of the anomalies of all places by the first row, by two, and so on.

        With the readings' covariance as L·Lᴴ, the estimate is (K[:, rows]·L⁻ᴴ)·(L⁻¹·readings). L is
        lower triangular, so the first k terms of that product are the estimate from the first k
        rows. The same array is yielded each time, with one more term taken off.
        """
        whitening = np.linalg.inv(np.linalg.cholesky(self.covariance))  # L⁻¹
        effects = whitening.conj() @ self._columns.mT  # (frequencies, rows, places)
        surprises = whitening @ truth[:, self._rows]  # what each row adds to the earlier ones
        residual = truth.copy()
        term = np.empty_like(truth)  # Making a large array anew costs more than filling it.
        for row in range(len(self._rows)):
            np.multiply(effects[:, row, :, None], surprises[:, row, None, :], out=term)
            residual -= term
            yield residual
