"""The models whose estimates are blended, and the order in which they are fitted.

Every tensor gets a low-rank model, and kriging that starts from it. Time series then get a
regression that starts from the kriging, a vector autoregression that starts from that, and linear
interpolation in their short gaps.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ..base import progress
from ..base.arrays import Array, Tensor
from ..base.gaps import OTHER_AXES
from ..base.threads import map_threads
from ..core.tubal import shrinkage
from ..series.cycles import by_time
from ..series.harmonics import harmonics
from .autoregression import can_smooth, smooth
from .blend import best_weights, blend
from .holdout import GapKind, HoldoutSplit
from .kriging import KrigingModel, fit_kriging, guess_from_neighbours
from .linear import interpolate_linearly
from .regression import SeriesRegression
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

RARE_SHARE = 0.01  # of all gaps

HARMONICS = 4  # of the period, in the regression and the autoregression
# Each series has a regression of its own, which is worth its time only if the series are long.
FEWEST_TIMES, TIMES_PER_SERIES = 12, 3
# A regression can extrapolate wildly. So its estimates are clipped to the range of each series,
# widened at each end by this share.
MAX_OVERSHOOT = 0.5

# From a tensor with NaN and a guess for those, this returns a better estimate.
Refinement: TypeAlias = Callable[[Tensor, Tensor], Tensor]


class Models(NamedTuple):
    """The models that have been fitted to the training cells of a standardised tensor."""

    low_rank: "LowRankModel"
    kriging: KrigingModel
    refinements: list[Refinement]  # Each starts from the estimates of the model before it.

    @property
    def with_true_times(self) -> list[int]:
        """The indices of the regression, if any, and of linear interpolation, for uneven times.

        Those times have no cycles, so the two are the first refinement and the last.
        """
        return sorted({2, 1 + len(self.refinements)})

    def estimates(self, z_train: Tensor) -> list[Tensor]:
        """Return each model's estimates from the training cells."""
        return [self.low_rank.values, *self._refined(z_train, self.kriging.values)]

    def refit(self, z: Tensor, is_needed: Array) -> list[Tensor]:
        """Return each model's estimates from all the known cells of `z`, where those are needed."""

        def low_rank() -> list[Tensor]:
            return [self.low_rank.refit(z) if is_needed[0] else self.low_rank.values]

        def others() -> list[Tensor]:
            if not is_needed[1:].any():
                return [self.kriging.values] * (len(is_needed) - 1)
            return self._refined(z, self.kriging.refit(z))

        size = z.size * COST_FACTOR
        first, rest = map_threads(operator.call, [low_rank, others], size=size, label="Refitting")
        return first + rest

    def _refined(self, z: Tensor, kriged: Tensor) -> list[Tensor]:
        """Return the estimates of kriging, and those of each refinement in turn."""
        estimates = [kriged]
        for refine in self.refinements:
            estimates.append(refine(z, estimates[-1]))
        return estimates


def fit_models(data: Standardised, split: HoldoutSplit, rng: np.random.Generator) -> Models:
    """Fit all models to the training cells."""
    z = data.z
    z_train = np.where(split.train, z, np.nan)
    gaps = _gaps_to_tune_for(split.kinds)
    holdout = split.kinds[-1].holdout  # Harder gaps would hide how well the easiest are recovered.
    if min(z.shape[:2]) <= LARGE_SIDE or _shrinkage_helps(data, split, rng):
        low_rank = fit_low_rank(z_train, holdout, z[holdout])
    else:
        means = shrinkage.sum_of_means(np.nan_to_num(z_train), split.train)
        low_rank = LowRankModel(means, threshold=None)

    guess = _initial_guess(z, low_rank.values, z_train, gaps, split)
    with progress.task("Kriging", 1):
        kriging = fit_kriging(z_train, guess, gaps, data.unit_axes, rng.spawn(1)[0])
    return Models(low_rank, kriging, _refinements(data, split.train, gaps, rng))


def _gaps_to_tune_for(kinds: list[GapKind]) -> Array:
    """Return the gaps whose shapes the solver of kriging is to suit.

    Those are the easiest, unless they are rare. They can be filled most precisely, so they lose
    most if the solver stops early.
    """
    gaps: Array = np.logical_or.reduce([kind.gaps for kind in kinds])
    easiest = kinds[-1].gaps
    return easiest if easiest.sum() >= RARE_SHARE * gaps.sum() else gaps


def _refinements(
    data: Standardised, train: Array, gaps: Array, rng: np.random.Generator
) -> list[Refinement]:
    """Return the models over time that suit the data."""
    if not data.rows_are_series:
        return [] if data.times is None else [partial(interpolate_linearly, times=data.times)]
    n_series, length = by_time(train).shape
    period = train.shape[2]
    times = np.arange(length) if data.times is None else data.times
    models: list[Refinement] = []
    if length >= max(FEWEST_TIMES, TIMES_PER_SERIES * n_series):
        cycle = harmonics(length, period, HARMONICS)
        models.append(partial(_estimate_by_time, SeriesRegression(cycle, times).estimate))
        if can_smooth(by_time(~train)):
            models.append(partial(_estimate_by_time, partial(smooth, cycle=cycle)))
    elif period > 1:
        models.append(partial(_krige_without_cycles, gaps=gaps, rng=rng))
    return [*models, partial(interpolate_linearly, times=times)]


def _krige_without_cycles(
    z: Tensor, guess: Tensor, gaps: Array, rng: np.random.Generator
) -> Tensor:
    """Krige series with time as a single axis, which joins the end of each cycle to the next."""
    flat = (len(z), -1, 1)
    model = fit_kriging(z.reshape(flat), guess.reshape(flat), gaps.reshape(flat), (0,), rng)
    return model.values.reshape(z.shape)


def _estimate_by_time(model: Refinement, z: Tensor, guess: Tensor) -> Tensor:
    """Apply a model of series × times to series × cycles × period, and limit its overshoot."""
    estimate = model(by_time(z), by_time(guess)).reshape(z.shape)
    lowest = np.fmin.reduce(z, OTHER_AXES[0], keepdims=True)
    highest = np.fmax.reduce(z, OTHER_AXES[0], keepdims=True)
    margin = MAX_OVERSHOOT * (highest - lowest)
    # Unlike `clip`, these ignore the NaN of a series that has no value in a crop.
    return np.asarray(np.fmin(np.fmax(estimate, lowest - margin), highest + margin))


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
    cropped = data._replace(z=z, times=None)  # No model uses the mean or the standard deviation.
    values = fit_models(cropped, crop_split, rng).estimates(np.where(train, z, np.nan))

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
