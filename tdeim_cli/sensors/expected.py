"""The errors to expect on new samples, from those on the folds.

Each fold is recovered twice. Its own picks have never seen the held-out samples, so their error is
fair, but it is not that of the places which the user will measure. The final picks are those
places, but they have seen all samples, which flatters them. So the errors in the data's units are
those of the final picks, raised by as much as the folds' own picks did worse.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Indices
from .folds import FoldErrors, Learnt
from .training import Training


class ValidationErrors(NamedTuple):
    """Cross-validated errors. All but the first are root mean squares in the data's units."""

    # Entry k of these three is the error with the first k places measured.
    rel_errors: Array  # over all places, relative to the readings' norm; of the folds' own picks
    rmses: Array  # over the unmeasured places
    rmses_of_mean: Array  # over the same places, if the mean cycle alone stood in for them
    # These two have an entry for each place. A model has NaN for those without readings.
    place_rmse: Array  # with all the chosen places measured, and so 0 for those
    place_rmse_of_mean: Array

    @property
    def rmse(self) -> float:
        """The error at the unmeasured places, with all the chosen ones measured."""
        return float(self.rmses[-1])

    @property
    def rel_error(self) -> float:
        """The relative error, likewise."""
        return float(self.rel_errors[-1])

    @property
    def has_rmse(self) -> bool:
        """Whether the root mean squares are known. An earlier release did not save them."""
        return not np.isnan(self.rmses[0])


def expected_errors(training: Training, learnt: Learnt) -> ValidationErrors:
    """Return the errors to expect from what was learnt."""
    squared_scales = training.scales**2
    # These two are sums of squares over all folds, as (counts, places).
    with_fold_rows = squared_scales * sum(fold.with_fold_rows for fold in learnt.errors)
    with_final_rows = squared_scales * sum(fold.with_final_rows for fold in learnt.errors)
    squared_errors = _flattery(learnt.errors, learnt.rows)[:, None] * with_final_rows
    squared_errors_of_mean = squared_errors[0]

    is_unmeasured = _unmeasured(learnt.rows, squared_errors.shape)
    cells = np.count_nonzero(training.known, axis=(1, 2))  # of each place
    unmeasured_cells = np.maximum(is_unmeasured @ cells, 1)  # With none, the error is 0.

    def root_mean(sums_of_squares: Array, cell_counts: Array) -> Array:
        return np.asarray(np.ldexp(np.sqrt(sums_of_squares / cell_counts), training.exponent))

    return ValidationErrors(
        rel_errors=np.sqrt(with_fold_rows.sum(axis=1)) / (training.norm or 1),
        rmses=root_mean(squared_errors.sum(axis=1), unmeasured_cells),
        rmses_of_mean=root_mean(is_unmeasured @ squared_errors_of_mean, unmeasured_cells),
        place_rmse=root_mean(squared_errors[-1], cells),
        place_rmse_of_mean=root_mean(squared_errors_of_mean, cells),
    )


def _flattery(folds: list[FoldErrors], final_rows: Indices) -> Array:
    """Return for each count the folds' own squared error over that of the final picks, at least 1.

    Only places that neither set of picks measures are compared. Else a place with large errors,
    which one set measures and the other does not, would decide the ratio for all.
    """
    shape = folds[0].with_fold_rows.shape
    counts, _ = shape
    of_folds = np.zeros(counts)
    of_final = np.zeros(counts)
    for fold in folds:
        is_compared = _unmeasured(fold.fold_rows, shape) & _unmeasured(final_rows, shape)
        of_folds += fold.with_fold_rows.sum(axis=1, where=is_compared)
        of_final += fold.with_final_rows.sum(axis=1, where=is_compared)
    ratios = np.divide(of_folds, of_final, out=np.ones(counts), where=of_final > 0)
    return np.asarray(np.maximum(ratios, 1))


def _unmeasured(rows: Indices, shape: tuple[int, ...]) -> Array:
    """Return as (counts, places) which places are not among the first k rows, for k from 0."""
    is_unmeasured = np.ones(shape, bool)
    for count, row in enumerate(rows, start=1):
        is_unmeasured[count:, row] = False
    return is_unmeasured
