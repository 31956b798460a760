"""Cross-validation: holding out samples in turn, and estimating the error on new ones.

A sample is one cycle, or one time. `Training` describes the working units and the weights.

Each fold is recovered with two sets of sensors. The fold's own were picked without its held-out
samples, so their error is unbiased, but they are not the sensors that the user will keep. The final
ones are, but they were picked on all samples, so their error is optimistic. The errors in the
data's units are those of the final sensors, multiplied by an estimate of that optimism.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..base.arrays import Array, Indices, Stack, energy
from ..base.threads import map_threads
from .training import Training

FOLDS = 5

Item = TypeVar("Item")
Result = TypeVar("Result")


class Fold:
    """Consecutive samples that are held out, to be recovered by a model of the others."""

    def __init__(self, training: Training, held_out: slice) -> None:
        """Hold out these samples of the training data."""
        self.training = training
        self.held_out = held_out
        held = training.spectrum[:, :, held_out]  # (frequencies, series, held-out samples)
        # The mean that is fitted to the other samples' anomalies, at the held-out ones. The
        # anomalies of all samples are orthogonal to the basis, so those of the others need not be
        # summed: they give the negative of what the held-out ones give.
        inside, outside = training.basis[:, held_out], np.delete(training.basis, held_out, axis=1)
        coefficients = -(held @ inside.T) @ np.linalg.pinv(outside @ outside.T)
        self.mean_shift = coefficients if len(inside) == 1 else coefficients @ inside
        self.truth = held - self.mean_shift  # the anomalies that are to be recovered
        self.known = training.known[:, held_out]
        self.has_gaps = not self.known.all()

    def squared_errors(self, residual: Stack, measured: Indices) -> Array:
        """Return each series' sum of squares over its known cells, or 0 if it is measured.

        `residual` is `truth` less an estimate of it.
        """
        if self.has_gaps:
            in_time = self.training.fourier.inverse(residual)
            errors = np.sum(in_time**2, axis=(1, 2), where=self.known)
        else:
            reals = residual.view(float)  # A complex value counts as two real ones.
            errors = self.training.weights @ np.einsum("fps,fps->fp", reals, reals)
        errors[measured] = 0
        return np.asarray(errors)

    def errors_by_count(self, rows: Indices, residuals: Iterable[Stack]) -> Array:
        """Return `squared_errors` with none of the rows measured, with the first, and so on.

        `residuals` has one for each count from 1. The result is (counts, series).
        """
        errors = [self.squared_errors(self.truth, rows[:0])]
        for count, residual in enumerate(residuals, start=1):
            errors.append(self.squared_errors(residual, rows[:count]))
        return np.array(errors)


class FoldErrors(NamedTuple):
    """What `Fold.errors_by_count` gives on one fold, for two sets of picks."""

    fold_rows: Indices  # the picks that were made without the held-out samples
    with_fold_rows: Array  # (counts, series)
    with_final_rows: Array  # likewise, for the picks that were made from all samples


class SensorFit(NamedTuple):
    """The sensors that a method has picked and what it has fitted, in working units."""

    rows: Indices
    gains: Stack  # (frequencies, series, rows), which turn their anomalies into those of all
    covariance: Stack  # (frequencies, rows, rows), from which missing readings are estimated
    errors: list[FoldErrors]  # for each fold


def folds_of(training: Training, edges: Indices) -> list[Fold]:
    """Return folds of consecutive samples, which start and stop at some of these rising indices.

    Neighbours are correlated, so none are shuffled.
    """
    pieces = len(edges) - 1
    blocks = np.array_split(np.arange(pieces), min(FOLDS, pieces))
    return [Fold(training, slice(edges[block[0]], edges[block[-1] + 1])) for block in blocks]


def in_threads(
    training: Training, work: Callable[[Item], Result], items: Sequence[Item], label: str = ""
) -> list[Result]:
    """Apply `work` to every item, in threads if the training data is large enough to gain."""
    return map_threads(work, items, size=training.anomalies.size, label=label)


class ValidationErrors(NamedTuple):
    """Cross-validated errors. All but the first are root mean squares in the data's units."""

    # Entry k of these three is the error with the first k sensors measured.
    rel_errors: Array  # over all series, relative to the readings' norm; of the folds' own picks
    rmses: Array  # over the unmeasured series
    rmses_of_mean: Array  # over the same series, if they were estimated by the mean cycle alone
    # These two have an entry for each series, under their saved names. NaN means no readings.
    place_rmse: Array  # with all the sensors measured, and so 0 for those
    place_rmse_of_mean: Array

    @property
    def rmse(self) -> float:
        """The error in the unmeasured series, with all the sensors measured."""
        return float(self.rmses[-1])

    @property
    def rel_error(self) -> float:
        """The relative error, likewise."""
        return float(self.rel_errors[-1])

    @property
    def has_rmse(self) -> bool:
        """Whether the root mean squares are known. An earlier release did not save them."""
        return not np.isnan(self.rmses[0])


def expected_errors(folds: list[Fold], fit: SensorFit) -> ValidationErrors:
    """Return the errors that a fit is expected to have on new samples."""
    training = folds[0].training
    validated = slice(folds[-1].held_out.stop)
    known = training.known[:, validated]
    squared_scales = training.scales**2
    norm = np.sqrt(squared_scales @ energy(training.readings[:, validated] * known))
    # These two are sums of squares over all folds, as (counts, series).
    with_fold_rows = squared_scales * sum(fold.with_fold_rows for fold in fit.errors)
    with_final_rows = squared_scales * sum(fold.with_final_rows for fold in fit.errors)
    squared_errors = _optimism(fit.errors, fit.rows)[:, None] * with_final_rows
    squared_errors_of_mean = squared_errors[0]

    is_unmeasured = unmeasured(fit.rows, squared_errors.shape)
    cells = np.count_nonzero(known, axis=(1, 2))  # of each series
    unmeasured_cells = np.maximum(is_unmeasured @ cells, 1)  # With none, the error is 0.

    def root_mean(sums_of_squares: Array, cell_counts: Array) -> Array:
        return np.asarray(np.ldexp(np.sqrt(sums_of_squares / cell_counts), training.exponent))

    def of_each_series(sums_of_squares: Array) -> Array:
        # A series that is known only in an incomplete last cycle gets the error of all others.
        of_all = root_mean(sums_of_squares.sum(), unmeasured_cells[-1])
        return np.where(cells > 0, root_mean(sums_of_squares, np.maximum(cells, 1)), of_all)

    return ValidationErrors(
        rel_errors=np.sqrt(with_fold_rows.sum(axis=1)) / (norm or 1),
        rmses=root_mean(squared_errors.sum(axis=1), unmeasured_cells),
        rmses_of_mean=root_mean(is_unmeasured @ squared_errors_of_mean, unmeasured_cells),
        place_rmse=of_each_series(squared_errors[-1]) * is_unmeasured[-1],
        place_rmse_of_mean=of_each_series(squared_errors_of_mean),
    )


def _optimism(folds: list[FoldErrors], final_rows: Indices) -> Array:
    """Return for each count the folds' own squared error over that of the final picks, at least 1.

    Only series that neither set of picks measures are compared. Otherwise one with large errors,
    which one set measures and the other does not, would decide the ratio for all.
    """
    shape = folds[0].with_fold_rows.shape
    counts, _ = shape
    of_folds = np.zeros(counts)
    of_final = np.zeros(counts)
    for fold in folds:
        is_compared = unmeasured(fold.fold_rows, shape) & unmeasured(final_rows, shape)
        of_folds += fold.with_fold_rows.sum(axis=1, where=is_compared)
        of_final += fold.with_final_rows.sum(axis=1, where=is_compared)
    ratios = np.divide(of_folds, of_final, out=np.ones(counts), where=of_final > 0)
    return np.asarray(np.maximum(ratios, 1))


def unmeasured(rows: Indices, shape: tuple[int, ...]) -> Array:
    """Return as (counts, series) which series are not among the first k rows, for k from 0."""
    is_unmeasured = np.ones(shape, bool)
    for count, row in enumerate(rows, start=1):
        is_unmeasured[count:, row] = False
    return is_unmeasured
