"""The default method: greedy picks, and a ridge regression tuned by cross-validation.

Picks that are made on K hardly change with its shrinkage. So each fold picks once, on the pooled
covariance P, and those picks serve all settings. Only where the frequencies turn out to differ, as
with waves that travel at different speeds, is picking on the slices' own covariances tried too.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Indices
from .cross_validation import Fold, FoldErrors, SensorFit, in_threads, unmeasured
from .greedy import greedy_picks
from .options import Constraints
from .regression import Covariance, Regression
from .training import Training

SHRINKAGES = (0, 0.01, 0.3, 0.7, 1)
RIDGES = (1e-12, 1e-4, 1e-3, 1e-2, 0.1, 0.3)
LITTLE_SHRINKAGE = 0.01  # If no more than this does best, the frequencies differ.
# Settings are compared on a subset: the series that vary most, and a sample of the others.
LEADING_SERIES = 150
SAMPLED_SERIES = 150


class _Grid(NamedTuple):
    """The settings to try: every shrinkage with every ridge."""

    shrinkages: tuple[float, ...]
    ridges: tuple[float, ...]


class Candidate(NamedTuple):
    """The picks that one way of picking makes, with the settings that suit them best."""

    final_rows: Indices  # from all samples
    fold_rows: list[Indices]  # for each fold, from the samples that it does not hold out
    shrinkage: float
    ridge: float
    squared_error: float  # over all folds


class _Trial(NamedTuple):
    """Some picks, to be tried on a fold."""

    fold: Fold
    rows: Indices


class _Subset(NamedTuple):
    """Unmeasured series whose errors represent those of all, so that settings are quick to try."""

    rows: Indices
    weights: Array  # how many series each represents


def fit_by_regression(training: Training, folds: list[Fold], best: Candidate) -> SensorFit:
    """Fit the regression of a candidate, and measure its errors on the folds."""

    def regression(covariance: Covariance, rows: Indices) -> Regression:
        return Regression(covariance.columns(rows).shrunk(best.shrinkage), rows, best.ridge)

    def errors_by_count(trial: _Trial) -> Array:
        fold, rows = trial
        fitted = regression(Covariance(fold.training, fold.held_out), rows)
        if fold.has_gaps:
            return fold.errors_by_count(rows, fitted.residuals(fold.truth))
        errors = np.tensordot(training.weights, fitted.squared_residuals(fold.truth), axes=1)
        return np.asarray(errors * unmeasured(rows, errors.shape))

    trials = list(map(_Trial, folds, best.fold_rows))
    trials += [_Trial(fold, best.final_rows) for fold in folds]
    errors = in_threads(training, errors_by_count, trials, "Estimating the errors")
    with_fold_rows = errors[: len(folds)]
    with_final_rows = errors[len(folds) :]
    fold_errors = list(map(FoldErrors, best.fold_rows, with_fold_rows, with_final_rows))
    final = regression(Covariance(training), best.final_rows)
    return SensorFit(best.final_rows, final.gains(), final.covariance, fold_errors)


def best_candidate(training: Training, folds: list[Fold], constraints: Constraints) -> Candidate:
    """Return the way to pick and the settings that have the least error on the folds."""
    _, samples, period = folds[0].training.anomalies.shape
    if samples == 2:
        # A fold then has one sample, which cannot tell settings apart. These are cautious ones.
        return _candidate(training, folds, constraints, _Grid((1,), (0.1,)), is_pooled=True)
    if period == 1:  # The only slice's covariance is the pooled one.
        return _candidate(training, folds, constraints, _Grid((1,), RIDGES), is_pooled=True)

    grid = _Grid(SHRINKAGES, RIDGES)
    pooled = _candidate(training, folds, constraints, grid, is_pooled=True)
    if pooled.shrinkage > LITTLE_SHRINKAGE:
        return pooled
    by_slice = _candidate(training, folds, constraints, grid, is_pooled=False)
    return by_slice if by_slice.squared_error < pooled.squared_error else pooled


def _candidate(
    training: Training, folds: list[Fold], constraints: Constraints, grid: _Grid, *, is_pooled: bool
) -> Candidate:
    """Pick on the pooled covariance or on those of all slices, and find the best settings."""

    def picks_from(covariance: Covariance) -> Indices:
        if is_pooled:
            return greedy_picks(covariance.pooled_factor()[None], np.ones(1), constraints)
        return greedy_picks(covariance.own_factors(), training.weights, constraints)

    covariances = [Covariance(training)]
    covariances += [Covariance(fold.training, fold.held_out) for fold in folds]
    final_rows, *fold_rows = in_threads(training, picks_from, covariances, "Choosing sensors")

    trials = list(map(_Trial, folds, fold_rows))
    errors = in_threads(training, lambda trial: _errors_by_setting(trial, grid), trials)
    totals = np.sum(errors, axis=0)  # (shrinkages, ridges)
    shrinkage_index, ridge_index = np.unravel_index(totals.argmin(), totals.shape)
    return Candidate(
        final_rows,
        fold_rows,
        shrinkage=grid.shrinkages[shrinkage_index],
        ridge=grid.ridges[ridge_index],
        squared_error=float(totals.min()),
    )


def _errors_by_setting(trial: _Trial, grid: _Grid) -> Array:
    """Return the squared error on the held-out samples, as (shrinkages, ridges)."""
    fold, rows = trial
    training = fold.training
    # The settings are tried on fewer series: the picks first, and then the subset. The powers pᶠ
    # are those of these series alone, which is close enough to compare settings.
    subset = _subset(training, rows)
    small = Fold(training.of_series(np.concatenate([rows, subset.rows])), fold.held_out)
    measured = np.arange(len(rows))
    columns = Covariance(small.training, fold.held_out).columns(measured)
    squared_errors = np.empty((len(grid.shrinkages), len(grid.ridges)))
    for i, shrinkage in enumerate(grid.shrinkages):
        shrunk = columns.shrunk(shrinkage)
        for j, ridge in enumerate(grid.ridges):
            residual = Regression(shrunk, measured, ridge).residual(small.truth)
            of_subset = small.squared_errors(residual, measured)[len(rows) :]
            squared_errors[i, j] = subset.weights @ of_subset
    return squared_errors


def _subset(training: Training, measured: Indices) -> _Subset:
    """Return the unmeasured series that vary most, and an even sample of the other ones."""
    by_variance = np.argsort(-training.variances, kind="stable")
    unmeasured = by_variance[~np.isin(by_variance, measured)]
    leading, rest = np.split(unmeasured, [LEADING_SERIES])
    stride = max(math.ceil(len(rest) / SAMPLED_SERIES), 1)
    sample = rest[stride // 2 :: stride]
    weights = np.repeat([1, stride], [len(leading), len(sample)])
    return _Subset(np.concatenate([leading, sample]), weights)
