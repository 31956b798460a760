"""The models whose estimates are blended, and the order in which they are fitted.

Every tensor gets a low-rank model, and kriging that starts from it. Time series also get kriging of
their square roots, and linear interpolation.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ..base import progress
from ..base.arrays import Array, Tensor
from ..base.gaps import OTHER_AXES
from ..base.threads import map_threads
from ..core.tubal import shrinkage
from .blend import best_weights, blend
from .holdout import GapKind, HoldoutSplit
from .known_cells import known_mean
from .kriging import KrigingModel, fit_kriging, guess_from_neighbours
from .standardise import Standardised

# A model passes over its cells hundreds of times, so threads pay off for a tensor that is this many
# times smaller than usual.
COST_FACTOR = 4

MIN_GAIN = 0.02  # of the error, over three halvings of the threshold. Less is lost in the blend.
# The time of shrinkage grows as the cube of a slice's side. So if both sides are large, it is first
# tried on a crop, and is used only if it lowers the error there enough.
LARGE_SIDE = 200
CROP_SIDE = 128
MAX_ERROR_RATIO = 0.95  # of the blend with shrinkage to the blend without

# Square roots are taken of the height above a floor. It lies this many standard deviations below
# the minimum of the series, so that the root is not too steep there.
FLOOR_DEPTH = 0.05
# The least standard deviation assumed for the roots of a series. Without it, a series that varies
# only in its holdout cells would have huge values there, which would leak into the other series.
MIN_ROOT_STD = 0.25

MIN_PLATEAU = 3  # equal values on each side of a gap


class Imputer(Protocol):
    """A fitted model that estimates every cell of a standardised tensor."""

    @property
    def values(self) -> Tensor:
        """The estimates from the training cells alone."""

    def refit(self, z: Tensor) -> Tensor:
        """Return the estimates from all the known cells of `z`, which has NaN in its gaps."""


def fit_models(data: Standardised, split: HoldoutSplit, rng: np.random.Generator) -> list[Imputer]:
    """Fit all models to the training cells. The first is the low-rank one."""
    z = data.z
    z_train = np.where(split.train, z, np.nan)
    gaps = np.logical_or.reduce([kind.gaps for kind in split.kinds])
    holdout = split.kinds[-1].holdout  # Harder gaps would hide how well the easiest are recovered.
    if min(z.shape[:2]) <= LARGE_SIDE or _shrinkage_helps(data, split, rng):
        low_rank = fit_low_rank(z_train, holdout, z[holdout])
    else:
        means = shrinkage.sum_of_means(np.nan_to_num(z_train), split.train)
        low_rank = LowRankModel(means, threshold=None)

    guess = _initial_guess(z, low_rank.values, z_train, gaps, split)
    first_rng, second_rng = rng.spawn(2)  # Threads would draw from a shared one in no fixed order.
    fits: list[Callable[[], Imputer]] = [
        partial(fit_kriging, z_train, guess, gaps, data.unit_axes, first_rng)
    ]
    if data.rows_are_series:
        fits.append(partial(_fit_sqrt_kriging, z_train, guess, gaps, second_rng))
        fits.append(lambda: LinearInterpolation(interpolate_linearly(z_train)))
    return [low_rank, *map_threads(operator.call, fits, size=z.size * COST_FACTOR, label="Kriging")]


def refit_models(models: list[Imputer], z: Tensor) -> list[Tensor]:
    """Return each model's estimates from all the known cells of `z`."""
    refit = operator.methodcaller("refit", z)
    return map_threads(refit, models, size=z.size * COST_FACTOR, label="Refitting")


def _initial_guess(
    z: Tensor, low_rank: Tensor, z_train: Tensor, gaps: Array, split: HoldoutSplit
) -> Tensor:
    """Return the best blend of the low-rank model and the neighbours, for kriging to start from."""
    pair = [low_rank, guess_from_neighbours(z_train, low_rank, gaps)]
    *harder_kinds, easiest = split.kinds
    first, second = best_weights(pair, z, easiest.holdout)
    guess = first * pair[0] + second * pair[1]
    for kind in harder_kinds:
        cells = kind.gaps | kind.holdout
        guess[cells] = blend(pair, best_weights(pair, z, kind.holdout), cells)
    return np.asarray(guess)


class LowRankModel(NamedTuple):
    """Completion by singular value shrinkage, which recovers a tensor of low tubal rank."""

    values: Tensor
    threshold: float | None  # None if no shrinkage did better than the sum of means

    def refit(self, z: Tensor) -> Tensor:
        """Return the estimates from all the known cells of `z`.

        It continues from `values`, as a cold start would not reach the measured accuracy.
        """
        known = ~np.isnan(z)
        if self.threshold is None:
            return shrinkage.sum_of_means(np.nan_to_num(z), known)
        return shrinkage.iterate(z, known, self.values, self.threshold)


def fit_low_rank(z: Tensor, holdout: Array, truth: Array) -> LowRankModel:
    """Fit `z` at decreasing thresholds, and return the model with the least holdout error.

    `z` has NaN in its gaps and in the holdout cells, whose values are `truth`.
    """
    train = ~np.isnan(z)
    model = shrinkage.sum_of_means(np.nan_to_num(z), train)
    best = LowRankModel(model, threshold=None)
    errors = [float(np.linalg.norm(model[holdout] - truth))]
    thresholds = shrinkage.thresholds_for(np.where(train, z, model))
    for threshold in progress.track(thresholds, "Fitting a low-rank model", len(thresholds)):
        model = shrinkage.iterate(z, train, model, threshold)
        error = float(np.linalg.norm(model[holdout] - truth))
        if error < min(errors):
            best = LowRankModel(model, threshold)
        errors.append(error)
        if not shrinkage.may_improve(errors, MIN_GAIN):
            break
    return best


def _shrinkage_helps(data: Standardised, split: HoldoutSplit, rng: np.random.Generator) -> bool:
    """Return whether the low-rank model improves the blend on a crop of a large tensor."""
    holdout = split.kinds[-1].holdout
    crop = _best_crop(data.z, split.train, holdout)
    z, train, holdout = data.z[crop], split.train[crop], holdout[crop]
    if not (train.any() and holdout.any()):
        return True
    crop_split = HoldoutSplit(train, [GapKind("all gaps", ~train, holdout)])
    cropped = data._replace(z=z)  # No model uses the mean or the standard deviation.
    values = [model.values for model in fit_models(cropped, crop_split, rng)]

    def blend_error(models: list[Tensor]) -> float:
        weights = best_weights(models, z, holdout)
        return float(np.linalg.norm(blend(models, weights, holdout) - z[holdout]))

    return blend_error(values) < MAX_ERROR_RATIO * blend_error(values[1:])


def _best_crop(z: Tensor, train: Array, holdout: Array) -> tuple[slice, slice]:
    """Return the rows and columns of a square with many training cells and holdout values.

    Only distinct values count, since a constant square, such as a black sky, would show nothing.
    """
    rows, cols, _ = z.shape
    best = (slice(CROP_SIDE), slice(CROP_SIDE))
    best_score = 0
    for top in np.linspace(0, rows - CROP_SIDE, -(-rows // CROP_SIDE), dtype=int):
        for left in np.linspace(0, cols - CROP_SIDE, -(-cols // CROP_SIDE), dtype=int):
            crop = (slice(top, top + CROP_SIDE), slice(left, left + CROP_SIDE))
            truth = z[crop][holdout[crop]]
            score = len(np.unique(truth)) * int(train[crop].sum())
            if score > best_score:
                best, best_score = crop, score
    return best


class _SqrtTransform(NamedTuple):
    """The map from standardised series to their standardised square roots."""

    floor: Array  # of the values, as (series, 1, 1)
    mean: Array  # of their roots, likewise
    std: Array

    @classmethod
    def fit(cls, z: Tensor) -> "_SqrtTransform":
        """Fit the transform to series that have NaN in their gaps."""
        floor = np.fmin.reduce(z, OTHER_AXES[0], keepdims=True) - FLOOR_DEPTH
        roots = np.sqrt(z - floor)
        mean = known_mean(roots, OTHER_AXES[0])
        std = np.sqrt(known_mean((roots - mean) ** 2, OTHER_AXES[0]))
        # A constant series, or one that has no value in a crop, must still give finite results.
        return cls(np.nan_to_num(floor), np.nan_to_num(mean), np.fmax(std, MIN_ROOT_STD))

    def forward(self, z: Tensor) -> Tensor:
        """Return the standardised roots, as series × times × 1."""
        roots = np.sqrt(np.maximum(z - self.floor, 0))
        return np.asarray((roots - self.mean) / self.std).reshape(len(z), -1, 1)

    def inverse(self, transformed: Tensor, shape: tuple[int, ...]) -> Tensor:
        """Undo `forward` for a tensor that had this shape."""
        roots = np.maximum(self.mean + self.std * transformed.reshape(shape), 0)
        return np.asarray(self.floor + roots**2)


class SqrtKrigingModel(NamedTuple):
    """Kriging of the square roots of each series, with time as a single axis.

    It makes up for two weaknesses of the other kriging. Cutting time into cycles separates the last
    hour of a day from the first of the next. And counts or concentrations vary most where they are
    high, which a Gaussian prior does not expect, whereas their roots have an even variance.
    """

    values: Tensor
    sqrt: _SqrtTransform
    kriging: KrigingModel

    def refit(self, z: Tensor) -> Tensor:
        """Return the estimates from all the known cells of `z`."""
        return self.sqrt.inverse(self.kriging.refit(self.sqrt.forward(z)), z.shape)


def _fit_sqrt_kriging(
    z: Tensor, guess: Tensor, gaps: Array, rng: np.random.Generator
) -> SqrtKrigingModel:
    """Krige the roots of series × cycles × period. The arguments are those of `fit_kriging`."""
    sqrt = _SqrtTransform.fit(z)
    series_gaps = gaps.reshape(len(z), -1, 1)
    kriging = fit_kriging(sqrt.forward(z), sqrt.forward(guess), series_gaps, (0,), rng)
    return SqrtKrigingModel(sqrt.inverse(kriging.values, z.shape), sqrt, kriging)


class LinearInterpolation(NamedTuple):
    """Linear interpolation of each series in time."""

    values: Tensor

    def refit(self, z: Tensor) -> Tensor:
        """Return the estimates from all the known cells of `z`."""
        return interpolate_linearly(z)


def interpolate_linearly(z: Tensor) -> Tensor:
    """Fill the NaN of series × cycles × period by linear interpolation in time."""
    series = z.reshape(len(z), -1)
    result = np.zeros(series.shape)  # A series that has no value in a crop gets its mean.
    times = np.arange(series.shape[1])
    for row, values in zip(result, series, strict=True):
        is_known = ~np.isnan(values)
        if is_known.any():
            row[:] = np.interp(times, times[is_known], values[is_known])
    return result.reshape(z.shape)


def on_plateaus(z: Tensor) -> Array:
    """Return which NaN of series × cycles × period lie within a run of one value.

    The run must be at least as long as the gap on each side of it. A set point, a valve or a solar
    panel at night holds one value and then jumps, and kriging would oscillate around the jump.
    """
    series = z.reshape(len(z), -1)
    result = np.zeros(series.shape, bool)
    for row, values in zip(result, series, strict=True):
        times = np.flatnonzero(~np.isnan(values))
        # Number the runs of equal values, and count how far each value's run extends either way.
        runs = np.cumsum(np.diff(values[times], prepend=np.nan) != 0)
        indices = np.arange(len(times))
        equal_up_to = indices - np.searchsorted(runs, runs, side="left") + 1
        equal_from = np.searchsorted(runs, runs, side="right") - indices

        # These have an entry for each pair of consecutive known values.
        gap_lengths = np.diff(times) - 1
        shorter_side = np.minimum(equal_up_to[:-1], equal_from[1:])
        is_flat = (np.diff(runs) == 0) & (shorter_side >= np.maximum(gap_lengths, MIN_PLATEAU))
        row[times[0] : times[-1]] = np.repeat(is_flat, gap_lengths + 1)
    return np.asarray(result.reshape(z.shape) & np.isnan(z))
