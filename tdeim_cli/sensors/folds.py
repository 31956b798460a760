"""Cross-validation: holding out some samples, and measuring how well those are recovered."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..base.arrays import Array, Indices, Stack
from ..base.threads import map_threads
from ..core.tubal import fourier
from .training import Training

FOLDS = 5

Item = TypeVar("Item")
Result = TypeVar("Result")


class Fold:
    """A stretch of samples that is held out, to be recovered with what the others teach."""

    def __init__(self, training: Training, held_out: slice) -> None:
        """Hold out these samples of the past."""
        self.training = training
        self.held_out = held_out
        held = training.spectrum[:, :, held_out]  # (frequencies, places, held-out samples)
        others = training.anomalies.shape[1] - held.shape[2]
        # The mean of the other samples' anomalies. Those of all samples sum to 0.
        self.mean_shift = -held.sum(axis=2, keepdims=True) / others
        self.truth = held - self.mean_shift  # the anomalies that are to be recovered
        self._known = training.known[:, held_out]
        self._has_gaps = not self._known.all()

    def squared_errors(self, residual: Stack, measured: Indices) -> Array:
        """Return each place's sum of squares over its known cells, or 0 if it is measured.

        `residual` is `truth` less an estimate of it.
        """
        if self._has_gaps:
            in_time = fourier.inverse(residual, self._known.shape[2])
            errors = np.sum(in_time**2, axis=(1, 2), where=self._known)
        else:
            reals = residual.view(float)  # A complex value counts as two real ones.
            errors = self.training.weights @ np.einsum("fps,fps->fp", reals, reals)
        errors[measured] = 0
        return np.asarray(errors)

    def errors_by_count(self, rows: Indices, residuals: Iterable[Stack]) -> Array:
        """Return `squared_errors` with none of the rows measured, with the first, and so on.

        `residuals` has one for each count from 1. The result is (counts, places).
        """
        errors = [self.squared_errors(self.truth, rows[:0])]
        for count, residual in enumerate(residuals, start=1):
            errors.append(self.squared_errors(residual, rows[:count]))
        return np.array(errors)


class FoldErrors(NamedTuple):
    """What `Fold.errors_by_count` gives on one fold, for two sets of picks."""

    fold_rows: Indices  # the picks that were made without the held-out samples
    with_fold_rows: Array  # (counts, places)
    with_final_rows: Array  # likewise, for the picks that were made from all samples


class Learnt(NamedTuple):
    """What a method has learnt from the past, in working units."""

    rows: Indices
    gains: Stack  # (frequencies, places, rows), which turn their anomalies into those of all
    covariance: Stack  # (frequencies, rows, rows), from which missing readings are estimated
    errors: list[FoldErrors]  # for each fold


def folds_of(training: Training) -> list[Fold]:
    """Return folds that hold out consecutive samples, as neighbours would flatter each other."""
    samples = training.anomalies.shape[1]
    stretches = np.array_split(np.arange(samples), min(FOLDS, samples))
    return [Fold(training, slice(stretch[0], stretch[-1] + 1)) for stretch in stretches]


def in_threads(
    training: Training, work: Callable[[Item], Result], items: Sequence[Item], label: str = ""
) -> list[Result]:
    """Return some work's result for every item, in threads if the past is large enough to pay."""
    return map_threads(work, items, size=training.anomalies.size, label=label)
