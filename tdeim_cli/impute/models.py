"""Which models are fitted to a tensor, and how one starts another."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from ..base.arrays import Array, Tensor
from ..base.threads import map_threads
from ..core.tubal.shrinkage import sum_of_means
from .blend import best_weights, blended
from .holdout import Kind, Trial
from .kriged import fit_kriged, guess_from_neighbours
from .lines import Lines, interpolated
from .low_rank import LowRank, fit_low_rank
from .series import fit_series
from .standardise import Standardised

# Shrinkage takes a time that grows as the cube of a slice's side. So where both sides are large, it
# is first tried on a crop, and is used only if it brings the error there down to `WORTHWHILE`.
LARGE_SIDE = 200
CROP_SIDE = 128
WORTHWHILE = 0.95  # of the error without it
# A model passes over its cells hundreds of times, so threads pay for a tensor this much smaller.
HEAVINESS = 4


class Model(Protocol):
    """Something that estimates every cell of a standardised tensor from the known ones."""

    @property
    def values(self) -> Tensor:
        """The estimates from the cells that the trial uses."""

    def finished(self, z: Tensor) -> Tensor:
        """Return the estimates from all the known cells of `z`, which has NaN in its gaps."""


def fit_models(standardised: Standardised, trial: Trial, rng: np.random.Generator) -> list[Model]:
    """Return the models of the cells that a trial uses. The first is that of low rank."""
    z, unit_axes = standardised.z, standardised.unit_axes
    shown = np.where(trial.used, z, np.nan)
    gaps = np.logical_or.reduce([kind.gaps for kind in trial.kinds])
    judged = trial.kinds[-1].aside  # Harder gaps would hide how well the easiest are recovered.
    if min(z.shape[:2]) <= LARGE_SIDE or _shrinkage_helps(standardised, trial, rng):
        low_rank = fit_low_rank(shown, judged, z[judged])
    else:
        low_rank = LowRank(sum_of_means(np.nan_to_num(shown), trial.used), threshold=None)

    guess = _first_guess(z, low_rank.values, shown, gaps, trial)
    first_rng, second_rng = rng.spawn(2)  # One shared would be drawn from in no fixed order.
    fits: list[Callable[[], Model]] = [
        partial(fit_kriged, shown, guess, gaps, unit_axes, first_rng)
    ]
    if standardised.rows_are_places:
        fits.append(partial(fit_series, shown, guess, gaps, second_rng))
        fits.append(lambda: Lines(interpolated(shown)))
    return [low_rank, *map_threads(operator.call, fits, size=z.size * HEAVINESS, label="Kriging")]


def finish_models(models: list[Model], z: Tensor) -> list[Tensor]:
    """Return each model's estimates from all the known cells of `z`."""
    finish = operator.methodcaller("finished", z)
    return map_threads(finish, models, size=z.size * HEAVINESS, label="Finishing")


def _first_guess(z: Tensor, low_rank: Tensor, shown: Tensor, gaps: Array, trial: Trial) -> Tensor:
    """Return the best blend of the low-rank model and the neighbours, to start the learning."""
    pair = [low_rank, guess_from_neighbours(shown, low_rank, gaps)]
    *harder_kinds, easiest = trial.kinds
    first, second = best_weights(pair, z, easiest.aside)
    guess = first * pair[0] + second * pair[1]
    for kind in harder_kinds:
        cells = kind.gaps | kind.aside
        guess[cells] = blended(pair, best_weights(pair, z, kind.aside), cells)
    return np.asarray(guess)


def _shrinkage_helps(standardised: Standardised, trial: Trial, rng: np.random.Generator) -> bool:
    """Return whether the low-rank model adds to the others, on a crop of a large tensor."""
    judged = trial.kinds[-1].aside
    crop = _crop_to_judge_by(standardised.z, trial.used, judged)
    z, used, judged = standardised.z[crop], trial.used[crop], judged[crop]
    if not (used.any() and judged.any()):
        return True
    crop_trial = Trial(used, [Kind("all gaps", ~used, judged)])
    cropped = standardised._replace(z=z)  # No model looks at the mean or the spread.
    values = [model.values for model in fit_models(cropped, crop_trial, rng)]

    def least_error(models: list[Tensor]) -> float:
        weights = best_weights(models, z, judged)
        return float(np.linalg.norm(blended(models, weights, judged) - z[judged]))

    return least_error(values) < WORTHWHILE * least_error(values[1:])


def _crop_to_judge_by(z: Tensor, used: Array, aside: Array) -> tuple[slice, slice]:
    """Return the rows and columns of a square that has many cells set aside, and many used.

    A square in which nothing varies, such as one of a black sky, would show nothing.
    """
    rows, cols, _ = z.shape
    best = (slice(CROP_SIDE), slice(CROP_SIDE))
    best_merit = 0
    for top in np.linspace(0, rows - CROP_SIDE, -(-rows // CROP_SIDE), dtype=int):
        for left in np.linspace(0, cols - CROP_SIDE, -(-cols // CROP_SIDE), dtype=int):
            crop = (slice(top, top + CROP_SIDE), slice(left, left + CROP_SIDE))
            truth = z[crop][aside[crop]]
            merit = len(np.unique(truth)) * int(used[crop].sum())
            if merit > best_merit:
                best, best_merit = crop, merit
    return best
