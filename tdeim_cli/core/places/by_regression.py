"""The default method: greedy picks, and a ridge regression whose settings the folds choose.

Picks that are made on K hardly change with its shrinkage. So each fold picks once, on the pooled
covariance P, and those picks serve all settings. Only where the frequencies turn out to differ, as
with waves that travel at different speeds, is picking on the slices' own covariances tried too.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Indices
from .covariance import Covariance
from .folds import Fold, FoldErrors, Learnt, on_each
from .greedy import greedy_picks
from .past import Past
from .regression import Regression
from .request import Request

SHRINKAGES = (0, 0.01, 0.3, 0.7, 1)
RIDGES = (1e-12, 1e-4, 1e-3, 1e-2, 0.1, 0.3)
LITTLE_SHRINKAGE = 0.01  # If no more than this does best, the frequencies differ.
# Settings are judged on a panel: this many places that vary most, and a sample of up to this many.
LEADING_PLACES = 150
SAMPLED_PLACES = 150


class _Grid(NamedTuple):
    """The settings to try: every shrinkage with every ridge."""

    shrinkages: tuple[float, ...]
    ridges: tuple[float, ...]


class _Candidate(NamedTuple):
    """A way to pick, with the settings that suit it best."""

    is_pooled: bool  # whether it picks on P, and not on the Sᶠ
    shrinkage: float
    ridge: float
    squared_error: float  # over all folds
    rows_of_fold: dict[Fold, Indices]


class _Panel(NamedTuple):
    """Unmeasured places whose errors stand for those of all, so that settings are quick to try."""

    places: Indices
    weights: Array  # how many places each stands for


class _Trial(NamedTuple):
    """A fold's picks, and how they do."""

    rows: Indices
    squared_errors: Array  # (shrinkages, ridges)


def learn_by_regression(past: Past, folds: list[Fold], request: Request) -> Learnt:
    """Pick places, and learn to recover the others, as did best on the folds."""
    best = _best_candidate(past, folds, request)

    def regression_on(covariance: Covariance, rows: Indices) -> Regression:
        return Regression(covariance.columns(rows).shrunk(best.shrinkage), rows, best.ridge)

    whole = Covariance(past)
    final_rows = _picks(past, whole, request, best.is_pooled)
    final = regression_on(whole, final_rows)

    def errors_on(fold: Fold) -> FoldErrors:
        covariance = Covariance(past, fold.held_out)

        def errors_with(rows: Indices) -> Array:
            return fold.errors_by_count(rows, regression_on(covariance, rows).residuals(fold.truth))

        fold_rows = best.rows_of_fold[fold]
        return FoldErrors(fold_rows, errors_with(fold_rows), errors_with(final_rows))

    errors = on_each(folds, errors_on, "Estimating the errors")
    return Learnt(final_rows, final.gains(), final.covariance, errors)


def _best_candidate(past: Past, folds: list[Fold], request: Request) -> _Candidate:
    """Return the way to pick and the settings that have the least error on the folds."""
    _, samples, tubes = past.anomalies.shape
    if samples == 2:
        # A fold then has one sample, which cannot tell settings apart. These are cautious ones.
        return _candidate(folds, request, _Grid((1,), (0.1,)), is_pooled=True)
    if tubes == 1:  # The only slice's covariance is the pooled one.
        return _candidate(folds, request, _Grid((1,), RIDGES), is_pooled=True)

    grid = _Grid(SHRINKAGES, RIDGES)
    pooled = _candidate(folds, request, grid, is_pooled=True)
    if pooled.shrinkage > LITTLE_SHRINKAGE:
        return pooled
    by_slice = _candidate(folds, request, grid, is_pooled=False)
    return by_slice if by_slice.squared_error < pooled.squared_error else pooled


def _candidate(folds: list[Fold], request: Request, grid: _Grid, *, is_pooled: bool) -> _Candidate:
    """Try one way to pick on all folds, and return it with its best settings."""
    trials = on_each(folds, lambda fold: _trial(fold, request, grid, is_pooled), "Choosing places")
    totals = np.sum([trial.squared_errors for trial in trials], axis=0)  # (shrinkages, ridges)
    shrinkage_index, ridge_index = np.unravel_index(totals.argmin(), totals.shape)
    return _Candidate(
        is_pooled=is_pooled,
        shrinkage=grid.shrinkages[shrinkage_index],
        ridge=grid.ridges[ridge_index],
        squared_error=float(totals.min()),
        rows_of_fold={fold: trial.rows for fold, trial in zip(folds, trials, strict=True)},
    )


def _trial(fold: Fold, request: Request, grid: _Grid, is_pooled: bool) -> _Trial:
    """Pick without a fold's held-out samples, and recover those with every setting."""
    past = fold.past
    rows = _picks(past, Covariance(past, fold.held_out), request, is_pooled)

    # The settings are tried on a smaller past, which has the picks first and then the panel. Its
    # powers pᶠ are those of its own places, which is near enough to choose by.
    panel = _panel(past, rows)
    small = Fold(past.of_places(np.concatenate([rows, panel.places])), fold.held_out)
    measured = np.arange(len(rows))
    columns = Covariance(small.past, fold.held_out).columns(measured)
    squared_errors = np.empty((len(grid.shrinkages), len(grid.ridges)))
    for i, shrinkage in enumerate(grid.shrinkages):
        shrunk = columns.shrunk(shrinkage)
        for j, ridge in enumerate(grid.ridges):
            residual = Regression(shrunk, measured, ridge).residual(small.truth)
            of_panel = small.squared_errors(residual, measured)[len(rows) :]
            squared_errors[i, j] = panel.weights @ of_panel
    return _Trial(rows, squared_errors)


def _panel(past: Past, measured: Indices) -> _Panel:
    """Return the unmeasured places that vary most, and an even sample of the other ones."""
    by_variance = np.argsort(-past.variances, kind="stable")
    unmeasured = by_variance[~np.isin(by_variance, measured)]
    leading, rest = np.split(unmeasured, [LEADING_PLACES])
    stride = max(math.ceil(len(rest) / SAMPLED_PLACES), 1)
    sample = rest[stride // 2 :: stride]
    weights = np.repeat([1, stride], [len(leading), len(sample)])
    return _Panel(np.concatenate([leading, sample]), weights)


def _picks(past: Past, covariance: Covariance, request: Request, is_pooled: bool) -> Indices:
    """Return the greedy picks on the pooled covariance, or on those of all slices."""
    if is_pooled:
        return greedy_picks(covariance.pooled_factor[None], np.ones(1), request)
    return greedy_picks(covariance.own_factors, past.weights, request)
