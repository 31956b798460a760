"""Fill the gaps of a tensor. This runs the steps that the package's docstring lists."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..base import memory
from ..base.arrays import Array, Tensor
from ..base.gaps import occupied
from ..base.threads import single_threaded_blas
from ..core.tubal.spectrum import scale_exponent
from .blend import best_weights, blended, weights_by_place
from .expected import ExpectedError, squared_errors, summarised
from .holdout import Kind, set_aside
from .lines import interpolated, on_plateaus
from .models import finish_models, fit_models
from .standardise import Axes, Standardised, standardise

SEED = 0x7DE1  # not 0, with which users hide cells themselves
# A small tensor can spare few cells, so its blend is a matter of luck. It gets as many attempts as
# make up this number of cells, each with other cells set aside.
CELLS_OF_ALL_ATTEMPTS = 24_000
MOST_ATTEMPTS = 4
# The work takes this much memory at its peak, for each cell and each index of the longest axis.
BYTES_PER_CELL = 240
BYTES_PER_INDEX = 160


class Estimate(NamedTuple):
    """A tensor with its gaps filled, and the errors to expect there."""

    values: Tensor  # float64
    errors: list[ExpectedError]  # for each kind of gaps that was filled, the commonest first
    row_rmse: Array  # over all the filled cells of each row, and 0 for a row without any


def require_memory(shape: tuple[int, ...], name: object) -> None:
    """Raise an InputError unless there is memory enough to fill a tensor of this shape."""
    size = BYTES_PER_CELL * math.prod(shape) + BYTES_PER_INDEX * max(shape, default=0)
    memory.require_bytes(size, shape, name, "Fill a part at a time.")


def fill_gaps(x: Tensor, wanted: Array, axes: Axes) -> Estimate:
    """Estimate those NaN of a float64 tensor that `wanted` marks. The others stay NaN.

    A place without any reading also stays NaN.
    """
    require_memory(x.shape, "The tensor")
    result = x.copy(order="C")  # In another order, sums would be rounded otherwise.
    nothing_filled = Estimate(result, [], np.zeros(len(x)))
    if not (wanted & np.isnan(x)).any():
        return nothing_filled
    exponent = scale_exponent(np.nan_to_num(x))  # Squares of the values themselves could overflow.
    near_one = np.ldexp(result, -exponent)
    standardised = standardise(near_one, axes)

    # A slice that has units of its own, and no reading to show them, takes no part.
    has_units = np.broadcast_to(~np.isnan(standardised.mean), x.shape)
    rows, cols, tubes = occupied(has_units)  # whether each slice takes part
    part = np.ix_(rows, cols, tubes)
    gaps = (wanted & np.isnan(x))[part]
    if not gaps.any():
        return nothing_filled
    floors = _floors(near_one[part], standardised.shared_axes)
    standardised = standardised.of_slices(rows, cols, tubes)
    del near_one
    with single_threaded_blas():  # Its rounding then does not depend on the number of threads.
        estimate = _estimate(standardised, gaps, floors)

    result[part] = np.where(gaps, np.ldexp(estimate.values, exponent), x[part])
    row_rmse = np.zeros(len(x))
    row_rmse[rows] = np.ldexp(estimate.row_rmse, exponent)
    errors = [error._replace(rmse=math.ldexp(error.rmse, exponent)) for error in estimate.errors]
    return Estimate(result, errors, row_rmse)


def _floors(x: Tensor, shared_axes: tuple[int, ...]) -> Tensor:
    """Return 0 for each group of cells that share their units and are never negative, else −∞.

    Such a group is a place, a variable or the whole tensor.
    """
    return np.where((x < 0).any(shared_axes, keepdims=True), -np.inf, 0)


class _Attempt(NamedTuple):
    """What one trial leads to. Both tensors are in the data's units, and valid only in the gaps."""

    filled: Tensor
    squares: Tensor  # the expected squared errors
    kinds: list[Kind]


def _estimate(standardised: Standardised, gaps: Array, floors: Tensor) -> Estimate:
    """Return the mean of one or a few attempts. Its values are valid only in the gaps."""
    rng = np.random.default_rng(SEED)
    count = int(np.clip(CELLS_OF_ALL_ATTEMPTS // gaps.size, 1, MOST_ATTEMPTS))
    attempts = [_attempt(standardised, gaps, rng) for _ in range(count)]
    filled = np.mean([attempt.filled for attempt in attempts], axis=0)
    squares = np.mean([attempt.squares for attempt in attempts], axis=0)
    if standardised.rows_are_places:
        flat = on_plateaus(standardised.z)
        filled[flat] = standardised.in_units(interpolated(standardised.z))[flat]
    filled = np.maximum(filled, floors)

    kinds = attempts[0].kinds  # They have the same gaps in every attempt.
    errors = [summarised(kind.name, squares[kind.gaps], filled[kind.gaps]) for kind in kinds]
    errors.sort(key=lambda error: -error.cells)
    gaps_by_row = np.maximum(np.count_nonzero(gaps, axis=(1, 2)), 1)
    return Estimate(filled, errors, np.sqrt(squares.sum(axis=(1, 2)) / gaps_by_row))


def _attempt(standardised: Standardised, gaps: Array, rng: np.random.Generator) -> _Attempt:
    """Set cells aside, try the models on those, finish the useful ones, and blend them."""
    trial = set_aside(gaps, ~np.isnan(standardised.z), standardised.rows_are_places, rng)
    standardised = standardised.centred_on(trial.used)
    z = standardised.z
    models = fit_models(standardised, trial, rng)

    trial_values = [model.values for model in models]
    find_weights = weights_by_place if standardised.rows_are_places else best_weights
    weights = np.array([find_weights(trial_values, z, kind.aside) for kind in trial.kinds])
    squares = np.zeros(z.shape)
    for kind, kind_weights in zip(trial.kinds, weights, strict=True):
        misses = blended(trial_values, kind_weights, kind.aside) - z[kind.aside]
        squares[kind.gaps] = squared_errors(misses, kind, standardised)

    has_weight = weights.reshape(-1, len(models)).max(axis=0) > 0
    finished = finish_models(list(compress(models, has_weight)), z)
    filled = np.zeros(z.shape)
    for kind, kind_weights in zip(trial.kinds, weights[..., has_weight], strict=True):
        filled[kind.gaps] = blended(finished, kind_weights, kind.gaps)
    return _Attempt(standardised.in_units(filled), squares, trial.kinds)
