"""The paper's method, for comparison: picks by TDEIM, and recovery by U ∗ U[rows]⁻¹ ∗ readings.

U has the leading left singular slices of the readings themselves, as the paper takes no mean out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Indices, Stack, Tensor
from ..core.matrix import linalg
from ..core.tubal.spectrum import spectrum_of
from ..core.tubal.tsvd import compute_basis
from .cross_validation import Fold, FoldErrors, SensorFit, in_threads
from .options import Constraints
from .regression import Covariance, Regression
from .training import Training

# The paper has no way to estimate missing readings, so a covariance with these settings does that.
SHRINKAGE = 0.3
RIDGE = 1e-4
TINY = 1e-100  # in place of a squared error of 0


class _Basis(NamedTuple):
    """The Fourier slices of U, and TDEIM's picks from it."""

    u: Stack  # (frequencies, series, rank)
    rows: Indices  # (rank,)


def fit_by_interpolation(
    training: Training, folds: list[Fold], constraints: Constraints
) -> SensorFit:
    """Pick sensors by TDEIM. The gains apply to the readings themselves, and not to anomalies."""
    final = _basis(training.readings, constraints.count)
    readings = folds[0].training.readings
    mean = folds[0].training.mean
    mean_spectrum = training.fourier.forward(mean[:, None])  # (frequencies, series, 1)

    def errors_on(fold: Fold) -> FoldErrors:
        basis = _basis(np.delete(readings, fold.held_out, axis=1), constraints.count)
        held_out = fold.truth + fold.mean_shift + mean_spectrum  # the readings themselves

        def residuals(rows: Indices) -> Iterator[Stack]:
            for count in range(1, constraints.count + 1):
                u = basis.u[:, :, :count]
                measured = rows[:count]
                yield held_out - u @ (linalg.pseudoinverse(u[:, measured]) @ held_out[:, measured])

        def errors_with(rows: Indices) -> Array:
            return fold.errors_by_count(rows, residuals(rows))

        own, of_final = errors_with(basis.rows), errors_with(final.rows)
        # The final picks suit the final basis. In this one they may be nearly singular, which is
        # no fault of theirs. So they count as no worse in all than the fold's own.
        totals = of_final.sum(axis=1, keepdims=True)
        excess = np.maximum(totals / np.maximum(own.sum(axis=1, keepdims=True), TINY), 1)
        return FoldErrors(basis.rows, own, of_final / excess)

    errors = in_threads(training, errors_on, folds, "Choosing sensors")
    gains = final.u @ linalg.pseudoinverse(final.u[:, final.rows])
    columns = Covariance(training).columns(final.rows).shrunk(SHRINKAGE)
    return SensorFit(final.rows, gains, Regression(columns, final.rows, RIDGE).covariance, errors)


def _basis(readings: Tensor, count: int) -> _Basis:
    """Return the basis of rank `count`, or of the number of samples if that is less."""
    rank = min(count, readings.shape[1])
    basis = compute_basis(spectrum_of(readings), rank, "auto", 0)
    return _Basis(basis.sides[0].astype(complex), basis.interpolations[0].picks)
